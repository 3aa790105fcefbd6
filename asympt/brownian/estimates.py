"""Drift and dispersion, with standard errors, from the readings of a run.

The displacement X over an interval is split as X = β·c + b·Δq + R. The controls c are
the sums of the translational noise and of the orientation's random kicks: martingales,
of zero mean whatever walls and fields act. The noise is summed before the mobility
shapes it, so its covariance is known. The change Δq of the orientation is bounded, so
it adds nothing in the long run. In free space they make up the whole displacement. For
any β and b, with intervals of length Δ,

    U Δ = ⟨R⟩,      2 D Δ = β·⟨cc⟩·β + Σ_{k ≥ 0} 2 sym ⟨β·c₀ δR_k⟩ + Σ_k ⟨δR₀ δR_k⟩,

and least squares picks the β and b that leave the least noise in R. Summing over lags
gives the slope of the variance after its transient, so there is no error of order
1 / time. Last, the levels are extrapolated to dt = 0; the same from twice the step
shows what bias is left.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..errors import InputError
from .arrays import Array
from .scheme import Scheme
from .sums import Sums

#: No estimate claims a smaller error than this, relative to what was summed.
ROUNDING = 1e-11
#: A check fails when its quantity lies this many standard errors from zero.
_CLEARLY = 4


@dataclass(frozen=True, eq=False)
class Measured:
    """A mean and its standard error, entry by entry."""

    value: Array
    error: Array

    def stands_out(self, size: Array | float = 0.0) -> bool:
        """Whether some entry is clearly not zero, and larger than `size`."""
        threshold = np.maximum(_CLEARLY * self.error, size)
        return bool(np.any(np.abs(self.value) > threshold))


@dataclass(frozen=True, eq=False)
class Decay:
    """What a run between absorbing walls finds beside U and D."""

    rate: Measured
    #: As for the drift in `Findings`.
    bias: Measured
    trend: Measured
    #: Whether the survivors' correlations fall too slowly for the lags.
    outlasts_lags: bool
    #: The variance of the logarithm of a population's growth over the lags.
    luck: float


@dataclass(frozen=True, eq=False)
class Findings:
    """The results in scaled units, and differences that vanish in a perfect run."""

    drift: Measured
    dispersion: Measured
    #: What the same estimate would gain if dt were doubled.
    drift_bias: Measured
    dispersion_bias: Measured
    #: The drift in the first third of the run minus that in the whole run.
    drift_trend: Measured
    #: What twice as many lags would add to the dispersion.
    dispersion_tail: Measured
    #: The power of dt that the extrapolation removed.
    power: float
    decay: Decay | None = None

    @property
    def unsteady(self) -> bool:
        """Whether the particles remember their start, or more than the lags cover."""
        if self.decay and (self.decay.outlasts_lags or self.decay.trend.stands_out()):
            return True
        return self.drift_trend.stands_out() or self.dispersion_tail.stands_out()

    @property
    def biased(self) -> bool:
        """Whether the bias that is left shows clearly, and outweighs the errors."""
        growth = 2**self.power  # the least by which doubling dt multiplies it
        if self.decay and self.decay.bias.stands_out(growth * self.decay.rate.error):
            return True
        in_drift = self.drift_bias.stands_out(growth * self.drift.error)
        in_dispersion = self.dispersion_bias.stands_out(growth * self.dispersion.error)
        return in_drift or in_dispersion


@dataclass(frozen=True, eq=False)
class _ByGroup:
    """One level's estimates, with the group of particles as the first axis."""

    drift: Array
    dispersion: Array
    drift_trend: Array
    dispersion_tail: Array


def require_finite(sums: Array) -> None:
    """Refuse a run in which some trajectory blew up."""
    if not np.isfinite(sums).all():
        raise InputError(
            "the trajectories are not finite: "
            "a field is singular, or dt is far too long"
        )


def pooled(values: Array, shares: Array, least_error: Array | float) -> Measured:
    """The mean over groups (the first axis). Their scatter gives its error."""
    value = np.tensordot(shares, values, 1)
    variance = np.tensordot(shares**2, (values - value) ** 2, 1)
    variance *= len(shares) / (len(shares) - 1)
    return Measured(value, np.sqrt(variance + least_error**2))


