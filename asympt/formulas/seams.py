"""How a formula meets its own periodic image, on a face of the cell."""

from enum import IntEnum
from itertools import product

import numpy as np
import sympy

from .functions import STEPS, Hazard
from .sampling import Array, guards, sample, vanishes

#: A curve that only crosses a face meets fewer of its points than this share.
_PART_OF_A_FACE = 0.1


class Seam(IntEnum):
    """The kinds of join, from the best to the worst."""

    SMOOTH = 0  # the formula is periodic by itself, and analytic there
    # It meets itself in value and slope only, as x²(1 − x)² does, or is periodic by
    # itself with a break of its own there, as |sin πx| is.
    BEND = 1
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
            return (
                Seam.BEND
                if _breaks_on(expression, face, period, small)
                else Seam.SMOOTH
            )
        far, near = slopes(1e-5), slopes(1e-7)
        if np.any(np.abs(near) > 1.05 * np.abs(far) + 0.01 * size):
            return Seam.CUSP
        differs = np.abs(far[1] - far[0]) > 1e-6 * (size + np.abs(far[0]))
    return Seam.CORNER if np.any(differs) else Seam.BEND


def _breaks_on(
    expression: sympy.Expr, face: Array, period: Array, small: float
) -> bool:
    """Whether a step, a corner or a root in the formula lies on a face of the cell."""
    for guard, side in product(guards(expression), (face, face + period)):
        before, on, after, nearby = (
            sample(guard.expression, *(side + fraction * period), small=small)
            for fraction in (-1e-9, 0, 1e-9, 1e-4)
        )
        breaks = np.sign(before) * np.sign(after) < 0
        if guard.hazard is Hazard.EDGE:
            breaks |= vanishes(on, nearby) & (nearby != 0)
        elif guard.hazard is not Hazard.POLE:  # as where max(0, u) stops being zero
            breaks |= (before == 0) != (after == 0)
        if breaks.size and breaks.mean() > _PART_OF_A_FACE:
            return True
    return False
