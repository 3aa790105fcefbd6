"""Triangles between given boundary points, from Triangle through MeshPy."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import shapely
from meshpy import triangle
from scipy.spatial import KDTree

from .fine_spots import FineSpots
from .mesh import MAX_TRIANGLES, TooManyTriangles, WallEdge
from .outline import SAME_POINT, Curve
from .space import Array, Unmeshable

_MIN_ANGLE = 24  # degrees
_FIRST_MARKER = 2  # Triangle reserves 0 and 1


@dataclass(frozen=True, eq=False)
class Triangulation:
    """Points, triangles, and the edges along each curve."""

    points: Array
    triangles: Array
    edges: dict[Curve, list[WallEdge]]


def triangulate(
    fractions: dict[Curve, Array],
    walls: Sequence[Curve],
    size: float,
    split: bool,
    fine: FineSpots,
) -> Triangulation:
    """Fill the fluid with triangles whose edges are about `size` or less.

    The boundary has points at the given `fractions` of each curve, and gains more
    only if `split`. The curves in `walls` have the solid on their right. Edges
    are shorter around the `fine` spots.
    """
    traces = {curve: curve.at(along) for curve, along in fractions.items()}
    points = np.concatenate(list(traces.values()))
    owner = np.repeat(np.arange(len(traces)), [len(t) for t in traces.values()])
    segment_starts = np.flatnonzero(owner[:-1] == owner[1:])
    holes = np.reshape([_point_in_solid(traces[wall]) for wall in walls], (-1, 2))
    vertices, triangles, facets, starts = _run_triangle(
        np.vstack([points, fine.seeds(points, size)]),
        segment_starts,
        holes,
        size,
        _kept_whole(split, any(curve.is_crease for curve in fractions)),
    )

    # Where each facet's ends lie on its segment, and so on its curve.
    chords = points[starts + 1] - points[starts]
    offsets = vertices[facets] - points[starts, None]
    shares = np.einsum("eki,ei->ek", offsets, chords) / (chords**2).sum(1)[:, None]
    shares = np.where(np.abs(shares - shares.round()) < 1e-5, shares.round(), shares)
    along = np.concatenate(list(fractions.values()))
    reached = along[starts, None] * (1 - shares) + along[starts + 1, None] * shares

    curves = list(traces)
    edges: dict[Curve, list[WallEdge]] = {}
    for index, ends, places in zip(owner[starts], facets, reached, strict=True):
        curve, rising = curves[index], np.argsort(places)
        (first, second), (start, end) = ends[rising], places[rising]
        edges.setdefault(curve, []).append(WallEdge(first, second, curve, start, end))
    # A curve that has lost edges had a solid on the wrong side.
    for wall in [*walls, *(curve for curve in curves if curve.is_crease)]:
        if len(edges.get(wall, ())) < len(traces[wall]) - 1:
            raise Unmeshable(wall.at([0.5])[0])
    return Triangulation(vertices, triangles, edges)


def _kept_whole(split: bool, has_creases: bool) -> str:
    """Triangle's option to split no outer edge, or no inner one either."""
    return "" if split else "YY" if has_creases else "Y"


def _point_in_solid(trace: Array) -> Array:
    """A point just to the right of a wall's longest segment."""
    longest = np.argmax(np.linalg.norm(np.diff(trace, axis=0), axis=1))
    first, second = trace[longest : longest + 2]
    return (first + second) / 2 + 1e-6 * (second - first)[::-1] * [1, -1]


def _check_segments(ends: Array) -> None:
    """Refuse segments (rows of two points) that cross: Triangle may die of them."""
    lines = shapely.linestrings(ends)
    first, second = shapely.STRtree(lines).query(lines, "crosses")
    if first.size:
        link = shapely.shortest_line(lines[first[0]], lines[second[0]])
        raise Unmeshable(shapely.get_coordinates(link)[0])


def _run_triangle(
    points: Array, starts: Array, holes: Array, size: float, kept_whole: str
) -> tuple[Array, Array, Array, Array]:
    """Vertices, triangles, boundary facets, and the start of each facet's segment.

    A segment joins points[start] to points[start + 1].
    """
    same = [min(near) for near in KDTree(points).query_ball_point(points, SAME_POINT)]
    distinct, vertex = np.unique(same, return_inverse=True)
    segments = np.column_stack([vertex[starts], vertex[starts + 1]])
    _check_segments(points[distinct][segments])
    # Triangle can crash when it looks for a hole beyond a hull of nearly collinear
    # points. Four far points keep the holes inside; it eats their triangles again.
    reach = 2 * np.ptp(points, axis=0).max()
    frame = points.mean(axis=0) + reach * np.array(list(product((-1, 1), repeat=2)))
    # Triangle reads decimals in the user's locale, so its options get whole numbers.
    # A power of two changes no digit of the coordinates.
    zoom = 2.0 ** np.ceil(np.log2(1e4 / size))

    given = triangle.MeshInfo()
    given.set_points((zoom * np.concatenate([points[distinct], frame])).tolist())
    given.set_facets(segments.tolist(), (starts + _FIRST_MARKER).tolist())
    given.set_holes((zoom * holes).tolist())
    # "S" bounds the added points, since Triangle ends the process if memory runs out.
    largest_area = round((zoom * size) ** 2 / 2)
    options = f"pzjQq{_MIN_ANGLE}a{largest_area}S{MAX_TRIANGLES}{kept_whole}"
    mesh = triangle.MeshInfo()
    triangle.internals.triangulate(options, given, mesh, triangle.MeshInfo(), None)
    if len(mesh.elements) > MAX_TRIANGLES:
        raise TooManyTriangles
    return (
        np.array(mesh.points) / zoom,
        np.array(mesh.elements),
        np.array(mesh.facets),
        np.array(mesh.facet_markers) - _FIRST_MARKER,
    )
