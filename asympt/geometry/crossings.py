"""Where the edges of solids cross, or where one has a vertex on another."""

from dataclasses import dataclass

import numpy as np

from ..formulas.sampling import Array
from .arcs import ARC_ERROR, Arcs
from .torus import Boxes, Indices, Mask, Pairs, Points, cross, meeting

#: Where one arc is compared with another. They pass its ends, so that a crossing at
#: the joint of two arcs is not lost between them.
_SAMPLES = np.linspace(-0.02, 1.02, 7)
#: The other arc's polynomial is trusted this far beyond its ends.
_BEYOND = 0.3
_HALVINGS = 24


@dataclass(frozen=True)
class Marks:
    """Places at which curves are to be cut: a fraction of each, and its point."""

    curve: Indices
    fraction: Array
    point: Points

    def __getitem__(self, chosen: Mask | Indices) -> "Marks":
        return Marks(self.curve[chosen], self.fraction[chosen], self.point[chosen])

    def __add__(self, other: "Marks") -> "Marks":
        return Marks(
            np.append(self.curve, other.curve),
            np.append(self.fraction, other.fraction),
            np.append(self.point, other.point),
        )


def contacts(arcs: Arcs, snap: float) -> Marks:
    """A mark on both curves wherever two edges meet, or a vertex is within `snap`."""
    pairs = meeting(arcs.torus, arcs.boxes.grown(snap), arcs.boxes).each_once()
    pairs = pairs[~arcs.is_same_line(arcs.chains_of(pairs))]
    if not len(pairs):
        return Marks(pairs.first, np.empty(0), pairs.shift)
    vertices = _vertices_on(arcs, pairs, snap)
    vertices += _vertices_on(arcs, pairs.swapped(), snap)
    return vertices + crossings(arcs, pairs, snap)


def crossings(arcs: Arcs, pairs: Pairs, snap: float) -> Marks:
    """A mark on both curves wherever a pair of arcs cross by more than `snap`."""
    # The shorter arc is sampled, and the longer one measured against.
    is_shorter = arcs.lengths[pairs.first] <= arcs.lengths[pairs.second]
    marks = _crossings(arcs, pairs[is_shorter], snap)
    return marks + _crossings(arcs, pairs[~is_shorter].swapped(), snap)


def feet(arcs: Arcs, points: Points, reach: float) -> tuple[Pairs, Array]:
    """The pairs of a point and an arc within reach, and the parameter nearest to it."""
    pairs = meeting(arcs.torus, Boxes.around(points, reach), arcs.boxes)
    places = points[pairs.first] - pairs.shift
    parameter = arcs.nearest(pairs.second, places)
    is_near = np.abs(arcs.jet(pairs.second, parameter).point - places) < reach
    return pairs[is_near], parameter[is_near]


def _vertices_on(arcs: Arcs, pairs: Pairs, snap: float) -> Marks:
    """Where a curve starts with a first arc, on the second one."""
    pairs = pairs[arcs.low[pairs.first] == 0]
    vertices = arcs.jet(pairs.first, 0.0).point
    places = vertices - pairs.shift
    parameter = arcs.nearest(pairs.second, places)
    foot = arcs.jet(pairs.second, parameter)
    # An arc that ends short of the foot leaves it to the next one on its curve.
    is_short = (parameter == 0) & (arcs.low[pairs.second] > 0)
    is_short |= (parameter == 1) & (arcs.high[pairs.second] < 1)
    lag = np.abs(np.real((places - foot.point) / foot.tangent))
    is_on = (np.abs(places - foot.point) < snap) & ~(is_short & (lag > ARC_ERROR))
    pairs, places, velocity = pairs[is_on], places[is_on], foot.velocity[is_on]
    parameter, curves = parameter[is_on], arcs.curve[pairs.second]
    for _ in range(2):  # from the polynomial to the curve itself
        points = arcs.exact(curves, arcs.fraction(pairs.second, parameter).clip(0, 1))
        parameter += np.real((places - points) / velocity)
    fractions = arcs.fraction(pairs.second, parameter).clip(0, 1)
    own = Marks(arcs.curve[pairs.first], np.zeros(len(pairs)), vertices[is_on])
    return own + Marks(curves, fractions, places)


