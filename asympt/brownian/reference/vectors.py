"""Vectors as the columns of an array."""

import numpy as np

from ..arrays import Array
from ..scheme import Scheme


def dot(a: Array, b: Array) -> Array:
    """a·b."""
    return np.einsum("im,im->m", a, b)


def unit(a: Array) -> Array:
    """a / |a|."""
    return a / np.sqrt(dot(a, a))


def radius(a: Array) -> Array:
    """The distance from the x axis."""
    return np.hypot(a[1], a[2])


def into_cell(scheme: Scheme, position: Array) -> Array:
    """The positions, moved by whole periods into the cell."""
    inside = position.copy()
    for k, period in enumerate(scheme.periods[: scheme.periodic]):
        inside[k] -= period * np.floor(position[k] / period)
    return inside
