"""How a formula meets its own periodic image, on a face of the cell."""

from enum import IntEnum

import numpy as np
import sympy

from .functions import STEPS
from .sampling import Array, sample


class Seam(IntEnum):
    """The kinds of join, from the best to the worst."""

    SMOOTH = 0  # the formula is periodic by itself
    BEND = 1  # it meets itself in value and slope only, as x²(1 − x)² does
    CORNER = 2  # in value only, as x(1 − x) does
    CUSP = 3  # in value, with an infinite slope
    JUMP = 4


def seam_of(
    expression: sympy.Expr,
    face: Array,
    period: Array,
    size: float,
    small: float = 0.0,
) -> Seam:
    """Compare a formula at the points `face` and at their images a period away.

    `face` has a row for each coordinate, as does the column `period`. `size` is the
    formula's typical magnitude.
    """
    # A step that lies on a face must be read from inside the cell.
    inset = 1e-14 if expression.has(*STEPS) else 0.0

    def at(fraction: float) -> Array:
        fraction = {0.0: inset, 1.0: 1 - inset}.get(fraction, fraction)
        return sample(expression, *(face + fraction * period), small=small)

    def slopes(step: float) -> Array:
        """One-sided slopes at both faces, from inside the cell, to second order."""
        first = 4 * at(step) - 3 * at(0) - at(2 * step)
        last = 3 * at(1) - 4 * at(1 - step) + at(1 - 2 * step)
        return np.array([first, last]) / (2 * step)

    with np.errstate(all="ignore"):
        if np.any(np.abs(at(1) - at(0)) > 1e-9 * size):
            return Seam.JUMP
        # Beyond a face, a periodic formula goes on as it does within the opposite one.
        if all(
            np.allclose(at(1 + step), at(step), 0, 1e-9 * size, equal_nan=True)
            for step in (-1e-3, 1e-3)
        ):
            return Seam.SMOOTH
        far, near = slopes(1e-5), slopes(1e-7)
        if np.any(np.abs(near) > 1.05 * np.abs(far) + 0.01 * size):
            return Seam.CUSP
        differs = np.abs(far[1] - far[0]) > 1e-6 * (size + np.abs(far[0]))
    return Seam.CORNER if np.any(differs) else Seam.BEND
