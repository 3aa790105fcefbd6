"""Vectors as the columns of an array."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..scheme import Scheme
from ..tiling import wrapped
from ..walls import Walls


class Moved(NamedTuple):
    """What the walls make of a step."""

    displacement: Array
    #: How far they pushed a sliding step along their normal; 1 for a step that bounced.
    #: There is a row for each kind of wall: see `SIDE` and `PLATE`.
    pushed: Array


def dot(a: Array, b: Array) -> Array:
    """a·b."""
    return np.einsum("im,im->m", a, b)


def unit(a: Array) -> Array:
    """a / |a|."""
    return a / np.sqrt(dot(a, a))


def radius(a: Array) -> Array:
    """The distance from the x axis."""
    return np.hypot(a[1], a[2])


def in_plane(walls: Walls, point: Array) -> Array:
    """The points in the plane of the walls, which in a tube is (x, r)."""
    if not walls.tube:
        return point
    return np.array([point[0], radius(point), np.zeros_like(point[0])])


def into_cell(scheme: Scheme, position: Array) -> Array:
    """The positions, moved by whole periods into the cell."""
    return wrapped(scheme.tiling, position)
