"""What `expand` is asked for: the variables, with the order and the origin of each."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import sympy

from spectral.recurrence import Powers

from .. import limits
from ..cases.case import Case
from ..errors import InputError
from ..formulas.values import is_list
from ..model.description import names_used, parameters_of
from ..model.particle import ALTERNATIVES
from ..model.scaling import series_name
from ..options import whole_number
from ..results.series_variable import FAST_TURNING

#: Beyond this, a square leaves double precision.
_LARGEST = 1e308


class SeriesVariable(NamedTuple):
    """The series runs through (name − about)^order."""

    name: str
    order: int
    about: float


def listed_names(given: Any, label: str) -> list[str]:
    """From text with commas, a SymPy symbol, or a list of either."""
    if isinstance(given, str | sympy.Expr):
        return [name.strip() for name in str(given).split(",") if name.strip()]
    if not isinstance(given, Iterable):
        raise InputError(f"{label} must be a name or a list of names, not {given!r}")
    return [name for one in given for name in listed_names(one, label)]


def check_distinct(case: Case, names: list[str]) -> None:
    """Refuse a quantity that is named twice in any form, or beside one it follows."""
    forms = {FAST_TURNING: "gamma"} | {other: one for one, other in ALTERNATIVES}
    seen: dict[str, str] = {}
    for name in names:
        if (earlier := seen.get(form := forms.get(name, name))) is not None:
            both = f"{earlier} and {name} are one quantity"
            raise InputError(f"{name} is named twice" if earlier == name else both)
        seen[form] = name
        if sources := parameters_of(case).sources_of(name).intersection(names):
            raise InputError(
                f"{name} follows {min(sources)}, so a series cannot treat them as "
                f"independent; leave one out, or set {name} to a number"
            )


@dataclass(frozen=True)
class SeriesRequest:
    """The variables of one series."""

    variables: tuple[SeriesVariable, ...]

    @classmethod
    def checked(
        cls, case: Case, name: Any, order: Any, about: Any, is_exact: bool
    ) -> "SeriesRequest":
        """From a user's arguments."""
        given = listed_names(name, "name") or [""]
        most = limits.MAX_EXACT_VARIABLES if is_exact else 2
        if len(given) > most:
            raise InputError(
                f"a series takes at most {most} variables, not {len(given)}"
            )
        orders = list(order) if is_list(order) else [order]
        abouts = list(about) if is_list(about) else [about]
        if not is_list(about) and isinstance(about, Real) and about == 0:
            abouts *= len(given)
        for label, values in (("order", orders), ("about", abouts)):
            if len(values) != len(given):
                raise InputError(
                    f"{label} needs one number for each of {', '.join(given)}, "
                    f"but has {len(values)}"
                )
        orders = [whole_number("order", one, 0, limits.MAX_ORDER) for one in orders]
        if len(given) > 1 and sum(orders) > limits.MAX_TOTAL_ORDER:
            raise InputError(
                f"the orders may add up to {limits.MAX_TOTAL_ORDER} at most, "
                f"not {sum(orders)}"
            )
        abouts = list(map(_checked_about, abouts))
        names = [_proper_name(case, one) for one in given]
        check_distinct(case, names)
        if FAST_TURNING in names and abouts[names.index(FAST_TURNING)]:
            raise InputError(
                f"the series in {FAST_TURNING} is about 0; expand in gamma"
            )
        used = names_used(case)
        for one in names:
            if one in case.parameters and one not in used:
                raise InputError(
                    f"cannot expand in {one}: nothing in the case depends on it"
                )
        return cls(tuple(map(SeriesVariable, names, orders, abouts)))

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the variables."""
        return tuple(variable.name for variable in self.variables)

    @property
    def orders(self) -> Powers:
        """The highest power of each."""
        return tuple(variable.order for variable in self.variables)

    @property
    def abouts(self) -> tuple[float, ...]:
        """The origin of each."""
        return tuple(variable.about for variable in self.variables)

    @property
    def fast_turning(self) -> int | None:
        """Which variable, if any, is 1/gamma."""
        return self.names.index(FAST_TURNING) if FAST_TURNING in self.names else None

    @property
    def is_plain(self) -> bool:
        """Whether it has one variable, which is a parameter or a key."""
        return len(self.variables) == 1 and self.fast_turning is None

    def notes(self, case: Case) -> list[str]:
        """Those on the case, with any origin that is not zero."""
        return case.set(**{v.name: v.about for v in self.variables if v.about}).notes()


def _checked_about(about: Any) -> float:
    if isinstance(about, sympy.Expr) and about.is_real and about.is_number:
        about = float(about)
    if (
        isinstance(about, bool)
        or not isinstance(about, Real)
        or not abs(float(about)) < _LARGEST
    ):
        raise InputError(f"about must be a finite number, not {about!r}")
    return float(about) + 0.0  # without a negative zero


def _proper_name(case: Case, given: str) -> str:
    above, slash, below = (part.strip() for part in given.partition("/"))
    if not slash:
        return series_name(case, given)
    if above != "1" or series_name(case, below) != "gamma":
        raise InputError(
            f"cannot expand in {given}: the only inverse is {FAST_TURNING}"
        )
    return FAST_TURNING
