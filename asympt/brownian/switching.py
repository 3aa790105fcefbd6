"""The chain of internal states, at its mean rates (from, to): how slow it can be."""

import numpy as np
from scipy.linalg import null_space

from .arrays import Array

#: A rate that no sample of the cell saw is still taken to be this large.
_LEAST_RATE = 1e-9


def occupancy(switching: Array) -> Array:
    """The share of its time that a particle spends in each state."""
    steady = np.abs(null_space(_generator(switching).T)).sum(axis=1)
    return steady / steady.sum()


def slowest_decay(switching: Array, rates: Array) -> float:
    """How fast a particle forgets what it forgets at these rates in each state."""
    if len(rates) == 1:
        return float(rates[0])
    slowest = -np.linalg.eigvals(_generator(switching) - np.diag(rates)).real.max()
    return max(float(slowest), _LEAST_RATE)


def switching_time(switching: Array) -> float:
    """The time in which a particle forgets its state; 0 if there is only one."""
    decays = np.sort(-np.linalg.eigvals(_generator(switching)).real)
    return 1 / max(float(decays[1]), _LEAST_RATE) if len(decays) > 1 else 0.0


def _generator(switching: Array) -> Array:
    return switching - np.diag(switching.sum(axis=1))
