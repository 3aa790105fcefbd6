"""The formula to be made greatest or least, with its derivatives and its errors."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from spectral.spaces.space import Array

from ..cases.case import Case
from ..errors import InputError
from ..formulas.evaluate import evaluate
from ..formulas.expressions import Value, names_in, parse
from ..formulas.from_sympy import formula_text
from ..formulas.functions import Hazard
from ..formulas.sampling import guards
from ..messages import located, quote, unknown
from ..model.description import names_used, written
from ..model.particle import ALTERNATIVES
from ..model.scaling import scale

#: The results that a formula may name: U and D along x, and U along y.
RATES = ("drift", "dispersion", "drift_y")


def _symbol(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, real=True)


@dataclass(frozen=True)
class Objective:
    """A formula whose symbols, its `inputs`, are rates and varied names."""

    #: "maximise" or "minimise".
    goal: str
    formula: str
    expression: sympy.Expr

    @classmethod
    def checked(
        cls, case: Case, varied: list[str], maximise: Any, minimise: Any
    ) -> "Objective":
        """From a user's arguments."""
        if (maximise is None) == (minimise is None):
            raise InputError("give one formula: either maximise or minimise")
        goal = "maximise" if minimise is None else "minimise"
        formula = maximise if minimise is None else minimise
        if isinstance(formula, sympy.Expr):
            formula = formula_text(formula)
        if not isinstance(formula, str):
            raise InputError(
                f"{goal} takes a formula as text, such as 'drift', not {quote(formula)}"
            )
        with located(goal):
            named = names_in(formula, [*RATES, *varied, *case.parameters])
            meanings = {name: _meaning(name, case, varied) for name in named}
        known = {name: value for name, value in meanings.items() if value is not None}
        objective = cls(goal, " ".join(formula.split()), parse(formula, known, goal))
        objective._check_dependence(case, varied)
        return objective

    def _check_dependence(self, case: Case, varied: list[str]) -> None:
        """Refuse a varied parameter that neither the formula nor the rates can feel."""
        if not self.inputs:
            raise InputError(
                f"{self.goal}: {quote(self.formula)} depends on nothing that is varied"
            )
        felt = set(self.inputs)
        if felt.intersection(RATES):
            felt |= set(varied) - set(case.parameters)
            felt |= names_used(case)
        if idle := [name for name in varied if name not in felt]:
            raise InputError(
                f"{self.goal}: {quote(self.formula)} does not depend on {idle[0]} in "
                "this case, so there is no use in varying it"
            )

    @property
    def sign(self) -> int:
        """The search makes the cost least, which is the objective times this."""
        return -1 if self.goal == "maximise" else 1

    @cached_property
    def inputs(self) -> list[str]:
        """The rates and the varied names that the formula holds."""
        return sorted(symbol.name for symbol in self.expression.free_symbols)

    @cached_property
    def is_never_below_zero(self) -> bool:
        """Whether the cost is a square or the like, so that zero cannot be beaten."""
        return bool((self.sign * self.expression).is_nonnegative)

    @cached_property
    def _derivatives(self) -> dict[str, sympy.Expr]:
        return {name: self.expression.diff(_symbol(name)) for name in self.inputs}

    def value(self, inputs: Mapping[str, float]) -> float:
        """The objective. It is not finite where the formula has no real value."""
        return float(_at(self.expression, inputs))

    def partials(self, inputs: Mapping[str, float]) -> dict[str, float]:
        """Its derivative with respect to each input."""
        slopes = self._derivatives.items()
        return {name: float(_at(slope, inputs)) for name, slope in slopes}

    def spread(self, inputs: Mapping[str, float], shifts: Mapping[str, float]) -> float:
        """How far the objective moves if each input is off by its shift.

        Finite changes count, since a square such as (drift − 1)² has no slope at its
        least. A shift that leaves the formula's domain is passed over.
        """
        return _spread(self.expression, inputs, shifts)

    def has_pole_within(
        self, inputs: Mapping[str, float], shifts: Mapping[str, float]
    ) -> bool:
        """Whether it divides by what may be zero, as 1/drift does at a flat wall."""
        return any(
            abs(_at(guard.expression, inputs))
            <= _spread(guard.expression, inputs, shifts)
            for guard in guards(self.expression)
            if guard.hazard is Hazard.POLE
        )


def _at(expression: sympy.Expr, inputs: Mapping[str, Any]) -> Array:
    values = {_symbol(name): np.asarray(value, float) for name, value in inputs.items()}
    with np.errstate(all="ignore"):
        return evaluate(expression, values)


def _spread(
    expression: sympy.Expr, inputs: Mapping[str, float], shifts: Mapping[str, float]
) -> float:
    centre, total = _at(expression, inputs), 0.0
    for name, shift in shifts.items():
        both_ways = inputs[name] + np.array([-shift, shift])
        changes = np.abs(_at(expression, {**inputs, name: both_ways}) - centre)
        total += np.max(changes, initial=0.0, where=np.isfinite(changes))
    return float(total)


def _meaning(name: str, case: Case, varied: list[str]) -> Value | None:
    """A symbol or a number for a name in the formula. None leaves it to the parser."""
    if name in RATES and name in case.parameters:
        raise InputError(
            f"{name} is both a result and a parameter of this case; rename the "
            "parameter"
        )
    if name == "drift_y" and scale(case).directions == 1:
        raise InputError("there is no drift_y, since only x is periodic in this cell")
    if name in RATES or name in varied:
        return _symbol(name)
    if name in case.parameters:
        return case.parameters[name]
    if name in ("pi", "e"):
        return None
    keys = vars(case.cell) | written(case)
    if name not in keys:
        known = [*RATES, *varied, *case.parameters]
        raise unknown("name", name, dict.fromkeys(known))
    # A key that is not varied serves as a constant, if it surely is one.
    partners = {key for pair in ALTERNATIVES if name in pair for key in pair}
    if not isinstance(keys[name], float) or partners.intersection(varied):
        raise InputError(
            f"{name} is neither varied nor given as one fixed number; write it in "
            "terms of what is"
        )
    return keys[name]
