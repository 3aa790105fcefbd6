"""Walls given by a formula: checks, kinks and an outline that misses no narrow feature."""

import numpy as np
import sympy
from numpy.typing import NDArray

from ...errors import InputError
from ...limits import MAX_KINKS, MAX_MAGNITUDE
from ..formulas.expressions import X
from ..formulas.functions import Hazard
from ..formulas.profiles import GRID, landmarks, touches, zeros
from ..formulas.sampling import Array, guards, sample, seam_mismatch
from ..scaled import SmoothWall


def smooth_wall(height: sympy.Expr, length: float, probe: float = 0.0) -> SmoothWall:
    """The wall with its kinks, if it is finite and periodic with a bounded slope.

    `length` is for messages. SMALL is zero throughout, but periodicity must also hold where it is `probe`.
    """
    size = _check_finite(height, GRID, length)
    kinks: list[float] = []
    for guard in guards(height):
        places = (
            zeros(guard.expression)
            if guard.hazard is Hazard.KINK
            else np.append(zeros(guard.expression), touches(guard.expression))
        )
        if guard.hazard is Hazard.POLE and len(places):
            raise InputError(f"infinite or undefined at x = {places[0] * length:.6g}")
        kinks.extend(places)
        if len(kinks) > MAX_KINKS:
            raise InputError(f"it has more corners than the limit of {MAX_KINKS:,}")
    _check_finite(height, landmarks(height), length)
    if kinks and np.any(steep := _is_vertical(height, np.array(kinks))):
        place = kinks[steep.argmax()] * length
        raise InputError(
            f"the slope is infinite at x = {place:.6g}; give such a wall as a polyline"
        )
    for small in {0.0, probe}:
        _check_periodic(height, length, small)
        # A formula such as x²(1 − x)² closes up in value and slope, yet is not smooth across the seam.
        here, there = sample(height, np.add.outer([0, 1], [-1e-3, 1e-3]), small=small)
        if not np.allclose(here, there, rtol=0, atol=1e-9 * size):
            kinks.append(0.0)
    places = np.sort([0.0 if min(kink, 1 - kink) < 1e-12 else kink for kink in kinks])
    return SmoothWall(
        height, tuple(places[np.diff(places, prepend=-1) > 1e-9].tolist())
    )


def kinks_along(
    formula: sympy.Expr, coordinate: sympy.Symbol, period: float
) -> list[float]:
    """Where, within one period of a coordinate, an absolute value of it alone has its corner."""
    corners = (part.args[0] for part in formula.atoms(sympy.Abs, sympy.sign))
    own = [
        corner.subs(coordinate, period * X)
        for corner in corners
        if corner.free_symbols == {coordinate}
    ]
    return [float(place * period) for corner in own for place in zeros(corner)]


def _check_finite(height: sympy.Expr, x: Array, length: float) -> float:
    """The largest magnitude at these x, if all values are usable."""
    sizes = np.abs(sample(height, x))
    if not np.all(usable := sizes <= MAX_MAGNITUDE):
        place = x[~usable][0] * length
        raise InputError(
            f"not finite and real (or above {MAX_MAGNITUDE:g} periods) at x = {place:.6g}"
        )
    return sizes.max()


def _check_periodic(height: sympy.Expr, length: float, small: float) -> None:
    """Refuse a wall whose two ends differ in height or slope."""
    y = sample(height, GRID, small=small)
    mismatch = seam_mismatch(height, np.zeros((1, 1)), 0, 1.0, np.abs(y).max(), small)
    if mismatch == "value":
        raise InputError(
            f"not periodic: it is {y[0] * length:.10g} at x = 0 but {y[-1] * length:.10g} at x = {length:g}; "
            "check `period`, or use a polyline for a step"
        )
    if mismatch:
        raise InputError(
            f"not periodic: its slope differs between x = 0 and x = {length:g}; "
            "check `period`, or use a polyline for a corner"
        )


def narrowest(gap: sympy.Expr, x: Array) -> tuple[float, float]:
    """The place and value of the least gap, refining the samples `x` about their lowest dips."""
    y = sample(gap, x)
    dips = np.flatnonzero((y <= np.roll(y, 1)) & (y <= np.roll(y, -1)))
    dips = dips[np.argsort(y[dips])[:64]]
    finer = np.linspace(
        x[np.maximum(dips - 1, 0)], x[np.minimum(dips + 1, len(x) - 1)], 65
    )
    x = np.append(x[dips], finer)
    y = sample(gap, x)
    return float(x[np.nanargmin(y)]), float(np.nanmin(y))


def _is_vertical(height: sympy.Expr, places: Array) -> NDArray[np.bool_]:
    """Whether the slope keeps growing as x approaches each place from either side."""
    steps = np.array([[1e-5, -1e-5], [1e-7, -1e-7]])[..., None]
    rise = sample(height, (places + 2 * steps) % 1) - sample(
        height, (places + steps) % 1
    )
    far, near = np.abs(rise / steps)
    return np.logical_or(*~(near <= 1.05 * far + 0.01))
