"""The Stokes flow of `mean_flow` as formulas: Poiseuille's, or those that read a table.

It has no inertia, so a pulsed flow is a sum of steady ones times their amplitudes.
"""

from typing import NamedTuple

import sympy

from ..formulas.expressions import X, Y, Z
from ..model.scaled import ScaledCase
from .boundary import Boundary
from .chords import boundary_of
from .flow_table import NO_TABLE, FlowTable, tabulate_flow


class Flow(NamedTuple):
    """The Cartesian velocity and its gradient ∂u_i/∂x_j, which may refer to a table."""

    velocity: sympy.Matrix
    gradient: sympy.Matrix
    table: FlowTable = NO_TABLE


def stokes_flow(scaled: ScaledCase, boundary: Boundary | None) -> Flow:
    """For a particle that keeps within the boundary, which a slit does not have."""
    if not scaled.has_mean_flow:
        return _with_gradient(0, 0)
    # The flow fills the true cell, though a particle with a size keeps to part of it.
    cell = scaled.domain.true_cell
    if boundary is None:
        profile = _between(Z, *cell.extent("z"))
        along_y = scaled.mean_flow_y or 0
        return _with_gradient(scaled.mean_flow * profile, along_y * profile)
    filled = boundary_of(cell) if scaled.domain.around else boundary
    is_straight = filled is not None and filled.flat and not filled.lattice
    if filled and is_straight and not cell.depth:
        bottom, top = float(filled.low[1]), float(filled.high[1])
        in_tube = 2 * (1 - (Y**2 + Z**2) / top**2)
        profile = in_tube if boundary.tube else _between(Y, bottom, top)
        return _with_gradient(scaled.mean_flow * profile, 0)

    table, entries = tabulate_flow(scaled, boundary, is_straight=is_straight)
    velocity, gradient = entries[:, 0], entries[:, 1:]
    # By incompressibility. In a tube this is the hoop strain v / r.
    if boundary.tube or cell.depth:
        gradient[2, 2] = -gradient[0, 0] - gradient[1, 1]
    if boundary.tube:
        r = sympy.sqrt(Y**2 + Z**2 + 1e-300)
        frame = sympy.Matrix([[1, 0, 0], [0, Y / r, -Z / r], [0, Z / r, Y / r]])
        velocity, gradient = frame * velocity, frame * gradient * frame.T
    return Flow(velocity, gradient, table)


def _between(axis: sympy.Symbol, low: float, high: float) -> sympy.Expr:
    """The parabola of unit mean between two flat walls."""
    return 6 * (axis - low) * (high - axis) / (high - low) ** 2


def _with_gradient(along_x: sympy.Expr, along_y: sympy.Expr) -> Flow:
    velocity = sympy.Matrix([along_x, along_y, 0])
    return Flow(velocity, velocity.jacobian([X, Y, Z]))
