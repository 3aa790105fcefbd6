"""The displacement's mean and covariance, with standard errors, from a cohort's sums.

As for U and D, the displacement is split as X = β·c + R. The controls c, the summed
noise and kicks, have zero mean and a known covariance C, so for any β

    ⟨X⟩ = ⟨X − β·c⟩,        cov X = ⟨δX δX − β·(cc − C)·β⟩,

and least squares picks, at each time, the β that leaves the least noise. Then the
levels are extrapolated to dt = 0.
"""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array, Indices
from ..estimates import Measured, extrapolate, pooled
from ..state import LEVELS
from .run import Moments

#: Kicks serve as controls once all particles together have turned round so often. Until
#: then their mean and covariance may rest on tumbles that no particle has made.
_ENOUGH_TURNS = 200
#: What happens to no particle of a cohort, such as meeting a wall very early, could
#: still happen to about three in the next. No error is smaller than their effect.
_UNSEEN = 3


@dataclass(frozen=True, eq=False)
class Curves:
    """In scaled units, with the time as the first axis."""

    mean: Measured
    variance: Measured
    #: What the same estimates would gain if dt were doubled.
    mean_bias: Measured
    variance_bias: Measured
    particles: Indices

    @classmethod
    def from_zero(cls, parts: list["Curves"], n: int) -> "Curves":
        """The time 0, when nothing has moved, and then the times of each part."""

        def joined(name: str) -> Measured:
            zero = np.zeros((1, n) if name in ("mean", "mean_bias") else (1, n, n))
            measured = [Measured(zero, zero), *(getattr(one, name) for one in parts)]
            values, errors = [m.value for m in measured], [m.error for m in measured]
            return Measured(np.concatenate(values), np.concatenate(errors))

        counts = np.concatenate([[0], *(part.particles for part in parts)])
        counts[0] = counts.max()
        names = [field.name for field in fields(cls) if field.name != "particles"]
        return cls(**{name: joined(name) for name in names}, particles=counts)

    def is_biased(self, power: float) -> bool:
        """Whether the bias that is left shows clearly, and outweighs the errors."""
        growth = 2**power  # the least by which doubling dt multiplies it
        in_mean = self.mean_bias.stands_out(growth * self.mean.error)
        return in_mean or self.variance_bias.stands_out(growth * self.variance.error)


@dataclass(frozen=True, eq=False)
class _ByGroup:
    """One level's estimates, with the group and the time as the first axes."""

    mean: Array
    variance: Array


def curves_of(sums: Moments, times: Array, turning_rate: float, power: float) -> Curves:
    """Reduce the sums, for a bias with this power of dt."""
    counts = sums.products[:, 0, 0, -1, -1]
    particles, shares = round(counts.sum()), counts / counts.sum()
    with_kicks = particles * turning_rate * times >= _ENOUGH_TURNS
    levels = [_by_group(sums, level, times, with_kicks) for level in range(LEVELS)]
    mean, mean_doubled = extrapolate([level.mean for level in levels], power)
    variance, doubled = extrapolate([level.variance for level in levels], power)

    spread = np.sqrt(np.abs(np.einsum("g,gtii->ti", shares, levels[0].variance)))
    in_mean = _UNSEEN / particles * spread
    in_variance = in_mean[:, :, None] * spread[:, None]
    return Curves(
        mean=pooled(mean, shares, in_mean),
        variance=pooled(variance, shares, in_variance),
        mean_bias=pooled(mean_doubled - mean, shares, in_mean),
        variance_bias=pooled(doubled - variance, shares, in_variance),
        particles=np.full(len(times), particles),
    )


def _by_group(
    sums: Moments, level: int, times: Array, with_kicks: NDArray[np.bool_]
) -> _ByGroup:
    n, totals = sums.kick_squares.shape[-1], sums.products[:, :, level]
    counts = totals[..., -1:, -1:]
    products, overall = totals / counts, totals.sum(axis=0) / counts.sum(axis=0)
    beta = _regress(overall, n, with_kicks)

    # As matrices that act on a reading z: R = residual·z, and δX = deviation·z.
    identity = np.broadcast_to(np.eye(n), (len(times), n, n))
    residual = np.concatenate([identity, -beta, np.zeros((len(times), n, 1))], axis=-1)
    deviation = np.concatenate([identity, 0 * beta, -residual @ overall[..., -1:]], -1)

    excess = products[..., n:-1, n:-1].copy()  # cc − C
    excess[..., :n, :n] -= 2 * times[:, None, None] * np.eye(n)
    excess[..., n:, n:] -= sums.kick_squares[:, :, level] / counts
    variance = deviation @ products @ deviation.swapaxes(-1, -2)
    variance -= beta @ excess @ beta.swapaxes(-1, -2)
    return _ByGroup(
        mean=(residual @ products[..., -1:])[..., 0],
        variance=(variance + variance.swapaxes(-1, -2)) / 2,
    )


def _regress(products: Array, n: int, with_kicks: NDArray[np.bool_]) -> Array:
    """At each time, the coefficients (n, 2n) of X on the noise and the kicks."""
    covariance = products[:, :-1, :-1] - products[:, :-1, -1:] * products[:, -1:, :-1]
    squares = np.einsum("tii->ti", covariance)[:, n:]
    per_size = 1 / np.sqrt(np.where(squares > 0, squares, np.inf))
    per_size[~with_kicks, n:] = 0
    correlation = covariance[:, n:, n:] * per_size[:, :, None] * per_size[:, None]
    inverse = np.linalg.pinv(correlation, 1e-10, hermitian=True)
    return covariance[:, :n, n:] * per_size[:, None] @ inverse * per_size[:, None]
