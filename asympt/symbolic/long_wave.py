"""The cell problem in a channel or a tube whose width is of order δ, expanded in δ.

With ξ for the place across, over δ, the gradient is e_x ∂/∂x + ∇⊥/δ. So order n of a
field obeys a problem across, driven by the two orders before it. That problem has a
solution only if order n − 2 conserves mass along the axis.
"""

from dataclasses import dataclass

import sympy
from sympy import Expr, S

from ..physics.calculus import (
    along,
    average,
    div,
    div_across,
    dx,
    grad,
    grad_across,
    normal_across,
    over_section,
    total,
)
from ..physics.quantities import (
    E_X,
    FLARE,
    FLUX,
    OMEGA,
    U_EXT,
    D,
    Kind,
    Quantity,
    U,
    b,
    g,
    moment,
)
from ..physics.vector_form import VectorFluxes
from ..power_series import PowerSeries
from .cell_problem import CellProblem
from .interpret import expansion, series_of
from .statements import Definition, Problem, Sides, isolate


def varying_coefficients(fluxes: VectorFluxes) -> list[Quantity]:
    """The coefficients in the equation that may vary in space."""
    terms = sympy.Tuple(*fluxes.translational.values(), fluxes.rotational, fluxes.jumps)
    return [
        name
        for name in sorted(terms.free_symbols, key=str)
        if name.notation.kind is Kind.SCALAR or name in (U_EXT, OMEGA)
    ]


@dataclass(frozen=True)
class SlenderOrder:
    """One order of g or of b.

    Attributes
    ----------
    across
        The problem that fixes it up to a function of x and q, and its normalisation.
    flux
        The same order of its translational flux.
    along
        The solvability condition of the problem two orders on, which fixes the rest.
    rate
        The same order of U, for g, or of D, for b.
    """

    across: Problem
    flux: Definition
    along: Sides
    rate: Definition


class LongWave:
    """The hierarchy in δ. `orders[n]` holds the order δⁿ of g and then of b."""

    def __init__(self, cell: CellProblem, order: int) -> None:
        self.cell = cell
        self.coefficients = varying_coefficients(cell.fluxes)
        names = (g, b, U, D, *FLUX.values(), *self.coefficients)
        self._series = {name: series_of(name) for name in names}
        self._fluxes = {field: self._expand(cell.flux[field]) for field in (g, b)}
        self._rest = {field: self._expand(self._local(field)) for field in (g, b)}
        self.orders = [
            (self._order(g, U, n), self._order(b, D, n)) for n in range(order + 1)
        ]

    def _local(self, field: Quantity) -> Expr:
        """The terms of the field's equation other than the divergence of its flux."""
        cell = self.cell
        terms = cell.problems[field].equation.residual - div(cell.flux[field])
        return terms + (along(FLUX[g] - cell.flux[g]) if field == b else 0)

    def _expand(self, expression: Expr) -> PowerSeries:
        """From order zero on. Order −1 vanishes, as order zero is uniform across."""

        def gradient(f: PowerSeries) -> PowerSeries:
            return PowerSeries(lambda n: E_X * dx(f[n]) + grad_across(f[n + 1]))

        return expansion(expression.expand(), self._series, {grad: gradient})

    def _flux_before(self, field: Quantity, n: int) -> Expr:
        """Order n − 1 of the flux, the first to hold order n of the field."""
        if n:
            return self._fluxes[field][n - 1]
        # Only diffusion across is left, which has the same form in every order.
        shifted = self._fluxes[field][0].expand()
        return isolate(shifted, field[1]).left.xreplace({field[1]: field[0]})

    def _order(self, field: Quantity, rate: Quantity, n: int) -> SlenderOrder:
        flux, rest = self._series[FLUX[field]], self._rest[field]
        sideways, lengthways = (
            self._flux_before(field, n),
            along(flux[n - 2]) if n > 1 else S.Zero,
        )
        across = Problem(
            field[n],
            isolate(div_across(sideways) + dx(lengthways) + rest[n - 2], field[n]),
            isolate(normal_across(sideways) - FLARE * lengthways, field[n]),
            Sides(average(moment(field, 0)[n]), sympy.Integer(field == g and n == 0)),
        )
        balance = dx(over_section(along(flux[n]))) + over_section(rest[n])
        carried = average(total(along(flux[n])))
        return SlenderOrder(
            across=across,
            flux=Definition(flux[n], self._fluxes[field][n]),
            along=Sides(balance, S.Zero),
            rate=Definition(rate[n], carried if field == g else -carried),
        )
