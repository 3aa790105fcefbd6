"""Evaluate an expression in the coordinate-free notation in another algebra, such as power series."""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import sympy
from sympy import Expr

from ..physics.calculus import Operator
from ..physics.quantities import Quantity
from ..power_series import PowerSeries, as_series


def interpret(
    expression: Expr, meanings: Mapping[Any, Any], apply: Callable[..., Any]
) -> Any:
    """Evaluate in another algebra: `meanings` replaces subexpressions, and `apply(kind, *args)` operates."""
    if expression in meanings:
        return meanings[expression]
    if not expression.args or expression.is_Pow and not expression.base.has(*meanings):
        return expression
    arguments = [interpret(argument, meanings, apply) for argument in expression.args]
    if isinstance(expression, Operator):
        return apply(expression.func, *arguments)
    return reduce(
        operator.add
        if expression.is_Add
        else operator.mul
        if expression.is_Mul
        else pow,
        arguments,
    )


def expansion(
    expression: Expr,
    series: Mapping[Any, Any],
    special: Mapping[Any, Callable[..., Any]] | None = None,
) -> PowerSeries:
    """The series of an expression, given those of its symbols. `special` operators act on whole series."""

    def apply(kind: Any, argument: Any, *rest: Expr) -> Any:
        if special and kind in special:
            return special[kind](as_series(argument))
        return as_series(argument).map(lambda term: kind(term, *rest))

    return as_series(interpret(sympy.sympify(expression), series, apply))


def series_of(name: Quantity) -> PowerSeries:
    """The series whose coefficients are the symbols name[0], name[1], …"""
    return PowerSeries(name.__getitem__)
