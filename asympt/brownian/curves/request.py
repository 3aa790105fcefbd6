"""The times and the start that the user asks for."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...model.scaled import ScaledCase
from ..arrays import Array, Indices

#: Sums are kept for every time and every group of particles.
MAX_TIMES = 1000
#: In scaled units. Sooner, a displacement is lost in the rounding of a position.
_EARLIEST = 1e-16


@dataclass(frozen=True, eq=False)
class CurveRequest:
    """Checked times, and the distribution at the time 0."""

    #: In the case's units.
    given: Array
    start: str
    #: The distinct positive times in scaled units, in ascending order.
    times: Array
    #: The place of each given time in the list of 0 and then `times`.
    order: Indices


def curve_request(
    times: ArrayLike | None, start: str | None, scaled: ScaledCase
) -> CurveRequest | None:
    """None if no curves are wanted. Raises an InputError if they cannot be had."""
    if times is None:
        if start is not None:
            raise InputError("start says how the curves of `times` begin: give times")
        return None
    start = "steady" if start is None else start
    if not isinstance(start, str) or start not in ("steady", "uniform"):
        raise InputError(f"start must be 'steady' or 'uniform', not {start!r}")
    if scaled.time_period is not None:
        raise InputError(
            "times needs steady fields, and this case's vary in time (time_period); "
            "without times, simulate gives its drift and dispersion"
        )
    if scaled.absorbs:
        raise InputError(
            "times cannot be simulated with walls that absorb (reactivity); "
            "without times, simulate gives the decay rate and the survivors' U and D"
        )
    given, earliest = _numbers(times), _EARLIEST * scaled.time_unit
    if np.any((given > 0) & (given < earliest)):
        raise InputError(f"times must be 0, or at least {earliest:.2g} for this case")
    with np.errstate(over="ignore"):
        in_scale = np.append(0, given / scaled.time_unit)
    distinct, order = np.unique(in_scale, return_inverse=True)
    return CurveRequest(given, start, distinct[1:], order[1:])


def _numbers(times: ArrayLike) -> Array:
    try:
        given = np.atleast_1d(times)
    except ValueError:  # rows of unequal length
        given = np.array([None])
    if given.dtype.kind not in "fiu" or given.ndim != 1:
        raise InputError(f"times must be a list of numbers, not {times!r:.80}")
    if not 1 <= len(given) <= MAX_TIMES:
        raise InputError(
            f"times must hold 1 to {MAX_TIMES:,} values to simulate, not {len(given):,}"
        )
    if len(wrong := given[~(np.isfinite(given) & (given >= 0))]):
        raise InputError(f"times must be finite and not negative, not {wrong[0]:g}")
    return np.abs(given.astype(float))  # without a negative zero
