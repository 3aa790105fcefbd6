"""The walls of a periodic cell as parametric curves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from .space import Array

#: Points closer than this are one.
SAME_POINT = 1e-11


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
        count = int(np.clip(4096 * abs(self.end - self.start), 32, 1024)) + 1
        fractions = np.linspace(0, 1, 2 if self.straight else count)
        return fractions, self.at(fractions)

    def direction(self) -> complex:
        """The unit tangent at the start, as a complex number."""
        step = 0.5 if self.straight else 1e-6
        tangent = complex(*(np.array([-3, 4, -1]) @ self.at([0, step, 2 * step])))
        return tangent / abs(tangent)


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

    There is one period for a channel and two for a lattice. If `mirror_line` is given,
    the walls are their own image in that y. `planes` has the values of x, then those of
    y, on which a mesh must have edges.
    """

    chains: Sequence[Sequence[Curve]]
    periods: tuple[float, ...]
    mirror_line: float | None = None
    planes: tuple[Sequence[float], Sequence[float]] = ((), ())

    @cached_property
    def clearance(self) -> float:
        """About the least distance between a channel's walls. Edges must bulge less."""
        if len(self.periods) == 2:  # chords of a disc stay inside it
            return np.inf
        first, second = (self._spread_along(chain) for chain in self.chains)
        return float(KDTree(first).query(second[::4], eps=0.2)[0].min()) / 2

    def _spread_along(self, chain: Sequence[Curve]) -> Array:
        fractions = np.linspace(0, 1, 2 + 4096 // len(chain))
        points = np.concatenate([curve.at(fractions) for curve in chain])
        points[:, 0] %= self.periods[0]
        return points

    @cached_property
    def corners(self) -> tuple[Array, Array]:
        """The points at which the tangent jumps, and the fluid's angle at each."""
        points, angles = [], []
        for chain in self.chains:
            for before, after in pairwise([*chain, chain[0]]):
                turn = np.angle(after.direction() / -before.reversed().direction())
                if abs(turn) > 1e-6:
                    points.append(after.at([0])[0])
                    angles.append(np.pi - turn)
        return np.reshape(points, (-1, 2)), np.array(angles)
