"""Carries out the steps of printed equations at one resolution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from sympy import Expr, Matrix, Rational

from spectral.basis import Basis
from spectral.hierarchy import Hierarchy, Powers
from spectral.linalg.operators import DiscreteOperator
from spectral.linalg.solver import CellSolver
from spectral.solvability import (
    ROUNDING_SHARE,
    SOLVER_MARGIN,
    check_conservation,
    integral_row,
)
from spectral.spaces.space import Array

from ...errors import InputError
from ...physics.quantities import D, Quantity, U, b, g
from .balances import Balance
from .steps import MASS_FORM, FieldStep, Form, NumberStep, Place, Summand

# The components of a unit vector between two axes. Rational ones keep the forms exact.
_OBLIQUE = (Rational(3, 5), Rational(4, 5))


class Direction(NamedTuple):
    """What stands for x: a periodic axis, named twice, or a line between two."""

    first: int
    second: int

    @property
    def vector(self) -> Matrix:
        """The unit vector."""
        first, second = (Matrix.eye(3)[:, axis] for axis in self)
        return first if first == second else _OBLIQUE[0] * first + _OBLIQUE[1] * second


def directions(count: int) -> list[Direction]:
    """Enough directions to fix a symmetric tensor with this many periodic axes."""
    return [Direction(*two) for two in combinations_with_replacement(range(count), 2)]


class _Sum(NamedTuple):
    """A number, and the sum of the magnitudes that cancel down to it."""

    value: float
    gross: float = 0.0


@dataclass(frozen=True)
class _Inverse:
    """The solver for one operator, and its null vector."""

    solver: CellSolver
    steady: Array


class _Run:
    """The fields and numbers of all steps, with one direction as x."""

    def __init__(
        self,
        operators: Mapping[Form, DiscreteOperator],
        basis: Basis,
        constants: Mapping[Expr, float],
    ) -> None:
        self._operators, self._basis = operators, basis
        self._rows = {form: integral_row(A, basis) for form, A in operators.items()}
        self._volume = float(np.vdot(self._rows[MASS_FORM], basis.constant))
        self.numbers = {name: _Sum(value) for name, value in constants.items()}
        self.fields: dict[Quantity | None, Array] = {None: basis.constant}

    def weight(self, summand: Summand) -> float:
        names = summand.weight.free_symbols
        if missing := names - self.numbers.keys():
            raise InputError(
                f"the equations use {min(map(str, missing))} before it has a value"
            )
        return float(summand.weight.xreplace({n: self.numbers[n].value for n in names}))

    def _field(self, summand: Summand) -> Array:
        if summand.field not in self.fields:
            raise InputError(
                f"the equations use {summand.field} before it is solved for"
            )
        return self.fields[summand.field]

    def add_up(self, summands: Sequence[Summand]) -> _Sum:
        """The sum of constants, and of forms with 1 as the test function."""
        value = gross = 0.0
        for summand in summands:
            parts = np.array(self.weight(summand))
            if summand.form:
                parts = parts * self._rows[summand.form] * self._field(summand)
                if summand.form.place is Place.CELL_MEAN:
                    parts = parts / self._volume
            value += float(parts.sum())
            gross += float(np.abs(parts).sum())
        return _Sum(value, gross)

    def weights_of_unknown(self, step: FieldStep) -> dict[Form, float]:
        """The forms that make up the step's operator."""
        own = (summand for summand in step.balance if summand.field == step.unknown)
        return {summand.form: self.weight(summand) for summand in own if summand.form}

    def operator(self, weights: Mapping[Form, float]) -> DiscreteOperator:
        """A weighted sum of forms."""
        products = (
            product.times(weight)
            for form, weight in weights.items()
            if weight
            for product in self._operators[form].products
        )
        return DiscreteOperator(tuple(products))

    def solve(self, step: FieldStep, inverse: _Inverse) -> None:
        """Solve for the field, and add the null vector that meets its normalisation."""
        unknown, source = step.unknown, np.zeros(self._basis.shape)
        for summand in step.balance:
            if summand.form and summand.field != unknown:
                image = self._operators[summand.form] @ self._field(summand)
                source -= self.weight(summand) * image

        self.fields[unknown] = inverse.steady
        gain = self.add_up([s for s in step.mean if s.field == unknown]).value
        if not gain:
            raise InputError(f"the mean given for {unknown} does not fix its size")
        self.fields[unknown] = particular = inverse.solver.solve(source)
        excess = self.add_up(step.mean).value
        self.fields[unknown] = particular - excess / gain * inverse.steady

    def balance(self, step: FieldStep, solver_error: float) -> Balance:
        """The integral of the step's source, which must vanish."""
        summands = [s for s in step.balance if s.form and s.field != step.unknown]
        integral = self.add_up(summands)
        # A field that should vanish holds the rounding of those that it came from.
        largest = max(np.linalg.norm(field) for field in self.fields.values())
        rounding = SOLVER_MARGIN * np.finfo(float).eps * largest
        slack = SOLVER_MARGIN * solver_error
        noise = (ROUNDING_SHARE + slack) * integral.gross
        for summand in summands:
            assert summand.form is not None
            row, mass_row = self._rows[summand.form], self._rows[MASS_FORM]
            # A derivative magnifies rounding in full. The solver's error is smoother,
            # and gets half way from the plain integral, on a logarithmic scale.
            on_rough = np.linalg.norm(row)
            on_smooth = np.sqrt(on_rough * min(on_rough, np.linalg.norm(mass_row)))
            error = slack * np.linalg.norm(self._field(summand))
            reach = on_rough * rounding + on_smooth * error
            noise += abs(self.weight(summand)) * float(reach)
        return Balance(str(step.unknown), -integral.value, noise)


