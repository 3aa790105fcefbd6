"""The run that gives U and D: a burn-in, then a reading after each interval."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Self

import numpy as np

from .arrays import Array
from .ensemble import Batch, Leg, Report, Walkers
from .plan import Plan
from .scheme import Method, Scheme, schemes_of
from .state import HEADING, TRAVEL
from .sums import Recorder, Sums
from .system import System

#: The particles are pooled in at most this many groups, whose scatter gives the errors.
_GROUPS = 512


@dataclass(frozen=True, eq=False)
class PlannedRun:
    """What every batch of the run has in common."""

    system: System
    plan: Plan
    #: The schemes of each of the plan's stretches, or else of the whole run.
    timetable: tuple[tuple[Scheme, ...], ...]
    stepper: str

    @classmethod
    def of(cls, system: System, plan: Plan, method: Method, stepper: str) -> Self:
        """Work out the schemes."""
        timetable = [schemes_of(system, method, one.dt, one) for one in plan.stretches]
        timetable = timetable or [schemes_of(system, method, plan.dt)]
        return cls(system, plan, tuple(timetable), stepper)

    @property
    def schemes(self) -> tuple[Scheme, ...]:
        """Those with which the run starts."""
        return self.timetable[0]

    def release(self, rng: np.random.Generator) -> Array:
        """The first rows of the particles' states, at the start."""
        return self.system.release(rng, self.plan.particles)

    def shortest(self) -> Self:
        """The same run, cut to one round."""
        plan = replace(
            self.plan, burn_in_rounds=0, interval_rounds=1, intervals=1, lead=0
        )
        return replace(self, plan=plan)

    def legs(self, start: int, rounds: int) -> Iterator[Leg]:
        """Cut these rounds of the run at every switch."""
        end = start + rounds
        lengths = [stretch.rounds for stretch in self.plan.stretches] or [end + 1]
        firsts = [0, *accumulate(lengths)]
        while start < end:
            within_period = start % firsts[-1]
            number = bisect_right(firsts, within_period) - 1
            first = within_period - firsts[number]
            length = min(end - start, lengths[number] - first)
            yield Leg(self.timetable[number], first, length)
            start += length


@dataclass(frozen=True, eq=False)
class LongRun(PlannedRun):
    """A run of particles that are independent of each other."""

    #: Whether the particles of a group must be followed together.
    in_populations = False

    @property
    def groups(self) -> int:
        """In how many groups the particles are pooled."""
        return min(_GROUPS, self.plan.particles)

    def empty_sums(self) -> Sums:
        """To which the batches' sums are added."""
        return Sums.zeros(self.groups, self.plan.lags, self.schemes)

    def follow(self, batch: Batch, report: Report | None) -> Sums:
        """Take a batch from its release to the end."""
        plan, walkers = self.plan, Walkers(self, batch, report)
        states = walkers.states
        recorder = Recorder(batch.group - batch.group[0], plan, self.schemes)
        walkers.advance(self.legs(0, plan.burn_in_rounds))
        for index in range(plan.intervals):
            states[:, TRAVEL:] = 0
            heading = states[:, HEADING : HEADING + 3].copy()
            done = plan.burn_in_rounds + index * plan.interval_rounds
            walkers.advance(self.legs(done, plan.interval_rounds))
            recorder.record(index, states, heading)
        return recorder.sums
