"""The g and b problems, and the formulas for U and D, from the expansion in κ = ik.

With ∇ → ∇ + κ e_x, the long-time solution is P = exp((−κU + κ²D + …) t) (g + κb + …).
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import sympy
from sympy import Expr, S

from ..physics.calculus import (
    along,
    average,
    div,
    div_R,
    dt,
    dx,
    grad,
    normal,
    terms_of,
)
from ..physics.quantities import E_X, D, Quantity, U, b, g, moment
from ..physics.vector_form import P, vector_fluxes
from ..power_series import PowerSeries
from .interpret import expansion
from .moments import moment_of

#: Two sides of an equation.
Sides = tuple[Expr, Expr]


@dataclass(frozen=True)
class Problem:
    """An unknown with its equation and, where they apply, its wall condition and its normalisation."""

    unknown: Quantity
    equation: Sides
    wall: Sides | None
    mean: Sides | None

    @property
    def conditions(self) -> list[Sides]:
        """Those that apply."""
        return [sides for sides in (self.equation, self.wall, self.mean) if sides]

    def map(self, unknown: Quantity, function: Callable[[Expr], Expr]) -> "Problem":
        """The problem for another unknown, with a function applied to every side."""

        def both(sides: Sides | None) -> Sides | None:
            return sides and (
                sympy.sympify(function(sides[0])),
                sympy.sympify(function(sides[1])),
            )

        equation = both(self.equation)
        assert equation is not None
        return Problem(unknown, equation, both(self.wall), both(self.mean))


@dataclass(frozen=True)
class Formula:
    """A quantity that is given explicitly."""

    name: Quantity
    value: Expr


def separate(expression: Expr, unknown: Quantity) -> Sides:
    """expression = 0, with the terms that hold the unknown on the left."""
    terms = terms_of(expression)
    left = sympy.Add(
        *(weight * term for term, weight in terms.items() if term.has(unknown))
    )
    return left, -sympy.Add(
        *(weight * term for term, weight in terms.items() if not term.has(unknown))
    )


class CellProblem:
    """Everything that follows from the fluxes with these effects, in a cell with or without walls."""

    def __init__(self, effects: Collection[str], has_walls: bool) -> None:
        self.effects, self.has_walls = effects, has_walls
        self.fluxes = fluxes = vector_fluxes(effects)
        kappa, field, growth = (
            PowerSeries.of(0, 1),
            PowerSeries.of(g, b),
            PowerSeries.of(0, -U, D),
        )

        def series(expression: Expr) -> PowerSeries:
            return expansion(
                expression, {P: field}, {grad: lambda f: f.map(grad) + kappa * f * E_X}
            )

        parts = {name: series(part) for name, part in fluxes.translational.items()}
        flux = series(sum(fluxes.translational.values()))
        local = (
            div_R(fluxes.rotational)
            - fluxes.tumbling
            + (dt(P) if "time" in effects else 0)
        )
        balance = (
            growth * field + flux.map(div) + kappa * flux.map(along) + series(local)
        )

        #: The translational flux of g and of b.
        self.flux = {g: flux[0], b: flux[1]}
        self.problems = {
            unknown: Problem(
                unknown,
                separate(balance[k], unknown),
                separate(normal(flux[k]), unknown) if has_walls else None,
                (average(moment(unknown, 0)), sympy.Integer(k == 0)),
            )
            for k, unknown in enumerate((g, b))
        }
        # Averaging the balance removes the divergences and leaves κU − κ²D = κ⟨j_x⟩.
        #: The swimming, external and diffusive parts of U and of D.
        self.parts = {
            rate: {
                name: self._mean((-1) ** k * along(part[k]))
                for name, part in parts.items()
            }
            for k, rate in enumerate((U, D))
        }
        self.general = {rate: sympy.Add(*self.parts[rate].values()) for rate in (U, D)}
        #: The simplest formulas for U and D.
        self.rates = self.general if effects else self._without_polar_order()

    def _mean(self, expression: Expr, degree: int = 0) -> Expr:
        """The cell average of a moment, using the normalisation and, without walls, periodicity."""
        mean = average(moment_of(expression, degree)).subs(average(moment(g, 0)), 1)
        mean = mean.subs(average(E_X * moment(g, 0)), E_X)
        return mean if self.has_walls else mean.replace(dx, lambda _: S.Zero)

    def _without_polar_order(self) -> dict[Quantity, Expr]:
        """Eliminate the mean polar order with the averaged moment equations, which close without fields."""
        known: dict[Expr, Expr] = {}
        for unknown, degree in ((g, 1), (g, 2), (b, 1)):
            left, right = self.problems[unknown].equation
            # No flux crosses the walls, so the divergence of the whole flux averages to zero.
            balance = self._mean(
                left - right - div(self.flux[unknown]), degree
            ).xreplace(known)
            mean = average(moment(unknown, degree))
            (known[mean],) = sympy.solve(balance, mean, simplify=False)
            known[along(mean)] = along(known[mean])
        return {rate: formula.xreplace(known) for rate, formula in self.general.items()}