class SteppedHierarchy(Hierarchy):
    """The slowest eigenpair through κ², from printed equations and not the weak form.

    `balances` has the integral of every source, for the caller to judge.
    """

    def __init__(
        self,
        steps: Sequence[FieldStep | NumberStep],
        operators: Mapping[Direction, Mapping[Form, DiscreteOperator]],
        constants: Mapping[Expr, float],
        basis: Basis,
        tolerance: float,
    ) -> None:
        self.basis, self.mass = basis, operators[Direction(0, 0)][MASS_FORM]
        self._tolerance = tolerance
        self._inverses: dict[frozenset, _Inverse] = {}
        self._runs = {
            direction: _Run(forms, basis, constants)
            for direction, forms in operators.items()
        }
        self.balances: list[Balance] = []
        for run in self._runs.values():
            for step in steps:
                if isinstance(step, NumberStep):
                    run.numbers[step.name] = run.add_up(step.value)
                    continue
                inverse = self._inverse(run, step)
                self.balances.append(run.balance(step, self._worst_solver().error))
                run.solve(step, inverse)
        self.solver = self._worst_solver()
        self._is_series = g not in self._runs[Direction(0, 0)].fields

    def _worst_solver(self) -> CellSolver:
        solvers = [inverse.solver for inverse in self._inverses.values()]
        return max(solvers, key=lambda solver: solver.error)

    def _inverse(self, run: _Run, step: FieldStep) -> _Inverse:
        """That of the step's operator. Unless it was edited, all steps share one."""
        weights = run.weights_of_unknown(step)
        key = frozenset(weights.items())
        if key not in self._inverses:
            operator = run.operator(weights)
            check_conservation(str(step.unknown), operator, self.basis)
            solver = CellSolver(operator, self.mass, self.basis, self._tolerance)
            self._inverses[key] = _Inverse(solver, solver.steady_state())
        return self._inverses[key]

    def _coefficient(self, name: Quantity, powers: Powers) -> Quantity:
        return name[powers[-1]] if self._is_series else name

    def field(self, powers: Powers) -> Array:
        """A coefficient of g or b."""
        axes = _axes_of(powers)
        run = self._runs[Direction(axes[0], axes[0]) if axes else Direction(0, 0)]
        return run.fields[self._coefficient(b if axes else g, powers)]

    def _rate(self, powers: Powers) -> tuple[dict[str, float], float]:
        """A coefficient of λ = κ·U − κ·D·κ, as one part, and its gross size."""
        axes = _axes_of(powers)
        name = self._coefficient(U if len(axes) == 1 else D, powers)
        i, j = axes[0], axes[-1]
        value, gross = self._runs[Direction(i, j)].numbers[name]
        if i != j:
            # Along (c, s) the value is c² D_ii + s² D_jj + c s (D_ij + D_ji).
            c, s = map(float, _OBLIQUE)
            D_ii, D_jj = (self._runs[Direction(k, k)].numbers[name] for k in (i, j))
            value = (value - c**2 * D_ii.value - s**2 * D_jj.value) / (c * s)
            gross = 2 * gross / (c * s)
        return {"all": value if len(axes) == 1 else -value}, gross


def _axes_of(powers: Powers) -> list[int]:
    """The axis of each factor κ."""
    return [axis for axis, power in enumerate(powers[:-1]) for _ in range(power)]
