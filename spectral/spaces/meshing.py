"""Periodic triangular meshes, graded toward corners and, if asked, toward walls."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from .chords import halved, separate_chords
from .corners import CornerGrading
from .layers import with_layers
from .mesh import (
    MAX_TRIANGLES,
    Mesh,
    MeshSizes,
    TooManyTriangles,
    bends_along,
    check_boundary,
    with_mirror_image,
)
from .outline import Curve, Outline
from .period import Period, one_period
from .space import Array
from .triangulation import triangulate

#: A knot within this share of the knots' spacing from a curve's end gets no vertex.
_KNOT_MARGIN = 0.05


def build_mesh(
    outline: Outline,
    sizes: MeshSizes,
    period: Period | None = None,
    tight_spots: Array | None = None,
) -> Mesh:
    """Mesh one period. If the outline has a mirror line, so has the mesh.

    `period` saves cutting the outline again. `tight_spots` has rows of x, y and the
    length that edges may have there.
    """
    corners = CornerGrading(outline, sizes)
    period = period or one_period(outline)
    corners.add_junctions(period)
    corners.add_creases(period)
    if tight_spots is not None:
        corners.add_tight_spots(tight_spots)
    fractions, vertices = {}, 0
    edged = period.curves + period.dividers
    for curves, is_wall in ((edged, True), (period.cuts + period.creases, False)):
        for curve in curves:
            fractions[curve] = _subdivide(curve, corners, sizes, is_wall)
            vertices += len(fractions[curve]) - 1
            check_boundary(vertices)
    # Triangle splits boundary edges where gaps are narrow. Those points are moved onto
    # the curves and copied across the period, and the last pass may add none.
    for split in (True, True, False):
        for near, far in period.seams:
            fractions[near] = fractions[far] = _merge(fractions[near], fractions[far])
        separate_chords(fractions, period.curves + period.cuts + period.creases)
        filled = triangulate(fractions, period.curves, sizes.bulk, split, corners.fine)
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
        bends=bends_along(filled.triangles, walls),
        corner_vertices=corners.among(filled.points),
        cusps=corners.cusps_among(filled.points),
        axes=outline.axes,
        creases=[edge for curve in period.creases for edge in filled.edges[curve]],
    )
    if sizes.layer is not None:
        cuts = [edge for curve in period.cuts for edge in filled.edges.get(curve, [])]
        mesh = with_layers(mesh, cuts, sizes.layer, period.on_planes(mesh.points))
        mesh = replace(mesh, layered=sizes.has_peak)
    if outline.mirror_line is not None:
        mesh = with_mirror_image(mesh, outline.mirror_line)
    if len(mesh.triangles) > MAX_TRIANGLES:
        raise TooManyTriangles
    return mesh


def _subdivide(
    curve: Curve, corners: CornerGrading, sizes: MeshSizes, is_wall: bool
) -> Array:
    """Fractions at which edges are short and nearly straight."""
    longest = sizes.wall if is_wall and not curve.is_axis else sizes.bulk
    samples = curve.samples()[1]
    length = np.linalg.norm(np.diff(samples, axis=0), axis=1).sum()
    if length > MAX_TRIANGLES * longest:
        raise TooManyTriangles
    fractions = np.linspace(0, 1, int(np.ceil(length / longest)) + 1)
    if len(curve.knots) > 1:  # across which polynomials would converge slowly
        fractions = _at_knots(curve)
    while len(fractions) <= MAX_TRIANGLES:
        probes = 3 if curve.straight else 33 + 4 * (len(samples) // len(fractions))
        points = curve.at(np.linspace(fractions[:-1], fractions[1:], probes, axis=1))
        steps = np.diff(points, axis=1) @ [1, 1j]
        lengths = np.abs(steps).sum(axis=1)
        allowed = np.minimum(longest, corners.longest_edge(points[:, probes // 2]))
        split = lengths > 1.2 * allowed
        if not curve.straight:
            turns = np.abs(np.angle(steps[:, 1:] / steps[:, :-1])).sum(axis=1)
            split |= (turns > sizes.turn) & (lengths > 1e-6)
        if not split.any():
            return fractions
        fractions = halved(fractions, split)
    raise TooManyTriangles


def _at_knots(curve: Curve) -> Array:
    """The fractions of the curve's ends, and of the knots that do not crowd those."""
    knots = np.sort((np.array(curve.knots) - curve.start) / (curve.end - curve.start))
    margins = _KNOT_MARGIN * np.gradient(knots)
    return np.concatenate([[0], knots[(knots > margins) & (knots < 1 - margins)], [1]])


def _merge(first: Array, second: Array) -> Array:
    """The first set of fractions, and those of the second that do not crowd it."""
    spacing = np.minimum(np.diff(second)[:-1], np.diff(second)[1:])
    distance = KDTree(first[:, None]).query(second[1:-1, None])[0]
    return np.sort([*first, *second[1:-1][distance > 0.45 * spacing]])
