"""The inverse of a conservative operator, whose null vector is the steady state."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial, reduce

import numpy as np

from ..basis import Basis
from ..spaces.space import Array, SpatialMatrix, TooLarge
from ..threads import stop_if_abandoned
from .in_time import marches
from .kronecker import GridMatrix, KroneckerSum
from .krylov import gmres, gmres_by_parity
from .mirror import Parity, parities, part_of
from .multigrid import Correct, Cycle, Multigrid
from .operators import DiscreteOperator
from .splitting import Splitting, first_splitting
from .stacked import FastOperator, stacked

#: What a multigrid cycle costs, and assembly with the factorisations, in iterations.
_CYCLE_EFFORT, _SETUP_EFFORT = 8, 100
#: Above this, the estimate of a solve's error cannot be trusted.
_LOOSEST = 0.1


def _effort_of(matrix: SpatialMatrix) -> float:
    """The work of applying a matrix, in sparse ones."""
    if isinstance(matrix, GridMatrix):  # the grid is twice as fine along each axis
        return 2 ** len(matrix.tests) / 4
    if isinstance(matrix, KroneckerSum):  # dense products run several times as fast
        return max(1, len(matrix.products) / 6)
    return 1


@dataclass(frozen=True, eq=False)
class _ZeroMean:
    """Turns a solve into a pseudo-inverse, by removing the integral from both sides.

    Done at every step, this keeps rounding from pushing x along the null vector.
    """

    #: The function 1; the vector whose product with x is ∫x; and a field with ∫x = 1,
    #: or None if the operator is shifted, so that nothing is to be removed.
    one: Array
    integral: Array
    rest: Array | None
    #: If fields are given by their halves: how often each row counts.
    copies: Array | float = 1.0

    def on_half(self, parity: Parity) -> "_ZeroMean":
        """The same for the halves of one parity. An odd field has no integral."""
        if self.rest is None or parity.signs[0] < 0:
            return replace(self, rest=None)
        half = slice(parity.half)
        return _ZeroMean(
            self.one[half], self.integral[half], self.rest[half], parity.copies
        )

    @cached_property
    def _modes(self) -> slice:
        """The first few, beyond which the three fields vanish."""
        used = (self.one != 0) | (self.integral != 0) | (self.rest != 0)
        return slice(np.flatnonzero(used.any(axis=0))[-1] + 1)

    def _less(self, field: Array, measure: Array, direction: Array) -> Array:
        """Subtract from a field the multiple of `direction` that `measure` sees."""
        rows, step = measure[:, self._modes] * self.copies, direction[:, self._modes]
        some = field[:, self._modes]
        some -= np.vdot(rows, some) / np.vdot(rows, step) * step
        return field

    def around(
        self, solve: Callable[[Array], Array], transposed: bool, source: Array
    ) -> Array:
        """The solve's answer to the source."""
        if self.rest is None:
            return solve(source)
        if transposed:
            field = solve(self._less(source.copy(), self.rest, self.integral))
            return self._less(field, self.integral, self.one)
        field = solve(self._less(source.copy(), self.one, self.integral))
        return self._less(field, self.integral, self.rest)


@dataclass(frozen=True, eq=False)
class Relief:
    """Takes `rate` times the mass off a shifted operator, but not off its factors.

    If that leaves it singular or nearly so, a border makes it regular: the solution is
    held to `row` · x = 0, and any multiple of `column` may be left of its source.
    """

    rate: float
    mass: DiscreteOperator
    row: Array | None = None
    column: Array | None = None

    def bordered(self, solve: Correct, parity: Parity) -> Correct:
        """An approximate inverse on halves, with the border. An odd field has none."""
        if self.row is None or self.column is None or parity.signs[0] < 0:
            return solve
        row, image = (
            self.row[: parity.half] * parity.copies,
            solve(self.column[: parity.half]),
        )
        image /= np.vdot(row, image)

        def with_border(source: Array) -> Array:
            field = solve(source)
            return field - np.vdot(row, field) * image

        return with_border


@dataclass(frozen=True, eq=False)
class _Task:
    """One solve."""

    source: Array
    transposed: bool
    tolerance: float
    relief: Relief | None
    #: The field of which the solution is a correction, if any.
    corrected: Array | None = None


