"""Periodic triangular meshes, graded toward corners. Triangle, through MeshPy, does the meshing."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
from meshpy import triangle
from scipy.spatial import KDTree

from .outline import Curve, Outline, segment
from .space import Array, TooLarge

MAX_TRIANGLES = 40_000
_MIN_ANGLE = 24.0
_SMALLEST_EDGE = 1e-9
_SAME_POINT = 1e-11


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles that fill the fluid in one period, with matching vertices on opposite edges."""

    points: Array
    triangles: Array
    origin: Array
    periods: tuple[float, ...]
    #: (vertex, vertex, curve, fraction at the first, fraction at the second) for each edge on a curve
    boundary: list[tuple[int, int, Curve, float, float]]
    corner_vertices: Array


def build_mesh(
    outline: Outline, size: float, wall_size: float, turn: float, corner_error: float
) -> Mesh:
    """Mesh with edges of about `size`; along walls, of `wall_size` and bending by at most `turn` radians.

    Near a corner of angle ω the solution goes as r^(π/ω). Edges halve toward it until the energy
    left in the innermost triangles of all corners is about `corner_error`.
    """
    origin, curves = outline.cut()
    sides = _sides(curves, origin, outline.periods)
    pieces = [*curves, *(side for pair in sides for side in pair)]
    corners, angles = outline.corners()
    exponents = np.pi / angles
    strengths = np.minimum(1, 4 * (exponents - 1) ** 2) * len(angles)
    finest = np.maximum(
        size * (corner_error / strengths) ** (0.5 / exponents), _SMALLEST_EDGE
    )
    corners, finest = _with_images(corners, finest, origin, outline.periods)
    tree = KDTree(corners)

    def graded(points: Array, largest: float) -> Array:
        if not len(corners):
            return np.full(len(points), largest)
        distance, nearest = tree.query(points, k=[1, 2, 3])
        return np.minimum(
            largest, np.maximum(finest[nearest], 0.8 * distance).min(axis=1)
        )

    fractions = [
        _subdivide(
            piece,
            graded,
            wall_size if i < len(curves) and not piece.is_axis else size,
            turn,
            outline.clearance,
        )
        for i, piece in enumerate(pieces)
    ]
    # Triangle splits boundary edges where gaps are narrow. Those points are moved onto the curves and
    # copied across the period, and the last pass may add none.
    for final in (False, False, True):
        for i in range(len(curves), len(pieces), 2):
            fractions[i] = fractions[i + 1] = _merge(fractions[i], fractions[i + 1])
        points, triangles, edges = _triangulate(
            pieces, fractions, len(curves), size, final
        )
        for i, rows in edges.items():
            fractions[i] = np.unique(np.round([f for row in rows for f in row[2:]], 15))
    boundary = [
        (a, b, curves[i], f, g) for i in range(len(curves)) for a, b, f, g in edges[i]
    ]
    at_corner = np.flatnonzero(tree.query(points)[0] < _SAME_POINT)
    return Mesh(points, triangles, origin, outline.periods, boundary, at_corner)


def _with_images(
    points: Array, sizes: Array, origin: Array, periods: tuple[float, ...]
) -> tuple[Array, Array]:
    """Points moved into the period and copied to its neighbours, with their sizes."""
    points, count = points.copy(), len(periods)
    points[:, :count] = origin[:count] + np.mod(
        points[:, :count] - origin[:count], periods
    )
    shifts = [
        np.pad(np.multiply(periods, cell), (0, 2 - count))
        for cell in product((-1, 0, 1), repeat=count)
    ]
    return np.concatenate([points + shift for shift in shifts]), np.tile(
        sizes, len(shifts)
    )


def _sides(
    curves: list[Curve], origin: Array, periods: tuple[float, ...]
) -> list[tuple[Curve, Curve]]:
    """Opposite stretches of the period's edges, between the points where curves meet them."""
    ends = np.reshape([curve.at([0, 1]) for curve in curves], (-1, 2))
    pairs = []
    for axis, period in enumerate(periods):
        along, across = np.eye(2)[1 - axis], np.eye(2)[axis]
        stops = list(ends[np.abs(ends[:, axis] - origin[axis]) < _SAME_POINT, 1 - axis])
        if len(periods) == 2:
            stops += [origin[1 - axis], origin[1 - axis] + periods[1 - axis]]
        for first, last in pairwise(
            origin[axis] * across + np.outer(sorted(stops), along)
        ):
            pairs.append(
                (
                    segment(first, last),
                    segment(first + period * across, last + period * across),
                )
            )
    return pairs


