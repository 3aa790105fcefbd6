"""Fourier and Legendre lines, tabulated with NumPy."""

from functools import partial

import numpy as np

from .lines import Line
from .space import Array

# Quadrature points per mode: enough for coefficients as wide in spectrum as the basis
# itself.
_DEALIAS = 2


def _last_modes(least: int, weights: Array, values: Array, slopes: Array) -> Array:
    """The last eighth of the modes, by norm; `least`, which symmetry cannot empty."""
    norms = np.sqrt(weights @ (values**2 + slopes**2))
    return np.diag(norms)[-max(least, len(norms) // 8) :]


def fourier_line(wavenumbers: int, period: float, window: int = 2) -> Line:
    """1 and the cosines and sines of the first `wavenumbers` harmonics.

    The tail spans at least `window` of them.
    """
    count = _DEALIAS * (2 * wavenumbers + 2)
    points = np.arange(count) * period / count
    weights = np.full(count, period / count)
    table = partial(_fourier_table, wavenumbers, period)
    values, slopes = table(points, 0), table(points, 1)
    return Line(
        periodic=True,
        points=points,
        weights=weights,
        values=values,
        slopes=slopes,
        finest=_last_modes(2 * window, weights, values, slopes),
        table=table,
        rounding=3e-14 * max(1, wavenumbers / 30),  # that of the phases grows with k
    )


def _fourier_table(
    wavenumbers: int, period: float, points: Array, derivatives: int
) -> Array:
    harmonics = np.arange(wavenumbers + 1)
    turns = np.outer(points / period, harmonics) % 1  # small angles keep their digits
    waves = (
        np.exp(2j * np.pi * turns) * (2j * np.pi / period * harmonics) ** derivatives
    )
    return np.delete(
        waves.view(float), 1, axis=1
    )  # real and imaginary parts in turn, without sin 0x


def legendre_line(degree: int) -> Line:
    """1, s and integrals of Legendre polynomials, which keep the matrices banded."""
    n = np.arange(degree + 1)
    # Function n is (P_n − P_{n−2}) / √(4n − 2), whose slope has unit norm.
    norms = np.sqrt(np.where(n < 2, 1, 4 * n - 2))
    series = (np.eye(n.size) - np.eye(n.size, k=2)) / norms
    points, weights = np.polynomial.legendre.leggauss(_DEALIAS * n.size)
    table = partial(_legendre_table, series)
    values, slopes = table(points, 0), table(points, 1)
    return Line(
        periodic=False,
        points=points,
        weights=weights,
        values=values,
        slopes=slopes,
        finest=_last_modes(2, weights, values, slopes),
        table=table,
        rounding=3e-14 + 3e-16 * degree**2,
    )


def _legendre_table(series: Array, points: Array, derivatives: int) -> Array:
    series = np.polynomial.legendre.legder(series, derivatives)
    return np.polynomial.legendre.legvander(points, len(series) - 1) @ series
