"""SymPy expressions as lines of a script."""

import math
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import sympy
from sympy import Expr
from sympy.printing.numpy import SciPyPrinter

from . import algebra
from .scope import NotCovered

COLUMNS = 88
#: The module with the functions that NumPy lacks, such as erf.
SPECIAL_FUNCTIONS = "scipy.special"
_MATRICES = (*algebra.ROTATIONS.values(), algebra.LAPLACIAN_Q, algebra.REVERSE)


class _FormulaPrinter(SciPyPrinter):
    """Calls only what a script imports, and refuses any other function by name."""

    def _module_format(self, fqn: str, register: bool = True) -> str:
        module, _, name = fqn.rpartition(".")
        if module == "numpy":
            return f"np.{name}"
        if module == SPECIAL_FUNCTIONS:
            return fqn
        raise NotCovered(f"the function {name}")

    def _print_not_supported(self, expr: Expr) -> str:
        raise NotCovered(f"the function {expr.func.__name__.lower()}")

    _print_Function = _print_not_supported

    def _print_Pi(self, _: Expr) -> str:
        return "np.pi"

    def _print_Float(self, value: Any) -> str:
        return repr(float(value)).removesuffix(".0")


def formula_code(formula: Expr) -> str:
    """A case's formula for NumPy. It holds only numbers, functions and x, y and z."""
    tidy = {value: _recognised(float(value)) for value in formula.atoms(sympy.Float)}
    return _FormulaPrinter().doprint(formula.xreplace(tidy))


def _recognised(value: float) -> Expr:
    """The number as a multiple of π or a short decimal, if it is one to rounding."""
    turns = Fraction(value / math.pi).limit_denominator(8)
    for candidate in (sympy.Float(float(f"{value:.12g}")), sympy.pi * turns):
        if math.isclose(candidate, value, rel_tol=5e-16):
            return candidate
    return sympy.Float(value)


def matrix_name(monomial: Expr) -> str:
    """The name of the matrix that multiplies by a monomial in q, such as qxqy."""
    powers = monomial.as_powers_dict()
    return "".join(q.name * int(powers.get(q, 0)) for q in algebra.ORIENTATION)


def monomials_in(expressions: Iterable[Expr]) -> set[Expr]:
    """Every monomial in q by which the expressions multiply."""
    products = sympy.Tuple(*map(sympy.expand_mul, expressions)).atoms(sympy.Mul)
    found = {sympy.Mul(*filter(algebra.is_orientation, p.args)) for p in products}
    return found - {1}


def code(expression: Expr) -> str:
    """A sum of terms, as an expression of Dedalus's operators."""
    return sum_code(sorted(map(_term_code, algebra.terms(expression)), key=_unsigned))


def sum_code(terms: Iterable[str]) -> str:
    """The sum of terms that may start with a minus sign."""
    return " + ".join(terms).replace("+ -", "- ") or "0"


def _unsigned(term: str) -> str:
    return term.removeprefix("-")


def _term_code(term: Expr) -> str:
    """constant * coefficient fields * (matrix@distribution)"""
    factors = sympy.Mul.make_args(term)
    constants, rest = sympy.sift(factors, _is_constant, binary=True)
    powers, rest = sympy.sift(rest, algebra.is_orientation, binary=True)
    operands, fields = sympy.sift(
        rest, lambda factor: factor.has(algebra.Distribution), binary=True
    )
    operand = "*".join(map(_factor_code, operands))
    if powers:
        operand = operand if len(operands) == 1 else f"({operand})"
        operand = f"({matrix_name(sympy.Mul(*powers))}@{operand})"
    varying = filter(None, [*map(_factor_code, fields), operand])
    return product_code(sympy.Mul(*constants), "*".join(varying))


def product_code(coefficient: Expr, operand: str) -> str:
    """A coefficient, which holds no operator, times some code."""
    if not operand:
        return str(coefficient)
    if coefficient in (1, -1):
        return operand if coefficient == 1 else f"-{operand}"
    if coefficient.is_Add:
        return f"({coefficient})*{operand}"
    return f"{coefficient}*{operand}"


def _is_constant(factor: Expr) -> bool:
    return not factor.has(algebra.Varying, *algebra.ORIENTATION, sympy.Function)


def _factor_code(factor: Expr) -> str:
    if factor.is_Symbol:
        return factor.name
    if factor.is_Pow:
        return f"{_factor_code(factor.base)}**{factor.exp}"
    inner = code(factor.args[0])
    if factor.func in _MATRICES:
        inner = f"({inner})" if re.search(r"[* ]", inner) else inner
        return f"({factor.func}@{inner})"
    if factor.func == algebra.REPEATED_DY:
        return f"{factor.func}({inner}, {factor.args[1]})"
    bare = inner[1:-1] if re.fullmatch(r"\(\w+@[\w\[\]]+\)", inner) else inner
    return f"{factor.func}({bare})"


def lines_of(text: str, width: int) -> list[str]:
    """A sum, broken before its signs into lines of about the given width."""
    lines = [""]
    for piece in re.split(r"(?= [-+=] | for )", text):
        if lines[-1] and len(lines[-1]) + len(piece) > width:
            lines.append("")
        lines[-1] += piece
    return lines


def statement(start: str, text: str, end: str = "") -> str:
    """start + text + end. If that is too long, the text goes on lines of its own."""
    if len(start + text + end) <= COLUMNS:
        return start + text + end
    indent = " " * (len(start) - len(start.lstrip()))
    body = [
        f"{indent}    {line.strip()}"
        for line in lines_of(text, COLUMNS - len(indent) - 4)
    ]
    opening, closing = ("", "") if start.endswith("(") else ("(", ")")
    return "\n".join([start + opening, *body, indent + closing + end])


def add_equation(equation: str, indent: int) -> str:
    """The call that gives Dedalus an equation as a string."""
    margin = " " * indent
    call = f'{margin}problem.add_equation("{equation}")'
    if len(call) <= COLUMNS:
        return call
    body = [f'{margin}    "{line}"' for line in lines_of(equation, 82 - indent)]
    return "\n".join([f"{margin}problem.add_equation(", *body, f"{margin})"])
