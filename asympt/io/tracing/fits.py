"""The simplest curve that follows some points: a line, an ellipse or a cubic spline.

Least squares leaves as much area on one side of the points as on the other.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import interpolate, ndimage

from ...formulas.sampling import Array
from .contours import Points, as_pairs

#: Misses are averaged over this many points, which evens out noise and short steps.
_AVERAGED = 5
#: How many more curves are tried after the best so far.
_PATIENCE = 4
#: The weight that holds a spline to its ends.
_PINNED = 1e4


@dataclass(frozen=True, eq=False)
class Fit:
    """A curve, by the points through which `outlines` draws it, and how it fits."""

    #: The curve's parameter at each node.
    times: Array
    nodes: Points
    #: From the curve to each fitted point: along the curve + i times across it.
    misses: Points
    #: How many numbers set the curve's shape.
    unknowns: int
    #: The direction at the start and at the end of an open curve.
    headings: tuple[complex, complex] = (0j, 0j)
    #: Which nodes are corners, and the largest angle by which the curve turns at one.
    corners: tuple[int, ...] = ()
    sharpest_turn: float = 0.0

    def rows(self) -> Array:
        """The table that `outlines` describes."""
        is_corner = np.isin(np.arange(len(self.times)), self.corners)
        return np.column_stack([self.times, as_pairs(self.nodes), is_corner])

    @cached_property
    def errors(self) -> Array:
        """How far the curve is from each point and its neighbours."""
        mean = ndimage.uniform_filter1d(self.misses, _AVERAGED, mode="reflect")
        # A miss along the curve is harmless, until it cuts off a narrow tip.
        return np.maximum(np.abs(mean.imag), np.abs(mean) - 0.7)

    @property
    def scatter(self) -> float:
        """The root mean square of the distances from the curve."""
        return float(np.mean(self.misses.imag**2) ** 0.5)


@dataclass(frozen=True)
class Leeway:
    """How closely a curve is to follow the points, in pixels."""

    #: No stretch may be further off.
    tolerance: float
    #: A smaller scatter is not worth any unknowns: it would follow the pixels.
    finest: float
    shortest_span: float
    #: Whether a corner may lie beyond the points, where its arms meet.
    restores_tips: bool

    def cost(self, fit: Fit) -> float:
        """Twice the unknowns must halve the squared misses, which noise does not do."""
        return (fit.scatter**2 + self.finest**2) * fit.unknowns


def fit_ellipse(points: Points, leeway: Leeway) -> Fit | None:
    """A circle or an ellipse, if the points show nothing else."""
    close = [
        fit
        for fit in _ellipses(points)
        if fit.errors.max() <= leeway.tolerance and fit.scatter < 1.5 * leeway.finest
    ]
    return min(close, key=leeway.cost, default=None)


def fit_loop(points: Points, shift: complex, step: float, leeway: Leeway) -> Fit:
    """A curve without corners that ends at its start + `shift`."""
    times = step * np.arange(len(points) + 1, dtype=np.float64)
    drift = shift * times / times[-1]
    periodic = np.append(points, points[0] + shift) - drift

    def candidates() -> Iterator[Fit]:
        if shift:
            level = periodic[:-1].mean()
            across = ((periodic - level) / shift).imag * abs(shift)
            yield Fit(times[[0, -1]], level + drift[[0, -1]], 1j * across, 1)
        else:
            yield from _ellipses(points)
        spans = int(np.clip(times[-1] / leeway.shortest_span, 5, 8))
        knots = np.linspace(0, times[-1], spans + 1)
        while True:
            spline = _spline(times, periodic, knots, is_periodic=True)
            nodes = _at(spline, knots) + shift * knots / times[-1]
            heading = _at(spline, times, 1) + shift / times[-1]
            misses = (periodic - _at(spline, times)) * np.exp(-1j * np.angle(heading))
            yield (fit := Fit(knots, nodes, misses, len(knots) - 1))
            if len(knots) == len(knots := _refined(knots, times, fit, leeway)):
                return

    return _simplest(candidates(), leeway)


def fit_arc(points: Points, times: Array, leeway: Leeway, is_pinned: bool) -> Fit:
    """An open curve. If it is pinned, it starts and ends exactly as the points do."""

    def candidates() -> Iterator[Fit]:
        yield _line(points, times, is_pinned)
        knots = times[[0, -1]]
        if len(points) > 4:
            yield fitted(knots, degree=2)
        while len(points) > len(knots) + 3:
            yield (fit := fitted(knots, degree=3))
            if len(knots) == len(knots := _refined(knots, times, fit, leeway)):
                return

    def fitted(knots: Array, degree: int) -> Fit:
        spline = _spline(times, points, knots, is_pinned=is_pinned, degree=degree)
        # With these further nodes, the spline is their not-a-knot interpolant.
        extra = [(2 * knots[0] + knots[1]) / 3, (knots[-2] + 2 * knots[-1]) / 3]
        places = np.sort(np.append(knots, extra if degree == 3 else knots.mean()))
        nodes = _at(spline, places)
        if is_pinned:
            nodes[[0, -1]] = points[[0, -1]]
        heading = np.exp(1j * np.angle(_at(spline, times, 1)))
        misses = (points - _at(spline, times)) / heading
        return Fit(places, nodes, misses, len(places), (heading[0], heading[-1]))

    return _simplest(candidates(), leeway)


def _simplest(candidates: Iterable[Fit], leeway: Leeway) -> Fit:
    """The cheapest curve within the tolerance, or else the last and finest."""
    best, failures = None, 0
    for fit in candidates:
        # Least squares tilts a line whose staircase has one step, near its end.
        is_line = len(fit.nodes) == 2
        is_close = fit.errors.max() <= leeway.tolerance * (1.4 if is_line else 1)
        if is_close and (best is None or leeway.cost(fit) < leeway.cost(best)):
            best, failures = fit, 0
        elif best is not None:
            failures += 1
        least_cost_to_come = leeway.finest**2 * (fit.unknowns + 1)
        if failures == _PATIENCE or (best and leeway.cost(best) < least_cost_to_come):
            break
    return best or fit


def _line(points: Points, times: Array, is_pinned: bool) -> Fit:
    chord = points[-1] - points[0]
    centre, angle = points[0], np.angle(chord)
    if not is_pinned:  # the principal axis, in the direction of the chord
        centre = points.mean()
        angle += np.angle(np.sum(((points - centre) * chord.conjugate()) ** 2)) / 2
    heading = np.exp(1j * angle)
    local = (points - centre) / heading
    ends = points[[0, -1]] if is_pinned else centre + local.real[[0, -1]] * heading
    overshoot = local.real - local.real.clip(local[0].real, local[-1].real)
    return Fit(times[[0, -1]], ends, overshoot + 1j * local.imag, 2, (heading, heading))


def _ellipses(points: Points) -> Iterator[Fit]:
    """A circle, then an ellipse: rᵀ A r + b · r = 1 about the centroid."""
    centroid = points.mean()
    pairs = as_pairs(points - centroid)
    x, y = pairs.T
    terms = np.column_stack([x * x + y * y, x, y, x * x - y * y, 2 * x * y])
    for unknowns in (3, 5):
        factors = np.zeros(5)
        factors[:unknowns] = np.linalg.lstsq(terms[:, :unknowns], np.ones(len(x)))[0]
        mean, linear, (plus, cross) = factors[0], factors[1:3], factors[3:]
        form = np.array([[mean + plus, cross], [cross, mean - plus]])
        values, axes = np.linalg.eigh(form)
        if values[0] <= 0:
            return
        centre = -np.linalg.solve(form, linear) / 2
        radii = np.sqrt((1 + centre @ form @ centre) / values)
        from_circle = axes * radii @ axes.T
        on_circle = (pairs - centre) @ np.linalg.inv(from_circle)
        distances = np.linalg.norm(on_circle, axis=1)
        slopes = np.linalg.norm(on_circle @ np.linalg.inv(from_circle), axis=1)
        misses = (distances - 1) * distances / np.maximum(slopes, 1e-12)
        yield ellipse_fit(
            complex(*centre) + centroid, from_circle, 1j * misses, unknowns
        )


def ellipse_fit(
    centre: complex, from_circle: Array, misses: Points, unknowns: int
) -> Fit:
    """The image of the unit circle under a symmetric matrix, about a centre."""
    thirds = as_pairs(np.exp(-2j * np.pi * np.arange(4) / 3))  # clockwise
    return Fit(
        np.arange(4.0), thirds @ from_circle @ [1, 1j] + centre, misses, unknowns
    )


def _spline(
    times: Array,
    points: Points,
    knots: Array,
    is_periodic: bool = False,
    is_pinned: bool = False,
    degree: int = 3,
) -> list[tuple]:
    """The least-squares splines of x and y, in FITPACK's form."""
    weights = np.ones(len(times))
    weights[[0, -1]] = _PINNED if is_pinned else 1
    return [
        interpolate.splrep(
            times, values, weights, k=degree, t=knots[1:-1], per=is_periodic
        )
        for values in (points.real, points.imag)
    ]


