"""Straight lines through the fluid, on which a mesh must have edges.

They lie on the planes x = const and y = const where a field jumps or has a corner.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from .cell_axes import CARTESIAN, CellAxes
from .outline import SAME_POINT, Curve, segment, tips_of
from .space import Array

#: A wall that turns back this near to a plane gets a vertex at its turning point.
_TURNING_DISTANCE = 0.02
#: A divider has fluid this far to either side; else it runs along a wall.
_MARGIN = 1e-8


def line_in_stretches(
    curves: Sequence[Curve],
    axis: int,
    place: float,
    ends: Sequence[float],
    axes: CellAxes = CARTESIAN,
) -> list[Curve]:
    """The line across `axis` at `place`, in stretches between `ends` and curves."""
    tips = axes.coordinates(tips_of(curves))
    on_line = np.abs(tips[:, axis] - place) < SAME_POINT
    stops = np.sort([*ends, *tips[on_line, 1 - axis]])
    stops = stops[np.diff(stops, prepend=-np.inf) > SAME_POINT]
    points = place * np.eye(2)[axis] + np.outer(stops, np.eye(2)[1 - axis])
    return [segment(first, last) for first, last in pairwise(axes.points(points))]


def split_at_near_misses(
    curves: Sequence[Curve], axis: int, planes: Sequence[float]
) -> list[Curve]:
    """The curves, split where they touch a plane or nearly do.

    An edge across such a place would bulge through the plane.
    """
    pieces = []
    for curve in curves:

        def slope(fraction: float, curve: Curve = curve) -> float:
            return np.diff(curve.at([fraction - 1e-5, fraction + 1e-5])[:, axis])[0]

        fractions, points = curve.samples()
        places = points[:, axis]
        rises = np.diff(places) > 0
        breaks = [0.0, 1.0]
        for i in np.flatnonzero(rises[:-1] != rises[1:]):
            before, after = fractions[i], fractions[i + 2]
            is_near = np.any(
                np.abs(np.subtract(planes, places[i + 1])) < _TURNING_DISTANCE
            )
            if is_near and slope(before) * slope(after) < -1e-30:
                breaks.append(brentq(slope, before, after, xtol=1e-15))
        pieces += [curve.between(*pair) for pair in pairwise(sorted(breaks))]
    return pieces


def in_fluid(stretches: Sequence[Curve], walls: Sequence[Curve]) -> list[Curve]:
    """The stretches that have fluid on both sides. None may cross a wall."""
    traces = [wall.samples()[1] for wall in walls]
    starts = np.concatenate([np.empty((0, 2)), *(trace[:-1] for trace in traces)])
    ends = np.concatenate([np.empty((0, 2)), *(trace[1:] for trace in traces)])

    def is_fluid(point: Array) -> bool:
        """By the nearest wall straight above or below, whose left side is fluid."""
        crosses = (starts[:, 0] > point[0]) != (ends[:, 0] > point[0])
        if not crosses.any():
            return True
        offsets, chords = point - starts[crosses], (ends - starts)[crosses]
        heights = offsets[:, 1] - offsets[:, 0] * chords[:, 1] / chords[:, 0]
        nearest = np.argmin(np.abs(heights))
        return bool(heights[nearest] * chords[nearest, 0] > 0)

    def is_inside(stretch: Curve) -> bool:
        normal = 1j * stretch.direction()
        step = _MARGIN * np.array([normal.real, normal.imag])
        middle = stretch.at([0.5])[0]
        return is_fluid(middle + step) and is_fluid(middle - step)

    return [stretch for stretch in stretches if is_inside(stretch)]
