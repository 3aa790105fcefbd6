"""The regions that strokes enclose, with their exact edges.

Segments are cut where they meet. Shapely then finds the faces between their chords, and
each run of chords round a face is turned back into its segment.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from ...errors import InputError
from ...geometry.torus import Indices, Mask, Points, as_complex, as_rows, cross
from .segments import Segment, Stroke, as_line, points_along

#: Points closer than this share of the strokes' extent are one.
SAME_POINT = 1e-8
#: Chords leave their curve by less than this share of its length.
_SAG = 0.01
#: Curves that meet at a smaller angle touch, and do not cross.
_GRAZING = 1e-4
#: Of central differences along a segment.
_STEP = 1e-6


class Region(NamedTuple):
    """A connected part of the plane."""

    outer: Stroke
    holes: tuple[Stroke, ...] = ()


def filled(outlines: Sequence[Stroke], is_even_odd: bool = True) -> list[Region]:
    """What outlines paint, by the even-odd rule or else by the nonzero one."""
    if len(outlines) == 1 and len(outlines[0]) > 1 and as_line(outlines[0]).is_simple:
        return [Region(outlines[0])]

    def is_painted(points: Points) -> Mask:
        turns = winding(outlines, points)
        return turns % 2 == 1 if is_even_odd else turns != 0

    return Network(outlines).regions(is_painted)


def winding(outlines: Iterable[Stroke], points: Points) -> Indices:
    """How often the outlines go anticlockwise round each point."""
    turns = np.zeros(len(points), int)
    tree = shapely.STRtree(shapely.points(as_rows(points)))
    for outline in outlines:
        ring = points_along(outline)
        for index in tree.query(shapely.linestrings(as_rows(ring))):
            offsets = ring - points[index]
            angles = np.angle(offsets[1:] * offsets[:-1].conj())
            turns[index] += round(angles.sum() / (2 * np.pi))
    return turns


def is_within(region: Region, points: Points) -> Mask:
    """Which points lie in a region."""
    return winding([region.outer, *region.holes], points) % 2 == 1


def groups_of(points: Points, reach: float) -> Indices:
    """For each point, the first of those to which steps within reach link it."""
    distinct, first, of_point = np.unique(
        points, return_index=True, return_inverse=True
    )
    pairs = KDTree(as_rows(distinct)).query_pairs(reach, output_type="ndarray").T
    links = coo_array((np.ones(pairs.shape[1]), pairs), shape=(len(distinct),) * 2)
    count, labels = csgraph.connected_components(links, directed=False)
    leaders = np.full(count, len(points))
    np.minimum.at(leaders, labels, first)
    return leaders[labels[of_point]]


class Network:
    """Strokes, cut so that their segments meet only at their ends."""

    def __init__(self, strokes: Sequence[Stroke]) -> None:
        given = [one for stroke in strokes for one in stroke]
        self.segments = list(_distinct(_cut(given)))
        self._lines = np.array([as_line((one,)) for one in self.segments], object)
        #: Each segment, either way, by its first chord.
        self._by_chord: dict[tuple[complex, complex], Segment] = {}
        for one, line in zip(self.segments, self._lines, strict=True):
            points = _points_of(line)
            self._by_chord[points[0], points[1]] = one
            self._by_chord[points[-1], points[-2]] = one.reversed()
        self._check_noded()
        self.faces = shapely.get_parts(shapely.polygonize(self._lines))

    def _check_noded(self) -> None:
        """Faces would be lost without a word where two chords still cross."""
        pairs = shapely.STRtree(self._lines).query(self._lines, "crosses")
        culprits = [*pairs[0], *np.flatnonzero(~shapely.is_simple(self._lines))]
        if culprits:
            place = self.segments[culprits[0]].start
            raise InputError(
                f"the curve from ({place.real:.6g}, {place.imag:.6g}) loops, or nearly "
                "coincides with another; merge the shapes in the drawing program"
            )

    def regions(self, is_chosen: Callable[[Points], Mask]) -> list[Region]:
        """The union of those faces that have a chosen point inside."""
        if not len(self.faces):
            return []
        probes = shapely.get_coordinates(shapely.point_on_surface(self.faces))
        union = shapely.union_all(self.faces[is_chosen(as_complex(probes))])
        return [
            Region(self.along(part.exterior), tuple(map(self.along, part.interiors)))
            for part in shapely.get_parts(union)
        ]

    def along(self, line: shapely.LineString) -> Stroke:
        """The segments whose chords make up a line."""
        chords = pairwise(_points_of(line))
        return tuple(self._by_chord[one] for one in chords if one in self._by_chord)


def _points_of(line: shapely.Geometry) -> list[complex]:
    return as_complex(shapely.get_coordinates(line)).tolist()


def _snap_of(ends: Points) -> float:
    return float(SAME_POINT * np.abs(ends - ends[0]).max())


def _ends_of(segments: Sequence[Segment]) -> Points:
    return np.array([end for one in segments for end in (one.start, one.end)])


def _cut(segments: list[Segment]) -> list[Segment]:
    """The stretches between the places where one ends on another, or crosses it."""
    lines = np.array([as_line((one,)) for one in segments], object)
    tree, ends = shapely.STRtree(lines), _ends_of(segments)
    snap, stops = _snap_of(ends), defaultdict(set)

    def is_inner(index: int, point: complex) -> bool:
        one = segments[index]
        return min(abs(point - one.start), abs(point - one.end)) > snap

    ends = np.unique(ends)
    is_curved = np.array([not one.is_line for one in segments])
    reach = snap + _SAG * shapely.length(lines) * is_curved
    near = shapely.STRtree(shapely.points(as_rows(ends))).query(lines, "dwithin", reach)
    for index, end in zip(near[0].tolist(), ends[near[1]].tolist(), strict=True):
        if is_inner(index, end):
            t = _nearest(segments[index], end)
            if abs(_jet(segments[index], t)[0] - end) <= snap:
                stops[index].add(t)
    pairs = tree.query(lines, "crosses")
    for pair in pairs.T[pairs[0] < pairs[1]].tolist():
        both = [segments[index] for index in pair]
        for guess in _points_of(shapely.intersection(*lines[pair])):
            for index, t in zip(pair, _crossing(both, guess, snap), strict=False):
                if is_inner(index, _jet(segments[index], t)[0]):
                    stops[index].add(t)
    return [
        one.between(*stretch) if index in stops else one
        for index, one in enumerate(segments)
        for stretch in pairwise([0.0, *sorted(stops.get(index, ())), 1.0])
    ]


def _jet(segment: Segment, t: float) -> tuple[complex, complex]:
    """The point and the velocity."""
    before, here, after = segment.at(t + _STEP * np.array([-1, 0, 1])).tolist()
    return here, (after - before) / (2 * _STEP)


def _nearest(segment: Segment, point: complex) -> float:
    """The parameter of the foot of a nearby point, by Gauss and Newton's method."""
    samples = (np.arange(segment.chords) + 0.5) / segment.chords
    t = float(samples[np.abs(segment.at(samples) - point).argmin()])
    for _ in range(2 if segment.is_line else 8):
        here, velocity = _jet(segment, t)
        if velocity:
            t = min(1.0, max(0.0, t + ((point - here) / velocity).real))
    return float(t)


