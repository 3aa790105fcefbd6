"""Formulas: text to SymPy expressions through a whitelisted syntax tree, never `eval`.

Constant parts are computed in double precision, so that no formula can ask for a huge
exact number.
"""

import ast
import math
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import TypeAlias

import sympy

from ...errors import InputError
from ...limits import MAX_EXPONENT, MAX_FORMULA_DEPTH, MAX_FORMULA_TERMS
from ..messages import located, quote, unknown
from .evaluate import parts_of
from .functions import FUNCTIONS, PRIMITIVES
from .syntax import Syntax, needs_brackets, read, unknown_function

Formula = float | str
Value: TypeAlias = float | sympy.Expr

X, Y, Z, T = sympy.symbols("x y z t", real=True)
COORDINATES = {"x": X, "y": Y, "z": Z, "t": T}
#: Stands for the quantity in which a series is expanded.
SMALL = sympy.Symbol("_small", real=True)

_CONSTANTS = {"pi": math.pi, "e": math.e}
_NOT_REAL = {sympy.I, sympy.zoo}
#: A product of more factors than the first is split into groups of the second.
_LONG_PRODUCT, _GROUP = 16, 6


def names_in(formula: Formula, parameters: Collection[str] = ()) -> tuple[str, ...]:
    """The parameters, coordinates and constants that a formula names."""
    return read(formula, parameters).names if isinstance(formula, str) else ()


def parse(formula: Formula, names: Mapping[str, Value], label: str) -> sympy.Expr:
    """The formula with `names` put in. `label` says in errors where it stands."""
    return symbolic(value_of(formula, names, label))


def value_of(formula: Formula, names: Mapping[str, Value], label: str) -> Value:
    """Like `parse`, but a constant is a plain float."""
    if not isinstance(formula, str):
        return float(formula)
    known = {**_CONSTANTS, **names}
    with located(label):
        syntax = read(formula, known)
        for name in syntax.names:
            if name not in known:
                raise _unknown_name(name, syntax, known)
        return _built(formula, tuple((name, known[name]) for name in syntax.names))


def symbolic(value: Value) -> sympy.Expr:
    """The value in SymPy. 0 and ±1 are exact, and vanish from sums and products."""
    if not isinstance(value, float):
        return value
    return sympy.Integer(int(value)) if value in (0, 1, -1) else sympy.Float(value)


def _unknown_name(name: str, syntax: Syntax, known: Collection[str]) -> InputError:
    if name in COORDINATES:
        return InputError(f"cannot depend on {name}")
    if name in syntax.called:
        return unknown_function(name, known)
    if name.lower() in FUNCTIONS:
        return needs_brackets(name)
    return unknown("name", name, known, "define it under [parameters]")


@lru_cache(maxsize=1024)
def _built(text: str, values: tuple[tuple[str, Value], ...]) -> Value:
    names = dict(values)
    syntax = read(text, names)
    try:
        return _Builder(syntax, names).build(syntax.tree, depth=0, copies=1)
    except ZeroDivisionError:
        problem = "divides by zero"
    except OverflowError:
        problem = "overflows double precision"
    except InputError:
        raise
    except ValueError:
        problem = "has no finite real value"
    raise InputError(f"{quote(text)} {problem}")


