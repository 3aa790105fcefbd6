"""One record for each thing that a wall may do, beyond letting nothing through."""

from sympy import S

from .calculus import reflect
from .keys import LENGTH, TIME, WALL_COMMANDS, Form, Key, Range, Role, Varies
from .quantities import SPHERE, STUCK, Kind, Notation, P
from .records import Coefficient, Contribution, Effect

_REACTIVITY = Key(
    name="reactivity",
    unit=LENGTH / TIME,
    role=Role.AT_WALLS,
    varies=Varies.WITH_Q,
    range=Range.NOT_NEGATIVE,
    may_be_infinite=True,
    commands=WALL_COMMANDS,
)

_REACTION = Effect(
    name="reaction",
    meaning=r"$k_r$ is the reactivity of the walls",
    coefficients=(
        Coefficient(
            key=_REACTIVITY,
            notation=Notation("k_r", "k_r", Kind.SCALAR, glossary="The reactivity."),
            code_name="reactivity",
            read=lambda k: S.Zero if k[0] is S.Infinity else k[0],
        ),
    ),
    terms=lambda k_r: Contribution(absorbed=k_r * P),
)

_ABSORPTION = Effect(
    name="absorption",
    meaning="the walls absorb every particle that touches them",
    coefficients=(
        Coefficient(
            key=_REACTIVITY,
            notation=Notation(
                "absorbs", r"k_\infty", Kind.SCALAR, glossary="1 if k is infinite."
            ),
            code_name="absorbs",
            read=lambda k: S.One if k[0] is S.Infinity else S.Zero,
        ),
    ),
    terms=lambda _: Contribution(constraint=P),
)

_STICKING = Effect(
    name="sticking",
    meaning=(
        r"$P_w$ is the density stuck to the walls, $k_a$ the coefficient of adsorption "
        r"and $k_d$ the rate of desorption, which gives a particle a random orientation"
    ),
    coefficients=(
        Coefficient(
            key=Key(
                name="adsorption",
                unit=LENGTH / TIME,
                role=Role.AT_WALLS,
                varies=Varies.WITH_Q,
                range=Range.NOT_NEGATIVE,
                commands=WALL_COMMANDS,
            ),
            notation=Notation(
                "k_a", "k_a", Kind.SCALAR, glossary="The coefficient of adsorption."
            ),
            code_name="adsorption",
        ),
        Coefficient(
            key=Key(
                name="desorption",
                unit=1 / TIME,
                role=Role.AT_WALLS,
                varies=Varies.IN_CELL,
                range=Range.NOT_NEGATIVE,
                needs=("adsorption",),
                commands=WALL_COMMANDS,
            ),
            notation=Notation(
                "k_d", "k_d", Kind.SCALAR, glossary="The rate of desorption."
            ),
            code_name="desorption",
        ),
    ),
    # A particle leaves with a random orientation.
    terms=lambda k_a, k_d: Contribution(sticking=k_a * P - k_d * STUCK / SPHERE),
)

_MIRROR = Effect(
    name="mirror",
    meaning=(
        r"$\mathcal{R}[f]$ is $f$ at the mirrored orientation $\boldsymbol{q} - "
        r"2 (\boldsymbol{q} \cdot \boldsymbol{n}) \boldsymbol{n}$, and "
        r"$[f]_\mathrm{even} = (f + \mathcal{R}[f])/2$"
    ),
    coefficients=(
        Coefficient(
            key=Key(
                name="reflection",
                unit=S.One,
                role=Role.AT_WALLS,
                form=Form.WORD,
                parts=("none", "mirror"),
                commands=WALL_COMMANDS,
            ),
            notation=Notation(
                "mirrors", "r", Kind.SCALAR, glossary="1 if the walls are mirrors."
            ),
            code_name="mirrors",
        ),
    ),
    terms=lambda _: Contribution(constraint=P - reflect(P)),
)

WALL_EFFECTS = (
    *(_REACTION, _REACTION.with_q(), _ABSORPTION),
    *(_STICKING, _STICKING.with_q(), _MIRROR),
)
