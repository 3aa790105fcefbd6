"""Padé approximants of a series."""

import warnings
from typing import NamedTuple

import mpmath
import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from spectral.spaces.space import Array

from ..errors import ConvergenceWarning

# The linear system for the denominator is badly conditioned.
_DIGITS = 50
#: Along a closed direction D vanishes, to within this share of its largest eigenvalue.
_CLOSED = 1e-9


class Transport(NamedTuple):
    """U and D, after any leading axes of the values at which they were asked for."""

    drift: Array
    dispersion: Array


def without_negative_dispersion(sums: Transport) -> tuple[Transport, bool]:
    """NaN for every D that is negative along some direction, and whether any was."""
    finite = np.nan_to_num(sums.dispersion, posinf=1e300, neginf=-1e300)
    eigenvalues = np.linalg.eigvalsh(finite)
    is_negative = eigenvalues[..., 0] < -_CLOSED * eigenvalues[..., -1].clip(min=0)
    dispersion = np.where(is_negative[..., None, None], np.nan, sums.dispersion)
    return Transport(sums.drift, dispersion), bool(is_negative.any())


def warn_of(doubt: str | None, is_negative: bool, source: str) -> None:
    """One warning, for the caller of a series or of an approximant."""
    reasons = [doubt] if doubt else []
    if is_negative:
        reasons.append(f"D is NaN where {source} makes it negative")
    if reasons:
        warnings.warn("; ".join(reasons), ConvergenceWarning, stacklevel=3)


class _Rational:
    """x^lead p(x^step) / q(x^step).

    Taking out the zeros of an even series keeps the Padé table regular. The denominator
    has the highest degree, up to about the numerator's, that puts no pole well inside
    the radius of convergence, where the function has none.
    """

    def __init__(self, coefficients: Array, radius: float) -> None:
        present = np.flatnonzero(coefficients)
        self._lead = int(present[0]) if present.size else 0
        self._step = int(np.gcd.reduce(present - self._lead)) if present.size > 1 else 1
        # mpmath's global precision is the user's, and all threads share it.
        context = mpmath.MPContext()
        context.dps = _DIGITS
        series = [context.mpf(c) for c in coefficients[self._lead :: self._step]]
        for below in range(len(series) // 2, -1, -1):
            above = len(series) - 1 - below
            try:
                p, q = context.pade(series, above, below) if below else (series, [1])
            except (ZeroDivisionError, TypeError):
                continue  # singular: a lower denominator fits as well
            self._p, self._q = np.array(p, dtype=float), np.array(q, dtype=float)
            poles = polynomial.polyroots(self._q)
            if not np.any(np.abs(poles) < (radius / 2) ** self._step):
                break

    def __call__(self, x: Array) -> Array:
        u = x**self._step
        return (
            x**self._lead
            * polynomial.polyval(u, self._p)
            / polynomial.polyval(u, self._q)
        )

    def passes_pole(self, x: Array) -> bool:
        """Whether a pole that no zero beside it cancels lies between 0 and any x."""
        poles, zeros = polynomial.polyroots(self._q), polynomial.polyroots(self._p)
        u = x**self._step
        return any(
            np.any(u / pole.real >= 1)
            and np.abs(zeros - pole).min(initial=np.inf) > 1e-4 * abs(pole)
            for pole in poles[poles.imag == 0]
        )


class Pade:
    """Rational functions that match a series through its order. Call it like one."""

    def __init__(
        self,
        name: str,
        drift: Array,
        dispersion: Array,
        radius: float,
        about: float = 0.0,
        doubt: str | None = None,
    ) -> None:
        """`doubt` says why no value away from `about` is to be trusted, if so."""
        self._doubt = doubt
        self._name, self._about, self._directions = name, about, drift.shape[1]
        self._entries = [
            _Rational(column, radius)
            for part in (drift, dispersion)
            for column in part.reshape(len(part), -1).T
        ]

    def __call__(self, value: ArrayLike) -> Transport:
        """(drift, dispersion) at one or many values. Warns past a spurious pole.

        A D that would be negative is NaN, with a warning.
        """
        x, n = np.asarray(value, dtype=float) - self._about, self._directions
        doubt = self._doubt if x.any() else None
        if any(entry.passes_pole(x) for entry in self._entries):
            doubt = (
                f"the Padé approximant has a spurious pole before this {self._name}: "
                "try another order"
            )
        values = np.stack([entry(x) for entry in self._entries], axis=-1)
        result, is_negative = without_negative_dispersion(
            Transport(values[..., :n], values[..., n:].reshape(*x.shape, n, n))
        )
        warn_of(doubt, is_negative, "the Padé approximant")
        return result
