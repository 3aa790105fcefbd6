"""The keys of a case in scaled units, with any variable of a series or a gradient."""

from collections.abc import Mapping
from dataclasses import replace

import sympy

from ..errors import InputError
from ..formulas.expressions import (
    COORDINATES,
    ORIENTATION,
    ORIENTATION_NAMES,
    SMALL,
    Formula,
    T,
    Value,
    symbolic,
    value_of,
)
from ..formulas.orientation import check_polynomial
from ..formulas.turns import ANGLE, AngleDensity, FixedAngle, Turn
from ..formulas.values import Density, check_range
from ..geometry.domain import Domain
from ..limits import MAX_MAGNITUDE
from ..messages import located
from ..physics.effects import COEFFICIENTS, KEYS
from ..physics.keys import Components, Form, Key, Varies
from .combinations import settled
from .description import Description, first_period, written
from .scaled import ScaledCase
from .units import diffusivity_of

#: Squares of units beyond this, or below its inverse, leave double precision.
_LARGEST_UNIT = 1e150
#: The keys that are scaled on their own. The others combine, or set the units.
_OF_EFFECTS = {coefficient.key.name for coefficient in COEFFICIENTS}


class ScaledKeys:
    """Reads the keys of the particle and the fields, in the units L = D_T = 1.

    Parameters
    ----------
    length
        L in the case's units.
    variables
        Formulas that take the place of some parameters.
    changes
        Formulas that are added to some keys, in the case's units. The units stay those
        of the case itself, even if its diffusivity changes.
    """

    def __init__(
        self,
        case: Description,
        length: float,
        variables: Mapping[str, sympy.Expr],
        changes: Mapping[str, sympy.Expr],
    ) -> None:
        self._case, self._length, self._changes = case, length, changes
        self._given = written(case)
        self.diffusivity = diffusivity_of(case)
        period = first_period(case)
        slownesses = [one / self.diffusivity for one in (length, period)]
        self._time = length * slownesses[0]
        sizes = (*slownesses, self._time, period * slownesses[1])
        if not 1 / _LARGEST_UNIT < min(sizes) <= max(sizes) < _LARGEST_UNIT:
            raise InputError(
                "period and diffusivity are too far apart for double precision; "
                "change the units"
            )
        self.constants: dict[str, Value] = {**case.parameters, **variables}
        units = {"x": length, "y": length, "z": length, "t": self._time}
        in_cell = self.constants | {
            name: symbolic(units[name]) * symbol for name, symbol in COORDINATES.items()
        }
        self._names = {
            Varies.NEVER: self.constants,
            Varies.IN_CELL: in_cell,
            Varies.WITH_Q: ORIENTATION_NAMES | in_cell,
        }

    def formulas(self, stretch: sympy.Expr = sympy.S.One) -> dict[str, Components]:
        """Those of a `ScaledCase`, whose first period may have grown by a factor."""
        # Of each pair of keys, at most one is given. Pe and gamma refer to the period.
        shrink = self._length / first_period(self._case)
        D_T = self.scalar("diffusivity")
        D_T = D_T if D_T.free_symbols else sympy.S.One  # and not 1 less rounding
        Pe = self.scalar("Pe", shrink) * D_T / stretch + self.scalar("speed")
        gamma, implied = self.scalar("gamma", shrink), 0.0
        if "gamma" in self._changes and self._given["gamma"] is None:
            implied = self._case.get("gamma") * shrink  # which D_R below holds
        D_R = gamma * (gamma + symbolic(2 * implied)) * D_T / stretch**2
        D_R += self.scalar("rotational_diffusivity")

        own = {name: self._read(KEYS[name]) for name in KEYS if name in _OF_EFFECTS}
        own["mobility"] = tuple(dict.fromkeys(D_T * one for one in own["mobility"]))
        return {"Pe": (Pe,), "rotational_diffusivity": (D_R,), **own}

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
            law = value_of(given.density, self.constants | {"angle": ANGLE}, "density")
            return AngleDensity(symbolic(law))

    def _scaled(self, key: Key, formula: Formula, factor: float = 1.0) -> sympy.Expr:
        factor /= key.unit_in(self._length, self._time)
        value = value_of(formula, self._names[key.varies], key.name)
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
        if abs(check_range(value, key.name) * factor) > MAX_MAGNITUDE:
            raise InputError(
                f"{key.name} is {value * factor:.3g} in scaled units, above the limit "
                f"of {MAX_MAGNITUDE:g}; check `period` and the units"
            )
        return symbolic(value * factor)


def scaled_on(
    case: Description, domain: Domain, small: str | None = None, about: float = 0.0
) -> ScaledCase:
    """The scaled case, with `small` as `about` + SMALL. No field is yet sampled.

    A key that is `small` must have the value `about` in the case.
    """
    variables, changes = {}, {}
    if (
        small is not None and small in case.parameters
    ):  # which wins over a key of the same name
        variables[small] = symbolic(about) + SMALL
    elif small is not None:
        changes[small] = SMALL
    keys = ScaledKeys(case, domain.length, variables, changes)
    scaled = ScaledCase(
        domain=domain,
        dimension=case.particle.dimension,
        formulas=keys.formulas(),
        time_period=keys.time_period(),
        diffusivity=keys.diffusivity,
    )
    is_rescaled = domain.length != first_period(case)
    scaled = settled(scaled, case.particle, is_rescaled)
    fields = scaled.present_fields().values()
    is_steady = not any(sympy.Tuple(*components).has(T) for components in fields)
    return replace(scaled, time_period=None) if is_steady else scaled
