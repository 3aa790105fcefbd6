"""Edges cut where they meet, and the choice of the pieces that border the fluid."""

from dataclasses import dataclass, fields

import numpy as np

from ..formulas.sampling import Array
from .arcs import Arcs
from .cover import COVER_ERROR, Cover
from .crossings import Marks, feet
from .torus import Boxes, Indices, Mask, Points, Torus, dot, meeting

#: The fractions of a piece at which it is probed. There are several, since another
#: edge may graze it at one; and none is round, since it would graze just there.
PROBES = np.array([0.2713, 0.3877, 0.4919, 0.6143, 0.7331])
#: How far to the left of a piece the fluid is looked for.
_ASIDE = 2.5 * COVER_ERROR


@dataclass(frozen=True)
class Pieces:
    """Stretches of curves between vertices, in order along the curves."""

    curve: Indices
    #: The fractions of the curve at its two ends.
    low: Array
    high: Array
    #: The numbers of the vertices there, and their images that lie on the piece.
    tail: Indices
    head: Indices
    start: Points
    end: Points

    def __getitem__(self, chosen: Mask | Indices) -> "Pieces":
        return Pieces(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def __len__(self) -> int:
        return len(self.curve)

    def holding(self, curves: Indices, fractions: Array) -> Indices:
        """The last piece that starts before each of these places on the curves."""
        starts, places = self.curve + self.low / 2, curves + fractions / 2
        return (np.searchsorted(starts, places, "right") - 1).clip(0)


def cut(arcs: Arcs, curves: Indices, marks: Marks, snap: float) -> Pieces:
    """Cut curves at the marks. Marks and ends within `snap` become one vertex."""
    ends = np.tile([0.0, 1.0], (len(curves), 1))
    marks = (
        Marks(curves.repeat(2), ends.ravel(), arcs.exact(curves, ends).ravel()) + marks
    )
    vertex = clusters(arcs.torus, marks.point, snap)
    _, leaders = np.unique(vertex, return_index=True)  # an end, if there is one
    places = marks.point[leaders[vertex]]
    places += arcs.torus.nearest_translation(marks.point - places)

    order = np.lexsort((marks.fraction, marks.curve))
    first, last = order[:-1], order[1:]
    pieces = Pieces(
        curve=marks.curve[first],
        low=marks.fraction[first],
        high=marks.fraction[last],
        tail=vertex[first],
        head=vertex[last],
        start=places[first],
        end=places[last],
    )[marks.curve[first] == marks.curve[last]]
    middle = arcs.jet(*arcs.locate(pieces.curve, (pieces.low + pieces.high) / 2)).point
    is_point = (pieces.start == pieces.end) & (
        np.abs(middle - pieces.start) < 20 * snap
    )
    return pieces[~is_point]


def clusters(torus: Torus, points: Points, reach: float) -> Indices:
    """Number the groups of points that are linked by steps within reach."""
    boxes = Boxes.around(points, reach / 2)
    pairs = meeting(torus, boxes, boxes)
    return _groups(len(points), pairs.first, pairs.second)


def is_fluid_beside(arcs: Arcs, cover: Cover, chosen: Indices, at: Array) -> Mask:
    """Whether fluid lies just to the left of some arcs at these parameters, and only
    there. Where two holes of a solid overlap, their edges have it on both sides.
    """
    jet = arcs.jet(chosen, at)
    aside = 1j * _ASIDE * jet.tangent
    is_edge = ~cover.covers(jet.point + aside)
    return is_edge & cover.covers(jet.point - aside) if cover.has_holes else is_edge


def bordering_fluid(arcs: Arcs, cover: Cover, pieces: Pieces, snap: float) -> Pieces:
    """The pieces with fluid on their left. Of those that coincide, one at most."""
    fractions = pieces.low + np.outer(PROBES, pieces.high - pieces.low)
    probed, parameter = arcs.locate(pieces.curve, fractions)
    share = is_fluid_beside(arcs, cover, probed, parameter).mean(axis=0)

    middles = arcs.jet(probed[2], parameter[2])
    near, foot = feet(arcs, middles.point, 2 * snap)
    one = near.first
    other = pieces.holding(arcs.curve[near.second], arcs.fraction(near.second, foot))
    is_along = dot(middles.tangent[one], arcs.jet(near.second, foot).tangent) > 0
    start, end = pieces.start[other] + near.shift, pieces.end[other] + near.shift
    start, end = np.where(is_along, start, end), np.where(is_along, end, start)
    misses = np.abs(start - pieces.start[one]) + np.abs(end - pieces.end[one])
    coincide = (misses < snap / 100) & (pieces.curve[other] == arcs.curve[near.second])

    # Solids that face each other across a shared edge leave no fluid there. If they
    # lie on the same side, whichever is outermost sees the fluid for all of them.
    group = _groups(len(pieces), one[coincide], other[coincide])
    is_kept = np.bincount(group, share) > 0.5
    is_kept[group[one[coincide & ~is_along]]] = False
    by_preference = np.argsort(~arcs.is_straight[pieces.curve], kind="stable")
    _, leaders = np.unique(group[by_preference], return_index=True)
    return pieces[np.sort(by_preference[leaders][is_kept])]


def _groups(count: int, first: Indices, second: Indices) -> Indices:
    """Number the connected parts of a graph with these edges."""
    from scipy.sparse import coo_array, csgraph  # slow to import

    links = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return csgraph.connected_components(links, directed=False)[1]
