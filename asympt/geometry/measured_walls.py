"""From measured points to a wall: closing the period, and the Fourier fit.

Lengths are scaled; `length` converts them for messages.
"""

from dataclasses import dataclass

import numpy as np
import sympy

from ..errors import InputError
from ..formulas.expressions import X
from ..formulas.sampling import Array
from .polylines import CLOSURE
from .walls import PolylineWall, SmoothWall

NOT_ONE_CURVE = (
    "the points are not one curve y(x), and look like an outline of two walls or of "
    "an overhang; give each wall its own points"
)
#: The fraction of a period by which the points of a fit may always stop short.
_SHORTFALL = 0.02
#: Points that span more periods than this are a scan of several.
_SEVERAL = 1.5
#: Misfits below this fraction of the period are taken for roughness or for pixels.
_ROUGHNESS = 0.003
#: Scatter beyond this fraction of the period is not taken for noise on a flat wall.
_SCATTER = 0.05
#: From this many corners on, a noisy polyline is slow to solve.
_MANY_CORNERS = 100


@dataclass(frozen=True, eq=False)
class Fit:
    """A wall fitted to points, with what is left of each point's height."""

    wall: SmoothWall
    residuals: Array

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))


def lacks_closing_point(x: Array) -> bool:
    """Whether samples stop about one step short of a period, as is usual."""
    steps, missing = np.abs(np.diff(x)), 1 - abs(x[-1] - x[0])
    evenly_spaced = len(x) > 2 and np.allclose(steps, missing, rtol=0.01, atol=0)
    is_one_step = evenly_spaced or missing <= min(1.5 * steps.max(), 0.1)
    return bool(missing > CLOSURE and is_one_step)


def closed(points: Array) -> Array:
    """The points, followed by the first one's periodic image."""
    return np.vstack([points, points[0] + [np.sign(points[-1, 0] - points[0, 0]), 0]])


def returns_to_start(points: Array) -> bool:
    """Whether points go far along x and come back, as a closed outline does."""
    x = points[:, 0]
    return bool(abs(x[-1] - x[0]) < 0.25 * np.ptp(x))


def is_noisy(wall: PolylineWall) -> bool:
    """Whether a polyline has many corners, which turn now left and now right."""
    steps = np.diff(wall.vertices, axis=0) @ np.array([1, 1j])
    turns = np.angle(steps[1:] / steps[:-1])
    if len(turns) < _MANY_CORNERS:
        return False
    reverses = np.mean(turns[1:] * turns[:-1] < 0) > 0.3
    return bool(reverses and np.median(np.abs(turns)) > 0.02)


def fit_wall(points: Array, harmonics: int, length: float) -> Fit:
    """The least-squares fit y = a₀ + Σ aₙ cos 2πnx + bₙ sin 2πnx.

    The points may come in any order, and cover one period or more.
    """
    order = np.lexsort(points.T[::-1])  # so that not even rounding depends on theirs
    x, y = points[order].T
    covered = f"the points cover x = {x[0] * length:.8g} to {x[-1] * length:.8g}"
    check_period = "check `period`, and the units or `scale`"
    if np.ptp(x) < 1 - _SHORTFALL and not lacks_closing_point(x):
        raise InputError(
            f"{covered}, which is not one period ({length:.8g}); {check_period}"
        )
    several = f"{covered}, or {np.ptp(x):.4g} periods of {length:.8g}"

    wavenumbers = 2 * np.pi * np.arange(1, harmonics + 1)
    phases = np.outer(x, wavenumbers)
    design = np.column_stack([np.ones_like(x), np.cos(phases), np.sin(phases)])
    # If the points leave a sum of harmonics nearly free, the fit swings between them.
    amplitudes, _, rank, _ = np.linalg.lstsq(design, y, rcond=1e-2)
    if rank < design.shape[1]:
        advice = f", or {check_period}: {several}" if np.ptp(x) > _SEVERAL else ""
        raise InputError(
            f"the {len(x)} points are too few or too uneven for "
            f"harmonics = {harmonics}; lower it{advice}"
        )
    amplitudes[np.abs(amplitudes) < 1e-14 * np.abs(amplitudes).max()] = 0
    waves = [f(k * X) for f in (sympy.cos, sympy.sin) for k in wavenumbers.tolist()]
    pairs = zip(amplitudes, [1, *waves], strict=True)
    height = sympy.Add(*(sympy.Float(a) * wave for a, wave in pairs if a))

    residuals = np.empty(len(y))
    residuals[order] = y - design @ amplitudes
    fit = Fit(SmoothWall(height), residuals)
    if fault := _fault(points, fit, harmonics):
        if np.ptp(x) > _SEVERAL and not returns_to_start(points):
            fault = f"{several}; {check_period}, and remove any tilt"
        raise InputError(
            f"the fit misses its points by {fit.rms * length:.3g} (rms), against a "
            f"spread of {y.std() * length:.3g} in their heights: {fault}"
        )
    return fit


def _fault(points: Array, fit: Fit, harmonics: int) -> str | None:
    """Why a fit does not describe its points, if it does not.

    A large residual alone is no fault: noise on a flat wall is all residual.
    """
    x, y = points.T
    if fit.rms <= 0.1 * y.std() + 1e-12 * (1 + np.abs(y).max()):
        return None
    unexplained, is_scan = fit.rms / y.std(), np.ptp(x) > _SEVERAL
    residuals = fit.residuals / fit.rms
    # The mean jump between neighbours is 1.13 for noise, and small along one curve.
    as_listed = np.abs(np.diff(residuals)).mean()
    along_x = np.abs(np.diff(residuals[np.lexsort((y, x % 1))])).mean()

    # The list follows a curve, which passes each x at several heights.
    if along_x > 3 * as_listed and (unexplained > 0.3 or not is_scan):
        return NOT_ONE_CURVE
    # The fit runs between two bands. Of normal noise, 24% would lie this close to it.
    is_between = len(x) >= 16 and np.mean(np.abs(residuals) < 0.3) < 0.08
    if is_between and along_x > 0.5 and unexplained > 0.5 and fit.rms > _ROUGHNESS:
        return NOT_ONE_CURVE
    if unexplained < 0.7 or harmonics == 0:
        return None
    if along_x < 0.6 and fit.rms > _ROUGHNESS:
        return "raise `harmonics`, or check `period`"
    if is_scan or fit.rms > _SCATTER:
        return "they are not one curve; check `columns`, and look for stray points"
    return None
