"""The keys of a case in scaled units, with any variable of a series or a gradient."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import sympy

from ..errors import InputError
from ..formulas.exact import exact_value
from ..formulas.expressions import (
    COORDINATES,
    ORIENTATION,
    ORIENTATION_NAMES,
    SMALL,
    Formula,
    T,
    Value,
    names_in,
    parse,
    symbolic,
    value_of,
)
from ..formulas.orientation import check_polynomial
from ..formulas.states import over_states
from ..formulas.turns import ANGLE, AngleDensity, FixedAngle, Turn
from ..formulas.values import Density, check_range
from ..geometry.domain import Domain
from ..geometry.reachable import reachable
from ..limits import MAX_MAGNITUDE
from ..messages import located
from ..physics.effects import COEFFICIENTS, KEYS
from ..physics.keys import Components, Form, Key, Varies
from .combinations import settled
from .description import Description, first_period, parameters_of, written
from .scaled import ScaledCase
from .units import diffusivity_of
from .wall_names import wall_names_in, wall_values

#: Squares of units beyond this, or below its inverse, leave double precision.
_LARGEST_UNIT = 1e150
#: The keys that are scaled on their own. The others combine, or set the units.
_OF_EFFECTS = {coefficient.key.name for coefficient in COEFFICIENTS}


def _names_by_variation(
    constants: Mapping[str, Value], length: float, time: float, **of_walls: Value
) -> dict[Varies, Mapping[str, Value]]:
    """What the formulas of each kind of key may name."""
    units = {"x": length, "y": length, "z": length, "t": time}
    scaled = {name: symbolic(units[name]) * x for name, x in COORDINATES.items()}
    scaled |= of_walls
    return {
        Varies.NEVER: constants,
        Varies.IN_TIME: {**constants, "t": scaled["t"]},
        Varies.IN_CELL: {**constants, **scaled},
        Varies.WITH_Q: {**ORIENTATION_NAMES, **constants, **scaled},
    }


class ScaledKeys:
    """Reads the keys of all but the cell, in the units L = D_T = 1.

    Parameters
    ----------
    domain
        The case's cell, whose `length` is L in the case's units.
    variables
        Formulas that take the place of some parameters. The derived ones follow.
    changes
        Formulas that are added to some keys, in the case's units. The units stay those
        of the case itself, even if its diffusivity changes.
    also_named
        The names in any formulas that will be read as an `observable`.
    """

    def __init__(
        self,
        case: Description,
        domain: Domain,
        variables: Mapping[str, sympy.Expr],
        changes: Mapping[str, sympy.Expr],
        also_named: Collection[str] = (),
    ) -> None:
        length = domain.length
        self._case, self._length, self._changes = case, length, changes
        self._given = written(case)
        self.diffusivity = diffusivity_of(case)
        period = first_period(case)
        slownesses = [one / self.diffusivity for one in (length, period)]
        self._time, self._shrink = length * slownesses[0], length / period
        sizes = (*slownesses, self._time, period * slownesses[1])
        if not 1 / _LARGEST_UNIT < min(sizes) <= max(sizes) < _LARGEST_UNIT:
            raise InputError(
                "period and diffusivity are too far apart for double precision; "
                "change the units"
            )
        self.constants: dict[str, Value] = parameters_of(case).with_values(variables)
        walls = wall_values(wall_names_in(case, also_named), domain)
        self._names = _names_by_variation(self.constants, length, self._time, **walls)

    def formulas(self, stretch: sympy.Expr = sympy.S.One) -> dict[str, Components]:
        """Those of a `ScaledCase`, whose first period may have grown by a factor."""
        # Of each pair of keys, at most one is given. Pe and gamma refer to the period.
        shrink, D_T = self._shrink, self._relative_diffusivity()
        Pe = self.scalar("Pe", shrink) * D_T / stretch + self.scalar("speed")
        gamma, implied = self.scalar("gamma", shrink), 0.0
        if "gamma" in self._changes and self._given["gamma"] is None:
            implied = self._case.get("gamma") * shrink  # which D_R below holds
        D_R = gamma * (gamma + symbolic(2 * implied)) * D_T / stretch**2
        D_R += self.scalar("rotational_diffusivity")

        own = {name: self._read(KEYS[name]) for name in KEYS if name in _OF_EFFECTS}
        own["mobility"] = tuple(dict.fromkeys(D_T * one for one in own["mobility"]))
        own["diameter"] = (self.scalar("diameter"),)
        own["depth"] = self._read(KEYS["depth"])
        return {"Pe": (Pe,), "rotational_diffusivity": (D_R,), **own}

    def _relative_diffusivity(self) -> sympy.Expr:
        ratio = self.scalar("diffusivity")
        return ratio if ratio.free_symbols else sympy.S.One  # and not 1 less rounding

    def _number(self, value: int) -> Value:
        return float(value)

    def _value(self, formula: Formula, names: Mapping[str, Value], label: str) -> Value:
        return value_of(formula, names, label)

    def scalar(self, name: str, factor: float = 1.0) -> sympy.Expr:
        """A key that is one formula, times a factor. One that is absent is zero."""
        return self._scaled(KEYS[name], self._given[name] or 0.0, factor)

    def time_period(self) -> float | None:
        """Its value in the case itself, if it is given."""
        if (given := self._given["time_period"]) is None:
            return None
        duration = value_of(given, self._case.parameters, "time_period")
        return check_range(float(duration), "time_period") / self._time

    def _read(self, key: Key) -> Components:
        given = self._given[key.name]
        if given is None:
            return key.when_absent
        if key.form is Form.ANGLE:
            return (self._turn(key, given),)
        if key.form is Form.WORD:
            return (sympy.S(key.parts.index(given)),)
        if key.form is Form.MATRIX:
            return self._switches(key, given) or key.when_absent
        entries = given if isinstance(given, tuple) else (given,)
        if key.form is Form.VECTOR:
            entries = (*entries, 0.0, 0.0, 0.0)[:3]
        return tuple(self._scaled(key, entry) for entry in entries)

    def _turn(self, key: Key, given: Formula | Density) -> Turn:
        if not isinstance(given, Density):
            return FixedAngle(self._scaled(key, given))
        with located(key.name):
            if "angle" in self.constants:
                raise InputError(
                    "the parameter `angle` hides the variable of density; rename it"
                )
            law = self._value(
                given.density, self.constants | {"angle": ANGLE}, "density"
            )
            return AngleDensity(symbolic(law))

    def _switches(self, key: Key, rows: Sequence[Sequence[Formula]]) -> Components:
        """For each state, the rate at which the present one switches to it."""
        names, columns = self._case.states.names, []
        for column, target in zip(zip(*rows, strict=True), names, strict=True):
            rates = []
            for rate, source in zip(column, names, strict=True):
                with located(f"from {source} to {target}"):
                    rates.append(self._in_state(key, rate, source))
            columns.append(over_states(rates))
        return tuple(columns)

    def _scaled(self, key: Key, formula: Formula, factor: float = 1.0) -> sympy.Expr:
        if formula == math.inf:
            return sympy.S.Infinity
        states = self._case.states.names
        if not states or set(states).isdisjoint(names_in(formula, states)):
            return self._in_state(key, formula, None, factor)
        formulas = []
        for state in states:
            with located(f"in the state {state}"):
                formulas.append(self._in_state(key, formula, state, factor))
        return over_states(formulas)

    def observable(self, formula: Formula, label: str) -> sympy.Expr:
        """Any formula in the scaled variables. Its values stay in the case's units."""
        states: Sequence[str | None] = self._case.states.names or [None]
        names = (self._names_in(state, Varies.WITH_Q) for state in states)
        return over_states([parse(formula, one, label) for one in names])

    def _names_in(self, state: str | None, varies: Varies) -> Mapping[str, Value]:
        if state is None:
            return self._names[varies]
        states = {one: self._number(one == state) for one in self._case.states.names}
        return {**self._names[varies], **states}

    def _in_state(
        self, key: Key, formula: Formula, state: str | None, factor: float = 1.0
    ) -> sympy.Expr:
        factor /= key.unit_in(self._length, self._time)
        value = self._value(formula, self._names_in(state, key.varies), key.name)
        if not isinstance(value, float) and value.has(*ORIENTATION):
            with located(key.name):
                check_polynomial(value)
            lacking = ORIENTATION[self._case.particle.dimension :]
            value = value.xreplace(dict.fromkeys(lacking, sympy.S.Zero))
            value = float(value) if value.is_Number else value
        if key.name in self._changes:
            value = symbolic(value) + self._changes[key.name]
        if not isinstance(value, float):
            return value * symbolic(factor)
        if state is None or not key.is_signed_by_state:
            check_range(value, key.name)
        if abs(value * factor) > MAX_MAGNITUDE:
            raise InputError(
                f"{key.name} is {value * factor:.3g} in scaled units, above the limit "
                f"of {MAX_MAGNITUDE:g}; check `period` and the units"
            )
        return symbolic(value * factor)


