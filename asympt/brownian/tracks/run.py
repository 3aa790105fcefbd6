"""Following particles from frame to frame. Only the finest level is recorded."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain, pairwise, repeat

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..chains import uniform_at
from ..ensemble import Batch, Leg, Report, Walkers
from ..plan import Plan
from ..reference.touching import to_touched_wall
from ..scheme import Method, schemes_of, within
from ..state import LOSS, POSITION, ROUND, STUCK, TRAVEL
from ..system import System
from ..timetable import SLACK, stretches_between


@dataclass(frozen=True, eq=False)
class Tracks:
    """Unwrapped positions (particle, frame, 3), and which of them are not absorbed."""

    positions: Array
    is_present: NDArray[np.bool_]

    @classmethod
    def zeros(cls, particles: int, frames: int) -> "Tracks":
        """Empty tracks."""
        return cls(
            np.zeros((particles, frames, 3)), np.zeros((particles, frames), bool)
        )

    def add(self, part: "Tracks", first_group: int) -> None:
        """Put in those of some consecutive particles."""
        own = slice(first_group, first_group + len(part.positions))
        self.positions[own], self.is_present[own] = part.positions, part.is_present


@dataclass(frozen=True)
class _Size:
    """Of the run, as `ensemble` asks for it."""

    particles: int
    steps: int
    step_cost: float


@dataclass(frozen=True, eq=False)
class TrackRun:
    """What every batch of tracks has in common. Each particle is a group."""

    system: System
    plan: _Size
    #: The legs of one period of the fields, which the burn-in takes so many times.
    burn_in: tuple[Leg, ...]
    burn_in_periods: int
    #: The legs from each frame to the next.
    intervals: tuple[tuple[Leg, ...], ...]
    stepper: str
    in_populations = False

    @classmethod
    def of(
        cls,
        system: System,
        plan: Plan,
        method: Method,
        particles: int,
        times: Array,
        stepper: str,
    ) -> "TrackRun":
        """With the step and the burn-in of the plan, for frames at times from 0 on."""
        schemes = cache(partial(schemes_of, system, method))

        def legs(start: float, end: float) -> tuple[Leg, ...]:
            stops = (start, *_switches_within(system, start, end), end)
            return tuple(  # steps that differ only by rounding share their constants
                Leg(within(schemes(float(f"{one.dt:.10g}")), one), 0, one.rounds)
                for one in stretches_between(stops, plan.dt)
            )

        # Absorbing walls would leave few particles after a burn-in.
        duration = 0.0 if system.scaled.absorbs else plan.burn_in
        period = system.scaled.time_period or duration or plan.dt
        burn_in, periods = legs(0.0, period), math.ceil(duration / period)
        intervals = tuple(legs(*ends) for ends in pairwise(times.tolist()))
        rounds = periods * sum(leg.rounds for leg in burn_in)
        rounds += sum(leg.rounds for leg in chain(*intervals))
        size = _Size(particles, ROUND * particles * rounds, plan.step_cost)
        return cls(system, size, burn_in, periods, intervals, stepper)

    @property
    def groups(self) -> int:
        """As many as there are particles."""
        return self.plan.particles

    def release(self, rng: np.random.Generator) -> Array:
        """The first rows of the particles' states, before the burn-in."""
        return self.system.release(rng, self.plan.particles)

    def empty_sums(self) -> Tracks:
        """Into which the batches' tracks are put."""
        return Tracks.zeros(self.plan.particles, len(self.intervals) + 1)

    def shortest(self) -> "TrackRun":
        """The same run, cut to one round."""
        burn_in = (replace(self.burn_in[0], rounds=1),)
        return replace(self, burn_in=burn_in, burn_in_periods=1, intervals=())

    def follow(self, batch: Batch, report: Report | None) -> Tracks:
        """Take a batch from its release to the last frame."""
        walkers = Walkers(self, batch, report)
        state = walkers.states[0]
        tracks = Tracks.zeros(len(batch.group), len(self.intervals) + 1)
        # A particle survives a loss with the chance exp(−loss).
        fatal_loss = -np.log(uniform_at(batch.streams[:, 0]))
        burn_in = chain.from_iterable(repeat(self.burn_in, self.burn_in_periods))
        for frame, legs in enumerate([burn_in, *self.intervals]):
            walkers.advance(legs)
            tracks.positions[:, frame] = self._unwrapped(batch.start, state).T
            tracks.is_present[:, frame] = state[LOSS] < fatal_loss

        first = tracks.positions[:, 0].T
        in_cell = np.array(self.system.scaled.domain.wrapped(*first))
        tracks.positions[:] += (in_cell - first).T[:, None]
        return tracks

    def _unwrapped(self, start: Array, state: Array) -> Array:
        """The positions (3, m). That of a particle at rest is on its wall."""
        position, n = (
            state[POSITION : POSITION + 3].copy(),
            self.system.scaled.directions,
        )
        if (rests := state[STUCK] > 0).any():
            walls, scheme = self.system.walls, self.burn_in[0].schemes[0]
            distance, normal = to_touched_wall(walls, scheme, state[:, rests])
            position[:, rests] -= distance * normal
        position[:n] = start[POSITION : POSITION + n] + state[TRAVEL : TRAVEL + n]
        return position


def _switches_within(system: System, start: float, end: float) -> Iterator[float]:
    """The times in between on which a step must end."""
    if not system.switches:
        return
    *switches, period = system.switches
    margin = SLACK * min(end - start, period)
    for number in range(math.floor(start / period), math.ceil(end / period)):
        origin = number * period
        first = bisect_left(switches, start + margin - origin)
        last = bisect_left(switches, end - margin - origin)
        yield from (origin + switch for switch in switches[first:last])
