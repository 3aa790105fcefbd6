"""The edge of the region that keeps a distance from every solid.

It consists of the walls' parallels, cut where they cross. No parallel enters the
region, so a walk along its edge takes the leftmost piece at every crossing. Of the
closed walks, those are kept that come too near to no solid.
"""

import numpy as np

from ..formulas.sampling import Array
from .arcs import Arcs
from .chains import Chain
from .crossings import crossings, feet
from .merging import CUSP, LooseEnd, cycles_of, edge_along
from .parallel_curves import parallels
from .pieces import Pieces, cut
from .torus import Boxes, Indices, Mask, Points, meeting, runs

#: Ends of parallels and crossings that are this close are one vertex.
_SNAP = 1e-7
#: Two parallels that cross by less than this depth only touch.
_GRAZE = 1e-12
#: A point is too near to a solid if it lacks this much, which no rounding explains.
_TOO_NEAR = 3 * _SNAP
#: Beyond a crossing, a parallel comes too near to a solid within this length.
_OVERSHOOT = 2e-3
#: The distances of so many points are measured at a time.
_CHUNK = 2000


def offset_edges(walls: Arcs, distance: float) -> list[Chain]:
    """Chains with that region on their left. Raises `LooseEnd` if they do not close."""
    if not (curves := parallels(walls, distance)):
        return []
    arcs = Arcs([Chain((curve,)) for curve in curves], walls.torus, {})
    pieces = _between_crossings(arcs)
    cycles = list(cycles_of(_leftmost_successors(arcs, pieces)))

    # Probes lie in the middle of each arc, and then of each piece on a cycle.
    every_arc = np.arange(len(arcs))
    on_cycles = np.concatenate([np.empty(0, int), *cycles])
    middles = arcs.locate(pieces.curve, (pieces.low + pieces.high) / 2)
    probes = np.append(
        arcs.jet(every_arc, 0.5).point, arcs.jet(*middles).point[on_cycles]
    )
    holders = pieces.holding(arcs.curve, arcs.fraction(every_arc, np.array(0.5)))
    holders = np.append(holders, on_cycles)
    is_too_near = _is_within(walls, probes, distance - _TOO_NEAR)

    is_spoilt = np.bincount(holders, is_too_near, len(pieces)) > 0
    cycles = [cycle for cycle in cycles if not is_spoilt[cycle].any()]
    kept = np.concatenate([np.empty(0, int), *cycles])
    _check_nothing_lost(
        arcs, probes[~is_too_near & ~np.isin(holders, kept)], pieces[kept]
    )
    return [edge_along(arcs, pieces[cycle]).chain for cycle in cycles]


def _between_crossings(arcs: Arcs) -> Pieces:
    """The curves, cut where they cross each other or themselves."""
    pairs = meeting(arcs.torus, arcs.boxes.grown(_SNAP), arcs.boxes).each_once()
    is_same_curve = arcs.curve[pairs.first] == arcs.curve[pairs.second]
    are_neighbours = is_same_curve & (pairs.second - pairs.first == 1)
    with np.errstate(all="ignore"):  # where one curve continues another
        marks = crossings(arcs, pairs[~are_neighbours | (pairs.shift != 0)], _GRAZE)
    return cut(arcs, np.unique(arcs.curve), marks, _SNAP)


def _leftmost_successors(arcs: Arcs, pieces: Pieces) -> Indices:
    """For each piece, the one that turns farthest left from its end; or else −1."""
    arriving = arcs.jet(*arcs.locate(pieces.curve, pieces.high)).tangent
    departing = arcs.jet(*arcs.locate(pieces.curve, pieces.low)).tangent
    by_tail = np.argsort(pieces.tail)
    first, last = (
        np.searchsorted(pieces.tail[by_tail], pieces.head, side)
        for side in ("left", "right")
    )
    before, choice = runs(last - first)
    after = by_tail[first[before] + choice]
    turns: Array = np.angle(departing[after] / arriving[before])
    turns[turns > np.pi - CUSP] = -np.pi  # parallels that touch do not cross
    order = np.argsort(-turns)
    continued, best = np.unique(before[order], return_index=True)
    following = np.full(len(pieces), -1)
    following[continued] = after[order[best]]
    return following


def _is_within(walls: Arcs, points: Points, reach: float) -> Mask:
    """Which points have a wall within reach."""
    is_within = np.zeros(len(points), bool)
    for start in range(0, len(points), _CHUNK):
        near, _ = feet(walls, points[start : start + _CHUNK], reach)
        is_within[start + near.first] = True
    return is_within


def _check_nothing_lost(arcs: Arcs, dropped: Points, kept: Pieces) -> None:
    """Points that keep their distance may be dropped only just beyond a corner."""
    is_lost = np.ones(len(dropped), bool)
    if len(dropped) and len(kept):
        corners = Boxes.around(kept.start, _OVERSHOOT)
        is_lost[meeting(arcs.torus, Boxes.around(dropped, 0.0), corners).first] = False
    if is_lost.any():
        raise LooseEnd(dropped[is_lost][0])
