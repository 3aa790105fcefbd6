"""Looking at a scaled formula numerically: its values, and where it may stop being smooth."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import sympy
from numpy.typing import NDArray

from .evaluate import evaluate
from .expressions import SMALL, T, X, Y, Z

Array = NDArray[np.float64]
AXES = (X, Y, Z, T)
#: What happens where a guard vanishes: the formula is infinite, may turn complex, or has a kink.
Hazard = Literal["pole", "edge", "kink"]


def sample(expression: sympy.Expr, *coordinates: Array, small: float = 0.0) -> Array:
    """Values at the points with these x, y, z and t. NaN marks a value that is not real."""
    with np.errstate(all="ignore"):
        values = evaluate(
            expression,
            {SMALL: np.float64(small), **dict(zip(AXES, coordinates, strict=False))},
        )
    return np.broadcast_to(values, coordinates[0].shape)


def guards(expression: sympy.Expr) -> Iterator[tuple[sympy.Expr, Hazard]]:
    """Expressions that vanish wherever this one is not analytic, innermost first."""
    for part in dict.fromkeys(sympy.postorder_traversal(expression)):
        inner = part.args[0] if part.args else part
        if not inner.free_symbols:
            continue
        if isinstance(part, sympy.Abs):
            yield inner, "kink"
        elif isinstance(part, sympy.log) or (
            part.is_Pow and part.exp.is_Number and part.exp < 0
        ):
            yield inner, "pole"
        elif isinstance(part, sympy.tan):
            yield sympy.cos(inner), "pole"
        elif isinstance(part, sympy.asin | sympy.acos):
            yield 1 - inner**2, "edge"
        elif part.is_Pow and not part.exp.is_Integer:
            yield inner, "edge"


def vanishes(value: Array, nearby: Array) -> NDArray[np.bool_]:
    """Whether a guard's least value is zero to rounding, judged by its value 1e-4 of a period away."""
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
