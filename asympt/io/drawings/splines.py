"""A NURBS curve as segments: exact up to cubics and conics, and close beyond."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.polynomial import Polynomial
from scipy.interpolate import PPoly

from ...formulas.sampling import Array
from ...geometry.torus import Points
from .segments import Affine, Arc, Segment, Stroke, cubic

#: Other spans become cubics that stay within this share of the spline's size.
TOLERANCE = 1e-7
#: The error falls 16-fold with each halving, so a sound span needs far fewer.
_HALVINGS = 8
_PROBES = np.array([0.25, 0.5, 0.75])


def spline_stroke(
    controls: Points, weights: Array, knots: Sequence[float], degree: int
) -> Stroke:
    """The curve Σ wᵢ Pᵢ Nᵢ(t) / Σ wᵢ Nᵢ(t), with the B-splines Nᵢ of these knots."""
    origin = controls[0]
    weighted = weights * (controls - origin)
    x, y, w = (
        PPoly.from_spline((np.array(knots), values, degree)).c[::-1]
        for values in (weighted.real, weighted.imag, weights)
    )
    tolerance = TOLERANCE * np.abs(controls - origin).max()
    segments: list[Segment] = []
    for span in range(degree, len(controls)):
        if (width := knots[span + 1] - knots[span]) <= 0:
            continue
        to_unit_span = width ** np.arange(degree + 1)
        above = Polynomial((x[:, span] + 1j * y[:, span]) * to_unit_span)
        below = Polynomial(w[:, span] * to_unit_span)
        conic = _conic(above, below) if degree == 2 else None
        segments += [conic] if conic else _cubics(above, below, 0, 1, tolerance)
    joints = [*(one.start for one in segments), segments[-1].end]
    return tuple(
        one.with_ends(*joints[k : k + 2]).mapped(Affine(origin=complex(origin)))
        for k, one in enumerate(segments)
    )


def _conic(above: Polynomial, below: Polynomial) -> Arc | None:
    """A rational quadratic, if it is part of an ellipse."""
    first, last = below(0), below(1)
    middle = first + below.deriv()(0) / 2  # the weight of the control point
    cosine = middle / math.sqrt(first * last)  # of half the turn
    if not 0 < cosine < 1 - 1e-9:
        return None
    start, end = above(0) / first, above(1) / last
    control = (above(0) + above.deriv()(0) / 2) / middle
    bulge = math.tan(math.acos(cosine) / 2)
    sagitta = cosine / (1 + cosine) * (control - (start + end) / 2)
    return Arc(complex(start), complex(end), bulge, complex(-2 * sagitta / bulge))


def _cubics(
    above: Polynomial, below: Polynomial, first: float, last: float, tolerance: float
) -> Iterator[Segment]:
    """Hermite's interpolant of above / below, halved until it is close enough."""
    ends, width = np.array([first, last]), last - first
    points = above(ends) / below(ends)
    slopes = (above.deriv()(ends) - points * below.deriv()(ends)) / below(ends)
    controls = points + slopes * [width / 3, -width / 3]
    curve = cubic(*map(complex, (points[0], *controls, points[1])))
    probes = first + width * _PROBES
    miss = np.abs(curve.at(_PROBES) - above(probes) / below(probes)).max()
    is_straight = curve.is_line and len(above) <= 4
    if miss <= tolerance or is_straight or width <= 2**-_HALVINGS:
        yield curve
    else:
        yield from _cubics(above, below, first, ends.mean(), tolerance)
        yield from _cubics(above, below, ends.mean(), last, tolerance)
