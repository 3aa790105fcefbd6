"""A formula of x alone, on 0 ≤ x ≤ 1: its zeros, its extrema and where to sample it."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import sympy
from numpy.typing import ArrayLike

from ..power_series import PowerSeries, as_series
from .distance import WallDistance
from .evaluate import evaluate, parts_of
from .expressions import SMALL, X, symbolic
from .functions import PRIMITIVES, Hazard
from .sampling import Array, guards, sample, vanishes

#: A prime number of steps, so that no usual harmonic is aliased.
GRID = np.linspace(0, 1, 2040)
_CLUSTER_OFFSETS = np.outer([-1, 1], np.geomspace(1e-7, 1e-3, 17)).ravel()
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
    return _sign_changes(sample, expression, x).clip(0, 1)


@lru_cache(maxsize=256)
def extrema(expression: sympy.Expr) -> Array:
    """The x at which the slope changes sign."""
    return _sign_changes(slope, expression, GRID)


def touches(expression: sympy.Expr) -> Array:
    """The x at which the formula reaches zero without changing sign."""
    x = np.append(extrema(expression), [0.0, 1.0])
    before, after = np.abs(sample(expression, np.add.outer([-1e-4, 1e-4], x)))
    nearby = np.fmax(before, after)
    return x[vanishes(sample(expression, x), nearby) & (nearby > 0)]


def places_of(guard: sympy.Expr, hazard: Hazard) -> Array:
    """The x at which a guard's hazard is met. |u| is smooth where u only touches 0."""
    if hazard is Hazard.KINK:
        return zeros(guard)
    return np.append(zeros(guard), touches(guard))


def distinct(places: ArrayLike) -> Array:
    """Places within one period: sorted, without repeats, and with 0 for 1."""
    x = np.asarray(places, float)
    x = np.sort(np.where(np.minimum(x, 1 - x) < 1e-12, 0.0, x))
    return x[np.diff(x, prepend=-1) > 1e-9]


def _sign_changes(
    measure: Callable[[sympy.Expr, Array], Array], expression: sympy.Expr, x: Array
) -> Array:
    """A root of the value or the slope between each two x where its signs differ."""

    def signs_at(x: Array) -> Array:
        """Zero where the terms of a sum cancel to rounding, as in max(a, b) − b."""
        terms = [measure(term, x) for term in sympy.Add.make_args(expression)]
        total, noise = sum(terms), 1e-13 * sum(map(np.abs, terms))
        return np.where(np.abs(total) >= noise, np.sign(total), 0)

    with np.errstate(all="ignore"):
        signs = signs_at(x)
        x, signs = x[signs != 0], signs[signs != 0]
        changes = np.flatnonzero(signs[1:] != signs[:-1])
        if not len(changes):
            return np.empty(0)
        from scipy.optimize.elementwise import find_root  # slow to import

        # A slope is NaN exactly at a corner, which is then the root.
        roots = find_root(
            lambda x: np.nan_to_num(measure(expression, x)).clip(-1e300, 1e300),
            (x[changes], x[changes + 1]),
            tolerances={"xatol": 1e-16, "xrtol": 4e-16},
        ).x
        # Inside a whole stretch of zeros no point is special.
        return roots[signs_at(np.add.outer([-1e-3, 1e-3], roots)).any(axis=0)]


@lru_cache(maxsize=64)
def landmarks(expression: sympy.Expr) -> Array:
    """Values of x that miss no narrow feature of the formula.

    A narrow bump or step sits where the argument of some function vanishes or is
    extreme, so samples cluster there.
    """
    arguments = {
        argument
        for part in parts_of(expression)
        for argument in part.args
        if _may_be_narrow(part, argument)
    }
    marks = np.concatenate([[], *map(zeros, arguments), *map(extrema, arguments)])
    clusters = np.add.outer(marks, _CLUSTER_OFFSETS).ravel().clip(0, 1)
    return np.unique(np.concatenate([GRID, marks, clusters]))


def _may_be_narrow(part: sympy.Expr, argument: sympy.Expr) -> bool:
    """Whether a power or a function of this argument can hide from the grid."""
    is_wave = part.func in (sympy.sin, sympy.cos)
    if is_wave or not (part.is_Function or part.is_Pow) or not argument.has(X):
        return False
    if isinstance(part, WallDistance):
        return False
    if part.is_Pow or PRIMITIVES[part.func].hazards(*part.args):
        return True
    # The other functions change only when their argument changes by about one.
    with np.errstate(all="ignore"):
        return not np.all(np.abs(np.diff(sample(argument, GRID))) < 0.05)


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


def kinks_along(
    formula: sympy.Basic, coordinate: sympy.Symbol, period: float, start: float = 0.0
) -> list[float]:
    """Where, within one period of a coordinate, a function of it alone has a corner.

    The places of step functions are found in `steps`.
    """
    places: list[float] = []
    for guard in guards(formula):
        if guard.hazard in (Hazard.POLE, Hazard.JUMP):
            continue
        # A product vanishes with each of its factors.
        for one in sympy.Mul.make_args(guard.expression):
            if one.free_symbols - {SMALL} == {coordinate}:
                profile = one.xreplace({coordinate: symbolic(start) + period * X})
                places += (start + period * places_of(profile, guard.hazard)).tolist()
    return places
