"""Exponents from noisy measurements."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares
from scipy.special import ndtri, stdtrit

from ..errors import InputError
from .arrays import Array


@dataclass(frozen=True)
class PowerLaw:
    """The fit `prefactor` · x^`exponent`, from `fit_power_law`. Call it to evaluate it.

    Attributes
    ----------
    exponent : float
        The best estimate of the power.
    interval : (float, float)
        Holds the exponent with the probability `confidence`.
    confidence : float
        Between 0 and 1.
    prefactor : float
        The fit's value at x = 1. It may be negative.
    misfit : float
        χ² per degree of freedom. Far above 1, the values follow no single power law.

    Examples
    --------
    >>> fit = asympt.fit_power_law([1, 2, 4], [3, 12, 48], [0.1, 0.1, 0.1])
    >>> fit([3, 10]).round(3).tolist()
    [27.0, 300.0]
    """

    exponent: float
    interval: tuple[float, float]
    confidence: float
    prefactor: float
    misfit: float

    def __call__(self, x: ArrayLike) -> Array:
        """Evaluate the fit at one or many values of x."""
        return self.prefactor * np.asarray(x, dtype=float) ** self.exponent

    def __str__(self) -> str:
        low, high = self.interval
        return (
            f"exponent {self.exponent:.3f} "
            f"({100 * self.confidence:g}% interval {low:.3f} to {high:.3f}), "
            f"prefactor {self.prefactor:.4g}, "
            f"χ² per degree of freedom {self.misfit:.2g}"
        )


def fit_power_law(
    x: ArrayLike, values: ArrayLike, errors: ArrayLike, *, confidence: float = 0.95
) -> PowerLaw:
    """Fit A x^p to independent measurements, by weighted least squares.

    If the values scatter about the fit by more than their errors allow, the interval
    is the wider one that their scatter gives.

    Parameters
    ----------
    x : array_like
        At least three different positive numbers.
    values : array_like
        One for each x. They may be negative, and noise may flip a small one's sign.
    errors : array_like
        The standard error of each value.
    confidence : float
        The probability with which the interval holds the exponent.

    Returns
    -------
    PowerLaw
        The exponent with its interval, the prefactor, and the quality of the fit.

    Examples
    --------
    >>> fit = asympt.fit_power_law([1, 2, 4], [3.1, 11.8, 48.2], [0.2, 0.2, 0.2])
    >>> low, high = fit.interval
    >>> low < 2 < high
    True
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
            "fewer than two values of one sign stand out from their errors: "
            "no exponent can be fitted"
        )

    # The unknowns are p and ln |A|. A straight line through the logarithms starts them.
    design = np.column_stack([np.log(x), np.ones(len(x))])
    logarithms, weights = np.log(sign * values[clear]), sign * signal[clear]
    guess = np.polyfit(design[clear, 0], logarithms, 1, w=weights)

    def residuals(unknowns: Array) -> Array:
        return sign * np.exp(design @ unknowns) / errors - signal

    fit = least_squares(residuals, guess, method="lm")
    exponent, freedom, quantile = float(fit.x[0]), len(x) - 2, (1 + confidence) / 2
    misfit = float(2 * fit.cost / freedom)
    factor = ndtri(quantile)
    if misfit > 1:  # Student's t, for errors taken from the scatter
        factor = stdtrit(freedom, quantile) * np.sqrt(misfit)
    half = float(factor * np.sqrt(np.linalg.inv(fit.jac.T @ fit.jac)[0, 0]))
    return PowerLaw(
        exponent,
        (exponent - half, exponent + half),
        confidence,
        float(sign * np.exp(fit.x[1])),
        misfit,
    )
