"""Loose lines and arcs, joined into the outlines that they close."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from ...geometry.torus import Indices, Points, as_rows
from .regions import SAME_POINT, Network, groups_of
from .segments import Stroke, as_line, size_of

#: A gap up to this share of the larger stroke beside it comes from rounding: that of
#: four decimals, say, beside a line of 0.05.
ROUNDING_GAP = 2e-3
#: Lines that run on past a corner by this share of their length still show an outline.
_OVERSHOOT = 0.3


@dataclass(frozen=True)
class Joined:
    """What became of some strokes."""

    outlines: list[Stroke]
    #: The strokes that bound nothing, joined end to end.
    left_over: list[shapely.LineString]
    #: The widest gap that was closed.
    gap: float


def join(strokes: list[Stroke]) -> Joined:
    """The outer edge of each connected set of strokes that encloses something.

    A stroke with a free end is no edge, so centre lines that cross make no solid.
    """
    ends = np.array([end for one in strokes for end in (one[0].start, one[-1].end)])
    snap = SAME_POINT * (np.abs(ends - ends[0]).max() + size_of(strokes[0]))
    node = _gaps_closed(strokes, ends, groups_of(ends, snap))
    gap = float(np.abs(ends[node] - ends).max())
    pairs = ends[node].reshape(-1, 2).tolist()
    strokes = [_with_ends(one, *pair) for one, pair in zip(strokes, pairs, strict=True)]
    lines = np.array([as_line(one) for one in strokes], object)
    is_free = _with_free_ends(strokes, lines, ends[node], snap)

    outlines, left_over = [], list(lines[is_free])
    if tied := [one for one, free in zip(strokes, is_free, strict=True) if not free]:
        network = Network(tied)
        whole = shapely.get_parts(shapely.union_all(network.faces))
        # A hole in a face is the outer edge of a set that lies within it.
        rings = [part.exterior for part in whole]
        rings += [ring for face in network.faces for ring in face.interiors]
        outlines = [network.along(ring) for ring in rings]
        used = {frozenset((one, one.reversed())) for edge in outlines for one in edge}
        left_over += [
            as_line((one,))
            for one in network.segments
            if frozenset((one, one.reversed())) not in used
        ]
    merged = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(left_over)))
    return Joined(outlines, [*merged, *_with_overshoot(lines[is_free])], gap)


def _gaps_closed(strokes: list[Stroke], ends: Points, node: Indices) -> Indices:
    """Each end's node, once two free ends that are each other's nearest share one."""
    free = np.flatnonzero(np.bincount(node)[node] == 1)
    if len(free) < 2:
        return node
    distances, nearest = KDTree(as_rows(ends[free])).query(as_rows(ends[free]), k=[2])
    nearest, node = nearest[:, 0], node.copy()
    sizes = np.array([size_of(strokes[end // 2]) for end in free])
    is_mutual = nearest[nearest] == np.arange(len(free))
    is_close = distances[:, 0] <= ROUNDING_GAP * np.maximum(sizes, sizes[nearest])
    node[free] = np.where(is_mutual & is_close, np.minimum(free, free[nearest]), free)
    return node


def _with_ends(stroke: Stroke, start: complex, end: complex) -> Stroke:
    if len(stroke) == 1:
        return (stroke[0].with_ends(start, end),)
    first, *middle, last = stroke
    return first.with_ends(start, first.end), *middle, last.with_ends(last.start, end)


def _with_free_ends(
    strokes: list[Stroke], lines: np.ndarray, ends: Points, snap: float
) -> np.ndarray:
    """Which strokes end on no other, once those that do not are taken away in turn."""
    is_curved = np.array([not all(one.is_line for one in each) for each in strokes])
    reach = snap + ROUNDING_GAP * shapely.length(lines) * is_curved
    tree = shapely.STRtree(shapely.points(as_rows(ends)))
    holders, held = defaultdict(set), defaultdict(list)
    for stroke, end in tree.query(lines, "dwithin", reach).T.tolist():
        if end // 2 != stroke or ends[end] == ends[end ^ 1]:
            holders[end].add(stroke)
            held[stroke].append(end)
    is_free = np.zeros(len(strokes), bool)
    loosened = [end // 2 for end in range(len(ends)) if not holders[end]]
    while loosened:
        is_free[stroke := loosened.pop()] = True
        for end in held.pop(stroke, ()):
            holders[end].discard(stroke)
            if not holders[end]:
                loosened.append(end // 2)
    return is_free


def _with_overshoot(lines: np.ndarray) -> list[shapely.LineString]:
    """The edges of areas whose sides run on a little, as in a careless sketch."""
    tree = shapely.STRtree(lines)
    # A grid of many lines has a face for each crossing, and none of them counts.
    counts = np.bincount(tree.query(lines, "intersects")[0], minlength=len(lines))
    noded = shapely.union_all(lines[counts <= 3])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(noded)))
    return [
        shapely.LineString(face.exterior.coords)
        for face in faces
        if face.length
        > (1 - _OVERSHOOT) * shapely.length(lines[tree.query(face, "intersects")]).sum()
    ]
