"""What moves and turns the particle, as formulas in position and time:

    dx = (u + s q) dt + √2 dW,        dq = (I − qq)·(H + G·q) dt + rotational noise.

G holds the rotation and Jeffery's terms. A Stokes flow that has no formula is read
from a table.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sympy
from scipy.ndimage import map_coordinates

from ..model.formulas.evaluate import evaluate
from ..model.formulas.expressions import T, X, Y, Z
from ..model.scaled import ScaledCase
from .arrays import Array
from .boundary import Boundary

#: The tabulated flow in the plane: u, v, ∂u/∂x, ∂u/∂y, ∂v/∂x, ∂v/∂y.
FLOW = sympy.symbols("_flow:6", real=True)
#: Where u, s, H and G (by rows) start among the formulas.
VELOCITY, SPEED, ORIENTING, GRADIENT = 0, 3, 4, 7
#: The size of the table, and the least that it has along either axis.
_FLOW_POINTS, _FEWEST_FLOW_POINTS = 2**16, 128


class FlowTable(NamedTuple):
    """The values of `FLOW` on a grid over the cell, as (columns, rows, 6)."""

    values: Array
    bottom: float
    columns_per_length: float
    rows_per_length: float
    tube: bool


_NO_TABLE = FlowTable(np.zeros((0, 0, 6)), 0.0, 0.0, 0.0, False)


class _Flow(NamedTuple):
    """The Cartesian velocity and its gradient ∂u_i/∂x_j, which may refer to a table."""

    velocity: sympy.Matrix
    gradient: sympy.Matrix
    table: FlowTable = _NO_TABLE


@dataclass(frozen=True, eq=False)
class Forces:
    """The sixteen formulas for u, s, H and G."""

    formulas: tuple[sympy.Expr, ...]
    #: 1 if nothing depends on time.
    time_period: float
    flow: FlowTable

    def at(
        self, position: Array, time: float | Array, rows: slice = slice(None)
    ) -> Array:
        """The formulas' values (rows, m) at positions (3, m) in the cell."""
        x, y, z = position
        values = {X: x, Y: y, Z: z, T: time % self.time_period}
        flow = self.flow
        if flow.values.size:
            height = (np.hypot(y, z) if flow.tube else y) - flow.bottom
            index = [x * flow.columns_per_length, height * flow.rows_per_length]
            for k, symbol in enumerate(FLOW):
                table = flow.values[..., k]
                values[symbol] = map_coordinates(table, index, order=1, mode="nearest")
        result = np.empty((len(self.formulas[rows]), len(x)))
        for row, formula in zip(result, self.formulas[rows], strict=True):
            row[:] = evaluate(formula, values)
        return result


def forces_of(scaled: ScaledCase, boundary: Boundary | None) -> Forces:
    """Collect the case's effects. Without a boundary, `mean_flow` is left out."""
    flow = _stokes_flow(scaled, boundary)
    force = -sympy.Matrix([scaled.potential]).jacobian([X, Y, Z]).T
    velocity = sympy.Matrix(scaled.velocity) + force + flow.velocity
    speed = scaled.Pe * scaled.activity

    spin = (flow.gradient - flow.gradient.T) / 2
    strain = (flow.gradient + flow.gradient.T) / 2
    about_z = sympy.Matrix([[0, -1, 0], [1, 0, 0], [0, 0, 0]])
    turning = spin + scaled.shape_factor * strain + scaled.rotation * about_z
    orienting = [*scaled.orienting[: scaled.dimension], 0][:3]
    # The orientation of a particle that does not swim cannot matter.
    torques = [0] * 12 if speed.is_zero else [*orienting, *turning]

    formulas = tuple(sympy.Matrix([*velocity, speed, *torques]))
    return Forces(formulas, scaled.time_period or 1.0, flow.table)


def _stokes_flow(scaled: ScaledCase, boundary: Boundary | None) -> _Flow:
    if boundary is None or scaled.mean_flow.is_zero:
        return _Flow(sympy.zeros(3, 1), sympy.zeros(3, 3))
    if boundary.flat:
        bottom, top = float(boundary.low[1]), float(boundary.high[1])
        if boundary.tube:
            profile = 2 * (1 - (Y**2 + Z**2) / top**2)
        else:
            profile = 6 * (Y - bottom) * (top - Y) / (top - bottom) ** 2
        poiseuille = sympy.Matrix([scaled.mean_flow * profile, 0, 0])
        return _Flow(poiseuille, poiseuille.jacobian([X, Y, Z]))
    u, v, ux, uy, vx, vy = FLOW
    velocity = sympy.Matrix([u, v, 0])
    gradient = sympy.Matrix([[ux, uy, 0], [vx, vy, 0], [0, 0, 0]])
    if boundary.tube:
        gradient[2, 2] = -ux - vy  # the hoop strain v / r, by incompressibility
        r = sympy.sqrt(Y**2 + Z**2 + 1e-300)
        frame = sympy.Matrix([[1, 0, 0], [0, Y / r, -Z / r], [0, Z / r, Y / r]])
        velocity, gradient = frame * velocity, frame * gradient * frame.T
    return _Flow(velocity, gradient, _tabulate_flow(scaled, boundary))


def _tabulate_flow(scaled: ScaledCase, boundary: Boundary) -> FlowTable:
    from ..solving.flow import sample_flow

    size = boundary.high - boundary.low
    for_squares = np.sqrt(_FLOW_POINTS * size[0] / size[1])
    most = _FLOW_POINTS // _FEWEST_FLOW_POINTS
    columns = int(np.clip(for_squares, _FEWEST_FLOW_POINTS, most))
    shape = (columns, _FLOW_POINTS // columns)
    per_length = (np.array(shape) - 1) / size
    points = boundary.low + np.indices(shape).reshape(2, -1).T / per_length
    velocity, gradient = sample_flow(scaled, points)
    values = np.hstack([velocity, gradient.reshape(-1, 4)]).reshape(*shape, 6)
    return FlowTable(
        values=np.ascontiguousarray(values),
        bottom=float(boundary.low[1]),
        columns_per_length=float(per_length[0]),
        rows_per_length=float(per_length[1]),
        tube=boundary.tube,
    )
