"""Steps that end on the times at which a field is switched, or follow a pulse."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..model.features import Features
from ..model.scaled import ScaledCase
from .state import ROUND

#: Keeps rounding from changing a count.
SLACK = 1e-9
#: The longest steps take a whole stretch, and must still follow the pulse.
_STRETCHES_PER_PANEL = 4
#: Corners within this share of the period of each other make a pulse.
_PULSE_WIDTH = 0.01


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
    """The times that divide one period, with both its ends; none if any step will do.

    They are the jumps, and the panels that resolve a short pulse.
    """
    period = scaled.time_period
    if period is None:
        return ()
    features = Features(scaled)
    times = set(scaled.field_kinks("t")) if scaled.jumps_along("t") else set()
    has_tent = not times and np.diff(features.stops("t")).min() < _PULSE_WIDTH * period
    if has_tent or features.is_narrow("t"):
        ends = features.ends("t")
        cuts = np.linspace(ends[:-1], ends[1:], _STRETCHES_PER_PANEL, endpoint=False)
        times |= {0.0}
        known = np.array([*times, period])
        for cut in (cuts.ravel() % period).tolist():
            if np.abs(known - cut).min() > 1e-12 * period:  # else it is a jump
                times.add(cut)
    return (*sorted(times), period) if times else ()


def stretches_between(switches: tuple[float, ...], dt: float) -> tuple[Stretch, ...]:
    """One period, in steps no longer than `dt`."""
    return tuple(
        Stretch(start, end, max(1, math.ceil((end - start) / (ROUND * dt) - SLACK)))
        for start, end in pairwise(switches)
    )
