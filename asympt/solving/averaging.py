"""Coefficients that jump along a curve, as their means around each quadrature point.

A point value counts its whole share of the element for one side of the jump, so the
integrals would go up and down from level to level. The means converge steadily, and
never leave the range of the values, so that a mobility stays positive.
"""

from typing import Any

import numpy as np

from spectral.spaces.lines import within_shares
from spectral.spaces.space import Space
from spectral.spaces.time_modes import TimeBasis

from .breaks import Breaks
from .coefficients import Coefficients

#: A lattice rule: sample k lies at k × generator / count along each axis, modulo 1.
_COUNT = 21
_GENERATORS = {"x": 1, "y": 13, "z": 4, "t": 16}


def averaged(
    coefficients: Coefficients, breaks: Breaks, space: Space, time: TimeBasis
) -> dict[str, Any]:
    """The means by name, of those coefficients that have such a jump."""
    sums: dict[str, Any] = dict.fromkeys(breaks.curved_names, 0.0)
    for k in range(_COUNT):
        # The offsets keep the samples off any diagonal on which a jump may lie.
        shares = {
            axis: (k * _GENERATORS[axis] % _COUNT + 0.5 + 0.01 * np.sqrt(n)) / _COUNT
            for n, axis in enumerate(_GENERATORS)
        }
        points = {a: where[..., None] for a, where in space.scattered(shares).items()}
        points["t"] = time.points
        if "t" in breaks.curved:
            lengths = time.period * time.weights
            points["t"] = within_shares(time.points, lengths, shares["t"])
        values = coefficients.at(points | {"t": points["t"] % time.period})
        sums = {name: values[name] + total for name, total in sums.items()}
    return {name: total * (1 / _COUNT) for name, total in sums.items()}
