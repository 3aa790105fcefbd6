"""A population that keeps its size, by cloning the particles that are likely alive."""

from collections.abc import Callable, Iterable

import numpy as np

from ...errors import InputError
from ..arrays import Array, Indices
from ..ensemble import Leg, Walkers
from ..estimates import require_finite
from ..state import LEVELS, LOSS, TRAVEL

#: The weights are looked at whenever their total has fallen by about this share.
_LOSS_PER_LOOK = 0.3
#: Particles are cloned once their weights count for less than this share of them.
_EVEN_ENOUGH = 0.75
#: A weight that has fallen by more e-folds than this is that of an absorbed particle.
_FATAL_LOSS = 700


class Population:
    """Walkers with the weights exp(−`LOSS`), whose mean is kept at 1 on each level.

    Attributes
    ----------
    history
        The displacements (level, interval, n, particle) of each particle's line of
        ancestors in the last few intervals, the oldest first.
    """

    def __init__(
        self, walkers: Walkers, intervals: int, n: int, rng: np.random.Generator
    ) -> None:
        self._walkers, self._rng, self._rounds_per_look = walkers, rng, 1
        self.history = np.zeros((LEVELS, intervals, n, walkers.states.shape[-1]))

    @property
    def weights(self) -> Array:
        """For each level and particle."""
        return np.exp(-self._walkers.states[:, LOSS])

    def live(
        self, legs: Callable[[int, int], Iterable[Leg]], start: int, rounds: int
    ) -> Array:
        """Live through an interval. Returns ln(the share that survived) by level."""
        states, end, growth = self._walkers.states, start + rounds, np.zeros(LEVELS)
        states[:, TRAVEL:] = 0
        while start < end:
            taken = min(self._rounds_per_look, end - start)
            self._walkers.advance(legs(start, taken))
            change = self._normalise()
            self._clone_if_uneven()
            start, growth = start + taken, growth + change
            wanted = _LOSS_PER_LOOK * taken / max(-change.min(), 1e-100)
            longest = min(2 * self._rounds_per_look, rounds)
            self._rounds_per_look = int(np.clip(wanted, 1, longest))
        self.history = np.roll(self.history, -1, axis=1)
        self.history[:, -1] = states[:, TRAVEL : TRAVEL + self.history.shape[2]]
        return growth

    def _normalise(self) -> Array:
        """Bring the mean weights back to 1, and return the logarithms that they had."""
        loss = self._walkers.states[:, LOSS]
        require_finite(loss)
        if loss.min(axis=1).max() > _FATAL_LOSS:
            raise InputError(
                "the walls absorbed a whole population within a few steps: "
                "raise particles or lower dt"
            )
        change = np.log(self.weights.mean(axis=1))
        loss += change[:, None]
        return change

    def _clone_if_uneven(self) -> None:
        levels = zip(self._walkers.states, self.history, self.weights, strict=True)
        for state, history, weights in levels:
            if _EVEN_ENOUGH * np.mean(weights**2) > 1:
                parents = _parents(weights, self._rng.random())
                state[:], history[:] = state[:, parents], history[..., parents]
                state[LOSS] = 0


def _parents(weights: Array, offset: float) -> Indices:
    """Systematic resampling: a particle's mean number of copies is its weight.

    A survivor keeps its place, and so the noise that it shares with the other levels.
    """
    count, total = len(weights), np.cumsum(weights)
    teeth = (np.arange(count) + offset) * (total[-1] / count)
    chosen = np.searchsorted(total[:-1], teeth, side="right")
    copies, parents = np.bincount(chosen, minlength=count), np.arange(count)
    parents[copies == 0] = np.repeat(parents, np.maximum(copies - 1, 0))
    return parents
