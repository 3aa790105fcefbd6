"""One record for each physical effect, beyond swimming and diffusion.

Those of the walls are in wall_effects.py. The checking and scaling of keys, the cell
problems, the hierarchies, the documents and the solver's weak form are all derived from
these. The simulation's Langevin terms are not, so that they check them.
"""

from collections.abc import Collection

from sympy import Add, Expr, S

from .calculus import (
    curl,
    dt,
    grad,
    q_cross,
    q_dot,
    reverse,
    scatter,
    strain_on_q,
    switch,
    total,
)
from .keys import (
    BASIC_KEYS,
    DEDALUS,
    EVERY_COMMAND,
    LENGTH,
    TIME,
    Components,
    Form,
    Key,
    OnLine,
    Range,
    Role,
    Varies,
)
from .quantities import (
    E_Z,
    FORCE,
    SPHERE,
    Kind,
    Notation,
    P,
    q,
    to_state,
    vector_notation,
)
from .records import Coefficient, Contribution, Effect, Size, Strength
from .wall_effects import WALL_EFFECTS

#: Poiseuille's shear at a wall, over the mean speed, in a channel of width 1.
_WALL_SHEAR = 6


def _scalar(name: str, latex: str, glossary: str) -> Notation:
    return Notation(name, latex, Kind.SCALAR, glossary=glossary)


_ACTIVITY = Effect(
    name="activity",
    meaning=r"the activity $a$ multiplies the swim speed",
    coefficients=(
        Coefficient(
            key=Key(
                name="activity",
                unit=S.One,
                role=Role.TRANSLATION,
                varies=Varies.WITH_Q,
                range=Range.NOT_NEGATIVE,
                absent=1,
                needs=("Pe",),
                is_factor=True,
                is_signed_by_state=True,  # as in a backward run
                commands=EVERY_COMMAND,
            ),
            notation=_scalar(
                "a", "a", "The activity, which multiplies the swim speed."
            ),
            code_name="activity",
        ),
    ),
    terms=lambda a: Contribution(speed_factor=a),
)

_POTENTIAL = Effect(
    name="potential",
    meaning=r"$V$ is the potential in units of $k_BT$",
    coefficients=(
        Coefficient(
            key=Key(
                name="potential",
                unit=S.One,
                role=Role.TRANSLATION,
                varies=Varies.IN_CELL,
                by_gradient=True,
                commands=EVERY_COMMAND,
            ),
            notation=_scalar("V", "V", "The potential over kT."),
            code_name="V",
        ),
    ),
    terms=lambda V: Contribution(force=-grad(V)),
    strength=lambda V: Strength(sliding=V.largest, sliding_along_y=V.along_y),
)

_VELOCITY = Effect(
    name="velocity",
    meaning=r"$\boldsymbol{v}$ is the imposed velocity",
    coefficients=(
        Coefficient(
            key=Key(
                name="velocity",
                unit=LENGTH / TIME,
                role=Role.TRANSLATION,
                form=Form.VECTOR,
                varies=Varies.WITH_Q,
                commands=EVERY_COMMAND,
            ),
            notation=vector_notation("v", "v", glossary="The imposed velocity."),
            code_name="U_ext",
        ),
    ),
    terms=lambda v: Contribution(velocity=v),
    strength=lambda v: Strength(
        swimming=v.with_q, imposed=v.largest - v.with_q, imposed_along_y=v.along_y
    ),
)

_SHAPE_FACTOR = Coefficient(
    key=Key(
        name="shape_factor",
        unit=S.One,
        role=Role.TORQUE,
        range=Range.UP_TO_ONE,
        needs=("mean_flow", "flow"),
        on_line=OnLine.IDLE,
        commands=EVERY_COMMAND,
    ),
    notation=_scalar("B", "B", "The shape factor."),
    code_name="B",
)


def _in_flow(u: Expr, B: Expr) -> Contribution:
    """Jeffery's equation: half the vorticity, and alignment by the strain."""
    return Contribution(
        velocity=u, angular_velocity=curl(u) / 2 + B * q_cross(strain_on_q(u))
    )


