"""The true normals along the chords that stand for a curved wall.

A mirror turns q by twice the wall's angle. The chords' own normals would add a false
noise to q at each bounce, which grows without bound as the step shrinks.
"""

from typing import NamedTuple

import numpy as np

from ..geometry.domain import Domain
from .arrays import Array
from .chords import GENTLE
from .walls import HIGH, LOW, NORMAL_X, NORMAL_Y, OFFSET, Walls

#: The true normal is read at these fractions of a chord, where it crosses the wall.
_GAUSS_POINTS = 0.5 + np.array([[-1], [1]]) / np.sqrt(12)
#: No chord is further than this from its wall.
_REACH = 1e-3
#: Where neighbouring normals differ by this angle, the wall has a corner.
_LEAST_CORNER = 0.03


class Facets(NamedTuple):
    """For each segment, the polar angle of the true normal at its two ends."""

    at_low: Array
    at_high: Array


NO_FACETS = Facets(np.zeros(0), np.zeros(0))


def facets_of(walls: Walls, domain: Domain) -> Facets:
    """Fit a line to the angle along each segment."""
    lines = walls.segments.T
    normal = lines[NORMAL_X] + 1j * lines[NORMAL_Y]
    along = lines[LOW] + _GAUSS_POINTS * (lines[HIGH] - lines[LOW])
    points = (lines[OFFSET] - 1j * along) * normal
    true = domain.nearest_wall(points.real, points.imag, _REACH).normal @ [1, 1j]
    tilts = np.where(true == 0, 0, np.angle(true / normal))
    first, second = np.where(np.abs(tilts).max(axis=0) < GENTLE, tilts, 0)
    middle, half_turn = (first + second) / 2, (second - first) * np.sqrt(3) / 2
    angle = np.angle(normal) + middle
    return Facets(angle - half_turn, angle + half_turn)


def has_corners(walls: Walls, facets: Facets) -> bool:
    """Whether a mirror has a corner that the method of images cannot unfold.

    It can unfold a hollow one whose angle divides π.
    """
    if not len(facets.at_low):
        return False
    following = facets.at_low[walls.neighbours[:, 1]]
    turns = np.angle(np.exp(1j * (following - facets.at_high)))
    opening = np.pi - turns
    unfolded = np.pi / np.maximum(np.rint(np.pi / opening), 1)
    return bool(np.any(np.abs(opening - unfolded) > _LEAST_CORNER))
