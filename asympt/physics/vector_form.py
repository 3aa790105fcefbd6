"""The Smoluchowski equation, written once, with the terms of the chosen effects:

    ∂P/∂t + ∇·j_T + ∇_R·j_R = jumps,      ∇_R = q × ∂/∂q.

It holds on the sphere, and on the circle, where only the z component of ∇_R acts.
On a line, where q = ±e_x, the particle turns only by jumps.
"""

from collections.abc import Collection
from dataclasses import dataclass

from sympy import Add, Expr, Mul, S

from .calculus import grad, grad_R, q_dot, reflect, switch
from .effects import records_of
from .keys import Varies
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
        The net gain from jumps in orientation or in state, such as tumbles.
    storage
        ∂P/∂t if the coefficients vary in time, else zero.
    absorbed, sticking, constraint
        The conditions on the walls: see `Contribution`.
    speed_factor, noise_factor
        What multiplies U_s in the swimming part, and D_R in j_R.
    definitions
        The values of the `U_EXT` and `OMEGA` that the fluxes use, unless they vanish.
    with_q
        The coefficients whose formulas depend on q, and `U_EXT` if it does.
    """

    translational: dict[str, Expr]
    rotational: Expr
    jumps: Expr
    storage: Expr
    absorbed: Expr
    sticking: Expr
    constraint: Expr
    speed_factor: Expr
    noise_factor: Expr
    definitions: dict[Quantity, Expr]
    with_q: frozenset[Quantity]

    @property
    def absorbs_all(self) -> bool:
        """Whether the density vanishes on the walls."""
        return bool(self.constraint == P)

    @property
    def absorbs(self) -> bool:
        """Whether the walls remove particles."""
        return self.absorbs_all or self.absorbed != 0

    @property
    def sticks(self) -> bool:
        """Whether there is a density on the walls."""
        return bool(self.sticking != 0)

    @property
    def mirrors(self) -> bool:
        """Whether the walls mirror the orientation."""
        return bool(self.constraint.has(reflect))

    @property
    def walls_act(self) -> bool:
        """Whether they do more than let nothing through."""
        return self.absorbs or self.sticks or self.mirrors

    @property
    def switches(self) -> bool:
        """Whether there are internal states."""
        return bool(self.jumps.has(switch))


def vector_fluxes(effects: Collection[str], on_line: bool = False) -> VectorFluxes:
    """The equation with the effects that have these names."""
    records = records_of(effects)
    terms = [effect.contribution for effect in records]

    def velocity_from(force: Expr) -> Expr:
        """Einstein's relation, for a force over kT."""
        for term in terms:
            mobility = term.mobility
            if on_line:  # where qq is the identity
                mobility = mobility.subs(q * q_dot(FORCE), FORCE)
            force = mobility.xreplace({FORCE: force})
        return D_T * force

    speed_factor = Mul(*(term.speed_factor for term in terms))
    noise_factor = Mul(*(term.noise_factor for term in terms))
    pushed = velocity_from(Add(*(term.force for term in terms)))
    turning = Add(*(term.angular_velocity for term in terms))
    sums = {
        U_EXT: pushed + Add(*(term.velocity for term in terms)),
        OMEGA: S.Zero if on_line else turning,
    }
    definitions = {name: value.expand() for name, value in sums.items() if value != 0}
    external, omega = (name if name in definitions else S.Zero for name in sums)
    oriented = (
        c for effect in records if effect.without_q for c in effect.coefficients
    )
    with_q = {c.quantity for c in oriented if c.key.varies is Varies.WITH_Q}
    if sums[U_EXT].has(q, *with_q):
        with_q.add(U_EXT)
    return VectorFluxes(
        translational={
            "swimming": U_S * speed_factor * q * P,
            "external": external * P,
            "diffusive": velocity_from(-grad(P)),
        },
        rotational=S.Zero if on_line else omega * P - D_R * noise_factor * grad_R(P),
        jumps=Add(*(term.jumps for term in terms)),
        storage=Add(*(term.storage for term in terms)),
        absorbed=Add(*(term.absorbed for term in terms)),
        sticking=Add(*(term.sticking for term in terms)),
        constraint=Add(*(term.constraint for term in terms)),
        speed_factor=speed_factor,
        noise_factor=noise_factor,
        definitions=definitions,
        with_q=frozenset(with_q),
    )
