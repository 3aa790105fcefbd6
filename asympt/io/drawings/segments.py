"""The segments of which outlines are made: lines, arcs and cubic Bézier curves.

Each kind stays exact under an affine map. Along a segment, t runs from 0 to 1.
"""

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from spectral.spaces.outline import Curve, segment

from ...formulas.sampling import Array
from ...geometry.chains import Chain
from ...geometry.torus import Points, as_rows, cross

#: Relative differences below this come from the rounding of doubles.
_ROUNDING = 1e-9
#: The chords that stand for a full turn, or for a cubic, leave it by 3e-4 of its size.
_CHORDS_PER_TURN, _CHORDS_PER_CUBIC = 128, 32


class Affine(NamedTuple):
    """The map that takes x + iy to origin + x `along_x` + y `along_y`."""

    along_x: complex = 1
    along_y: complex = 1j
    origin: complex = 0

    def __call__(self, point: Any) -> Any:
        """The image of a point, or of an array of them."""
        return self.origin + self.turned(point)

    def turned(self, vector: complex) -> complex:
        """The image of a difference of points."""
        return vector.real * self.along_x + vector.imag * self.along_y

    def after(self, first: "Affine") -> "Affine":
        """The map that applies `first`, and then this one."""
        return Affine(
            self.turned(first.along_x), self.turned(first.along_y), self(first.origin)
        )

    @property
    def keeps_circles(self) -> bool:
        """Whether it only turns, mirrors, moves and enlarges."""
        size = abs(self.along_x)
        misses = (abs(self.along_y - one * self.along_x) for one in (1j, -1j))
        return min(misses) < _ROUNDING * size


class Circle(NamedTuple):
    """A round outline."""

    center: complex
    radius: float


class Arc(NamedTuple):
    """A line, or an arc of a circle or an ellipse.

    A circular arc turns left by 4 arctan(`bulge`). An elliptic one is its image under
    the linear map that keeps the chord, and takes i × chord to `across`.
    """

    start: complex
    end: complex
    bulge: float = 0.0
    across: complex | None = None

    @property
    def is_line(self) -> bool:
        return self.bulge == 0

    @property
    def turn(self) -> float:
        return 4 * math.atan(self.bulge)

    @property
    def chords(self) -> int:
        """How many chords show its shape."""
        count = math.ceil(abs(self.turn) / math.tau * _CHORDS_PER_TURN - 0.01)
        return 1 if self.is_line else max(2, count)

    @property
    def _from_unit_chord(self) -> Affine:
        chord = self.end - self.start
        return Affine(chord, self.across or 1j * chord, self.start)

    def _on_unit_chord(self, t: Array) -> Points:
        """In terms of the chord, which stays accurate however flat the arc is."""
        if self.is_line:
            return t.astype(complex)
        half = self.turn / 2
        return np.sin(half * t) / math.sin(half) * np.exp(1j * half * (t - 1))

    def at(self, t: Array) -> Points:
        """The points at these parameters."""
        return self._from_unit_chord(self._on_unit_chord(t))

    def between(self, first: float, last: float) -> "Arc":
        """The stretch between two parameters."""
        start, end = self._on_unit_chord(np.array([first, last])).tolist()
        part = Arc(start, end, math.tan(self.turn * (last - first) / 4))
        return part.mapped(self._from_unit_chord)

    def reversed(self) -> "Arc":
        """The same points, from the end to the start."""
        across = self.across and -self.across
        return Arc(self.end, self.start, -self.bulge + 0.0, across)

    def mapped(self, affine: Affine) -> "Arc":
        """The image under an affine map."""
        start, end = affine(self.start), affine(self.end)
        if self.is_line:
            return Arc(start, end)
        across = affine.turned(self._from_unit_chord.along_y)
        for side in (1, -1):
            if abs(across - side * 1j * (end - start)) <= _ROUNDING * abs(across):
                return Arc(start, end, side * self.bulge)
        return Arc(start, end, self.bulge, across)

    def with_ends(self, start: complex, end: complex) -> "Arc":
        """Nearly the same curve, between two points near its ends."""
        across = self.across and self.across * (end - start) / (self.end - self.start)
        return Arc(start, end, self.bulge, across)

    def row(self) -> tuple[float, ...]:
        """x, y and the bulge, and for an ellipse the components of `across`."""
        across = (self.across.real, self.across.imag) if self.across else ()
        return (self.start.real, self.start.imag, self.bulge, *across)


