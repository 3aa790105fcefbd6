"""Numbers to any precision, without touching mpmath's global precision.

That belongs to the user, and all threads share it. So each computation has a context of
its own, and SymPy's expressions are evaluated in that.
"""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import mpmath
import sympy
from mpmath import MPContext
from sympy import Expr
from sympy.printing.pycode import MpmathPrinter

from ...errors import InputError
from ...formulas.exact import exact_number
from ...options import whole_number

MAX_DIGITS = 1000
#: A real or complex number of one context.
Number: TypeAlias = Any
# Extra digits for what cancels, tried in turn.
_GUARD_DIGITS = (60, 90, 200)
#: How often a value is computed at most, and the working digits for each of the
#: shift's: enough for a 0/0 of the seventh order.
_MOST_ATTEMPTS, _DIGITS_PER_SHIFT = 4, 8
# For some functions, SymPy's `evalf` sets the global precision and then restores it.
_EVALF_LOCK = threading.Lock()


def private_context(digits: int) -> MPContext:
    """A context of mpmath for one computation."""
    context = MPContext()
    context.dps = digits
    return context


def as_mpf(number: Number) -> mpmath.mpf:
    """A real number of a private context as an ordinary one, with all its digits."""
    return mpmath.make_mpf(number._mpf_)


def checked_digits(digits: int) -> int:
    """Refuse a number of digits that makes no sense."""
    return whole_number("digits", digits, 1, MAX_DIGITS)


def function_of(
    context: MPContext, symbols: Sequence[sympy.Symbol], expression: Expr
) -> Callable[..., Number]:
    """The expression as a function of the symbols, at the context's precision."""
    names = {name: getattr(context, name) for name in dir(context) if name[0] != "_"}
    # Sorting the terms would evaluate their numbers, in the global context.
    printer = MpmathPrinter({"fully_qualified_modules": False, "order": "none"})
    return sympy.lambdify(
        symbols, expression, [names], printer, cse=True, docstring_limit=0
    )


def number_in(context: MPContext, value: object, label: str) -> Number:
    """A user's number, string or SymPy constant. An error names it by `label`."""
    try:
        if isinstance(value, Expr):
            with _EVALF_LOCK:
                number = context.convert(value.evalf(context.dps))
        elif isinstance(value, mpmath.mp.constant):  # such as mpmath.pi
            number = context.convert(value(prec=context.prec))
        else:
            number = context.convert(value)
    except (TypeError, ValueError, AttributeError):
        raise InputError(f"{label}: {value!r} is not a number") from None
    if not context.isfinite(number):
        raise InputError(f"{label} must be finite, not {value!r}")
    return number


def converged(compute: Callable[[MPContext], Number], digits: int) -> mpmath.mpf:
    """Raise the working precision until the digits stand still, since terms cancel."""
    before = mpmath.inf
    for guard in _GUARD_DIGITS:
        context = private_context(digits + guard)
        value = context.convert(compute(context))
        change = abs(value - context.convert(before))
        if value and change <= context.mpf(10) ** -digits * abs(value):
            return as_mpf(value)
        before = value
    return mpmath.mpf(0)  # nothing but rounding is left


def value_of(
    formula: Expr, values: Mapping[sympy.Symbol, object], digits: int
) -> mpmath.mpf:
    """A real formula's value, or its limit where it is 0/0.

    The symbols are moved by far less than the digits asked for. That shift shrinks as
    the working precision grows, until two values agree.
    """
    symbols = sorted(formula.free_symbols, key=str)
    before = mpmath.inf
    for attempt in range(_MOST_ATTEMPTS):
        shift_digits = (digits + _GUARD_DIGITS[0]) * 2**attempt
        context = private_context(_DIGITS_PER_SHIFT * shift_digits)
        shift = context.mpf(10) ** -shift_digits
        numbers = [_real(context, values[one], one.name) for one in symbols]
        moved = [
            number + (abs(number) or 1) * shift / context.sqrt(index + 2)
            for index, number in enumerate(numbers)
        ]
        value = context.convert(function_of(context, symbols, formula)(*moved)).real
        if abs(value - before) <= context.mpf(10) ** -digits * abs(value):
            return as_mpf(private_context(digits + 5).mpf(value))
        if attempt > 1 and abs(value) <= context.sqrt(context.sqrt(shift)) * abs(
            before
        ):
            return mpmath.mpf(0)  # it shrinks with the shift
        before = value
    place = ", ".join(f"{one} = {values[one]}" for one in symbols)
    raise InputError(f"a coefficient has no finite value at {place}")


def _real(context: MPContext, value: object, label: str) -> Number:
    """A float counts as the decimal that was typed."""
    number = number_in(
        context,
        exact_number(value)
        if isinstance(value, float) and math.isfinite(value)
        else value,
        label,
    )
    if number.imag:
        raise InputError(f"{label} must be real, not {value!r}")
    return number.real
