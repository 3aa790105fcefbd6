"""Formulas: text to SymPy expressions through a whitelisted syntax tree, never `eval`.

Constant parts are computed in double precision, so that no formula can ask for a huge exact number.
"""

import ast
import math
from collections.abc import Mapping
from functools import lru_cache
from typing import TypeAlias

import sympy

from ...errors import InputError
from ...limits import MAX_EXPONENT, MAX_FORMULA_DEPTH, MAX_FORMULA_TERMS
from ..messages import located, quote, unknown
from .functions import PRIMITIVES
from .syntax import FUNCTIONS, SMOOTH_STEP, Syntax, read

Formula = float | str
Value: TypeAlias = float | sympy.Expr

X, Y, Z, T = sympy.symbols("x y z t", real=True)
COORDINATES = {"x": X, "y": Y, "z": Z, "t": T}
#: Stands for the quantity in which a series is expanded.
SMALL = sympy.Symbol("_small", real=True)

_CONSTANTS = {"pi": math.pi, "e": math.e}
_DISCONTINUOUS = (
    "sign",
    "sgn",
    "floor",
    "ceil",
    "round",
    "frac",
    "step",
    "heaviside",
    "square",
    "sawtooth",
)


def names_in(formula: Formula) -> tuple[str, ...]:
    """The parameters, coordinates and constants that a formula names."""
    return read(formula).names if isinstance(formula, str) else ()


def parse(formula: Formula, names: Mapping[str, Value], label: str) -> sympy.Expr:
    """Return the formula with `names` put in. `label` says in errors where the formula stands."""
    return symbolic(value_of(formula, names, label))


def value_of(formula: Formula, names: Mapping[str, Value], label: str) -> Value:
    """Like `parse`, but a constant is a plain float."""
    if not isinstance(formula, str):
        return float(formula)
    known = {**_CONSTANTS, **names}
    with located(label):
        syntax = read(formula)
        for name in syntax.names:
            if name not in known:
                raise _unknown_name(name, syntax, known)
        return _build(formula, tuple(known[name] for name in syntax.names))


def symbolic(value: Value) -> sympy.Expr:
    """The value in SymPy. 0 and ±1 are exact, so that they vanish from sums and products."""
    if not isinstance(value, float):
        return value
    return sympy.Integer(int(value)) if value in (0, 1, -1) else sympy.Float(value)


def _unknown_name(name: str, syntax: Syntax, known: Mapping[str, Value]) -> InputError:
    if name in COORDINATES:
        return InputError(f"cannot depend on {name}")
    if name not in syntax.called:
        return unknown("name", name, known, "define it under [parameters]")
    if name.lower() in _DISCONTINUOUS:
        return InputError(f"{name} is not allowed; {SMOOTH_STEP}")
    return unknown(
        "function", name, [*FUNCTIONS, *known], f"choose from {', '.join(FUNCTIONS)}"
    )


@lru_cache(maxsize=1024)
def _build(text: str, values: tuple[Value, ...]) -> Value:
    syntax = read(text)
    names = dict(zip(syntax.names, values, strict=True))
    terms = 0

    def build(node: ast.expr, depth: int, copies: int) -> Value:
        nonlocal terms
        if depth > MAX_FORMULA_DEPTH:
            raise InputError(
                f"the formula is nested deeper than the limit of {MAX_FORMULA_DEPTH}"
            )
        depth += 1
        match node:
            case ast.Name(id=placeholder):
                terms += copies
                if terms > MAX_FORMULA_TERMS:
                    raise InputError(
                        f"the formula has more terms than the limit of {MAX_FORMULA_TERMS:,}"
                    )
                leaf = syntax.leaves[int(placeholder[1:])]
                return _checked(names[leaf] if isinstance(leaf, str) else leaf)
            case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign, operand=operand):
                value = build(operand, depth, copies)
                return -value if isinstance(sign, ast.USub) else value
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                parts = [
                    (build(part, depth, copies), minus)
                    for part, minus in _chain(node, ast.Add, ast.Sub)
                ]
                return _checked(
                    _sum([-value if minus else value for value, minus in parts])
                )
            case ast.BinOp(op=ast.Mult() | ast.Div()):
                parts = [
                    (build(part, depth, copies), under)
                    for part, under in _chain(node, ast.Mult, ast.Div)
                ]
                return _checked(_product(parts))
            case ast.BinOp(op=ast.Pow(), left=base, right=exponent):
                return _checked(
                    _power(build(base, depth, copies), build(exponent, depth, copies))
                )
            case ast.Call(func=ast.Name(id=placeholder), args=arguments):
                inner = [
                    build(argument, depth, copies * len(arguments))
                    for argument in arguments
                ]
                return _checked(
                    _apply(str(syntax.leaves[int(placeholder[1:])]), *inner)
                )
        raise InputError(f"cannot read {quote(text)}")

    try:
        return build(syntax.tree, 0, 1)
    except ZeroDivisionError:
        problem = "divides by zero"
    except OverflowError:
        problem = "overflows double precision"
    except InputError:
        raise
    except ValueError:
        problem = "has no finite real value"
    raise InputError(f"{quote(text)} {problem}")


def _chain(node: ast.expr, direct: type, inverse: type) -> list[tuple[ast.expr, bool]]:
    """The operands of a - b + c or a / b * c, each with whether it is subtracted or divided by."""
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
    for value, divide in factors:
        if isinstance(value, float):
            constant = constant / value if divide else constant * value
        else:
            varying.append(1 / value if divide else value)
    return sympy.Mul(symbolic(constant), *varying) if varying else constant


def _power(base: Value, exponent: Value) -> Value:
    if not isinstance(exponent, float):
        return symbolic(base) ** exponent if base != math.e else sympy.exp(exponent)
    if isinstance(base, float):
        return math.pow(base, exponent)
    _check_exponent(exponent)
    return base ** (
        sympy.Rational(exponent)
        if (2 * exponent).is_integer()
        else sympy.Float(exponent)
    )


def _apply(function: str, value: Value, other: Value = 0.0) -> Value:
    if function in ("min", "max"):
        if isinstance(value, float) and isinstance(other, float):
            return min(value, other) if function == "min" else max(value, other)
        distance = _apply("abs", _checked(value - other))
        return 0.5 * (value + other + (distance if function == "max" else -distance))
    if isinstance(value, float):
        return abs(value) if function == "abs" else getattr(math, function)(value)
    if function == "abs":
        # Unless SymPy can prove an argument real, it differentiates Abs into real and imaginary parts.
        return (
            sympy.Abs(value, evaluate=False)
            if value.is_extended_real
            else sympy.sqrt(value**2)
        )
    return (
        sympy.log(value) / math.log(10)
        if function == "log10"
        else getattr(sympy, function)(value)
    )


def _check_exponent(exponent: float) -> None:
    if abs(exponent) > MAX_EXPONENT:
        raise InputError(
            f"the exponent {exponent:g} is beyond the limit of {MAX_EXPONENT}"
        )


def _checked(value: Value) -> Value:
    """The value, as a float if it is constant. Raises unless it is real and within double precision."""
    if isinstance(value, float):
        if not math.isfinite(value):
            raise OverflowError
        return value
    for part in sympy.preorder_traversal(value):
        if part.is_Number:
            _checked(float(part))
        elif part.is_Pow and part.exp.is_Number:
            _check_exponent(float(part.exp))
        elif part in (sympy.I, sympy.zoo) or (
            part.is_Function and part.func not in PRIMITIVES
        ):
            raise ValueError
    return value if value.free_symbols else float(value)