class Bezier(NamedTuple):
    """A cubic, which leaves towards `first` and arrives from `second`."""

    start: complex
    first: complex
    second: complex
    end: complex

    @property
    def is_line(self) -> bool:
        return False

    @property
    def chords(self) -> int:
        """How many chords show its shape."""
        return _CHORDS_PER_CUBIC

    def at(self, t: Array) -> Points:
        """The points at these parameters."""
        return self._blossom(t, t, t)

    def _blossom(self, *parameters: Any) -> Any:
        """De Casteljau's scheme, with a parameter of its own for each step."""
        points = list(self)
        for t in parameters:
            points = [a + t * (b - a) for a, b in zip(points, points[1:], strict=False)]
        return points[0]

    def between(self, first: float, last: float) -> "Bezier":
        """The stretch between two parameters."""
        steps = ([first] * (3 - count) + [last] * count for count in range(4))
        return Bezier(*(self._blossom(*parameters) for parameters in steps))

    def reversed(self) -> "Bezier":
        """The same points, from the end to the start."""
        return Bezier(*self[::-1])

    def mapped(self, affine: Affine) -> "Bezier":
        """The image under an affine map."""
        return Bezier(*(affine(point) for point in self))

    def with_ends(self, start: complex, end: complex) -> "Bezier":
        """Nearly the same curve, between two points near its ends."""
        first, second = self.first - self.start, self.second - self.end
        return Bezier(start, start + first, end + second, end)

    def row(self) -> tuple[float, ...]:
        """The coordinates of the start and of the two control points."""
        return tuple(part for point in self[:3] for part in (point.real, point.imag))


Segment = Arc | Bezier
#: Segments end to end. It is an outline if the last one ends at the first one's start.
Stroke = tuple[Segment, ...]


def cubic(start: complex, first: complex, second: complex, end: complex) -> Segment:
    """A Bézier curve, or the line that it is if its control points lie on its chord."""
    chord = end - start
    offsets = (abs(cross(chord, point - start)) for point in (first, second))
    is_line = chord != 0 and max(offsets) <= _ROUNDING * abs(chord) ** 2
    return Arc(start, end) if is_line else Bezier(start, first, second, end)


def elliptic(ellipse: Affine, first: float, sweep: float) -> Stroke:
    """The image of the unit circle from an angle on, in arcs of at most half a turn."""
    count = 1 if abs(sweep) < math.pi + _ROUNDING else 2
    angles = first + sweep * np.arange(count + 1) / count
    points = np.exp(1j * angles).tolist()
    if abs(abs(sweep) - math.tau) < _ROUNDING:
        points[-1] = points[0]
    bulge = math.tan(sweep / count / 4)
    return tuple(Arc(a, b, bulge).mapped(ellipse) for a, b in pairwise(points))


def round_outline(circle: Circle) -> Stroke:
    """A circle as two half turns."""
    right, left = circle.center + circle.radius, circle.center - circle.radius
    return Arc(right, left, 1.0), Arc(left, right, 1.0)


def polygon(vertices: Sequence[complex]) -> Stroke:
    """The outline of straight lines through some points."""
    return tuple(map(Arc, vertices, [*vertices[1:], *vertices[:1]]))


