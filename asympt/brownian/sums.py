"""All that is kept of the trajectories: sums whose size does not grow with the run.

After each interval every particle gives a reading z = (X, noise, kicks, Δq, 1): its
displacement, its summed translational noise and random kicks, and the change of its
orientation, each along the n periodic directions.
"""

from dataclasses import dataclass

import numpy as np

from .arrays import Array, Indices
from .jit import entry_point
from .plan import Plan
from .scheme import Scheme
from .state import HEADING, KICK_SQUARES, KICKS, NOISE, TRAVEL


@dataclass(frozen=True, eq=False)
class Sums:
    """The first two axes are the group of particles and the level."""

    #: Σ z_t z_{t−k} at each lag k.
    lagged: Array
    #: Σ z over the first third of the run.
    early: Array
    #: Σ over steps of the kicks' outer products.
    kick_squares: Array

    @classmethod
    def zeros(cls, groups: int, lags: int, schemes: tuple[Scheme, ...]) -> "Sums":
        """Empty sums, to twice the lag at which the estimate stops."""
        n, leading = schemes[0].periodic, (groups, len(schemes))
        width = 4 * n + 1
        return cls(
            lagged=np.zeros((*leading, 2 * lags + 1, width, width)),
            early=np.zeros((*leading, width)),
            kick_squares=np.zeros((*leading, n, n)),
        )

    def add(self, part: "Sums", first_group: int) -> None:
        """Add in the sums of some consecutive groups."""
        groups = slice(first_group, first_group + len(part.early))
        self.lagged[groups] += part.lagged
        self.early[groups] += part.early
        self.kick_squares[groups] += part.kick_squares


class Recorder:
    """Turns the states of a block of particles into `sums`, interval by interval."""

    def __init__(self, group: Indices, plan: Plan, schemes: tuple[Scheme, ...]) -> None:
        self.sums = Sums.zeros(group[-1] + 1, plan.lags, schemes)
        _, levels, depth, width, _ = self.sums.lagged.shape
        self._recent = np.ones((depth, levels, len(group), width))
        self._group, self._early_intervals = group, plan.intervals // 3

    def record(self, index: int, states: Array, heading_before: Array) -> None:
        """Take the reading at the end of the interval with this index."""
        sums, n = self.sums, self.sums.kick_squares.shape[-1]
        vectors = [states[:, row : row + n] for row in (TRAVEL, NOISE, KICKS)]
        vectors.append(states[:, HEADING : HEADING + n] - heading_before[:, :n])
        reading = self._recent[index % len(self._recent)]
        reading[:, :, :-1] = np.hstack(vectors).swapaxes(1, 2)
        _add_products(self._recent, index, self._group, sums.lagged)

        squares = states[:, KICK_SQUARES:].reshape(len(states), 3, 3, -1)[:, :n, :n]
        np.add.at(sums.kick_squares, self._group, np.moveaxis(squares, -1, 0))
        if index + 1 == self._early_intervals:
            sums.early[:] = sums.lagged[:, :, 0, -1]


@entry_point
def _add_products(recent: Array, newest: int, group: Indices, lagged: Array) -> None:
    """Add the products of reading `newest` with those before it, kept in a ring."""
    depth, levels, count, width = recent.shape
    for i in range(count):
        for level in range(levels):
            now = recent[newest % depth, level, i]
            for lag in range(min(depth, newest + 1)):
                then = recent[(newest - lag) % depth, level, i]
                total = lagged[group[i], level, lag]
                for a in range(width):
                    for b in range(width):
                        total[a, b] += now[a] * then[b]
