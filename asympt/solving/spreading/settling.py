"""The time from which the variance follows its long-time law to 10%."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from spectral.spaces.space import Array
from spectral.transient.curves import Curves

from ...model.scaled import ScaledCase
from ...results.moments import SETTLED

#: After this many of its slowest decay times, nothing is left of a transient.
_DECAYED = 50.0
#: The search goes back by octaves, to this share of the fastest decay time.
_UNTOUCHED = 1e-3
#: Samples in an octave: at least, for each radian of an oscillation, and at most.
_LEAST_SAMPLES, _PER_RADIAN, _MOST_SAMPLES = 16, 8, 20_000
#: An oscillation below this share of the variance needs no samples of its own.
_LEAST_OSCILLATION = 1e-5


@dataclass(frozen=True, eq=False)
class LongTimeLaw:
    """Along the `directions` (rows), the covariance tends to `factor` × t^`power`.

    That is 2 D t along the open directions. If none is open, it is a plateau.
    """

    directions: Array
    factor: Array
    power: int

    @classmethod
    def of(cls, curves: Curves, case: ScaledCase) -> "LongTimeLaw":
        """The law that the curves tend to."""
        if case.domain.open_directions:
            directions = np.array(case.domain.open_directions)
            return cls(directions, directions @ curves.second.last @ directions.T, 1)
        plateau = curves.variance(np.array([_end_of_transients(curves)])).values[0]
        return cls(np.eye(case.directions), plateau, 0)

    @property
    def least(self) -> float:
        """The factor along the direction in which it is smallest."""
        return float(np.linalg.eigvalsh(self.factor)[0])

    def departure(self, times: Array, variances: Array) -> Array:
        """|variance / law − 1| at each time, along the direction where it is worst."""
        if not self.least > 0:  # D is lost in rounding
            return np.full(len(times), np.inf)
        whitening = np.linalg.solve(np.linalg.cholesky(self.factor), self.directions)
        ratios = np.linalg.eigvalsh(whitening @ variances @ whitening.T)
        return np.abs(ratios / times[:, None] ** self.power - 1).max(axis=1)

    def is_missed(self, times: Array, variances: Array) -> Array:
        """At which times the variance is outside the band about the law."""
        return self.departure(times, variances) > SETTLED

    def relative_error(self, tensor: Array, errors: Array) -> float:
        """The most that these errors of its entries are, along any direction."""
        own = self.directions @ tensor @ self.directions.T
        if not (np.linalg.eigvalsh(own)[0] > 0 and np.isfinite(errors).all()):
            return math.inf
        whitening = np.abs(np.linalg.solve(np.linalg.cholesky(own), self.directions))
        return float(np.linalg.norm(whitening @ errors @ whitening.T, 2))


def settling_time(
    curves: Curves, law: LongTimeLaw, doubt: float
) -> tuple[float, float]:
    """The time, and its error if the ratio to the law is uncertain by `doubt`."""
    if not law.least > 0:
        return math.inf, math.inf
    time = _last_exit(curves, law, SETTLED)
    doubt = (1 + SETTLED) * max(doubt, 1e-9)
    if doubt >= SETTLED:
        return time, math.inf
    latest, soonest = (_last_exit(curves, law, SETTLED + d) for d in (-doubt, doubt))
    return time, max(latest - time, time - soonest)


def _end_of_transients(curves: Curves) -> float:
    decays = curves.second.rates.real
    return _DECAYED / float(decays[decays > 0].min(initial=1.0))


def _last_exit(curves: Curves, law: LongTimeLaw, band: float) -> float:
    """The last time at which the departure from the law exceeds `band`, or zero."""

    def excess(times: Array) -> Array:
        return law.departure(times, curves.variance(times).values) - band

    def excess_at(time: float) -> float:
        return float(excess(np.array([time]))[0])

    end = _end_of_transients(curves)
    while excess_at(end) > 0:  # from here on the departure falls as 1 / t
        end *= 2
    rates, weights = curves.second.rates, curves.second.weights
    amplitudes = np.abs(weights).max(axis=(1, 2)) / np.abs(rates)
    while end * np.abs(rates).max(initial=0) > _UNTOUCHED:
        start = end / 2
        left = amplitudes * np.exp(-rates.real * start)
        shows = left > _LEAST_OSCILLATION * law.least * start**law.power
        radians = np.abs(rates.imag[shows]).max(initial=0) * (end - start)
        count = int(np.clip(_PER_RADIAN * radians, _LEAST_SAMPLES, _MOST_SAMPLES))
        times = np.linspace(start, end, count)
        if (outside := np.flatnonzero(excess(times[:-1]) > 0)).size:
            before, after = times[outside[-1]], times[outside[-1] + 1]
            return float(brentq(excess_at, before, after, xtol=1e-12 * before))
        end = start
    return 0.0
