"""What moves and turns the particle, as formulas in position and time:

    dx = (u + s q) dt + √2 dW,        dq = (I − qq)·(H + G·q) dt + rotational noise.

G holds the rotation and Jeffery's terms. A Stokes flow that has no formula is read from a table.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import sympy
from scipy.ndimage import map_coordinates

from ..model.formulas.evaluate import evaluate
from ..model.formulas.expressions import T, X, Y, Z
from ..model.scaled import ScaledCase
from .outline import Array, Outline

#: The tabulated flow in the plane: u, v, ∂u/∂x, ∂u/∂y, ∂v/∂x, ∂v/∂y.
FLOW = sympy.symbols("_flow:6", real=True)
#: Where u, s, H and G (by rows) start among the formulas.
VELOCITY, SPEED, ORIENTING, GRADIENT = 0, 3, 4, 7
_FLOW_POINTS = 2**16


class FlowTable(NamedTuple):
    """The values of `FLOW` on a grid over the cell, as (columns, rows, 6); empty if none is needed."""

    values: Array
    bottom: float
    columns_per_length: float
    rows_per_length: float
    tube: bool


@dataclass(frozen=True, eq=False)
class Forces:
    """The sixteen formulas for u, s, H and G."""

    formulas: tuple[sympy.Expr, ...]
    #: 1 if nothing depends on time.
    time_period: float
    flow: FlowTable

    @property
    def jumps(self) -> bool:
        """Whether the potential has a kink, across which the force jumps."""
        return any(formula.has(sympy.sign) for formula in self.formulas)

    def at(
        self, position: Array, time: float | Array, rows: slice = slice(None)
    ) -> Array:
        """The formulas' values (rows, m) at positions (3, m) in the cell."""
        x, y, z = position
        values = {X: x, Y: y, Z: z, T: time % self.time_period}
        if self.flow.values.size:
            table, bottom, per_x, per_y, tube = self.flow
            index = [x * per_x, ((np.hypot(y, z) if tube else y) - bottom) * per_y]
            for k, symbol in enumerate(FLOW):
                values[symbol] = map_coordinates(
                    table[..., k], index, order=1, mode="nearest"
                )
        result = np.empty((len(self.formulas[rows]), len(x)))
        for row, formula in zip(result, self.formulas[rows], strict=True):
            row[:] = evaluate(formula, values)
        return result


def forces_of(scaled: ScaledCase, outline: Outline | None) -> Forces:
    """Collect the case's effects. Nothing turns a particle that does not swim, since it could not matter."""
    flow, gradient, table = _flow(scaled, outline)
    velocity = (
        sympy.Matrix(scaled.velocity)
        - sympy.Matrix([scaled.potential]).jacobian([X, Y, Z]).T
        + flow
    )
    turning = (gradient - gradient.T) / 2 + scaled.shape_factor * (
        gradient + gradient.T
    ) / 2
    turning += scaled.rotation * sympy.Matrix([[0, -1, 0], [1, 0, 0], [0, 0, 0]])
    orienting = [*scaled.orienting[: scaled.dimension], 0][:3]
    speed = scaled.Pe * scaled.activity
    torque = [0] * 12 if speed.is_zero else [*orienting, *turning]
    return Forces(
        tuple(sympy.Matrix([*velocity, speed, *torque])),
        scaled.time_period or 1.0,
        table,
    )


def _flow(
    scaled: ScaledCase, outline: Outline | None
) -> tuple[sympy.Matrix, sympy.Matrix, FlowTable]:
    """The Cartesian flow velocity, its gradient ∂u_i/∂x_j, and the table to which they refer."""
    no_table = FlowTable(np.zeros((0, 0, 6)), 0.0, 0.0, 0.0, False)
    if outline is None or scaled.mean_flow.is_zero:
        return sympy.zeros(3, 1), sympy.zeros(3, 3), no_table
    if all(np.ptp(chain[:, 1]) == 0 for chain in outline.chains):
        bottom, top = float(outline.low[1]), float(outline.high[1])
        pipe, slit = (
            2 * (1 - (Y**2 + Z**2) / top**2),
            6 * (Y - bottom) * (top - Y) / (top - bottom) ** 2,
        )
        poiseuille = sympy.Matrix(
            [scaled.mean_flow * (pipe if outline.tube else slit), 0, 0]
        )
        return poiseuille, poiseuille.jacobian([X, Y, Z]), no_table
    u, v, ux, uy, vx, vy = FLOW
    velocity, gradient = (
        sympy.Matrix([u, v, 0]),
        sympy.Matrix([[ux, uy, 0], [vx, vy, 0], [0, 0, 0]]),
    )
    if outline.tube:
        gradient[2, 2] = -ux - vy  # the hoop strain v / r, by incompressibility
        r = sympy.sqrt(Y**2 + Z**2 + 1e-300)
        frame = sympy.Matrix([[1, 0, 0], [0, Y / r, -Z / r], [0, Z / r, Y / r]])
        velocity, gradient = frame * velocity, frame * gradient * frame.T
    return velocity, gradient, _tabulate_flow(scaled, outline)


def _tabulate_flow(scaled: ScaledCase, outline: Outline) -> FlowTable:
    from ..solving.flow import sample_flow

    size = outline.high - outline.low
    columns = int(
        np.clip(np.sqrt(_FLOW_POINTS * size[0] / size[1]), 128, _FLOW_POINTS // 128)
    )
    shape = np.array([columns, _FLOW_POINTS // columns])
    per_length = (shape - 1) / size
    velocity, gradient = sample_flow(
        scaled, outline.low + np.indices(tuple(shape)).reshape(2, -1).T / per_length
    )
    values = np.ascontiguousarray(
        np.hstack([velocity, gradient.reshape(-1, 4)]).reshape(*shape, 6)
    )
    return FlowTable(
        values,
        float(outline.low[1]),
        float(per_length[0]),
        float(per_length[1]),
        outline.tube,
    )
