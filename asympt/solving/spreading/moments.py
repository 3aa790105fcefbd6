"""`spread`: checks the request, refines, and puts the result in the case's units."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spectral.refinement import Refined
from spectral.spaces.space import Array

from ...cases.case import Case, require_case
from ...errors import InputError
from ...limits import MAX_MAGNITUDE
from ...model.scaled import ScaledCase
from ...model.scaling import scale
from ...progress import showing_progress
from ...results.definite import not_negative
from ...results.provenance import recorded
from ...results.spreading import Spreading
from .. import transport
from ..discretisation import Discretisation
from .levels import Details, Levels, earliest_resolved
from .settling import LongTimeLaw, settling_time

STARTS = ("steady", "uniform")
MAX_TIMES = 10_000
#: On a time in units of L² / D_T, and on its inverse. Their squares must be doubles.
_LONGEST = 1e100
#: A layer this many times thinner than half the channel takes elements across it. Along
#: a Fourier series those give full matrices, so triangles are far cheaper.
_WIDTH_PER_LAYER = 300.0


@recorded
def spread(
    case: Case,
    times: ArrayLike,
    *,
    start: str = "steady",
    tol: float = 1e-6,
    engine: str | None = None,
    progress: bool | None = None,
) -> Spreading:
    """Solve for the mean and the covariance of x(t) − x(0), at any times.

    Parameters
    ----------
    case : Case
        The swimmer, the cell and the fields, which must not vary in time.
    times : array_like
        Up to 10,000, in the case's units and in any order. They may repeat, and may
        be zero.
    start : {"steady", "uniform"}
        The particles start from the average field g, as in a long film, or evenly
        over the fluid and over orientations, as when just mixed.
    tol : float
        The error allowed at each time, relative to the largest entry then. For the
        mean, which may vanish, that is at least 0.01 of the larger of (U_s + D_T / L) t
        and the standard deviation. U and D are held to it as in `solve`.
    engine : {"spectral", "elements", "dedalus"}, optional
        By default, the one that suits the case. It also takes over from Dedalus, and a
        note says so.
    progress : bool, optional
        False keeps a run of over two seconds from reporting on standard error.

    Returns
    -------
    Spreading
        The moments with their estimated errors, U, D, and the time from which D holds.

    Raises
    ------
    InputError
        If an option is invalid, a field varies in time, or the case is beyond the
        solver's limits.
    ToleranceError
        If the limits come before the tolerance. Its `result` is the best one.

    Examples
    --------
    >>> free = asympt.Case(asympt.Open(), asympt.Particle(Pe=10, gamma=1))
    >>> result = asympt.spread(free, [0.001, 1, 1000])
    >>> print((result.variance[:, 0, 0] / (2 * result.times)).round(2))
    [ 1.02 19.39 50.95]
    >>> print(f"D = {result.dispersion[0, 0]:.0f} from t = {result.settling_time:.1f}")
    D = 51 from t = 9.8
    """
    require_case(case, "spread")
    asked = _checked_times(times)
    if not isinstance(start, str) or start not in STARTS:
        raise InputError(f"start must be {' or '.join(STARTS)}, not {start!r}")
    scaled = scale(case)
    if scaled.time_period is not None:
        raise InputError(
            "spread needs steady fields, and this case's vary in time (time_period); "
            "solve gives its drift and dispersion"
        )
    _check_turns_in_time(scaled)
    distinct = _distinct_times(asked, scaled)
    with showing_progress(progress):
        discretisation = _discretisation(scaled, distinct, tol, engine)
        levels = Levels(discretisation, distinct, uniform=start == "uniform")
        build = partial(_result, case, discretisation, asked, start, engine)
        return discretisation.result(levels.measure, build)


def _discretisation(
    case: ScaledCase, times: Array, tol: float, engine: str | None
) -> Discretisation:
    """One that holds the layers of the earliest time, whose depth is √t."""
    steepness = 1 / math.sqrt(earliest_resolved(times))
    chosen = Discretisation(case, tol, engine, steepness=steepness)
    setting, strengths = chosen.setting, chosen.strengths
    is_thin = strengths.steepness * strengths.half_width > _WIDTH_PER_LAYER
    if engine != "spectral" and setting.mapped and "x" in setting.axes and is_thin:
        return Discretisation(case, tol, "elements", steepness=steepness)
    return chosen


def _check_turns_in_time(case: ScaledCase) -> None:
    """Refuse a swimmer whose slowest decay is lost in the rounding of the others."""
    rates = case.noise_rates().values()
    if not case.orientation_matters or not all(rate.is_Number for rate in rates):
        return
    if (total := float(sum(rates))) < 1 / MAX_MAGNITUDE:
        raise InputError(
            f"the particle forgets its orientation at a rate of {total:.3g} D_T/L², "
            f"and spread needs at least {1 / MAX_MAGNITUDE:g}; check gamma (or "
            "rotational_diffusivity), the rates of jumps and the units"
        )


def _checked_times(times: Any) -> Array:
    """The times as a flat array of their own."""
    try:
        given = np.asarray(times)
    except ValueError:  # lists of unequal lengths
        given = np.asarray(None)
    if given.dtype.kind not in "iuf" or given.ndim > 1:
        raise InputError("times must be a number or a flat list of numbers")
    if not 1 <= given.size <= MAX_TIMES:
        raise InputError(
            f"times must have from 1 to {MAX_TIMES:,} entries, not {given.size:,}"
        )
    checked = np.array(given, dtype=float, ndmin=1) + 0.0
    if (wrong := checked[~(np.isfinite(checked) & (checked >= 0))]).size:
        raise InputError(f"times must be finite and not negative, not {wrong[0]:g}")
    return checked


def _distinct_times(asked: Array, case: ScaledCase) -> Array:
    """The positive ones, in rising order and in units of L² / D_T."""
    positive = np.unique(asked[asked > 0])
    least, most = case.time_unit / _LONGEST, case.time_unit * _LONGEST
    if (wrong := positive[(positive < least) | (positive > most)]).size:
        raise InputError(
            f"times must be 0 or lie between {least:.0e} and {most:.0e}, "
            f"not {wrong[0]:g}"
        )
    return np.unique(positive / case.time_unit)


def _result(
    case: Case,
    discretisation: Discretisation,
    asked: Array,
    start: str,
    requested_engine: str | None,
    refined: Refined[Details],
) -> Spreading:
    scaled, details = discretisation.case, refined.level.payload
    n, engine = scaled.directions, discretisation.engine
    # The first row has U and D, and the last is at about the settling time.
    values = refined.level.values.reshape(-1, n + n * n)
    errors = refined.errors.reshape(values.shape)
    rates = transport.SolvedRates.of(values[0], errors[0], scaled, engine)

    def at_asked_times(rows: Array) -> tuple[Array, Array]:
        place = 1 + np.searchsorted(details.times, asked / scaled.time_unit)
        chosen = np.where(asked[:, None] > 0, rows[place], 0.0)
        mean, variance = transport.unpack(chosen, n)
        return mean * scaled.length, variance * scaled.length**2

    mean, variance = at_asked_times(values)
    mean_error, variance_error = at_asked_times(errors)

    law = LongTimeLaw.of(details.curves, scaled)
    variances, variance_errors = (transport.unpack(a, n)[1] for a in (values, errors))
    doubt = law.relative_error(variances[-1], variance_errors[-1])
    in_law = 0.0
    if scaled.domain.open_directions:
        in_law = law.relative_error(variances[0], variance_errors[0])
    settling = settling_error = math.inf
    if in_law < 1:
        settling, settling_error = settling_time(details.curves, law, doubt + in_law)

    notes = case.notes()
    if requested_engine == "dedalus":
        reason = "its scripts do not cover finite times"
        notes.append(f"the {engine} engine took over from Dedalus: {reason}")
    return Spreading(
        case=case,
        start=start,
        times=asked,
        mean=mean,
        variance=not_negative(variance),
        mean_error=mean_error,
        variance_error=variance_error,
        drift=rates.drift,
        dispersion=rates.dispersion,
        drift_errors=rates.drift_errors,
        dispersion_errors=rates.dispersion_errors,
        short_time_dispersion=details.curves.second.first / 2 * scaled.diffusivity,
        settling_time=settling * scaled.time_unit,
        settling_time_error=settling_error * scaled.time_unit,
        engine=engine,
        resolution={"orientation": 0, **refined.resolution, "krylov": details.fields},
        converged=refined.failure is None,
        notes=tuple(notes),
    )
