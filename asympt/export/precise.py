"""Numbers to any precision, without touching mpmath's global precision.

That belongs to the user, and all threads share it. So each computation has a context of
its own, and SymPy's expressions are evaluated in that.
"""

import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import mpmath
import sympy
from mpmath import MPContext
from sympy import Expr
from sympy.printing.pycode import MpmathPrinter

from ..errors import InputError
from ..options import whole_number

MAX_DIGITS = 1000
#: A real or complex number of one context.
Number: TypeAlias = Any
# Extra digits for what cancels, tried in turn.
_GUARD_DIGITS = (60, 90, 200)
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


def exact(value: Expr | float) -> Expr:
    """With each float read as the simple multiple of π or fraction that it rounds."""

    def recognised(number: sympy.Float) -> Expr:
        for unit, denominator in ((sympy.pi, 1000), (sympy.S.One, 10**7)):
            multiple = sympy.Rational(float(number / unit))
            guess = multiple.limit_denominator(denominator) * unit
            if abs(float(guess) - float(number)) <= 1e-15 * abs(float(number)):
                return guess
        return sympy.Rational(number)

    expression = sympy.sympify(value)
    floats = expression.atoms(sympy.Float)
    return expression.xreplace({number: recognised(number) for number in floats})
