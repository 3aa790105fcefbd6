"""The geometry of a mesh whose triangles bend to follow the walls."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from skfem import MeshTri

from .meshing import Mesh
from .space import Array
from .triangle_element import LobattoTriangle

#: Local vertices of each edge, in scikit-fem's order.
EDGES = ((0, 1), (1, 2), (0, 2))


def _barycentric(reference: Array) -> Array:
    return np.concatenate(
        [1 - reference.sum(axis=-1, keepdims=True), reference], axis=-1
    )


class CurvedTriangles:
    """Each triangle is the image of the reference one under a polynomial of the element's order."""

    def __init__(self, mesh: Mesh, element: LobattoTriangle) -> None:
        self.mesh, self.element = mesh, element
        self.topology = MeshTri(mesh.points.T.copy(), mesh.triangles.T.copy())
        #: Vertices of each triangle, in rising order, which orients shared edges alike.
        self.vertices = self.topology.t.T
        weights = _barycentric(element.doflocs)
        #: Positions of the nodes, indexed (triangle, node, axis).
        self.nodes = weights @ mesh.points[self.vertices]
        holder = {
            (row[a], row[b]): (index, edge)
            for index, row in enumerate(self.vertices.tolist())
            for edge, (a, b) in enumerate(EDGES)
        }
        #: (triangle, local edge, whether on a tube's axis) for each edge on the outline
        self.boundary: list[tuple[int, int, bool]] = []
        for first, second, curve, start, end in mesh.boundary:
            index, edge = holder[min(first, second), max(first, second)]
            self.boundary.append((index, edge, curve.is_axis))
            if not curve.straight:
                # The edge's bulge fades toward the opposite vertex in a way that keeps the map smooth.
                a, b = (
                    weights[:, vertex]
                    for vertex in (EDGES[edge] if first < second else EDGES[edge][::-1])
                )
                t = (1 + b - a) / 2
                chord = np.outer(1 - t, mesh.points[first]) + np.outer(
                    t, mesh.points[second]
                )
                fade = np.where(a * b > 1e-12, a * b, 0) / np.maximum(
                    t * (1 - t), 1e-12
                )
                self.nodes[index] += fade[:, None] * (
                    curve.at(start + t * (end - start)) - chord
                )

    @cached_property
    def _finder(self) -> Any:
        from matplotlib.tri import Triangulation

        return Triangulation(
            self.mesh.points[:, 0], self.mesh.points[:, 1], self.mesh.triangles
        ).get_trifinder()

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value for name, value in self.__dict__.items() if name != "_finder"
        }

    def locate(self, points: Array) -> tuple[Array, Array, Array]:
        """For each point: its triangle, its reference coordinates, and whether it is in the fluid.

        A point outside is given a nearby point of the wall.
        """
        count, origin = len(self.mesh.periods), self.mesh.origin
        points = points.copy()
        offsets = np.mod(points[:, :count] - origin[:count], self.mesh.periods)
        points[:, :count] = origin[:count] + np.clip(
            offsets, 1e-13, np.subtract(self.mesh.periods, 1e-13)
        )
        triangles = self._finder(*points.T)
        reference = np.full((len(points), 2), 1 / 3)
        nearest = reference.copy()
        if (
            beyond := triangles < 0
        ).any():  # outside the straight triangles: in a bulge, or in the solid
            owners, spots, positions = self._wall_samples()
            closest = KDTree(positions).query(points[beyond])[1]
            triangles[beyond], nearest[beyond] = owners[closest], spots[closest]
            reference[beyond] = spots[closest]
        moving = np.arange(len(points))
        for _ in range(10):  # Newton's method, kept near the triangle
            position, jacobian = self.mapping(triangles[moving], reference[moving])
            step = np.linalg.solve(jacobian, (points[moving] - position)[..., None])[
                ..., 0
            ]
            reference[moving] += step
            near = _barycentric(reference[moving]).min(axis=1) > -0.3
            moving = moving[near & (np.abs(step).max(axis=1) > 1e-9)]
            if not moving.size:
                break
        weights = _barycentric(reference)
        inside = (
            weights.min(axis=1) > -1e-5
        )  # allows for the polynomial wall's own error
        clipped = weights.clip(0)[:, 1:] / weights.clip(0).sum(axis=1, keepdims=True)
        outside = np.where(beyond[:, None], nearest, clipped)
        return triangles, np.where(inside[:, None], reference, outside), inside

    def mapping(self, triangles: Array, reference: Array) -> tuple[Array, Array]:
        """Positions, and Jacobians ∂(x, y)/∂(reference), of one reference point in each given triangle."""
        mapped = np.einsum(
            "dpn,pni->pid", self.element.tables(reference), self.nodes[triangles]
        )
        return mapped[..., 0], mapped[..., 1:]

    def _wall_samples(self) -> tuple[Array, Array, Array]:
        """Triangles, reference coordinates and positions of points spread along the outline."""
        along = (np.arange(64) + 0.5)[:, None] / 64
        corners = self.element.doflocs[:3]
        spots = np.array(
            [(1 - along) * corners[a] + along * corners[b] for a, b in EDGES]
        )
        tables = np.array([self.element.tables(edge)[0] for edge in spots])
        triangles, edges, _ = np.transpose(self.boundary)
        positions = tables[edges] @ self.nodes[triangles]
        return (
            np.repeat(triangles, len(along)),
            spots[edges].reshape(-1, 2),
            positions.reshape(-1, 2),
        )
