"""The curves in the fluid across which a formula in the distance is not smooth.

There are three kinds, and all are found by walking along the walls with their `Rays`:

- on a *ridge* the nearest wall changes, and the normal jumps;
- on the ray from a joint, where a wall's direction or curvature jumps, its slope does;
- on a *contour* the distance has a value at which the formula has a step or a corner.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from spectral.spaces.outline import Curve, segment, tips_of

from ..formulas.sampling import Array
from .chains import pinned
from .distance import distance_field
from .domain import Domain
from .layout import Layout
from .nearest import WallSearch
from .pieces import clusters
from .rays import Rays, WallRays
from .torus import Indices, Mask, Points, as_complex, as_rows, cross

#: Ends that are nearer to each other than this are one point.
SNAP = 2e-6
#: A ridge is followed as long as the normal jumps by this angle, and the centre of its
#: wall's curvature is this share of the radius away. Beyond, rounding hides its place.
_FAINT_ANGLE, _FAINT_FOCUS = 0.02, 1e-4
#: The longest stretch of a ridge that may be left out for that reason.
_LONGEST_FAINT = 0.04
#: Within this share of the radius from that centre, the end of a ridge is uncertain.
_FADING = 0.005
#: Rays crowd if they reach beyond this share of the way to their focus.
_CROWDED = 0.4
#: The length of a triangle in their cusp, over R ε^(3/2); and values of ε that lie
#: about half as far apart.
_CUSP_WIDTH = 1.5
_FROM_FOCUS = np.append(0, np.arange(1.3, 30, _CUSP_WIDTH / 4) ** -2)
#: The ends of neighbouring rays, and the rays that they meet, differ by at most this.
#: Where they still do at a hair's breadth, a ridge branches.
_STRIDE, _TURN, _HAIR = 0.01, 0.75 * _FAINT_ANGLE, 1e-9
#: Each round of the search divides a gap between two rays into so many.
_DIVISIONS = 8
#: A curve is a spline through points this far apart, and at least so many.
_SPACING, _LEAST_POINTS = 0.002, 33
#: Points within this distance of a line lie on it.
_STRAIGHT = 1e-7
#: Two contours that face each other across less than this leave no room for triangles.
_LEAST_GAP = 3e-4
#: A fan of a smaller angle α gets one ray and not two. That errs by O(α²).
_THINNEST_FAN = 0.003
#: Beyond this many joints, a mesh that followed them all would be too large to solve.
_MOST_JOINTS = 600
#: The labels of rays that are cut off, and of those that end on a faint ridge.
_CUT_OFF, _FAINT = -1, -2


class _Unclear(Exception):
    """The creases cannot be told apart well enough for a mesh."""


@dataclass(frozen=True, eq=False)
class Creases:
    """Curves that meet each other, and the walls, only at their ends."""

    curves: list[Curve]
    #: The points (rows) at which three or more ridges or contours meet.
    junctions: Array
    #: Rows of x, y and a length: where the rays of a hollow wall crowd, and the width
    #: within which n turns there. That is zero at a centre of curvature, or *focus*.
    foci: Array


@dataclass(frozen=True, eq=False)
class _Run:
    """Neighbouring rays of one chain. Past the chain's end, `places` go on growing."""

    rays: Rays
    places: Array
    chain: int
    #: Whether it goes all the way round.
    is_whole: bool


@lru_cache(maxsize=16)
def creases_of(
    domain: Domain, reach: float, contours: tuple[float, ...] = ()
) -> Creases | None:
    """Those within `reach` of the domain's own walls, or None if they are unclear.

    `contours` are distances from those walls, in rising order.
    """
    rays = WallRays(search_across(domain))
    beyond_all = 1.1 * distance_field(domain).farthest
    # A ridge may all but touch the reach, and then be seen from only one side.
    for length in dict.fromkeys([min(reach, beyond_all), beyond_all]):
        try:
            return _Walk(rays, length, contours).creases(domain.is_tube)
        except _Unclear:
            continue
    return None


def search_across(domain: Domain) -> WallSearch:
    """The search in the plane of x and y. There a tube has two walls."""
    if not domain.is_tube:
        return domain.wall_search
    walls = [domain.walls[0], domain.walls[0].mirrored()]
    return WallSearch(Layout({}, walls, domain.periodicity, domain.length).arcs)


