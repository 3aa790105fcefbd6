"""The curves that run at a fixed distance to the left of some chains.

The parallel of a curve γ is γ + a n, with n its normal into the fluid. That is longer
than γ by the factor 1 − aκ, and runs backward where the wall bends toward the fluid
with a curvature κ above 1/a. Such stretches are left out. Round a corner that points
into the fluid, the parallel is an arc of a circle. What remains may still cross.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.interpolate import PPoly
from scipy.optimize import brentq

from spectral.spaces.outline import Curve, circle, segment

from ..formulas.sampling import Array
from .arcs import Arcs
from .torus import Points, as_complex, as_rows, cross

#: Chebyshev points on [0, 1]. Through them, an arc is interpolated to rounding.
_NODES = (1 - np.cos(np.pi * np.arange(11) / 10)) / 2
#: Where the factor 1 − aκ is below this, the parallel counts as standing still.
_LEAST_STRETCH = 1e-5
#: A corner that turns by θ is mitred, not rounded, if the error aθ²/8 is below this.
_MITRE_ERROR = 1e-9
#: A curve that stays this close to a circle is one.
_ROUNDING = 1e-13
#: A corner that turns to within this angle of a half turn may point either way.
_HALF_TURN_DOUBT = 1e-3


@dataclass(frozen=True)
class _End:
    """Where a curve starts or ends: the point, the unit tangent, and 1 − aκ."""

    point: complex
    tangent: complex
    stretch: float
    #: The parallel's length per unit of the curve's fraction.
    speed: float


@dataclass(frozen=True, eq=False)
class _Parallel:
    """The whole parallel of one curve, by the fractions of that curve."""

    curve: Curve
    first: _End
    last: _End
    #: The pairs of fractions between which it runs forward.
    spans: Sequence[tuple[float, float]] = ((0.0, 1.0),)


def parallels(arcs: Arcs, distance: float) -> list[Curve]:
    """Those of all the chains, as separate curves that keep the fluid on their left."""
    stops = np.split(arcs.low, np.flatnonzero(np.diff(arcs.curve)) + 1)
    by_chain: dict[int, list[_Parallel]] = {}
    for number, starts in zip(np.unique(arcs.curve), stops, strict=True):
        parallel = _parallel(arcs.curves[number], np.append(starts, 1.0), distance)
        by_chain.setdefault(arcs.chain_of_curve[number], []).append(parallel)
    return [curve for chain in by_chain.values() for curve in _joined(chain, distance)]


def _joined(chain: Sequence[_Parallel], distance: float) -> Iterator[Curve]:
    """The forward stretches of one chain's parallels, and arcs round its corners."""
    joints = [(one.last, other.first) for one, other in pairwise([*chain, chain[0]])]
    mitres = [_mitre(before, after, distance) for before, after in joints]
    for number, parallel in enumerate(chain):
        at_start, at_end = mitres[number - 1], mitres[number]
        for low, high in parallel.spans:
            if low == 0 and at_start:
                low -= at_start / parallel.first.speed
            if high == 1 and at_end:
                high += at_end / parallel.last.speed
            yield parallel.curve.between(low, high)
        before, after = joints[number]
        turn = np.angle(after.tangent / before.tangent)
        if turn > np.pi - _HALF_TURN_DOUBT:  # a needless arc is trimmed like the rest
            turn -= 2 * np.pi
        if turn < 0 and at_end is None:
            normal = np.angle(1j * before.tangent)
            whole = circle(as_rows(before.point).tolist(), distance)
            yield replace(whole, start=normal, end=normal + turn)


def _mitre(before: _End, after: _End, distance: float) -> float | None:
    """The length that both parallels lack to meet at a joint, if that hardly turns."""
    turn = np.angle(after.tangent / before.tangent)
    lacking = -distance * np.tan(turn / 2)
    is_slight = distance * turn**2 / 8 < _MITRE_ERROR
    runs_forward = min(before.stretch, after.stretch) > _LEAST_STRETCH
    has_room = abs(lacking) < 0.01 * min(before.speed, after.speed)
    return float(lacking) if is_slight and runs_forward and has_room else None


def _parallel(curve: Curve, stops: Array, distance: float) -> _Parallel:
    """`stops` are the fractions at which the curve's arcs meet."""
    if curve.straight:
        return _of_segment(curve, distance)
    stops = _with_knots(stops, curve)
    fractions = stops[:-1] + np.outer(_NODES, np.diff(stops))
    points = as_complex(curve.at(fractions.ravel())).reshape(fractions.shape)
    if (center := _center_of(points.T.ravel())) is not None:
        return _of_circle(curve, points.T.ravel(), center, distance)
    return _of_smooth(curve, _interpolant(points, stops), distance)


def _of_segment(curve: Curve, distance: float) -> _Parallel:
    ends = as_complex(curve.at([0.0, 1.0]))
    length = abs(ends[1] - ends[0])
    tangent = (ends[1] - ends[0]) / length
    first, last = (_End(point, tangent, 1.0, length) for point in ends)
    return _Parallel(segment(*as_rows(ends + 1j * distance * tangent)), first, last)


