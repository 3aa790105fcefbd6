"""A case's formulas with its variables left as symbols.

The units stay those of the case itself, whatever becomes of its period and its
diffusivity. So a derivative in scaled units is one in the case's, times a constant.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy

from ...cases.case import Case
from ...formulas.expressions import (
    Formula,
    X,
    parse,
    symbolic,
)
from ...formulas.parameters import names_within
from ...model.cells import has_vectors, walls_of
from ...model.combinations import on_a_line
from ...model.description import first_period, keys_of, parameters_of
from ...model.scaled_keys import ScaledKeys
from ...model.scaling import scale
from ...power_series import as_series
from ..coefficients import case_formulas, values_of
from .variables import Variable


@lru_cache(maxsize=4096)
def partial_derivative(formula: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
    """The derivative between a formula's steps and corners."""
    terms = (term for term in sympy.Add.make_args(formula) if term.has(symbol))
    slope = sympy.Add(*(term.diff(symbol) for term in terms))
    spikes = dict.fromkeys(slope.atoms(sympy.DiracDelta), sympy.S.Zero)
    return _with_powers_joined(slope.xreplace(spikes))


def _with_powers_joined(formula: sympy.Expr) -> sympy.Expr:
    """SymPy's slope of uⁿ is n uⁿ / u, which is undefined where u vanishes."""
    if all(power.exp.is_Number for power in formula.atoms(sympy.Pow)):
        return formula
    return sympy.powsimp(formula, combine="exp")


class VariedCase:
    """The formulas of a case in its own scaled units, with symbols for variables.

    Attributes
    ----------
    base
        The scaled case itself.
    keys
        A copy of it, whose particle and fields hold the symbols.
    coefficients
        The formula of each coefficient of the weak form, by name.
    vectors, time_period
        The cell's vectors (rows), and its period in time or None.
    heights
        By key, the walls that are formulas. Their x is a fraction of the period, so
        that they stretch with it.
    """

    def __init__(self, case: Case, variables: Sequence[Variable]) -> None:
        self.case, self.variables, self.base = case, variables, scale(case)
        self.origins = {one.symbol: np.float64(one.origin) for one in variables}
        self._changes = {one.name: one.symbol for one in variables if one.is_key}
        own = [one for one in variables if not one.is_key]
        parameters = parameters_of(case).with_values(
            {one.name: one.symbol for one in own if not one.is_derived},
            changes={one.name: one.symbol for one in own if one.is_derived},
        )
        keys = ScaledKeys(case, self.base.domain, parameters, self._changes)
        self._constants = keys.constants

        vectors, period = self._vectors_and_period()
        self.vectors = vectors * symbolic(1 / first_period(case))
        self.time_period = None
        if case.fields.time_period is not None:
            self.time_period = keys.scalar("time_period")
        self.heights = {
            key: self._height(key, wall, period)
            for key, wall in walls_of(case.cell).items()
            if isinstance(wall, Formula)
        }
        stretch = period * symbolic(1 / first_period(case))
        formulas = keys.formulas(stretch if stretch.free_symbols else sympy.S.One)
        formulas["mean_flow"] = formulas["mean_flow"][: len(self.base["mean_flow"])]
        self.keys = replace(self.base, formulas=formulas)
        if self.keys.dimension == 1:  # a variable that would turn it is refused later
            self.keys = on_a_line(self.keys)
        self.coefficients = {
            symbol.name: _with_powers_joined(formula)
            for symbol, formula in case_formulas(self.keys).items()
        }

    @cached_property
    def names_beside_heights(self) -> set[str]:
        """The names in all of the case's formulas but those of `heights`."""
        case = self.case
        others = (key for key in keys_of(case.cell) if key not in self.heights)
        cell = tuple(getattr(case.cell, key) for key in others)
        return names_within(
            (cell, case.particle, case.fields, case.states.rates), case.parameters
        )

    def at(self, formula: sympy.Expr, where: Mapping[sympy.Symbol, Any]) -> Any:
        """A formula's values in the case itself. They may be polynomials in q."""
        return as_series(
            values_of(formula, self.origins | dict(where), len(self.base.states))
        )[0]

    def rate(self, formula: sympy.Expr, variable: Variable) -> float:
        """The derivative of a formula that is one number."""
        return float(self.at(partial_derivative(formula, variable.symbol), {}))

    def settled(self, formula: sympy.Expr) -> sympy.Expr:
        """A formula with the variables at their values."""
        return formula.xreplace(
            {s: symbolic(float(v)) for s, v in self.origins.items()}
        )

    def _vectors_and_period(self) -> tuple[sympy.Matrix, sympy.Expr]:
        """In the case's units. A new value for the key `period` scales all alike."""
        given = np.array(self.case.cell.period, object)
        entries = [parse(one, self._constants, "period") for one in given.flat]
        if has_vectors(self.case.cell):
            vectors = sympy.Matrix(2, 2, entries)
            period = sympy.sqrt(entries[0] ** 2 + entries[1] ** 2)
        else:
            repeats = self.base.directions // len(entries)
            vectors, period = sympy.diag(*entries * repeats), entries[0]
        growth = self._changes.get("period", 0) * symbolic(1 / first_period(self.case))
        return vectors * (1 + growth), period * (1 + growth)

    def _height(self, key: str, wall: Formula, period: sympy.Expr) -> sympy.Expr:
        height = parse(wall, self._constants | {"x": period * X}, key)
        return (height + self._changes.get(key, 0)) * symbolic(1 / self.base.length)
