"""What a derivation is made of: problems to solve, and definitions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import sympy
from sympy import Expr

from ..physics.calculus import terms_of
from ..physics.quantities import Quantity


class Sides(NamedTuple):
    """The condition left = right."""

    left: Expr
    right: Expr

    @property
    def residual(self) -> Expr:
        """What vanishes where the condition holds."""
        return self.left - self.right

    def map(self, function: Callable[[Expr], Expr]) -> "Sides":
        """With a function applied to each side."""
        return Sides(*(sympy.sympify(function(side)) for side in self))


@dataclass(frozen=True)
class Problem:
    """An unknown with its equation, and any wall conditions and normalisation.

    `mirror` is the second condition on a mirror wall, and `stuck` the equation for
    the unknown's part on a sticky one.
    """

    unknown: Quantity
    equation: Sides
    wall: Sides | None
    mean: Sides | None
    mirror: Sides | None = None
    stuck: Sides | None = None

    @property
    def by_name(self) -> dict[str, Sides]:
        """The conditions that apply, in the order in which they are printed."""
        names = ("equation", "wall", "mirror", "stuck", "mean")
        return {name: sides for name in names if (sides := getattr(self, name))}

    @property
    def conditions(self) -> list[Sides]:
        """Those that apply."""
        return list(self.by_name.values())

    def map(self, unknown: Quantity, function: Callable[[Expr], Expr]) -> "Problem":
        """The problem for another unknown, with a function applied to every side."""
        mapped = {name: sides.map(function) for name, sides in self.by_name.items()}
        return replace(self, unknown=unknown, **mapped)


@dataclass(frozen=True)
class Definition:
    """A quantity that is given explicitly."""

    name: Quantity
    value: Expr


Statement = Problem | Definition


@dataclass(frozen=True)
class FieldOrder:
    """One order of g or of b in a hierarchy.

    Attributes
    ----------
    distribution
        Its problem.
    rate
        The same order of U, for g, or of D, for b.
    moments
        In the weak-swimming hierarchy, those of its moments that do not vanish.
    flux
        In the nearly-flat hierarchy, its translational flux.
    """

    distribution: Problem
    rate: Definition
    moments: tuple[Statement, ...] = ()
    flux: Definition | None = None

    @property
    def statements(self) -> list[Statement]:
        """What is needed to solve this order and go on, without the moments."""
        return [self.distribution, *([self.flux] if self.flux else []), self.rate]


class Order(NamedTuple):
    """One order of a hierarchy: that of g, and then that of b."""

    average: FieldOrder
    displacement: FieldOrder


def isolate(expression: Expr, *unknowns: Quantity) -> Sides:
    """expression = 0, with the terms that hold an unknown on the left."""
    terms = [weight * term for term, weight in terms_of(expression).items()]
    holding, others = sympy.sift(terms, lambda term: term.has(*unknowns), binary=True)
    return Sides(sympy.Add(*holding), -sympy.Add(*others))
