"""GMRES for (I + t K) x = b, with one Arnoldi basis for any number of values of t.

SciPy's GMRES keeps its basis to itself and stops on the residual; this one shares the
basis, and stops on the residual over the smallest singular value seen, which estimates
the error.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..spaces.space import Array

MAX_BASIS_BYTES = 6e8
MAX_BASIS_VECTORS = 500
MAX_ITERATIONS = 2500
#: On iterations × unknowns, which keeps a hopeless solve to a few minutes.
MAX_WORK = 2e8
# An impatient solve ends if its error is still above _SLOW after _TRIAL iterations.
_TRIAL, _SLOW = 24, 0.04


@dataclass(frozen=True, eq=False)
class RitzPairs:
    """Estimates of eigenvalues, their residuals' norms, and coordinates (rows)."""

    values: Array
    residuals: Array
    coordinates: Array


class Arnoldi:
    """An orthonormal basis of span(b, K b, K² b, …) that grows on demand."""

    def __init__(self, apply: Callable[[Array], Array], start: Array) -> None:
        self._apply, self._shape = apply, start.shape
        self._norm = float(np.linalg.norm(start))
        capacity = int(np.clip(MAX_BASIS_BYTES // start.nbytes, 60, MAX_BASIS_VECTORS))
        self._vectors = np.empty(
            (capacity + 1, start.size)
        )  # pages are taken only when touched
        self._vectors[0] = start.ravel() / (self._norm or 1)
        self._hessenberg = np.zeros((capacity + 1, capacity))
        self._closed = self._norm == 0
        self.size = 0

    def _extend(self) -> None:
        known = self._vectors[: self.size + 1]
        vector = self._apply(known[-1].reshape(self._shape)).ravel()
        length = initial = np.linalg.norm(vector)
        for _ in range(2):  # Gram–Schmidt, repeated after heavy cancellation
            overlap = known @ vector
            vector -= overlap @ known
            self._hessenberg[: self.size + 1, self.size] += overlap
            length, before = np.linalg.norm(vector), length
            if length > 0.1 * before:
                break
        if not np.isfinite(length):
            raise np.linalg.LinAlgError("the iteration overflowed")
        self._closed = bool(length <= 1e-15 * initial)
        self._hessenberg[self.size + 1, self.size] = 0 if self._closed else length
        self.size += 1
        self._vectors[self.size] = 0 if self._closed else vector / length

    def next_pairs(self) -> RitzPairs:
        """The eigenpairs of K within the basis, once that has grown by a vector."""
        if not self._closed:
            self._extend()
        size = self.size
        values, columns = np.linalg.eig(self._hessenberg[:size, :size])
        residuals = np.abs(self._hessenberg[size, size - 1] * columns[-1])
        return RitzPairs(values, residuals, columns.T)

    def field(self, coordinates: Array) -> Array:
        """A combination of the basis."""
        return (coordinates @ self._vectors[: self.size]).reshape(self._shape)

    def _projected(self, t: float) -> tuple[Array, float]:
        """The minimal-residual coordinates in the basis, and the estimated error."""
        size = self.size
        matrix = np.eye(size + 1, size) + t * self._hessenberg[: size + 1, :size]
        triangle = linalg.qr(
            np.column_stack([matrix, np.eye(size + 1, 1)]), mode="r", check_finite=False
        )[0]
        square, probe = triangle[:size, :size], np.ones(size)
        coordinates = linalg.solve_triangular(
            square, triangle[:size, size], check_finite=False
        )
        for _ in range(2):  # power iteration for the norm of the inverse
            probe /= np.linalg.norm(probe)
            probe = linalg.cho_solve((square, False), probe, check_finite=False)
        gain = max(1.0, np.sqrt(np.linalg.norm(probe)))
        return self._norm * coordinates, float(
            self._norm * abs(triangle[size, size]) * gain
        )

    def solve(
        self,
        t: float,
        tolerance: float,
        norm: float = 0.0,
        most: int = MAX_BASIS_VECTORS,
    ) -> tuple[Array, float]:
        """x and its estimated error, relative to max(|x|, norm).

        It stops early at `most` vectors, or when the basis is full.
        """
        if self._norm == 0:
            return np.zeros(self._shape), 0.0
        capacity = min(most, self._hessenberg.shape[1])
        while True:
            if self.size:
                coordinates, error = self._projected(t)
                error /= max(norm, float(np.linalg.norm(coordinates)), 1e-300)
                if error <= tolerance or self._closed or self.size >= capacity:
                    return self.field(coordinates), error
            for _ in range(min(2 + self.size // 24, capacity - self.size)):
                if not self._closed:
                    self._extend()


def gmres(
    apply: Callable[[Array], Array], rhs: Array, tolerance: float, patient: bool = True
) -> tuple[Array, float]:
    """Solve (I + K) x = rhs with restarts, for x and its estimated relative error."""
    solution, residual, spent, before = np.zeros(rhs.shape), rhs, 0, np.inf
    while True:
        basis = Arnoldi(apply, residual)
        if not (patient or spent):
            step, error = basis.solve(1.0, tolerance, most=_TRIAL)
            if error > _SLOW:
                return step, error
        step, error = basis.solve(1.0, tolerance, float(np.linalg.norm(solution)))
        solution += step
        spent += basis.size
        del basis
        if (
            error <= tolerance
            or spent >= min(MAX_ITERATIONS, MAX_WORK / rhs.size)
            or error > 0.7 * before
        ):
            return solution, error
        residual, before = rhs - solution - apply(solution), error


def gmres_by_parity(
    odd: Array,
    apply: Callable[[Array], Array],
    rhs: Array,
    tolerance: float,
    patient: bool,
) -> tuple[Array, float]:
    """Solve (I + K) x = rhs where K only links the `odd` columns with the others.

    Swimming does so with the degrees of the harmonics. Eliminating the odd ones leaves
    I − K² on the even ones: half the iterations, on vectors half as long.
    """

    def spread(even_part: Array) -> Array:
        field = np.zeros(rhs.shape)
        field[:, ~odd] = even_part
        return field

    def minus_K_squared(even_part: Array) -> Array:
        return -apply(apply(spread(even_part)))[:, ~odd]

    reduced = (rhs - apply(rhs * odd))[:, ~odd]
    even_part, error = gmres(minus_K_squared, reduced, tolerance, patient)
    field = spread(even_part)
    return field + rhs * odd - apply(field), error
