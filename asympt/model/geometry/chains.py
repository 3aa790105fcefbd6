"""The edges of solids, as chains of exact curves with the fluid on their left."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from spectral.spaces.outline import Curve, circle, graph, segment

from ..formulas.sampling import Array
from .walls import PolylineWall, ScaledWall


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


def disc_chain(center: Sequence[float], radius: float) -> Chain:
    """The edge of a disc."""
    return Chain((circle(center, radius),))


def polygon_chain(vertices: Array) -> Chain:
    """The edge of a solid polygon whose vertices run anticlockwise."""
    clockwise = [vertices[0], *vertices[::-1]]
    return Chain(tuple(segment(*ends) for ends in pairwise(clockwise)))


def wall_chain(wall: ScaledWall) -> Chain:
    """A wall from left to right, which leaves the fluid above it."""
    if isinstance(wall, PolylineWall):
        curves = [segment(*ends) for ends in pairwise(wall.vertices)]
    else:
        stops = [*wall.kinks, wall.kinks[0] + 1] if wall.kinks else [0.0, 1.0]
        curves = [graph(wall.at, start, end) for start, end in pairwise(stops)]
    return Chain(tuple(curves), (1, 0))
