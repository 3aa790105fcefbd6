"""The walls of a space: integrals over them, and the values of functions on them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from ..linalg.kronecker import KroneckerSum
from ..linalg.sparse_lu import on_one_pattern
from .space import Array, Space, SpatialMatrix
from .tensor import TensorSpace

if TYPE_CHECKING:  # it is slow to import, and many cases need no mesh
    from .elements import ElementSpace


#: Edges that meet at a smaller angle lie on one smooth wall.
SMOOTH = 1e-3
#: The weight of a corner in the `turns` round it. Without it, a deeply graded mesh
#: takes ten times the iterations; with a third or three times as much, about twice.
_NEAR_CORNER = 0.12


@dataclass(frozen=True, eq=False)
class Tangents:
    """The angle from the x axis of the wall at its `nodes`, among the `sides`.

    Where two edges meet, a node is listed with the angle and the length of each.
    """

    nodes: Array
    angles: Array
    lengths: Array


class Walls(ABC):
    """A tube's axis is no wall.

    A function's values on the walls are fixed by one number for each *node*. With
    Π = 1 − `lifts` `traces`, Π x is the part of x that vanishes there.
    """

    #: Quadrature points by axis, as for a `Space`.
    points: dict[str, Array]
    #: From coefficients to the numbers at the nodes, and a way back.
    traces: sparse.csr_array
    lifts: sparse.csr_array
    #: The nodes on the sides of the pattern in the plane, and those on any plates.
    sides: Array | slice = slice(None)
    plates: Array | slice = slice(0)
    #: On a mesh, the weight of integrals at each of the `sides`: in a tube r, between
    #: plates its share of the depth, and else 1.
    radii: Array

    @abstractmethod
    def matrix(self, coefficient: Array, test: str, trial: str) -> SpatialMatrix:
        """∮ coefficient φ_i φ_j. It takes no derivatives."""

    @abstractmethod
    def inside(self, matrix: Any) -> SpatialMatrix:
        """Πᵀ matrix Π."""

    @abstractmethod
    def pins(self, on_walls: bool) -> SpatialMatrix:
        """A matrix that holds the values on the walls at zero, or else all others."""

    @abstractmethod
    def at_nodes(self, weights: Array) -> SpatialMatrix:
        """A Robin term with this weight at each node."""

    def turns(self) -> Array:
        """The angle through which the wall turns at each node, in a tube times r."""
        return np.zeros(self.traces.shape[0])

    def families(self) -> list["Walls"]:
        """The plates and the sides, if it has both."""
        return []

    @property
    def tangents(self) -> Tangents | None:
        """None if the walls are taken to lie along x."""
        return None

    def vanishing(self, columns: Array, transposed: bool = False) -> Array:
        """Π or its transpose, applied to functions."""
        if transposed:
            return columns - self.traces.T @ (self.lifts.T @ columns)
        return columns - self.lifts @ (self.traces @ columns)


@dataclass(frozen=True, eq=False)
class OffWalls:
    """Stands for the region of a term that holds a field at zero off the walls."""

    walls: Walls

    def matrix(self, coefficient: Array, test: str, trial: str) -> SpatialMatrix:
        """The same for any arguments."""
        return self.walls.pins(on_walls=False)


def walls_of(space: Space, has_axis: bool) -> Walls:
    """Those of a mesh, or of a channel or a tube that is mapped to a rectangle."""
    if isinstance(space, TensorSpace):
        return _MappedWalls(space, has_axis)
    return MeshWalls(cast("ElementSpace", space), has_axis)


class _MappedWalls(Walls):
    """The ends of the last line. Integrals are over x, and not over the arc length."""

    def __init__(self, space: TensorSpace, has_axis: bool) -> None:
        *_, (axis, across) = space.lines.items()
        ends = np.array([1.0] if has_axis else [-1.0, 1.0])
        # Only the first two functions, 1 and s, are there.
        self._values = np.zeros((ends.size, across.size))
        self._values[:, 0], self._values[:, 1] = 1, ends
        lifts = self._values.T / 2
        self._vanishing = np.eye(across.size) - lifts @ self._values
        self._along = [np.eye(size) for size in space.shape[:-1]]
        self._is_local = space.is_local
        self.traces, self.lifts = (
            self._across(one).tocsr() for one in (self._values, lifts)
        )
        at_ends = replace(
            across, points=ends, weights=np.ones(ends.size), values=self._values
        )
        self._edge = TensorSpace({**space.lines, axis: at_ends}, space.is_local)
        self.points = self._edge.points

    def _across(self, factor: Array) -> KroneckerSum:
        return KroneckerSum(((*self._along, factor),), self._is_local)

    def matrix(self, coefficient: Array, test: str, trial: str) -> SpatialMatrix:
        return self._edge.matrix(coefficient, test, trial)

    def inside(self, matrix: KroneckerSum) -> KroneckerSum:
        keep = self._vanishing
        products = ((*along, keep.T @ last @ keep) for *along, last in matrix.products)
        return replace(matrix, products=tuple(products))

    def pins(self, on_walls: bool) -> KroneckerSum:
        rows = self._values if on_walls else self._vanishing.T
        return self._across(rows.T @ rows)

    def at_nodes(self, weights: Array) -> KroneckerSum:
        assert not self._along, "waves along x have no nodes"
        return self._across(self._values.T * weights @ self._values)


class MeshWalls(Walls):
    """The wall edges of a mesh. Matrices keep the pattern of the space's own."""

    def __init__(self, space: "ElementSpace", has_axis: bool) -> None:
        self._space = space
        walls = (edge for edge in space.mesh.walls if not edge.curve.is_axis)
        pairs = np.array([(edge.first, edge.second) for edge in walls], int)
        triangles, nodes = space.geometry.edge_nodes(pairs.reshape(-1, 2))
        # The ends come first. Put them where they lie.
        nodes = np.column_stack([nodes[:, :1], nodes[:, 2:], nodes[:, 1:2]])
        self._slots = space.slots(triangles, nodes)
        self._places = space.geometry.nodes[triangles[:, None], nodes]
        dofs = space.dofs[triangles[:, None], nodes]
        on_walls, self._node_numbers = np.unique(dofs, return_inverse=True)
        self.traces = sparse.eye_array(space.size, format="csr")[on_walls]
        self.lifts = self.traces.T.tocsr()
        self.radii = np.ones(on_walls.size)
        self.radii[self._node_numbers] = self._places[..., 1] ** int(has_axis)
        self._is_inside = np.ones(space.size, bool)
        self._is_inside[on_walls] = False

        self._along = 2 * space.geometry.element.edge_nodes - 1
        points, weights = legendre.leggauss(self._along.size + 2)
        self._values = self._table(points, 0)
        places = np.moveaxis(self._values @ self._places, -1, 0)
        self.points = dict(zip("xy", places, strict=True))
        self._weights = weights * np.linalg.norm(self._slopes(points), axis=-1)

    def _table(self, points: Array, derivatives: int) -> Array:
        """The polynomial of each node of an edge (columns), which spans [−1, 1]."""
        series = np.linalg.inv(legendre.legvander(self._along, self._along.size - 1))
        return legendre.legval(points, legendre.legder(series, derivatives)).T

    def _slopes(self, points: Array) -> Array:
        # Differences keep their digits in the tiny edges at a corner.
        return self._table(points, 1) @ (self._places - self._places[:, :1])

    @cached_property
    def tangents(self) -> Tangents:
        along_x, along_y = self._slopes(self._along).reshape(-1, 2).T
        angles, lengths = np.arctan2(along_y, along_x), np.hypot(along_x, along_y)
        return Tangents(self._node_numbers.ravel(), angles, lengths)

    def matrix(self, coefficient: Array, test: str, trial: str) -> sparse.csr_array:
        weights = self._weights * coefficient
        local = np.einsum("ep,pi,pj->eij", weights, self._values, self._values)
        count = self._rows.size
        entries = np.bincount(self._slots.ravel(), local.ravel(), count)
        return self._space.on_pattern(entries)

    @cached_property
    def _pattern(self) -> sparse.csr_array:
        return self._space.on_pattern(None)

    @cached_property
    def _rows(self) -> Array:
        return np.repeat(np.arange(self._space.size), np.diff(self._pattern.indptr))

    def _diagonal(self, values: Array) -> Array:
        return np.where(self._rows == self._pattern.indices, values[self._rows], 0.0)

    def inside(self, matrix: sparse.csr_array) -> sparse.csr_array:
        is_kept = self._is_inside[self._rows] & self._is_inside[self._pattern.indices]
        (entries,) = on_one_pattern([matrix], self._pattern)  # a sum may lack some
        return self._space.on_pattern(entries * is_kept)

    def pins(self, on_walls: bool) -> sparse.csr_array:
        return self._space.on_pattern(self._diagonal(self._is_inside != on_walls))

    def turns(self) -> Array:
        tangents, nodes = self.tangents, self._node_numbers.ravel()
        lines = np.exp(2j * tangents.angles)  # a line is the same after half a turn
        by_edge = lines.reshape(-1, self._along.size)
        bends = np.abs(np.gradient(np.unwrap(np.angle(by_edge)), axis=1)).ravel() / 2
        any_line = np.zeros(self.radii.size, complex)
        any_line[nodes] = lines
        corners = np.abs(np.angle(lines / any_line[nodes])) / 2
        near = self._near_corners(np.bincount(nodes, corners)[nodes])
        return np.bincount(nodes, bends + corners + near) * self.radii

    def _near_corners(self, angles: Array) -> Array:
        """Seen from the distance r, a corner is a bend of curvature about angle / r."""
        from scipy.spatial import KDTree  # which is slow to import

        if not (is_corner := angles > SMOOTH).any():
            return 0 * angles
        places = self._places.reshape(-1, 2)
        steps = np.linalg.norm(np.gradient(self._places, axis=1), axis=-1).ravel()
        distances, nearest = KDTree(places[is_corner]).query(places)
        return _NEAR_CORNER * angles[is_corner][nearest] * steps / (distances + steps)

    def at_nodes(self, weights: Array) -> sparse.csr_array:
        return self._space.on_pattern(self._diagonal(self.lifts @ weights))
