"""The cell problem between the walls y = W (±1 + ε w±(x)), expanded in ε.

Every order is posed on the flat channel |y| < W. Taylor series in y carry the wall
conditions and the cell averages there from the true walls.
"""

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
from ..physics.quantities import (
    AREA,
    E_X,
    E_Y,
    FLUX,
    SHAPE,
    SLOPE,
    D,
    Quantity,
    U,
    W,
    b,
    g,
    moment,
)
from ..power_series import PowerSeries
from .cell_problem import CellProblem
from .interpret import expansion, series_of
from .statements import Definition, FieldOrder, Order, Problem, Sides, isolate


def _slope() -> PowerSeries:
    """That of a wall, ε W w′. A series keeps state, so threads must not share one."""
    return PowerSeries.of(0, W * SLOPE)


def unit_normal() -> PowerSeries:
    """The unit normal of the top wall, and minus that of the bottom wall."""
    slope = _slope()
    return (E_Y - slope * E_X) * (1 + slope * slope) ** sympy.Rational(-1, 2)


def _taylor(f: PowerSeries, integrals: int = 0) -> PowerSeries:
    """The value of f on a wall, or its integral over y from the flat wall to there."""

    def term(n: int, k: int) -> Expr:
        return (W * SHAPE) ** k / sympy.factorial(k) * dy(f[n - k], k - integrals)

    return PowerSeries(
        lambda n: sympy.Add(*(term(n, k) for k in range(integrals, n + 1)))
    )


def _integral(f: PowerSeries) -> PowerSeries:
    """A⟨f⟩: the flat channel's share, and that of the slivers along its walls."""
    return f.map(flat_average) + _taylor(f, integrals=1).map(walls) / (2 * W)


def _integral_of_slope(f: PowerSeries) -> PowerSeries:
    """A⟨∂f/∂x⟩, which the divergence theorem moves to the walls."""
    return -(_slope() * _taylor(f)).map(walls) / (2 * W)


class NearlyFlat:
    """The hierarchy in ε.

    Parameters
    ----------
    cell
        The problem to expand, which must have walls.
    order
        The highest power of ε.

    Attributes
    ----------
    orders
        `orders[n]` holds the order εⁿ of g and of b.
    area
        A⁽¹⁾, where the cell's area is 2WL (1 + ε A⁽¹⁾).
    """

    def __init__(self, cell: CellProblem, order: int) -> None:
        self.cell = cell
        moments = [moment(field, degree) for field in (g, b) for degree in (0, 1)]
        self._series = {
            name: series_of(name) for name in (g, b, U, D, *moments, *FLUX.values())
        }
        self.area = Definition(AREA[1], _integral(PowerSeries.of(S.One))[1])
        self._area = PowerSeries.of(1, AREA[1])
        #: The rates that have turned out to be constants.
        self._known: dict[Expr, Expr] = {}
        self._fluxes: dict[Expr, Expr] = {}
        self.orders = [
            Order(self._order(g, U, n), self._order(b, D, n)) for n in range(order + 1)
        ]

    def _expand(self, expression: Expr) -> PowerSeries:
        return expansion(expression, self._series)

    def _times_area(self, expression: Expr) -> PowerSeries:
        """A × a sum of constants and cell averages."""
        result = PowerSeries.of()
        for term, weight in terms_of(expression).items():
            if not isinstance(term, average):
                integral = self._area
            elif isinstance(term.argument, dx):
                integral = _integral_of_slope(self._expand(term.argument.argument))
            else:
                integral = _integral(self._expand(term.argument))
            result += integral * weight
        return result

    def _simplify(self, expression: Expr) -> Expr:
        """Use the known rates and, without effects, that order 0 is uniform in x."""
        expression = sympy.sympify(expression).xreplace(self._known)
        if self.cell.effects:
            return expression

        def uniform(term: Expr) -> bool:
            return all(name.order == 0 for name in term.free_symbols - {SHAPE, SLOPE})

        # w′ wᵏ is a derivative, so its mean over x vanishes.
        sloping = [term for term in expression.atoms(walls) if term.has(SLOPE)]
        vanishing = filter(uniform, [*expression.atoms(dx), *sloping])
        return expression.xreplace(dict.fromkeys(vanishing, S.Zero))

    def _wall(self, field: Quantity, n: int) -> Sides:
        """n·j = 0, whatever the length of n. The first order is written out in full."""
        flux = self._series[FLUX[field]]
        condition = (_taylor(flux.map(across)) - _slope() * _taylor(flux.map(along)))[n]
        written = self._fluxes if n == 1 else {flux[n]: self._fluxes[flux[n]]}
        return isolate(self._simplify(condition.xreplace(written)), field[n])

    def _rate(self, rate: Quantity, n: int) -> Definition:
        """Order n of A × rate = A × (its formula), solved for rate[n]."""
        integral = self._times_area(self.cell.rates[rate])
        misfit = integral - self._area * self._series[rate]
        value = collected(self._simplify(misfit[n] + rate[n]))
        if value == 0 or (n == 0 and not value.has(flat_average)):
            self._known[rate[n]] = value
        return Definition(rate[n], value)

    def _order(self, field: Quantity, rate: Quantity, n: int) -> FieldOrder:
        problem = self.cell.problems[field]
        assert problem.mean is not None
        flux = Definition(FLUX[field][n], self._expand(self.cell.flux[field])[n])
        self._fluxes[flux.name] = flux.value
        equation = problem.equation.map(lambda f: self._simplify(self._expand(f)[n]))
        mean = isolate(self._times_area(problem.mean.residual)[n], moment(field, 0)[n])
        distribution = Problem(field[n], equation, self._wall(field, n), mean)
        return FieldOrder(distribution, self._rate(rate, n), flux=flux)
