"""A formula of x alone, on 0 ≤ x ≤ 1: its zeros, its extrema, and where to sample it."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
import sympy

from ...power_series import PowerSeries, as_series
from .evaluate import evaluate, parts_of
from .expressions import SMALL, X
from .sampling import Array, sample, vanishes

#: A prime number of steps, so that no usual harmonic is aliased.
GRID = np.linspace(0, 1, 2040)
_NEARBY = np.outer([-1, 1], np.geomspace(1e-7, 1e-3, 17)).ravel()
_MAX_SAMPLES = 200_000


def slope(expression: sympy.Expr, x: Array) -> Array:
    """The derivative, from a power series: SymPy's of n factors has n² factors."""
    with np.errstate(all="ignore"):
        values = {X: PowerSeries.of(x, 1.0), SMALL: np.float64(0)}
        return np.broadcast_to(as_series(evaluate(expression, values))[1], x.shape)


@lru_cache(maxsize=256)
def zeros(expression: sympy.Expr) -> Array:
    """The x at which the sign changes."""
    # Two zeros closer than the grid's step have an extremum between them.
    x = np.unique(np.concatenate([[-1e-9, 1 + 1e-9], GRID, extrema(expression)]))
    return _sign_changes(partial(sample, expression), x).clip(0, 1)


@lru_cache(maxsize=256)
def extrema(expression: sympy.Expr) -> Array:
    """The x at which the slope changes sign."""
    return _sign_changes(partial(slope, expression), GRID)


def touches(expression: sympy.Expr) -> Array:
    """The x at which the formula reaches zero without changing sign."""
    x = np.append(extrema(expression), [0.0, 1.0])
    before, after = np.abs(sample(expression, np.add.outer([-1e-4, 1e-4], x)))
    nearby = np.fmax(before, after)
    return x[vanishes(sample(expression, x), nearby) & (nearby > 0)]


def _sign_changes(function: Callable[[Array], Array], x: Array) -> Array:
    """One root, to rounding, between each pair of neighbours of opposite sign."""
    signs = np.sign(function(x))
    x, signs = x[np.abs(signs) == 1], signs[np.abs(signs) == 1]
    changes = np.flatnonzero(signs[1:] != signs[:-1])
    if not len(changes):
        return np.empty(0)
    from scipy.optimize.elementwise import find_root  # slow to import

    # A slope is NaN exactly at a corner, which is then the root.
    with np.errstate(all="ignore"):
        found = find_root(
            lambda x: np.nan_to_num(function(x), posinf=1e300, neginf=-1e300),
            (x[changes], x[changes + 1]),
            tolerances={"xatol": 1e-16, "xrtol": 4e-16},
        )
    return found.x


@lru_cache(maxsize=64)
def landmarks(expression: sympy.Expr) -> Array:
    """Values of x that miss no narrow feature of the formula.

    A narrow bump or step sits where the argument of some function vanishes or is
    extreme, so samples cluster there.
    """
    arguments = {
        argument
        for part in parts_of(expression)
        if (part.is_Function or part.is_Pow) and part.func not in (sympy.sin, sympy.cos)
        for argument in part.args
        if argument.has(X)
    }
    marks = np.concatenate([[], *map(zeros, arguments), *map(extrema, arguments)])
    clusters = np.add.outer(marks, _NEARBY).ravel().clip(0, 1)
    return np.unique(np.concatenate([GRID, marks, clusters]))


def traced(expression: sympy.Expr, x: Array, tolerance: float) -> Array:
    """Points (x, y) at these x, and between them until chords are within tolerance."""
    y = sample(expression, x)
    rough = np.arange(len(x) - 1)  # the chords still to be tried, by their left end
    while len(rough) and len(x) < _MAX_SAMPLES:
        width, rise = x[rough + 1] - x[rough], y[rough + 1] - y[rough]
        middle = x[rough] + width / 2
        height = sample(expression, middle)
        miss = np.abs(height - y[rough] - rise / 2) * width / np.hypot(width, rise)
        split = (miss > tolerance) & (width > 1e-12)
        x = np.insert(x, rough[split] + 1, middle[split])
        y = np.insert(y, rough[split] + 1, height[split])
        left_halves = rough[split] + np.arange(np.count_nonzero(split))
        rough = np.add.outer(left_halves, [0, 1]).ravel()
    return np.column_stack([x, y])
