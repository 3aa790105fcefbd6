"""Terms in the coordinate-free notation as bilinear forms in a test function and a field."""

from collections.abc import Mapping
from typing import Any

import sympy
from sympy import Expr, Matrix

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
    total,
    walls,
)
from ..physics.quantities import D_T, E_X, FIELD, SHAPE, SLOPE, Quantity
from .components import Components, cannot_evaluate
from .weak_form import Jet, Setting, WeakTerm, volume_element, weak_terms

#: The components that the coefficients of a form may hold, beyond those of the fluxes.
WALL_SHAPE, WALL_SLOPE = sympy.symbols("wall_shape wall_slope")
#: A coefficient's name, once more for each derivative across a flat channel.
PRIME = "_dy"


class LinearForms:
    """Forms for one setting, with `direction` as e_x. `definitions` gives U_ext and ω."""

    def __init__(
        self, setting: Setting, direction: Matrix, definitions: Mapping[Quantity, Expr]
    ) -> None:
        self._setting, self._direction = setting, direction
        self._f, self._v = Jet("f", setting), Jet("v", setting)
        meanings = {
            SHAPE: WALL_SHAPE,
            SLOPE: WALL_SLOPE,
            E_X: direction,
            FIELD: self._f.value,
            D_T: sympy.S.One,
        }
        self._cartesian = Components(setting.dimension, definitions, meanings)
        self._q = self._cartesian.q

    def _slope(self, expression: Expr, axis: int) -> Expr:
        """A derivative inside the cell, where only the field's first derivatives are at hand."""
        if expression.free_symbols - {self._f.value, *self._q}:
            raise InputError("a wall condition must hold the same flux as its equation")
        return expression.diff(self._f.value) * self._f.gradient[axis]

    def _wall_slope(self, expression: Expr, axis: int) -> Expr:
        """A derivative on a flat wall. The field's is named like "xyy", and a coefficient's by `PRIME`."""
        name, result = "xyz"[axis], sympy.S.Zero
        if name not in self._setting.axes:
            return result
        for symbol in expression.free_symbols - {WALL_SHAPE, WALL_SLOPE, *self._q}:
            if symbol in self._f.actions:
                slope = self._f.symbol(
                    "".join(sorted(self._f.actions[symbol][0] + name))
                )
            else:
                slope = (
                    sympy.Symbol(symbol.name + PRIME)
                    if name == "y"
                    else cannot_evaluate(dx)
                )
            result += expression.diff(symbol) * slope
        return result

    def _components(self, expression: Expr, slope: Any, averaged: bool = False) -> Any:
        """In components, with `total` as the mean over q: the identity, if all is `averaged` later."""

        def gradient(f: Expr) -> Matrix:
            return Matrix([slope(f, axis) for axis in range(3)])

        def across_channel(f: Expr, count: int) -> Expr:
            return across_channel(slope(f, 1), count - 1) if count else f

        rules: dict[Any, Any] = {
            grad: gradient,
            dx: lambda f: self._direction.dot(gradient(f)),
            dy: across_channel,
            along: self._direction.dot,
            across: lambda vector: vector[1],
            total: lambda f: (
                f if averaged else f.xreplace({self._f.value: self._f.mean})
            ),
            dt: lambda f: f.xreplace(
                {self._f.value: self._f.rate if "time" in self._setting.effects else 0}
            ),
            grad_R: lambda f: f.diff(self._f.value) * self._f.rotation,
        }

        return self._cartesian.of(expression, rules)

    def _terms(self, integrand: Expr) -> list[WeakTerm]:
        if not integrand.free_symbols & self._f.actions.keys() and integrand != 0:
            integrand *= self._f.value  # a term without a field acts on the function 1
        return weak_terms("", integrand, self._f, self._v, self._q, ())

    def in_cell(self, term: Expr, averaged: bool = False) -> list[WeakTerm]:
        """∫ v × term, without what a divergence leaves on the walls. For n·G it is ∮ v n·G = ∫ ∇·(vG)."""
        v, integrated = self._v, isinstance(term, div | div_R | normal)
        inner = self._components(
            term.args[0] if integrated else term, self._slope, averaged
        )
        if isinstance(term, normal):
            integrand = v.gradient.dot(inner) + v.value * sum(
                self._slope(inner[i], i) for i in range(3)
            )
        elif integrated:
            integrand = -(v.gradient if isinstance(term, div) else v.rotation).dot(
                inner
            )
        else:
            integrand = v.value * inner
        return self._terms(integrand * volume_element(self._setting))

    def on_flat_walls(self, term: Expr) -> list[WeakTerm]:
        """∫ v × term along the top wall, less the same along the bottom wall."""
        inner = term.args[0] if isinstance(term, walls) else term
        return self._terms(
            self._v.value * self._components(inner, self._wall_slope, averaged=True)
        )