class _Builder:
    """Turns one syntax tree into a value, within the limits on its size."""

    def __init__(self, syntax: Syntax, names: Mapping[str, Value]) -> None:
        self._syntax, self._names = syntax, names
        self._terms = 0
        #: For ("min" or "max", its value): all the values that it chooses from.
        self._choices: dict[tuple[str, Value], set[Value]] = {}

    def build(self, node: ast.expr, depth: int, copies: int) -> Value:
        """The value of a node, which will stand `copies` times in the whole."""
        if depth > MAX_FORMULA_DEPTH:
            raise InputError(
                f"the formula is nested deeper than the limit of {MAX_FORMULA_DEPTH}"
            )
        return _checked(self._unchecked(node, depth, copies))

    def _unchecked(self, node: ast.expr, depth: int, copies: int) -> Value:
        def inner(part: ast.expr, times: int = 1) -> Value:
            return self.build(part, depth + 1, copies * times)

        match node:
            case ast.Name():
                return self._leaf(node, copies)
            case ast.UnaryOp(op=ast.UAdd()):
                return inner(node.operand)
            case ast.UnaryOp(op=ast.USub()):
                return -inner(node.operand)
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                terms = _chain(node, ast.Add, ast.Sub)
                return _sum([-inner(t) if minus else inner(t) for t, minus in terms])
            case ast.BinOp(op=ast.Mult() | ast.Div()):
                factors = _chain(node, ast.Mult, ast.Div)
                return _product([(inner(f), divides) for f, divides in factors])
            case ast.BinOp(op=ast.Pow()):
                return _power(inner(node.left), inner(node.right))
            case ast.Call(func=ast.Name() as head):
                name = self._syntax.token(head).text
                if name in ("min", "max"):  # written with each argument twice
                    return self._extreme(name, *(inner(a, 2) for a in node.args))
                return _call(name, *map(inner, node.args))
        raise InputError("cannot read the formula")

    def _leaf(self, node: ast.Name, copies: int) -> Value:
        self._terms += copies
        if self._terms > MAX_FORMULA_TERMS:
            raise InputError(
                f"the formula has more terms than the limit of {MAX_FORMULA_TERMS:,}"
            )
        token = self._syntax.token(node)
        return self._names[token.text] if token.kind == "name" else token.value

    def _extreme(self, name: str, *pair: Value) -> Value:
        """min or max, with max(max(a, b), b) kept as max(a, b)."""
        choices = [self._choices.get((name, value), {value}) for value in pair]
        together = choices[0] | choices[1]
        if together in choices:
            return pair[choices.index(together)]
        value = _checked(_call(name, *pair))
        if not isinstance(value, float):
            self._choices[name, value] = together
        return value


def _chain(node: ast.expr, direct: type, inverse: type) -> list[tuple[ast.expr, bool]]:
    """The operands of a - b + c or a / b * c, each with whether - or / precedes it."""
    operands = []
    while isinstance(node, ast.BinOp) and type(node.op) in (direct, inverse):
        operands.append((node.right, type(node.op) is inverse))
        node = node.left
    return [(node, False), *reversed(operands)]


def _sum(values: list[Value]) -> Value:
    constant = sum((value for value in values if isinstance(value, float)), 0.0)
    varying = [value for value in values if not isinstance(value, float)]
    return sympy.Add(symbolic(constant), *varying) if varying else constant


def _product(factors: list[tuple[Value, bool]]) -> Value:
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


def _power(base: Value, exponent: Value) -> Value:
    if not isinstance(exponent, float):
        return symbolic(base) ** exponent if base != math.e else sympy.exp(exponent)
    if isinstance(base, float):
        return math.pow(base, exponent)
    _check_exponent(exponent)
    is_exact = (2 * exponent).is_integer()
    return base ** (sympy.Rational(exponent) if is_exact else sympy.Float(exponent))


def _call(name: str, *arguments: Value) -> Value:
    function = FUNCTIONS[name]
    if function.symbolic is sympy.Pow:
        return _power(*arguments)
    if all(isinstance(argument, float) for argument in arguments):
        return function.scalar(*arguments)
    return (function.safe_form or function.symbolic)(*map(symbolic, arguments))


def _check_exponent(exponent: float) -> None:
    if abs(exponent) > MAX_EXPONENT:
        raise InputError(
            f"the exponent {exponent:g} is beyond the limit of {MAX_EXPONENT}"
        )


def _checked(value: Value) -> Value:
    """The value, as a float if it is constant. Raises unless it is real and finite."""
    if isinstance(value, float):
        if not math.isfinite(value):
            raise OverflowError
        return value
    parts = parts_of(value)
    for part in parts:
        if part.is_Number:
            _checked(float(part))
        elif part.is_Pow and part.exp.is_Number:
            _check_exponent(float(part.exp))
        elif part in _NOT_REAL or (part.is_Function and part.func not in PRIMITIVES):
            raise ValueError
    return value if any(part.is_Symbol for part in parts) else float(value)
