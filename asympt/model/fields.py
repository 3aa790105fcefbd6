"""External fields."""

from collections.abc import Sequence
from dataclasses import dataclass

from .formula import Formula


@dataclass(frozen=True, kw_only=True)
class Fields:
    """What pushes and turns the particle, apart from its own swimming."""

    potential: Formula = 0.0
    velocity: Sequence[Formula] = ()
    orienting: Sequence[Formula] = ()
    rotation: Formula = 0.0
    mean_flow: Formula = 0.0
    time_period: Formula | None = None
