"""Whether smoothing has made outlines cross, or has pinched a throat."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..formulas.sampling import Array
from .contours import Contour, Points
from .outlines import curves_of
from .topology import as_pairs, shifts_into_cell

#: A picture says little of a gap below this width, in pixels.
UNRESOLVED = 2.0


@dataclass(frozen=True)
class Clearance:
    """How the outlines of a picture keep apart."""

    #: The indices of those that cross, or that leave less than half of a gap.
    faulty: set[int]
    #: The width and the middle of the narrowest gap below `UNRESOLVED`, if any.
    narrowest: tuple[float, complex] | None


def points_along(rows: Array) -> Points:
    """Points on an outline in pixels, about one apart, and the closing one."""
    parts = []
    for curve in curves_of(rows):
        rough = curve.at(np.linspace(0, 1, 2 + len(rows)))
        length = np.linalg.norm(np.diff(rough, axis=0), axis=1).sum()
        count = 1 if curve.straight else 32 + int(1.2 * length)
        parts.append(curve.at(np.arange(count) / count))
    return np.vstack([*parts, rows[-1, 1:3]]) @ [1, 1j]


def clearance(lines: list[Points], contours: list[Contour], size: complex) -> Clearance:
    """Compare the smoothed lines with the contours that they came from."""
    faulty = {
        index
        for index, (line, contour) in enumerate(zip(lines, contours, strict=True))
        if not _is_sound(line, contour)
    }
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
        gaps.append((link.length, complex(*link.centroid.coords[0])))
    return Clearance(faulty, min(gaps, key=lambda gap: gap[0], default=None))


def _is_sound(line: Points, contour: Contour) -> bool:
    """Whether a line keeps clear of itself, and the solid on its right."""
    if contour.shift:
        return _shape(np.append(line[:-1], line + contour.shift)).is_simple
    if len(line) < 4:
        return False
    ring = shapely.LinearRing(as_pairs(line[:-1]))
    return ring.is_simple and not ring.is_ccw


def _shape(points: Points) -> shapely.LineString:
    return shapely.LineString(as_pairs(points))
