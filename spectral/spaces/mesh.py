"""A periodic mesh of triangles, and how they follow the walls."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .cell_axes import CARTESIAN, CellAxes
from .outline import SAME_POINT, Curve
from .space import Array, TooLarge

#: With more, not even the lowest orders would fit into `elements.MAX_MATRIX_ENTRIES`.
MAX_TRIANGLES = 200_000
#: The fewest triangles that a vertex of a finely divided wall brings with it.
_TRIANGLES_PER_VERTEX = 2.5


class TooManyTriangles(TooLarge):
    """A mesh would pass its limit."""

    def __init__(self, limit: int = MAX_TRIANGLES) -> None:
        super().__init__(
            f"the mesh would pass {limit:,} triangles: a gap is too narrow or "
            "a wall too detailed (`harmonics` fits a smooth wall to measured points)"
        )


def check_boundary(vertices: int, limit: int = MAX_TRIANGLES) -> None:
    """Refuse, before any meshing, a boundary with too many vertices."""
    if _TRIANGLES_PER_VERTEX * vertices > limit:
        raise TooManyTriangles(limit)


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
    #: Whether the layers are for a peak of the density, and not just for a coefficient.
    has_peak: bool = True
    #: Where planes meet walls or each other, the solution goes as r to this power.
    junction_exponent: float = 1.0
    #: At a corner of a wall it goes as r^(π / angle), or to this power if that is less.
    corner_exponent: float = np.inf

    def shrunk(self, factor: float) -> "MeshSizes":
        """With all edges shorter by a factor."""
        return replace(
            self,
            bulk=self.bulk * factor,
            wall=self.wall * factor,
            turn=self.turn * factor,
            layer=self.layer and self.layer * factor,
        )


@dataclass(frozen=True, eq=False)
class WallEdge:
    """The chord from vertex `first` to vertex `second`, with the fluid on its left.

    They lie at the fractions `start` and `end` of the way along `curve`.
    """

    first: int
    second: int
    curve: Curve
    start: float
    end: float


@dataclass(frozen=True)
class Bend:
    """A triangle that follows the curve of the wall edge with the number `edge`.

    `along` gives vertices their place along that edge, from 0 to 1. A triangle in a
    wall layer has all three there. Any other has two, and bends only between them.
    """

    triangle: int
    edge: int
    along: Mapping[int, float]


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles that fill the fluid in one period, matching on opposite edges."""

    points: Array
    triangles: Array
    #: Where the period starts, in coordinates along `axes`.
    origin: Array
    periods: tuple[float, ...]
    walls: Sequence[WallEdge]
    bends: Sequence[Bend]
    corner_vertices: Array
    #: Whether it has layers that hold a peak of the density.
    layered: bool = False
    #: Points where a wall touches a plane or a wall, so a triangle has a zero angle.
    cusps: Sequence[Array] = ()
    #: Whether the second half of the triangles is the mirror image of the first.
    mirrored: bool = False
    axes: CellAxes = CARTESIAN
    #: The edges along the outline's creases. Both of their triangles bend with them.
    creases: Sequence[WallEdge] = ()

    def on_seam(self, axis: int, far: bool) -> Array:
        """Which vertices lie on the near or the far edge of the period."""
        seam = self.origin[axis] + far * self.periods[axis]
        return np.abs(self.axes.coordinates(self.points)[:, axis] - seam) < SAME_POINT

    def wrapped(self, points: Array) -> Array:
        """Points (rows) moved by whole periods into the one that is meshed."""
        count, coordinates = len(self.periods), self.axes.coordinates(points)
        origin = self.origin[:count]
        offsets = np.mod(coordinates[:, :count] - origin, self.periods)
        coordinates[:, :count] = origin + offsets
        return self.axes.points(coordinates)


def bends_along(triangles: Array, edges: Sequence[WallEdge]) -> list[Bend]:
    """For each of the edges in turn, the one or two triangles that stand on it."""
    holders = defaultdict(list)
    for index, row in enumerate(triangles.tolist()):
        for k in range(3):
            holders[frozenset((row[k], row[k - 1]))].append(index)
    return [
        Bend(triangle, number, {edge.first: 0.0, edge.second: 1.0})
        for number, edge in enumerate(edges)
        for triangle in holders[frozenset((edge.first, edge.second))]
    ]


def with_mirror_image(half: Mesh, line: float) -> Mesh:
    """The whole mesh, from its half above y = `line`.

    Vertices on the line come first, then those above, then their images. So an image
    triangle has its vertices in the same order, and hence the same quadrature.
    """
    on_line = np.abs(half.points[:, 1] - line) < SAME_POINT
    order = np.argsort(~on_line, kind="stable")
    upper = np.argsort(order)
    lower = np.where(on_line, upper, upper + np.count_nonzero(~on_line))
    images = half.points[~on_line] * [1, -1] + [0, 2 * line]

    def with_images(edges: Sequence[WallEdge]) -> list[WallEdge]:
        curves = {edge.curve: edge.curve.reflected(line) for edge in edges}
        own = [replace(e, first=upper[e.first], second=upper[e.second]) for e in edges]
        return own + [
            WallEdge(lower[e.second], lower[e.first], curves[e.curve], e.end, e.start)
            for e in edges
        ]

    bends = [
        replace(bend, along={upper[v]: place for v, place in bend.along.items()})
        for bend in half.bends
    ]
    bends += [
        Bend(
            triangle=bend.triangle + len(half.triangles),
            edge=bend.edge + len(half.walls),
            along={lower[v]: 1 - place for v, place in bend.along.items()},
        )
        for bend in half.bends
    ]
    origin = half.origin.copy()
    if len(half.periods) == 2:
        origin[1] = line - half.periods[1] / 2
    return Mesh(
        points=np.concatenate([half.points[order], images]),
        triangles=np.concatenate([upper[half.triangles], lower[half.triangles]]),
        origin=origin,
        periods=half.periods,
        walls=with_images(half.walls),
        bends=bends,
        corner_vertices=np.union1d(
            upper[half.corner_vertices], lower[half.corner_vertices]
        ),
        layered=half.layered,
        cusps=[*half.cusps, *(cusp * [1, -1] + [0, 2 * line] for cusp in half.cusps)],
        mirrored=True,
        creases=with_images(half.creases),
    )
