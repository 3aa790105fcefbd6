"""The cell problem between the walls y = W (±1 + ε w±(x)), expanded about the flat channel."""

from dataclasses import dataclass

import sympy
from sympy import Expr, S

from ..physics.calculus import (
    across,
    along,
    average,
    collected,
    dx,
    dy,
    flat_average,
    terms_of,
    walls,
)
from ..physics.quantities import E_X, E_Y, SHAPE, SLOPE, D, Quantity, U, W, b, g, moment
from ..power_series import PowerSeries
from .cell_problem import CellProblem, Formula, Problem, separate
from .interpret import expansion, series_of

#: The translational fluxes of g and b, and the cell's area over that of the flat channel.
FLUX = {g: Quantity("j_0"), b: Quantity("j_1")}
AREA = Quantity("A")

_SLOPE = PowerSeries.of(0, W * SLOPE)
#: The unit normal of the top wall, and minus that of the bottom wall.
UNIT_NORMAL = (E_Y - _SLOPE * E_X) * (1 + _SLOPE * _SLOPE) ** sympy.Rational(-1, 2)


def _taylor(f: PowerSeries, integrals: int = 0) -> PowerSeries:
    """The value of f on a wall, or its integral over y from the flat wall to the true one."""

    def term(n: int, k: int) -> Expr:
        return (W * SHAPE) ** k / sympy.factorial(k) * dy(f[n - k], k - integrals)

    return PowerSeries(
        lambda n: sympy.Add(*(term(n, k) for k in range(integrals, n + 1)))
    )


def _integral(f: PowerSeries) -> PowerSeries:
    """A⟨f⟩: the flat channel's share, and that of the slivers between the flat and the true walls."""
    return f.map(flat_average) + _taylor(f, integrals=1).map(walls) / (2 * W)


def _integral_of_slope(f: PowerSeries) -> PowerSeries:
    """A⟨∂f/∂x⟩, which the divergence theorem moves to the walls."""
    return -(_SLOPE * _taylor(f)).map(walls) / (2 * W)


@dataclass(frozen=True)
class Order:
    """One order of g or b: its problem, its flux, and the rate it gives."""

    distribution: Problem
    flux: Formula
    rate: Formula


class NearlyFlat:
    """`orders[n]` holds the order εⁿ of g and then of b."""

    def __init__(self, cell: CellProblem, order: int) -> None:
        self.cell = cell
        moments = [moment(field, degree) for field in (g, b) for degree in (0, 1)]
        self._series = {
            name: series_of(name) for name in (g, b, U, D, *moments, *FLUX.values())
        }
        self.area = Formula(AREA[1], _integral(PowerSeries.of(S.One))[1])
        self._area = PowerSeries.of(1, AREA[1])
        self._known: dict[Expr, Expr] = {}
        self._fluxes: dict[Expr, Expr] = {}
        self.orders = [
            (self._order(g, U, n), self._order(b, D, n)) for n in range(order + 1)
        ]

    def _expand(self, expression: Expr) -> PowerSeries:
        return expansion(expression, self._series)

    def _times_area(self, expression: Expr) -> PowerSeries:
        """A × a sum of constants and cell averages."""
        result = PowerSeries.of()
        for term, weight in terms_of(expression).items():
            if not isinstance(term, average):
                result += self._area * weight
            elif isinstance(term.args[0], dx):
                result += (
                    _integral_of_slope(self._expand(term.args[0].args[0])) * weight
                )
            else:
                result += _integral(self._expand(term.args[0])) * weight
        return result

    def _simplify(self, expression: Expr) -> Expr:
        """Use the known rates and, without fields, that order zero does not depend on x."""
        expression = sympy.sympify(expression).xreplace(self._known)
        if self.cell.effects:
            return expression

        def uniform(term: Expr) -> bool:
            return all(
                name.name.endswith("[0]") for name in term.free_symbols - {SHAPE, SLOPE}
            )

        # w′ wᵏ is a derivative, so its mean over x vanishes.
        vanishing = [
            *expression.atoms(dx),
            *(term for term in expression.atoms(walls) if term.has(SLOPE)),
        ]
        return expression.xreplace(
            {term: S.Zero for term in vanishing if uniform(term)}
        )

    def _wall(self, field: Quantity, n: int) -> tuple[Expr, Expr]:
        """n·j = 0, which does not depend on the length of n. The first order is written out in full."""
        flux = self._series[FLUX[field]]
        condition = (_taylor(flux.map(across)) - _SLOPE * _taylor(flux.map(along)))[n]
        written = self._fluxes if n == 1 else {flux[n]: self._fluxes[flux[n]]}
        return separate(self._simplify(condition.xreplace(written)), field[n])

    def _order(self, field: Quantity, rate: Quantity, n: int) -> Order:
        problem = self.cell.problems[field]
        flux = Formula(FLUX[field][n], self._expand(self.cell.flux[field])[n])
        self._fluxes[flux.name] = flux.value
        left, right = (
            self._simplify(self._expand(side)[n]) for side in problem.equation
        )
        assert problem.mean is not None
        mean = separate(
            self._times_area(problem.mean[0] - problem.mean[1])[n], moment(field, 0)[n]
        )
        unknown = self._series[rate]
        value = self._simplify(
            (self._times_area(self.cell.rates[rate]) - self._area * unknown)[n]
            + rate[n]
        )
        value = collected(value)
        if value == 0 or n == 0 and not value.has(flat_average):
            self._known[rate[n]] = value
        distribution = Problem(field[n], (left, right), self._wall(field, n), mean)
        return Order(distribution, flux, Formula(rate[n], value))