def _height(arcs: Arcs, pairs: Pairs, parameter: Array) -> Array:
    """How far a point of each first arc lies to the left of the second, extended."""
    points = arcs.jet(pairs.first, parameter).point - pairs.shift
    foot = arcs.jet(pairs.second, arcs.nearest(pairs.second, points, _BEYOND))
    return cross(foot.tangent, points - foot.point)


def _crossings(arcs: Arcs, pairs: Pairs, snap: float) -> Marks:
    """Where each first arc crosses the second. A graze within `snap` is no crossing."""
    pairs, first = _roots(arcs, pairs, min(5 * ARC_ERROR, snap / 10))
    one = arcs.jet(pairs.first, first)
    second = arcs.nearest(pairs.second, one.point - pairs.shift, _BEYOND)
    other = arcs.jet(pairs.second, second)
    # Curves that cross at a small angle enclose a lens of depth angle² / 2 Δκ.
    turn = other.tangent / one.tangent
    parting = np.abs(one.curvature - np.sign(turn.real) * other.curvature)
    is_crossing = (turn.imag**2 > 2 * snap * parting.clip(max=0.1 / snap)) & (
        np.abs(second - 0.5) < _SAMPLES[-1] - 0.5
    )
    return _polished(arcs, pairs[is_crossing], first[is_crossing], second[is_crossing])


def _roots(arcs: Arcs, pairs: Pairs, least_height: float) -> tuple[Pairs, Array]:
    """A pair for each zero of `_height`, and the parameter there.

    Arcs that never part by `least_height` coincide, and have none.
    """
    heights = _height(arcs, pairs, _SAMPLES[:, None])
    is_distinct = np.abs(heights).max(axis=0) > least_height
    pairs, heights = pairs[is_distinct], heights[:, is_distinct]
    # Two zeros between the same samples have the tip of a parabola between them.
    columns = np.arange(len(pairs))
    middle = np.abs(heights).argmin(axis=0).clip(1, len(_SAMPLES) - 2)
    before, here, after = (heights[middle + step, columns] for step in (-1, 0, 1))
    with np.errstate(all="ignore"):
        steps = np.nan_to_num((before - after) / (2 * (before - 2 * here + after)))
    tip = _SAMPLES[middle] + steps.clip(-1, 1) * (_SAMPLES[1] - _SAMPLES[0])
    places = np.vstack([np.broadcast_to(_SAMPLES[:, None], heights.shape), tip])
    is_left = np.vstack([heights, _height(arcs, pairs, tip)]) > 0
    order = places.argsort(axis=0)
    places, is_left = places[order, columns], is_left[order, columns]

    row, column = np.nonzero(is_left[1:] != is_left[:-1])
    pairs, low, high = pairs[column], places[row, column], places[row + 1, column]
    for _ in range(_HALVINGS if len(pairs) else 0):
        half = (low + high) / 2
        is_before = (_height(arcs, pairs, half) > 0) == is_left[row, column]
        low, high = np.where(is_before, half, low), np.where(is_before, high, half)
    return pairs, (low + high) / 2


def _polished(arcs: Arcs, pairs: Pairs, first: Array, second: Array) -> Marks:
    """Newton's method on the curves themselves, with the polynomials' slopes."""
    both = np.append(pairs.first, pairs.second)
    parameter, curves = np.append(first, second), arcs.curve[both]
    along_first, along_second = np.split(arcs.jet(both, parameter).velocity, 2)
    determinant = cross(along_first, along_second)
    for _ in range(3):
        fractions = arcs.fraction(both, parameter).clip(0, 1)
        points = arcs.exact(curves, fractions)
        on_first, on_second = np.split(points, 2)
        miss = on_second + pairs.shift - on_first
        steps = np.array([cross(miss, along_second), cross(miss, along_first)])
        parameter += (steps / determinant).ravel().clip(-0.1, 0.1)
    # The rest lie beyond the end of a curve.
    return Marks(curves, fractions, points)[np.tile(np.abs(miss) < ARC_ERROR, 2)]
