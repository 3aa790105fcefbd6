"""The cell problem expanded in Pe, for the distributions and for their orientational moments."""

from dataclasses import dataclass, replace

import sympy
from sympy import Expr, S

from ..physics import fluxes
from ..physics.calculus import torque
from ..physics.quantities import D_R, D_T, GAMMA, PE, U_S, D, Quantity, U, b, g, moment
from ..power_series import PowerSeries
from .cell_problem import CellProblem, Formula, Problem
from .interpret import expansion, series_of
from .moments import moment_of

#: Lengths in units of L and times in units of L² / D_T.
SCALING = {U_S: PE, D_T: S.One, D_R: GAMMA**2}
#: Where the moments do not close, they are given up to the nematic order.
_OPEN_DEGREE = 2


@dataclass(frozen=True)
class Order:
    """One order of g or b: its problem, those of its moments that do not vanish, and the rate it gives."""

    distribution: Problem
    moments: list[Problem | Formula]
    rate: Formula


class WeakSwimming:
    """`orders[n]` holds the order Peⁿ of g and then of b."""

    def __init__(self, cell: CellProblem, order: int) -> None:
        self.cell = cell
        turning = fluxes.angular_velocity(fluxes.orientation(3), cell.effects)
        #: True if order n has no moment above degree n. A torque that depends on q couples all degrees.
        self.closes = not turning.has(*fluxes.orientation(3))
        moments = [
            moment(field, degree)
            for field in (g, b)
            for degree in range(order + _OPEN_DEGREE + 2)
        ]
        self._series = {name: series_of(name) for name in (g, b, U, *moments)} | {
            PE: PowerSeries.of(0, 1)
        }
        self._known: dict[Expr, Expr] = {}
        if self.closes:
            self._known = {
                moment(field, degree)[n]: S.Zero
                for field in (g, b)
                for n in range(order + 1)
                for degree in range(n + 1, order + 2)
            }
        self.orders = [
            (self._order(g, U, n), self._order(b, D, n)) for n in range(order + 1)
        ]

    def _coefficient(self, expression: Expr, n: int) -> Expr:
        series = expansion(expression.xreplace(SCALING), self._series)
        return sympy.sympify(series[n]).xreplace(self._known)

    def _order(self, field: Quantity, rate: Quantity, n: int) -> Order:
        problem = self.cell.problems[field]
        distribution = problem.map(field[n], lambda side: self._coefficient(side, n))
        degrees = range(n + 1 if self.closes else _OPEN_DEGREE + 1)
        moments = [
            step for degree in degrees if (step := self._moment(problem, degree, n))
        ]
        value = self._coefficient(self.cell.rates[rate], n)
        if value == 0:
            self._known[rate[n]] = value
        return Order(distribution, moments, Formula(rate[n], value))

    def _moment(
        self, problem: Problem, degree: int, n: int
    ) -> Problem | Formula | None:
        """The problem for one moment; its value if that is one; or None if it vanishes."""
        field, unknown = problem.unknown, moment(problem.unknown, degree)
        projected = replace(problem, mean=None).map(
            unknown, lambda side: moment_of(side, degree)
        )
        projected = projected if degree else replace(projected, mean=problem.mean)
        result = projected.map(unknown[n], lambda side: self._coefficient(side, n))
        for value in (S.Zero, S.One) if self.closes else ():
            trial = {unknown[n]: value, torque(field[n], degree): S.Zero}
            if not (value and degree) and all(
                (a - z).xreplace(trial) == 0 for a, z in result.conditions
            ):
                self._known[unknown[n]] = value
                return Formula(unknown[n], value) if value else None
        return result
