"""A case as the user gave it, in their units. `scaling.py` checks and scales it."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from ..errors import InputError
from ..formulas.expressions import Formula, value_of, varies
from ..formulas.parameters import Parameters, names_within
from ..formulas.tokens import plain_name
from ..formulas.values import as_formula, check_range, is_list
from ..messages import choose, quote
from ..physics.effects import KEYS
from ..physics.keys import Form, Key
from .cells import Cell, depth_of, has_vectors
from .fields import Fields
from .particle import ALTERNATIVES, Particle
from .periods import period_vectors, periodicity_of
from .states import States
from .wall_conditions import Walls

#: The attributes of a case that hold keys.
PARTS = ("particle", "cell", "fields", "walls", "states")
_OTHER_FORM = {key: other for pair in ALTERNATIVES for key, other in (pair, pair[::-1])}
#: The keys whose names no parameter may take. This list is closed: a parameter wins
#: over any other, so that adding a key never changes the meaning of a case file.
_RESERVED = (
    *("Pe", "gamma", "speed", "rotational_diffusivity", "diffusivity", "dimension"),
    *("activity", "tumble_rate", "shape_factor", "potential", "velocity", "orienting"),
    *("rotation", "mean_flow", "time_period", "period"),
)


@dataclass(frozen=True)
class Description:
    """The parts of a case, and their keys by name. The public `Case` extends it."""

    cell: Cell
    particle: Particle = field(default_factory=Particle)
    fields: Fields = field(default_factory=Fields)
    parameters: Mapping[str, float] = field(default_factory=dict)
    walls: Walls = field(default_factory=Walls, kw_only=True)
    states: States = field(default_factory=States, kw_only=True)
    name: str = field(default="case", compare=False, kw_only=True)

    def __post_init__(self) -> None:
        for label, value, kind, expected in (
            ("cell", self.cell, Cell, "a Channel, Tube, Open or Lattice"),
            ("particle", self.particle, Particle, "a Particle"),
            ("fields", self.fields, Fields, "a Fields"),
            ("walls", self.walls, Walls, "a Walls"),
            ("states", self.states, States, "a States"),
            ("title", self.name, str, "text"),
        ):
            if not isinstance(value, kind):
                raise InputError(f"the {label} must be {expected}, not {quote(value)}")
        printable = "".join(
            letter if letter.isprintable() else " " for letter in self.name
        )
        object.__setattr__(self, "name", " ".join(printable.split()) or "case")
        object.__setattr__(self, "parameters", Parameters(self.parameters))
        for name in self.parameters:
            if name in _RESERVED:
                raise InputError(
                    f"parameter {name!r} has the name of a key; call it {name}_0, say"
                )
            if name in self.states.names:
                raise InputError(f"{name!r} names both a parameter and a state")

    def set(self, /, **values: Any) -> Self:
        """Make a copy with new values for parameters or keys.

        Parameters
        ----------
        values : float, str or list
            By name. Pe replaces speed and gamma replaces rotational_diffusivity, and
            the other way round. One number for a list of periods or of vectors sets the
            length of the first, and keeps the cell's shape. Derived parameters follow
            the new values. Setting one of them replaces its formula, and leaves the
            parameters that it followed as they are.

        Returns
        -------
        Case

        Examples
        --------
        >>> tracer = asympt.Case(asympt.Open(period=2))
        >>> tracer.set(speed=3, gamma=1).get("Pe")
        6.0
        """
        changes: dict[str, dict[str, Any]] = {p: {} for p in ("parameters", *PARTS)}
        spellings: dict[tuple[str, str], str] = {}
        for name, value in values.items():
            part, key = self._locate(name)
            if (earlier := spellings.setdefault((part, key), name)) != name:
                raise InputError(f"{key} is set twice, as {earlier} and as {name}")
            if key in _OTHER_FORM:
                changes[part].setdefault(_OTHER_FORM[key], None)
            changes[part][key] = value
        parameters = {
            **parameters_of(self).written,
            **changes.pop("parameters"),
        }
        if "period" in changes["cell"]:
            changes["cell"]["period"] = _resized(
                self.cell, changes["cell"]["period"], Parameters(parameters)
            )
        parts = {
            part: replace(getattr(self, part), **keys)
            for part, keys in changes.items()
            if keys
        }
        return replace(self, parameters=parameters, **parts)

    def get(self, name: str) -> float:
        """Look up one number, in the case's units.

        Parameters
        ----------
        name : str
            A parameter or a scalar key. `period` gives the first period, or the first
            vector's length. Pe and speed follow from each other, as do gamma and
            rotational_diffusivity.

        Returns
        -------
        float

        Examples
        --------
        >>> swimmer = asympt.Particle(Pe=1, gamma=3)
        >>> asympt.Case(asympt.Open(), swimmer).get("rotational_diffusivity")
        9.0
        """
        part, key = self._locate(name)
        if part == "parameters":
            return self.parameters[key]
        if key == "period":
            return first_period(self)
        value = getattr(getattr(self, part), key)
        if value is None and key in _OTHER_FORM:
            return self._from_other_form(key)
        if value is None:
            raise InputError(f"the case has no {key}")
        is_formula = isinstance(value, int | Formula) and key != "reflection"
        if not is_formula or varies(value, self.parameters):
            raise InputError(
                f"{key} is not one number in this case; use a parameter in it instead"
            )
        return self._number(value, key)

    def _from_other_form(self, key: str) -> float:
        """Pe from the speed, gamma from D_R, or the other way round."""
        other = getattr(self.particle, _OTHER_FORM[key])
        if other is None and key in ("Pe", "speed"):
            return 0.0
        if other is None:
            state = "on a line" if self.particle.dimension == 1 else "passive"
            raise InputError(f"the case has no {key}, since its particle is {state}")
        value = self._number(other, _OTHER_FORM[key])
        length, diffusivity = first_period(self), self.get("diffusivity")
        slowness = length / diffusivity
        return {
            "Pe": value * slowness,
            "speed": value * (diffusivity / length),
            "gamma": (value * (length * slowness)) ** 0.5,
            "rotational_diffusivity": value * value / (length * slowness),
        }[key]

    def _number(self, formula: Formula, key: str) -> float:
        return float(value_of(formula, self.parameters, key))

    def _locate(self, name: str) -> tuple[str, str]:
        """The part of the case that holds a parameter or key, and its spelling."""
        if plain_name(name) in self.parameters:
            return "parameters", plain_name(name)
        homes = {key: part for part in PARTS for key in keys_of(getattr(self, part))}
        key = choose("parameter or key", name, homes, also=self.parameters)
        return homes[key], key


def parameters_of(case: Description) -> Parameters:
    """A case's parameters, with their formulas."""
    assert isinstance(case.parameters, Parameters)
    return case.parameters


