"""Integrals of sums of exponentials, which keep their digits at any time."""

import math
from dataclasses import dataclass

import numpy as np

from ..estimates import ROUNDING
from ..spaces.space import Array

#: Below this |z| the functions of z = λ t are summed as series, with this many terms.
_SERIES_RADIUS, _TERMS = 0.25, 13
#: The Taylor coefficients in −z of (1 − e^−z)/z − 1 and of (1 − (1 + z) e^−z)/z².
_SHORTFALL = [0.0, *(1 / math.factorial(k + 1) for k in range(1, _TERMS))]
_RAMP = [(k + 1) / math.factorial(k + 2) for k in range(_TERMS)]
#: On times × modes, which bounds the memory.
_MOST_AT_ONCE = 500_000


@dataclass(frozen=True, eq=False)
class Bounded:
    """Values, and how far rounding and spurious modes may have moved them."""

    values: Array
    rounding: Array
    spurious: Array


@dataclass(frozen=True, eq=False)
class ExponentialSum:
    """last + Σ_k (weights_k + ramps_k t) exp(−rates_k t), which is `first` at t = 0.

    It may be a vector or a tensor. `weights` and `ramps` have k as their first axis.
    """

    rates: Array
    weights: Array
    ramps: Array
    first: Array
    last: Array
    #: The modes that grew in the model, and were made to decay.
    is_spurious: Array

    def integral(self, times: Array) -> Bounded:
        """From 0 to each time.

        It is `first` t plus a correction, or `last` t plus another. Each value takes
        the form in which less cancels.
        """
        count = 1 + times.size * self.rates.size // _MOST_AT_ONCE
        parts = [self._integral(some) for some in np.array_split(times, count)]
        return Bounded(
            values=np.concatenate([part.values for part in parts]),
            rounding=np.concatenate([part.rounding for part in parts]),
            spurious=np.concatenate([part.spurious for part in parts]),
        )

    def _integral(self, times: Array) -> Bounded:
        t = times[:, None]
        z = self.rates * t
        small = np.abs(z) < _SERIES_RADIUS
        decayed = np.exp(-z)
        # ∫ exp(−λτ), that less t, and ∫ τ exp(−λτ)
        whole = (1 - decayed) / self.rates
        shortfall = whole - t
        ramp = (whole - t * decayed) / self.rates
        brief = np.broadcast_to(t, z.shape)[small]
        shortfall[small] = brief * np.polynomial.polynomial.polyval(
            -z[small], _SHORTFALL
        )
        whole[small] = brief + shortfall[small]
        ramp[small] = brief**2 * np.polynomial.polynomial.polyval(-z[small], _RAMP)

        def summed(functions: Array, weights: Array) -> Array:
            return np.tensordot(functions, weights, 1).real

        def form(slope: Array, functions: Array) -> tuple[Array, Array]:
            line = np.multiply.outer(times, slope)
            gross = np.abs(line) + summed(np.abs(functions), np.abs(self.weights))
            return line + summed(functions, self.weights), gross

        early, early_gross = form(self.first, shortfall)
        late, late_gross = form(self.last, whole)
        gross = np.minimum(early_gross, late_gross)
        lesser = np.minimum(np.abs(whole), np.abs(shortfall))
        return Bounded(
            values=np.where(early_gross < late_gross, early, late)
            + summed(ramp, self.ramps),
            rounding=ROUNDING * (gross + summed(np.abs(ramp), np.abs(self.ramps))),
            spurious=2 * summed(lesser * self.is_spurious, np.abs(self.weights)),
        )
