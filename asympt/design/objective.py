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
from ..model.description import names_used, parameters_of, written
from ..model.particle import ALTERNATIVES
from ..model.scaling import scale

#: The results that a formula may name, each with its index in U or in D.
RATES: dict[str, tuple[int, ...]] = {
    "drift": (0,),
    "dispersion": (0, 0),
    **{f"drift_{x}": (i,) for i, x in enumerate("xyz")},
    **{
        f"dispersion_{x}{y}": (i, j)
        for i, x in enumerate("xyz")
        for j, y in enumerate("xyz")
    },
}
#: A parameter wins over any other result's name, so that old cases keep their meaning.
_RESERVED = ("drift", "dispersion", "drift_y")


def _symbol(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, real=True)


@dataclass(frozen=True)
class Objective:
    """A formula whose symbols, its `inputs`, are rates and varied names."""

    #: "maximise" or "minimise".
    goal: str
    formula: str
    expression: sympy.Expr
    #: The inputs that are results.
    rates: tuple[str, ...]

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
        expression = parse(formula, known, goal)
        results = (name for name in RATES if name not in case.parameters)
        rates = tuple(name for name in results if expression.has(_symbol(name)))
        objective = cls(goal, " ".join(formula.split()), expression, rates)
        objective._check_dependence(case, varied)
        return objective

    def _check_dependence(self, case: Case, varied: list[str]) -> None:
        """Refuse a varied parameter that neither the formula nor the rates can feel."""
        if not self.inputs:
            raise InputError(
                f"{self.goal}: {quote(self.formula)} depends on nothing that is varied"
            )
        felt = set(self.inputs)
        if self.rates:
            felt |= set(varied) - set(case.parameters)
            # A derived parameter that is varied no longer follows others.
            freed = parameters_of(case).derived.keys() & varied
            felt |= names_used(case.set(**{name: case.get(name) for name in freed}))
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

    def entries(self, drift: Array, dispersion: Array) -> dict[str, Array]:
        """Those of U and D that the formula names. Leading axes are kept."""
        by_rank = {1: drift, 2: dispersion}
        indices: dict[str, Any] = {name: RATES[name] for name in self.rates}
        return {name: by_rank[len(at)][..., *at] for name, at in indices.items()}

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
    if name in _RESERVED and name in case.parameters:
        raise InputError(
            f"{name} is both a result and a parameter of this case; rename the "
            "parameter"
        )
    if name in case.parameters:
        symbols = {one: _symbol(one) for one in varied}
        value: Value = parameters_of(case).with_values(symbols, only=[name])[name]
        return value
    if name in RATES and max(RATES[name]) >= (directions := scale(case).directions):
        periodic = "x is" if directions == 1 else "x and y are"
        raise InputError(
            f"there is no {name}, since only {periodic} periodic in this cell"
        )
    if name in RATES or name in varied:
        return _symbol(name)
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
