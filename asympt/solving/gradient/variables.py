"""The quantities in which derivatives are taken, by name."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import sympy

from ...cases.case import Case
from ...errors import InputError
from ...formulas.tokens import plain_name
from ...messages import choose, quote
from ...model.cells import WALL_KEYS
from ...model.description import PARTS, keys_of, parameters_of
from ...model.particle import ALTERNATIVES
from ...model.scaled import ScaledCase
from ...model.scaling import scale
from ...physics.effects import KEYS
from ...physics.keys import BASIC_KEYS, Key, OnLine, Role


class NoDerivative(Exception):
    """The derivatives in some quantities cannot be given."""

    def __init__(self, names: Iterable[str], reason: str) -> None:
        super().__init__(reason)
        self.names = list(names)


@dataclass(frozen=True)
class Variable:
    """A parameter or a scalar key, and its value in the case's units.

    In formulas, `symbol` stands for a parameter itself, but for the change in a key
    or a derived parameter, whose formula may hold parameters that vary too.
    """

    name: str
    value: float
    is_key: bool
    is_derived: bool = False

    @property
    def symbol(self) -> sympy.Symbol:
        """No coordinate or coefficient has such a name."""
        kind = "key" if self.is_key else "parameter"
        return sympy.Symbol(f"{kind} {self.name}", real=True)

    @property
    def origin(self) -> float:
        """The value of `symbol` in the case itself."""
        return 0.0 if self.is_key or self.is_derived else self.value


def variables_named(case: Case, names: str | Iterable[str]) -> list[Variable]:
    """Those that the user asks for, as a list or as text with commas."""
    if isinstance(names, str):
        names = [name.strip() for name in names.split(",") if name.strip()]
    if not isinstance(names, Iterable):
        raise InputError(f"names must be a list of names, not {quote(names)}")
    variables: list[Variable] = []
    for name in names:
        if (variable := _variable(case, name)) in variables:
            raise InputError(f"{variable.name} is named twice")
        variables.append(variable)
    if not variables:
        raise InputError("name at least one parameter or key for the gradient")
    return variables


def _variable(case: Case, name: str) -> Variable:
    if not isinstance(name, str):
        raise InputError(f"a parameter or key is named by text, not by {quote(name)}")
    if (plain := plain_name(name)) in case.parameters:
        is_derived = plain in parameters_of(case).derived
        return Variable(
            plain, case.parameters[plain], is_key=False, is_derived=is_derived
        )
    keys = [key for part in PARTS for key in keys_of(getattr(case, part))]
    key = choose("parameter or key", name, keys, also=case.parameters)
    try:
        if key == "dimension":
            raise InputError("it is a whole number")
        if key in KEYS and "gradient" not in KEYS[key].commands:
            raise InputError("gradient does not support it; use a sweep instead")
        return Variable(key, case.get(key), is_key=True)
    except InputError as error:
        raise InputError(f"no derivative in {key}: {error}") from None


def default_variables(case: Case) -> list[Variable]:
    """The free parameters, then the keys that are one number and can act here."""
    derived = parameters_of(case).derived
    variables = [
        _variable(case, name) for name in case.parameters if name not in derived
    ]
    for key in _acting_keys(case):
        with suppress(InputError):  # it is absent, or is a field or a list
            if key not in case.parameters:
                variables.append(_variable(case, key))
    return variables


def _acting_keys(case: Case) -> list[str]:
    """Of a pair such as Pe and speed, only the one that is written."""
    scaled, particle = scale(case), case.particle
    swimming, turning = (
        next((key for key in pair if getattr(particle, key) is not None), None)
        for pair in ALTERNATIVES
    )
    can_swim = turning is not None or particle.tumble_rate != 0
    keys = [swimming or "Pe"] if swimming or can_swim else []
    keys += [turning] if turning else []
    keys += ["diffusivity"]
    of_effects = [key for key in KEYS.values() if key not in BASIC_KEYS]
    of_effects.sort(key=lambda key: (key.role, bool(key.needs)))
    keys += [key.name for key in of_effects if _acts(key, scaled)]
    if scaled.domain.open_directions and scaled.domain.has_solids:
        keys += ["mean_flow"]
    keys += [key for key in WALL_KEYS if getattr(case.cell, key, None) is not None]
    return [*keys, "period", "time_period"]


def _acts(key: Key, scaled: ScaledCase) -> bool:
    """Whether an effect's key, as one number, does more than to repeat another."""
    if key.absent:  # a factor
        return scaled.has(key.name)
    if key.role is Role.TRANSLATION:  # a potential's value is idle, and flows come last
        return False
    is_barred = scaled.dimension == 1 and key.on_line is OnLine.REFUSED
    is_barred |= key.name == "rotation" and scaled.domain.is_tube
    return scaled.orientation_matters and not is_barred and not scaled.is_idle(key.name)
