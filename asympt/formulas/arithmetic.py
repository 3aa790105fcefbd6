"""Arithmetic on the values of a formula: floats where constant, and else SymPy's."""

import math
from typing import TypeAlias

import sympy

from ..errors import InputError
from ..limits import MAX_EXPONENT
from .distance import WallDistance
from .evaluate import parts_of
from .functions import FUNCTIONS, PRIMITIVES

Value: TypeAlias = float | sympy.Expr

_NOT_REAL = {sympy.I, sympy.zoo}
#: A product of more factors than the first is split into groups of the second.
_LONG_PRODUCT, _GROUP = 16, 6


def symbolic(value: Value) -> sympy.Expr:
    """The value in SymPy. 0 and ±1 are exact, and vanish from sums and products."""
    if not isinstance(value, float):
        return value
    return sympy.Integer(int(value)) if value in (0, 1, -1) else sympy.Float(value)


def sum_of(values: list[Value]) -> Value:
    constant = sum((value for value in values if isinstance(value, float)), 0.0)
    varying = [value for value in values if not isinstance(value, float)]
    return sympy.Add(symbolic(constant), *varying) if varying else constant


def product_of(factors: list[tuple[Value, bool]]) -> Value:
    constant, varying = 1.0, []
    for value, divides in factors:
        if isinstance(value, float):
            constant = constant / value if divides else constant * value
        else:
            varying.append(1 / value if divides else value)
    return _grouped(sympy.Mul(symbolic(constant), *varying)) if varying else constant


def _grouped(product: sympy.Expr) -> sympy.Expr:
    """A long product as a tree of short ones, whose derivative has no n² factors."""
    while product.is_Mul and len(product.args) > _LONG_PRODUCT:
        starts = range(0, len(product.args), _GROUP)
        groups = (sympy.Mul(*product.args[start : start + _GROUP]) for start in starts)
        # SymPy would flatten a product of products, but leaves (0 + group) alone.
        product = sympy.Mul(*(sympy.Add(0, one, evaluate=False) for one in groups))
    return product


def power(base: Value, exponent: Value) -> Value:
    if not isinstance(exponent, float):
        return symbolic(base) ** exponent if base != math.e else sympy.exp(exponent)
    if isinstance(base, float):
        return math.pow(base, exponent)
    _check_exponent(exponent)
    is_exact = (2 * exponent).is_integer()
    return base ** (sympy.Rational(exponent) if is_exact else sympy.Float(exponent))


def call(name: str, *arguments: Value) -> Value:
    function = FUNCTIONS[name]
    if function.symbolic is sympy.Pow:
        return power(*arguments)
    if all(isinstance(argument, float) for argument in arguments):
        return float(function.scalar(*arguments))
    return (function.safe_form or function.symbolic)(*map(symbolic, arguments))


def _check_exponent(exponent: float) -> None:
    if abs(exponent) > MAX_EXPONENT:
        raise InputError(
            f"the exponent {exponent:g} is beyond the limit of {MAX_EXPONENT}"
        )


def checked(value: Value) -> Value:
    """The value, as a float if it is constant. Raises unless it is real and finite."""
    if isinstance(value, float):
        if not math.isfinite(value):
            raise OverflowError
        return value
    parts = parts_of(value)
    for part in parts:
        if part.is_Number:
            checked(float(part))
        elif part.is_Pow and part.exp.is_Number:
            _check_exponent(float(part.exp))
        elif part in _NOT_REAL or (part.is_Function and not _is_known(part)):
            raise ValueError
    return value if any(part.is_Symbol for part in parts) else float(value)


def _is_known(call: sympy.Expr) -> bool:
    return call.func in PRIMITIVES or isinstance(call, WallDistance)
