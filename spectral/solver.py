"""The inverse of a conservative operator, whose null vector is the steady state."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .krylov import gmres
from .operators import Basis, Operator
from .space import Array
from .splitting import split


class CellSolver:
    """Solves A x = r with ∫x = 0, where A conserves mass and so ∫r must vanish.

    With A = P + R it iterates on (I + P⁺R) x = P⁺r. The pseudo-inverse P⁺ removes the integral from
    both sides at every step, so rounding cannot push x along the null vector.
    """

    def __init__(self, operator: Operator, mass: Operator, basis: Basis, tolerance: float) -> None:
        self._splitting, self._one = split(operator, basis), basis.constant
        #: ∫x is the inner product of x with this.
        self.integral = mass @ basis.constant
        self._unit_source = self.integral / np.vdot(self.integral, basis.constant)
        pin = np.zeros(basis.shape)
        pin[0, 0] = 1
        rest = self._splitting.solve(pin, False)
        self._rest = rest / np.vdot(self.integral, rest)
        self._odd = np.repeat(basis.harmonics.degrees[basis.used] % 2 == 1, basis.time.size)
        couplings = (product.modes.nonzero() for product in self._splitting.remainder.products)
        self._alternates = all(np.all(self._odd[rows] != self._odd[columns]) for rows, columns in couplings)
        self.tolerance = tolerance
        #: The largest estimated relative error of any solve so far.
        self.error = 0.0

    @property
    def is_direct(self) -> bool:
        """Whether a solve takes no iteration."""
        return not self._splitting.remainder.products

    def _precondition(self, source: Array, transposed: bool = False) -> Array:
        if transposed:
            field = self._splitting.solve(source - np.vdot(self._rest, source) * self.integral, True)
            return field - np.vdot(self._unit_source, field) * self._one
        field = self._splitting.solve(source - np.vdot(self._one, source) * self._unit_source, False)
        return field - np.vdot(self.integral, field) * self._rest

    def solve(self, source: Array, transposed: bool = False) -> Array:
        """A⁺ source, or the transpose of A⁺ applied to it."""
        if not source.any():
            return source
        start = self._precondition(source, transposed)
        if self.is_direct:
            return start
        remainder = self._splitting.remainder.T if transposed else self._splitting.remainder

        def apply(field: Array) -> Array:
            return self._precondition(remainder @ field, transposed)

        iterate = partial(_gmres_by_parity, self._odd) if self._alternates else gmres
        field, error = iterate(apply, start, self.tolerance)
        self.error = max(self.error, error)
        return field

    def steady_state(self) -> Array:
        """The null vector of A with ∫x = 1."""
        return self._rest - self.solve(self._splitting.remainder @ self._rest)


def _gmres_by_parity(
    odd: Array, apply: Callable[[Array], Array], rhs: Array, tolerance: float
) -> tuple[Array, float]:
    """Solve (I + K) x = rhs where K only links harmonics of even degree with odd ones, as swimming does.

    Eliminating the odd ones leaves I − K² on the even ones: half the iterations, on vectors half as long.
    """

    def spread(even_part: Array) -> Array:
        field = np.zeros(rhs.shape)
        field[:, ~odd] = even_part
        return field

    reduced = (rhs - apply(rhs * odd))[:, ~odd]
    even_part, error = gmres(lambda part: -apply(apply(spread(part)))[:, ~odd], reduced, tolerance)
    field = spread(even_part)
    return field + rhs * odd - apply(field), error
