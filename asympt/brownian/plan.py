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
_INTERVALS, _FEWEST_INTERVALS = 48, 20
#: The default burn-in, in relaxation times.
_BURN_IN = 8
_FEWEST_STEPS = 3 * _LAGS * ROUND
#: Keeps rounding from changing a count.
_SLACK = 1e-9
#: The work of a default run and of the hardest one, in steps of unit cost.
_WORK, MOST_WORK = 1.15e8, 4.6e8
#: The bounds on the default number of particles.
_FEW, _MANY = 256, 16384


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
        return (
            ROUND
            * self.particles
            * (self.burn_in_rounds + self.intervals * self.interval_rounds)
        )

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
    window = _LAGS * _INTERVAL * scales.relaxation
    interval = (
        window / _LAGS
        if period is None
        else period * math.ceil(window / _LAGS / period)
    )
    lags = min(_LAGS, math.ceil(window / interval))
    step = min(dt or scales.dt, (period or math.inf) / ROUND)
    given = time is not None
    if (
        time is None
    ):  # a costly case gets first a shorter run, then a longer step, then too short a run
        affordable = MOST_WORK / scales.step_cost / _FEW  # steps per particle
        shortest = _FEWEST_INTERVALS * lags / _LAGS * interval
        if dt is None:
            step = min(
                max(step, shortest / (0.75 * affordable)),
                4 * step,
                (period or math.inf) / ROUND,
            )
        usual = min(
            _INTERVALS * interval, max(_WORK / MOST_WORK * affordable * step, shortest)
        )
        time = max(
            min(usual, 0.75 * affordable * step),
            3 * (period or 0),
            _FEWEST_STEPS * step,
        )
    elif dt is None:
        step = min(step, time / _FEWEST_STEPS)
    if period and time < 3 * period * (1 - _SLACK):
        raise InputError(
            "time must cover at least three periods of the fields (time_period)"
        )
    if time < _FEWEST_STEPS * step * (1 - _SLACK):
        raise InputError(f"time must be at least {_FEWEST_STEPS} times dt")
    if burn_in is None:
        burn_in = min(
            _BURN_IN * scales.relaxation,
            max(time / 3, _WORK / scales.step_cost / _MANY * step),
        )
    if (particles or _FEW) * (time + burn_in) > MAX_STEPS * step:
        raise InputError(
            f"this run needs over {MAX_STEPS:.0e} steps: ask for fewer particles, less time or a longer dt"
        )
    if particles is None:
        each = (time + burn_in) / step * scales.step_cost
        particles = min(max(_FEW * round(_WORK / each / _FEW), _FEW), _MANY)
        if not given and period and particles * each > 1.5 * MOST_WORK:
            particles = int(MOST_WORK / each)
            if particles < MIN_PARTICLES:
                raise InputError(
                    "time_period is too long for a default simulation: give time and particles"
                )

    interval = min(max(interval, _FEWEST_STEPS / 3 * step), time / (3 * lags))
    if period:
        rounds = math.ceil(period / (ROUND * step) - _SLACK)
        step, interval_rounds = (
            period / (ROUND * rounds),
            rounds * max(1, int(interval / period + _SLACK)),
        )
    else:
        interval_rounds = int(interval / (ROUND * step) + _SLACK)
    intervals = round(time / (ROUND * step * interval_rounds))
    burn_in_rounds = math.ceil(burn_in / (ROUND * step) - _SLACK)
    return Plan(
        particles,
        step,
        burn_in_rounds,
        interval_rounds,
        intervals,
        min(lags, intervals // 3),
        scales.step_cost,
    )
