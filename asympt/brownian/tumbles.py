"""Tumbles through a given angle, or through one from a given density.

Two such tumbles are not one, as two uniform tumbles are. So a step draws each of its
tumbles, from one of the `chains` of uniform numbers.
"""

import numpy as np
from scipy.special import eval_legendre

from ..formulas.turns import Outcomes
from .arrays import Array

#: A table has a column for each angle, and these rows. The chance is cumulative.
CHANCE, COSINE, SINE = range(3)
#: It stands for tumbles to a uniformly random orientation.
UNIFORM = np.zeros((3, 0))
#: On the sphere, the sides are counted from the plane of q and this direction.
POLE = (0.48, 0.6, 0.64)
#: Harmonics of a higher degree hardly take part in the transport.
DEGREES = np.arange(1, 13)


def table_of(outcomes: Outcomes) -> Array:
    """The angles in the form that the steppers read."""
    chances = np.cumsum(outcomes.weights.clip(0))
    angles = outcomes.angles
    return np.array([chances / chances[-1], np.cos(angles), np.sin(angles)])


def losses_of(table: Array, dimension: int) -> Array:
    """The share of a harmonic that one tumble takes away, for each of `DEGREES`."""
    if not table.size:
        return np.ones(len(DEGREES))
    if dimension == 2:
        kept = np.cos(np.outer(DEGREES, np.arctan2(table[SINE], table[COSINE])))
    else:
        kept = eval_legendre(DEGREES[:, None], table[COSINE])
    return (1 - kept) @ np.diff(table[CHANCE], prepend=0)
