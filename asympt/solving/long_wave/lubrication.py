"""The Stokes flow of `mean_flow` as a series in the width: lubrication to any order.

The stream function obeys E²E²ψ = 0, where E² = ∂x² + ∂y², less ∂y/y in a tube. Each
order of ψ is a polynomial in the coordinate σ across, which runs from −1 to 1 in a
channel and from 0 to 1 in a tube. It is held as an array over (x, power of σ).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from spectral.spaces.space import Array

from ...formulas.evaluate import evaluate
from ...formulas.expressions import SMALL, T
from ...formulas.laurent import Laurent, as_laurent
from ...model.slender import SlenderCase
from ...physics.symbols import FLOW, FLOW_GRADIENT
from ...power_series import PowerSeries

#: Fourier modes below this share of the largest are rounding, which a derivative would
#: only magnify.
_ROUNDING = 3e-16


def _mapped(function: Callable[[Any], Any], series: Laurent) -> Laurent:
    return Laurent(series.regular.map(function), series.lead)


def _times_sigma(polynomials: Array, power: int) -> Array:
    """Only zeros are moved past either end."""
    return np.roll(polynomials, power, axis=1)


def _sigma_slope(polynomials: Array) -> Array:
    return _times_sigma(polynomials * np.arange(polynomials.shape[1]), -1)


def _x_slope(polynomials: Array) -> Array:
    """On an even grid over the unit period."""
    modes = np.fft.rfft(polynomials, axis=0)
    modes[np.abs(modes) < _ROUNDING * np.abs(modes).max()] = 0
    wavenumbers = 2 * np.pi * np.arange(len(modes))[:, None]
    return np.fft.irfft(1j * wavenumbers * modes, len(polynomials), axis=0)


class Lubrication:
    """The flow through `order`, on an even grid `x` over the period."""

    def __init__(self, case: SlenderCase, x: Array, order: int) -> None:
        self._case, self._is_tube = case, case.scaled.domain.is_tube
        section, slopes = (case.section(x[:, None], count) for count in (0, 1))
        # y = y₀ + σ × size, and a line of constant σ has the slope lean + σ × spread.
        self._size, self._spread = section.half_width, slopes.half_width
        self._lean = slopes.centre
        if self._is_tube:
            self._size, self._spread = self._size * 2, self._spread * 2
            self._lean = as_laurent(0)
        # Each order raises the degree by one at most.
        self._shape = len(x), order + 2 * case.power + 8
        self._orders = [self._walls_only(flux=1.0)]
        self._stream = Laurent(PowerSeries(self._order))

    def _dy(self, f: Laurent) -> Laurent:
        return _mapped(_sigma_slope, f) / self._size

    def _dx(self, f: Laurent) -> Laurent:
        across = self._dy(f)
        outward = _mapped(lambda p: _times_sigma(p, 1), across)
        return (
            _mapped(_x_slope, f) + (across * self._lean + outward * self._spread) * -1
        )

    def _over_radius(self, f: Laurent) -> Laurent:
        return _mapped(lambda p: _times_sigma(p, -1), f) / self._size

    def _stokes_operator(self, f: Laurent) -> Laurent:
        result = self._dx(self._dx(f)) + self._dy(self._dy(f))
        if self._is_tube:
            result += self._over_radius(self._dy(f)) * -1
        return result

    def _walls_only(self, flux: float, given: Array | None = None) -> Array:
        """`given` plus the free solution that makes ψ = ±flux on the walls, no slip."""
        stream = np.zeros(self._shape) if given is None else given
        free = np.array([2, 4] if self._is_tube else [0, 1, 2, 3])
        walls = np.array([1.0] if self._is_tube else [1.0, -1.0])
        powers = np.arange(self._shape[1])
        values = walls[:, None] ** powers
        conditions = np.vstack([values, powers * values * walls[:, None]])
        wanted = np.append(flux * walls, 0 * walls)
        misfits = wanted - stream @ conditions.T
        stream[:, free] += np.linalg.solve(conditions[:, free], misfits.T).T
        return stream

    def _order(self, n: int) -> Array:
        """Order n of ψ cancels what the lower orders leave of E²E²ψ."""
        if n == 0:
            return self._orders[0]
        lower = Laurent(PowerSeries.of(*self._orders))
        residual = self._stokes_operator(self._stokes_operator(lower))
        source = np.zeros(self._shape) - residual.coefficient(n - 4 * self._case.power)
        # To leading order, E² takes σᵏ to stiffness × k (k − 1 or 2) σᵏ⁻².
        stiffness = (1 + self._lean[0] ** 2) / self._size.regular[0] ** 2
        k, drop = np.arange(self._shape[1]) + 4, 2 if self._is_tube else 1
        factors = k * (k - drop) * (k - 2) * (k - 2 - drop)
        factors = np.where(factors, factors, np.inf)  # σ⁴ is free in a tube
        particular = _times_sigma(source / (stiffness**2 * factors), 4)
        self._orders.append(self._walls_only(0.0, particular))
        return self._orders[n]

    def coefficients(self, s: Array, t: Array) -> dict[str, Laurent]:
        """The flow and its gradient by name, over the grid (x, s, t)."""
        along, across = self._dy(self._stream), self._dx(self._stream) * -1
        section = self._size
        if self._is_tube:
            along, across = self._over_radius(along), self._over_radius(across)
            section = self._size * self._size * 0.5
        # The mean of u_x over the fluid is ψ on the wall, over the mean section.
        variables = {SMALL: self._case.small, T: t}
        mean_flow = evaluate(self._case.scaled.mean_flow, variables)
        strength = _mapped(np.mean, section) * mean_flow

        series = {FLOW[0]: along, FLOW[1]: across}
        for i, component in enumerate((along, across)):
            series[FLOW_GRADIENT[i, 0]] = self._dx(component)
            series[FLOW_GRADIENT[i, 1]] = self._dy(component)
        if self._is_tube:
            series[FLOW_GRADIENT[2, 2]] = self._over_radius(across)
        sigma = (1 + s) / 2 if self._is_tube else s

        def on_grid(polynomials: Array) -> Array:
            return polynomial.polyval(sigma, polynomials.T)[..., None]

        values = {symbol.name: as_laurent(0) for symbol in (*FLOW, *FLOW_GRADIENT)}
        for symbol, one in series.items():
            values[symbol.name] = _mapped(on_grid, one) * strength
        return values
