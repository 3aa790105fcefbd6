"""The ridge on which a plate and a side wall are equally near.

A formula in `distance` has a corner there, which no element's face follows. The error
of the quadrature then falls slowly and unevenly, and two levels may share it.
"""

import numpy as np
import sympy

from spectral.estimates import Breach
from spectral.spaces.grading import denser
from spectral.spaces.piecewise_line import gauss_points
from spectral.spaces.prisms import PrismSpace
from spectral.spaces.space import Array, Space

from ..formulas.distance import WallDistance
from ..formulas.evaluate import evaluate
from ..formulas.expressions import SMALL, T, X, Y, Z
from ..model.features import SOME_DIRECTION
from ..model.scaled import ScaledCase
from .coefficients import field_formulas, within_cell
from .wall_fields import ON_WALLS

#: A rule on so many times as many elements has a ninth of the error at a corner.
_FINER = 3
#: A finite stand-in for the series' variable, and a phase at which few waves vanish.
_SOME_SMALL, _SOME_PHASE = 0.1, 0.37


def breach_at_ridges(case: ScaledCase, space: Space) -> Breach:
    """The largest relative error of the quadrature along z, in a coefficient's mean."""
    if not isinstance(space, PrismSpace) or not case.has_field_kinks:
        return Breach()
    errors = [
        _error_of_mean(formula, case, space)
        for symbol, formula in field_formulas(case).items()
        if symbol not in ON_WALLS and formula.has(WallDistance) and formula.has(Z)
    ]
    what = "distance has a corner where a plate and a side wall are equally near"
    return Breach(max(errors, default=0.0), what)


def _error_of_mean(formula: sympy.Expr, case: ScaledCase, space: PrismSpace) -> float:
    plane, across = within_cell(case, space.points), space.across
    known = {X: plane.get("x", 0.0), Y: plane["y"], SMALL: _SOME_SMALL}
    known[T] = _SOME_PHASE * (case.time_period or 0.0)
    formula = formula.xreplace(SOME_DIRECTION)

    def shares(heights: Array, weights: Array) -> Array:
        values = evaluate(formula, known | {Z: heights})
        return values * space.plane.weights[..., None] * weights

    own = shares(across.places, across.weights)
    count = across.places.size // (len(across.ends) - 1)
    finer = shares(*gauss_points(denser(across.ends, _FINER), count))
    return float(abs(own.sum() - finer.sum()) / (np.abs(finer).sum() + 1e-300))
