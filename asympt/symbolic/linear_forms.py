"""Terms in vector form as bilinear forms in a test function v and a field f.

This is how a generated module's printed equations are discretised, one term at a time.
"""

from collections.abc import Callable, Mapping

import sympy
from sympy import Expr, Matrix, S

from ..errors import InputError
from ..physics.calculus import (
    across,
    along,
    div,
    div_R,
    dt,
    dx,
    dy,
    grad,
    grad_R,
    normal,
    reverse,
    scatter,
    total,
)
from ..physics.quantities import D_T, E_X, FIELD, SHAPE, SLOPE, Quantity
from ..physics.vector_form import vector_fluxes
from .components import Cartesian, Components, Rules, cannot_evaluate
from .weak_form import MEAN, REVERSE, Jet, Setting, WeakTerm, volume_element, weak_terms

#: The modulation w of a nearly flat wall and its slope, as coefficients of a form.
WALL_SHAPE, WALL_SLOPE = sympy.symbols("wall_shape wall_slope")


class AcrossWall(sympy.Symbol):
    """A `coefficient` on a flat wall, differentiated some `times` in y."""

    __slots__ = ("coefficient", "times")
    coefficient: sympy.Symbol
    times: int

    def __new__(cls, coefficient: sympy.Symbol, times: int) -> "AcrossWall":
        symbol = sympy.Symbol.__xnew__(cls, coefficient.name + "_dy" * times)
        symbol.coefficient, symbol.times = coefficient, times
        return symbol

    @classmethod
    def of(cls, symbol: sympy.Symbol) -> "AcrossWall":
        """The symbol as one of these. A plain coefficient has `times` = 0."""
        return symbol if isinstance(symbol, cls) else cls(symbol, 0)


class LinearForms:
    """The forms for one setting.

    Parameters
    ----------
    setting
        The coordinates and the dimension.
    direction
        The unit vector that stands for e_x.
    definitions
        The values of U_ext and ω.
    """

    def __init__(
        self, setting: Setting, direction: Matrix, definitions: Mapping[Quantity, Expr]
    ) -> None:
        self._setting, self._direction = setting, direction
        self._f, self._v = Jet("f", setting), Jet("v", setting)
        meanings = {
            FIELD: self._f.value,
            E_X: direction,
            SHAPE: WALL_SHAPE,
            SLOPE: WALL_SLOPE,
            D_T: S.One,
        }
        self._components = Components(setting.dimension, definitions, meanings)
        self._q = self._components.q
        self._with_q = vector_fluxes(setting.effects).with_q

    def in_cell(self, term: Expr, averaged: bool = False) -> list[WeakTerm]:
        """∫ v × term, without what a divergence leaves on the walls.

        For n·G it is ∮ v n·G = ∫ ∇·(vG). If `averaged`, v will be 1.
        """
        v = self._v

        def cartesian(expression: Expr) -> Cartesian:
            return self._cartesian(expression, self._slope_in_cell, averaged)

        if isinstance(term, normal):
            flux = cartesian(term.argument)
            divergence = sum(self._slope_in_cell(flux[i], i) for i in range(3))
            integrand = v.gradient.dot(flux) + v.value * divergence
        elif isinstance(term, div):
            integrand = -v.gradient.dot(cartesian(term.argument))
        elif isinstance(term, div_R):
            integrand = -v.rotation.dot(cartesian(term.argument))
        else:
            integrand = v.value * cartesian(term)
        return self._terms(integrand * volume_element(self._setting))

    def on_flat_walls(self, term: Expr) -> list[WeakTerm]:
        """∫ v × term along the top wall, less the same along the bottom wall."""
        value = self._cartesian(term, self._slope_on_wall, averaged=True)
        return self._terms(self._v.value * value)

    def _slope_in_cell(self, expression: Expr, axis: int) -> Expr:
        """A derivative where only the field's first derivatives are at hand."""
        if expression.free_symbols - {self._f.value, *self._q}:
            raise InputError("a wall condition must hold the same flux as its equation")
        return expression.diff(self._f.value) * self._f.gradient[axis]

    def _slope_on_wall(self, expression: Expr, axis: int) -> Expr:
        """A derivative on a flat wall, by the chain rule."""
        name, result = "xyz"[axis], S.Zero
        if name not in self._setting.axes:
            return result
        for symbol in expression.free_symbols - {WALL_SHAPE, WALL_SLOPE, *self._q}:
            if symbol in self._f.actions:
                axes = self._f.actions[symbol].axes + name
                slope = self._f.symbol("".join(sorted(axes)))
            elif name == "y":
                lower = AcrossWall.of(symbol)
                slope = AcrossWall(lower.coefficient, lower.times + 1)
            else:
                cannot_evaluate(dx)
            result += expression.diff(symbol) * slope
        return result

    def _cartesian(
        self, expression: Expr, slope: Callable[[Expr, int], Expr], averaged: bool
    ) -> Cartesian:
        """In components. `total` is the mean over q, left out if all is `averaged`."""
        # A coefficient's monomials in q are applied before any operator on q.
        for product in expression.atoms(sympy.Mul):
            coefficients = (one for one in product.args if not one.has(FIELD))
            if any(coefficient.has(*self._with_q) for coefficient in coefficients):
                for operator in (total, reverse, scatter, grad_R):
                    if product.has(operator):
                        cannot_evaluate(operator)
        field = self._f
        rate = field.rate if "time" in self._setting.effects else S.Zero

        def gradient(f: Expr) -> Matrix:
            return Matrix([slope(f, axis) for axis in range(3)])

        def across_channel(f: Expr, count: int) -> Expr:
            return across_channel(slope(f, 1), count - 1) if count else f

        rules: Rules = {
            grad: gradient,
            dx: lambda f: self._direction.dot(gradient(f)),
            dy: across_channel,
            along: self._direction.dot,
            across: lambda vector: vector[1],
            total: lambda f: f if averaged else field.under(MEAN, f),
            reverse: lambda f: field.under(REVERSE, f),
            scatter: field.scattered,
            dt: lambda f: f.xreplace({field.value: rate}),
            grad_R: lambda f: f.diff(field.value) * field.rotation,
        }
        return self._components.of(expression, rules)

    def _terms(self, integrand: Expr) -> list[WeakTerm]:
        if not integrand.free_symbols & self._f.actions.keys():
            integrand *= self._f.value  # a term without a field acts on the function 1
        return weak_terms("", integrand, self._f, self._v, self._q, ())
