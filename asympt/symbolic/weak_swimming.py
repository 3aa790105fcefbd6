"""The cell problem expanded in Pe, for the distributions and for their moments.

With g = g⁽⁰⁾ + Pe g⁽¹⁾ + …, every order has the operator of a particle that does not
swim. Swimming enters through the source ∇·(q g⁽ⁿ⁻¹⁾) and the wall condition.
With absorbing walls the decay rate Λ and the left eigenfunction φ are series too.
"""

from dataclasses import replace

import sympy
from sympy import Expr, S

from ..physics.calculus import q_dot, torque
from ..physics.quantities import (
    D_R,
    D_T,
    DECAY,
    GAMMA,
    OMEGA,
    PE,
    PHI,
    STUCK_OF,
    U_S,
    D,
    Quantity,
    U,
    b,
    g,
    moment,
)
from ..power_series import PowerSeries
from .adjoint import Adjoint
from .cell_problem import CellProblem
from .components import Components
from .interpret import expansion, series_of
from .statements import Definition, FieldOrder, Order, Problem, Statement

#: Lengths in units of L and times in units of L² / D_T.
SCALING = {U_S: PE, D_T: S.One, D_R: GAMMA**2}
#: Where the moments do not close, they are given up to the nematic order.
_OPEN_DEGREE = 2


def _couples_degrees(cell: CellProblem) -> bool:
    """Whether any term but plain swimming depends on q."""
    if cell.fluxes.with_q or cell.flux[g].has(q_dot):
        return True
    components = Components(3, cell.fluxes.definitions, {})
    return components.of(OMEGA).has(*components.q)


class WeakSwimming:
    """The hierarchy in Pe.

    Parameters
    ----------
    cell
        The problem to expand.
    order
        The highest power of Pe.

    Attributes
    ----------
    orders
        `orders[n]` holds the order Peⁿ of g and of b.
    survival
        With absorbing walls, `survival[n]` holds the order Peⁿ of φ and of Λ. The
        orders then have no moments, since φ weights each mean with all of them.
    closes
        True if order n has no moment above degree n. Any other term than swimming
        that depends on q couples all degrees.
    """

    def __init__(self, cell: CellProblem, order: int) -> None:
        self.cell = cell
        self.closes = not (cell.adjoint or _couples_degrees(cell))
        # Diffusion along q brings in the moments up to two degrees higher.
        degrees = range(order + _OPEN_DEGREE + 3)
        moments = [moment(field, degree) for field in (g, b) for degree in degrees]
        names = (g, b, U, DECAY, PHI, *STUCK_OF.values(), *moments)
        self._series = {name: series_of(name) for name in names}
        self._series[PE] = PowerSeries.of(0, 1)
        #: The coefficients that have turned out to be plain numbers.
        self._known: dict[Expr, Expr] = {}
        if self.closes:
            self._known = {
                moment(field, degree)[n]: S.Zero
                for field in (g, b)
                for n in range(order + 1)
                for degree in range(n + 1, order + 2)
            }
        self.orders = [
            Order(self._order(g, U, n), self._order(b, D, n)) for n in range(order + 1)
        ]
        self.survival: list[FieldOrder] = []
        if cell.adjoint:
            self.survival = [self._survival(cell.adjoint, n) for n in range(order + 1)]

    def _survival(self, adjoint: Adjoint, n: int) -> FieldOrder:
        """Above order zero, Λ⁽ⁿ⁾ comes from dΛ/dPe, which needs only lower orders."""
        if n:
            decay = self._coefficient(adjoint.decay_by_speed, n - 1) / n
        else:
            decay = self._coefficient(adjoint.decay_rate, 0)
        problem = adjoint.problem.map(PHI[n], lambda side: self._coefficient(side, n))
        return FieldOrder(problem, Definition(DECAY[n], decay))

    def _coefficient(self, expression: Expr, n: int) -> Expr:
        series = expansion(expression.xreplace(SCALING), self._series)
        return sympy.sympify(series[n]).xreplace(self._known)

    def _order(self, field: Quantity, rate: Quantity, n: int) -> FieldOrder:
        problem = self.cell.problems[field]
        distribution = problem.map(field[n], lambda side: self._coefficient(side, n))
        top = n if self.closes else _OPEN_DEGREE
        degrees = range(min(top, 1) + 1 if self.cell.on_line else top + 1)
        moments = [
            self._moment(problem, k, n) for k in degrees if not self.cell.adjoint
        ]
        value = self._coefficient(self.cell.rates[rate], n)
        if value == 0:
            self._known[rate[n]] = value
        return FieldOrder(
            distribution, Definition(rate[n], value), tuple(filter(None, moments))
        )

    def _moment(self, problem: Problem, degree: int, n: int) -> Statement | None:
        """The problem for one moment; its value if that is one; None if it vanishes."""
        field, unknown = problem.unknown, moment(problem.unknown, degree)
        projected = replace(problem, mean=None, stuck=None).map(
            unknown, lambda side: self.cell.moments.of(side, degree)
        )
        if degree == 0:  # a density is its own mirror image
            projected = replace(
                projected, mean=problem.mean, stuck=problem.stuck, mirror=None
            )
        result = projected.map(unknown[n], lambda side: self._coefficient(side, n))
        if not self.closes:
            return result
        # The solution is unique, so a number that meets every condition is it.
        may_be_one = degree == 0 and not self.cell.fluxes.switches
        stuck = [STUCK_OF[field][n]] if result.stuck else []
        for value in (S.Zero, S.One) if may_be_one else (S.Zero,):
            values: dict[Expr, Expr] = dict.fromkeys(stuck, S.Zero)
            values[unknown[n]] = value
            trial = values | {torque(field[n], degree): S.Zero}
            if all(sides.residual.xreplace(trial) == 0 for sides in result.conditions):
                self._known |= values
                return Definition(unknown[n], value) if value else None
        return result
