"""Checks that an equation A x = r has a solution.

The solvers assume that A conserves mass, ∫A x = 0 for every x, so that r needs ∫r = 0.
They remove ∫r, which should be rounding, and so they would answer an equation that has
no solution with the solution of another one.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .basis import Basis
from .linalg.operators import DiscreteOperator, Product
from .spaces.space import Array

#: A share of a matrix's size that rounding does not reach. It leaves about 1e-14.
ROUNDING_SHARE = 1e-10
# A source whose integral is a smaller share of its size passes at a glance.
_PLAINLY_SOLVABLE = 1e-8
#: By how much a linear solver's true error may pass its estimate.
SOLVER_MARGIN = 100.0


class NoSolution(Exception):
    """An equation cannot be solved as it stands. The message names it."""


@dataclass(frozen=True)
class _Integral:
    """For a product B, the `row` with ∫B x = row · x, and the `size` of B."""

    row: Array
    size: float

    @classmethod
    def of(cls, product: Product, basis: Basis) -> "_Integral":
        one = basis.constant[:, 0]
        # A matrix does not show its entries, but they do not cancel on a rough vector.
        rough = np.abs(one).max() * np.cos(np.arange(one.size) ** 2.0)
        smooth_image, rough_image = (product.space.T @ np.column_stack([one, rough])).T
        constant_mode = np.eye(1, basis.shape[1])[0]
        in_space = max(np.abs(rough_image).max(), np.abs(smooth_image).max())
        return cls(
            row=np.outer(smooth_image, product.modes.T @ constant_mode),
            size=in_space * np.abs(product.modes.data).max(initial=0),
        )


def _leaks(operator: DiscreteOperator, basis: Basis) -> list[Array]:
    """The rows of the products that do not conserve mass on their own.

    Each is held to its own size, so a stiff term does not hide a weak sink beside it.
    """
    integrals = (_Integral.of(product, basis) for product in operator.products)
    return [
        integral.row
        for integral in integrals
        if np.abs(integral.row).max() > ROUNDING_SHARE * integral.size
    ]


def integral_row(operator: DiscreteOperator, basis: Basis) -> Array:
    """The row with ∫A x = row · x. Conservative terms add not even rounding to it."""
    return sum(_leaks(operator, basis), np.zeros(basis.shape))


def check_conservation(name: str, operator: DiscreteOperator, basis: Basis) -> None:
    """Raise `NoSolution` unless ∫A x = 0 for every x. `name` is that of the unknown."""
    leaks = _leaks(operator, basis)
    if not leaks:
        return
    # A gain and a loss may be two terms, as those of tumbling are.
    if np.abs(sum(leaks)).max() > ROUNDING_SHARE * np.abs(leaks).max():
        raise NoSolution(
            f"the equation for {name} has no solution: its operator does not conserve "
            "mass, so some term creates or removes particles"
        )


def unbalanced(name: str, integral: float) -> NoSolution:
    """The error for a source that does not integrate to zero."""
    return NoSolution(
        f"the equation for {name} has no solution: its source and the flux through the "
        f"walls add up to {integral:.3g} over the cell, where they must cancel"
    )


def check_source(
    name: str,
    source: Array,
    basis: Basis,
    operators: Iterable[DiscreteOperator],
    fields: Iterable[Array],
    solver_error: float,
) -> None:
    """Raise `NoSolution` unless ∫source = 0, where that must hold at any resolution.

    Parameters
    ----------
    name
        That of the unknown.
    source
        The right side, integrated against the test functions of `basis`.
    operators, fields
        What the source was made from. They set the size of its rounding, for the source
        may be nothing else.
    solver_error
        The relative error of the fields.
    """
    one, slack = basis.constant, SOLVER_MARGIN * solver_error
    integral = float(np.vdot(one, source))
    own_size = np.linalg.norm(one) * np.linalg.norm(source)
    if abs(integral) <= _PLAINLY_SOLVABLE * own_size:
        return
    entries = sum(_Integral.of(p, basis).size for A in operators for p in A.products)
    gross = entries * np.abs(one).sum() * max(np.abs(field).max() for field in fields)
    if abs(integral) > (ROUNDING_SHARE + slack) * gross:
        raise unbalanced(name, integral)
