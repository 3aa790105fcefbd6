"""Periodic functions of time, orthonormal under the mean over a period."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy import sparse

from .harmonics import Harmonics, tidy
from .space import Array


class TimeBasis(ABC):
    """Modes in time, of which the first is 1, and the eigenmodes of their ∂/∂t.

    A steady operator plus ∂/∂t is one problem in space for each eigenvalue, which is
    how the preconditioners invert it. Of a conjugate pair, only one is kept.
    """

    period: float
    size: int
    #: The quadrature. The weights add up to 1.
    points: Array
    weights: Array
    derivative: sparse.csr_array
    #: |finest @ coefficients|² is the energy in the basis's finest scales.
    finest: Array

    @property
    @abstractmethod
    def rates(self) -> Array:
        """The eigenvalues of `derivative`. The first is 0, and is the first mode's."""

    @property
    def identity(self) -> sparse.csr_array:
        """The matrix of a steady coefficient."""
        return sparse.eye_array(self.size, format="csr")

    def multiplication(self, values: Array) -> sparse.csr_array:
        """The matrix of a function given at `points`."""
        table = self.evaluate(self.points)
        return tidy(table.T @ ((self.weights * values)[:, None] * table))

    @abstractmethod
    def evaluate(self, times: Array) -> Array:
        """The modes (columns) at the given times."""

    @abstractmethod
    def amplitudes(self, coefficients: Array, transposed: bool) -> Array:
        """From modes to eigenmodes of ∂/∂t, or of its transpose, on the last axis."""

    @abstractmethod
    def coefficients(self, amplitudes: Array, transposed: bool) -> Array:
        """The inverse of `amplitudes`."""

    @abstractmethod
    def rough_rates(self, negligible: float) -> Array:
        """`rates` as a smoother needs them, with as few distinct values as will do."""


class TimeModes(TimeBasis):
    """1, cos ωt, sin ωt, … up to `count` multiples of ω. A steady case has only 1."""

    def __init__(self, period: float = 1.0, count: int = 0, window: int = 2) -> None:
        self._circle = Harmonics(2, count)
        self.period, self.size = period, 2 * count + 1
        self.points = np.arange(4 * count + 1) * period / (4 * count + 1)
        self.weights = np.full(self.points.size, 1 / self.points.size)
        turning = self._circle.R_z[: self.size, : self.size]
        self.derivative = turning * (2 * np.pi / period)
        # The last eighth of the harmonics, or the `window` if that is more.
        last = self._circle.degrees[: self.size] > count - max(window, count // 8)
        self.finest = np.eye(self.size)[last]

    @cached_property
    def rates(self) -> Array:
        """See `TimeBasis.rates`."""
        return 1j * np.append(0, self.derivative.diagonal(-1)[1::2])

    def evaluate(self, times: Array) -> Array:
        """See `TimeBasis.evaluate`."""
        phase = 2 * np.pi * times / self.period
        return self._circle.evaluate(np.arange(self.size), phase, phase)

    def amplitudes(self, coefficients: Array, transposed: bool) -> Array:
        """A cosine and the sine after it make one complex amplitude."""
        if self.size == 1:
            return coefficients
        sign = -1 if transposed else 1  # the real transpose is the conjugate one
        pairs = coefficients[..., 1::2] + sign * 1j * coefficients[..., 2::2]
        return np.concatenate([coefficients[..., :1], pairs], axis=-1)

    def coefficients(self, amplitudes: Array, transposed: bool) -> Array:
        """See `TimeBasis.coefficients`."""
        if self.size == 1:
            return amplitudes
        result = np.empty((*amplitudes.shape[:-1], self.size))
        result[..., 0] = amplitudes[..., 0].real
        result[..., 1::2] = amplitudes[..., 1:].real
        result[..., 2::2] = (-1 if transposed else 1) * amplitudes[..., 1:].imag
        return result

    def rough_rates(self, negligible: float) -> Array:
        """Frequencies within a factor of two count as one."""
        sizes = np.abs(self.rates)
        matters = sizes > negligible
        octaves = np.zeros(sizes.size)
        octaves[matters] = 2 ** np.round(np.log2(sizes[matters]))
        return 1j * np.sign(self.rates.imag) * octaves
