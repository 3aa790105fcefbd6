"""Numerical values of a parsed formula."""

import operator
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
import sympy

_UFUNCS = {
    sympy.sin: np.sin, sympy.cos: np.cos, sympy.tan: np.tan, sympy.exp: np.exp, sympy.log: np.log,
    sympy.sinh: np.sinh, sympy.cosh: np.cosh, sympy.tanh: np.tanh, sympy.asin: np.arcsin,
    sympy.acos: np.arccos, sympy.atan: np.arctan, sympy.Abs: np.abs, sympy.sign: np.sign,
}  # fmt: skip


def evaluate(expression: sympy.Expr, values: Mapping[sympy.Symbol, Any]) -> Any:
    """Evaluate with arrays, or with any type that has arithmetic and takes NumPy's ufuncs.

    A constant expression gives a scalar, whatever the shape of the values.
    """
    if expression.is_Symbol:
        return values[expression]
    if not expression.free_symbols:
        return np.float64(expression)
    arguments = [evaluate(argument, values) for argument in expression.args]
    if expression.is_Add:
        return reduce(operator.add, arguments)
    if expression.is_Mul:
        return reduce(operator.mul, arguments)
    if expression.is_Pow:
        return arguments[0] ** arguments[1]
    return _UFUNCS[expression.func](*arguments)
