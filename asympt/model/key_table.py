"""The keys that are scaled on their own, into the like-named part of `ScaledCase`.

Scaling and the gradient both read this table. The other keys combine with one another
or set the units: Pe, speed, gamma, rotational_diffusivity, diffusivity, mobility,
mean_flow, time_period and dimension.
"""

from dataclasses import dataclass
from enum import Enum, auto


class Kind(Enum):
    """What a key holds. Fields may vary in space and time."""

    CONSTANT = auto()
    SCALAR_FIELD = auto()
    VECTOR_FIELD = auto()


class Unit(Enum):
    """A key's physical dimension."""

    NONE = auto()
    VELOCITY = auto()
    RATE = auto()


@dataclass(frozen=True)
class Key:
    """A key of `Particle` or `Fields`."""

    name: str
    kind: Kind
    unit: Unit

    def factor(self, slowness: float, time: float) -> float:
        """What takes it to scaled units, given L / D_T and L² / D_T."""
        return {Unit.NONE: 1.0, Unit.VELOCITY: slowness, Unit.RATE: time}[self.unit]


PLAIN_KEYS = (
    Key("activity", Kind.SCALAR_FIELD, Unit.NONE),
    Key("tumble_rate", Kind.SCALAR_FIELD, Unit.RATE),
    Key("reversal_rate", Kind.SCALAR_FIELD, Unit.RATE),
    Key("potential", Kind.SCALAR_FIELD, Unit.NONE),
    Key("velocity", Kind.VECTOR_FIELD, Unit.VELOCITY),
    Key("orienting", Kind.VECTOR_FIELD, Unit.RATE),
    Key("rotation", Kind.SCALAR_FIELD, Unit.RATE),
    Key("flow", Kind.VECTOR_FIELD, Unit.VELOCITY),
    Key("shape_factor", Kind.CONSTANT, Unit.NONE),
)
