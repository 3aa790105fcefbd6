"""Exponents from noisy measurements."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares
from scipy.special import ndtri, stdtrit

from ..errors import InputError
from .outline import Array


@dataclass(frozen=True)
class PowerLaw:
    """The fit `prefactor` · x^`exponent`. Call it to evaluate it."""

    exponent: float
    #: Holds the exponent with the probability `confidence`.
    interval: tuple[float, float]
    confidence: float
    prefactor: float
    #: χ² per degree of freedom. Far above 1, the values do not follow one power law.
    misfit: float

    def __call__(self, x: ArrayLike) -> Array:
        return self.prefactor * np.asarray(x, dtype=float) ** self.exponent

    def __str__(self) -> str:
        low, high = self.interval
        return (
            f"exponent {self.exponent:.3f} ({100 * self.confidence:g}% interval {low:.3f} to {high:.3f}), "
            f"prefactor {self.prefactor:.4g}, χ² per degree of freedom {self.misfit:.2g}"
        )


def fit_power_law(
    x: ArrayLike, values: ArrayLike, errors: ArrayLike, *, confidence: float = 0.95
) -> PowerLaw:
    """Fit A x^p to independent `values` with standard `errors`, by weighted least squares.

    The values may be negative, and noise may flip the sign of a small one. If they scatter about the fit by
    more than their errors allow, the interval is the wider one that their scatter gives.
    """
    try:
        x, values, errors = np.array([x, values, errors], dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            "x, values and errors must be lists of numbers of the same length"
        ) from None
    if x.ndim != 1 or len(np.unique(x)) < 3:
        raise InputError("a power law needs a list of at least three different x")
    if not np.isfinite([x, values, errors]).all() or min(x.min(), errors.min()) <= 0:
        raise InputError("x and errors must be positive, and the values finite")
    if not 0 < confidence < 1:
        raise InputError(f"confidence must lie between 0 and 1, not {confidence!r}")
    signal = values / errors
    sign = np.sign(signal[np.abs(signal).argmax()])
    clear = sign * signal > 2
    if len(np.unique(x[clear])) < 2:
        raise InputError(
            "fewer than two values of one sign stand out from their errors: no exponent can be fitted"
        )

    design = np.column_stack([np.log(x), np.ones(len(x))])
    guess = np.polyfit(
        design[clear, 0], np.log(sign * values[clear]), 1, w=sign * signal[clear]
    )
    fit = least_squares(
        lambda p: sign * np.exp(design @ p) / errors - signal, guess, method="lm"
    )
    exponent, freedom, quantile = float(fit.x[0]), len(x) - 2, (1 + confidence) / 2
    misfit = float(2 * fit.cost / freedom)
    factor = max(
        ndtri(quantile),
        stdtrit(freedom, quantile) * np.sqrt(misfit) if misfit > 1 else 0,
    )
    half = float(factor * np.sqrt(np.linalg.inv(fit.jac.T @ fit.jac)[0, 0]))
    return PowerLaw(
        exponent,
        (exponent - half, exponent + half),
        confidence,
        float(sign * np.exp(fit.x[1])),
        misfit,
    )
