"""The inverse of a conservative operator, whose null vector is the steady state."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from ..spaces.space import Array, TooLarge
from .krylov import gmres
from .operators import Basis, DiscreteOperator
from .splitting import Splitting, by_direction, first_splitting, has_directions


class _Iteration:
    """GMRES on P⁺A x = P⁺r, for one splitting.

    The pseudo-inverse P⁺ removes the integral from both sides at every step, so rounding cannot push x
    along the null vector.
    """

    def __init__(
        self,
        operator: DiscreteOperator,
        splitting: Splitting,
        basis: Basis,
        integral: Array,
    ) -> None:
        self._operator, self._splitting, self._one, self._integral = (
            operator,
            splitting,
            basis.constant,
            integral,
        )
        self._unit_source = integral / np.vdot(integral, basis.constant)
        remainder, pin = (
            splitting.remainder,
            np.eye(1, integral.size).reshape(basis.shape),
        )
        rest = basis.constant if remainder is None else splitting.solve(pin, False)
        #: A field with ∫x = 1: the null vector of P, if it has one.
        self.rest = rest / np.vdot(integral, rest)
        self.applications = 0
        self.is_direct = remainder is not None and not remainder.products
        odd = np.repeat(basis.harmonics.degrees[basis.used] % 2 == 1, basis.time.size)
        alternates = remainder is not None and all(
            np.all(np.not_equal(*odd[np.array(product.modes.nonzero())]))
            for product in remainder.products
        )
        self._gmres: Callable[..., tuple[Array, float]] = (
            partial(_gmres_by_parity, odd) if alternates else gmres
        )

    def _precondition(self, source: Array, transposed: bool) -> Array:
        if transposed:
            field = self._splitting.solve(
                source - np.vdot(self.rest, source) * self._integral, True
            )
            return field - np.vdot(self._unit_source, field) * self._one
        field = self._splitting.solve(
            source - np.vdot(self._one, source) * self._unit_source, False
        )
        return field - np.vdot(self._integral, field) * self.rest

    def run(
        self, source: Array, transposed: bool, tolerance: float, patient: bool
    ) -> tuple[Array, float]:
        """The solution and its estimated error. Unless `patient`, a slow start ends the attempt."""
        start, remainder = (
            self._precondition(source, transposed),
            self._splitting.remainder,
        )
        if self.is_direct:
            return start, 0.0
        operator = remainder or self._operator

        def apply(field: Array) -> Array:
            self.applications += 1
            image = self._precondition(
                (operator.T if transposed else operator) @ field, transposed
            )
            return image if remainder else image - field

        return self._gmres(apply, start, tolerance, patient)


class CellSolver:
    """Solves A x = r with ∫x = 0, where A conserves mass and so ∫r must vanish.

    Splitting by harmonic is cheapest until swimming dominates. If it then starts slowly, splitting by
    direction gets a trial, and the better one stays.
    """

    def __init__(
        self,
        operator: DiscreteOperator,
        mass: DiscreteOperator,
        basis: Basis,
        tolerance: float,
    ) -> None:
        self._operator, self._basis = operator, basis
        #: ∫x is the inner product of x with this.
        self.integral = mass @ basis.constant
        splitting = first_splitting(operator, basis)
        self._iteration = _Iteration(operator, splitting, basis, self.integral)
        self._guess, self._remainder = (
            self._iteration.rest,
            splitting.remainder or operator,
        )
        self._settled = not has_directions(basis)
        self.tolerance = tolerance
        #: The largest estimated relative error of any solve so far.
        self.error = 0.0

    @property
    def is_direct(self) -> bool:
        """Whether a solve takes no iteration."""
        return self._iteration.is_direct

    @property
    def work(self) -> int:
        """Iterations × unknowns so far."""
        return self._iteration.applications * self.integral.size

    def solve(self, source: Array, transposed: bool = False) -> Array:
        """A⁺ source, or the transpose of A⁺ applied to it."""
        if not source.any():
            return source
        task = source, transposed, self.tolerance
        field, error = self._iteration.run(*task, patient=self._settled)
        if error > self.tolerance and not self._settled:
            self._settled = True
            with suppress(TooLarge, np.linalg.LinAlgError):
                splitting = by_direction(self._operator, self._basis)
                rival = _Iteration(
                    self._operator, splitting, self._basis, self.integral
                )
                rival_field, rival_error = rival.run(*task, patient=False)
                if rival_error < error:
                    self._iteration, field, error = rival, rival_field, rival_error
            if error > self.tolerance:
                return self.solve(source, transposed)
        self.error = max(self.error, error)
        return field

    def steady_state(self) -> Array:
        """The null vector of A with ∫x = 1."""
        return self._guess - self.solve(self._remainder @ self._guess)


def _gmres_by_parity(
    odd: Array,
    apply: Callable[[Array], Array],
    rhs: Array,
    tolerance: float,
    patient: bool,
) -> tuple[Array, float]:
    """Solve (I + K) x = rhs where K only links harmonics of even degree with odd ones, as swimming does.

    Eliminating the odd ones leaves I − K² on the even ones: half the iterations, on vectors half as long.
    """

    def spread(even_part: Array) -> Array:
        field = np.zeros(rhs.shape)
        field[:, ~odd] = even_part
        return field

    reduced = (rhs - apply(rhs * odd))[:, ~odd]
    even_part, error = gmres(
        lambda part: -apply(apply(spread(part)))[:, ~odd], reduced, tolerance, patient
    )
    field = spread(even_part)
    return field + rhs * odd - apply(field), error
