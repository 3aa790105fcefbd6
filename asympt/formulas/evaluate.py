"""Numerical values of a parsed formula."""

import operator
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from ..power_series import PowerSeries, as_series
from .distance import WallDistance
from .functions import PRIMITIVES, Function

_OPERATORS = {sympy.Add: operator.add, sympy.Mul: operator.mul, sympy.Pow: operator.pow}
#: Computes a value from those of the symbols, and of the parts that are known so far.
_Step = Callable[[dict[sympy.Expr, Any]], Any]


def evaluate(expression: sympy.Expr, values: Mapping[sympy.Symbol, Any]) -> Any:
    """Evaluate with numbers, arrays or power series.

    A constant expression gives a scalar, whatever the shape of the values.
    """
    return _evaluator(expression)(dict(values))


def parts_of(expression: sympy.Basic) -> Counter[sympy.Expr]:
    """Each distinct part of a formula, innermost first, with how often it is used."""
    uses: Counter[sympy.Expr] = Counter()

    def visit(part: sympy.Expr) -> None:
        if part not in uses:
            for argument in part.args:
                visit(argument)
        uses[part] += 1

    visit(expression)
    return uses


@lru_cache(maxsize=1024)
def _evaluator(expression: sympy.Expr) -> _Step:
    steps: dict[sympy.Expr, _Step] = {}
    constants: set[sympy.Expr] = set()
    for part, uses in parts_of(expression).items():
        arguments = [steps[argument] for argument in part.args]
        if part.is_Symbol:
            step: _Step = operator.itemgetter(part)
        elif isinstance(part, WallDistance):
            step = _measured(part, arguments)
        elif constants.issuperset(part.args):
            constants.add(part)
            step = _constant(np.float64(part))
        elif part.func in _OPERATORS:
            step = _combined(_OPERATORS[part.func], arguments)
        else:
            step = _called(PRIMITIVES[part.func], arguments)
        steps[part] = _remembered(part, step) if uses > 1 and part.args else step
    return steps[expression]


def _constant(value: float) -> _Step:
    return lambda _: value


def _combined(operation: Callable[[Any, Any], Any], steps: Sequence[_Step]) -> _Step:
    """Combine by halves, so that a long sum of lazy series does not recurse deeply."""
    if len(steps) == 1:
        return steps[0]
    middle = (len(steps) + 1) // 2
    left = _combined(operation, steps[:middle])
    right = _combined(operation, steps[middle:])
    return lambda known: operation(left(known), right(known))


def _called(function: Function, steps: Sequence[_Step]) -> _Step:
    numeric, series = function.numeric, function.series
    assert numeric is not None
    assert series is not None

    def call(known: dict[sympy.Expr, Any]) -> Any:
        arguments = [step(known) for step in steps]
        if any(isinstance(argument, PowerSeries) for argument in arguments):
            return series(*map(as_series, arguments))
        return numeric(*arguments)

    return call


def _measured(part: WallDistance, steps: Sequence[_Step]) -> _Step:
    return lambda known: part.at(*(step(known) for step in steps))


def _remembered(part: sympy.Expr, step: _Step) -> _Step:
    def once(known: dict[sympy.Expr, Any]) -> Any:
        if part not in known:
            known[part] = step(known)
        return known[part]

    return once