def from_rows(rows: Sequence[Sequence[float]]) -> Stroke:
    """The outline that rows describe. Each gives the segment up to the next row."""
    starts = [complex(row[0], row[1]) for row in rows]
    outline: list[Segment] = []
    for row, start, end in zip(rows, starts, starts[1:] + starts[:1], strict=True):
        if len(row) == 6:
            outline.append(Bezier(start, complex(*row[2:4]), complex(*row[4:]), end))
        else:
            outline.append(Arc(start, end, row[2], complex(*row[3:]) or None))
    return tuple(outline)


def mapped(stroke: Stroke, affine: Affine) -> Stroke:
    """The image under an affine map."""
    return tuple(one.mapped(affine) for one in stroke)


def backwards(stroke: Stroke) -> Stroke:
    """The same points, from the end to the start."""
    return tuple(one.reversed() for one in stroke[::-1])


def points_along(stroke: Stroke) -> Points:
    """The ends of chords that show its shape, from its start to its end."""
    points: list[complex] = []
    for one in stroke:
        points.append(one.start)
        if not one.is_line:
            points += one.at(np.arange(1, one.chords) / one.chords).tolist()
    return np.array([*points, stroke[-1].end], complex)


def as_line(stroke: Stroke) -> shapely.LineString:
    """Those chords, for Shapely."""
    return shapely.linestrings(as_rows(points_along(stroke)))


def size_of(stroke: Stroke) -> float:
    """The longer side of its bounding box."""
    points = points_along(stroke)
    return float(max(np.ptp(points.real), np.ptp(points.imag)))


def is_anticlockwise(outline: Stroke) -> bool:
    """Whether an outline has its inside on its left."""
    offsets = points_along(outline) - outline[0].start
    return bool(cross(offsets[:-1], offsets[1:]).sum() > 0)


def without_stubs(stroke: Stroke, length: float) -> Stroke:
    """The stroke without segments up to a length. Their neighbours close the gaps."""
    kept = [
        one
        for one in stroke
        if abs(one.end - one.start) > length
        or (isinstance(one, Bezier) and abs(one.first - one.second) > length)
    ]
    if len(kept) in (0, len(stroke)):
        return tuple(kept)
    joints = [stroke[0].start, *(one.start for one in kept[1:]), stroke[-1].end]
    return tuple(one.with_ends(*joints[k : k + 2]) for k, one in enumerate(kept))


def as_circle(outline: Stroke) -> Circle | None:
    """The circle, if the segments are all arcs of one."""
    arcs = [one for one in outline if isinstance(one, Arc) and not one.across]
    if len(arcs) < len(outline) or not all(one.bulge for one in arcs):
        return None
    starts, ends, bulges = np.array([one[:3] for one in arcs]).T
    if not np.isclose(abs(4 * np.arctan(bulges.real).sum()), math.tau):
        return None
    centers = starts + (ends - starts) * (0.5 + 0.25j * (1 / bulges - bulges))
    center = complex(centers.mean())
    radius = float(np.abs(starts - center).mean())
    is_round = np.abs(centers - center).max() <= 1e-7 * radius
    return Circle(center, radius) if is_round else None


def solid_chain(outline: Stroke) -> Chain:
    """The exact edge of the solid within an outline, whichever way round that runs."""
    curves = tuple(
        segment(as_rows(one.start), as_rows(one.end))
        if one.is_line
        else Curve(partial(_trace, one), 0, 1)
        for one in outline
    )
    return Chain(curves).reversed() if is_anticlockwise(outline) else Chain(curves)


def _trace(curve: Segment, t: Array) -> Array:
    # A cubic stands still at an end that is its own control point; a mesh needs speed.
    if isinstance(curve, Bezier) and curve.first == curve.start:
        t = np.sign(t) * np.sqrt(np.abs(t))
    elif isinstance(curve, Bezier) and curve.second == curve.end:
        t = 1 - np.sign(1 - t) * np.sqrt(np.abs(1 - t))
    return as_rows(curve.at(t))