def _crossing(both: list[Segment], guess: complex, snap: float) -> list[float]:
    """The two parameters of a crossing, by Newton's method. None if there is none."""
    s, t = (_nearest(one, guess) for one in both)
    for _ in range(8):
        (here, first), (there, second) = _jet(both[0], s), _jet(both[1], t)
        determinant = float(cross(first, second))
        if abs(determinant) <= _GRAZING * abs(first * second):
            return []
        s += float(cross(there - here, second)) / determinant
        t += float(cross(there - here, first)) / determinant
        if abs(there - here) < snap / 100:
            return [s, t] if 0 <= min(s, t) <= max(s, t) <= 1 else []
    return []


def _distinct(segments: list[Segment]) -> Iterator[Segment]:
    """With ends that are nearly one made one, and without repeats or mere points."""
    ends = _ends_of(segments)
    snap = _snap_of(ends)
    pairs = ends[groups_of(ends, snap)].reshape(-1, 2).tolist()
    middles: dict[frozenset[complex], list[complex]] = defaultdict(list)
    for one, (start, end) in zip(segments, pairs, strict=True):
        halfway = as_line((one,)).interpolate(0.5, normalized=True)
        middle, seen = complex(halfway.x, halfway.y), middles[frozenset((start, end))]
        # The chords of one curve differ if two strokes cut it at other places.
        reach = snap + _SAG / 10 * abs(end - start)
        if all(abs(middle - other) > reach for other in (start, *seen)):
            seen.append(middle)
            yield one.with_ends(start, end)