def findings_of(
    sums: Sums,
    interval: float,
    schemes: tuple[Scheme, ...],
    power: float,
    open_part: Array,
) -> Findings:
    """Reduce the sums, for a bias with this power of dt.

    `open_part` projects on the directions in which the fluid goes on. Across them the
    displacement is bounded, so U and D vanish, and their estimates are only noise.
    """
    counts, n = sums.lagged[:, 0, 0, -1, -1], schemes[0].periodic
    shares = counts / counts.sum()
    mean_square = np.trace(sums.lagged[:, 0, 0, :n, :n].sum(axis=0)) / counts.sum()

    def mean(values: Array) -> Measured:
        values = values @ open_part
        if values.ndim == 3:
            values = open_part @ values
        size = np.sqrt(mean_square) if values.ndim == 2 else mean_square
        return pooled(values, shares, ROUNDING * size / interval)

    levels = [_by_group(sums, k, interval, scheme) for k, scheme in enumerate(schemes)]
    drift, drift_doubled = extrapolate([level.drift for level in levels], power)
    dispersion, dispersion_doubled = extrapolate(
        [level.dispersion for level in levels], power
    )
    return Findings(
        drift=mean(drift),
        dispersion=mean(dispersion),
        drift_bias=mean(drift_doubled - drift),
        dispersion_bias=mean(dispersion_doubled - dispersion),
        drift_trend=mean(levels[0].drift_trend),
        dispersion_tail=mean(levels[0].dispersion_tail),
        power=power,
    )


def extrapolate(values: list[Array], power: float) -> list[Array]:
    """Richardson's value for dt = 0, from each pair of neighbouring levels."""
    return [
        fine + (fine - coarse) / (2**power - 1) for fine, coarse in pairwise(values)
    ]


def _by_group(sums: Sums, level: int, interval: float, scheme: Scheme) -> _ByGroup:
    lagged, early = sums.lagged[:, level], sums.early[:, level]
    n, lags, counts = scheme.periodic, lagged.shape[1] // 2, lagged[:, 0, -1, -1]
    products = lagged / lagged[..., -1:, -1:]
    overall = np.average(products, axis=0, weights=counts)

    # As matrices that act on a reading z: β·c = control·z, and R = residual·z.
    beta = _regress(overall, n, lags)
    control = np.hstack([np.zeros((n, n)), beta[:, : 2 * n], np.zeros((n, n + 1))])
    residual = np.hstack([np.eye(n), -beta, np.zeros((n, 1))])
    drift = products[:, 0, -1] @ residual.T / interval
    early_drift = early @ residual.T / early[:, -1:] / interval

    residual[:, -1] = -residual @ overall[0, -1]  # from here on it gives δR
    terms = residual @ products @ (residual + control).T / interval
    terms[:, 0] -= residual @ products[:, 0] @ residual.T / (2 * interval)
    kick_rate = sums.kick_squares[:, level] / (interval * counts[:, None, None])
    if scheme.kick_variance:
        kicked = np.diag(np.arange(n) < scheme.dimension)
        kick_rate[:] = kicked * scheme.kick_variance / scheme.dt
    of_noise, of_kicks = beta[:, :n], beta[:, n : 2 * n]
    terms[:, 0] += of_noise @ of_noise.T + of_kicks @ kick_rate @ of_kicks.T / 2
    terms = (terms + terms.swapaxes(-1, -2)) / 2
    return _ByGroup(
        drift=drift,
        dispersion=terms[:, : lags + 1].sum(axis=1),
        drift_trend=early_drift - drift,
        dispersion_tail=terms[:, lags + 1 :].sum(axis=1),
    )


def _regress(products: Array, n: int, lags: int) -> Array:
    """The coefficients (n, 3n) of X on noise, kicks and Δq, over `lags` intervals."""
    products = products[:lags]
    covariance = products[:, :-1, :-1] - products[:, :-1, -1:] * products[:, -1:, :-1]
    weights = np.append(lags / 2, np.arange(lags - 1, 0, -1))
    window = np.tensordot(weights, covariance + covariance.swapaxes(1, 2), 1)
    size = np.sqrt(np.abs(np.diag(window)[n:])) + 1e-100
    correlation = window[n:, n:] / np.outer(size, size)
    scaled, *_ = np.linalg.lstsq(correlation, window[n:, :n] / size[:, None], 1e-10)
    return scaled.T / size
