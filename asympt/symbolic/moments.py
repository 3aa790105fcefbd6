"""Orientational moments of an equation, in d dimensions.

The moment of degree l is ∫ Y_l f dq, where Y_l is the traceless part of the l-fold
product of q. Two identities turn an equation for f into equations for its moments:

    ∇_R² Y_l = −l (l + d − 2) Y_l,      q Y_l = Y_{l+1} + l/(2l + d − 2) [I Y_{l−1}]°.

Their numbers are derived here. Contracted l times with a null vector a, Y_l is (a·q)ˡ,
which makes its algebra scalar.
"""

from dataclasses import dataclass
from functools import cache

import sympy
from sympy import Expr, S

from ..physics.calculus import (
    Operator,
    along,
    div,
    div_R,
    even,
    grad,
    grad_R,
    q_dot,
    reflect,
    reverse,
    scatter,
    switch,
    terms_of,
    torque,
    total,
    traceless,
)
from ..physics.effects import EFFECTS
from ..physics.quantities import (
    IDENTITY,
    OMEGA,
    SPHERE,
    Quantity,
    b,
    d,
    g,
    harmonic,
    moment,
    q,
    scattering_factor,
)

_SWITCHING_RATES = EFFECTS["switching"].coefficients[0].quantity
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
    continued = (_AQ / sympy.sqrt(_QQ)) ** degree
    return sympy.factor((_laplacian(continued) / continued).subs(_QQ, 1))


@cache
def _lowering(degree: int) -> Expr:
    """The c in q Y_l = Y_{l+1} + c [I Y_{l−1}]°, which makes Y_{l+1} harmonic."""
    return sympy.factor(
        _laplacian(_EQ * _AQ**degree) / _laplacian(_QQ * _AE * _AQ ** (degree - 1))
    )


@dataclass(frozen=True)
class Moments:
    """Takes moments of expressions that are linear in g and b.

    Attributes
    ----------
    with_q
        The coefficients that depend on q. A term with one is left as an integral.
    on_line
        True if q = ±e_x, so that there is no moment above the polar order.
    """

    with_q: frozenset[Quantity] = frozenset()
    on_line: bool = False

    def of(self, expression: Expr, degree: int) -> Expr:
        """The moment of this degree, in the moments of g and b."""
        return _moment_of_sum(self, expression, degree)

    def _times_q(self, expression: Expr, degree: int) -> Expr:
        """The moment of q × expression."""
        higher = self.of(expression, degree + 1)
        if degree == 0:
            return higher
        lower = IDENTITY * self.of(expression, degree - 1)
        return higher + _lowering(degree) * (lower if degree == 1 else traceless(lower))

    def of_term(self, term: Expr, degree: int) -> Expr:
        """The moment of one product."""
        factors = term.as_powers_dict()
        if self.on_line and degree > 1:
            return S.Zero
        if term in (g, b):
            return moment(term, degree)
        if not term.has(g, b):  # a stuck density, which has no orientation
            return S.Zero if degree else SPHERE * term
        coefficients = [factor for factor in factors if not factor.has(g, b)]
        if isinstance(term, switch):  # whose coefficient is within it
            coefficients = [_SWITCHING_RATES]
        if any(coefficient.has(*self.with_q) for coefficient in coefficients):
            return total(harmonic(degree) * term if degree else term)
        if q in factors:
            return self._times_q(term / q, degree)
        if along(q) in factors:
            return along(self._times_q(term / along(q), degree))
        if term.is_Mul:  # the other factors do not depend on q
            (field,) = (factor for factor in factors if factor.has(g, b))
            return term / field * self.of(field, degree)
        return self._of_operator(term, degree)

    def _of_operator(self, term: Operator, degree: int) -> Expr:
        inner = term.argument
        if isinstance(term, total):
            return SPHERE * self.of(inner, 0) if degree == 0 else S.Zero
        if isinstance(term, reverse):
            return (-1) ** degree * self.of(inner, degree)
        if isinstance(term, reflect | even):
            moments = self.of(inner, degree)
            return term.func(moments) if degree else moments
        if isinstance(term, scatter):
            return (scattering_factor(degree) if degree else 1) * self.of(inner, degree)
        if isinstance(term, q_dot):  # q·∇f = ∇·(q f)
            field = inner.argument
            density = moment(field, 0)
            divergence = div(self._times_q(field, degree))
            return divergence.xreplace({div(IDENTITY * density): grad(density)})
        for slope in inner.atoms(grad_R):  # whose factor does not depend on q
            return _eigenvalue(degree) * inner / slope * self.of(slope.argument, degree)
        if isinstance(term, div_R):
            return torque(inner / OMEGA, degree) if degree else S.Zero
        # What is left acts on position, time or state, and so commutes with the moment.
        return term.func(self.of(inner, degree))


@cache
def _moment_of_sum(moments: Moments, expression: Expr, degree: int) -> Expr:
    terms = terms_of(expression).items()
    return sympy.Add(*(weight * moments.of_term(t, degree) for t, weight in terms))
