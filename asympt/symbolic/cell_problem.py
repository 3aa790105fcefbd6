"""The g and b problems, and the formulas for U and D, from the expansion in κ = ik.

With ∇ → ∇ + κ e_x, the long-time solution of the Smoluchowski equation is

    P = exp((−κU + κ²D + …) t) (g + κb + …).

Order κ⁰ is the problem for the average field g, and κ¹ that for the displacement
field b. Absorbing walls add −Λ to the exponent, and adjoint.py then gives U and D.
"""

from collections.abc import Collection
from dataclasses import replace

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
    on_walls,
    q_dot,
    terms_of,
    total,
)
from ..physics.quantities import (
    DECAY,
    E_X,
    FLUX,
    STUCK,
    STUCK_OF,
    D,
    P,
    Quantity,
    U,
    b,
    g,
    moment,
    q,
)
from ..physics.vector_form import vector_fluxes
from ..power_series import PowerSeries
from .adjoint import Adjoint
from .interpret import expansion
from .moments import Moments
from .statements import Problem, Sides, isolate
from .wall_conditions import for_field, with_walls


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
    adjoint
        With absorbing walls, what weights the means. Otherwise None.
    """

    def __init__(
        self, effects: Collection[str], has_walls: bool, on_line: bool = False
    ) -> None:
        self.effects, self.has_walls, self.on_line = effects, has_walls, on_line
        self.fluxes = fluxes = vector_fluxes(effects, on_line)
        self.moments = Moments(fluxes.with_q, on_line)
        kappa = PowerSeries.of(0, 1)
        field = PowerSeries.of(g, b)
        stuck = PowerSeries.of(STUCK_OF[g], STUCK_OF[b])
        growth = PowerSeries.of(-DECAY if fluxes.absorbs else 0, -U, D)
        self.adjoint = adjoint = Adjoint(fluxes) if fluxes.absorbs else None

        def shifted_gradient(f: PowerSeries) -> PowerSeries:
            return f.map(grad) + kappa * f * E_X

        def series(expression: Expr) -> PowerSeries:
            return expansion(
                expression, {P: field, STUCK: stuck}, {grad: shifted_gradient}
            )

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
        # A stuck particle rests, so that κ enters its balance only by the growth.
        resting = growth * stuck + series(fluxes.storage.xreplace({P: STUCK}))
        self.problems = {
            unknown: self._problem(unknown, balance[k], resting[k])
            for k, unknown in enumerate((g, b))
        }
        # Averaging the balance removes the divergences and leaves κU − κ²D = κ⟨j_x⟩.
        self.mean_fluxes: dict[Quantity, Expr] = {}
        self.parts: dict[Quantity, dict[str, Expr]] = {}
        for k, (rate, unknown) in enumerate(((U, g), (D, b))):
            sign, carried = (-1) ** k, {name: along(j[k]) for name, j in parts.items()}
            if adjoint:
                mean = adjoint.mean_flux(along(FLUX[unknown]), unknown)
                means = adjoint.mean_parts(carried, unknown)
            else:
                mean = average(total(along(FLUX[unknown])))
                means = {name: self._mean(part) for name, part in carried.items()}
            self.mean_fluxes[rate] = sign * mean
            self.parts[rate] = {name: sign * part for name, part in means.items()}
        self.general = {rate: sympy.Add(*self.parts[rate].values()) for rate in (U, D)}
        self.rates = self.general if effects or on_line else self._without_polar_order()

    def _problem(self, unknown: Quantity, balance: Expr, resting: Expr) -> Problem:
        """`resting` is the rate of change of the unknown's stuck part."""
        fluxes, stuck = self.fluxes, STUCK_OF[unknown]
        amount = average(moment(unknown, 0))
        amount += on_walls(stuck) if fluxes.sticks else 0
        if self.adjoint and unknown == b:
            amount = self.adjoint.weighted_amount(b)
        problem = Problem(
            unknown,
            equation=isolate(balance, unknown),
            wall=None,
            mean=Sides(amount, sympy.Integer(unknown == g)),
        )
        if not self.has_walls:
            return problem
        own, driven = isolate(normal(self.flux[unknown]), unknown)
        taken = for_field(fluxes.absorbed + fluxes.sticking, unknown)
        problem = with_walls(problem, fluxes, Sides(own, driven + taken))
        if not fluxes.sticks:
            return problem
        caught = self.moments.of(for_field(fluxes.sticking, unknown), 0)
        return replace(problem, stuck=isolate(resting - caught, stuck))

    def _mean(self, expression: Expr, degree: int = 0) -> Expr:
        """The cell average of a moment, using periodicity and any ⟨ρ₀⟩ = 1."""
        mean = S.Zero
        for term, weight in terms_of(expression).items():
            # A term quadratic in q is plainer as an integral than in moments.
            is_quadratic = term.has(q_dot, along(q) ** 2)
            value = total(term) if is_quadratic else self.moments.of(term, degree)
            mean += average(weight * value)
        if not self.fluxes.sticks:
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
