"""One record for each physical effect, beyond swimming and diffusion.

The cell problems, the hierarchies, the documents and the solver's weak form are all
derived from these. The simulation's Langevin terms are not, so that they check them.
"""

from collections.abc import Collection

from sympy import Expr, S

from .calculus import curl, dt, grad, q_cross, q_dot, reverse, strain_on_q, total
from .quantities import E_Z, FORCE, SPHERE, Kind, Notation, P, q, vector_notation
from .records import LENGTH, TIME, Coefficient, Contribution, Effect

_SHAPE_FACTOR = Coefficient(
    notation=Notation("B", "B", Kind.SCALAR, glossary="The shape factor."),
    key="shape_factor",
    unit=S.One,
    code_name="B",
)


def _in_flow(u: Expr, B: Expr) -> Contribution:
    """Jeffery's equation: half the vorticity, and alignment by the strain."""
    return Contribution(
        velocity=u, angular_velocity=curl(u) / 2 + B * q_cross(strain_on_q(u))
    )


_RECORDS = (
    Effect(
        key="activity",
        meaning=r"the activity $a$ multiplies the swim speed",
        coefficients=(
            Coefficient(
                notation=Notation(
                    "a",
                    "a",
                    Kind.SCALAR,
                    glossary="The activity, which multiplies the swim speed.",
                ),
                key="activity",
                unit=S.One,
                code_name="activity",
                absent=1,
            ),
        ),
        flux=lambda a: Contribution(speed_factor=a),
    ),
    Effect(
        key="potential",
        meaning=r"$V$ is the potential in units of $k_BT$",
        coefficients=(
            Coefficient(
                notation=Notation(
                    "V", "V", Kind.SCALAR, glossary="The potential over kT."
                ),
                key="potential",
                unit=S.One,
                code_name="V",
                by_gradient=True,
            ),
        ),
        flux=lambda V: Contribution(force=-grad(V)),
    ),
    Effect(
        key="velocity",
        meaning=r"$\boldsymbol{v}$ is the imposed velocity",
        coefficients=(
            Coefficient(
                notation=vector_notation("v", "v", glossary="The imposed velocity."),
                key="velocity",
                unit=LENGTH / TIME,
                code_name="U_ext",
            ),
        ),
        flux=lambda v: Contribution(velocity=v),
    ),
    Effect(
        key="flow",
        meaning=(
            r"$\boldsymbol{u}$ is the flow, $\boldsymbol{E}$ its rate of strain and "
            r"$B$ the shape factor"
        ),
        coefficients=(
            Coefficient(
                notation=vector_notation("u", "u", glossary="The Stokes flow."),
                key="mean_flow",
                unit=LENGTH / TIME,
                code_name="u",
                is_solved_for=True,
            ),
            _SHAPE_FACTOR,
        ),
        flux=_in_flow,
    ),
    Effect(
        key="prescribed_flow",
        meaning=(
            r"$\boldsymbol{u}_p$ is the prescribed flow, "
            r"$\boldsymbol{E}[\boldsymbol{u}_p]$ its rate of strain and $B$ the shape "
            "factor"
        ),
        coefficients=(
            Coefficient(
                notation=Notation(
                    "u_p",
                    r"\boldsymbol{u}_p",
                    Kind.VECTOR,
                    glossary="The prescribed flow.",
                    component="u_{p,#}",
                ),
                key="flow",
                unit=LENGTH / TIME,
                code_name="u_p",
                with_gradient=True,
            ),
            _SHAPE_FACTOR,
        ),
        flux=_in_flow,
    ),
    # Together these two give across × (I + χ qq) = along qq + across (I − qq).
    Effect(
        key="mobility",
        meaning=r"the relative mobility $\mu$ multiplies $D_T$",
        coefficients=(
            Coefficient(
                notation=Notation(
                    "mu",
                    r"\mu",
                    Kind.SCALAR,
                    glossary="The relative mobility; of a rod, that across it.",
                ),
                key="mobility",
                read=lambda mobility: mobility.across,
                unit=S.One,
                code_name="mu",
                absent=1,
            ),
        ),
        flux=lambda mu: Contribution(mobility=mu * FORCE),
    ),
    Effect(
        key="anisotropy",
        meaning=(
            r"the mobility along $\boldsymbol{q}$ is $1 + \chi$ times that across it"
        ),
        coefficients=(
            Coefficient(
                notation=Notation(
                    "chi",
                    r"\chi",
                    Kind.SCALAR,
                    glossary="The mobility along q over that across it, less 1.",
                ),
                key="mobility",
                read=lambda mobility: mobility.anisotropy,
                unit=S.One,
                code_name="chi",
            ),
        ),
        flux=lambda chi: Contribution(mobility=FORCE + chi * q * q_dot(FORCE)),
    ),
    Effect(
        key="orienting",
        meaning=(
            r"$\boldsymbol{H} = \omega_0 \hat{\boldsymbol{H}}$ is the orienting field"
        ),
        coefficients=(
            Coefficient(
                notation=vector_notation("H", "H", glossary="The orienting field."),
                key="orienting",
                unit=1 / TIME,
                code_name="H",
            ),
        ),
        flux=lambda H: Contribution(angular_velocity=q_cross(H)),
    ),
    Effect(
        key="rotation",
        meaning=r"$\Omega_0$ is the intrinsic angular velocity",
        coefficients=(
            Coefficient(
                notation=Notation(
                    "Omega",
                    r"\Omega_0",
                    Kind.SCALAR,
                    glossary="The intrinsic angular velocity.",
                ),
                key="rotation",
                unit=1 / TIME,
                code_name="Omega",
            ),
        ),
        flux=lambda rate: Contribution(angular_velocity=rate * E_Z),
    ),
    Effect(
        key="tumbling",
        meaning=r"$\lambda$ is the rate of tumbles",
        coefficients=(
            Coefficient(
                notation=Notation(
                    "tumble_rate",
                    r"\lambda",
                    Kind.SCALAR,
                    glossary="The rate of jumps to a random orientation.",
                ),
                key="tumble_rate",
                unit=1 / TIME,
                code_name="tumble_rate",
            ),
        ),
        flux=lambda rate: Contribution(jumps=rate * (total(P) / SPHERE - P)),
    ),
    Effect(
        key="reversals",
        meaning=r"$\nu$ is the rate of reversals",
        coefficients=(
            Coefficient(
                notation=Notation(
                    "reversal_rate",
                    r"\nu",
                    Kind.SCALAR,
                    glossary="The rate of jumps from q to -q.",
                ),
                key="reversal_rate",
                unit=1 / TIME,
                code_name="reversal_rate",
            ),
        ),
        flux=lambda rate: Contribution(jumps=rate * (reverse(P) - P)),
    ),
    # It has no key of its own: a case has it if any other coefficient depends on t.
    Effect(
        key="time",
        meaning="the fields are periodic in time",
        coefficients=(),
        flux=lambda: Contribution(storage=dt(P)),
    ),
)

_PLAIN = {effect.key: effect for effect in _RECORDS}
_WITH_Q = (
    _PLAIN["activity"].with_q(),
    _PLAIN["velocity"].with_q(),
    _PLAIN["orienting"].with_q(),
    _PLAIN["rotation"].with_q(),
    # The rate is that of the orientation which the particle leaves.
    _PLAIN["tumbling"].with_q(
        lambda rate: Contribution(jumps=total(rate * P) / SPHERE - rate * P)
    ),
)

#: The records by key, in the order in which a document explains them.
EFFECTS = {effect.key: effect for effect in (*_RECORDS, *_WITH_Q)}


def records_of(keys: Collection[str]) -> list[Effect]:
    """The effects with these keys. One that depends on q replaces the plain one."""
    chosen = [effect for key, effect in EFFECTS.items() if key in keys]
    replaced = {effect.without_q for effect in chosen}
    return [effect for effect in chosen if effect.key not in replaced]


def all_coefficients() -> list[Coefficient]:
    """The coefficients of every effect, each once."""
    every = (c for effect in EFFECTS.values() for c in effect.coefficients)
    return list(dict.fromkeys(every))
