"""The decay rate and the survivors' U and D, with standard errors.

The oldest interval X₀ of a reading has a long past and, among the survivors, a long
future. So with intervals of length Δ,

    U Δ = ⟨X₀⟩,        2 D Δ = ⟨δX₀ δX₀⟩ + Σ_{k > 0} 2 sym ⟨δX₀ δX_k⟩.

The noise and the kicks are no controls here, since among survivors their mean is not 0.

Holding a population at N particles biases each mean by O(1/N), because one that was
lucky should have grown. Weighting each reading by exp(S) undoes that. To first order in
δS, which leaves O(1/N²), it adds ⟨δS δf⟩ to the mean of any f. In the same way the
decay rate is −(⟨s⟩ + ⟨δS δs⟩ − ⟨δs δs⟩/2) / Δ.

Clones are not independent. Populations are, and so nearly are long blocks of time, so
their scatter gives the errors.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..estimates import ROUNDING, Decay, Findings, Measured, extrapolate, pooled
from ..state import LEVELS
from .run import Readings

#: The ratio of two lags' correlations is trusted if both are this many errors from 0.
_MEASURABLE = 3
#: Correlations that fall by less than this from lag to lag are taken to fall by this.
_SLOWEST_FALL = 0.95


@dataclass(frozen=True, eq=False)
class _ByGroup:
    """One level's estimates, with the block of a population as the first axis."""

    decay_rate: Array
    drift: Array
    #: The share of D from each lag.
    terms: Array
    #: ⟨δS δS⟩.
    luck: Array


def survivors_of(
    readings: Readings, interval: float, power: float, open_part: Array
) -> Findings:
    """Reduce the sums, as `findings_of` does for independent particles."""
    counts = readings.growth[:, :, 0, 0, 0]
    shares = counts.ravel() / counts.sum()
    levels = [
        _by_group(readings, k, interval, shares, open_part) for k in range(LEVELS)
    ]

    def mean(values: Array) -> Measured:
        found = pooled(values, shares, ROUNDING * np.abs(values).max())
        # There are few groups, so the error is widened to the spread of Student's t.
        widening = np.sqrt((len(shares) - 1) / (len(shares) - 3))
        return Measured(found.value, widening * found.error)

    def trend(values: Array) -> Measured:
        """The mean of the first blocks, less that of all."""
        is_first = np.indices(counts.shape)[1].ravel() == 0
        factors = is_first / shares[is_first].sum() - 1
        return mean(((values - mean(values).value).T * factors).T)

    rate, rate_doubled = extrapolate([one.decay_rate for one in levels], power)
    drift, drift_doubled = extrapolate([one.drift for one in levels], power)
    dispersion, doubled = extrapolate([one.terms.sum(axis=1) for one in levels], power)
    terms = np.mean([one.terms for one in levels], axis=0)
    beyond_lags = _beyond_lags(mean(np.einsum("gkii->gki", terms)))
    return Findings(
        drift=mean(drift),
        dispersion=mean(dispersion),
        drift_bias=mean(drift_doubled - drift),
        dispersion_bias=mean(doubled - dispersion),
        drift_trend=trend(levels[0].drift),
        dispersion_tail=mean(terms[:, -1]),
        power=power,
        decay=Decay(
            rate=mean(rate),
            bias=mean(rate_doubled - rate),
            trend=trend(levels[0].decay_rate),
            outlasts_lags=bool(
                np.any(2 * beyond_lags > np.diag(mean(dispersion).error))
            ),
            luck=float(shares @ levels[0].luck),
        ),
    )


def _beyond_lags(terms: Measured) -> Array:
    """The size of what further lags would add, if the terms (lag, n) fall steadily.

    Selection may slow the survivors' relaxation, and the last terms drown in the noise.
    """
    first, second = sizes = np.abs(terms.value[1:3])
    is_measured = np.all(sizes > _MEASURABLE * terms.error[1:3], axis=0)
    ratio = np.minimum(second / np.where(is_measured, first, np.inf), _SLOWEST_FALL)
    return second * ratio ** (len(terms.value) - 2) / (1 - ratio)


def _by_group(
    readings: Readings, level: int, interval: float, shares: Array, open_part: Array
) -> _ByGroup:
    counts = readings.growth[:, :, level, :1, :1]

    def means(sums: Array) -> Array:
        return (sums[:, :, level] / counts).reshape(len(shares), *sums.shape[3:])

    def overall(values: Array) -> Array:
        return np.tensordot(shares, values, 1)

    def covariance(both: Array, first: Array, second: Array) -> Array:
        """Of each group, about the means of all."""
        centre, other = overall(first), overall(second)
        return both - first * other - centre * second + centre * other

    growth, products = means(readings.growth), means(readings.products)
    last, recent = growth[:, 0, 1], growth[:, 0, 2]
    rate = last + covariance(growth[:, 1, 2], last, recent)
    rate -= covariance(growth[:, 1, 1], last, last) / 2
    products += covariance(means(readings.tilted), recent[:, None, None], products)

    n, oldest = len(open_part), products[:, 1:, :1]
    lagged = covariance(products[:, 1:, 1:], oldest, products[:, :1, 1:])
    terms = lagged.reshape(len(shares), n, -1, n).swapaxes(1, 2)
    terms = open_part @ (terms + terms.swapaxes(-1, -2)) @ open_part / (2 * interval)
    terms[:, 0] /= 2
    return _ByGroup(
        decay_rate=-rate / interval,
        drift=oldest[:, :, 0] @ open_part / interval,
        terms=terms,
        luck=covariance(growth[:, 2, 2], recent, recent),
    )