def _at(spline: list[tuple], times: Array, derivative: int = 0) -> Points:
    x, y = (interpolate.splev(times, one, derivative) for one in spline)
    return x + 1j * y


def _refined(knots: Array, times: Array, fit: Fit, leeway: Leeway) -> Array:
    """The knots, and a new one in the middle of each of the worst spans."""
    firsts = np.searchsorted(times, knots[:-1])
    errors = np.maximum.reduceat(fit.errors, firsts)
    middles = (knots[:-1] + knots[1:]) / 2
    seconds = np.searchsorted(times, middles)
    has_points = (
        np.minimum(seconds - firsts, np.append(firsts[1:], len(times)) - seconds) >= 2
    )
    may_split = has_points & (np.diff(knots) >= 2 * leeway.shortest_span)
    # Where a span is as short as can be, its neighbours must take up the bend.
    stuck = np.where(may_split, 0, errors)
    errors = np.maximum(errors, np.maximum(np.roll(stuck, 1), np.roll(stuck, -1)))
    errors[~may_split] = 0
    worst = errors.max()
    least = (
        max(worst / 2, leeway.tolerance) if worst > leeway.tolerance else worst * 0.6
    )
    (spans,) = np.nonzero(errors > least)
    if worst <= leeway.tolerance < fit.errors.max():
        return knots  # more knots elsewhere would only follow the noise
    return np.sort(np.append(knots, middles[spans]))
