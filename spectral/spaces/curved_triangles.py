"""The geometry of a mesh whose triangles bend to follow the walls."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.spatial import KDTree
from skfem import MeshTri

from .mesh import Bend, Mesh, WallEdge, bends_along
from .outline import Curve
from .space import Array
from .triangle_element import LobattoTriangle

#: Local vertices of each edge, in scikit-fem's order.
EDGES = ((0, 1), (1, 2), (0, 2))
#: Points on each edge of the boundary, by which the nearest edge is found.
_EDGE_SAMPLES = 32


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
        bends = [b for b in mesh.bends if not mesh.walls[b.edge].curve.straight]
        if bends:
            bulges, self._wall_error = self._bulges(mesh.walls)
            self.nodes += self.blended(bulges, bends)
        if creases := [edge for edge in mesh.creases if not edge.curve.straight]:
            bends = bends_along(mesh.triangles, creases)
            self.nodes += self.blended(self._bulges(creases)[0], bends)

    def blended(self, bulges: Array, bends: Sequence[Bend]) -> Array:
        """Offsets of the wall edges, spread over the nodes of the `bends`' triangles.

        `bulges` is indexed (wall edge, edge node, component) and vanishes at each
        edge's ends. The result is indexed (triangle, node, component).
        """
        weights = _barycentric(self.element.doflocs)
        triangles = np.array([bend.triangle for bend in bends])
        rows = zip(bends, self.vertices[triangles].tolist(), strict=True)
        places = np.array([[b.along.get(v, 0.5) for v in row] for b, row in rows])
        along = places @ weights.T
        # With two vertices on the wall, a bulge fades smoothly toward the third.
        on_wall = places[:, None] != 0.5
        ends = np.where(on_wall, weights, 1).prod(axis=2).clip(0)
        fade = ends / np.maximum(along * (1 - along), 1e-12)
        fade[on_wall.all(axis=(1, 2))] = 1
        on_edges = bulges[[bend.edge for bend in bends]]
        moves = fade[..., None] * (self._interpolation(along) @ on_edges)
        offsets = np.zeros((*self.nodes.shape[:2], bulges.shape[-1]))
        np.add.at(offsets, triangles, moves)
        return offsets

    def _interpolation(self, places: Array) -> Array:
        """Rows that take values at an edge's nodes to those at places from 0 to 1."""
        nodes, order = self.element.edge_nodes, self.element.maxdeg
        to_series = np.linalg.inv(legvander(2 * nodes - 1, order))
        return legvander(2 * places - 1, order) @ to_series

    def _bulges(self, walls: Sequence[WallEdge]) -> tuple[Array, float]:
        """Each edge less its chord, at the nodes of a polynomial; and their misfit.

        With the exact curve, each layer would have an error of its own, and one larger
        than its thickness.
        """
        nodes = self.element.edge_nodes
        between = (nodes[1:] + nodes[:-1]) / 2
        places = np.concatenate([nodes, between])
        on_curve: dict[Curve, list[int]] = {}
        for number, edge in enumerate(walls):
            if not edge.curve.straight:
                on_curve.setdefault(edge.curve, []).append(number)

        starts, ends = np.array([(edge.start, edge.end) for edge in walls]).T
        fractions = starts[:, None] + np.outer(ends - starts, places)
        pairs = self.mesh.points[np.array([(e.first, e.second) for e in walls])]
        chords = pairs[:, :1] + places[:, None] * np.diff(pairs, axis=1)
        exact = np.zeros(chords.shape)
        for curve, numbers in on_curve.items():
            exact[numbers] = curve.at(fractions[numbers]) - chords[numbers]

        at_nodes, at_between = np.split(exact, [len(nodes)], axis=1)
        at_nodes[:, [0, -1]] = 0
        misfits = self._interpolation(between) @ at_nodes - at_between
        return at_nodes, np.abs(misfits).max()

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
        points = self.mesh.wrapped(points)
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
        pairs, holders, samples = self._boundary
        first, second = self.mesh.points[pairs.T]
        nearby = samples.query(points, k=4)[1] // _EDGE_SAMPLES
        starts, chords = first[nearby], (second - first)[nearby]
        shares = ((points[:, None] - starts) * chords).sum(-1) / (chords**2).sum(-1)
        feet = starts + shares.clip(0, 1)[..., None] * chords
        distances = np.linalg.norm(feet - points[:, None], axis=-1)
        best = np.arange(len(points)), distances.argmin(axis=1)
        return holders[nearby[best]], feet[best]

    @cached_property
    def _boundary(self) -> tuple[Array, Array, KDTree]:
        """The edges of the boundary, their triangles, and points along them."""
        pairs = self.topology.facets[:, self.topology.boundary_facets()].T
        first, second = self.mesh.points[pairs.T]
        samples = np.linspace(first, second, _EDGE_SAMPLES + 2, axis=1)[:, 1:-1]
        return pairs, self.edge_nodes(pairs)[0], KDTree(samples.reshape(-1, 2))

    @cached_property
    def _finder(self) -> Any:
        from matplotlib.tri import Triangulation

        x, y = self.mesh.points.T
        return Triangulation(x, y, self.mesh.triangles).get_trifinder()

    def __getstate__(self) -> dict[str, Any]:
        searches = ("_finder", "_boundary")
        return {name: part for name, part in vars(self).items() if name not in searches}
