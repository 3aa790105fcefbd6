"""The values at which a comparison solves and simulates."""

import math
from dataclasses import dataclass

import numpy as np

from spectral.spaces.space import Array

#: A range that ends more than this many radii out gets a logarithmic axis.
_WIDE = 10.0
#: Fractions of a linear range at which to simulate, and at which to solve.
_SIMULATED = np.array([0.25, 0.5, 0.75, 1.0])
_SOLVED = np.union1d(np.arange(1, 13) / 12, [1 / 32, 1 / 20, 1 / 8])
#: A logarithmic range starts here, in radii, where the series is still accurate.
_START = 0.125
_LOGARITHMIC_SOLVES = 10


@dataclass(frozen=True, eq=False)
class Range:
    """Values in order of size. Those `simulated` are among those `solved`."""

    solved: Array
    simulated: Array
    is_logarithmic: bool


def range_to(end: float, radius: float) -> Range:
    """The range from zero to `end`, for a series with this radius of convergence."""
    if not abs(end) > _WIDE * radius:
        return Range(end * _SOLVED, end * _SIMULATED, is_logarithmic=False)
    steps = np.geomspace(math.copysign(_START * radius, end), end, _LOGARITHMIC_SOLVES)
    solved = np.array([*(float(f"{value:.2g}") for value in steps[:-1]), end])
    return Range(solved, solved[::3], is_logarithmic=True)
