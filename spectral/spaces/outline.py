"""The walls of a periodic cell as parametric curves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from .cell_axes import CARTESIAN, CellAxes
from .space import Array

#: Points closer than this are one.
SAME_POINT = 1e-11
#: Samples show a curve's shape if it turns by less than this between two of them.
_SAMPLE_TURN = 0.3
_MOST_SAMPLES = 2**16
#: Tangents this close to opposite do not tell on which side a cusp has its fluid.
_OPPOSITE = 1e-4


@dataclass(frozen=True, eq=False)
class Curve:
    """The points trace(t) + shift for t from `start` to `end`, fluid on their left."""

    trace: Callable[[Array], Array]
    start: float
    end: float
    straight: bool = False
    #: A tube's axis bounds the mesh but is no wall.
    is_axis: bool = False
    shift: tuple[float, float] = (0.0, 0.0)
    #: The values of t at which a higher derivative jumps, as at a spline's knots.
    knots: tuple[float, ...] = ()
    #: A crease has fluid on both sides: see `Outline.creases`.
    is_crease: bool = False

    def at(self, fractions: Array | Sequence[float]) -> Array:
        """Points (last axis x, y) at fractions of the way from start to end."""
        parameter = self.start + np.asarray(fractions) * (self.end - self.start)
        return self.trace(parameter) + self.shift

    def between(self, first: float, last: float) -> "Curve":
        """The stretch between two fractions."""
        start, end = self.start + np.array([first, last]) * (self.end - self.start)
        return replace(self, start=start, end=end)

    def reversed(self) -> "Curve":
        """The same points with the fluid on the other side."""
        return replace(self, start=self.end, end=self.start)

    def reflected(self, line: float) -> "Curve":
        """The image in y = `line`, at the same fractions: the fluid is on its right."""
        trace = partial(_upside_down, self.trace)
        return replace(
            self, trace=trace, shift=(self.shift[0], 2 * line - self.shift[1])
        )

    def samples(self) -> tuple[Array, Array]:
        """Fractions, and their points, close enough together to show the shape."""
        if self.straight:
            return np.array([0.0, 1.0]), self.at([0.0, 1.0])
        count = int(np.clip(4096 * abs(self.end - self.start), 32, 1024))
        while True:
            fractions = np.linspace(0, 1, count + 1)
            points = self.at(fractions)
            steps = np.diff(points @ [1, 1j])
            turns = np.angle(steps[1:] * steps[:-1].conj())
            if np.abs(turns).max() < _SAMPLE_TURN or 4 * count > _MOST_SAMPLES:
                return fractions, points
            count *= 4

    def direction(self) -> complex:
        """The unit tangent at the start, as a complex number."""
        step = 0.5 if self.straight else 1e-6
        tangent = complex(*(np.array([-3, 4, -1]) @ self.at([0, step, 2 * step])))
        return tangent / abs(tangent)


def tips_of(curves: Sequence[Curve]) -> Array:
    """The first and the last point of each curve."""
    return np.reshape([curve.at([0, 1]) for curve in curves], (-1, 2))


def segment(first: Array, second: Array) -> Curve:
    """A straight line."""
    return Curve(partial(_on_segment, first, second), 0, 1, straight=True)


def circle(center: Sequence[float], radius: float) -> Curve:
    """A circle with the fluid outside."""
    trace = partial(_on_circle, radius)
    return Curve(trace, 2 * np.pi, 0, shift=(center[0], center[1]))


def graph(height: Callable[[Array], Array], start: float, end: float) -> Curve:
    """y = height(x)."""
    return Curve(partial(_on_graph, height), start, end)


def _on_segment(first: Array, second: Array, t: Array) -> Array:
    return first + t[..., None] * (second - first)


def _on_circle(radius: float, t: Array) -> Array:
    return radius * np.stack([np.cos(t), np.sin(t)], axis=-1)


def _on_graph(height: Callable[[Array], Array], t: Array) -> Array:
    return np.stack(np.broadcast_arrays(t, height(t)), axis=-1)


def _upside_down(trace: Callable[[Array], Array], t: Array) -> Array:
    return trace(t) * [1, -1]


@dataclass(frozen=True, eq=False)
class Outline:
    """Chains of curves, each closed up to a period.

    There is one period for a channel and two for a lattice, along `axes`. If
    `mirror_line` is given, the walls are their own image in that y. `planes` has the
    values of x, then those of y, on which a mesh must have edges. An oblique cell has
    neither.
    """

    chains: Sequence[Sequence[Curve]]
    periods: tuple[float, ...]
    mirror_line: float | None = None
    planes: tuple[Sequence[float], Sequence[float]] = ((), ())
    axes: CellAxes = CARTESIAN
    #: Rows of x, y and the length that edges may have there.
    fine_spots: Array = field(default_factory=lambda: np.empty((0, 3)))
    #: Curves through the fluid on which a mesh must have edges too. They meet each
    #: other only at their ends, and the walls only at the ends of the walls' curves.
    creases: Sequence[Curve] = ()
    #: Rows of x, y, a length and a strength near 1: points by the creases, at which
    #: the fields look singular from farther than that length.
    crease_corners: Array = field(default_factory=lambda: np.empty((0, 4)))

    @property
    def is_graded(self) -> bool:
        """Whether a mesh may have any point toward which its edges shrink."""
        has_planes = any(map(len, self.planes))
        return bool(self.corners[1].size or has_planes or self.crease_corners.size)

    @cached_property
    def corners(self) -> tuple[Array, Array]:
        """The points at which the tangent jumps, and the fluid's angle at each."""
        points, angles = [], []
        for chain in self.chains:
            for before, after in pairwise([*chain, chain[0]]):
                turn = _turn_between(before, after)
                if abs(turn) > 1e-6:
                    points.append(after.at([0])[0])
                    angles.append(np.pi - turn)
        return np.reshape(points, (-1, 2)), np.array(angles)


def _turn_between(before: Curve, after: Curve) -> float:
    """The angle by which a wall turns to the left at a joint."""
    turn = np.angle(after.direction() / -before.reversed().direction())
    if np.pi - abs(turn) > _OPPOSITE:
        return float(turn)
    # Chords of equal length show which way the two sides part.
    sides = before.reversed(), after
    speeds = np.array([abs(_chord(side, 1e-3)) for side in sides])
    back, forth = map(_chord, sides, 0.01 * speeds.min() / speeds)
    return float(np.copysign(turn, np.angle(forth / -back)))


def _chord(curve: Curve, fraction: float) -> complex:
    first, second = curve.at([0, fraction]) @ [1, 1j]
    return second - first
