"""The walls of a `PrismSpace`: its two plates, and the sides of its pattern."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..linalg.prism_matrix import PrismMatrix
from .interval import Interval
from .prisms import PrismSpace
from .space import Array
from .walls import MeshWalls, Tangents, Walls


class _Ends:
    """The two walls of a straight duct, or none, as far as `PrismWalls` asks."""

    tangents = None

    def __init__(self, plane: Interval) -> None:
        self.traces = sparse.eye_array(plane.size, format="csr")[plane.on_walls]
        self.points = {axis: plane.ends[[0, -1]] for axis in plane.axes}

    def matrix(self, coefficient: Array, test: str, trial: str) -> sparse.csr_array:
        weights = sparse.diags_array(coefficient * np.ones(self.traces.shape[0]))
        return sparse.csr_array(self.traces.T @ weights @ self.traces)

    def turns(self) -> Array:
        return np.zeros(self.traces.shape[0])


class PrismWalls(Walls):
    """The quadrature is flat: the points on the sides, and then those on the plates."""

    def __init__(
        self, space: PrismSpace, sides: bool = True, plates: bool = True
    ) -> None:
        plane, across = space.plane, space.across
        self._space, self._patterns = space, space.patterns
        #: The walls of the pattern, in the plane.
        self._outline: Any = _Ends(Interval.point())
        if sides and isinstance(plane, Interval):
            self._outline = _Ends(plane)
        elif sides and not isinstance(plane, Interval) and plane.mesh.walls:
            self._outline = MeshWalls(plane, has_axis=False)

        self._is_side = np.isin(np.arange(plane.size), self._outline.traces.indices)
        self._is_plate = np.isin(np.arange(across.size), across.on_walls) & plates
        heights, places = np.nonzero(self._is_plate[:, None] | self._is_side)
        numbers = heights * plane.size + places
        self.traces = sparse.eye_array(space.size, format="csr")[numbers]
        self.lifts = self.traces.T.tocsr()
        self.sides = np.flatnonzero(self._is_side[places])
        self.plates = np.flatnonzero(self._is_plate[heights])
        self.radii = (np.ptp(across.ends) * across.shares)[heights[self.sides]]

        on_sides = _by_height(self._outline.points, across.places)
        on_plates = _by_height(plane.points, across.ends[[0, -1]], plane.weights.shape)
        self._shapes = on_sides["z"].shape, on_plates["z"].shape
        self.points = {
            axis: np.append(on_sides.get(axis, []), where)
            for axis, where in on_plates.items()
        }

    def _sum(self, along_z: Any, in_plane: Any) -> PrismMatrix:
        entries = [self._patterns.entries_of(matrix) for matrix in in_plane]
        return PrismMatrix(self._patterns, np.array(along_z), np.array(entries))

    def matrix(self, coefficient: Array, test: str, trial: str) -> PrismMatrix:
        plane, across = self._space.plane, self._space.across
        values = np.broadcast_to(coefficient, self.points["z"].shape)
        parts = np.split(values, [np.prod(self._shapes[0])])
        on_sides, on_plates = map(np.reshape, parts, self._shapes)
        along_z = [np.diag(np.arange(across.size) == end) for end in across.on_walls]
        in_plane = [plane.matrix(on_plates[..., end], "", "") for end in (0, 1)]
        for level, profile in self._space.separated(on_sides) if on_sides.size else ():
            along_z.append(across.dense(profile, "", ""))
            in_plane.append(self._outline.matrix(level, "", ""))
        return self._sum(1.0 * np.array(along_z), in_plane)

    def inside(self, matrix: PrismMatrix) -> PrismMatrix:
        rows, columns = self._patterns.plane.tocoo().coords
        along_z = matrix.along_z * np.outer(~self._is_plate, ~self._is_plate)
        is_kept = ~self._is_side[rows] & ~self._is_side[columns]
        return PrismMatrix(self._patterns, along_z, matrix.entries * is_kept)

    def _diagonal(self, along_z: Array, in_plane: Array) -> PrismMatrix:
        """Σ_r diag(along_z[r]) ⊗ diag(in_plane[r])."""
        entries = np.zeros((len(in_plane), self._patterns.plane.nnz))
        entries[:, self._patterns.on_diagonal] = in_plane
        diagonals = np.array([np.diag(1.0 * one) for one in along_z])
        return PrismMatrix(self._patterns, diagonals, entries)

    def pins(self, on_walls: bool) -> PrismMatrix:
        plates, sides = self._is_plate, self._is_side
        if not on_walls:
            return self._diagonal(~plates[None], ~sides[None])
        anywhere = np.ones_like(sides)
        return self._diagonal(np.array([plates, ~plates]), np.array([anywhere, sides]))

    def at_nodes(self, weights: Array) -> PrismMatrix:
        nodes = self._space.across.size
        return self._diagonal(np.eye(nodes), (self.lifts @ weights).reshape(nodes, -1))

    def families(self) -> list[Walls]:
        if not self._is_side.any():
            return []
        return [
            PrismWalls(self._space, sides=False),
            PrismWalls(self._space, plates=False),
        ]

    def turns(self) -> Array:
        turns = np.zeros(self.traces.shape[0])
        turns[self.sides] = (
            np.resize(self._outline.turns(), self.radii.size) * self.radii
        )
        return turns

    @cached_property
    def tangents(self) -> Tangents | None:
        if (level := self._outline.tangents) is None:
            return None
        count, each = self._space.across.size, np.count_nonzero(self._is_side)
        nodes = np.add.outer(each * np.arange(count), level.nodes).ravel()
        return Tangents(
            nodes, np.tile(level.angles, count), np.tile(level.lengths, count)
        )


def _by_height(
    points: dict[str, Array], heights: Array, shape: tuple[int, ...] = (0,)
) -> dict[str, Array]:
    """Each point of the plane at each height. Without axes, they have this shape."""
    shape = (*next((where.shape for where in points.values()), shape), len(heights))
    level = {a: np.broadcast_to(where[..., None], shape) for a, where in points.items()}
    return level | {"z": np.broadcast_to(heights, shape)}
