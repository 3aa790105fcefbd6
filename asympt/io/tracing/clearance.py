"""Whether smoothing has made outlines cross, or has pinched a throat."""

from dataclasses import dataclass

import numpy as np
import shapely

from ...formulas.sampling import Array
from .contours import Contour, Points, as_pairs
from .outlines import curves_of
from .topology import shifts_into_cell

#: A picture says little of a gap below this width, in pixels.
UNRESOLVED = 2.0
#: An outline that comes this close to itself has pinched a throat or a wall.
_PINCHED = 0.1
#: A turn by more than this, in radians, is no corner that a picture shows.
_REVERSAL = np.radians(175)


@dataclass(frozen=True)
class Narrow:
    """A place where two outlines come close."""

    width: float
    middle: complex


@dataclass(frozen=True)
class Clearance:
    """How the outlines of a picture keep apart."""

    #: The indices of those that cross, or that leave less than half of a gap.
    faulty: set[int]
    #: The gaps and walls that are narrower than `UNRESOLVED`.
    narrows: list[Narrow]


def points_along(rows: Array) -> Points:
    """Points on an outline in pixels, and the closing one.

    They are half a pixel apart or less, and crowd at corners to show any tiny loop.
    """
    parts = []
    for curve in curves_of(rows):
        rough = curve.at(np.linspace(0, 1, 2 + len(rows)))
        length = np.linalg.norm(np.diff(rough, axis=0), axis=1).sum()
        count = 1 if curve.straight else 32 + int(2 * length)
        fractions = np.arange(count) / count
        if rows[0, 3] and not curve.straight:
            near = np.array([0.01, 0.1, 0.4]) / count
            fractions = np.sort(np.concatenate([fractions, near, 1 - near]))
        parts.append(curve.at(fractions))
    return np.vstack([*parts, rows[-1, 1:3]]) @ [1, 1j]


def clearance(
    lines: list[Points], contours: list[Contour], size: complex, changed: set[int]
) -> Clearance:
    """Compare the smoothed lines with the contours that they came from.

    Only those that have changed are checked for crossing themselves.
    """
    faulty = {k for k in changed if not _is_sound(lines[k], contours[k])}
    copies = [
        (index, shift)
        for index, line in enumerate(lines)
        for shift in shifts_into_cell(line, size, UNRESOLVED)
    ]
    shapes = np.array([_shape(lines[index] + shift) for index, shift in copies])
    pairs = shapely.STRtree(shapes).query(shapes, "dwithin", distance=UNRESOLVED)
    gaps = []
    for one, other in pairs.T[pairs[0] < pairs[1]]:
        (first, here), (second, there) = copies[one], copies[other]
        winding = contours[first].shift
        if first == second and winding and abs(((there - here) / winding).imag) < 1e-9:
            continue  # the same line, a period on
        link = shapely.shortest_line(shapes[one], shapes[other])
        found = _shape(contours[first].closed + here).distance(
            _shape(contours[second].closed + there)
        )
        if link.length < min(found, 1.0) / 2:
            faulty |= {first, second}
        gaps.append(Narrow(link.length, complex(*np.mean(link.coords, axis=0))))
    return Clearance(faulty, gaps)


def _is_sound(line: Points, contour: Contour) -> bool:
    """Whether a line keeps clear of itself, and the solid on its right."""
    shift = contour.shift
    if not shift and (len(line) < 4 or shapely.LinearRing(as_pairs(line[:-1])).is_ccw):
        return False
    steps = np.diff(line)
    if np.abs(np.angle(steps * np.roll(steps, 1).conj())).max() > _REVERSAL:
        return False

    def stretch(points: Points) -> shapely.LineString:
        return _shape(np.append(points[:-1], points + shift if shift else points[0]))

    def loops(shape: shapely.LineString, width: float) -> int:
        """How many regions the line encloses, once it is given a width."""
        rough = shape.simplify(width / 8).buffer(width / 2, quad_segs=2)
        return shapely.get_num_interior_rings(shapely.get_parts(rough)).sum()

    smooth = stretch(line)
    if not smooth.is_simple:
        return False
    pinches = loops(smooth, _PINCHED) - (not shift)
    return pinches <= 0 or loops(stretch(contour.closed), 2 * _PINCHED) > (not shift)


def _shape(points: Points) -> shapely.LineString:
    return shapely.LineString(as_pairs(points))
