"""Following a cohort from its start through its times.

At each time every particle gives a reading z = (X, noise, kicks, 1): its displacement
since the time 0, and its summed translational noise and random kicks, each along the n
periodic directions.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..ensemble import Batch, Leg, Report, Walkers
from ..scheme import Method, schemes_of
from ..state import KICK_SQUARES, KICKS, LEVELS, NOISE, TRAVEL
from ..system import System
from .plan import Cohort

#: The particles are pooled in at most this many groups, whose scatter gives the errors.
_GROUPS = 128


@dataclass(frozen=True, eq=False)
class Moments:
    """Sums whose first three axes are the particles' group, the time and the level."""

    #: Σ z z.
    products: Array
    #: Σ over steps of the kicks' outer products.
    kick_squares: Array

    @classmethod
    def zeros(cls, groups: int, times: int, n: int) -> "Moments":
        """Empty sums for n periodic directions."""
        leading, width = (groups, times, LEVELS), 3 * n + 1
        return cls(np.zeros((*leading, width, width)), np.zeros((*leading, n, n)))

    def add(self, part: "Moments", first_group: int) -> None:
        """Add in the sums of some consecutive groups."""
        groups = slice(first_group, first_group + len(part.products))
        self.products[groups] += part.products
        self.kick_squares[groups] += part.kick_squares


@dataclass(frozen=True, eq=False)
class CurveRun:
    """What every batch of a cohort has in common."""

    system: System
    plan: Cohort
    start: str
    burn_in: Leg
    #: One for each time.
    legs: tuple[Leg, ...]
    stepper: str
    in_populations = False

    @classmethod
    def of(
        cls, system: System, plan: Cohort, start: str, method: Method, stepper: str
    ) -> "CurveRun":
        """Work out the schemes. Fields are steady, so every leg starts at round 0."""
        burn_in = Leg(schemes_of(system, method, plan.dt), 0, plan.burn_in_rounds)
        legs = tuple(
            Leg(schemes_of(system, method, stretch.dt), 0, stretch.rounds)
            for stretch in plan.stretches
        )
        return cls(system, plan, start, burn_in, legs, stepper)

    @property
    def groups(self) -> int:
        """In how many groups the particles are pooled."""
        return min(_GROUPS, self.plan.particles)

    def release(self, rng: np.random.Generator) -> Array:
        """The first rows of the particles' states, before any burn-in."""
        system, count = self.system, self.plan.particles
        if self.start == "steady":
            return system.release(rng, count)
        return system.start_at(system.scatter(rng, count), rng)

    def empty_sums(self) -> Moments:
        """To which the batches' sums are added."""
        return Moments.zeros(self.groups, len(self.legs), self.system.scaled.directions)

    def shortest(self) -> "CurveRun":
        """The same run, cut to one round."""
        return replace(self, burn_in=replace(self.burn_in, rounds=1), legs=())

    def follow(self, batch: Batch, report: Report | None) -> Moments:
        """Take a batch from its release to the last time."""
        walkers, n = Walkers(self, batch, report), self.system.scaled.directions
        states, ones = walkers.states, np.ones((LEVELS, 1, len(batch.group)))
        _, firsts = np.unique(batch.group, return_index=True)
        sums = Moments.zeros(len(firsts), len(self.legs), n)

        def by_group(values: Array) -> Array:
            return np.moveaxis(np.add.reduceat(values, firsts, axis=-1), -1, 0)

        walkers.advance([self.burn_in])
        states[:, TRAVEL:] = 0
        for index, leg in enumerate(self.legs):
            walkers.advance([leg])
            vectors = [states[:, row : row + n] for row in (TRAVEL, NOISE, KICKS)]
            reading = np.hstack([*vectors, ones])
            sums.products[:, index] = by_group(reading[:, :, None] * reading[:, None])
            squares = states[:, KICK_SQUARES:].reshape(LEVELS, 3, 3, -1)
            sums.kick_squares[:, index] = by_group(squares[:, :n, :n])
        return sums
