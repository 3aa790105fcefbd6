"""How many particles take how many steps of what length. All times are scaled."""

import math
from dataclasses import dataclass, replace

from ..errors import InputError
from .scales import Scales
from .state import ROUND
from .timetable import SLACK, Stretch, stretches_between

MIN_PARTICLES, MAX_PARTICLES = 16, 2_000_000
MAX_STEPS = 1e13

#: Correlations are followed over this many intervals, each so many relaxation times.
_LAGS, _INTERVAL = 4, 1.5
#: The default length of a run in intervals, and the least to which a costly run is cut.
_INTERVALS, _FEWEST_INTERVALS = 48, 20
#: Any run is this many times as long as the lags, so that each lag is seen often.
_WINDOWS = 3
_FEWEST_STEPS = _WINDOWS * _LAGS * ROUND
#: The default burn-in, in relaxation times.
BURN_IN = 8
#: The work of a default run and of the hardest one, in steps of unit cost.
USUAL_WORK, MOST_WORK = 1.05e8, 4.6e8
#: The share of a costly run that is measured; the rest is its burn-in.
_MEASURED = 0.75
#: A costly run may lengthen its step by this factor.
_STRETCH = 4
#: The bounds on the default number of particles.
FEW, MANY = 256, 16384
#: Starting on a new stretch costs each particle about this many steps of unit cost.
_SWITCH_COST = 10
#: Where walls absorb, the particles are cloned within this many separate populations.
POPULATIONS = 8
#: The least size of a population, and the bounds on its least size by default.
_TINY_POPULATION, _SMALL_POPULATION, _LARGE_POPULATION = 32, 64, 256
#: A population is taken to remember this many intervals before the lags.
MEMORY = 2


@dataclass(frozen=True)
class Request:
    """The settings that the user gave. None leaves one to `make_plan`."""

    particles: int | None = None
    time: float | None = None
    dt: float | None = None
    burn_in: float | None = None


@dataclass(frozen=True)
class Plan:
    """A run. Its lengths of time are counted in rounds of `ROUND` steps."""

    particles: int
    dt: float
    burn_in_rounds: int
    interval_rounds: int
    intervals: int
    lags: int
    step_cost: float
    #: One period, if fields are switched. Then `dt` is the mean of their steps.
    stretches: tuple[Stretch, ...] = ()
    #: Where walls absorb: so many more intervals pass before the first is measured.
    lead: int = 0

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
        rounds = (
            self.burn_in_rounds + (self.lead + self.intervals) * self.interval_rounds
        )
        return ROUND * self.particles * rounds

    @property
    def work(self) -> float:
        """The steps, weighted by their cost."""
        return self.steps * self.step_cost


@dataclass(frozen=True)
class _Readings:
    """How often to read the displacement, and over how many readings it correlates."""

    interval: float
    lags: int

    @property
    def shortest_run(self) -> float:
        """The least time that gives sound errors."""
        return _FEWEST_INTERVALS * self.lags / _LAGS * self.interval


