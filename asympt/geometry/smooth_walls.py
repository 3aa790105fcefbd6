"""Walls given by a formula: their checks and their kinks."""

import numpy as np
import sympy

from ..errors import InputError
from ..formulas.functions import Hazard
from ..formulas.profiles import GRID, distinct, landmarks, places_of
from ..formulas.sampling import Array, guards, sample, vanishes
from ..formulas.seams import Seam, seam_of
from ..formulas.steps import frozen_at, jumps_at, steps_in, switches
from ..limits import MAX_KINKS, MAX_MAGNITUDE
from .walls import SmoothWall

_USE_A_POLYLINE = "give a wall with a vertical step as a polyline [[x, y], ...]"


def smooth_wall(height: sympy.Expr, length: float, probe: float = 0.0) -> SmoothWall:
    """The wall with its kinks, if it is finite and periodic with a bounded slope.

    `length` is for messages. SMALL is zero throughout, but periodicity must also hold
    where it is `probe`.
    """
    _check_finite(height, GRID, length)
    kinks = _inner_kinks(height, length, probe)
    _check_finite(height, landmarks(height), length)
    for small in {0.0, probe}:
        seam = wall_seam(height, small)
        if seam is Seam.JUMP and steps_in(height):
            raise InputError(f"it jumps where its periods meet; {_USE_A_POLYLINE}")
        if seam is Seam.JUMP:
            first, last = sample(height, np.array([0.0, 1.0]), small=small) * length
            raise InputError(
                f"not periodic: it is {first:.10g} at x = 0 but {last:.10g} at "
                f"x = {length:g}; check `period`, or use a polyline for a step"
            )
        if seam is not Seam.SMOOTH:
            kinks = distinct([0.0, *kinks])
    _check_slopes(height, kinks, length)
    return SmoothWall(height, tuple(kinks.tolist()))


def wall_seam(height: sympy.Expr, small: float = 0.0) -> Seam:
    """How the wall at x = 1 meets itself at x = 0."""
    size = np.abs(sample(height, GRID, small=small)).max()
    return seam_of(height, np.zeros((1, 1)), np.ones((1, 1)), size, small)


def narrowest(gap: sympy.Expr, x: Array) -> tuple[float, float]:
    """The place and value of the least gap, refining the samples at their dips."""
    y = sample(gap, x)
    dips = np.flatnonzero((y <= np.roll(y, 1)) & (y <= np.roll(y, -1)))
    dips = dips[np.argsort(y[dips])[:64]]
    before, after = x[np.maximum(dips - 1, 0)], x[np.minimum(dips + 1, len(x) - 1)]
    x = np.append(x[dips], np.linspace(before, after, 65))
    y = sample(gap, x)
    return float(x[np.nanargmin(y)]), float(np.nanmin(y))


def _inner_kinks(height: sympy.Expr, length: float, probe: float) -> Array:
    """Where a function in the formula is not analytic. Refuses poles and jumps."""
    kinks = _corners_of_steps(height, length, probe)
    for guard in guards(height):
        if guard.hazard is Hazard.JUMP:
            continue
        places = places_of(guard.expression, guard.hazard)
        if steps_in(guard.expression) and guard.hazard is Hazard.POLE:
            places = places[[_reaches_zero(guard.expression, x) for x in places]]
        if guard.hazard is Hazard.POLE and len(places):
            raise InputError(f"infinite or undefined at x = {places[0] * length:.6g}")
        if guard.hazard is Hazard.CUT:
            before, after = sample(height, np.add.outer([-1e-11, 1e-11], places))
            if np.any(jumps := np.abs(after - before) > 1e-7):
                raise InputError(
                    f"atan2 makes it jump at x = {places[jumps][0] * length:.6g}; "
                    "use a polyline for a step"
                )
        kinks = distinct([*kinks, *places])
        if len(kinks) > MAX_KINKS:
            raise InputError(f"it has more corners than the limit of {MAX_KINKS:,}")
    return kinks


def _corners_of_steps(height: sympy.Expr, length: float, probe: float) -> Array:
    """Where a step function switches. The wall must be continuous there."""
    if not (steps := steps_in(height)):
        return np.empty(0)
    places = switches(steps, np.zeros((1, 1)), 0, 0.0, 1.0)
    size = np.abs(sample(height, GRID)).max()
    for small in {0.0, probe}:
        if np.any(jumps := jumps_at(height, places, np.ones((1, 1)), size, small)):
            x = places[0, jumps][0] * length
            raise InputError(f"it jumps at x = {x:.6g}; {_USE_A_POLYLINE}")
    return distinct(places[0].round(14))


def _reaches_zero(guard: sympy.Expr, x: float) -> bool:
    """Whether a guard tends to zero on either side of x, and does not jump over it."""
    pieces = (frozen_at(guard, np.array([x + side])) for side in (-1e-11, 1e-11))
    values = (sample(piece, x + np.array([0, -1e-4, 1e-4])) for piece in pieces)
    return any(vanishes(value[0], np.abs(value[1:]).max()) for value in values)


def _check_finite(height: sympy.Expr, x: Array, length: float) -> None:
    usable = np.abs(sample(height, x)) <= MAX_MAGNITUDE
    if not np.all(usable):
        raise InputError(
            f"not finite and real (or above {MAX_MAGNITUDE:g} periods) "
            f"at x = {x[~usable][0] * length:.6g}"
        )


def _check_slopes(height: sympy.Expr, kinks: Array, length: float) -> None:
    """Refuse a slope that keeps growing as x nears a kink from either side."""

    def steepness(step: float) -> Array:
        steps = np.array([[step], [-step]])
        outer, inner = (sample(height, (kinks + n * steps) % 1) for n in (2, 1))
        return np.abs(outer - inner) / step

    bounded = np.all(steepness(1e-7) <= 1.05 * steepness(1e-5) + 0.01, axis=0)
    if not np.all(bounded):
        raise InputError(
            f"the slope is infinite at x = {kinks[~bounded][0] * length:.6g}; "
            "give such a wall as a polyline"
        )
