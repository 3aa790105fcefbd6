"""How many particles are followed up to which times. All times are scaled."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

from ...errors import InputError
from ..plan import BURN_IN, FEW, MANY, MAX_STEPS, MOST_WORK, USUAL_WORK, Request
from ..scales import Scales
from ..state import ROUND
from ..timetable import SLACK, Stretch
from .request import CurveRequest

#: A step is at most this share of the time to which it leads. That leaves a free
#: swimmer's variance a bias below 0.1%.
_STEP_SHARE = 1 / 32
#: Times that cost less than this share of a cohort's last get a cohort of their own.
_CHEAPER = 1 / 8
#: The least to which a default cohort is cut.
_FEWEST = 32
#: Reading a particle at one time costs about this many steps of unit cost.
_READING_COST = 10


@dataclass(frozen=True)
class Cohort:
    """Particles that are followed through the same times."""

    particles: int
    #: The longest step, and the rounds of it that come before the time 0.
    dt: float
    burn_in_rounds: int
    #: From 0 to the first time, and then from each time to the next.
    stretches: tuple[Stretch, ...]
    step_cost: float

    @property
    def burn_in(self) -> float:
        """The time before the time 0."""
        return ROUND * self.dt * self.burn_in_rounds

    @property
    def steps(self) -> int:
        """The steps that all particles take together."""
        rounds = self.burn_in_rounds + sum(one.rounds for one in self.stretches)
        return ROUND * self.particles * rounds

    @property
    def work(self) -> float:
        """The steps, weighted by their cost, and the readings."""
        readings = self.particles * len(self.stretches)
        return self.steps * self.step_cost + _READING_COST * readings


def plan_cohorts(
    wanted: CurveRequest, scales: Scales, request: Request
) -> list[Cohort]:
    """One cohort if the particles are given. Else early times get more of them."""
    times = wanted.times.tolist()
    bands: list[Cohort] = []

    def single(times: list[float]) -> Cohort:
        return _single_particle(times, wanted.start, scales, request)

    while times:
        cheap = 0 if request.particles else _CHEAPER * single(times[-1:]).work
        first = sum(single([time]).work < cheap for time in times)
        bands.insert(0, single(times[first:]))
        times = times[:first]
    return [
        replace(band, particles=request.particles or _particles(band, len(bands)))
        for band in bands
    ]


def check_affordable(
    wanted: CurveRequest, scales: Scales, request: Request, time_unit: float
) -> None:
    """Refuse times that lie too far ahead, before any work is done."""
    if not len(wanted.times):
        return
    last, dt = float(wanted.times[-1]), request.dt or scales.dt
    length = last + _burn_in(wanted.start, scales, request)
    if (request.particles or _FEWEST) * length > MAX_STEPS * dt:
        raise InputError(
            f"these times need over {MAX_STEPS:.0e} steps: ask for shorter times, "
            "fewer particles or a longer dt, or use `spread`"
        )
    longest = MOST_WORK / scales.step_cost / _FEWEST * dt
    if request.particles is None and last > longest:
        raise InputError(
            f"times beyond {longest * time_unit:.2g} are too long for a default "
            "simulation of this case: give particles, or use `spread`"
        )


def _single_particle(
    times: list[float], start: str, scales: Scales, request: Request
) -> Cohort:
    dt = request.dt or scales.dt

    def rounds(length: float, step: float) -> int:
        return math.ceil(length / (ROUND * step) - SLACK)

    stretches = tuple(
        Stretch(
            before, time, max(1, rounds(time - before, min(dt, _STEP_SHARE * time)))
        )
        for before, time in pairwise([0.0, *times])
    )
    burn_in_rounds = rounds(_burn_in(start, scales, request), dt)
    return Cohort(1, dt, burn_in_rounds, stretches, scales.step_cost)


def _burn_in(start: str, scales: Scales, request: Request) -> float:
    """By default it is cut only where even few particles could not afford it."""
    if start == "uniform":
        return 0.0
    if request.burn_in is not None:
        return request.burn_in
    affordable = MOST_WORK / scales.step_cost / FEW * (request.dt or scales.dt)
    return min(BURN_IN * scales.relaxation, affordable)


def _particles(single: Cohort, cohorts: int) -> int:
    """A share of the usual work, or up to the most work if that leaves too few."""
    usual = min(FEW * round(USUAL_WORK / cohorts / single.work / FEW), MANY)
    return usual or max(min(int(MOST_WORK / single.work), FEW), _FEWEST)
