"""Steps that end on the times at which a field is switched."""

import math
from dataclasses import dataclass
from itertools import pairwise

from ..model.scaled import ScaledCase
from .state import ROUND

#: Keeps rounding from changing a count.
SLACK = 1e-9


@dataclass(frozen=True)
class Stretch:
    """The time from one switch to the next, filled by whole rounds of steps."""

    start: float
    end: float
    rounds: int

    @property
    def dt(self) -> float:
        """The length of its steps."""
        return (self.end - self.start) / (ROUND * self.rounds)


def switches_of(scaled: ScaledCase) -> tuple[float, ...]:
    """The times that divide one period, with both its ends; none if nothing jumps."""
    if scaled.time_period is None or not scaled.jumps_along("t"):
        return ()
    return (*scaled.field_kinks("t"), scaled.time_period)


def stretches_between(switches: tuple[float, ...], dt: float) -> tuple[Stretch, ...]:
    """One period, in steps no longer than `dt`."""
    return tuple(
        Stretch(start, end, max(1, math.ceil((end - start) / (ROUND * dt) - SLACK)))
        for start, end in pairwise(switches)
    )
