"""What the table and the figure of a comparison both show: one axis's components."""

from collections.abc import Callable
from typing import Any

import numpy as np

from spectral.spaces.space import Array

from ..errors import ConvergenceWarning
from ..model.scaling import scale
from ..process_state import warnings_ignored
from ..results.long_wave import LongWaveSeries
from ..results.series import Series

QUANTITIES = {"drift": "U", "dispersion": "D"}
#: On a wide range, Padé holds while one of lower order stays this close to it.
_PADE_AGREEMENT = 0.1
#: A unit vector's component below this is rounding.
_ROUNDING = 1e-9


def axis_shown(series: Series) -> str:
    """x, unless the fluid goes on only along y."""
    directions = scale(series.case).domain.open_directions
    return "y" if len(directions) == 1 and abs(directions[0][0]) < _ROUNDING else "x"


def along(axis: str, result: Any, quantity: str, suffix: str = "") -> Array:
    """U or D along an axis, of anything that has a `drift` and a `dispersion`."""
    values = np.asarray(getattr(result, quantity + suffix))
    i = "xy".index(axis)
    return values[..., i] if quantity == "drift" else values[..., i, i]


def decay_of(result: Any) -> tuple[float, float]:
    """The decay rate of a solution or a simulation, and its error."""
    return result.decay_rate, result.decay_rate_error


def orders_shown(series: Series) -> list[int]:
    """The first two orders that correct anything, and the last.

    The leading order of a long-wave series is a theory of its own, so it comes first.
    """
    axis = axis_shown(series)
    changes = (
        np.abs(along(axis, series, q)) > getattr(series, f"{q}_error")
        for q in QUANTITIES
    )
    correcting = np.flatnonzero(np.logical_or(*changes)[1:]) + 1
    if isinstance(series, LongWaveSeries):
        correcting = np.append(0, correcting)
    return sorted({*correcting[:2].tolist(), series.order})


def _quietly(
    approximation: Callable[[Any], Any], values: Any, quantity: str, axis: str
) -> Array:
    with warnings_ignored(ConvergenceWarning):
        return along(axis, approximation(values), quantity)


def summed(series: Series, values: Any, quantity: str, wide: bool) -> Array:
    """A series along the axis shown. On a `wide` range it is NaN beyond its radius.

    On a narrow range it goes on, since seeing it fail is the point, until D turns
    negative.
    """
    sums = _quietly(series, values, quantity, axis_shown(series))
    return np.where(wide & (np.abs(values) > series.radius), np.nan, sums)


def best_sums(series: LongWaveSeries, values: Any, quantity: str) -> Array:
    """A long-wave series, cut off at each value where that is best."""
    return np.array([getattr(series.truncation(v), quantity) for v in values])


def continued(series: Series, values: Any, quantity: str, wide: bool) -> Array:
    """The Padé approximant. On a `wide` range it is NaN where it is lost."""
    approximant, axis = series.pade(), axis_shown(series)
    result = _quietly(approximant, values, quantity, axis)
    if not wide:
        return result
    lower = series.truncate(max(0, series.order - 2)).pade()
    farthest = np.ravel(values)[np.argmax(np.abs(values))]
    path = farthest * np.geomspace(1e-6, 1, 1000)
    best, second = (_quietly(f, path, quantity, axis) for f in (approximant, lower))
    lost = ~(np.abs(best - second) <= _PADE_AGREEMENT * np.abs(best))  # or NaN
    reach = np.abs(path[lost & (np.abs(path) > series.radius)]).min(initial=np.inf)
    return np.where(np.abs(values) < reach, result, np.nan)