class ExactKeys(ScaledKeys):
    """Reads the keys without rounding, and in the case's own units.

    So D_T is a factor of the mobility. `values` replace some parameters or keys, which
    the case must have in that form.
    """

    def __init__(self, case: Description, values: Mapping[str, sympy.Expr]) -> None:
        self._case, self._given, self._changes = case, written(case), {}
        self._length = self._time = self._shrink = 1.0
        self.constants = parameters_of(case).with_values(values, read=exact_value)
        self._keys = {
            name: one for name, one in values.items() if name not in case.parameters
        }
        self._names = _names_by_variation(self.constants, 1.0, 1.0)

    def of_cell(self, key: str, formula: Formula) -> sympy.Expr:
        """A period or a wall."""
        return self._value(formula, self._names[Varies.IN_CELL], key)

    def _relative_diffusivity(self) -> sympy.Expr:
        return self.scalar("diffusivity")

    def _number(self, value: int) -> Value:
        return sympy.Integer(int(value))

    def _value(
        self, formula: Formula, names: Mapping[str, Value], label: str
    ) -> sympy.Expr:
        if label in self._keys:
            return self._keys[label]
        value = exact_value(formula, names, label)
        lacking = ORIENTATION[self._case.particle.dimension :]
        return value.xreplace(dict.fromkeys(lacking, sympy.S.Zero))


def scaled_on(
    case: Description, domain: Domain, values: Mapping[str, sympy.Expr] | None = None
) -> ScaledCase:
    """The scaled case, in which no field is yet sampled.

    `values` are formulas in SMALL for some parameters or keys. Such a key must have, in
    the case, its value where SMALL is zero.
    """
    variables, changes = {}, {}
    for name, value in (values or {}).items():
        if name in case.parameters:  # which wins over a key of the same name
            variables[name] = value
        else:
            changes[name] = value - value.xreplace({SMALL: sympy.S.Zero})
    keys = ScaledKeys(case, domain, variables, changes)
    scaled = ScaledCase(
        domain=reachable(domain, float(keys.scalar("diameter"))),
        dimension=case.particle.dimension,
        formulas=keys.formulas(),
        time_period=keys.time_period(),
        diffusivity=keys.diffusivity,
        states=tuple(case.states.names),
    )
    is_rescaled = domain.length != first_period(case)
    scaled = settled(scaled, case.particle, is_rescaled)
    fields = scaled.present_fields().values()
    is_steady = not any(sympy.Tuple(*components).has(T) for components in fields)
    return replace(scaled, time_period=None) if is_steady else scaled