def _sheared(shear: float, B: Size) -> Strength:
    return Strength(torque=shear, aligning=B.largest * shear)


_STOKES_FLOW = Effect(
    name="flow",
    meaning=(
        r"$\boldsymbol{u}$ is the flow, $\boldsymbol{E}$ its rate of strain and "
        r"$B$ the shape factor"
    ),
    coefficients=(
        Coefficient(
            key=Key(
                name="mean_flow",
                unit=LENGTH / TIME,
                role=Role.TRANSLATION,
                form=Form.PAIR,
                parts=("ux", "uy"),
                varies=Varies.IN_TIME,
                commands=EVERY_COMMAND,
                steady_in=("gradient", "optimise"),
            ),
            notation=vector_notation("u", "u", glossary="The Stokes flow."),
            code_name="u",
            is_solved_for=True,
        ),
        _SHAPE_FACTOR,
    ),
    terms=_in_flow,
    strength=lambda u, B: (
        Strength(flow=u.largest) + _sheared(_WALL_SHEAR * u.largest, B)
    ),
)

_PRESCRIBED_FLOW = Effect(
    name="prescribed_flow",
    meaning=(
        r"$\boldsymbol{u}_p$ is the prescribed flow, "
        r"$\boldsymbol{E}[\boldsymbol{u}_p]$ its rate of strain and $B$ the shape "
        "factor"
    ),
    coefficients=(
        Coefficient(
            key=Key(
                name="flow",
                unit=LENGTH / TIME,
                role=Role.TRANSLATION,
                form=Form.VECTOR,
                varies=Varies.IN_CELL,
                commands=EVERY_COMMAND,
            ),
            notation=Notation(
                "u_p",
                r"\boldsymbol{u}_p",
                Kind.VECTOR,
                glossary="The prescribed flow.",
                component="u_{p,#}",
            ),
            code_name="u_p",
            with_gradient=True,
        ),
        _SHAPE_FACTOR,
    ),
    terms=_in_flow,
    strength=lambda u, B: (
        Strength(imposed=u.largest, imposed_along_y=u.along_y) + _sheared(u.gradient, B)
    ),
)

# Together the next two give across × (I + χ qq) = along qq + across (I − qq).
_MOBILITY_KEY = Key(
    name="mobility",
    unit=S.One,
    role=Role.TRANSLATION,
    form=Form.PAIR,
    parts=("along", "across"),
    varies=Varies.IN_CELL,
    range=Range.POSITIVE,
    absent=1,
    commands=EVERY_COMMAND,
)

_MOBILITY = Effect(
    name="mobility",
    meaning=r"the relative mobility $\mu$ multiplies $D_T$",
    coefficients=(
        Coefficient(
            key=_MOBILITY_KEY,
            notation=_scalar(
                "mu", r"\mu", "The relative mobility; of a rod, that across it."
            ),
            code_name="mu",
            read=lambda mobilities: mobilities[-1],
        ),
    ),
    terms=lambda mu: Contribution(mobility=mu * FORCE),
)


def _anisotropy(mobilities: Components) -> Expr:
    """along / across − 1. SymPy would not always cancel it to exactly zero."""
    along, across = mobilities[0], mobilities[-1]
    return S.Zero if along == across else along / across - 1


_ANISOTROPY = Effect(
    name="anisotropy",
    meaning=r"the mobility along $\boldsymbol{q}$ is $1 + \chi$ times that across it",
    coefficients=(
        Coefficient(
            key=_MOBILITY_KEY,
            notation=_scalar(
                "chi", r"\chi", "The mobility along q over that across it, less 1."
            ),
            code_name="chi",
            read=_anisotropy,
        ),
    ),
    terms=lambda chi: Contribution(mobility=FORCE + chi * q * q_dot(FORCE)),
)

