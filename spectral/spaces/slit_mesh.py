"""A mesh cut open along its planes, so that each side can get layers of its own."""

from dataclasses import dataclass, replace

import numpy as np

from .mesh import Mesh, WallEdge
from .outline import SAME_POINT, segment
from .space import Array


@dataclass(frozen=True, eq=False)
class SlitMesh:
    """A mesh in which a vertex on a plane has a copy for each side."""

    #: For each copy, its vertex, and its side (±1, or 0) of a plane of x and of y.
    vertices: Array
    sides: Array
    triangles: Array
    #: From two vertices, with a triangle on their left, to that triangle's copies.
    copies: dict[tuple[int, int], tuple[int, int]]

    @classmethod
    def of(cls, mesh: Mesh, on_planes: Array) -> "SlitMesh":
        """`on_planes` says if each vertex is on a plane of constant x, and of y."""
        corners = mesh.points[mesh.triangles]
        inward = corners.mean(axis=1, keepdims=True) - corners
        sides = np.sign(inward).astype(int) * on_planes[mesh.triangles]
        labels = np.dstack([mesh.triangles, sides]).reshape(-1, 3)
        distinct, triangles = np.unique(labels, axis=0, return_inverse=True)
        triangles = triangles.reshape(-1, 3)
        rows = zip(mesh.triangles.tolist(), triangles.tolist(), strict=True)
        copies = {
            (old[k - 1], old[k]): (new[k - 1], new[k])
            for old, new in rows
            for k in range(3)
        }
        return cls(distinct[:, 0], distinct[:, 1:], triangles, copies)

    def edge(self, edge: WallEdge) -> WallEdge:
        """An edge of the mesh's boundary, between copies."""
        if (edge.first, edge.second) in self.copies:
            first, second = self.copies[edge.first, edge.second]
        else:
            second, first = self.copies[edge.second, edge.first]
        return replace(edge, first=first, second=second)

    def banks(self, points: Array, walls: list[WallEdge]) -> list[WallEdge]:
        """The edges along the planes, once for each side, but for those of walls."""
        if not self.sides.any():
            return []
        taken = {(edge.first, edge.second) for edge in walls}
        banks = []
        for vertices, (first, second) in self.copies.items():
            start, end = points[list(vertices)]
            level = np.abs(end - start) < 2 * SAME_POINT
            on_plane = np.any(level * self.sides[first] * self.sides[second])
            if on_plane and (first, second) not in taken:
                banks.append(WallEdge(first, second, segment(start, end), 0, 1))
        return banks

    def twins(self, of_vertices: Array) -> Array:
        """For each copy, the first that is on the same side of the same point."""
        labels = np.column_stack([of_vertices[self.vertices], self.sides])
        _, first, same = np.unique(
            labels, axis=0, return_index=True, return_inverse=True
        )
        return first[same.ravel()]
