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
    COORDINATES,
    ORIENTATION,
    ORIENTATION_NAMES,
    Formula,
    Value,
    X,
    parse,
    symbolic,
)
from ...formulas.values import names_within
from ...model.cells import has_vectors, walls_of
from ...model.combinations import on_a_line
from ...model.description import first_period, keys_of
from ...model.key_table import PLAIN_KEYS, Key, Kind
from ...model.scaled import ZERO_VECTOR, Mobility, ScaledCase
from ...model.scaling import scale
from ...physics.symbols import DIFFUSIVITY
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
    vectors, time_period, diffusivity
        The cell's vectors (rows), its period in time or None, and D_T.
    heights
        By key, the walls that are formulas. Their x is a fraction of the period, so
        that they stretch with it.
    """

    def __init__(self, case: Case, variables: Sequence[Variable]) -> None:
        self.case, self.variables, self.base = case, variables, scale(case)
        self.origins = {one.symbol: np.float64(one.origin) for one in variables}
        self._changes = {one.name: one.symbol for one in variables if one.is_key}
        self._constants: dict[str, Value] = dict(case.parameters)
        self._constants |= {one.name: one.symbol for one in variables if not one.is_key}
        self._given = vars(case.particle) | vars(case.fields)

        length, time = self.base.length, self.base.time_unit
        units = {"x": length, "y": length, "z": length, "t": time}
        coordinates = {x: symbolic(units[x]) * one for x, one in COORDINATES.items()}
        self._field_names = ORIENTATION_NAMES | self._constants | coordinates

        vectors, period = self._vectors_and_period()
        self.vectors = vectors * symbolic(1 / first_period(case))
        self.time_period = None
        if case.fields.time_period is not None:
            self.time_period = self._key("time_period", 1 / time)
        self.heights = {
            key: self._height(key, wall, period)
            for key, wall in walls_of(case.cell).items()
            if isinstance(wall, Formula)
        }
        self.diffusivity = self._key("diffusivity", 1 / self.base.diffusivity)
        self.keys = self._keys(self.diffusivity, period * symbolic(1 / length))
        formulas = case_formulas(self.keys) | {DIFFUSIVITY: self.diffusivity}
        self.coefficients = {
            symbol.name: _with_powers_joined(formula)
            for symbol, formula in formulas.items()
        }

    @cached_property
    def names_beside_heights(self) -> set[str]:
        """The names in all of the case's formulas but those of `heights`."""
        case = self.case
        others = (key for key in keys_of(case.cell) if key not in self.heights)
        cell = tuple(getattr(case.cell, key) for key in others)
        return names_within((cell, case.particle, case.fields), case.parameters)

    def at(self, formula: sympy.Expr, where: Mapping[sympy.Symbol, Any]) -> Any:
        """A formula's values in the case itself. They may be polynomials in q."""
        return as_series(values_of(formula, self.origins | dict(where)))[0]

    def rate(self, formula: sympy.Expr, variable: Variable) -> float:
        """The derivative of a formula that is one number."""
        return float(self.at(partial_derivative(formula, variable.symbol), {}))

    def settled(self, formula: sympy.Expr) -> sympy.Expr:
        """A formula with the variables at their values."""
        return formula.xreplace(
            {s: symbolic(float(v)) for s, v in self.origins.items()}
        )

    def _formula(self, formula: Formula | None, key: str) -> sympy.Expr:
        value = parse(formula or 0.0, self._field_names, key)
        lacking = ORIENTATION[self.case.particle.dimension :]
        return value.xreplace(dict.fromkeys(lacking, sympy.S.Zero))

    def _key(self, key: str, factor: float = 1.0) -> sympy.Expr:
        given = self._formula(self._given[key], key)
        return (given + self._changes.get(key, 0)) * symbolic(factor)

    def _list(self, key: str, factor: float) -> list[sympy.Expr]:
        """The entries of a key that may be a list."""
        if not isinstance(self._given[key], tuple):
            return [self._key(key, factor)]
        return [self._formula(one, key) * symbolic(factor) for one in self._given[key]]

    def _plain(self, key: Key) -> Any:
        """A key's scaled formula, or the three of a vector."""
        factor = key.factor(1 / self.base.velocity_unit, self.base.time_unit)
        if key.kind is Kind.VECTOR_FIELD:
            return (*self._list(key.name, factor), *ZERO_VECTOR)[:3]
        return self._key(key.name, factor)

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

    def _keys(self, diffusivity: sympy.Expr, period: sympy.Expr) -> ScaledCase:
        """Pe and gamma refer to the period and the diffusivity as they vary."""
        slowness, time = 1 / self.base.velocity_unit, self.base.time_unit
        gamma_squared = self._key("gamma") ** 2
        if "gamma" in self._changes and self.case.particle.gamma is None:
            gamma_squared = 2 * self.case.get("gamma") * self._changes["gamma"]
        mobility = self._list("mobility", 1.0)
        mean_flow = self._list("mean_flow", slowness)
        has_two_means = self.base.mean_flow_y is not None
        keys = replace(
            self.base,
            Pe=self._key("Pe") * diffusivity / period + self._key("speed", slowness),
            rotational_diffusivity=gamma_squared * diffusivity / period**2
            + self._key("rotational_diffusivity", time),
            mobility=Mobility(mobility[0], mobility[-1]),
            mean_flow=mean_flow[0],
            mean_flow_y=mean_flow[-1] if has_two_means else None,
            **{key.name: self._plain(key) for key in PLAIN_KEYS},
        )
        if keys.dimension > 1:
            return keys
        # A variable that would turn a particle on a line makes the case invalid.
        unturned = replace(keys, orienting=self.base.orienting, rotation=sympy.S.Zero)
        return on_a_line(unturned)
