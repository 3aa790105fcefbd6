"""Vectors as tuples, which Numba keeps in the processor's registers."""

import math

import numpy as np

from ..arrays import Array
from ..jit import inlined
from ..tiling import Tiling

Vector = tuple[float, float, float]


@inlined
def read(rows: Array, particle: int, first: int = 0) -> Vector:
    """One particle's vector, from three rows that start at `first`."""
    return rows[first, particle], rows[first + 1, particle], rows[first + 2, particle]


@inlined
def write(rows: Array, particle: int, vector: Vector) -> None:
    """Store one particle's vector in the first three rows."""
    rows[0, particle], rows[1, particle], rows[2, particle] = vector


@inlined
def add(a: Vector, factor: float, b: Vector) -> Vector:
    """a + factor b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inlined
def times(factor: float, a: Vector) -> Vector:
    """factor a."""
    return factor * a[0], factor * a[1], factor * a[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    """The vector product."""
    x = a[1] * b[2] - a[2] * b[1]
    y = a[2] * b[0] - a[0] * b[2]
    return x, y, a[0] * b[1] - a[1] * b[0]


@inlined
def dot(a: Vector, b: Vector) -> float:
    """a·b."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def unit(a: Vector) -> Vector:
    """a / |a|."""
    return times(1 / math.sqrt(dot(a, a)), a)


@inlined
def radius(a: Vector) -> float:
    """The distance from the x axis."""
    return math.sqrt(a[1] ** 2 + a[2] ** 2)


@inlined
def wrap(x: float, period: float) -> float:
    """x brought into the cell; a period of 0 leaves it as it is."""
    return x - period * np.floor(x * (1 / period)) if period else x


@inlined
def into_parallelogram(point: Vector, tiling: Tiling) -> Vector:
    """A point brought into an oblique cell."""
    x, y, z = point
    (a, b), (across_a, across_b) = tiling.vectors, tiling.duals
    i = np.floor(x * across_a[0] + y * across_a[1])
    j = np.floor(x * across_b[0] + y * across_b[1])
    return x - (i * a[0] + j * b[0]), y - (i * a[1] + j * b[1]), z


@inlined
def into_cell(point: Vector, tiling: Tiling) -> Vector:
    """A point brought into a cell with walls, which is never periodic along z."""
    if tiling.oblique:
        return into_parallelogram(point, tiling)
    periods = tiling.periods
    return wrap(point[0], periods[0]), wrap(point[1], periods[1]), point[2]