class _Walk:
    """Rays all along the walls, with two a hair apart wherever a crease ends."""

    def __init__(
        self, walls: WallRays, reach: float, contours: tuple[float, ...]
    ) -> None:
        self._walls, self._reach, self._torus = walls, reach, walls.search.arcs.torus
        self._contours = [one for one in contours if SNAP < one < reach]
        is_joint = walls.search.is_joint
        if is_joint.sum() > _MOST_JOINTS:
            raise _Unclear

        joints = np.append(walls.stops[:-1][is_joint.repeat(2)], walls.chain_stops)
        beside_joints = np.add.outer(joints, [-_HAIR / 2, _HAIR / 2]).ravel()
        places = np.append(walls.evenly(_STRIDE, _TURN), beside_joints)
        rays = walls.at(np.unique(places % walls.stops[-1]), reach)
        shares = np.arange(1, _DIVISIONS) / _DIVISIONS
        while True:
            gaps = np.diff(rays.place)
            is_open = self._differ(rays[:-1], rays[1:]) & (gaps > 1.5 * _HAIR)
            if not is_open.any():
                break
            if is_open.sum() > 20 * len(places):
                raise _Unclear
            between = rays.place[:-1][is_open, None] + np.outer(gaps[is_open], shares)
            rays += walls.at(between.ravel(), reach)
            rays = rays[np.argsort(rays.place)]
        self._rays = rays

    def _met(self, rays: Rays) -> Indices:
        """The side of the walls that each ray meets, or `_CUT_OFF` or `_FAINT`."""
        is_faint = (rays.angle < _FAINT_ANGLE) | (rays.focus > 1 - _FAINT_FOCUS)
        met = np.where(is_faint, _FAINT, self._walls.side_at(rays.met_place))
        return np.where(rays.length >= self._reach, _CUT_OFF, met)

    def _band(self, rays: Rays) -> Indices:
        """How many contours each ray crosses."""
        return np.searchsorted(self._contours, rays.length)

    def _differ(self, first: Rays, second: Rays) -> Mask:
        """Which pairs of rays may end on different ridges."""
        met = self._met(first)
        turns = np.abs(first.met_direction - second.met_direction) > _TURN
        return (
            (self._walls.side_at(first.place) != self._walls.side_at(second.place))
            | (met != self._met(second))
            | (self._band(first) != self._band(second))
            | ((met >= 0) & turns)
            | (np.abs(self._shortest(first.end - second.end)) > 1.01 * _STRIDE)
        )

    def _shortest(self, steps: Points) -> Points:
        return steps - self._torus.nearest_translation(steps)

    def creases(self, is_tube: bool) -> Creases:
        """All three kinds, joined at their ends. In a tube, those above the axis."""
        runs = list(self._runs())
        for run in runs:
            if self._met(run.rays)[0] == _FAINT:
                self._check_faint(run.rays)
        lines = [self._along(run) for run in self._ridges(runs)]
        for number, contour in enumerate(self._contours):
            self._check_room(contour)
            lines += [
                self._along(run, contour)
                for run in self._runs(number)
                if self._band(run.rays)[0] > number
            ]
        felt = (run.rays for run in runs if self._met(run.rays)[0] != _CUT_OFF)
        foci = np.vstack([np.empty((0, 3)), *map(_foci, felt)])

        def curves(lines: Iterable[Points]) -> list[Curve]:
            kept = (line for line in lines if not is_tube or line.imag.max() > SNAP)
            return [_through(line) for line in kept if self._way(line)[-1] > SNAP]

        jumps, rays = curves(lines), curves(self._from_joints())
        joined = self._joined(jumps + rays, is_tube)
        return Creases(joined, self._junctions(jumps), foci)

    def _runs(self, contour: int | None = None) -> Iterator[_Run]:
        """The rays that end on one ridge; or all cross a contour's curve, or none."""
        stops = self._walls.chain_stops
        starts = np.searchsorted(self._rays.place, stops)
        for chain, (start, end) in enumerate(pairwise(starts)):
            rays, count = self._rays[start:end], end - start
            if contour is None:
                is_first = self._differ(rays[np.arange(count) - 1], rays)
            else:
                sides, crosses = (
                    self._walls.side_at(rays.place),
                    self._band(rays) > contour,
                )
                is_first = (sides != np.roll(sides, 1)) | (
                    crosses != np.roll(crosses, 1)
                )
            firsts = np.flatnonzero(is_first).tolist()
            limits = [*firsts, firsts[0] + count] if firsts else [0, count + 1]
            for first, last in pairwise(limits):
                rounds, chosen = np.divmod(np.arange(first, last), count)
                places = rays.place[chosen] + rounds * (stops[chain + 1] - stops[chain])
                yield _Run(rays[chosen], places, chain, is_whole=not firsts)

    def _ridges(self, runs: list[_Run]) -> Iterator[_Run]:
        """Each ridge is met from both of its sides, and taken from the first."""
        owners = np.empty(len(self._rays.place), int)
        for number, run in enumerate(runs):
            owners[np.searchsorted(self._rays.place, run.rays.place)] = number
        for number, run in enumerate(runs):
            least = _SPACING if _fades(run).all() else SNAP
            if self._met(run.rays)[0] < 0 or self._way(run.rays.end)[-1] < least:
                continue
            other = owners[self._met_in_middle(run)]
            # Where a ridge fades, its two sides lose it at different places.
            slack = np.where(_fades(run) | _fades(runs[other])[::-1], _STRIDE, SNAP)
            misses = run.rays.end[[0, -1]] - runs[other].rays.end[[-1, 0]]
            is_same = np.all(np.abs(self._shortest(misses)) < slack)
            if other == number or not (is_same or run.is_whole & runs[other].is_whole):
                raise _Unclear
            if number < other:
                yield run

    def _met_in_middle(self, run: _Run) -> int:
        """The number of a ray on the other side of a ridge."""
        walls, way = self._walls, self._way(run.rays.end)
        middle = self._within(run, np.interp([way[-1] / 2], way, run.places))
        place = walls.at(middle, self._reach).met_place
        chain = walls.chain[walls.slot(place)[0]]
        last = np.searchsorted(self._rays.place, walls.chain_stops[chain + 1]) - 1
        return int(min(np.searchsorted(self._rays.place, place[0]), last))

    def _check_faint(self, rays: Rays) -> None:
        """A faint ridge must be short, or the straight one of a slight corner."""
        search = self._walls.search
        slight = np.flatnonzero((search.turns > 0) & (search.turns < _FAINT_ANGLE))
        offsets = rays.start[len(rays.start) // 2] - search.arcs.jet(slight, 0.0).point
        is_beside = np.abs(self._shortest(offsets)) < search.turns[slight] * self._reach
        if self._way(rays.end)[-1] > _LONGEST_FAINT and not is_beside.any():
            raise _Unclear

    def _check_room(self, contour: float) -> None:
        """A contour that grazes a ridge touches its own other side."""
        rays = self._rays
        are_opposite = rays.angle > np.pi - 4 * _TURN
        if np.any(are_opposite & (np.abs(rays.length - contour) < _LEAST_GAP)):
            raise _Unclear

    def _from_joints(self) -> Iterator[Points]:
        """The ends of the rays between two sides, in parts between the contours."""
        for run in self._runs(len(self._contours)):
            slot = self._walls.slot(run.rays.place[:1])[0]
            turn, follows_fan = self._walls.search.turns[slot // 2], slot % 2
            if run.is_whole or (follows_fan and -_THINNEST_FAN < turn < 0):
                continue
            ray = run.rays[:1]
            if 0 < turn < _FAINT_ANGLE:  # its faint ridge ends where a clear one starts
                ray = run.rays[self._met(run.rays) != _FAINT][:1]
                if not ray.place.size:
                    raise _Unclear
            start = run.rays.start[0]
            step = ray.end - ray.start + self._shortest(ray.start - start)
            crossed = np.array(self._contours[: self._band(ray)[0]]) / ray.length
            yield from map(np.array, pairwise(start + step * [0, *crossed, 1]))

    def _way(self, points: Points) -> Array:
        """The length of the path to each point, which may jump by periods."""
        return np.append(0, np.cumsum(np.abs(self._shortest(np.diff(points)))))

    def _within(self, run: _Run, places: Array) -> Array:
        start, end = self._walls.chain_stops[run.chain : run.chain + 2]
        return start + (places - start) % (end - start)

    def _along(self, run: _Run, distance: float | None = None) -> Points:
        """Evenly spaced points at a distance along the rays, or else at their ends."""

        def points_of(rays: Rays) -> Points:
            return rays.start + (distance or rays.length) * rays.direction

        points, places = points_of(run.rays), run.places
        way = self._way(points)
        turn = np.abs(np.diff(run.rays.direction)).sum()
        count = int(max(_LEAST_POINTS, way[-1] / _SPACING, turn / _TURN))
        places = np.interp(np.linspace(0, way[-1], count), way, places)
        points = points_of(self._walls.at(self._within(run, places), self._reach))
        return points[0] + np.append(0, np.cumsum(self._shortest(np.diff(points))))

    def _joined(self, curves: list[Curve], is_tube: bool) -> list[Curve]:
        """With each group of ends moved to one point, if possible that of a wall."""
        of_walls = as_complex(tips_of(self._walls.search.arcs.curves))
        tips = np.append(of_walls, as_complex(tips_of(curves)))
        if is_tube:
            tips.imag[np.abs(tips.imag) < SNAP] = 0
        groups = clusters(self._torus, tips, SNAP)
        _, leaders = np.unique(groups, return_index=True)
        places = tips[leaders[groups]]
        places += self._torus.nearest_translation(tips - places)
        ends = as_rows(places[len(of_walls) :]).reshape(-1, 2, 2)
        return [
            pinned(curve, pair)
            for curve, pair in zip(curves, ends, strict=True)
            if not curve.straight or np.ptp(pair, axis=0).max() > SNAP / 2
        ]

    def _junctions(self, curves: list[Curve]) -> Array:
        tips = tips_of(curves)
        if not curves:
            return tips
        groups = clusters(self._torus, as_complex(tips), SNAP)
        _, leaders, sizes = np.unique(groups, return_index=True, return_counts=True)
        return tips[leaders[sizes > 2]]


def _fades(run: _Run) -> Mask:
    """Whether a ridge is nearly faint at its first, and at its last end."""
    ends = run.rays[np.array([0, -1])]
    return (ends.angle < 3 * _FAINT_ANGLE) | (ends.focus > 1 - _FADING)


def _foci(rays: Rays) -> Array:
    """Points on the rays that come closest to their focus: see `Creases.foci`."""
    levels = rays.focus.round(3)
    firsts = np.flatnonzero(np.diff(levels, prepend=-1))
    rises = np.diff(levels[firsts], prepend=0, append=0) > 0
    peaks = rays[firsts[rises[:-1] & ~rises[1:] & (levels[firsts] > _CROWDED)]]
    # At a share ε of the radius R from the focus, the ray of angle θ lies at about
    # x = R (ε θ + θ³). So n turns within a width that goes as R ε^(3/2).
    least = (1 - peaks.focus[:, None]).clip(0)
    shares = np.maximum(_FROM_FOCUS, least)
    radii = (peaks.length / peaks.focus)[:, None]
    points = peaks.start[:, None] + radii * (1 - shares) * peaks.direction[:, None]
    widths = _CUSP_WIDTH * radii * shares**1.5
    return np.unique(np.dstack([as_rows(points), widths]).reshape(-1, 3), axis=0)


def _through(points: Points) -> Curve:
    """A segment, or a spline whose parameter is the length along it."""
    from scipy.interpolate import make_interp_spline  # slow to import

    offsets, rows = points - points[0], as_rows(points)
    chord = offsets[-1]
    if (
        abs(chord) > SNAP
        and np.abs(cross(chord / abs(chord), offsets)).max() < _STRAIGHT
    ):
        return segment(rows[0], rows[-1])
    way = np.append(0, np.cumsum(np.abs(np.diff(points))))
    if np.diff(way).min() <= 0:
        raise _Unclear
    return Curve(make_interp_spline(way, rows, k=5), 0.0, float(way[-1]))
