"""Traced outlines as a case holds them, and the curves that they stand for.

An outline is a table of rows t, x, y, corner: points on it in order, with the solid on
the right. The last is the first again, or its periodic image. Between two corners the
curve is the not-a-knot cubic spline in t through the points, so two give a straight
line. Without corners it is the periodic spline, or the ellipse if three points close
up. All of these keep their form under an affine map.
"""

from functools import partial
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline

from spectral.spaces.outline import Curve, segment

from ...errors import InputError
from ...formulas.sampling import Array

COLUMNS = ("t", "x", "y", "corner")
#: How far beyond a channel's picture, in pixels, the solids that it cuts off end.
OVERHANG = 0.25


def not_periodic(sides: str, extent: str = "") -> str:
    """What to say of a picture whose opposite edges do not match."""
    return (
        f"the picture is not periodic: its {sides} edges differ{extent}, but it must "
        "cover exactly one cell; mirror = true makes a cell of any crop or, if a "
        "straight side really lies on that edge, roll the picture round by a few "
        "pixels, as numpy.roll does"
    )


def check_outline(rows: Array) -> None:
    """Refuse a table, in fractions of the cell, that no tracing gives."""
    if len(rows) < 2 or np.any(np.diff(rows[:, 0]) <= 0):
        raise InputError("an outline needs two or more rows, in which t increases")
    shift, corners = rows[-1, 1:3] - rows[0, 1:3], rows[:, 3]
    if not np.allclose(shift, shift.round(), rtol=0, atol=1e-9):
        raise InputError("an outline must end at its start, or whole periods from it")
    if len(rows) < 4 and not shift.round().any():
        raise InputError("a closed outline needs four or more rows")
    if not np.isin(corners, (0, 1)).all() or corners.any() != corners[[0, -1]].all():
        raise InputError(
            "an outline marks any corners with 1, and then starts and ends at one"
        )


def ellipse_of(rows: Array) -> tuple[Array, Array] | None:
    """The centre and two conjugate radii, if the outline is an ellipse."""
    points = rows[:, 1:3]
    is_closed = np.allclose(points[0], points[-1], rtol=0, atol=1e-9 * np.ptp(points))
    if len(rows) != 4 or rows[:, 3].any() or not is_closed:
        return None
    centre = points[:3].mean(axis=0)
    return centre, np.array([points[0] - centre, (points[1] - points[2]) / 3**0.5])


def curves_of(rows: Array) -> tuple[Curve, ...]:
    """The smooth curves of an outline, end to end."""
    times, points = rows[:, 0], rows[:, 1:3]
    if (ellipse := ellipse_of(rows)) is not None:
        return (Curve(partial(_on_ellipse, *ellipse), 0, 2 * np.pi),)
    if len(rows) == 2 or rows[0, 3]:
        corners = np.flatnonzero(rows[:, 3]).tolist() if rows[0, 3] else [0, 1]
        return tuple(
            _arc(times[first : last + 1], points[first : last + 1])
            for first, last in pairwise(corners)
        )
    velocity = (points[-1] - points[0]) / (times[-1] - times[0])
    periodic = points - np.outer(times, velocity)
    periodic[-1] = periodic[0]
    spline = CubicSpline(times, periodic, bc_type="periodic")
    trace = partial(_drifting, spline, velocity)
    return (Curve(trace, times[0], times[-1], knots=tuple(times)),)


def _arc(times: Array, points: Array) -> Curve:
    if len(points) == 2:
        return segment(*points)
    knots = tuple(times[2:-2])  # the second and the last but one are not knots
    return Curve(CubicSpline(times, points), times[0], times[-1], knots=knots)


def _on_ellipse(centre: Array, radii: Array, angle: Array) -> Array:
    return centre + np.stack([np.cos(angle), np.sin(angle)], axis=-1) @ radii


def _drifting(spline: CubicSpline, velocity: Array, t: Array) -> Array:
    return spline(t) + np.multiply.outer(t, velocity)
