"""Coordinates along the edges of a cell, which need not be at right angles."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .periodicity import Periodicity
from .space import Array


@dataclass(frozen=True, eq=False)
class CellAxes:
    """Two unit vectors (rows). A point's coordinates are its lengths along them."""

    units: Array

    @classmethod
    def along(cls, periodicity: Periodicity) -> "CellAxes":
        """The directions of the periods; x and y, unless the cell is oblique."""
        if not periodicity.is_oblique:
            return CARTESIAN
        return cls(periodicity.matrix / np.array(periodicity.lengths)[:, None])

    @cached_property
    def gradients(self) -> Array:
        """∂(coordinate j)/∂(x or y, by i) as [i, j]."""
        return np.linalg.inv(self.units)

    def coordinates(self, points: Array) -> Array:
        """Those of Cartesian points, along the last axis."""
        return points @ self.gradients

    def points(self, coordinates: Array) -> Array:
        """The Cartesian points with these coordinates, along the last axis."""
        return coordinates @ self.units


CARTESIAN = CellAxes(np.eye(2))