def _subdivide(
    curve: Curve,
    graded: Callable[[Array, float], Array],
    largest: float,
    turn: float,
    clearance: float,
) -> Array:
    """Fractions along a curve at which edges are short enough, nearly straight and clear of other walls."""
    length = np.linalg.norm(np.diff(curve.samples()[1], axis=0), axis=1).sum()
    if length > MAX_TRIANGLES * largest:
        raise _too_fine()
    fractions = np.linspace(0, 1, int(np.ceil(length / largest)) + 1)
    while len(fractions) <= MAX_TRIANGLES:
        probes = 3 if curve.straight else 33 + 2 * (2048 // len(fractions))
        points = curve.at(np.linspace(fractions[:-1], fractions[1:], probes, axis=1))
        steps = np.diff(points, axis=1) @ [1, 1j]
        lengths = np.abs(steps).sum(axis=1)
        turns = np.abs(np.angle(steps[:, 1:] / steps[:, :-1])).sum(axis=1) * (
            not curve.straight
        )
        split = lengths > 1.2 * graded(points[:, probes // 2], largest)
        split |= ((turns > turn) | (turns * lengths > 2 * clearance)) & (lengths > 1e-6)
        if not split.any():
            return fractions
        fractions = np.sort(
            [*fractions, *(fractions[:-1] + np.diff(fractions) / 2)[split]]
        )
    raise _too_fine()


def _merge(first: Array, second: Array) -> Array:
    """The first set of fractions, and those of the second that do not crowd it."""
    spacing = np.minimum(np.diff(second)[:-1], np.diff(second)[1:])
    distance = KDTree(first[:, None]).query(second[1:-1, None])[0]
    return np.sort([*first, *second[1:-1][distance > 0.45 * spacing]])


def _too_fine() -> TooLarge:
    return TooLarge(
        f"the mesh would pass {MAX_TRIANGLES:,} triangles: "
        "a gap is too narrow, a wall too detailed or Pe too high"
    )


def _triangulate(
    pieces: list[Curve], fractions: list[Array], walls: int, size: float, final: bool
) -> tuple[Array, Array, dict[int, list[tuple[int, int, float, float]]]]:
    """Points, triangles, and each piece's edges as (vertex, vertex, fraction, fraction)."""
    traces = [piece.at(f) for piece, f in zip(pieces, fractions, strict=True)]
    points = np.concatenate(traces)
    if len(points) > MAX_TRIANGLES:
        raise _too_fine()
    owner, along = (
        np.repeat(np.arange(len(pieces)), list(map(len, traces))),
        np.concatenate(fractions),
    )
    starts = np.flatnonzero(owner[:-1] == owner[1:])
    same = [
        min(group) for group in KDTree(points).query_ball_point(points, _SAME_POINT)
    ]
    distinct, vertex = np.unique(same, return_inverse=True)

    info = triangle.MeshInfo()
    # Triangle can crash when it looks for a hole beyond a hull of nearly collinear points. Four far points
    # keep the holes inside; their triangles are eaten with the rest of the outside.
    frame = points.mean(axis=0) + 2 * np.ptp(points, axis=0).max() * np.array(
        list(product((-1, 1), repeat=2))
    )
    info.set_points([*points[distinct].tolist(), *frame.tolist()])
    # Triangle reserves the markers 0 and 1.
    info.set_facets(
        np.column_stack([vertex[starts], vertex[starts + 1]]).tolist(),
        (starts + 2).tolist(),
    )
    longest = [
        trace[np.argmax(np.linalg.norm(np.diff(trace, axis=0), axis=1)) :][:2]
        for trace in traces[:walls]
    ]
    info.set_holes(
        [((a + b) / 2 + 1e-6 * (b - a)[::-1] * [1, -1]).tolist() for a, b in longest]
    )
    mesh = triangle.build(
        info,
        max_volume=size**2 / 2,
        min_angle=_MIN_ANGLE,
        allow_boundary_steiner=not final,
    )
    if len(mesh.elements) > MAX_TRIANGLES:
        raise _too_fine()

    vertices, facets, start = (
        np.array(mesh.points),
        np.array(mesh.facets),
        np.array(mesh.facet_markers) - 2,
    )
    chord = points[start + 1] - points[start]
    share = (
        np.einsum("eki,ei->ek", vertices[facets] - points[start, None], chord)
        / (chord**2).sum(1)[:, None]
    )
    share = np.where(np.abs(share - share.round()) < 1e-5, share.round(), share)
    reached = along[start, None] * (1 - share) + along[start + 1, None] * share
    edges: dict[int, list[tuple[int, int, float, float]]] = {}
    for piece, (a, b), (f, g) in zip(owner[start], facets, reached, strict=True):
        edges.setdefault(piece, []).append((a, b, f, g))
    return vertices, np.array(mesh.elements), edges
