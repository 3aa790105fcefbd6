"""The coefficients of a slender case, as the series that the generated code reads."""

from typing import Any

import numpy as np

from spectral.spaces.space import Array

from ...formulas.expressions import Y
from ...formulas.laurent import Laurent, as_laurent
from ...model.slender import SlenderCase
from ...symbolic.weak_form import RADIUS, SHEAR, STRETCH
from ..coefficients import field_formulas, values_of


class SlenderCoefficients:
    """Evaluates the map and the case's formulas, apart from the Stokes flow."""

    def __init__(self, case: SlenderCase) -> None:
        self._case = case
        self._formulas = field_formulas(case.scaled)

    def at(self, x: Array, s: Array, t: Array) -> dict[str, Laurent]:
        """Series by name, of arrays over the grid (x, s, t)."""
        x, s, t = np.ix_(x, s, t)
        where = self._case.where(x, s, t)
        slopes = self._case.section(x, derivatives=1)
        values: dict[Any, Any] = {
            STRETCH: self._case.section(x).half_width,
            SHEAR: slopes.centre + slopes.half_width * s,
        }
        if self._case.scaled.kind == "tube":
            values[RADIUS] = where[Y].stripped()
        for symbol, formula in self._formulas.items():
            values[symbol] = values_of(formula, where)
        return {symbol.name: as_laurent(value) for symbol, value in values.items()}
