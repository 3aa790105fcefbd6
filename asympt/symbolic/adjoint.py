"""The left eigenfunction φ of a cell with absorbing walls, and the means it weights.

Each term of the Smoluchowski equation is multiplied by φ and integrated by parts. That
moves its operators to φ, and leaves terms on the walls, which must add up to zero.
"""

from collections.abc import Mapping
from dataclasses import replace

import sympy
from sympy import Expr, S

from ..physics.calculus import (
    Operator,
    along,
    average,
    div,
    div_R,
    dot,
    dt,
    grad,
    grad_R,
    normal,
    on_walls,
    reverse,
    scatter,
    switch,
    switch_adjoint,
    terms_of,
    total,
)
from ..physics.quantities import (
    DECAY,
    OMEGA,
    PHI,
    STUCK,
    STUCK_OF,
    U_EXT,
    U_S,
    P,
    Quantity,
    g,
    q,
)
from ..physics.vector_form import VectorFluxes
from .statements import Problem, Sides
from .wall_conditions import for_field, over_orientations, with_walls

_PHI_W = STUCK_OF[PHI]
#: These act on q alone, and are their own adjoints.
_ON_ORIENTATION = (total, reverse, scatter)
_OTHER_ADJOINTS = {dt: lambda f: -dt(f), switch: switch_adjoint}


class Adjoint:
    """What absorbing walls add to the cell problem.

    Attributes
    ----------
    problem
        That for φ.
    decay_rate
        Λ, as the flux of g that the walls remove.
    decay_by_speed
        dΛ/dU_s, from first-order perturbation theory.
    """

    def __init__(self, fluxes: VectorFluxes) -> None:
        self._fluxes = fluxes
        diffusive = fluxes.translational["diffusive"]
        #: −D_T M·∇φ. The mobility is symmetric, so diffusion is its own adjoint.
        self._diffusion = for_field(diffusive, PHI)
        self.problem = self._problem()
        lost = normal(diffusive) if fluxes.absorbs_all else fluxes.absorbed
        self.decay_rate = on_walls(total(for_field(lost, g)))
        swimming = _of_flux(fluxes.translational["swimming"], grad, div)
        self.decay_by_speed = average(total(g * swimming / U_S))

    def _problem(self) -> Problem:
        fluxes = self._fluxes
        operator = (
            self._of_local(fluxes.storage - fluxes.jumps, PHI)
            + _of_flux(sum(fluxes.translational.values()), grad, div)
            + _of_flux(fluxes.rotational, grad_R, div_R)
        )
        normalised = Sides(self.weighted_amount(g), S.One)
        problem = Problem(PHI, Sides(operator, DECAY * PHI), None, normalised)
        # A particle that sticks changes its weight from φ to φ_w.
        exchange = (PHI - _PHI_W) * fluxes.sticking
        taken = PHI * fluxes.absorbed + exchange
        balance = Sides(normal(self._diffusion), sympy.expand_mul(taken.diff(P)))
        problem = with_walls(problem, fluxes, balance)
        if not fluxes.sticks:
            return problem
        resting = self._of_local(fluxes.storage, _PHI_W)
        resting += over_orientations(exchange.diff(STUCK), fluxes)
        return replace(problem, stuck=Sides(resting, DECAY * _PHI_W))

    def _of_local(self, expression: Expr, weight: Expr) -> Expr:
        """The adjoint of terms in P without a divergence, applied to a weight."""
        result = S.Zero
        for term, constant in terms_of(expression).items():
            (acting,) = (one for one in sympy.Mul.make_args(term) if one.has(P))
            coefficient = term / acting
            if acting == P:
                result += constant * coefficient * weight
                continue
            if not isinstance(acting, _ON_ORIENTATION):
                moved = _OTHER_ADJOINTS[acting.func](coefficient * weight)
            elif coefficient.has(*self._fluxes.with_q):
                moved = acting.func(coefficient * weight)
            else:
                moved = coefficient * acting.func(weight)
            result += constant * self._of_local(acting.argument, moved)
        return result

    def weighted_amount(self, field: Quantity) -> Expr:
        """The mean of φ times a distribution, with its stuck part."""
        stuck = _PHI_W * STUCK_OF[field] if self._fluxes.sticks else S.Zero
        return average(total(PHI * field)) + on_walls(stuck)

    def mean_flux(self, flux: Expr, field: Quantity) -> Expr:
        """U, given the flux of g along x, and −D, given that of b.

        The next order's flux holds −D_T M·e_x times this field, which ∇φ weights.
        """
        return average(total(PHI * flux - field * along(self._diffusion)))

    def mean_parts(self, parts: Mapping[str, Expr], field: Quantity) -> dict[str, Expr]:
        """`mean_flux`, by the parts of the flux."""
        means = {name: average(total(PHI * part)) for name, part in parts.items()}
        means["diffusive"] = self.mean_flux(parts["diffusive"], field)
        known = {self.weighted_amount(g): S.One}
        return {name: mean.xreplace(known) for name, mean in means.items()}


def _of_flux(flux: Expr, gradient: type[Operator], divergence: type[Operator]) -> Expr:
    """The adjoint of the divergence of a flux of P, applied to φ."""
    result = S.Zero
    for term, constant in terms_of(flux).items():
        if term.has(gradient(P)):
            result += constant * divergence(for_field(term, PHI))
        else:
            (velocity,) = term.free_symbols & {q, U_EXT, OMEGA}
            result -= constant * term / (velocity * P) * dot(gradient(PHI), velocity)
    return result
