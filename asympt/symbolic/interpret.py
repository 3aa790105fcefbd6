"""Evaluate an expression in vector form in another algebra, such as power series."""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import sympy
from sympy import Expr

from ..errors import InputError
from ..physics.calculus import Operator
from ..physics.quantities import Quantity
from ..power_series import PowerSeries, as_series

_ARITHMETIC = {
    sympy.Add: operator.add,
    sympy.Mul: operator.mul,
    sympy.Pow: operator.pow,
}


def interpret(
    expression: Expr, meanings: Mapping[Any, Any], apply: Callable[..., Any]
) -> Any:
    """The value of an expression, where sums and products are those of the algebra.

    Parameters
    ----------
    expression
        In the quantities and the operators of `asympt.physics`.
    meanings
        The values of some subexpressions. Other symbols and numbers stand as they are.
    apply
        `apply(operator, *values)` gives an operator's value from its arguments'.
    """
    if expression in meanings:
        return meanings[expression]
    is_plain_power = expression.is_Pow and not expression.base.has(*meanings)
    if is_plain_power or not expression.args:
        return expression
    arguments = [interpret(argument, meanings, apply) for argument in expression.args]
    if isinstance(expression, Operator):
        return apply(expression.func, *arguments)
    if expression.func not in _ARITHMETIC:
        raise InputError(f"cannot evaluate the term {expression} of the equations")
    return reduce(_ARITHMETIC[expression.func], arguments)


def expansion(
    expression: Expr,
    series: Mapping[Any, Any],
    special: Mapping[Any, Callable[[PowerSeries], PowerSeries]] | None = None,
) -> PowerSeries:
    """The series of an expression, given the `series` of its symbols.

    An operator acts on each coefficient, unless `special` says how it acts on a series.
    """

    def apply(kind: type[Operator], argument: Any, *rest: Expr) -> PowerSeries:
        if special and kind in special:
            return special[kind](as_series(argument))
        return as_series(argument).map(lambda term: kind(term, *rest))

    return as_series(interpret(sympy.sympify(expression), series, apply))


def series_of(name: Quantity) -> PowerSeries:
    """The series whose coefficients are the symbols name[0], name[1], …"""
    return PowerSeries(name.__getitem__)
