"""Carries out the steps of printed equations at one resolution."""

from collections.abc import Mapping, Sequence
from itertools import combinations_with_replacement

import numpy as np
from sympy import Expr, Matrix, Rational

from spectral.hierarchy import Hierarchy, Powers
from spectral.linalg.operators import Basis, DiscreteOperator, Product
from spectral.linalg.solver import CellSolver
from spectral.spaces.space import Array

from ...errors import InputError
from ...physics.quantities import FIELD, D, Quantity, U, b, g
from .steps import CELL, CELL_MEAN, Shape, Step, Summand

Axes = tuple[int, int]
MASS: Shape = (CELL, FIELD)
# The components of a unit vector between two axes. Rational ones keep the forms exact.
_OBLIQUE = (Rational(3, 5), Rational(4, 5))


def directions(count: int) -> dict[Axes, Matrix]:
    """A unit vector along each periodic axis, and one between each two: enough to fix a symmetric tensor."""
    unit = Matrix.eye(3)
    pairs = combinations_with_replacement(range(count), 2)
    return {
        (i, j): unit[:, i]
        if i == j
        else _OBLIQUE[0] * unit[:, i] + _OBLIQUE[1] * unit[:, j]
        for i, j in pairs
    }


class _Run:
    """The fields and numbers of all steps, with one direction as x. `gross` sums what cancels in each."""

    def __init__(
        self,
        operators: Mapping[Shape, DiscreteOperator],
        basis: Basis,
        constants: Mapping[Expr, float],
    ) -> None:
        self._operators, self._one = operators, basis.constant
        self._volume = np.vdot(self._one, operators[MASS] @ self._one)
        self.numbers, self.gross = dict(constants), dict.fromkeys(constants, 0.0)
        self.fields: dict[Quantity | None, Array] = {None: basis.constant}

    def weight(self, summand: Summand) -> float:
        if missing := summand.weight.free_symbols - self.numbers.keys():
            raise InputError(
                f"the equations use {min(map(str, missing))} before it has a value"
            )
        return float(summand.weight.xreplace(self.numbers))

    def _field(self, summand: Summand) -> Array:
        if summand.field not in self.fields:
            raise InputError(
                f"the equations use {summand.field} before it is solved for"
            )
        return self.fields[summand.field]

    def mean(self, summands: Sequence[Summand]) -> tuple[float, float]:
        """The sum of constants and means, and that of their magnitudes."""
        parts = [np.zeros(1)]
        for summand in summands:
            part = np.array([self.weight(summand)])
            if summand.shape:
                row = self._operators[summand.shape].T @ self._one
                part = (
                    part
                    * (row * self._field(summand)).ravel()
                    / (self._volume if summand.shape[0] == CELL_MEAN else 1)
                )
            parts.append(part)
        return sum(float(part.sum()) for part in parts), sum(
            float(np.abs(part).sum()) for part in parts
        )

    def operator(self, weights: Mapping[Shape, float]) -> DiscreteOperator:
        """A weighted sum of forms."""
        return DiscreteOperator(tuple(
            Product(product.space, weight * product.modes, product.uniform)
            for shape, weight in weights.items()
            for product in self._operators[shape].products
        ))  # fmt: skip

    def solve(self, step: Step, solver: CellSolver, steady: Array) -> None:
        """Solve for the step's field, and add as much of the null vector as meets its normalisation."""
        source = np.zeros(steady.shape)
        for summand in step.balance:
            if summand.shape and summand.field != step.name:
                source -= self.weight(summand) * (
                    self._operators[summand.shape] @ self._field(summand)
                )
        self.fields[step.name] = steady
        gain = self.mean(
            [summand for summand in step.mean if summand.field == step.name]
        )[0]
        self.fields[step.name] = solver.solve(source)
        self.fields[step.name] = (
            self.fields[step.name] - self.mean(step.mean)[0] / gain * steady
        )


class SteppedHierarchy(Hierarchy):
    """The slowest eigenpair through κ², from the printed equations instead of the weak form."""

    def __init__(
        self,
        steps: Sequence[Step],
        operators: Mapping[Axes, Mapping[Shape, DiscreteOperator]],
        constants: Mapping[Expr, float],
        basis: Basis,
        tolerance: float,
    ) -> None:
        self.basis, self.mass = basis, operators[0, 0][MASS]
        self._runs = {
            axes: _Run(forms, basis, constants) for axes, forms in operators.items()
        }
        solvers: dict[frozenset, tuple[CellSolver, Array]] = {}
        for run in self._runs.values():
            for step in steps:
                if not step.balance:
                    run.numbers[step.name], run.gross[step.name] = run.mean(step.mean)
                    continue
                weights = {
                    s.shape: run.weight(s)
                    for s in step.balance
                    if s.shape and s.field == step.name
                }
                if (key := frozenset(weights.items())) not in solvers:
                    solver = CellSolver(
                        run.operator({s: w for s, w in weights.items() if w}),
                        self.mass,
                        basis,
                        tolerance,
                    )
                    solvers[key] = solver, solver.steady_state()
                run.solve(step, *solvers[key])
        self.solver = max(
            (solver for solver, _ in solvers.values()), key=lambda solver: solver.error
        )
        self._indexed = g not in self._runs[0, 0].fields

    def _locate(
        self, powers: Powers, names: Sequence[Quantity]
    ) -> tuple[list[int], Quantity]:
        """The axes of the factors κ, and the name of the coefficient."""
        axes = [axis for axis, power in enumerate(powers[:-1]) for _ in range(power)]
        return axes, names[len(axes)][powers[-1]] if self._indexed else names[len(axes)]

    def field(self, powers: Powers) -> Array:
        """A coefficient of g or b."""
        axes, name = self._locate(powers, (g, b))
        return self._runs[sum(axes), sum(axes)].fields[name]

    def _rate(self, powers: Powers) -> tuple[dict[str, float], float]:
        axes, name = self._locate(powers, (g, U, D))
        i, j = axes[0], axes[-1]
        value, gross = self._runs[i, j].numbers[name], self._runs[i, j].gross[name]
        if i != j:
            first, second = map(float, _OBLIQUE)
            value -= (
                first**2 * self._runs[i, i].numbers[name]
                + second**2 * self._runs[j, j].numbers[name]
            )
            value, gross = value / (first * second), 2 * gross / (first * second)
        return {"all": value if len(axes) == 1 else -value}, gross
