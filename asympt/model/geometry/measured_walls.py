"""From measured points to a wall: closing the period, and the Fourier fit."""

import numpy as np
import sympy

from ...errors import InputError
from ..formulas.expressions import X
from ..formulas.sampling import Array
from ..scaled import SmoothWall
from .polylines import CLOSURE


def lacks_closing_point(x: Array) -> bool:
    """Whether samples stop about one step short of a period, as those of a periodic signal usually do."""
    steps, missing = np.abs(np.diff(x)), 1 - abs(x[-1] - x[0])
    evenly_spaced = len(x) > 2 and np.allclose(steps, missing, rtol=0.01, atol=0)
    return bool(
        missing > CLOSURE and (evenly_spaced or missing <= min(1.5 * steps.max(), 0.1))
    )


def closed(points: Array) -> Array:
    """The points, followed by the first one's periodic image."""
    return np.vstack([points, points[0] + [np.sign(points[-1, 0] - points[0, 0]), 0]])


def fit_wall(points: Array, harmonics: int, length: float) -> tuple[SmoothWall, Array]:
    """The least-squares fit y = a₀ + Σ aₙ cos 2πnx + bₙ sin 2πnx, and its residual at each point."""
    x, y = points[np.lexsort(points.T[::-1])].T
    if abs(np.ptp(x) - 1) > CLOSURE and not lacks_closing_point(x):
        raise InputError(
            f"the points cover x = {x[0] * length:.8g} to {x[-1] * length:.8g}, "
            f"which is not one period ({length:.8g}); check `period` and the units"
        )
    wavenumbers = 2 * np.pi * np.arange(1, harmonics + 1)
    phases = np.outer(x, wavenumbers)
    design = np.column_stack([np.ones_like(x), np.cos(phases), np.sin(phases)])
    # Where the points leave a combination of harmonics nearly free, the fit swings wildly between them.
    amplitudes, _, rank, _ = np.linalg.lstsq(design, y, rcond=1e-2)
    if rank < design.shape[1]:
        raise InputError(
            f"the {len(x)} points are too few or too uneven for harmonics = {harmonics}; lower it"
        )
    amplitudes[np.abs(amplitudes) < 1e-14 * np.abs(amplitudes).max()] = 0
    basis = [
        1,
        *(
            function(k * X)
            for function in (sympy.cos, sympy.sin)
            for k in wavenumbers.tolist()
        ),
    ]
    terms = (
        sympy.Float(a) * function
        for a, function in zip(amplitudes, basis, strict=True)
        if a
    )
    return SmoothWall(sympy.Add(*terms)), y - design @ amplitudes
