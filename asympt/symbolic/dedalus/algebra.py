"""The scalars of a script, and the linear operators that act on them.

An equation is a sum of terms, each a constant × coefficient fields × a monomial in q
× operators applied to a distribution.
"""

from collections.abc import Callable
from typing import Any

import sympy
from sympy import Expr, Function, S, Symbol


class Varying(Symbol):
    """A Dedalus field, named as in the script. It varies along `axes` only."""

    axes: str

    def __new__(cls, name: str, axes: str) -> "Varying":
        symbol = Symbol.__xnew__(cls, name)
        symbol.axes = axes
        return symbol

    def _hashable_content(self) -> tuple[Any, ...]:
        return (*super()._hashable_content(), self.axes)


class Distribution(Varying):
    """A field that depends on orientation too."""


#: The components of q, which act as matrices on the harmonics.
ORIENTATION = sympy.symbols("qx qy qz")
#: The distribution 1/|S|, the same for all orientations.
UNIFORM = Distribution("uniform", "")

DERIVATIVES = {axis: Function(f"d{axis}") for axis in "xyz"}
#: REPEATED_DY(f, k) is the k-th derivative in y, which a script takes with care.
REPEATED_DY = Function("Dy")
#: The components of ∇_R, and ∇_R². All are matrices on the harmonics.
ROTATIONS = {axis: Function(f"R{axis}") for axis in "xyz"}
LAPLACIAN_Q = Function("lap_q")
#: The value at −q, which is such a matrix too.
REVERSE = Function("reverse")
#: The integral over orientations.
TOTAL = Function("total")
#: These give plain numbers.
AVERAGE, WALLS = Function("average"), Function("walls")


def terms(expression: Expr) -> list[Expr]:
    """The terms of the expanded expression."""
    expanded = sympy.expand_mul(expression)
    return [term for term in sympy.Add.make_args(expanded) if term != 0]


def is_number(factor: Expr) -> bool:
    """True if the script holds it as a plain number."""
    return factor.func in (AVERAGE, WALLS) or not factor.has(Varying, *ORIENTATION)


def is_orientation(factor: Expr) -> bool:
    """True for a power of a component of q."""
    return factor.as_base_exp()[0] in ORIENTATION


def linear(
    operator: Callable[[Expr], Expr], expression: Expr, passes: Callable[[Expr], bool]
) -> Expr:
    """Apply an operator to each term, with the factors that it `passes` outside."""
    result = S.Zero
    for term in terms(expression):
        outside, inside = sympy.sift(sympy.Mul.make_args(term), passes, binary=True)
        result += sympy.Mul(*outside) * operator(sympy.Mul(*inside))
    return result


def derivative(expression: Expr, axis: str) -> Expr:
    """The derivative along a Cartesian axis."""

    def of_product(product: Expr) -> Expr:
        varies = any(axis in field.axes for field in product.atoms(Varying))
        return DERIVATIVES[axis](product) if varies else S.Zero

    return linear(of_product, expression, lambda f: is_number(f) or is_orientation(f))


def over_orientations(operator: Callable[[Expr], Expr], expression: Expr) -> Expr:
    """Apply an operator that acts on q alone."""
    return linear(operator, expression, lambda f: not f.has(Distribution, *ORIENTATION))


def split(expression: Expr, test: Callable[[Expr], bool]) -> tuple[Expr, Expr]:
    """The sum of the terms that pass a test, and that of the others."""
    passing, others = sympy.sift(terms(expression), test, binary=True)
    return sympy.Add(*passing), sympy.Add(*others)
