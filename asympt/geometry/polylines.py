"""Walls and obstacles made of straight segments.

Lengths are scaled; `length` converts them for messages.
"""

from bisect import bisect_left

import numpy as np
import shapely

from spectral.spaces.periodicity import Periodicity

from ..errors import InputError
from ..formulas.sampling import Array
from ..limits import MAX_MAGNITUDE, MAX_SPAN, MIN_GAP
from .chains import ScaledPolygon
from .walls import PolylineWall, read_only, simplified

#: How closely a polyline's ends must match, so that rounded coordinates pass.
CLOSURE = 1e-5
TOO_NARROW = f"too narrow to mesh (the limit is {MIN_GAP:g} of the period)"
#: Two points of a line that are close, but this far apart along it, make a pinch.
LONG_WAY = 100 * MIN_GAP
_PERIOD = np.array([1.0, 0.0])


def describe(point: Array, length: float) -> str:
    """A scaled point in the case's units."""
    return f"({point[0] * length:.6g}, {point[1] * length:.6g})"


def check_magnitude(points: Array) -> None:
    """Refuse coordinates that are absurdly far from the cell."""
    if not np.all(np.abs(points) <= MAX_MAGNITUDE):
        raise InputError(f"a coordinate exceeds the limit of {MAX_MAGNITUDE:g} periods")


def check_span(points: Array, periodicity: Periodicity) -> None:
    """Refuse an obstacle that reaches far, in the user's cell and in the best one."""
    bases = (periodicity, periodicity.reduced())
    if all(np.ptp(basis.fractions(points), axis=0).max() > MAX_SPAN for basis in bases):
        raise InputError(
            f"it reaches across more than the limit of {MAX_SPAN} periods; "
            "check `period` and the units"
        )


def polyline_wall(points: Array, length: float) -> PolylineWall:
    """One period of a wall, running towards larger x, without redundant vertices."""
    first, last = points[0], points[-1]
    span = abs(last[0] - first[0])
    if abs(span - 1) > CLOSURE:
        raise InputError(
            f"the points run from x = {first[0] * length:.8g} to "
            f"x = {last[0] * length:.8g}, which is not one period ({length:.8g}); "
            "check `period` and the units"
        )
    if abs(last[1] - first[1]) > CLOSURE / 10:
        closing = np.array([last[0], first[1]])
        raise InputError(
            f"the ends {describe(first, length)} and {describe(last, length)} are at "
            "different heights; for a vertical step, add the point "
            f"{describe(closing, length)} at the end"
        )
    if np.ptp(points[:, 0]) > MAX_SPAN:
        raise InputError(
            f"the wall reaches across more than the limit of {MAX_SPAN} periods"
        )
    points = points if last[0] > first[0] else points[::-1]
    x, y = points.T
    x = (x - x[0]) / span + (x[0] - np.floor(x[0] + 1e-9))
    corners = _corners(
        np.column_stack([x, np.where(y == y[-1], y[0], y)])[:-1], _PERIOD
    )
    vertices = np.vstack([corners, corners[0] + _PERIOD])
    check_simple(shapely.LineString(repeated(vertices)), length)
    return PolylineWall(read_only(vertices))


def polygon(points: Array, periodicity: Periodicity, length: float) -> ScaledPolygon:
    """A simple anticlockwise polygon without redundant vertices, about the cell."""
    check_span(points, periodicity)
    corners = _corners(points, np.zeros(2))
    if len(corners) < 3:
        raise InputError("a polygon needs three vertices that are not on one line")
    ring = shapely.LinearRing(corners)
    check_simple(ring, length)
    if 4 * shapely.Polygon(ring).area < MIN_GAP * ring.length:
        raise InputError(f"it is {TOO_NARROW}")
    middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
    cells = np.floor(periodicity.fractions(middle))
    corners[:, : periodicity.directions] -= cells @ periodicity.matrix
    return ScaledPolygon(read_only(corners if ring.is_ccw else corners[::-1]))


def repeated(vertices: Array, start: float = 0.0, end: float = 1.0) -> Array:
    """Enough periods of a wall to cover start ≤ x ≤ end with a margin."""
    first = -np.floor(vertices[:, 0].max() + 0.01 - start)
    shifts = np.arange(first, np.ceil(end + 0.01 - vertices[:, 0].min()))
    copies = [vertices[:-1] + shift * _PERIOD for shift in shifts]
    line = np.vstack([*copies, vertices[-1] + shifts[-1] * _PERIOD])
    enters = np.flatnonzero(line[:, 0] > start - 0.01)[0]
    leaves = np.flatnonzero(line[:, 0] < end + 0.01)[-1]
    return line[max(0, enters - 1) : leaves + 2]


def _corners(points: Array, shift: Array) -> Array:
    """Drop the repeated and collinear points of a cycle.

    In it the first point, moved by `shift`, follows the last.
    """
    steps = np.diff(points, axis=0, append=[points[0] + shift])
    distinct = np.hypot(*steps.T) > 1e-12
    points, after = points[distinct], steps[distinct] @ np.array([1, 1j])
    turns = np.abs(np.angle(after * np.roll(after, 1).conj())) > 1e-10
    return points[turns] if turns.any() else points[:1]


def check_simple(line: shapely.LineString, length: float) -> None:
    """Refuse a line that meets itself, or almost does."""
    place = _pinch(line) if line.is_simple else _crossing(line)
    if place is None:
        return
    where = describe(
        place if line.is_closed else place - np.floor(place[0]) * _PERIOD, length
    )
    if line.is_simple:
        raise InputError(f"it almost touches itself near {where}: {TOO_NARROW}")
    raise InputError(f"it crosses or touches itself near {where}")


def _crossing(line: shapely.LineString) -> Array:
    """A point at which a line meets itself: where its longest simple start ends."""
    points = shapely.get_coordinates(line)
    end = bisect_left(
        range(len(points)),
        True,
        lo=2,
        key=lambda n: not shapely.LineString(points[: n + 1]).is_simple,
    )
    earlier = (
        shapely.LineString(points[: end - 1]) if end > 2 else shapely.Point(points[1])
    )
    last = shapely.LineString(points[end - 1 : end + 1])
    return shapely.get_coordinates(shapely.shortest_line(last, earlier))[0]


def _pinch(line: shapely.LineString) -> Array | None:
    """A vertex, if any, to which the line returns within MIN_GAP after a long way."""
    points = simplified(shapely.get_coordinates(line), MIN_GAP / 20)
    vertices = shapely.points(points)
    segments = shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1))
    arc = np.append(0, np.cumsum(shapely.length(segments)))
    vertex, segment = shapely.STRtree(segments).query(
        vertices, "dwithin", distance=0.999 * MIN_GAP
    )
    # Most pairs are neighbours along the line, and need no closer look.
    longest = np.maximum(arc[segment + 1] - arc[vertex], arc[vertex] - arc[segment])
    vertex, segment = vertex[longest > LONG_WAY], segment[longest > LONG_WAY]
    along = shapely.line_locate_point(segments[segment], vertices[vertex])
    way = np.abs(arc[segment] + along - arc[vertex])
    if line.is_closed:
        way = np.minimum(way, arc[-1] - way)
    pinched = vertex[way > LONG_WAY]
    return points[pinched[0]] if len(pinched) else None
