"""Discontinuous elements in time, for fields that are switched.

Each element takes its start from the end of the one before (upwinding). That damps the
stiff transients which a switch sets off, even where the elements do not resolve them.
"""

from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg, sparse

from .piecewise_line import gauss_points
from .space import Array
from .time_modes import TimeBasis

#: The eigenmodes of ∂/∂t lose a factor of nearly four in condition with each degree.
MAX_DEGREE = 7


class Eigenmodes:
    """The eigenvalues of a real matrix, one of each conjugate pair, and their modes."""

    def __init__(self, rates: Array, vectors: Array) -> None:
        kept = rates.imag >= 0
        self.rates = rates[kept]
        self._to_amplitudes = np.linalg.inv(vectors)[kept].T
        self._to_modes = (vectors * np.where(rates.imag > 0, 2, 1))[:, kept].T

    def amplitudes(self, coefficients: Array, transposed: bool) -> Array:
        """See `TimeBasis.amplitudes`."""
        matrix = self._to_modes.T if transposed else self._to_amplitudes
        return np.tensordot(coefficients, matrix, 1)

    def coefficients(self, amplitudes: Array, transposed: bool) -> Array:
        """See `TimeBasis.coefficients`."""
        matrix = self._to_amplitudes.T if transposed else self._to_modes
        return np.tensordot(amplitudes, matrix, 1).real


class TimeElements(TimeBasis):
    """Polynomials of a degree between `ends`, which span one period.

    The modes are a rotation of the elements' Legendre polynomials that puts 1 first.
    """

    def __init__(self, ends: Array, degree: int) -> None:
        self._ends, self._degree = ends, degree
        period, count = ends[-1] - ends[0], len(ends) - 1
        self.period, self.size = period, count * (degree + 1)
        self.points, weights = gauss_points(ends, 2 * degree)
        self.weights = weights / period

        degrees = np.tile(np.arange(degree + 1), count)
        shares = np.repeat(np.diff(ends) / period, degree + 1)
        self._norms = np.sqrt((2 * degrees + 1) / shares)
        # Householder's reflection swaps the first polynomial with the function 1.
        normal = (degrees == 0) / self._norms - np.eye(1, self.size)[0]
        self._rotation = np.eye(self.size)
        if count > 1:
            self._rotation -= 2 * np.outer(normal, normal) / (normal @ normal)
        self.finest = self._rotation[degrees == degree]

        scaled = self._norms[:, None] * self._rotation
        derivative = scaled.T @ _upwind_derivative(count, degree) @ scaled / period
        derivative[0] = derivative[:, 0] = 0  # it conserves mass, and takes 1 to 0
        self.derivative = sparse.csr_array(derivative)

        self.durations = np.diff(ends)
        #: Each element's polynomials in terms of the modes, and their end values.
        self.local = self._rotation.reshape(count, degree + 1, self.size)
        self.at_ends = self._norms.reshape(count, degree + 1)
        self.at_starts = self.at_ends * (-1.0) ** np.arange(degree + 1)
        norms = np.sqrt(2 * np.arange(degree + 1) + 1)
        alone = _upwind_derivative(2, degree)[: degree + 1, : degree + 1]
        #: The eigenmodes of ∂/∂t within an element of unit duration.
        self.within = Eigenmodes(*linalg.eig(norms[:, None] * alone * norms))

    @cached_property
    def _whole(self) -> Eigenmodes:
        """Those of the whole period. With many elements they are all but dependent."""
        rates, vectors = linalg.eig(self.derivative[1:, 1:].toarray())
        return Eigenmodes(np.append(0, rates), linalg.block_diag(1, vectors))

    @property
    def rates(self) -> Array:
        """See `TimeBasis.rates`."""
        return self._whole.rates

    def evaluate(self, times: Array) -> Array:
        """See `TimeBasis.evaluate`. At an element's end, it is the value before."""
        ends = self._ends
        times = ends[-1] - np.mod(ends[-1] - times, self.period)
        element = np.clip(np.searchsorted(ends, times) - 1, 0, len(ends) - 2)
        local = 2 * (times - ends[element]) / np.diff(ends)[element] - 1
        table = np.zeros((len(times), len(ends) - 1, self._degree + 1))
        table[np.arange(len(times)), element] = legendre.legvander(local, self._degree)
        return table.reshape(len(times), self.size) * self._norms @ self._rotation

    def amplitudes(self, coefficients: Array, transposed: bool) -> Array:
        """See `TimeBasis.amplitudes`."""
        return self._whole.amplitudes(coefficients, transposed)

    def coefficients(self, amplitudes: Array, transposed: bool) -> Array:
        """See `TimeBasis.coefficients`."""
        return self._whole.coefficients(amplitudes, transposed)

    def rough_rates(self, negligible: float) -> Array:
        """All or none: the eigenmodes are so skew that they magnify any rounding."""
        return self.rates * (np.abs(self.rates).max() > negligible)


def _upwind_derivative(count: int, degree: int) -> Array:
    """∫ v ∂f/∂t, plus v times the jump of f at each start, on Legendre polynomials."""
    n = np.arange(degree + 1)
    at_start, at_end = (-1.0) ** n, np.ones(n.size)
    inside = 2.0 * ((n > n[:, None]) & ((n + n[:, None]) % 2 == 1))
    own = inside + np.outer(at_start, at_start)
    previous = np.roll(np.eye(count), -1, axis=1)
    return np.kron(np.eye(count), own) - np.kron(previous, np.outer(at_start, at_end))