class _SplitIteration:
    """GMRES on (I + P⁺R) x = P⁺r, for a splitting A = P + R."""

    def __init__(
        self,
        operator: DiscreteOperator,
        splitting: Splitting,
        basis: Basis,
        integral: Array,
    ) -> None:
        self._splitting, self.applications = splitting, 0
        self._parities = [Parity.none(basis)]
        if splitting.remainder.is_between_plates:
            self._parities = parities(operator, basis) or self._parities
        self._stacked = cache(partial(_in_fastest_form, splitting.remainder))
        #: The null vector of P, with ∫x = 1, if there is one.
        self.rest: Array | None = None
        if not operator.is_shifted:
            pin = np.eye(1, integral.size).reshape(basis.shape)
            rest = splitting.solve(pin, False)
            self.rest = rest / np.vdot(integral, rest)
        #: What of A does not vanish on `rest`.
        self.unbalanced = splitting.remainder
        self._zero_mean = _ZeroMean(basis.constant, integral, self.rest)
        self.is_direct = not splitting.remainder.products
        odd = basis.degrees % 2 == 1
        alternates = all(
            np.all(np.not_equal(*odd[np.array(product.modes.nonzero())]))
            for product in splitting.remainder.products
        )
        self._gmres = partial(gmres_by_parity, odd) if alternates else partial(gmres)

    def run(self, task: _Task, patient: bool) -> tuple[Array, float]:
        """x and its estimated error. Unless `patient`, a slow start ends it."""
        parts = ((part_of(task.source, one), one) for one in self._parities)
        fields, errors = zip(
            *(
                self._run_part(replace(task, source=part), parity, patient)
                for part, parity in parts
                if part is not None
            ),
            strict=True,
        )
        return reduce(np.add, fields), max(errors)

    def _run_part(
        self, task: _Task, parity: Parity, patient: bool
    ) -> tuple[Array, float]:
        transposed, relief = task.transposed, task.relief
        remainder, iterate = self._stacked(parity, transposed), self._gmres

        def solve(half: Array) -> Array:
            field = self._splitting.solve(parity.unfolded(half), transposed)
            return field[: parity.half]

        zero_mean = self._zero_mean.on_half(parity)
        precondition: Correct = partial(zero_mean.around, solve, transposed)
        if relief:
            shifted = self._splitting.remainder.shifted(-relief.rate, relief.mass)
            remainder = _in_fastest_form(shifted, parity, transposed)
            precondition, iterate = relief.bordered(solve, parity), partial(gmres)

        def apply(field: Array) -> Array:
            self.applications += 1
            return precondition(remainder @ field)

        field, error = precondition(task.source), 0.0
        if relief or not self.is_direct:
            field, error = iterate(apply, field, task.tolerance, patient)
        return parity.unfolded(field), error


def _in_fastest_form(
    operator: DiscreteOperator, parity: Parity, transposed: bool
) -> FastOperator:
    """In the plane, a remainder has too few products to repay compiling a kernel."""
    operator = operator.T if transposed else operator
    return stacked(operator, parity) if operator.is_between_plates else operator


class _MultigridIteration:
    """GMRES on C A x = C r, where C is a multigrid cycle."""

    is_direct = False

    def __init__(
        self, operator: DiscreteOperator, basis: Basis, integral: Array
    ) -> None:
        self._multigrid, self.applications = Multigrid(operator, basis, integral), 0
        self.rest = None if operator.is_shifted else self._multigrid.rest
        self.unbalanced = operator
        self._zero_mean = _ZeroMean(basis.constant, integral, self.rest)
        self._basis, self._shares = basis, basis.space.shares[:, None]

    def run(self, task: _Task, patient: bool) -> tuple[Array, float]:
        """The solution and its estimated error."""
        source = self._basis.allowed(task.source, is_residual=True)
        parts = [
            self._run_part(replace(task, source=part), cycle)
            for part, cycle in self._multigrid.cycles(source, task.transposed)
        ]
        if not parts:  # the source lay wholly on what is forbidden
            return np.zeros(source.shape), 0.0
        fields, errors = zip(*parts, strict=True)
        return np.sum(fields, axis=0), max(errors)

    def _run_part(self, task: _Task, cycle: Cycle) -> tuple[Array, float]:
        parity, transposed, relief = cycle.parity, task.transposed, task.relief
        zero_mean = self._zero_mean.on_half(parity)
        precondition: Correct = partial(zero_mean.around, cycle.solve, transposed)
        if relief:
            precondition = relief.bordered(cycle.solve, parity)
            mass = stacked(relief.mass.T if transposed else relief.mass, parity)
        # The density in a corner may be Pe² times that in the bulk. So GMRES measures
        # the number of particles at each node. An adjoint field has no such peaks.
        weights = 1.0 if transposed else self._shares[: parity.half]

        def apply(weighted: Array) -> Array:
            stop_if_abandoned()
            self.applications += 1
            field = weighted / weights
            if self._basis.constraint:  # rounding must not grow on what is forbidden
                field = self._basis.allowed(field)
                weighted = field * weights
            image = cycle.operator @ field
            if relief:
                image -= relief.rate * (mass @ field)
            image = precondition(image)
            image *= weights
            return np.subtract(image, weighted, out=image)

        start = weights * precondition(task.source)
        # Between mirrors the first guess is all but right. What it lacks is rough, and
        # slow to solve for, but counts only beside the whole.
        share = 1.0
        if task.corrected is not None and self._basis.constraint:
            whole = np.linalg.norm(weights * task.corrected[: parity.half])
            share = float(np.clip(np.linalg.norm(start) / whole, task.tolerance, 1))
        weighted, error = gmres(apply, start, min(task.tolerance / share, _LOOSEST))
        return parity.unfolded(weighted / weights), error * share


