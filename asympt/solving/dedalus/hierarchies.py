"""Which generated hierarchy, if any, gives a series."""

from dataclasses import dataclass

import sympy

from ...formulas.expressions import SMALL
from ...model.scaled import ScaledCase
from ...symbolic.dedalus.scope import NotCovered
from ..coefficients import case_formulas

#: Beyond these, a hierarchy takes long to derive, or its Taylor series lose all digits.
MAX_ORDERS = {"weak-swimming": 30, "nearly-flat": 8}


@dataclass(frozen=True)
class Expansion:
    """A kind of derivation, and its variable where the series' own is 1."""

    kind: str
    unit: float


def hierarchy_for(case: ScaledCase, name: str) -> Expansion:
    """For a case scaled with `name` as its small quantity. May raise `NotCovered`."""
    still = case_formulas(case.with_keys(Pe=sympy.S.One))
    in_fields = sympy.Tuple(*still.values(), case.mean_flow, case["potential"]).has(
        SMALL
    )
    in_walls = any(height.has(SMALL) for height in case.domain.heights)
    if in_walls and not in_fields and not case.Pe.has(SMALL):
        if case.mean_flow != 0:
            raise NotCovered("a nearly flat channel with mean_flow")
        return Expansion("nearly-flat", 1.0)
    if not in_walls and not in_fields and (unit := case.Pe / SMALL).is_number:
        return Expansion("weak-swimming", float(unit))
    raise NotCovered(f"a series in {name}, which is neither Pe nor of the walls alone")