_ORIENTING = Effect(
    name="orienting",
    meaning=r"$\boldsymbol{H} = \omega_0 \hat{\boldsymbol{H}}$ is the orienting field",
    coefficients=(
        Coefficient(
            key=Key(
                name="orienting",
                unit=1 / TIME,
                role=Role.TORQUE,
                form=Form.VECTOR,
                varies=Varies.WITH_Q,
                on_line=OnLine.REFUSED,
                commands=EVERY_COMMAND,
            ),
            notation=vector_notation("H", "H", glossary="The orienting field."),
            code_name="H",
        ),
    ),
    terms=lambda H: Contribution(angular_velocity=q_cross(H)),
    strength=lambda H: Strength(torque=H.largest, aligning=H.largest),
)

_ROTATION = Effect(
    name="rotation",
    meaning=r"$\Omega_0$ is the intrinsic angular velocity",
    coefficients=(
        Coefficient(
            key=Key(
                name="rotation",
                unit=1 / TIME,
                role=Role.TORQUE,
                varies=Varies.WITH_Q,
                on_line=OnLine.REFUSED,
                commands=EVERY_COMMAND,
            ),
            notation=_scalar("Omega", r"\Omega_0", "The intrinsic angular velocity."),
            code_name="Omega",
        ),
    ),
    terms=lambda rate: Contribution(angular_velocity=rate * E_Z),
    # Turning all orientations alike sharpens nothing in angle.
    strength=lambda rate: Strength(torque=rate.with_q, aligning=rate.with_q),
)

_ROTATIONAL_MOBILITY = Effect(
    name="rotational_mobility",
    meaning=r"the relative mobility $\mu_R$ multiplies $D_R$",
    coefficients=(
        Coefficient(
            key=Key(
                name="rotational_mobility",
                unit=S.One,
                role=Role.MIXING,
                varies=Varies.IN_CELL,
                range=Range.NOT_NEGATIVE,
                absent=1,
                needs=("rotational_diffusivity",),
                is_factor=True,
                on_line=OnLine.IDLE,
                commands=EVERY_COMMAND,
            ),
            notation=_scalar("mu_R", r"\mu_R", "What multiplies D_R."),
            code_name="mu_R",
        ),
    ),
    terms=lambda mu_R: Contribution(noise_factor=mu_R),
)

_TUMBLE_RATE = Coefficient(
    key=Key(
        name="tumble_rate",
        unit=1 / TIME,
        role=Role.MIXING,
        varies=Varies.WITH_Q,
        range=Range.NOT_NEGATIVE,
        commands=EVERY_COMMAND,
    ),
    notation=_scalar("tumble_rate", r"\lambda", "The rate of tumbles."),
    code_name="tumble_rate",
)

_TUMBLING = Effect(
    name="tumbling",
    meaning=r"$\lambda$ is the rate of tumbles",
    coefficients=(_TUMBLE_RATE,),
    terms=lambda rate: Contribution(jumps=rate * (total(P) / SPHERE - P)),
    strength=lambda rate: Strength(relaxation=rate.largest, aligning=rate.with_q),
)

_ANGLED_TUMBLING = Effect(
    name="angled_tumbling",
    meaning=(
        r"$\lambda$ is the rate of tumbles, $\mathcal{K}$ averages over the directions "
        r"from which a tumble leads to $\boldsymbol{q}$, and $k_l$ is its eigenvalue "
        r"on the harmonics of degree $l$"
    ),
    coefficients=(
        Coefficient(
            key=Key(
                name="tumble_angle",
                unit=S.One,
                role=Role.MIXING,
                form=Form.ANGLE,
                range=Range.HALF_TURN,
                needs=("tumble_rate",),
                on_line=OnLine.REFUSED,
                commands=EVERY_COMMAND - {DEDALUS},
            ),
            notation=_scalar("K", r"\mathcal{K}", "The law of a tumble's angle."),
            code_name="scattering",
        ),
        _TUMBLE_RATE,
    ),
    # The first coefficient is the kernel of the operator `scatter`.
    terms=lambda _, rate: Contribution(jumps=rate * (scatter(P) - P)),
    # Its size is the share of the orientation that one tumble takes away.
    strength=lambda loss, rate: Strength(
        relaxation=loss.largest * rate.largest, aligning=rate.with_q
    ),
    replaces="tumbling",
)

