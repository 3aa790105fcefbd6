"""How many particles take how many steps of what length."""

import math
from dataclasses import dataclass

from ..errors import InputError
from .scales import Scales
from .system import ROUND

MIN_PARTICLES, MAX_PARTICLES = 16, 2_000_000
MAX_STEPS = 1e13

#: Correlations are followed over this many intervals, each this many relaxation times long.
_LAGS, _INTERVAL = 4, 1.5
#: The default length of a run in intervals, and the least to which a costly run is cut.
_INTERVALS, _FEWEST_INTERVALS = 48, 16
#: The work of a default run and of the hardest one, in steps of unit cost.
_WORK, MOST_WORK = 1.4e8, 5.6e8
#: The bounds on the default number of particles.
_FEW, _MANY = 256, 8192


@dataclass(frozen=True)
class Plan:
    """Lengths of time are counted in rounds of four steps."""

    particles: int
    dt: float
    burn_in_rounds: int
    interval_rounds: int
    intervals: int
    lags: int
    step_cost: float

    @property
    def interval(self) -> float:
        """The time between readings."""
        return ROUND * self.dt * self.interval_rounds

    @property
    def time(self) -> float:
        """The time over which each particle is measured."""
        return self.interval * self.intervals

    @property
    def burn_in(self) -> float:
        """The time before that."""
        return ROUND * self.dt * self.burn_in_rounds

    @property
    def steps(self) -> int:
        """The steps of length dt that all particles take together."""
        return ROUND * self.particles * (self.burn_in_rounds + self.intervals * self.interval_rounds)

    @property
    def work(self) -> float:
        """The steps, weighted by their cost."""
        return self.steps * self.step_cost


def make_plan(
    scales: Scales,
    period: float | None,
    particles: int | None,
    time: float | None,
    dt: float | None,
    burn_in: float | None,
) -> Plan:
    """Fill in the settings that are None, within a bounded amount of work. Times are scaled.

    With time-periodic fields every interval is a whole number of periods, and a period of rounds.
    """
    interval = _INTERVAL * scales.relaxation
    if period:
        interval = period * math.ceil(interval / period)
    lags = min(_LAGS, math.ceil(_LAGS * _INTERVAL * scales.relaxation / interval - 1e-9))
    step = dt or scales.dt
    if time is None:
        affordable = MOST_WORK / scales.step_cost / _FEW  # steps per particle
        shortest = (_FEWEST_INTERVALS + 6) * lags / _LAGS * interval
        if dt is None:
            step = min(max(step, shortest / affordable), 4 * step)
        usual = min(_INTERVALS * interval, max(_WORK / MOST_WORK * affordable * step, shortest))
        time = max(min(usual, 0.75 * affordable * step), 3 * (period or 0), 48 * step)
    if period and time < 3 * period * (1 - 1e-9):
        raise InputError("time must cover at least three periods of the fields (time_period)")
    if time < 48 * step * (1 - 1e-9) and dt is not None:
        raise InputError("time must be at least 48 times dt")
    if burn_in is None:
        burn_in = min(8 * scales.relaxation, max(time / 3, 0.25 * _WORK / scales.step_cost / _MANY * step))
    if (particles or _FEW) * (time + burn_in) / step > MAX_STEPS:
        raise InputError(
            f"this run would take more than {MAX_STEPS:.0e} steps: ask for fewer particles, less time or a longer dt"
        )

    interval = min(max(interval, 16 * step), time / (3 * lags))
    if period:
        cycle = math.ceil(period / (ROUND * step) - 1e-9)
        step, interval_rounds = period / (ROUND * cycle), cycle * max(1, int(interval / period + 1e-9))
    else:
        step = min(step, interval / ROUND)
        interval_rounds = int(interval / (ROUND * step) + 1e-9)
    intervals = round(time / (ROUND * step * interval_rounds))
    burn_in_rounds = math.ceil(burn_in / (ROUND * step) - 1e-9)
    if particles is None:
        each = ROUND * (burn_in_rounds + intervals * interval_rounds) * scales.step_cost
        particles = min(max(_FEW * round(_WORK / each / _FEW), _FEW), _MANY)
    return Plan(
        particles,
        step,
        burn_in_rounds,
        interval_rounds,
        intervals,
        min(lags, intervals // 3),
        scales.step_cost,
    )
