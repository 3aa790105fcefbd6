"""Exact transport along slits and rectangular ducts, by quadrature and by series."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy.special import spherical_jn, zeta

#: The Gauss points in each panel of `profiles.quadrature`.
NODES = 16


def running_integral(values, weights):
    """The integral up to each point of `profiles.quadrature`."""
    nodes, unit_weights = legendre.leggauss(NODES)
    to_series = np.linalg.inv(legendre.legvander(nodes, NODES - 1))
    up_to = (
        legendre.legval(nodes, legendre.legint(to_series, lbnd=-1))
        / unit_weights[:, None]
    )
    parts = (values * weights).reshape(-1, NODES)
    totals = parts.sum(axis=1, keepdims=True)
    return (np.cumsum(totals)[:, None] - totals + parts @ up_to).ravel()


def through_layers(weights, velocity, potential, mobility):
    """U and D, if all varies only across one gap. The weights add up to its width."""
    g = np.exp(potential.min() - potential)
    g /= weights @ g
    drift = weights @ (velocity * g)
    flux = running_integral((velocity - drift) * g, weights)
    # Where g is tiny, the flux must not be a difference of large numbers.
    from_above = -running_integral(((velocity - drift) * g)[::-1], weights[::-1])[::-1]
    flux = np.where(np.cumsum(weights * g) < 0.5, flux, from_above)
    return drift, weights @ (mobility * g + flux**2 / (mobility * g + 1e-300))


def robin_wavenumbers(half, reactivity, count):
    """Those of cos(αy) with α tan(α half) = reactivity."""
    low = np.pi * np.arange(count) / half
    high = low + np.pi / 2 / half
    for _ in range(60 if reactivity else 0):
        middle = (low + high) / 2
        is_below = middle * half % np.pi < np.arctan2(reactivity, middle)
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return low


def _sinc(angle):
    return np.sinc(angle / np.pi)


@dataclass(frozen=True)
class Modes:
    """A flow of unit mean, in the modes of diffusion across a section."""

    slowest_rate: float
    drift: float
    #: Of the other modes: their rates above the slowest, and the squares of the
    #: velocity's matrix elements with it.
    rates: np.ndarray
    squares: np.ndarray

    def taylor(self, response=np.reciprocal):
        """What the flow adds to D. `response` is ⟨f b⟩, where b' + rate b = f(t)."""
        return np.sum(self.squares * response(self.rates))


def slit_modes(gap):
    n = np.arange(1, 5001)
    return Modes(0, 1, (2 * np.pi * n / gap) ** 2, 18 / (np.pi * n) ** 4)


@dataclass(frozen=True)
class Duct:
    """|y| < a and |z| < b ≤ a, where u ∝ Σ ± cos(κz) (1 − cosh κy / cosh κa) / κ³."""

    a: float
    b: float
    #: Of the series along z. The errors fall at least as its fourth power.
    terms: int = 400

    @property
    def _waves(self):
        """κ, and the coefficients that sum to (b² − z²) / 2 far from the sides."""
        k = np.arange(2 * self.terms)
        kappa = (k + 0.5) * np.pi / self.b
        return kappa, 2 * (-1) ** k / (self.b * kappa**3)

    @property
    def _mean(self):
        kappa, _ = self._waves
        rest = zeta(5, len(kappa) + 0.5) * (self.b / np.pi) ** 5
        lost = np.sum(np.tanh(kappa * self.a) / kappa**5) + rest
        return self.b**2 / 3 - 2 * lost / (self.a * self.b**2)

    def _projections(self, alpha, beta, clearance):
        """The mean of u cos(αy) cos(βz), over the region of a particle's centre."""
        a, b = self.a - clearance, self.b - clearance
        kappa, amplitude = self._waves
        near, far = np.exp(-kappa * clearance), np.exp(-kappa * (self.a + a))
        sinh, cosh = np.array([near - far, near + far]) / (1 + near * far)
        along_y = np.outer(np.cos(alpha * a), kappa * sinh)
        along_y += np.outer(alpha * np.sin(alpha * a), cosh)
        along_y /= a * np.add.outer(alpha**2, kappa**2)
        along_z = sum(_sinc(np.add.outer(kappa, s * beta) * b) for s in (1, -1)) / 2
        # The mean of z² cos(βz) is b² (j₀ − 2 j₂) / 3, in spherical Bessel functions.
        square = b**2 * (_sinc(beta * b) - 2 * spherical_jn(2, np.abs(beta) * b)) / 3
        parabola = (self.b**2 * _sinc(beta * b) - square) / 2
        total = np.outer(_sinc(alpha * a), parabola) - along_y * amplitude @ along_z
        return total / self._mean

    def modes(self, reactivity=0.0, clearance=0.0):
        a, b = self.a - clearance, self.b - clearance
        alpha = robin_wavenumbers(a, reactivity, round(self.terms * (a / b) ** 0.7))
        beta = robin_wavenumbers(b, reactivity, self.terms)
        signs = (1, -1) if reactivity else (1,)
        elements = np.mean(
            [
                self._projections(alpha + s * alpha[0], beta + t * beta[0], clearance)
                for s in signs
                for t in signs
            ],
            axis=0,
        )
        norms = np.outer(1 + _sinc(2 * alpha * a), 1 + _sinc(2 * beta * b)) / 4
        elements = (elements / np.sqrt(norms * norms[0, 0])).ravel()
        rates = np.add.outer(alpha**2, beta**2).ravel()
        return Modes(rates[0], elements[0], rates[1:] - rates[0], elements[1:] ** 2)

    def golay(self, flow, adsorption, desorption):
        """U and D between sticky walls, where b gains the part −KU (y²/2a + z²/2b)."""
        a, b, capacity = self.a, self.b, adsorption / desorption
        free = 1 / (1 + capacity * (1 / a + 1 / b))
        drift, overlap = free * flow, 0.0
        for half, axis in ((a, 0), (b, 1)):
            n = np.arange(1, round(4 * self.terms * half / b))
            waves = [np.zeros(1), np.zeros(1)]
            waves[axis] = n * np.pi / half
            cosines = self._projections(*waves, 0.0).ravel()
            overlap += 2 * half * cosines @ ((-1) ** n / (n * np.pi) ** 2)
        slope = capacity * drift
        energy = flow**2 * self.modes().taylor() - 2 * slope * flow * overlap
        energy += 2 * slope**2 / 3
        return drift, free * (1 + energy) + (1 - free) * drift**2 / desorption
