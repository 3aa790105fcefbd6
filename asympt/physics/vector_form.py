"""The Smoluchowski equation, written once, with the terms of the chosen effects:

    ∂P/∂t + ∇·j_T + ∇_R·j_R = jumps,      ∇_R = q × ∂/∂q.

It holds on the sphere, and on the circle, where only the z component of ∇_R acts.
"""

from collections.abc import Collection
from dataclasses import dataclass

from sympy import Add, Expr, Mul, S

from .calculus import grad, grad_R
from .effects import EFFECTS
from .quantities import D_R, D_T, FORCE, OMEGA, U_EXT, U_S, P, Quantity, q


@dataclass(frozen=True)
class VectorFluxes:
    """The terms of the Smoluchowski equation for `P`.

    Attributes
    ----------
    translational
        The "swimming", "external" and "diffusive" parts of j_T, whose sum it is.
    rotational
        j_R.
    jumps
        The net gain from jumps in orientation, such as tumbles.
    storage
        ∂P/∂t if the coefficients vary in time, else zero.
    speed_factor
        What multiplies U_s in the swimming part.
    definitions
        The values of the `U_EXT` and `OMEGA` that the fluxes use, unless they vanish.
    """

    translational: dict[str, Expr]
    rotational: Expr
    jumps: Expr
    storage: Expr
    speed_factor: Expr
    definitions: dict[Quantity, Expr]


def vector_fluxes(effects: Collection[str]) -> VectorFluxes:
    """The equation with the effects that have these keys."""
    terms = [effect.contribution for key, effect in EFFECTS.items() if key in effects]

    def velocity_from(force: Expr) -> Expr:
        """Einstein's relation, for a force over kT."""
        for term in terms:
            force = term.mobility.xreplace({FORCE: force})
        return D_T * force

    speed_factor = Mul(*(term.speed_factor for term in terms))
    pushed = velocity_from(Add(*(term.force for term in terms)))
    sums = {
        U_EXT: pushed + Add(*(term.velocity for term in terms)),
        OMEGA: Add(*(term.angular_velocity for term in terms)),
    }
    definitions = {name: value.expand() for name, value in sums.items() if value != 0}
    external, omega = (name if name in definitions else S.Zero for name in sums)
    return VectorFluxes(
        translational={
            "swimming": U_S * speed_factor * q * P,
            "external": external * P,
            "diffusive": velocity_from(-grad(P)),
        },
        rotational=omega * P - D_R * grad_R(P),
        jumps=Add(*(term.jumps for term in terms)),
        storage=Add(*(term.storage for term in terms)),
        speed_factor=speed_factor,
        definitions=definitions,
    )
