"""Formulas: text to SymPy expressions through a whitelisted syntax tree, never `eval`."""

import ast
import operator
from collections.abc import Mapping

import sympy

from ..errors import InputError

Formula = float | str

X, Y, Z, T = sympy.symbols("x y z t", real=True)
COORDINATES = {"x": X, "y": Y, "z": Z, "t": T}
#: Stands for the quantity in which a series is expanded.
SMALL = sympy.Symbol("_small", real=True)

FUNCTIONS = {
    "sin": sympy.sin, "cos": sympy.cos, "tan": sympy.tan, "exp": sympy.exp, "log": sympy.log,
    "sqrt": sympy.sqrt, "sinh": sympy.sinh, "cosh": sympy.cosh, "tanh": sympy.tanh,
    "asin": sympy.asin, "acos": sympy.acos, "atan": sympy.atan, "abs": sympy.Abs,
}  # fmt: skip
_OPERATORS = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul,
    ast.Div: operator.truediv, ast.Pow: operator.pow,
}  # fmt: skip


def parse(formula: Formula, names: Mapping[str, sympy.Expr], label: str) -> sympy.Expr:
    """Return the formula with `names` put in. `label` says in errors where the formula stands."""

    def build(node: ast.AST) -> sympy.Expr:
        match node:
            case ast.Constant(value=int() | float() as value):
                return sympy.Integer(value) if isinstance(value, int) else sympy.Float(value)
            case ast.Name(id="pi"):
                return sympy.pi
            case ast.Name(id=name) if name in names:
                return names[name]
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return -build(operand)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](build(left), build(right))
            case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in FUNCTIONS:
                return FUNCTIONS[name](build(argument))
        raise InputError(f"{label}: cannot read {ast.unparse(node)!r}")

    return build(ast.parse(str(formula), mode="eval").body)
