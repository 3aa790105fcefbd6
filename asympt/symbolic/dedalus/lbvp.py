"""The terms that keep the degree of a harmonic, as the left side of an LBVP.

Dedalus wants coefficient × derivative of the unknown. So the product rule is carried
out and, in a curved channel, the chain rule for y = centre(x) + h(x) s.
"""

import sympy
from sympy import Expr, S, Symbol

from . import algebra
from .algebra import Distribution, Varying
from .code import product_code, sum_code
from .scope import Scope
from .translation import SHEAR

#: The half-width and its slope, and ∂(shear)/∂x at constant s.
HALF_WIDTH, WIDENING, BEND = (Varying(name, "xy") for name in ("h", "h_x", "shear_x"))
_AXIS_OF = {function: axis for axis, function in algebra.DERIVATIVES.items()}


def keeps_degree(term: Expr) -> bool:
    """Whether a term acts on all harmonics of one degree as the same scalar."""
    return not term.has(*algebra.ORIENTATION, *algebra.ROTATIONS.values())


class LeftSide:
    """Writes operators on one scalar unknown, as strings for `add_equation`."""

    def __init__(self, scope: Scope, unknown: str) -> None:
        self._mapped, self._unknown = scope.is_mapped, unknown
        #: The unknown and its derivatives, with the coordinates of each derivative.
        self._jets: dict[Symbol, str] = {}

    def code(self, expression: Expr, power: int, place: str = "") -> str:
        """h^power × the expression; at `place`, such as "(s=1)", if that is given."""
        weight = HALF_WIDTH**power if self._mapped else 1
        expanded = sympy.expand(weight * self._carried_out(expression))
        terms = []
        for jet in sorted(self._jets, key=lambda j: (-len(self._jets[j]), j.name)):
            coefficient = expanded.coeff(jet)
            if self._mapped and jet.name == self._unknown and not place:
                # A rate may be large, and would lift the rounding in h² above Dedalus's
                # cutoff, which fills the matrices. So it stays outside the product.
                rates = coefficient.coeff(weight).as_independent(Varying, as_Add=True)[
                    0
                ]
                coefficient = sympy.expand(coefficient - rates * weight)
                terms += [product_code(rates, f"({weight}*{jet})")] if rates else []
            if coefficient := sympy.factor_terms(coefficient):
                terms.append(self._term(coefficient, jet.name, place))
        return sum_code(terms)

    def _term(self, coefficient: Expr, jet: str, place: str) -> str:
        if not place:
            return product_code(coefficient, jet)
        constant, field = coefficient.as_independent(Varying, as_Add=False)
        if field == 1:
            return product_code(constant, jet + place)
        name = field.name if field.is_Symbol else f"({field})"
        return product_code(constant, f"{name}{place}*{jet}{place}")

    def _carried_out(self, expression: Expr) -> Expr:
        if expression == algebra.UNIFORM:  # it comes with `total`
            return S.One
        if isinstance(expression, Distribution):
            return self._jet("")
        if not expression.args:
            return expression
        arguments = [self._carried_out(argument) for argument in expression.args]
        if expression.func == algebra.TOTAL:
            return Symbol("isotropic") * arguments[0]
        if expression.func == algebra.LAPLACIAN_Q:
            return Symbol("eigenvalue") * arguments[0]
        if expression.func == algebra.REVERSE:
            return Symbol("parity") * arguments[0]
        if expression.func in _AXIS_OF:
            (inner,) = arguments
            axis = _AXIS_OF[expression.func]
            return sum(
                inner.diff(field) * self._slope(field, axis)
                for field in inner.atoms(Varying)
            )
        return expression.func(*arguments)

    def _jet(self, coordinates: str) -> Symbol:
        name = self._unknown
        for coordinate in sorted(coordinates):
            # dx is at constant y, and dxi at constant s.
            suffix = "i" if self._mapped and coordinate == "x" else ""
            name = f"d{coordinate}{suffix}({name})"
        jet = Varying(name, "xyz")
        self._jets[jet] = coordinates
        return jet

    def _slope(self, field: Varying, axis: str) -> Expr:
        """A field's derivative along a Cartesian axis."""
        if field in self._jets:
            known = self._jets[field]
            if not self._mapped:
                return self._jet(known + axis)
            along, across = self._jet(known + "x"), self._jet(known + "s")
        elif field == HALF_WIDTH:
            along, across = WIDENING, S.Zero
        elif field == SHEAR:
            along, across = BEND, WIDENING
        elif axis in field.axes:
            return Varying(f"d{axis}({field.name})", field.axes)
        else:
            return S.Zero
        if axis == "x":
            return along - SHEAR * across / HALF_WIDTH
        return across / HALF_WIDTH
