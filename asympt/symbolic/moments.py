"""Orientational moments of an equation, in d dimensions.

The moment of degree l is ∫ Y_l f dq, where Y_l is the traceless part of the l-fold
product of q. Two identities turn an equation for f into equations for its moments:

    ∇_R² Y_l = −l (l + d − 2) Y_l,      q Y_l = Y_{l+1} + l/(2l + d − 2) [I Y_{l−1}]°.

Their numbers are derived here. Contracted l times with a null vector a, Y_l is (a·q)ˡ,
which makes its algebra scalar.
"""

from functools import cache

import sympy
from sympy import Expr, S

from ..physics.calculus import along, div_R, grad_R, terms_of, torque, total, traceless
from ..physics.quantities import IDENTITY, OMEGA, SPHERE, b, d, g, moment, q

# The invariants q·q, a·q, e·q and a·e, with e any unit vector.
_QQ, _AQ, _EQ, _AE = sympy.symbols("qq aq eq ae", positive=True)


def _laplacian(f: Expr) -> Expr:
    """The Laplacian in q of a function of the invariants, by the chain rule."""
    products = sympy.Matrix(
        [[4 * _QQ, 2 * _AQ, 2 * _EQ], [2 * _AQ, 0, _AE], [2 * _EQ, _AE, 1]]
    )
    return 2 * d * f.diff(_QQ) + (products * sympy.hessian(f, (_QQ, _AQ, _EQ))).trace()


@cache
def _eigenvalue(degree: int) -> Expr:
    """∇_R² Y_l / Y_l, from the Laplacian of Y_l continued as a constant along rays."""
    harmonic = (_AQ / sympy.sqrt(_QQ)) ** degree
    return sympy.factor((_laplacian(harmonic) / harmonic).subs(_QQ, 1))


@cache
def _lowering(degree: int) -> Expr:
    """The c in q Y_l = Y_{l+1} + c [I Y_{l−1}]°, which makes Y_{l+1} harmonic."""
    return sympy.factor(
        _laplacian(_EQ * _AQ**degree) / _laplacian(_QQ * _AE * _AQ ** (degree - 1))
    )


def _times_q(expression: Expr, degree: int) -> Expr:
    """The moment of q × expression."""
    higher = moment_of(expression, degree + 1)
    if degree == 0:
        return higher
    lower = IDENTITY * moment_of(expression, degree - 1)
    return higher + _lowering(degree) * (lower if degree == 1 else traceless(lower))


def _moment_of_term(term: Expr, degree: int) -> Expr:
    factors = sympy.Mul.make_args(term)
    if term in (g, b):
        return moment(term, degree)
    if q in factors:
        return _times_q(term / q, degree)
    if along(q) in factors:
        return along(_times_q(term / along(q), degree))
    if term.is_Mul:  # the other factors do not depend on q
        (field,) = (factor for factor in factors if factor.has(g, b))
        return term / field * moment_of(field, degree)
    inner = term.argument
    if isinstance(term, total):
        return SPHERE * moment_of(inner, 0) if degree == 0 else S.Zero
    if isinstance(inner, grad_R):
        return _eigenvalue(degree) * moment_of(inner.argument, degree)
    if isinstance(term, div_R):
        return torque(inner / OMEGA, degree) if degree else S.Zero
    # What is left acts on position or time, and so commutes with the moment.
    return term.func(moment_of(inner, degree))


@cache
def moment_of(expression: Expr, degree: int) -> Expr:
    """The moment of an expression that is linear in g and b, in their moments."""
    terms = terms_of(expression).items()
    return sympy.Add(*(weight * _moment_of_term(t, degree) for t, weight in terms))