def _center_of(points: Points) -> complex | None:
    """That of the circle on which some points lie, if they do."""
    origin = points[0]
    one, other = points[[len(points) // 3, 2 * len(points) // 3]] - origin
    if abs(twice_area := cross(one, other)) < 1e-3 * abs(one * other):
        return None  # so flat an arc gives its centre with few digits
    center = origin + (abs(one) ** 2 * other - abs(other) ** 2 * one) / (
        2j * twice_area
    )
    return complex(center) if np.ptp(np.abs(points - center)) < _ROUNDING else None


@dataclass(frozen=True, eq=False)
class _Magnified:
    """A curve's points by fraction, magnified about a centre."""

    curve: Curve
    center: Array
    factor: float

    def __call__(self, fractions: Array) -> Array:
        return self.center + self.factor * (self.curve.at(fractions) - self.center)


def _of_circle(
    curve: Curve, points: Points, center: complex, distance: float
) -> _Parallel:
    """A concentric circle, which keeps every symmetry of the cell to the last digit."""
    spokes = points - center
    radius, sense = abs(spokes[0]), np.sign(cross(spokes[0], spokes[1]))
    stretch = 1 - sense * distance / radius
    step = 1e-6
    ends = as_complex(curve.at([0, step, 1, 1 - step])).reshape(2, 2)
    first, last = (
        _End(
            point=point,
            tangent=1j * sense * (point - center) / radius,
            stretch=stretch,
            speed=stretch * abs(neighbour - point) / step,
        )
        for point, neighbour in ends
    )
    parallel = Curve(_Magnified(curve, as_rows(center), stretch), 0, 1)
    spans = [(0.0, 1.0)] if stretch > _LEAST_STRETCH else []
    return _Parallel(parallel, first, last, spans)


@dataclass(frozen=True, eq=False)
class _AlongNormal:
    """γ + a n, for γ as piecewise polynomials x + iy.

    An error δ in the direction of n changes the distance from γ only by aδ²/2.
    """

    wall: PPoly
    distance: float

    def __call__(self, fractions: Array) -> Array:
        normal = 1j * np.sign(self.wall(fractions, 1))
        return as_rows(self.wall(fractions) + self.distance * normal)

    def stretch(self, fractions: Array | float) -> Array:
        """1 − aκ."""
        velocity, acceleration = self.wall(fractions, 1), self.wall(fractions, 2)
        return 1 - self.distance * cross(velocity, acceleration) / np.abs(velocity) ** 3

    def end(self, fraction: float) -> _End:
        velocity, stretch = complex(self.wall(fraction, 1)), self.stretch(fraction)
        return _End(
            point=complex(self.wall(fraction)),
            tangent=velocity / abs(velocity),
            stretch=float(stretch),
            speed=float(stretch) * abs(velocity),
        )


def _of_smooth(curve: Curve, wall: PPoly, distance: float) -> _Parallel:
    trace = _AlongNormal(wall, distance)
    per_arc = 4 * len(_NODES)
    places = np.arange(per_arc * (len(wall.x) - 1) + 1) / per_arc
    fractions = np.interp(places, np.arange(len(wall.x)), wall.x)
    spans = _where_positive(lambda t: trace.stretch(t) - _LEAST_STRETCH, fractions)
    parallel = Curve(trace, 0, 1, knots=tuple(_knots_of(curve)))
    return _Parallel(parallel, trace.end(0.0), trace.end(1.0), spans)


def _where_positive(
    function: Callable[[Array], Array], samples: Array
) -> list[tuple[float, float]]:
    """The stretches of [0, 1] on which a function is so, as far as the samples show."""
    is_positive = function(samples) > 0
    changes = np.flatnonzero(np.diff(is_positive))
    roots = [brentq(function, samples[i], samples[i + 1], xtol=1e-15) for i in changes]
    spans = list(pairwise([0.0, *roots, 1.0]))
    return spans[0 if is_positive[0] else 1 :: 2]


def _knots_of(curve: Curve) -> Array:
    """As fractions, in rising order."""
    return np.sort((np.array(curve.knots) - curve.start) / (curve.end - curve.start))


def _with_knots(stops: Array, curve: Curve) -> Array:
    """The stops and the curve's knots, without any stop that crowds a knot."""
    knots = _knots_of(curve)
    knots = knots[(knots > 1e-6) & (knots < 1 - 1e-6)]
    gaps = np.abs(np.subtract.outer(stops, knots)).min(axis=1, initial=np.inf)
    widths = np.diff(stops)
    is_clear = gaps[1:-1] > 0.2 * np.minimum(widths[:-1], widths[1:])
    return np.unique([0.0, *stops[1:-1][is_clear], *knots, 1.0])


def _interpolant(points: Points, stops: Array) -> PPoly:
    """Through points that are indexed (node, arc)."""
    powers = np.linalg.solve(np.vander(_NODES), points - points[0])
    powers[-1] = points[0]
    degrees = np.arange(len(_NODES))[::-1, None]
    return PPoly(powers / np.diff(stops) ** degrees, stops)