def make_plan(scales: Scales, period: float | None, request: Request) -> Plan:
    """Fill in what the request leaves open, within a bounded amount of work.

    `period` is that of the fields, if they depend on time. A costly case gets first
    fewer particles, then a shorter run, then more work, then a longer step, and last
    a run that is too short, which the result warns of.
    """
    readings = _readings(scales, period)
    dt = _step(scales, period, request, readings)
    stretches = stretches_between(scales.switches, dt)
    if period and stretches:
        dt = period / (ROUND * sum(stretch.rounds for stretch in stretches))
        switching = _SWITCH_COST * len(stretches) * dt / period
        scales = replace(scales, step_cost=scales.step_cost + switching)
    time = request.time or _default_time(scales, period, readings, dt)
    _check_time(time, period, dt)

    burn_in = request.burn_in
    if burn_in is None:
        burn_in = _default_burn_in(scales, time, dt)
    if (request.particles or FEW) * (time + burn_in) > MAX_STEPS * dt:
        raise InputError(
            f"this run needs over {MAX_STEPS:.0e} steps: "
            "ask for fewer particles, less time or a longer dt"
        )
    work_each = (time + burn_in) / dt * scales.step_cost
    particles = request.particles or _default_particles(
        work_each, _few(scales), period, request
    )

    if period and not stretches:  # shorten the step, so that whole rounds fill a period
        dt = period / (ROUND * math.ceil(period / (ROUND * dt) - SLACK))
    round_time = ROUND * dt
    interval_rounds = _interval_rounds(readings, period, time, round_time)
    intervals = round(time / (round_time * interval_rounds))
    plan = Plan(
        particles=particles,
        dt=dt,
        burn_in_rounds=math.ceil(burn_in / round_time - SLACK),
        interval_rounds=interval_rounds,
        intervals=intervals,
        lags=min(readings.lags, intervals // _WINDOWS),
        step_cost=scales.step_cost,
        stretches=stretches,
    )
    return plan if scales.decay_rate is None else _in_populations(plan)


def _in_populations(plan: Plan) -> Plan:
    """With equal populations, and with time to see which particles survive the lags."""
    if plan.particles < POPULATIONS * _TINY_POPULATION:
        raise InputError(
            "walls that absorb (reactivity) need at least "
            f"{POPULATIONS * _TINY_POPULATION} particles, not {plan.particles}"
        )
    lags = max(plan.lags, 2)  # their ratio shows how fast the correlations fall
    particles = POPULATIONS * math.ceil(plan.particles / POPULATIONS)
    return replace(plan, particles=particles, lags=lags, lead=lags + MEMORY)


def _few(scales: Scales) -> int:
    """The least default number of particles.

    A population must outnumber the generations of clones that the lags span, or else
    all its survivors have one ancestor.
    """
    if scales.decay_rate is None:
        return FEW
    generations = (
        scales.decay_rate * (_LAGS + MEMORY + 1) * _INTERVAL * scales.relaxation
    )
    size = min(max(generations, _SMALL_POPULATION), _LARGE_POPULATION)
    return FEW * math.ceil(POPULATIONS * size / FEW)


def _readings(scales: Scales, period: float | None) -> _Readings:
    """With fields that depend on time, an interval is a whole number of periods."""
    interval = _INTERVAL * scales.relaxation
    if period is None:
        return _Readings(interval, _LAGS)
    memory = _LAGS * interval
    interval = period * math.ceil(interval / period)
    return _Readings(interval, min(_LAGS, math.ceil(memory / interval)))


def _step(
    scales: Scales, period: float | None, request: Request, readings: _Readings
) -> float:
    if request.dt is not None:
        dt = request.dt
    elif request.time is not None:
        dt = min(scales.dt, request.time / _FEWEST_STEPS)
    else:
        affordable = readings.shortest_run / _most_measured_steps(scales)
        dt = min(max(scales.dt, affordable), _STRETCH * scales.dt)
    return min(dt, period / ROUND) if period else dt


def _most_measured_steps(scales: Scales) -> float:
    """For each of the few particles of the hardest run."""
    return _MEASURED * MOST_WORK / scales.step_cost / _few(scales)


def _default_time(
    scales: Scales, period: float | None, readings: _Readings, dt: float
) -> float:
    within_usual_work = USUAL_WORK / scales.step_cost / _few(scales) * dt
    time = max(within_usual_work, readings.shortest_run)
    time = min(time, _INTERVALS * readings.interval, _most_measured_steps(scales) * dt)
    return max(time, _WINDOWS * (period or 0), _FEWEST_STEPS * dt)


def _check_time(time: float, period: float | None, dt: float) -> None:
    if period and time < _WINDOWS * period * (1 - SLACK):
        raise InputError(
            "time must cover at least three periods of the fields (time_period)"
        )
    if time < _FEWEST_STEPS * dt * (1 - SLACK):
        raise InputError(f"time must be at least {_FEWEST_STEPS} times dt")


def _default_burn_in(scales: Scales, time: float, dt: float) -> float:
    """Cut to its share of a short run, unless it is cheap even for many particles."""
    share = time * (1 - _MEASURED) / _MEASURED
    cheap = USUAL_WORK / scales.step_cost / MANY * dt
    return min(BURN_IN * scales.relaxation, max(share, cheap))


def _default_particles(
    work_each: float, few: int, period: float | None, request: Request
) -> int:
    particles = min(max(FEW * round(USUAL_WORK / work_each / FEW), few), MANY)
    # A default run cannot be cut below three periods, so it loses particles instead.
    if period and request.time is None and particles * work_each > 1.5 * MOST_WORK:
        particles = int(MOST_WORK / work_each)
    if particles < MIN_PARTICLES:
        raise InputError(
            "time_period is too long for a default simulation: give time and particles"
        )
    return particles


def _interval_rounds(
    readings: _Readings, period: float | None, time: float, round_time: float
) -> int:
    """Long enough that reading costs little, but short enough to fit the lags in."""
    interval = max(readings.interval, _LAGS * round_time)
    interval = min(interval, time / (_WINDOWS * readings.lags))
    unit = period or round_time
    return max(1, int(interval / unit + SLACK)) * round(unit / round_time)
