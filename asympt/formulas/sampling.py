"""A scaled formula's values, and where it may stop being smooth."""

from collections.abc import Iterator

import numpy as np
import sympy
from numpy.typing import NDArray

from .distance import WallDistance
from .evaluate import evaluate, parts_of
from .expressions import ORIENTATION, SMALL, T, X, Y, Z
from .functions import PRIMITIVES, Guard, Hazard

Array = NDArray[np.float64]
AXES = (X, Y, Z, T)
#: What the rows of an array of points stand for. Later rows may be left out.
VARIABLES = (*AXES, *ORIENTATION)


def sample(expression: sympy.Expr, *coordinates: Array, small: float = 0.0) -> Array:
    """Values at the points with these `VARIABLES`. NaN marks one that is not real."""
    symbols = {
        SMALL: np.float64(small),
        **dict(zip(VARIABLES, coordinates, strict=False)),
    }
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
    if isinstance(part, WallDistance):
        middle = part.walls.middle
        return {} if middle is None else {Hazard.KINK: part.args[1] - middle}
    if not part.is_Pow:
        return {}
    if part.exp.is_Number and part.exp < 0:
        return {Hazard.POLE: part.base}
    if part.exp == sympy.S.Half and part.base.is_Pow and part.base.exp == 2:
        return {Hazard.KINK: part.base.base}  # |u|, written as √(u²)
    return {} if part.exp.is_Integer else {Hazard.EDGE: part.base}


def vanishes(value: Array, nearby: Array) -> NDArray[np.bool_]:
    """Whether a guard's least value is zero to rounding.

    `nearby` is its value 1e-4 of a period away.
    """
    return np.abs(value) <= 1e-6 * np.abs(nearby)
