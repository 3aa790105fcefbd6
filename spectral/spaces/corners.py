"""How a mesh is graded toward the corners of walls, and to where planes meet."""

from itertools import product

import numpy as np
from scipy.spatial import KDTree

from .fine_spots import FineSpots
from .mesh import MeshSizes
from .outline import SAME_POINT, Outline, tips_of
from .period import Period
from .space import Array

SMALLEST_EDGE = 1e-9
#: An edge near a corner may be this share of its distance from it.
_GRADING = 0.8
#: How many layers' thicknesses from a sharp corner its own law holds.
_CORNER_REACH = 2.0
#: Where layers meet at a plane, edges start from this many thicknesses.
_JUNCTION_REACH = 3.0
#: A wall that meets a plane at less than this angle makes a cusp. Triangles must fit
#: into its gap, so edges there stay above this share of the bulk's.
_CUSP_ANGLE, _CUSP_EDGE = 0.05, 0.2
#: A cell with more solids than this is graded as several cells with this many each.
_SOLIDS_PER_CELL = 8
_TRIANGLES_PER_HALVING = 8


class CornerGrading:
    """Edge lengths that halve toward each corner.

    Near a corner of angle ω the solution goes as r^(π/ω), so the energy within r goes
    as r^(2π/ω). That sets the shortest edge. A wall layer hides this law until r is
    about its thickness, or more if the wall turns only a little.
    """

    def __init__(self, outline: Outline, sizes: MeshSizes) -> None:
        points, angles = outline.corners
        self._periods, self._axes, self._sizes = outline.periods, outline.axes, sizes
        self._points, self._shortest = np.empty((0, 2)), np.empty(0)
        #: The points at which a wall touches a plane or another wall.
        self._cusps: list[Array] = list(self._copies(points[angles < _CUSP_ANGLE]))
        self._add(points, _shortest_edges(outline, sizes))
        #: The creases' corners, with the length that edges may have there.
        self._on_creases = _at_crease_corners(outline, sizes)
        spots = np.vstack([outline.fine_spots, self._on_creases])
        if outline.mirror_line is not None:  # only one half is meshed
            spots = np.vstack(
                [spots, spots * [1, -1, 1] + [0, 2 * outline.mirror_line, 0]]
            )
        self.fine = FineSpots(spots[spots[:, 2] < sizes.bulk], self._copies)

    def add_junctions(self, period: Period) -> None:
        """Grade also to the points where planes meet walls or each other."""
        sizes = self._sizes
        crossings, cusps = _junctions(period)
        self._cusps += cusps
        first = sizes.bulk
        if sizes.layer is not None:
            first = min(first, _JUNCTION_REACH * sizes.layer)
        first *= sizes.corner_error ** (0.5 / sizes.junction_exponent)
        at_cusps = _CUSP_EDGE * sizes.bulk
        for points, edge in ((crossings, first), (cusps, at_cusps)):
            if points:
                shortest = np.full(len(points), max(edge, SMALLEST_EDGE))
                self._add(np.array(points), shortest)

    def add_creases(self, period: Period) -> None:
        """Grade also to the creases' corners, and to where they interrupt a layer."""
        sizes, corners = self._sizes, self._on_creases
        if corners.size:
            self._add(corners[:, :2], corners[:, 2])
        if period.creases and sizes.layer is not None:
            tips = tips_of(period.creases)
            on_walls = KDTree(tips_of([c for c in period.curves if not c.is_axis]))
            feet = np.unique(tips[on_walls.query(tips)[0] < SAME_POINT], axis=0)
            self._add(feet, np.full(len(feet), _CORNER_REACH * sizes.layer))

    def add_tight_spots(self, spots: Array) -> None:
        """Grade also to places (rows of x, y and an edge's length) that need it."""
        self._add(spots[:, :2], spots[:, 2])

    def _copies(self, points: Array) -> Array:
        """Periodic images that cover every place where the meshed period may lie."""
        count, coordinates = len(self._periods), self._axes.coordinates(points)
        coordinates[:, :count] %= self._periods
        shifts = [
            np.pad(np.multiply(self._periods, cell), (0, 2 - count))
            for cell in product(range(-1, 4), repeat=count)
        ]
        return self._axes.points(np.vstack([coordinates + shift for shift in shifts]))

    def _add(self, points: Array, shortest: Array) -> None:
        copies = self._copies(points)
        self._points = np.vstack([self._points, copies])
        self._shortest = np.append(self._shortest, np.resize(shortest, len(copies)))
        self._tree = KDTree(self._points)

    def longest_edge(self, points: Array) -> Array:
        """The length that an edge may have at each point."""
        if not self._shortest.size:
            return self.fine.longest_edge(points)
        distance, nearest = self._tree.query(points, k=[1, 2, 3])
        longest = np.maximum(self._shortest[nearest], _GRADING * distance).min(axis=1)
        return np.minimum(longest, self.fine.longest_edge(points))

    def among(self, points: Array) -> Array:
        """The indices of the points that are corners."""
        return np.flatnonzero(self._tree.query(points)[0] < SAME_POINT)

    def cusps_among(self, points: Array) -> list[Array]:
        """The points that are cusps."""
        cusps = KDTree(np.reshape(self._cusps, (-1, 2)))
        return list(points[cusps.query(points)[0] < SAME_POINT])


