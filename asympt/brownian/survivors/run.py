"""The run that follows separate populations, and what it keeps of them.

After each interval a population gives a reading: means over its particles, by weight,
of the displacements X₀ … X_K of their ancestors in the last K + 1 intervals. It also
gives its growth s = ln(the share that survived the interval), and the sum S of that
over those intervals and a few before.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..ensemble import Batch, Report, Walkers
from ..long_run import PlannedRun
from ..plan import POPULATIONS, Plan
from ..state import LEVELS
from .population import Population

#: A population's readings are pooled in blocks. With at least this many intervals,
#: neighbouring blocks are nearly independent.
_SHORTEST_BLOCK = 10
_MOST_BLOCKS = 16


@dataclass(frozen=True, eq=False)
class Readings:
    """Sums whose first three axes are the population, the block and the level."""

    #: Of the means of (1, X₀) ⊗ (1, X₀ … X_K), and of those times S.
    products: Array
    tilted: Array
    #: Of (1, s, S) ⊗ (1, s, S).
    growth: Array

    @classmethod
    def zeros(cls, populations: int, plan: Plan, n: int) -> "Readings":
        """Empty sums for n periodic directions."""
        blocks = min(max(plan.intervals // _SHORTEST_BLOCK, 1), _MOST_BLOCKS)
        leading = (populations, blocks, LEVELS)
        products = np.zeros((*leading, 1 + n, 1 + n * (plan.lags + 1)))
        return cls(products, products.copy(), np.zeros((*leading, 3, 3)))

    def add(self, part: "Readings", first_group: int) -> None:
        """Add in the sums of one population."""
        self.products[first_group] += part.products[0]
        self.tilted[first_group] += part.tilted[0]
        self.growth[first_group] += part.growth[0]

    def record(self, block: int, population: Population, growths: Array) -> None:
        """Take a reading of the only population, given its last growths by level."""
        levels, _, n, count = population.history.shape
        line = population.history.reshape(levels, -1, count)
        line = np.hstack([np.ones((levels, 1, count)), line])
        weighted = line[:, : 1 + n] * population.weights[:, None] / count
        products = np.einsum("lip,ljp->lij", weighted, line)
        growth = np.array([np.ones(levels), growths[-1], growths.sum(axis=0)]).T
        self.products[0, block] += products
        self.tilted[0, block] += products * growth[:, -1, None, None]
        self.growth[0, block] += growth[:, :, None] * growth[:, None]


@dataclass(frozen=True, eq=False)
class SurvivorRun(PlannedRun):
    """A run in which each batch is one population."""

    in_populations = True
    groups = POPULATIONS

    def empty_sums(self) -> Readings:
        """To which the populations' sums are added."""
        return Readings.zeros(self.groups, self.plan, self.system.scaled.directions)

    def follow(self, batch: Batch, report: Report | None) -> Readings:
        """Take a population from its release to the end."""
        plan, n = self.plan, self.system.scaled.directions
        rng = np.random.default_rng(batch.streams[0])
        population = Population(Walkers(self, batch, report), plan.lags + 1, n, rng)
        readings = Readings.zeros(1, plan, n)
        growths = deque[Array](maxlen=plan.lead + 1)
        population.live(self.legs, 0, plan.burn_in_rounds)
        for index in range(plan.lead + plan.intervals):
            done = plan.burn_in_rounds + index * plan.interval_rounds
            growths.append(population.live(self.legs, done, plan.interval_rounds))
            if index >= plan.lead:
                block = (index - plan.lead) * readings.growth.shape[1] // plan.intervals
                readings.record(block, population, np.array(growths))
        return readings
