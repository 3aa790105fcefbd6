"""Numerical values of a parsed formula."""

import operator
from collections.abc import Callable, Mapping
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy

UFUNCS = {
    sympy.sin: np.sin, sympy.cos: np.cos, sympy.tan: np.tan, sympy.exp: np.exp, sympy.log: np.log,
    sympy.sinh: np.sinh, sympy.cosh: np.cosh, sympy.tanh: np.tanh, sympy.asin: np.arcsin,
    sympy.acos: np.arccos, sympy.atan: np.arctan, sympy.Abs: np.abs, sympy.sign: np.sign,
}  # fmt: skip
_OPERATORS = {sympy.Add: operator.add, sympy.Mul: operator.mul, sympy.Pow: operator.pow}


def evaluate(expression: sympy.Expr, values: Mapping[sympy.Symbol, Any]) -> Any:
    """Evaluate with arrays, or with any type that has arithmetic and takes NumPy's ufuncs.

    A constant expression gives a scalar, whatever the shape of the values.
    """
    return _evaluator(expression)(values)


@lru_cache(maxsize=4096)
def _evaluator(expression: sympy.Expr) -> Callable[[Mapping[sympy.Symbol, Any]], Any]:
    if expression.is_Symbol:
        return operator.itemgetter(expression)
    if not expression.free_symbols:
        constant = np.float64(expression)
        return lambda _: constant
    arguments = [_evaluator(argument) for argument in expression.args]
    if expression.func in _OPERATORS:
        operation = _OPERATORS[expression.func]
        return lambda values: reduce(
            operation, (argument(values) for argument in arguments)
        )
    function = UFUNCS[expression.func]
    return lambda values: function(arguments[0](values))