def _shortest_edges(outline: Outline, sizes: MeshSizes) -> Array:
    """At each corner of the walls; see `CornerGrading`."""
    angles = outline.corners[1]
    exponents = np.pi / np.maximum(angles, 1e-9)
    # Each corner has a share of the energy of its own neighbourhood, so a packing
    # needs the same triangles for each grain, however many there are.
    cells = max(1, len(outline.chains) / _SOLIDS_PER_CELL)
    strengths = np.minimum(1, 4 * (exponents - 1) ** 2) * len(angles) / cells
    reach = np.full(len(angles), sizes.bulk / cells**0.5)
    if sizes.layer is not None:
        turns = np.minimum(1, np.abs(angles - np.pi))
        reach = np.minimum(reach, _CORNER_REACH * sizes.layer / turns**2)
    exponents = np.minimum(exponents, sizes.corner_exponent)
    shortest = reach * (sizes.corner_error / strengths) ** (0.5 / exponents)
    return np.maximum(shortest, SMALLEST_EDGE)


def _at_crease_corners(outline: Outline, sizes: MeshSizes) -> Array:
    """Rows of x, y and the shortest edge, as for the junctions of planes."""
    x, y, widths, strengths = outline.crease_corners.T
    errors = sizes.corner_error / strengths.clip(1e-100)
    edges = sizes.bulk * errors ** (0.5 / sizes.junction_exponent)
    return np.column_stack([x, y, np.maximum(edges, widths).clip(SMALLEST_EDGE)])


def triangles_at_corners(outline: Outline, sizes: MeshSizes) -> float:
    """About how many triangles the grading takes, and seldom fewer."""
    points = outline.corners[0]
    if len(points) < 2:
        return 0.0
    spacing = KDTree(points).query(points, k=2)[0][:, 1]
    room = np.minimum(spacing / 2, sizes.bulk)
    halvings = np.log2(room / _shortest_edges(outline, sizes) + 1e-300)
    return _TRIANGLES_PER_HALVING * halvings.clip(0).sum()


def _junctions(period: Period) -> tuple[list[Array], list[Array]]:
    """The points where planes cross walls or each other, and those of cusps."""
    if not any(planes.size for planes in period.planes):
        return [], []
    tips = tips_of(period.dividers)
    crossings = list(tips[period.on_planes(tips).all(axis=1)])
    cusps: list[Array] = []
    walls = [curve for curve in period.curves if not curve.is_axis]
    for curve in walls + [wall.reversed() for wall in walls]:
        tip, direction = curve.at([0]), curve.direction()
        sines = np.abs([direction.real, direction.imag])[period.on_planes(tip)[0]]
        if sines.size:
            touches = sines.min() < _CUSP_ANGLE and not curve.straight
            (cusps if touches else crossings).append(tip[0])

    def distinct(points: list[Array]) -> list[Array]:
        return list({tuple(point.round(9)): point for point in points}.values())

    return distinct(crossings), distinct(cusps)
