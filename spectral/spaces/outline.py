"""The walls of a periodic cell as parametric curves, and their pieces within one period."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq
from scipy.spatial import KDTree

from .space import Array


@dataclass(frozen=True, eq=False)
class Curve:
    """The points trace(t) + shift for t from `start` to `end`, with the fluid on their left."""

    trace: Callable[[Array], Array]
    start: float
    end: float
    straight: bool = False
    #: A tube's axis bounds the mesh but is no wall.
    is_axis: bool = False
    shift: tuple[float, float] = (0.0, 0.0)

    def at(self, fractions: Array | Sequence[float]) -> Array:
        """Points (last axis x, y) at fractions of the way from start to end."""
        return (
            self.trace(self.start + np.asarray(fractions) * (self.end - self.start))
            + self.shift
        )

    def reversed(self) -> "Curve":
        """The same points with the fluid on the other side."""
        return replace(self, start=self.end, end=self.start)

    def samples(self) -> tuple[Array, Array]:
        """Fractions, and their points, close enough together to show the curve's shape."""
        fractions = np.linspace(0, 1, 2 if self.straight else 1025)
        return fractions, self.at(fractions)


def segment(first: Array, second: Array) -> Curve:
    """A straight line."""
    return Curve(partial(_on_segment, first, second), 0, 1, straight=True)


def circle(center: Sequence[float], radius: float) -> Curve:
    """A circle with the fluid outside."""
    return Curve(
        partial(_on_circle, radius), 2 * np.pi, 0, shift=(center[0], center[1])
    )


def graph(height: Callable[[Array], Array], start: float, end: float) -> Curve:
    """y = height(x)."""
    return Curve(partial(_on_graph, height), start, end)


def _on_segment(first: Array, second: Array, t: Array) -> Array:
    return first + t[..., None] * (second - first)


def _on_circle(radius: float, t: Array) -> Array:
    return radius * np.stack([np.cos(t), np.sin(t)], axis=-1)


def _on_graph(height: Callable[[Array], Array], t: Array) -> Array:
    return np.stack(np.broadcast_arrays(t, height(t)), axis=-1)


@dataclass(frozen=True, eq=False)
class Outline:
    """Chains of curves, each closed up to a period. There is one period for a channel, two for a lattice."""

    chains: Sequence[Sequence[Curve]]
    periods: tuple[float, ...]

    @cached_property
    def clearance(self) -> float:
        """About the least distance between a channel's two walls. Edges must bulge by less than this."""
        if len(self.periods) == 2:  # chords of a disc stay inside it
            return np.inf
        fractions = (np.linspace(0, 1, 2 + 4096 // len(chain)) for chain in self.chains)
        first, second = (
            np.concatenate([curve.at(along) for curve in chain])
            for chain, along in zip(self.chains, fractions, strict=True)
        )
        first[:, 0] %= self.periods[0]
        second[:, 0] %= self.periods[0]
        return float(KDTree(first).query(second[::4], eps=0.2)[0].min()) / 2

    def corners(self) -> tuple[Array, Array]:
        """The points at which the tangent jumps, and the angle that the fluid fills at each."""
        points, angles = [], []
        for chain in self.chains:
            for before, after in pairwise([*chain, chain[0]]):
                incoming, outgoing = -_tangent(before.reversed()), _tangent(after)
                turn = np.angle(outgoing / incoming)
                if abs(turn) > 1e-6:
                    points.append(after.at([0])[0])
                    angles.append(np.pi - turn)
        return np.reshape(points, (-1, 2)), np.array(angles)

    def cut(self) -> tuple[Array, list[Curve]]:
        """The origin of a period whose edges stay clear of corners and tangents, and the curves within it."""
        pieces, origin = (
            [curve for chain in self.chains for curve in chain],
            np.zeros(2),
        )
        for axis, period in enumerate(self.periods):
            origin[axis] = _clearest_line(pieces, axis, period)
            pieces = [
                piece
                for curve in pieces
                for piece in _wrap(curve, axis, origin[axis], period)
            ]
        return origin, pieces


def _tangent(curve: Curve) -> complex:
    """The direction in which a curve starts, as a complex number."""
    step = 0.5 if curve.straight else 1e-6
    return complex(*(np.array([-3, 4, -1]) @ curve.at([0, step, 2 * step])))


def _clearest_line(curves: Sequence[Curve], axis: int, period: float) -> float:
    """A coordinate far from every end and turning point, best of all one that no curve crosses."""
    critical, spans = [], []
    for curve in curves:
        values = curve.samples()[1][:, axis]
        steps = np.diff(values)
        critical += [values[0], values[-1], *values[1:-1][steps[:-1] * steps[1:] <= 0]]
        spans.append((values.min(), np.ptp(values)))
    if not critical:
        return 0.0
    marks = np.sort(np.mod(critical, period))
    gaps = np.diff(marks, append=marks[0] + period)
    widest = np.argsort(-gaps, kind="stable")[:64]
    lines, (low, extent) = marks[widest] + gaps[widest] / 2, np.transpose(spans)
    crossed = (np.mod(lines[:, None] - low, period) < extent).any(axis=1)
    return float(lines[np.argmax(gaps[widest] * np.where(crossed, 1, 4))])


def _wrap(curve: Curve, axis: int, origin: float, period: float) -> list[Curve]:
    """Split a curve where it leaves a period, and move the pieces into the one that starts at `origin`."""

    def cell(fraction: float, edge: int = 0) -> float:
        return (curve.at([fraction])[0, axis] - origin) / period - edge

    fractions, points = curve.samples()
    cells = np.floor((points[:, axis] - origin) / period).astype(int)
    breaks = [0.0, 1.0]
    for i in np.flatnonzero(np.diff(cells)).tolist():
        near = fractions[
            max(i - 1, 0) : i + 3
        ]  # wider than the step, in case a sample lies on the edge
        for edge in range(cells[i : i + 2].min() + 1, cells[i : i + 2].max() + 1):
            breaks.append(brentq(cell, near[0], near[-1], args=(edge,), xtol=1e-16))
    pieces = []
    for first, last in pairwise(sorted(breaks)):
        shift = np.array(curve.shift, dtype=float)
        shift[axis] -= period * np.floor(cell((first + last) / 2))
        start, end = curve.start + np.array([first, last]) * (curve.end - curve.start)
        pieces.append(replace(curve, start=start, end=end, shift=(shift[0], shift[1])))
    return pieces
