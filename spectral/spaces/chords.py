"""Keeps the chords of curved walls clear of all other edges.

Triangle sees only the chords. Where two walls are close, across the fluid or across a
solid, long chords would cross, or a wall would bulge through the triangle on it.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from .mesh import check_boundary
from .outline import SAME_POINT, Curve
from .space import Array

#: Where an edge's arc is compared with its chord.
_PROBES = np.linspace(0, 1, 9)
#: No other edge may enter the diamond on a chord that is this many times as wide as
#: the narrowest one to hold the arc. Its tips stop short of the chord's ends.
_MARGIN, _TIP = 2.0, 0.01
#: An edge that leaves its chord by a smaller angle may touch its neighbour, since no
#: halving would part the two sides of a cusp.
_CUSP_ANGLE = 0.01
_SHORTEST = 1e-7


def separate_chords(fractions: dict[Curve, Array], curves: Sequence[Curve]) -> None:
    """Add to `fractions` until no edge of these curves bulges near to another."""
    if all(curve.straight for curve in curves):
        return
    arcs = [_arcs(curve, fractions[curve]) for curve in curves]
    while True:
        counts = [len(arc) for arc in arcs]
        check_boundary(sum(counts))
        crowded = _crowded(np.concatenate(arcs))
        if not crowded.any():
            return
        for index, split in enumerate(np.split(crowded, np.cumsum(counts)[:-1])):
            if split.any():
                curve = curves[index]
                fractions[curve] = halved(fractions[curve], split)
                arcs[index] = _arcs(curve, fractions[curve])


def halved(fractions: Array, split: Array) -> Array:
    """The fractions, with the middles of the intervals that are to be `split`."""
    middles = fractions[:-1] + np.diff(fractions) / 2
    return np.sort(np.concatenate([fractions, middles[split]]))


def _arcs(curve: Curve, fractions: Array) -> Array:
    """Points along each edge (rows), as complex numbers."""
    probes = fractions[:-1, None] + np.outer(np.diff(fractions), _PROBES)
    return curve.at(probes) @ [1, 1j]


def _crowded(arcs: Array) -> Array:
    """Which edges must be halved."""
    ends = arcs[:, [0, -1]]
    starts, chords = ends[:, :1], np.diff(ends)
    # In units of the chord, which then runs from 0 to 1.
    inner = (arcs[:, 1:-1] - starts) / chords
    to_nearer_end = np.minimum(inner.real, 1 - inner.real).clip(_TIP)
    slopes = (np.abs(inner.imag) / to_nearer_end).max(axis=1)

    lengths = np.abs(chords[:, 0])
    bent = np.flatnonzero((slopes * lengths > SAME_POINT) & (lengths > _SHORTEST))
    widths = 0.5j * _MARGIN * np.outer(slopes[bent], [0, 1, 0, -1])
    diamonds = starts[bent] + chords[bent] * ([_TIP, 0.5, 1 - _TIP, 0.5] + widths)
    tree = shapely.STRtree(shapely.linestrings(_in_plane(ends)))
    found, other = tree.query(shapely.polygons(_in_plane(diamonds)), "intersects")
    edge = bent[found]

    shared_ends = np.abs(ends[edge, :, None] - ends[other, None]) < SAME_POINT
    at_cusp = (shared_ends.sum(axis=(1, 2)) == 1) & (slopes[edge] < _CUSP_ANGLE)
    crowded = np.zeros(len(arcs), bool)
    crowded[edge[(edge != other) & ~at_cusp]] = True
    return crowded


def _in_plane(points: Array) -> Array:
    return np.stack([points.real, points.imag], axis=-1)
