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


class Transport(NamedTuple):
    """U and D, after any leading axes of the values at which they were asked for."""

    drift: Array
    dispersion: Array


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
    ) -> None:
        self._name, self._about, self._directions = name, about, drift.shape[1]
        self._entries = [
            _Rational(column, radius)
            for part in (drift, dispersion)
            for column in part.reshape(len(part), -1).T
        ]

    def __call__(self, value: ArrayLike) -> Transport:
        """(drift, dispersion) at one or many values. Warns past a spurious pole."""
        x, n = np.asarray(value, dtype=float) - self._about, self._directions
        if any(entry.passes_pole(x) for entry in self._entries):
            message = (
                f"the Padé approximant has a spurious pole before this {self._name}: "
                "try another order"
            )
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        values = np.stack([entry(x) for entry in self._entries], axis=-1)
        return Transport(values[..., :n], values[..., n:].reshape(*x.shape, n, n))
