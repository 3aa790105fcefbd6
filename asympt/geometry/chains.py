"""The edges of solids, as chains of exact curves with the fluid on their left."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from spectral.spaces.outline import Curve, circle, graph, segment

from ..formulas.sampling import Array
from ..limits import MIN_GAP
from .walls import CurvedWall, PolylineWall, ScaledWall
from .walls import SmoothWall as SmoothWall

#: Two curves that meet to within this need no mending.
_ROUNDING = 5e-13
#: Of central differences, as a fraction of a curve.
_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class Chain:
    """Curves end to end, with the fluid on their left.

    It ends at its start plus `winding` · the cell's vectors. It may lie anywhere in
    the plane, and stands for all its periodic images. Each curve is smooth, and a
    joint is a corner only if the tangent jumps.
    """

    curves: tuple[Curve, ...]
    winding: tuple[int, int] = (0, 0)

    def reversed(self) -> "Chain":
        """The same points with the fluid on the other side."""
        curves = tuple(curve.reversed() for curve in self.curves[::-1])
        return Chain(curves, (-self.winding[0], -self.winding[1]))


def moved(curve: Curve, shift: Array) -> Curve:
    """A translated curve."""
    x, y = np.add(curve.shift, shift).tolist()
    return replace(curve, shift=(x, y))


@dataclass(frozen=True, eq=False)
class _Pinned:
    """A trace with a small correction, which is linear in its parameter."""

    trace: Callable[[Array], Array]
    start: float
    offset: Array
    slope: Array

    def __call__(self, t: Array) -> Array:
        return self.trace(t) + self.offset + (t - self.start)[..., None] * self.slope


def pinned(curve: Curve, ends: Array) -> Curve:
    """The curve, bent a little if need be so that it has these two ends."""
    misses = ends - curve.at([0, 1])
    if np.abs(misses).max() < _ROUNDING:
        return curve
    if curve.straight:
        return segment(*ends)
    slope = (misses[1] - misses[0]) / (curve.end - curve.start)
    return replace(curve, trace=_Pinned(curve.trace, curve.start, misses[0], slope))


def unpinned(trace: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """The trace that a curve had before `pinned`."""
    return trace.trace if isinstance(trace, _Pinned) else trace


def normals_of(curve: Curve, fractions: Array) -> Array:
    """Unit vectors that point into the fluid, at fractions strictly inside a curve."""
    steps = curve.at(fractions + _STEP) - curve.at(fractions - _STEP)
    return steps[:, ::-1] * [-1, 1] / np.hypot(*steps.T)[:, None]


def beside(curve: Curve, fractions: Array) -> Array:
    """Points just on the fluid's side of a curve, well within the narrowest gap."""
    return curve.at(fractions) + MIN_GAP / 10 * normals_of(curve, fractions)


def scaled_chain(chain: Chain, factor: float) -> Chain:
    """A chain with all its coordinates multiplied by a positive factor."""
    if factor == 1:
        return chain
    curves = (
        replace(
            curve,
            trace=partial(_on_scaled, curve.trace, factor),
            shift=(curve.shift[0] * factor, curve.shift[1] * factor),
        )
        for curve in chain.curves
    )
    return Chain(tuple(curves), chain.winding)


def _on_scaled(trace: Callable[[Array], Array], factor: float, t: Array) -> Array:
    return factor * trace(t)


def disc_chain(center: Sequence[float], radius: float) -> Chain:
    """The edge of a disc."""
    return Chain((circle(center, radius),))


def polygon_chain(vertices: Array) -> Chain:
    """The edge of a solid polygon whose vertices run anticlockwise."""
    clockwise = [vertices[0], *vertices[::-1]]
    return Chain(tuple(segment(*ends) for ends in pairwise(clockwise)))


def wall_chain(wall: ScaledWall) -> Chain:
    """A wall from left to right, which leaves the fluid above it."""
    if isinstance(wall, CurvedWall):
        return Chain(wall.curves, (1, 0))
    if isinstance(wall, PolylineWall):
        curves = [segment(*ends) for ends in pairwise(wall.vertices)]
    else:
        stops = [*wall.kinks, wall.kinks[0] + 1] if wall.kinks else [0.0, 1.0]
        curves = [graph(wall.at, start, end) for start, end in pairwise(stops)]
    return Chain(tuple(curves), (1, 0))


@dataclass(frozen=True)
class ScaledDisc:
    """A disc whose centre lies in the cell. It may cross the cell's edge."""

    center: tuple[float, float]
    radius: float


@dataclass(frozen=True, eq=False)
class ScaledPolygon:
    """A simple polygon as (n, 2) anticlockwise vertices, the first not repeated.

    It may cross the cell's edge.
    """

    vertices: Array


@dataclass(frozen=True, eq=False)
class ScaledShape:
    """A solid from a drawing or an image, by the chains that bound it."""

    chains: tuple[Chain, ...]


ScaledObstacle = ScaledDisc | ScaledPolygon | ScaledShape


def chains_of(obstacle: ScaledObstacle) -> tuple[Chain, ...]:
    """The edge of one obstacle."""
    if isinstance(obstacle, ScaledDisc):
        return (disc_chain(obstacle.center, obstacle.radius),)
    if isinstance(obstacle, ScaledPolygon):
        return (polygon_chain(obstacle.vertices),)
    return obstacle.chains
