"""A scaled formula's values, and where it may stop being smooth."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import sympy
from numpy.typing import NDArray

from .evaluate import evaluate, parts_of
from .expressions import SMALL, T, X, Y, Z
from .functions import PRIMITIVES, Guard, Hazard

Array = NDArray[np.float64]
AXES = (X, Y, Z, T)


def sample(expression: sympy.Expr, *coordinates: Array, small: float = 0.0) -> Array:
    """Values at the points with these x, y, z and t. NaN marks one that is not real."""
    symbols = {SMALL: np.float64(small), **dict(zip(AXES, coordinates, strict=False))}
    with np.errstate(all="ignore"):
        values = evaluate(expression, symbols)
    return np.broadcast_to(values, np.shape(coordinates[0]))


def guards(expression: sympy.Basic) -> Iterator[Guard]:
    """Expressions that vanish wherever this one is not analytic, innermost first."""
    for part in parts_of(expression):
        for hazard, guard in _hazards(part).items():
            if guard.free_symbols:
                yield Guard(guard, hazard, part)


def _hazards(part: sympy.Expr) -> dict[Hazard, sympy.Expr]:
    if part.func in PRIMITIVES:
        return PRIMITIVES[part.func].hazards(*part.args)
    if not part.is_Pow:
        return {}
    if part.exp.is_Number and part.exp < 0:
        return {Hazard.POLE: part.base}
    return {} if part.exp.is_Integer else {Hazard.EDGE: part.base}


def vanishes(value: Array, nearby: Array) -> NDArray[np.bool_]:
    """Whether a guard's least value is zero to rounding.

    `nearby` is its value 1e-4 of a period away.
    """
    return np.abs(value) <= 1e-6 * np.abs(nearby)


def seam_mismatch(
    expression: sympy.Expr,
    start: Array,
    axis: int,
    period: float,
    size: float,
    small: float = 0.0,
) -> Literal["value", "slope"] | None:
    """What differs, if anything, between the points `start` and their images one period along an axis.

    `start` has one row for each coordinate, and `size` is the formula's typical magnitude. A formula that
    makes corners on purpose, with an absolute value, may have one at the seam too.
    """
    step = 1e-5
    shifts = np.zeros((len(start), 2, 3, 1))
    shifts[axis, :, :, 0] = period * np.add.outer([0, 1], [-step, 0, step])
    here, there = sample(expression, *(start[:, None, None] + shifts), small=small)
    with np.errstate(all="ignore"):
        before, jump, after = there - here
        if np.any(np.abs(jump) > 1e-9 * size):
            return "value"
        # One side may lie outside the formula's domain. Curvature cancels only if both can be used.
        slope = np.where(
            np.isfinite(after - before),
            (after - before) / 2,
            np.fmax(abs(after), abs(before)),
        )
        allowed = 1e-7 * np.fmax(step * size, np.abs(here[2] - here[0]))
    return (
        "slope"
        if np.any(np.abs(slope) > allowed) and not expression.has(sympy.Abs)
        else None
    )