_REVERSALS = Effect(
    name="reversals",
    meaning=r"$\nu$ is the rate of reversals",
    coefficients=(
        Coefficient(
            key=Key(
                name="reversal_rate",
                unit=1 / TIME,
                role=Role.FLIPPING,
                varies=Varies.IN_CELL,
                range=Range.NOT_NEGATIVE,
                commands=EVERY_COMMAND,
            ),
            notation=_scalar(
                "reversal_rate", r"\nu", "The rate of jumps from q to -q."
            ),
            code_name="reversal_rate",
        ),
    ),
    terms=lambda rate: Contribution(jumps=rate * (reverse(P) - P)),
    strength=lambda rate: Strength(flipping=2 * rate.largest),
)

_SWITCHING = Effect(
    name="switching",
    meaning=(
        r"$P$ has a component $P_i$ for each internal state, and "
        r"$\mathcal{W}[P]_i = \sum_j (w_{ji} P_j - w_{ij} P_i)$, where $w_{ij}$ is the "
        r"rate of switches from $i$ to $j$"
    ),
    coefficients=(
        Coefficient(
            # Scaled, it has the rate of switches to each state, from the present one.
            key=Key(
                name="rates",
                unit=1 / TIME,
                role=Role.SWITCHING,
                form=Form.MATRIX,
                varies=Varies.WITH_Q,
                range=Range.NOT_NEGATIVE,
                commands=EVERY_COMMAND - {DEDALUS},
            ),
            notation=_scalar("rates", "w", "The rates of switches between states."),
            code_name="switching",
            read=lambda rates: Add(*(w * to_state(j) for j, w in enumerate(rates))),
        ),
    ),
    # The coefficient is the matrix of the operator `switch`.
    terms=lambda _: Contribution(jumps=switch(P)),
    strength=lambda rates: Strength(switching=rates.largest, aligning=rates.with_q),
)

# It has no coefficient: a case has it if that of any other effect depends on t.
_TIME = Effect(
    name="time",
    meaning="the fields are periodic in time",
    coefficients=(),
    terms=lambda: Contribution(storage=dt(P)),
)

_RECORDS = (
    *(_ACTIVITY, _POTENTIAL, _VELOCITY, _STOKES_FLOW, _PRESCRIBED_FLOW),
    *(_MOBILITY, _ANISOTROPY, _ORIENTING, _ROTATION, _ROTATIONAL_MOBILITY),
    *(_TUMBLING, _ANGLED_TUMBLING, _REVERSALS, _SWITCHING, _TIME),
    *(effect.with_q() for effect in (_ACTIVITY, _VELOCITY, _ORIENTING, _ROTATION)),
    # The rate is that of the orientation which the particle leaves.
    _TUMBLING.with_q(
        lambda rate: Contribution(jumps=total(rate * P) / SPHERE - rate * P)
    ),
    _ANGLED_TUMBLING.with_q(
        lambda _, rate: Contribution(jumps=scatter(rate * P) - rate * P)
    ),
    _SWITCHING.with_q(),
    *WALL_EFFECTS,
)

#: The records by name, in the order in which a document explains them.
EFFECTS = {effect.name: effect for effect in _RECORDS}
#: The coefficients of every effect, each once.
COEFFICIENTS = tuple(dict.fromkeys(c for one in _RECORDS for c in one.coefficients))
_EVERY_KEY = (*BASIC_KEYS, *(coefficient.key for coefficient in COEFFICIENTS))
#: Every key but the cell's shape, `dimension` and the states' `names`, by name.
KEYS = {key.name: key for key in sorted(_EVERY_KEY, key=lambda key: key.role)}


def records_of(names: Collection[str]) -> list[Effect]:
    """The effects with these names, without those whose place another takes."""
    chosen = [
        effect
        for name, effect in EFFECTS.items()
        if name in names or (effect.without_q in names and effect.replaces in names)
    ]
    replaced = {name for one in chosen for name in (one.without_q, one.replaces)}
    return [effect for effect in chosen if effect.name not in replaced]
