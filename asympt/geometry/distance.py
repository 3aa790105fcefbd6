"""The distance to a cell's solids as a field in space, with its derivatives."""

import hashlib
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..errors import InputError
from ..formulas.sampling import Array
from .domain import Domain
from .nearest import Feet
from .torus import Points, as_complex

#: A point of a tube's axis counts as this far from it, along y.
_OFF_AXIS = 1e-100
#: Points along each side of the cell, among which the farthest from a wall is sought.
_GRID = 48
#: A share of the depth, by which a height avoids the zeros of formulas that are odd.
_OFF_MIDDLE = 0.0731


@dataclass(frozen=True, eq=False)
class _Found:
    points: Points
    feet: Feet


class DistanceField:
    """The `Walls` of formulas, for a domain that has solids.

    It keeps the feet of the last points, since each formula asks for the same ones.
    """

    def __init__(self, domain: Domain) -> None:
        self.domain = domain
        arcs = domain.layout.arcs
        marks = arcs.jet(np.arange(len(arcs)), np.linspace(0, 1, 3)[:, None]).point
        kind = f"{domain.name} {domain.depth}"
        shape = marks.tobytes() + arcs.torus.vectors.tobytes() + kind.encode()
        self.some_height = _OFF_MIDDLE * (domain.depth or 0.0)
        self.fingerprint = hashlib.sha256(shape).hexdigest()

        ranges = [wall.height_range() for wall in domain.walls]
        are_level = bool(ranges) and all(low == high for low, high in ranges)
        #: Whether the solids are just walls along x.
        self.is_straight = are_level and not domain.obstacles
        self.axes = "x" * (not self.is_straight) + "y" + "z" * domain.is_tube
        self.middle = None
        if self.is_straight and not domain.is_tube:
            self.middle = sum(domain.extent("y")) / 2
        self._last: _Found | None = None

    @cached_property
    def farthest(self) -> float:
        """A bound on the distance, which exceeds the greatest by little."""
        domain, shares = self.domain, (np.arange(_GRID) + 0.5) / _GRID
        first, second = as_complex(domain.sides)
        grid = as_complex(domain.corner) + np.add.outer(shares * first, shares * second)
        largest = domain.nearest_wall(grid.real, grid.imag).distance.max()
        return float(largest + (abs(first) + abs(second)) / (2 * _GRID))

    def derivative(self, axes: str, x: Any, y: Any, z: Any) -> Array:
        """The distance, differentiated along none, one or two axes, at points."""
        if len(axes) > 2:
            raise InputError("this needs second derivatives of nx and ny; use a sweep")
        x, y, z = np.broadcast_arrays(x, y, z)
        if self.middle is not None and self.domain.depth:  # which has many more points
            return self._across_duct(axes, y - self.middle)
        across = np.hypot(y, z).clip(_OFF_AXIS) if self.domain.is_tube else y
        feet = self._feet(np.ravel(x + 1j * across))
        if not axes:
            return feet.distance.clip(0).reshape(x.shape)

        # How each axis lies to the plane of x and `across`, and to its normal.
        in_plane, out_of_plane = {"x": 1.0, "y": 1j}, dict.fromkeys("xyz", 0.0)
        if self.domain.is_tube:
            turn = np.exp(1j * np.arctan2(z, y)).ravel()
            in_plane |= {"y": 1j * turn.real, "z": 1j * turn.imag}
            out_of_plane |= {"y": -turn.imag, "z": turn.real}
        # For each axis: n_i, plus i times the component t_i of the wall's tangent.
        first, *others = (in_plane[axis] * feet.normal.conj() for axis in axes)
        if not others:
            return first.real.reshape(x.shape)
        # ∇n = κ t t; and in a tube n_r / r more along the hoop.
        slope = feet.curvature * first.imag * others[0].imag
        if self.domain.is_tube:
            hoop = out_of_plane[axes[0]] * out_of_plane[axes[1]]
            slope = slope + hoop * feet.normal.imag / across.ravel()
        return slope.reshape(x.shape)

    def _across_duct(self, axes: str, offset: Array) -> Array:
        """`derivative` between straight walls, at offsets from their middle."""
        if not axes:
            return (np.ptp(self.domain.extent("y")) / 2 - np.abs(offset)).clip(0)
        return np.where(offset > 0, -1.0, 1.0) * (axes == "y")

    def _feet(self, points: Points) -> Feet:
        last = self._last
        if last is None or not np.array_equal(last.points, points):
            last = self._last = _Found(points, self.domain.wall_search.feet(points))
        return last.feet

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_last": None}


distance_field = lru_cache(maxsize=32)(DistanceField)
