"""The cell's translations, in the form in which a step wraps positions."""

from typing import NamedTuple

import numpy as np

from spectral.spaces.periodicity import Periodicity

from .arrays import Array

Pair = tuple[float, float]


class Tiling(NamedTuple):
    """A box with periods along the axes, or a parallelogram in the plane."""

    #: Along each axis; 0 where the cell is not periodic, and in an oblique cell.
    periods: tuple[float, float, float]
    oblique: bool = False
    #: The edges of an oblique cell. A point p lies p·duals[k] of the way along edge k.
    vectors: tuple[Pair, Pair] = ((0.0, 0.0), (0.0, 0.0))
    duals: tuple[Pair, Pair] = ((0.0, 0.0), (0.0, 0.0))


def tiling_of(periodicity: Periodicity) -> Tiling:
    """The cell that these vectors span from the origin."""
    if not periodicity.is_oblique:
        along_x, along_y, along_z = map(float, (*periodicity.periods, 0, 0)[:3])
        return Tiling((along_x, along_y, along_z))
    vectors, duals = _rows(periodicity.matrix), _rows(duals_of(periodicity))
    return Tiling((0.0, 0.0, 0.0), oblique=True, vectors=vectors, duals=duals)


def duals_of(periodicity: Periodicity) -> Array:
    """Rows normal to the cell's faces, each 1 / (the distance between two) long."""
    return np.linalg.inv(periodicity.matrix).T


def box_of(periodicity: Periodicity) -> Array:
    """The lower and upper corners (2, n) of the least box that holds the cell."""
    vectors = periodicity.matrix
    return np.array([vectors.clip(max=0).sum(axis=0), vectors.clip(min=0).sum(axis=0)])


def cell_size(periodicity: Periodicity) -> float:
    """L = 1, unless a skewed basis makes that longer than the shortest translation."""
    return min(periodicity.reduced().lengths) if periodicity.is_oblique else 1.0


def wrapped(tiling: Tiling, position: Array) -> Array:
    """Positions (3, m), moved by whole periods into the cell."""
    inside = position.copy()
    for k, period in enumerate(tiling.periods):
        if period:
            inside[k] -= period * np.floor(position[k] / period)
    if tiling.oblique:
        cells = np.floor(np.array(tiling.duals) @ position[:2])
        inside[:2] -= np.transpose(tiling.vectors) @ cells
    return inside


def _rows(matrix: Array) -> tuple[Pair, Pair]:
    (a, b), (c, d) = matrix.astype(float).tolist()
    return (a, b), (c, d)
