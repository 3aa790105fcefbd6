"""The g and b problems, and the formulas for U and D, from the expansion in κ = ik.

With ∇ → ∇ + κ e_x, the long-time solution of the Smoluchowski equation is

    P = exp((−κU + κ²D + …) t) (g + κb + …).

Order κ⁰ is the problem for the average field g, and κ¹ that for the displacement
field b.
"""

from collections.abc import Collection

import sympy
from sympy import Expr, S

from ..physics.calculus import (
    along,
    average,
    div,
    div_R,
    dx,
    grad,
    normal,
    q_dot,
    terms_of,
    total,
)
from ..physics.quantities import E_X, FLUX, D, P, Quantity, U, b, g, moment, q
from ..physics.vector_form import vector_fluxes
from ..power_series import PowerSeries
from .interpret import expansion
from .moments import Moments
from .statements import Problem, Sides, isolate


class CellProblem:
    """Everything that follows from the fluxes, before any expansion in Pe or ε.

    Parameters
    ----------
    effects
        The keys of the effects to include.
    has_walls
        False for an open cell, which has no wall conditions.
    on_line
        True if q = ±e_x.

    Attributes
    ----------
    fluxes
        The terms of the Smoluchowski equation for P.
    moments
        Takes orientational moments of those terms.
    flux, problems
        The translational flux of g and of b, and the problem for each.
    balances, mean_fluxes
        The equations for g and b, and the formulas for U and D, with named fluxes.
    parts
        The swimming, external and diffusive parts of U and of D.
    general
        U and D as the sums of their parts.
    rates
        The simplest formulas for U and D.
    """

    def __init__(
        self, effects: Collection[str], has_walls: bool, on_line: bool = False
    ) -> None:
        self.effects, self.has_walls, self.on_line = effects, has_walls, on_line
        self.fluxes = fluxes = vector_fluxes(effects, on_line)
        self.moments = Moments(fluxes.with_q, on_line)
        kappa = PowerSeries.of(0, 1)
        field = PowerSeries.of(g, b)
        growth = PowerSeries.of(0, -U, D)

        def shifted_gradient(f: PowerSeries) -> PowerSeries:
            return f.map(grad) + kappa * f * E_X

        def series(expression: Expr) -> PowerSeries:
            return expansion(expression, {P: field}, {grad: shifted_gradient})

        parts = {name: series(part) for name, part in fluxes.translational.items()}
        flux = series(sum(fluxes.translational.values()))
        local = series(fluxes.storage + div_R(fluxes.rotational) - fluxes.jumps)
        balance = growth * field + flux.map(div) + kappa * flux.map(along) + local

        self.flux = {g: flux[0], b: flux[1]}
        # The same balance, with names for the fluxes.
        named = PowerSeries.of(*FLUX.values())
        in_fluxes = growth * field + named.map(div) + kappa * named.map(along) + local
        self.balances = {
            one: isolate(in_fluxes[k], one, FLUX[one]) for k, one in enumerate((g, b))
        }
        self.mean_fluxes = {
            U: average(total(along(FLUX[g]))),
            D: -average(total(along(FLUX[b]))),
        }
        self.problems = {
            unknown: Problem(
                unknown,
                equation=isolate(balance[k], unknown),
                wall=isolate(normal(flux[k]), unknown) if has_walls else None,
                mean=Sides(average(moment(unknown, 0)), sympy.Integer(k == 0)),
            )
            for k, unknown in enumerate((g, b))
        }
        # Averaging the balance removes the divergences and leaves κU − κ²D = κ⟨j_x⟩.
        self.parts = {
            U: {name: self._mean(along(part[0])) for name, part in parts.items()},
            D: {name: self._mean(-along(part[1])) for name, part in parts.items()},
        }
        self.general = {rate: sympy.Add(*self.parts[rate].values()) for rate in (U, D)}
        self.rates = self.general if effects or on_line else self._without_polar_order()

    def _mean(self, expression: Expr, degree: int = 0) -> Expr:
        """The cell average of a moment, using ⟨ρ₀⟩ = 1 and periodicity."""
        mean = S.Zero
        for term, weight in terms_of(expression).items():
            # A term quadratic in q is plainer as an integral than in moments.
            is_quadratic = term.has(q_dot, along(q) ** 2)
            value = total(term) if is_quadratic else self.moments.of(term, degree)
            mean += average(weight * value)
        mean = mean.subs(average(moment(g, 0)), 1)
        mean = mean.subs(average(E_X * moment(g, 0)), E_X)
        if self.has_walls:
            return mean
        slopes = [term for term in mean.atoms(average) if isinstance(term.argument, dx)]
        return mean.xreplace(dict.fromkeys(slopes, S.Zero))

    def _without_polar_order(self) -> dict[Quantity, Expr]:
        """U and D without the mean polar orders.

        The averaged moment equations give those, since they close without effects.
        """
        known: dict[Expr, Expr] = {}
        for unknown, degree in ((g, 1), (g, 2), (b, 1)):
            # No flux crosses the walls, so its divergence averages to zero.
            local = self.problems[unknown].equation.residual - div(self.flux[unknown])
            balance = self._mean(local, degree).xreplace(known)
            mean = average(moment(unknown, degree))
            (known[mean],) = sympy.solve(balance, mean, simplify=False)
            known[along(mean)] = along(known[mean])
        return {rate: formula.xreplace(known) for rate, formula in self.general.items()}
