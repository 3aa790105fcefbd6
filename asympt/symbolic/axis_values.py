"""Symbols for functions on the axis and their derivatives, and the calculus on them."""

from dataclasses import replace

import sympy
from sympy import Expr, S

from ..physics.calculus import Operator, terms_of
from ..physics.quantities import Kind, Notation, Quantity

#: A wall's derivatives are written with primes up to this many.
_MOST_PRIMES = 3


def _typeset(notation: Notation, axes: str) -> str:
    if notation.kind is Kind.WALL_SHAPE and len(axes) <= _MOST_PRIMES:
        return "{" + notation.latex + "^{" + r"\prime" * len(axes) + "}}"
    counts = {axis: axes.count(axis) for axis in axes}
    partials = (
        rf"\partial_{a}" + (f"^{{{n}}}" if n > 1 else "") for a, n in counts.items()
    )
    return f"({''.join(partials)} {notation.latex})"


class AxisValues:
    """Makes the symbols, such as `a,xy` for ∂²a/∂x∂y on the axis, and keeps track."""

    def __init__(self, is_steady: bool) -> None:
        self._is_steady = is_steady
        self._known: dict[Expr, tuple[Notation, str]] = {}
        self._with_q: set[Expr] = set()

    def symbol(
        self, notation: Notation, axes: str = "", with_q: bool = False
    ) -> Quantity:
        """A function, differentiated along each of `axes`. It may depend on q."""
        axes, written = "".join(sorted(axes)), notation
        if axes:
            name, latex = f"{notation.name},{axes}", _typeset(notation, axes)
            written = replace(notation, name=name, latex=latex)
        symbol = Quantity(written)
        self._known[symbol] = notation, axes
        if with_q:
            self._with_q.add(symbol)
        return symbol

    def _next(self, symbol: Expr, axis: str) -> Expr:
        """A symbol's derivative along x or t."""
        notation, axes = self._known[symbol]
        varies = {
            Kind.DIRECTION: "",
            Kind.WALL_SHAPE: "x",
            Kind.DENSITY: "xt",
        }.get(notation.kind, "x" if self._is_steady else "xt")
        if axis not in varies:
            return S.Zero
        return self.symbol(notation, axes + axis, symbol in self._with_q)

    def derivative(self, expression: Expr, axis: str) -> Expr:
        """Along x or t, which passes through the operators on q."""
        terms = []
        for term in sympy.Add.make_args(sympy.expand(expression)):
            for factor, power in term.as_powers_dict().items():
                if isinstance(factor, Operator):
                    inside = self.derivative(factor.argument, axis)
                    terms.append(term / factor * self.on_q(factor.func, inside))
                elif factor in self._known:
                    terms.append(power * term / factor * self._next(factor, axis))
        return sympy.Add(*terms)

    def on_q(self, operator: type[Operator], argument: Expr) -> Expr:
        """An operator on q, with all that does not depend on q in front of it."""

        def is_outside(factor: Expr) -> bool:
            return self._with_q.isdisjoint(factor.free_symbols)

        terms = terms_of(sympy.expand(argument), is_outside)
        return sympy.Add(*(front * operator(term) for term, front in terms.items()))
