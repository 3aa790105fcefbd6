"""What the record of a key holds, and the keys of a swimmer without any effect."""

from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from functools import cached_property

import sympy
from sympy import Expr, S

#: Every unit is a product of powers of these two.
LENGTH, TIME = sympy.symbols("length time", positive=True)
#: The formulas of a key: one for a scalar, one or two for a pair, three for a vector.
Components = tuple[Expr, ...]

#: Stands among the commands for Dedalus's engine and scripts.
DEDALUS = "dedalus"
COMMANDS = (
    *("show", "solve", "expand", "derive", "spread", "gradient", "optimise"),
    *("simulate", "sweep", "compare", DEDALUS),
)
EVERY_COMMAND = frozenset(COMMANDS)
#: Those that take a key of the walls.
WALL_COMMANDS = EVERY_COMMAND - {"spread", "gradient", "optimise", DEDALUS}


class Form(Enum):
    """What a user writes for a key."""

    SCALAR = auto()
    #: A list of up to three components.
    VECTOR = auto()
    #: One formula, or a list of two.
    PAIR = auto()
    #: One angle, or a density of angles.
    ANGLE = auto()
    #: One of the key's `parts`. Scaled, it is that word's place among them.
    WORD = auto()
    #: A list of rows, with a row and a column for each internal state.
    MATRIX = auto()


class Varies(IntEnum):
    """What a key's formulas may hold, beside parameters."""

    NEVER = auto()
    #: t alone.
    IN_TIME = auto()
    #: x, y, z, t and the names of the internal states.
    IN_CELL = auto()
    #: Those, and the components of q in a polynomial.
    WITH_Q = auto()


class Range(Enum):
    """The values that a key may take, as its refusal says them."""

    ANY = "must be finite"
    NOT_NEGATIVE = "must not be negative"
    POSITIVE = "must be positive"
    UP_TO_ONE = "must lie between -1 and 1"
    HALF_TURN = "must lie between 0 and pi (it is in radians)"


class Role(IntEnum):
    """What a key does to the particle. Keys are listed in this order."""

    #: It moves the particle. A flow turns it as well.
    TRANSLATION = auto()
    #: It takes q everywhere, by chance.
    MIXING = auto()
    #: It changes the sign of q by chance, and so keeps the particle's axis.
    FLIPPING = auto()
    TORQUE = auto()
    #: It changes the internal state.
    SWITCHING = auto()
    #: It acts only on the walls and the obstacles.
    AT_WALLS = auto()


#: The roles of the keys that neither move nor turn a particle in the fluid.
OF_WALLS_AND_STATES = (Role.SWITCHING, Role.AT_WALLS)


class OnLine(Enum):
    """What becomes of a key where q = ±e_x."""

    ACTS = auto()
    IDLE = auto()
    REFUSED = auto()


@dataclass(frozen=True, kw_only=True)
class Key:
    """A key of `Particle`, `Fields`, `Walls` or `States`, or a cell's `depth`.

    Attributes
    ----------
    name
        As it is written in a case file.
    unit
        Its physical unit, in `LENGTH` and `TIME`.
    parts
        The names of a pair's two entries, or the words to choose from.
    absent
        Its value in a case that does not set it.
    needs
        It acts only together with one of these keys, if any are named.
    is_factor
        True if it multiplies the key that it `needs`.
    by_gradient
        True if only its gradient acts.
    may_be_infinite
        True if it may be `inf`.
    is_signed_by_state
        True if `range` does not bind a formula that names an internal state.
    commands
        Those of `COMMANDS` that take it. All others refuse it by name.
    steady_in
        Those of them that refuse it if it depends on t.
    """

    name: str
    unit: Expr
    role: Role
    form: Form = Form.SCALAR
    parts: tuple[str, ...] = ()
    varies: Varies = Varies.NEVER
    range: Range = Range.ANY
    absent: int = 0
    needs: tuple[str, ...] = ()
    is_factor: bool = False
    by_gradient: bool = False
    may_be_infinite: bool = False
    is_signed_by_state: bool = False
    on_line: OnLine = OnLine.ACTS
    commands: frozenset[str] = frozenset()
    steady_in: tuple[str, ...] = ()

    @property
    def is_field(self) -> bool:
        """Whether it may vary in space and time."""
        return self.varies >= Varies.IN_CELL

    @property
    def is_noise(self) -> bool:
        """Whether it turns the particle by chance."""
        return self.role in (Role.MIXING, Role.FLIPPING)

    @cached_property
    def is_rate(self) -> bool:
        """Whether its unit is one over a time."""
        return bool(self.unit == 1 / TIME)

    @cached_property
    def when_absent(self) -> Components:
        """Its components in a case that does not set it."""
        return (S(self.absent),) * (3 if self.form is Form.VECTOR else 1)

    def is_set(self, components: Components) -> bool:
        """Whether scaled components differ from those of an absent key."""
        return any(one != self.absent for one in components)

    def unit_in(self, length: float, time: float) -> float:
        """The size of its unit, given those of length and of time."""
        of_length, of_time = self._powers
        return length**of_length * time**of_time

    @cached_property
    def _powers(self) -> tuple[int, int]:
        powers = self.unit.as_powers_dict()
        return int(powers[LENGTH]), int(powers[TIME])


def _basic(name: str, unit: Expr, role: Role, range: Range = Range.NOT_NEGATIVE) -> Key:
    on_line = OnLine.IDLE if role is Role.MIXING else OnLine.ACTS
    return Key(
        name=name,
        unit=unit,
        role=role,
        range=range,
        on_line=on_line,
        commands=EVERY_COMMAND,
    )


#: Swimming and rotational diffusion. In scaled units Pe is the speed and γ² is D_R.
PE_KEY = _basic("Pe", S.One, Role.TRANSLATION)
ROTATIONAL_KEY = _basic("rotational_diffusivity", 1 / TIME, Role.MIXING)
BASIC_KEYS = (
    PE_KEY,
    _basic("speed", LENGTH / TIME, Role.TRANSLATION),
    _basic("gamma", S.One, Role.MIXING),
    ROTATIONAL_KEY,
    _basic("diffusivity", LENGTH**2 / TIME, Role.TRANSLATION, Range.POSITIVE),
    Key(
        name="time_period",
        unit=TIME,
        role=Role.TRANSLATION,
        range=Range.POSITIVE,
        commands=EVERY_COMMAND - {DEDALUS},
    ),
    # It has no term: it shrinks the domain to what the particle's centre can reach.
    Key(
        name="diameter",
        unit=LENGTH,
        role=Role.TRANSLATION,
        range=Range.NOT_NEGATIVE,
        commands=EVERY_COMMAND - {"gradient", "optimise", DEDALUS},
    ),
    # Nor has this: it bounds the domain by two plates.
    Key(
        name="depth",
        unit=LENGTH,
        role=Role.TRANSLATION,
        range=Range.POSITIVE,
        commands=EVERY_COMMAND - {"gradient", "optimise", DEDALUS},
    ),
)
