"""Periodic triangular meshes, graded toward corners and, if asked, toward walls."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from .layers import with_layers
from .mesh import (
    MAX_TRIANGLES,
    Bend,
    Mesh,
    TooManyTriangles,
    WallEdge,
    check_boundary,
    with_mirror_image,
)
from .outline import SAME_POINT, Curve, Outline
from .period import one_period
from .space import Array
from .triangulation import triangulate

_SMALLEST_EDGE = 1e-9
#: An edge near a corner may be this share of its distance from it.
_GRADING = 0.8
#: How many layers' thicknesses from a sharp corner its own law holds.
_CORNER_REACH = 10.0


@dataclass(frozen=True)
class MeshSizes:
    """How fine a mesh should be."""

    #: The length of edges in the bulk, and along the walls.
    bulk: float
    wall: float
    #: The angle, in radians, through which a wall may turn along one edge.
    turn: float = 0.5
    #: The share of the energy that may be left in the innermost triangles of corners.
    corner_error: float = 1.0
    #: The thickness of the thinnest layer along the walls. None gives no layers.
    layer: float | None = None

    def shrunk(self, factor: float) -> "MeshSizes":
        """With all edges shorter by a factor."""
        return replace(
            self,
            bulk=self.bulk * factor,
            wall=self.wall * factor,
            turn=self.turn * factor,
            layer=self.layer and self.layer * factor,
        )


def build_mesh(outline: Outline, sizes: MeshSizes) -> Mesh:
    """Mesh one period. If the outline has a mirror line, so has the mesh."""
    corners = _CornerGrading(outline, sizes)
    period = one_period(outline)
    fractions, vertices = {}, 0
    for curves, is_wall in ((period.curves, True), (period.cuts, False)):
        for curve in curves:
            fractions[curve] = _subdivide(
                curve, corners, sizes, outline.clearance, is_wall
            )
            vertices += len(fractions[curve]) - 1
            check_boundary(vertices)
    # Triangle splits boundary edges where gaps are narrow. Those points are moved onto
    # the curves and copied across the period, and the last pass may add none.
    for split in (True, True, False):
        for near, far in period.seams:
            fractions[near] = fractions[far] = _merge(fractions[near], fractions[far])
        filled = triangulate(fractions, period.curves, sizes.bulk, split)
        for curve, edges in filled.edges.items():
            ends = [place for edge in edges for place in (edge.start, edge.end)]
            fractions[curve] = np.unique(np.round(ends, 15))

    walls = [edge for curve in period.curves for edge in filled.edges[curve]]
    mesh = Mesh(
        points=filled.points,
        triangles=filled.triangles,
        origin=period.origin,
        periods=outline.periods,
        walls=walls,
        bends=_bends(filled.triangles, walls),
        corner_vertices=corners.among(filled.points),
    )
    if sizes.layer is not None:
        cuts = [edge for curve in period.cuts for edge in filled.edges.get(curve, [])]
        mesh = with_layers(mesh, cuts, sizes.layer)
    if outline.mirror_line is not None:
        mesh = with_mirror_image(mesh, outline.mirror_line)
    if len(mesh.triangles) > MAX_TRIANGLES:
        raise TooManyTriangles
    return mesh


def _bends(triangles: Array, walls: list[WallEdge]) -> list[Bend]:
    """For each wall edge, the triangle that stands on it."""
    holder = {
        frozenset((row[k], row[k - 1])): index
        for index, row in enumerate(triangles.tolist())
        for k in range(3)
    }
    ends = [{edge.first: 0.0, edge.second: 1.0} for edge in walls]
    return [Bend(holder[frozenset(along)], n, along) for n, along in enumerate(ends)]


class _CornerGrading:
    """Edge lengths that halve toward each corner.

    Near a corner of angle ω the solution goes as r^(π/ω), so the energy within r goes
    as r^(2π/ω). That sets the shortest edge. A wall layer hides this law until r is
    about its thickness, or more if the wall turns only a little.
    """

    def __init__(self, outline: Outline, sizes: MeshSizes) -> None:
        points, angles = outline.corners
        exponents = np.pi / angles
        strengths = np.minimum(1, 4 * (exponents - 1) ** 2) * len(angles)
        reach = np.full(len(angles), sizes.bulk)
        if sizes.layer is not None:
            turns = np.minimum(1, np.abs(angles - np.pi))
            reach = np.minimum(reach, _CORNER_REACH * sizes.layer / turns**2)
        shortest = reach * (sizes.corner_error / strengths) ** (0.5 / exponents)

        shortest = np.maximum(shortest, _SMALLEST_EDGE)
        if len(points) > 1:  # each halving takes four triangles at the very least
            spacing = KDTree(points).query(points, k=2)[0][:, 1]
            halvings = np.log2(np.minimum(spacing / 2, sizes.bulk) / shortest + 1e-300)
            if 4 * halvings.clip(0).sum() > MAX_TRIANGLES:
                raise TooManyTriangles

        # Copies of the corners cover every place where the meshed period may lie.
        count = len(outline.periods)
        points = points.copy()
        points[:, :count] %= outline.periods
        shifts = [
            np.pad(np.multiply(outline.periods, cell), (0, 2 - count))
            for cell in product(range(-1, 4), repeat=count)
        ]
        self._tree = KDTree(np.concatenate([points + shift for shift in shifts]))
        self._shortest = np.tile(shortest, len(shifts))

    def longest_edge(self, points: Array) -> Array:
        """The length that an edge may have at each point."""
        if not self._shortest.size:
            return np.full(len(points), np.inf)
        distance, nearest = self._tree.query(points, k=[1, 2, 3])
        return np.maximum(self._shortest[nearest], _GRADING * distance).min(axis=1)

    def among(self, points: Array) -> Array:
        """The indices of the points that are corners."""
        return np.flatnonzero(self._tree.query(points)[0] < SAME_POINT)


def _subdivide(
    curve: Curve,
    corners: _CornerGrading,
    sizes: MeshSizes,
    clearance: float,
    is_wall: bool,
) -> Array:
    """Fractions at which edges are short, nearly straight and clear of other walls."""
    longest = sizes.wall if is_wall and not curve.is_axis else sizes.bulk
    samples = curve.samples()[1]
    length = np.linalg.norm(np.diff(samples, axis=0), axis=1).sum()
    if length > MAX_TRIANGLES * longest:
        raise TooManyTriangles
    fractions = np.linspace(0, 1, int(np.ceil(length / longest)) + 1)
    while len(fractions) <= MAX_TRIANGLES:
        probes = 3 if curve.straight else 33 + 4 * (len(samples) // len(fractions))
        points = curve.at(np.linspace(fractions[:-1], fractions[1:], probes, axis=1))
        steps = np.diff(points, axis=1) @ [1, 1j]
        lengths = np.abs(steps).sum(axis=1)
        allowed = np.minimum(longest, corners.longest_edge(points[:, probes // 2]))
        split = lengths > 1.2 * allowed
        if not curve.straight:
            turns = np.abs(np.angle(steps[:, 1:] / steps[:, :-1])).sum(axis=1)
            bulging = (turns > sizes.turn) | (turns * lengths > 2 * clearance)
            split |= bulging & (lengths > 1e-6)
        if not split.any():
            return fractions
        middles = fractions[:-1] + np.diff(fractions) / 2
        fractions = np.sort([*fractions, *middles[split]])
    raise TooManyTriangles


def _merge(first: Array, second: Array) -> Array:
    """The first set of fractions, and those of the second that do not crowd it."""
    spacing = np.minimum(np.diff(second)[:-1], np.diff(second)[1:])
    distance = KDTree(first[:, None]).query(second[1:-1, None])[0]
    return np.sort([*first, *second[1:-1][distance > 0.45 * spacing]])
