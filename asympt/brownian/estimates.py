"""Drift and dispersion, with standard errors, from the displacements over successive intervals.

The displacement X over an interval is split as X = β·c + b·Δq + R. The controls c are the sums of the
translational noise and of the orientation's random kicks: martingales, of zero mean and known covariance
whatever walls and fields act. The change Δq of the orientation is bounded, so it adds nothing in the long
run. In free space they make up the whole displacement. For any β and b, with intervals of length Δ,

    U Δ = ⟨R⟩,        2 D Δ = β·⟨cc⟩·β + Σ_{k ≥ 0} 2 sym ⟨β·c₀ δR_k⟩ + Σ_k ⟨δR₀ δR_k⟩,

and least squares picks the β and b that leave the least noise in R. Summing over lags gives the slope of the
variance after its transient, so there is no error of order 1 / time. Last, the values for steps dt and 2 dt
are extrapolated to dt = 0; the same for 2 dt and 4 dt shows what bias is left.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .jit import kernel
from .outline import Array
from .system import LEVELS, Scheme

#: No estimate claims a smaller error than this, relative to the size of what was summed.
_ROUNDING = 1e-11


class Moments(NamedTuple):
    """Sums over each group of particles, with the group and the level (dt, 2 dt, 4 dt) as the first two axes.

    They are sums of the readings z = (X, noise, kicks, Δq, 1), one per particle and interval.
    """

    #: Σ z_t z_{t−k} at each lag k.
    lagged: Array
    #: Σ z over the first third of the run.
    early: Array
    #: Σ over steps of the kicks' outer products.
    kick_squares: Array

    @classmethod
    def zeros(cls, groups: int, lags: int, n: int) -> "Moments":
        """Empty sums for n periodic directions, to twice the lag at which the estimate stops."""
        width = 4 * n + 1
        shapes = ((2 * lags + 1, width, width), (width,), (n, n))
        return cls(*(np.zeros((groups, LEVELS, *shape)) for shape in shapes))


@kernel
def add_products(
    history: Array, newest: int, group: NDArray[np.int64], lagged: Array
) -> None:
    """Add to `lagged` the products of reading number `newest` with those before it, kept in a ring."""
    depth, levels, count, width = history.shape
    for i in range(count):
        for level in range(levels):
            for lag in range(min(depth, newest + 1)):
                now, then = (
                    history[newest % depth, level, i],
                    history[(newest - lag) % depth, level, i],
                )
                total = lagged[group[i], level, lag]
                for a in range(width):
                    for b in range(width):
                        total[a, b] += now[a] * then[b]


class Estimate(NamedTuple):
    """A mean and its standard error, entry by entry."""

    value: Array
    error: Array

    def exceeds(self, sigmas: float, size: Array | float = 0.0) -> bool:
        """Whether some entry is clearly not zero, and larger than `size`."""
        return bool(np.any(np.abs(self.value) > np.maximum(sigmas * self.error, size)))


class Estimates(NamedTuple):
    """The results in scaled units, and the differences that would vanish in a perfect run."""

    drift: Estimate
    dispersion: Estimate
    #: What the same estimate would gain if dt were doubled.
    drift_bias: Estimate
    dispersion_bias: Estimate
    #: The drift in the first third of the run minus that in the whole run.
    drift_trend: Estimate
    #: What twice as many lags would add to the dispersion.
    dispersion_tail: Estimate
    #: The power of dt that the extrapolation removed.
    order: float

    @property
    def unsteady(self) -> bool:
        """Whether the particles remember their start, or their past for longer than was allowed for."""
        return self.drift_trend.exceeds(4) or self.dispersion_tail.exceeds(4)

    @property
    def biased(self) -> bool:
        """Whether the time-step bias that is left is clearly seen, and matters beside the standard error."""
        pairs = ((self.drift_bias, self.drift), (self.dispersion_bias, self.dispersion))
        return any(
            bias.exceeds(4, 2**self.order * result.error) for bias, result in pairs
        )


def estimate(
    moments: Moments, interval: float, schemes: tuple[Scheme, ...], order: float
) -> Estimates:
    """Reduce the sums, for a bias that varies as dt^order. The scatter of the groups gives the errors."""
    counts, n = moments.lagged[:, 0, 0, -1, -1], moments.kick_squares.shape[-1]
    shares = counts / counts.sum()
    mean_square = np.trace(moments.lagged[:, 0, 0, :n, :n].sum(axis=0)) / counts.sum()

    def mean(values: Array) -> Estimate:
        value = np.tensordot(shares, values, 1)
        variance = (
            np.tensordot(shares**2, (values - value) ** 2, 1)
            * len(shares)
            / (len(shares) - 1)
        )
        floor = (
            _ROUNDING
            * (np.sqrt(mean_square) if value.ndim == 1 else mean_square)
            / interval
        )
        return Estimate(value, np.sqrt(variance + floor**2))

    def extrapolate(values: Array) -> tuple[Estimate, Estimate]:
        best, doubled = values[:-1] + (values[:-1] - values[1:]) / (2**order - 1)
        return mean(best), mean(doubled - best)

    levels = [
        _by_group(Moments(*(sums[:, level] for sums in moments)), interval, scheme)
        for level, scheme in enumerate(schemes)
    ]
    drifts, dispersions, trends, tails = (
        np.array(values) for values in zip(*levels, strict=True)
    )
    (drift, drift_bias), (dispersion, dispersion_bias) = (
        extrapolate(drifts),
        extrapolate(dispersions),
    )
    return Estimates(
        drift,
        dispersion,
        drift_bias,
        dispersion_bias,
        mean(trends[0]),
        mean(tails[0]),
        order,
    )


def _by_group(
    moments: Moments, interval: float, scheme: Scheme
) -> tuple[Array, Array, Array, Array]:
    """Each group's drift, dispersion, trend and tail, from the sums of one level."""
    n, lags, counts = (
        scheme.periodic,
        moments.lagged.shape[1] // 2,
        moments.lagged[:, 0, -1, -1],
    )
    products = moments.lagged / moments.lagged[..., -1:, -1:]
    overall = np.average(products, axis=0, weights=counts)
    beta = _regress(overall, n, lags)
    control = np.hstack(
        [np.zeros((n, n)), beta[:, : 2 * n], np.zeros((n, n + 1))]
    )  # β·c = control·z
    residual = np.hstack([np.eye(n), -beta, np.zeros((n, 1))])
    drift = products[:, 0, -1] @ residual.T / interval
    trend = moments.early @ residual.T / moments.early[:, -1:] / interval - drift

    residual[:, -1] = -residual @ overall[0, -1]  # now δR = residual·z
    terms = residual @ products @ (residual + control).T / interval
    terms[:, 0] -= residual @ products[:, 0] @ residual.T / (2 * interval)
    kick_rate = moments.kick_squares / (interval * counts[:, None, None])
    if (
        scheme.dimension and not scheme.turning
    ):  # all directions are equally likely, so the rate is known
        kick_rate[:] = np.diag(np.arange(n) < scheme.dimension) * (
            1 - scheme.persistence**2
        )
        kick_rate /= scheme.dimension * scheme.dt
    noise, kicks = beta[:, :n], beta[:, n : 2 * n]
    terms[:, 0] += noise @ noise.T + kicks @ kick_rate @ kicks.T / 2
    terms = (terms + terms.swapaxes(-1, -2)) / 2
    return (
        drift,
        terms[:, : lags + 1].sum(axis=1),
        trend,
        terms[:, lags + 1 :].sum(axis=1),
    )


def _regress(products: Array, n: int, lags: int) -> Array:
    """The least-squares coefficients (n, 3n) of X on the noise, the kicks and Δq, over `lags` intervals."""
    covariance = (
        products[:lags, :-1, :-1]
        - products[:lags, :-1, -1:] * products[:lags, -1:, :-1]
    )
    weights = np.append(lags / 2, np.arange(lags - 1, 0, -1))
    window = np.tensordot(weights, covariance + covariance.swapaxes(1, 2), 1)
    size = np.sqrt(np.abs(np.diag(window)[n:])) + 1e-100
    scaled = np.linalg.lstsq(
        window[n:, n:] / np.outer(size, size),
        window[n:, :n] / size[:, None],
        rcond=1e-10,
    )
    return scaled[0].T / size
