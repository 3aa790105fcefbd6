"""What users pass, checked and made immutable: formulas, lists and parameters."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import sympy

from ..errors import InputError
from ..limits import MAX_POINTS
from ..messages import choose, located, quote
from ..physics.effects import KEYS
from ..physics.keys import Form, Range
from .expressions import Formula, value_of
from .from_sympy import formula_text
from .syntax import check_syntax

#: How people and SymPy write it.
_INFINITE = ("inf", "infinity", "oo")


@dataclasses.dataclass(frozen=True)
class Density:
    """A law of angles that is given by its density, a formula in `angle`."""

    density: Formula


def range_of(key: str) -> Range:
    """The values that a key may take. Any other label may take all."""
    if key == "period":
        return Range.POSITIVE
    return KEYS[key].range if key in KEYS else Range.ANY


def check_range(value: float, key: str) -> float:
    """The value, if the key may take it."""
    if value == math.inf and key in KEYS and KEYS[key].may_be_infinite:
        return value
    allowed = range_of(key) if math.isfinite(value) else Range.ANY
    is_within = {
        Range.ANY: math.isfinite(value),
        Range.NOT_NEGATIVE: value >= 0,
        # A diffusivity of zero is refused with the whole case, which suggests another.
        Range.POSITIVE: value > 0 or (key == "diffusivity" and value == 0),
        Range.UP_TO_ONE: abs(value) <= 1,
        Range.HALF_TURN: 0 <= value <= math.pi,
    }
    if not is_within[allowed]:
        link = "but is" if allowed is Range.NOT_NEGATIVE else "not"
        raise InputError(f"{key} {allowed.value}, {link} {value:g}")
    return value


def as_formula(value: Any, key: str) -> Formula:
    """A finite float, or text with the syntax of a formula, as SymPy's becomes."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, sympy.Expr) and not isinstance(value, Real | sympy.MatrixExpr):
        with located(key):
            value = formula_text(value)
    if isinstance(value, str):
        with located(key):
            check_syntax(value)
        return str(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(
            f"{key} must be a number or a formula in quotes, not {quote(value)}"
        )
    try:
        return check_range(float(value) + 0.0, key)  # adding zero turns -0.0 into 0.0
    except OverflowError:
        raise InputError(f"{key} overflows double precision") from None


def as_integer(value: Any, key: str, low: int, high: int) -> int:
    """A whole number from `low` to `high`."""
    number = value_of(as_formula(value, key), {}, key)
    if number not in range(low, high + 1):
        allowed = (
            f"{low} or {high}"
            if high == low + 1
            else f"a whole number from {low} to {high}"
        )
        raise InputError(f"{key} must be {allowed}, not {number:g}")
    return int(number)


def is_list(value: Any) -> bool:
    """Whether the value is a sequence or an array, and not text."""
    if isinstance(value, sympy.Tuple):
        return True
    if isinstance(value, Sequence):
        return not isinstance(value, str | bytes)
    return hasattr(value, "__array__") and np.ndim(value) > 0


def as_formulas(
    value: Any, key: str, lengths: Sequence[int], form: str
) -> tuple[Formula, ...]:
    """A list of formulas with one of these lengths. `form` describes it in errors."""
    if not is_list(value) or len(value) not in lengths:
        raise InputError(f"{key} must be {form}, not {quote(value)}")
    return tuple(as_formula(entry, key) for entry in value)


def as_one_or_two(value: Any, key: str, pair: str) -> Formula | tuple[Formula, ...]:
    """One formula, or two. `pair` describes the two in errors."""
    if is_list(value):
        return as_formulas(value, key, [2], f"a number, or a pair {pair}")
    if isinstance(value, str) and value.lstrip().startswith("["):
        raise InputError(
            f"{key}: the pair {pair} is a list, not text; to change it with --set, "
            "put parameters in it"
        )
    return as_formula(value, key)


def as_points(value: Any, key: str, least: int) -> tuple[tuple[Formula, ...], ...]:
    """A list of at least `least` points [x, y]."""
    if not is_list(value) or len(value) < least:
        raise InputError(
            f"{key} must be a list of at least {least} points [x, y], "
            f"not {quote(value)}"
        )
    if len(value) > MAX_POINTS:
        raise InputError(
            f"{key} has {len(value):,} points, more than the limit of {MAX_POINTS:,}"
        )
    rows = enumerate(
        np.asarray(value) if hasattr(value, "__array__") else value, start=1
    )
    return tuple(
        as_formulas(row, f"{key}, point {number}", [2], "a pair [x, y]")
        for number, row in rows
    )


def convert(instance: Any, converter: Callable[[Any, str], Any], *keys: str) -> None:
    """Replace fields of a frozen dataclass under construction by checked forms."""
    for key in keys:
        object.__setattr__(instance, key, converter(getattr(instance, key), key))


def convert_keys(part: Any, *kept: str) -> None:
    """`convert` the keys of a part of a case, as their records say."""
    for field in dataclasses.fields(part):
        is_absent = field.default is None and getattr(part, field.name) is None
        if field.name not in kept and not is_absent:
            convert(part, _as_key, field.name)


def _as_key(value: Any, name: str) -> Any:
    key = KEYS[name]
    if key.form is Form.VECTOR:
        form = "a list of up to three components, such as [1, 0]"
        return as_formulas(value, name, range(4), form)
    if key.form is Form.PAIR:
        return as_one_or_two(value, name, f"[{', '.join(key.parts)}]")
    if key.form is Form.WORD:
        return choose(name, str(value), key.parts)
    if key.form is Form.MATRIX:
        if not is_list(value) or not all(map(is_list, value)):
            form = "a list of rows, such as [[0, 1], [2, 0]]"
            raise InputError(f"{name} must be {form}, not {quote(value)}")
        return tuple(tuple(as_formula(one, name) for one in row) for row in value)
    if key.may_be_infinite and isinstance(value, str | sympy.Expr):
        value = math.inf if str(value).strip().lower() in _INFINITE else value
    if key.form is Form.ANGLE and isinstance(value, Mapping | Density):
        table = vars(value) if isinstance(value, Density) else value
        with located(name):
            if [choose("key", str(one), ["density"]) for one in table] != ["density"]:
                raise InputError('give an angle, or { density = "a formula in angle" }')
            return Density(as_formula(next(iter(table.values())), "density"))
    return as_formula(value, name)
