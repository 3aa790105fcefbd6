"""Formulas without rounding: sqrt(2)/3 and pi^2 stay as they are written."""

import ast
import math
from collections.abc import Mapping

import sympy
from sympy import Expr

from ..errors import InputError
from ..limits import MAX_EXPONENT
from ..messages import located
from .expressions import Formula
from .functions import FUNCTIONS
from .syntax import Syntax, read

_CONSTANTS = {"pi": sympy.pi, "e": sympy.E}
_OPERATIONS = {
    ast.Add: lambda a, b: a + b,
    ast.Sub: lambda a, b: a - b,
    ast.Mult: lambda a, b: a * b,
    ast.Div: lambda a, b: a / b,
}
#: A float with no more digits than this was typed, and any other was computed.
_TYPED_DIGITS = 13
#: For a computed float, the largest denominators of a multiple of π and of a fraction.
_DENOMINATORS = {sympy.pi: 10**3, sympy.S.One: 10**6}


def exact_number(number: float) -> Expr:
    """The decimal that was typed, or the fraction or multiple of π that was rounded."""
    if number == math.e:
        return sympy.E
    if float(f"{number:.{_TYPED_DIGITS}g}") != number:
        for unit, denominator in _DENOMINATORS.items():
            multiple = sympy.Rational(number / float(unit)).limit_denominator(
                denominator
            )
            if math.isclose(multiple * unit, number, rel_tol=1e-15):
                return multiple * unit
    return sympy.Rational(repr(float(number)))


def without_floats(formula: Expr | float) -> Expr:
    """With `exact_number` for each float."""
    expression = sympy.sympify(formula)
    floats = expression.atoms(sympy.Float)
    return expression.xreplace({one: exact_number(float(one)) for one in floats})


def exact_value(formula: Formula, names: Mapping[str, Expr], label: str) -> Expr:
    """A formula with `names` put in. It must have been read in floats before."""
    if not isinstance(formula, str):
        return exact_number(float(formula))
    known = {**_CONSTANTS, **names}
    with located(label):
        syntax = read(formula, known)
        try:
            return _built(syntax.tree, syntax, known)
        except RecursionError:
            raise InputError("the formula is too long to be kept exact") from None


def _built(node: ast.expr, syntax: Syntax, names: Mapping[str, Expr]) -> Expr:
    def inner(part: ast.expr) -> Expr:
        return _built(part, syntax, names)

    match node:
        case ast.Name():
            token = syntax.token(node)
            return (
                names[token.text] if token.kind == "name" else exact_number(token.value)
            )
        case ast.UnaryOp():
            return inner(node.operand) * (-1 if isinstance(node.op, ast.USub) else 1)
        case ast.BinOp(op=ast.Pow()):
            return _power(inner(node.left), inner(node.right))
        case ast.BinOp():
            return _OPERATIONS[type(node.op)](inner(node.left), inner(node.right))
        case ast.Call(func=ast.Name() as head):
            name, arguments = syntax.token(head).text, list(map(inner, node.args))
            if name == "log10":
                return sympy.log(*arguments, 10)
            function = _power if name == "pow" else FUNCTIONS[name].symbolic
            return without_floats(function(*arguments))
    raise InputError(
        "an exact series takes no comparison; write the formula without one"
    )


def _power(base: Expr, exponent: Expr) -> Expr:
    if exponent.is_Number and abs(exponent) > MAX_EXPONENT:
        raise InputError(
            f"an exact power may have an exponent of at most {MAX_EXPONENT}"
        )
    return base**exponent
