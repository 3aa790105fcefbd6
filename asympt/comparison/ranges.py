"""The values at which a comparison solves and simulates."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spectral.spaces.space import Array

#: A range that ends more than this many radii out gets a logarithmic axis.
_LOGARITHMIC_RADII = 10.0
#: Fractions of a linear range at which to tabulate and simulate, and at which to solve.
QUARTERS = np.array([0.25, 0.5, 0.75, 1.0])
_SOLVED = np.union1d(np.arange(1, 13) / 12, [1 / 32, 1 / 20, 1 / 8])
#: A logarithmic range starts here, in radii, where the series is still accurate.
_START = 0.125
_LOGARITHMIC_SOLVES = 10


@dataclass(frozen=True, eq=False)
class Range:
    """Values in order of size. The others are among those `solved`."""

    solved: Array
    simulated: Array
    for_dedalus: Array
    is_logarithmic: bool


def range_to(end: float, radius: float) -> Range:
    """The range from zero to `end`, for a series with this radius of convergence."""
    if not abs(end) > _LOGARITHMIC_RADII * radius:
        simulated = end * QUARTERS
        return Range(end * _SOLVED, simulated, simulated, is_logarithmic=False)
    steps = np.geomspace(math.copysign(_START * radius, end), end, _LOGARITHMIC_SOLVES)
    solved = np.array([*(float(f"{value:.2g}") for value in steps[:-1]), end])
    # A slow swimmer turns many times before it has crossed a cell, so simulation is
    # cheap at the top of the range. Dedalus is cheap at the bottom.
    return Range(solved, solved[-4:], solved[:4], is_logarithmic=True)


def range_of_widths(end: float, is_valid: Callable[[float], bool]) -> Range:
    """The range of a long-wave series, without the values at which there is no case.

    A simulation's step goes as the square of the width, so only the widest have any.
    """
    solved = np.array([value for value in (end * _SOLVED).tolist() if is_valid(value)])
    simulated = solved[np.isin(solved, end * QUARTERS[-2:])]
    return Range(solved, simulated, simulated, is_logarithmic=False)