def keys_of(part: Any) -> list[str]:
    """The keys of a part of a case, given as a class or an instance."""
    return [field.name for field in dataclasses.fields(part) if field.compare]


def written(case: Description) -> dict[str, Any]:
    """The keys of all but the cell's shape by name, as they were written."""
    keys = vars(case.particle) | vars(case.fields) | vars(case.walls)
    return keys | vars(case.states) | {"depth": depth_of(case.cell)}


def names_used(case: Description) -> set[str]:
    """The names in the formulas of the case's keys, and the parameters they follow."""
    keys = [given for name, given in written(case).items() if _holds_formulas(name)]
    return names_within((case.cell, *keys), case.parameters)


def _holds_formulas(name: str) -> bool:
    return name in KEYS and KEYS[name].form is not Form.WORD


def given_keys(case: Description) -> list[Key]:
    """The records of those that were written with other than their absent value."""

    def is_given(key: Key, value: Any) -> bool:
        if key.form is Form.WORD:
            return bool(value != key.parts[key.absent])
        entries = value if isinstance(value, tuple) else (value,)
        absent = (None,) if key.form is Form.ANGLE else (None, key.absent)
        return any(entry not in absent for entry in entries)

    values = written(case)
    return [key for key in KEYS.values() if is_given(key, values[key.name])]


def first_period(case: Description) -> float:
    """The length of the cell's first vector, which defines Pe and gamma."""
    return math.hypot(*period_vectors(case.cell, case.parameters)[0])


def _resized(cell: Cell, period: Any, parameters: Parameters) -> Any:
    """A new value of `period`. One number for a list keeps the cell's shape."""
    if is_list(period) or not is_list(cell.period):
        return period
    length = value_of(as_formula(period, "period"), parameters, "period")
    vectors = check_range(length, "period") * periodicity_of(cell, parameters).matrix
    return (vectors if has_vectors(cell) else vectors.diagonal()).tolist()
