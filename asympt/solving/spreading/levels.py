"""What one level of resolution gives: U and D, and the moments at each time.

The values are rows of a vector and a tensor, flattened. The first row is U and D. Then
comes one for each time, and a last one at about the settling time.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from spectral.estimates import ROUNDING, Level
from spectral.hierarchy import Hierarchy
from spectral.spaces.space import Array, TooLarge
from spectral.transient.convergence import Converged, converge
from spectral.transient.curves import Curves
from spectral.transient.equations import MomentEquations
from spectral.transient.tails import transient_tails

from ...model.scaled import ScaledCase
from .. import transport
from ..discretisation import Discretisation
from ..full_level import measure_level
from .settling import LongTimeLaw

#: Before this time, in units of L² / D_T, the layers are not resolved but extrapolated.
#: The second time checks the extrapolation.
_SHORTEST, _PROBE = 1e-12, 4e-12
#: The share of the tolerance that goes to the method in time.
_TIME_SHARE = 0.4
#: The tolerance on the curve from the settling time on, unless `tol` is looser; and on
#: the whole curve if it never leaves the band.
_SETTLING_TOLERANCE, _NEVER_UNSETTLED = 1e-4, 1e-2
#: No level follows one of this effort, which is minutes' worth; or ten seconds' worth,
#: if a jump along a curve makes each level gain little.
_MAX_EFFORT, _MAX_ROUGH_EFFORT = 2e10, 1e9


def earliest_resolved(times: Array) -> float:
    """The time whose layers, of depth √t, the discretisation must hold."""
    return max(float(times.min(initial=1.0)), _SHORTEST)


@dataclass(frozen=True, eq=False)
class Details:
    """What a level holds besides its values."""

    #: Those of the rows between the first and the last.
    times: Array
    curves: Curves
    #: How many the projection took.
    fields: int


@dataclass(frozen=True, eq=False, kw_only=True)
class _TimedLevel(Level[Details]):
    """A level whose values also have an error from the method in time."""

    time_errors: Array

    @property
    def noise(self) -> Array:
        """The error that a finer discretisation would not lessen."""
        return super().noise + self.time_errors


class Levels:
    """Reads the moments off each hierarchy of a refinement, at rising `times`."""

    def __init__(
        self, discretisation: Discretisation, times: Array, uniform: bool
    ) -> None:
        self._discretisation, self._case = discretisation, discretisation.case
        self._times, self._uniform = times, uniform
        self._tolerance = discretisation.tolerance
        #: By what factor the tolerance is looser about the settling time.
        self._looser = max(1.0, _SETTLING_TOLERANCE / self._tolerance)
        #: The first level's settling time, roughly. All levels must share their times.
        self._anchor: float | None = None
        #: For each engine and level so far, any reason to go no further.
        self._obstacles: dict[str, list[str | None]] = {}

    def measure(self, hierarchy: Hierarchy) -> Level[Details]:
        """The level of one hierarchy."""
        case, n = self._case, self._case.directions
        obstacles = self._obstacles.setdefault(self._discretisation.engine, [])
        if len(obstacles) > 1 and obstacles[-1]:  # it takes two to have any estimate
            raise TooLarge(obstacles[-1])

        steady = measure_level(case, 0, hierarchy)
        drift, dispersion = transport.unpack(steady.values, n)
        earliest = earliest_resolved(self._times)
        solved = converge(
            MomentEquations(hierarchy, n, self._uniform),
            dispersion,
            np.append(self._times, [earliest, _PROBE, self._anchor or earliest]),
            earliest,
            self._tolerance,
            partial(self._allowed, drift),
        )
        obstacles.append(solved.failure or self._too_long(solved.effort))
        if self._anchor is None:
            unsettled = self._unsettled(solved.curves, solved.times, solved.moments)
            self._anchor = max(earliest if unsettled is None else unsettled, _SHORTEST)
        return self._level(steady, solved, np.append(self._times, self._anchor))

    def _too_long(self, effort: float) -> str | None:
        is_rough = any(axis.rough for axis in self._discretisation.axes.values())
        most = _MAX_ROUGH_EFFORT if is_rough else _MAX_EFFORT
        return "a finer level would take too long" if effort > most else None

    def _unsettled(self, curves: Curves, times: Array, moments: Array) -> float | None:
        """The last of these times at which the long-time law does not hold, if any."""
        variances = transport.unpack(moments, self._case.directions)[1]
        outside = LongTimeLaw.of(curves, self._case).is_missed(times, variances)
        return float(times[outside].max()) if outside.any() else None

    def _allowed(
        self, drift: Array, curves: Curves, times: Array, moments: Array
    ) -> Array:
        """The error that the method in time may leave; see `converge`."""
        unsettled = self._unsettled(curves, times, moments)
        shares = np.full(len(times), np.inf)
        if unsettled is None:
            shares[:] = max(_NEVER_UNSETTLED, self._tolerance)
        else:
            is_later = times >= min(unsettled, self._anchor or np.inf)
            shares[is_later] = self._looser * self._tolerance
        shares[np.isin(times, np.maximum(self._times, _SHORTEST))] = self._tolerance
        shares[times < _SHORTEST] = np.inf
        own_scales = _scales(_with_drift(moments, times, drift), times, self._case)[1]
        return _TIME_SHARE * shares[:, None] * own_scales

    def _level(self, steady: Level, solved: Converged, times: Array) -> Level[Details]:
        case, n = self._case, self._case.directions
        moments, time_errors = _moments_at(solved, times)
        values = _with_drift(moments, times, steady.values[:n])
        scales, own_scales = _scales(values, times, case)

        tails = dict(steady.tails)
        one_per_decade = np.unique(np.log10(times).round(), return_index=True)[1]
        for row in one_per_decade:
            time, growth = max(times[row], _SHORTEST), scales[row, -1] / times[row]
            for name, tail in transient_tails(solved.projection, time, growth):
                tails[name] = max(tail, tails.get(name, 0.0))

        # What cancels in U t and in 2 D t does so in the moments, once those count.
        growing = np.outer(times, np.repeat([1, 2], [n, n * n]) * steady.gross)
        gross = own_scales + np.minimum(growing, steady.cancellation * scales)
        steady_errors = np.repeat([self._drift_rounding(), 0.0], [n, n * n])
        time_errors += np.outer(times, steady_errors)

        scales[-1] *= self._looser
        own_scales[-1] *= self._looser
        steady_own = steady.scales if steady.own_scales is None else steady.own_scales
        return _TimedLevel(
            values=np.append(steady.values, values),
            scales=np.append(steady.scales, scales),
            own_scales=np.append(steady_own, own_scales),
            gross=np.append(steady.gross, gross),
            time_errors=np.append(steady_errors, time_errors),
            solver_error=steady.solver_error,
            tails=tails,
            payload=Details(self._times, solved.curves, solved.projection.size),
        )

    def _drift_rounding(self) -> float:
        """What rounding in the thin triangles along the walls may add to U."""
        if (
            "order" not in self._discretisation.axes
            or not self._case.domain.open_directions
        ):
            return 0.0
        return ROUNDING / math.sqrt(earliest_resolved(self._times)) / 2


def _with_drift(moments: Array, times: Array, drift: Array) -> Array:
    """The moments of X, from those of X − U t."""
    moved = moments.copy()
    moved[:, : len(drift)] += np.outer(times, drift)
    return moved


def _scales(rows: Array, times: Array, case: ScaledCase) -> tuple[Array, Array]:
    """What each row's errors count against: as a whole, and entry by entry."""
    n = case.directions
    mean, variance = transport.unpack(np.abs(rows), n)
    largest = np.maximum(variance.max(axis=(1, 2)), 1e-300)
    travel = (transport.base_Pe(case) + 1) * times
    floor = 0.01 * np.maximum(travel, np.sqrt(largest))
    sizes = np.column_stack([np.maximum(mean.max(axis=1), floor), largest])
    scales = np.repeat(sizes, [n, n * n], axis=1)
    return scales, transport.own_scales(rows, scales, n)


def _moments_at(solved: Converged, times: Array) -> tuple[Array, Array]:
    """The rows of moments at these times, and their errors from the method in time.

    Before `_SHORTEST`, a moment departs from its first rate as t^(3/2), by the walls.
    Whatever of it does not follow that power up to `_PROBE` counts as error.
    """
    resolved = np.maximum(times, _SHORTEST)
    place = np.searchsorted(solved.times, resolved)
    moments, errors = solved.moments[place], solved.errors[place]
    if (early := times < _SHORTEST).any():
        first_rates = np.append(solved.curves.first.first, solved.curves.second.first)
        known = np.array([_SHORTEST, _PROBE])
        departures = solved.moments[np.searchsorted(solved.times, known)]
        departures = departures - np.outer(known, first_rates)
        factor, check = departures / known[:, None] ** 1.5
        t = times[early, None]
        moments[early] = first_rates * t + factor * t**1.5
        errors[early] = errors[early] * t / _SHORTEST + 2 * abs(factor - check) * t**1.5
    return moments, errors
