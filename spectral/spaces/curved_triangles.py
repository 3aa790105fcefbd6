"""The geometry of a mesh whose triangles bend to follow the walls."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import BarycentricInterpolator
from scipy.spatial import KDTree
from skfem import MeshTri

from .mesh import Mesh, WallEdge
from .space import Array
from .triangle_element import LobattoTriangle

#: Local vertices of each edge, in scikit-fem's order.
EDGES = ((0, 1), (1, 2), (0, 2))


def _barycentric(reference: Array) -> Array:
    return np.concatenate([1 - reference.sum(-1, keepdims=True), reference], axis=-1)


@dataclass(frozen=True, eq=False)
class Location:
    """For each point: a triangle, reference coordinates in it, and if it is fluid."""

    triangles: Array
    reference: Array
    inside: Array


class CurvedTriangles:
    """Each triangle is the image of the reference one under a polynomial map."""

    def __init__(self, mesh: Mesh, element: LobattoTriangle) -> None:
        self.mesh, self.element = mesh, element
        self.topology = MeshTri(mesh.points.T.copy(), mesh.triangles.T.copy())
        #: Vertices of each triangle, in rising order, which orients shared edges alike.
        self.vertices = self.topology.t.T
        weights = _barycentric(element.doflocs)
        #: Positions of the nodes, indexed (triangle, node, axis).
        self.nodes = weights @ mesh.points[self.vertices]

        #: How far the polynomial walls stray from the true ones.
        self._wall_error = 0.0
        bulges = [None if e.curve.straight else self._bulge(e) for e in mesh.walls]
        for bend in mesh.bends:
            if (bulge := bulges[bend.edge]) is None:
                continue
            vertices = self.vertices[bend.triangle]
            places = np.array([bend.along.get(vertex, 0.5) for vertex in vertices])
            along = weights @ places
            fade = np.ones(len(along))
            if len(bend.along) == 2:  # toward the third vertex, and smoothly
                ends = weights[:, places != 0.5].prod(axis=1).clip(0)
                fade = ends / np.maximum(along * (1 - along), 1e-12)
            self.nodes[bend.triangle] += fade[:, None] * bulge(along)

    def _bulge(self, edge: WallEdge) -> BarycentricInterpolator:
        """The wall less its chord, as a polynomial of the element's order.

        With the exact curve, each layer would have an error of its own, and one larger
        than its thickness.
        """
        along = self.element.edge_nodes
        first, second = self.mesh.points[[edge.first, edge.second]]

        def exact(places: Array) -> Array:
            wall = edge.curve.at(edge.start + places * (edge.end - edge.start))
            return wall - first - np.outer(places, second - first)

        bulge = exact(along)
        bulge[[0, -1]] = 0
        gaps = along[:, None] - along + np.eye(len(along))
        polynomial = BarycentricInterpolator(along, bulge, wi=1 / gaps.prod(axis=1))
        between = (along[1:] + along[:-1]) / 2
        misfit = np.abs(polynomial(between) - exact(between)).max()
        self._wall_error = max(self._wall_error, misfit)
        return polynomial

    def edge_nodes(self, pairs: Array) -> tuple[Array, Array]:
        """The triangle that holds each boundary edge, and its nodes along that edge.

        An edge is a pair of vertices.
        """
        count, inner = len(self.mesh.points), self.element.facet_dofs
        keys = (self.vertices[:, EDGES] @ [count, 1]).ravel()
        order = np.argsort(keys)
        wanted = np.sort(pairs, axis=1) @ [count, 1]
        triangles, edges = np.divmod(order[np.searchsorted(keys[order], wanted)], 3)
        between = 3 + edges[:, None] * inner + np.arange(inner)
        return triangles, np.column_stack([np.array(EDGES)[edges], between])

    def mapping(self, triangles: Array, reference: Array) -> tuple[Array, Array]:
        """Positions and Jacobians ∂(x, y)/∂(reference) of a point in each triangle."""
        nodes = self.nodes[triangles]
        tables = self.element.tables(reference)
        mapped = np.einsum("dpn,pni->pid", tables, nodes - nodes[:, :1])
        return nodes[:, 0] + mapped[..., 0], mapped[..., 1:]

    def locate(self, points: Array) -> Location:
        """Find points in the mesh. One outside is given a nearby point of the wall.

        Bending maps the straight mesh onto the curved one. Newton's method inverts that
        map as a whole, since a bulge may be many layers deep.
        """
        count, origin = len(self.mesh.periods), self.mesh.origin
        points = points.copy()
        offsets = np.mod(points[:, :count] - origin[:count], self.mesh.periods)
        points[:, :count] = origin[:count] + offsets
        straight = points.copy()
        triangles, reference = np.zeros(len(points), int), np.zeros(points.shape)
        miss = np.zeros(len(points))
        moving = np.arange(len(points))
        for _ in range(12):
            found, place = self._locate_straight(straight[moving])
            triangles[moving], reference[moving] = found, place
            position, jacobian = self.mapping(found, place)
            misfit = points[moving] - position
            miss[moving] = np.linalg.norm(misfit, axis=1)
            step = np.linalg.solve(jacobian, misfit[..., None])[..., 0]
            corners = self.mesh.points[self.vertices[found]]
            better = np.einsum("pv,pvi->pi", _barycentric(place + step), corners)
            change = np.linalg.norm(better - straight[moving], axis=1)
            straight[moving] = better
            moving = moving[change > 1e-12 + 1e-3 * miss[moving]]
            if not moving.size:
                break
        # A point on the true wall counts as fluid.
        return Location(
            triangles, reference, inside=miss <= 2 * self._wall_error + 1e-9
        )

    def _locate_straight(self, points: Array) -> tuple[Array, Array]:
        """Triangles and reference coordinates in the straight mesh, or on its edge."""
        triangles = self._finder(*points.T).astype(int)
        if (beyond := triangles < 0).any():
            points = points.copy()
            triangles[beyond], points[beyond] = self._onto_boundary(points[beyond])
        corners = self.mesh.points[self.vertices[triangles]]
        sides = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
        reference = np.linalg.solve(sides, (points - corners[:, 0])[..., None])
        return triangles, reference[..., 0]

    def _onto_boundary(self, points: Array) -> tuple[Array, Array]:
        """The nearest point of the straight mesh's boundary, after its triangle."""
        pairs = self.topology.facets[:, self.topology.boundary_facets()].T
        first, second = self.mesh.points[pairs.T]
        samples = np.linspace(first, second, 34, axis=1)[:, 1:-1]
        nearby = KDTree(samples.reshape(-1, 2)).query(points, k=4)[1] // 32
        starts, chords = first[nearby], (second - first)[nearby]
        shares = ((points[:, None] - starts) * chords).sum(-1) / (chords**2).sum(-1)
        feet = starts + shares.clip(0, 1)[..., None] * chords
        distances = np.linalg.norm(feet - points[:, None], axis=-1)
        best = np.arange(len(points)), distances.argmin(axis=1)
        return self.edge_nodes(pairs)[0][nearby[best]], feet[best]

    @cached_property
    def _finder(self) -> Any:
        from matplotlib.tri import Triangulation

        x, y = self.mesh.points.T
        return Triangulation(x, y, self.mesh.triangles).get_trifinder()

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if name != "_finder"}