class CellSolver:
    """Solves A x = r with ∫x = 0, where A conserves mass and so ∫r must vanish.

    A splitting is cheapest until swimming or turning dominates. Multigrid takes over
    if that starts slowly, or at once if the swimmer is known to be `fast`.

    A shifted operator, A + s M, is regular, and any r will do.
    """

    def __init__(
        self,
        operator: DiscreteOperator,
        mass: DiscreteOperator,
        basis: Basis,
        tolerance: float,
        fast: bool = False,
    ) -> None:
        self._operator, self._basis = operator, basis
        #: ∫x is the inner product of x with this.
        self.integral = mass.T @ basis.constant
        self.tolerance = tolerance
        self._errors = [0.0]
        self._may_switch = basis.degrees[-1] > 0 or marches(basis.time)
        self._iteration: _SplitIteration | _MultigridIteration
        splitting = first_splitting(
            operator, basis, only_direct=fast and self._may_switch
        )
        if splitting is None:
            self._iteration = _MultigridIteration(operator, basis, self.integral)
            self._may_switch = False
        else:
            self._iteration = _SplitIteration(operator, splitting, basis, self.integral)

    @property
    def error(self) -> float:
        """The largest estimated relative error of any solve so far."""
        return max(self._errors)

    @property
    def is_direct(self) -> bool:
        """Whether a solve takes no iteration."""
        return self._iteration.is_direct

    @property
    def uses_multigrid(self) -> bool:
        """Whether multigrid has taken over."""
        return isinstance(self._iteration, _MultigridIteration)

    @property
    def iterations(self) -> int:
        """How often the present preconditioner has been applied."""
        return self._iteration.applications

    @property
    def effort(self) -> float:
        """About the work so far, in products of the operator applied to one unknown."""
        per_iteration = _CYCLE_EFFORT if self.uses_multigrid else 1
        applications = _SETUP_EFFORT + per_iteration * self.iterations
        spaces = (product.space for product in self._operator.products)
        count = sum(map(_effort_of, spaces))
        return applications * count * self.integral.size

    def solve(self, source: Array, transposed: bool = False) -> Array:
        """A⁺ source, or the transpose of A⁺ applied to it."""
        field, error = self.solve_to(self.tolerance, source, transposed)
        self._errors.append(error)
        return field

    def solve_to(
        self,
        tolerance: float,
        source: Array,
        transposed: bool = False,
        relief: Relief | None = None,
        corrected: Array | None = None,
    ) -> tuple[Array, float]:
        """As `solve`, to a tolerance of its own. The error is returned, not kept."""
        if not source.any():
            return source, 0.0
        task = _Task(source, transposed, tolerance, relief, corrected)
        field, error = self._iteration.run(task, patient=not self._may_switch)
        if error > tolerance and self._may_switch:
            self._may_switch = False
            with suppress(TooLarge, np.linalg.LinAlgError):  # then patience must do
                self._iteration = _MultigridIteration(
                    self._operator, self._basis, self.integral
                )
            return self.solve_to(tolerance, source, transposed, relief, corrected)
        return field, error

    def steady_state(self) -> Array:
        """The null vector of A with ∫x = 1."""
        guess = self._iteration.rest
        assert guess is not None, "a shifted operator has no steady state"
        source = self._iteration.unbalanced @ guess
        excess, error = self.solve_to(self.tolerance, source, corrected=guess)
        self._errors.append(error)
        return guess - excess
