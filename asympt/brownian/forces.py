"""What moves and turns the particle, as formulas in position, time and orientation:

    dx = (u + s q) dt + √(2D) dW,     dq = (I − qq)·(H + G·q) dt + rotational noise,

and q also tumbles and reverses at given rates. The rotational noise has a diffusivity
that may vary too. The translational diffusivity is
D = along qq + across (I − qq). The velocity u holds the flows, −D·∇V, and the ∇·D that
makes Itô's rule give the flux −D·∇P. G holds the rotation and Jeffery's terms. A Stokes
flow that has no formula is read from a table.

Any of these may depend on the internal state, which switches at given rates. The walls
absorb, catch and release at rates of their own.
"""

from dataclasses import dataclass, replace

import numpy as np
import sympy

from ..formulas.evaluate import evaluate
from ..formulas.expressions import ORIENTATION, T, X, Y, Z
from ..formulas.states import IN_STATE, of_state
from ..model.scaled import ScaledCase
from .arrays import Array
from .boundary import Boundary
from .flow_table import FLOW, FlowTable
from .stokes import stokes_flow
from .tiling import Tiling, tiling_of, wrapped
from .tumbles import UNIFORM, losses_of, table_of

#: Where u, s, the mobilities, H, G (by rows) and the rates start among the formulas.
#: The rates are those of tumbles, of reversals and of rotational diffusion.
VELOCITY, SPEED, ALONG, ACROSS = 0, 3, 4, 5
ORIENTING, GRADIENT, TUMBLING, REVERSING, DIFFUSING = 6, 9, 18, 19, 20
MOBILITY, TORQUES = slice(ALONG, ORIENTING), slice(ORIENTING, TUMBLING)
#: Then come the walls' coefficients, and the rates of switches from each state to each.
REACTING, ADSORBING, DESORBING, SWITCHING = 21, 22, 23, 24
RATES, AT_WALLS = slice(TUMBLING, REACTING), slice(REACTING, SWITCHING)
SWITCHES = slice(SWITCHING, None)
#: Stands for an infinite reactivity: the lightest touch that rounding leaves is fatal.
_PERFECT_SINK = 2.0**100


@dataclass(frozen=True, eq=False)
class Forces:
    """The formulas for u, s, the mobilities, H, G and the rates."""

    formulas: tuple[sympy.Expr, ...]
    #: 1 if nothing depends on time.
    time_period: float
    flow: FlowTable
    #: Whether q matters to the motion. If not, there are no torques and no jumps.
    is_oriented: bool
    #: The cell that the formulas describe. Particles keep to the most compact oblique
    #: cell, which may be another.
    domain: Tiling
    #: The table of a tumble's angles, and `losses_of` it.
    tumbles: Array
    tumble_losses: Array
    dimension: int

    def decay_rate(self, rates: Array, degree: int = 1) -> Array:
        """How fast chance damps the harmonics of a degree, given values of `RATES`.

        Those of degree 1 hold the direction, and those of degree 2 the axis.
        """
        tumbling, reversing, diffusing = rates
        by_jumps = (
            self.tumble_losses[degree - 1] * tumbling + 2 * (degree % 2) * reversing
        )
        return degree * (degree + self.dimension - 2) * diffusing + by_jumps

    def in_state(self, number: int) -> "Forces":
        """Those that act in one internal state."""
        return replace(self, formulas=tuple(of_state(f, number) for f in self.formulas))

    def symbols(self, rows: slice = slice(None)) -> set[sympy.Symbol]:
        """What these formulas depend on."""
        return set().union(*(formula.free_symbols for formula in self.formulas[rows]))

    def vary(self, rows: slice = slice(None)) -> bool:
        """Whether any of these formulas depends on position or time."""
        return bool(self.symbols(rows).difference(ORIENTATION, IN_STATE))

    def hold_orientation(self, rows: slice = slice(None)) -> bool:
        """Whether any of these formulas depends on q."""
        return not self.symbols(rows).isdisjoint(ORIENTATION)

    def at(
        self,
        position: Array,
        time: float | Array,
        rows: slice = slice(None),
        heading: Array | None = None,
        internal: Array | None = None,
    ) -> Array:
        """The formulas' values (rows, m) at positions (3, m) in the cell.

        Formulas that depend on q need the `heading` (3, m), and those that depend on
        the state its number, `internal` (m,).
        """
        x, y, z = wrapped(self.domain, position) if self.domain.oblique else position
        values = {X: x, Y: y, Z: z, T: time % self.time_period}
        if heading is not None:
            values.update(zip(ORIENTATION, heading, strict=True))
        if internal is not None:
            values.update((s, 1.0 * (internal == k)) for k, s in enumerate(IN_STATE))
        if self.flow.values.size:
            values.update(zip(FLOW, self.flow.at(position), strict=False))
        result = np.empty((len(self.formulas[rows]), len(x)))
        for row, formula in zip(result, self.formulas[rows], strict=True):
            row[:] = evaluate(formula, values)
        return result


def forces_of(scaled: ScaledCase, boundary: Boundary | None) -> Forces:
    """Collect the case's effects. Only `mean_flow` needs the boundary."""
    stokes, prescribed = stokes_flow(scaled, boundary), sympy.Matrix(scaled["flow"])
    along, across = scaled.mobility.along, scaled.mobility.across
    q = sympy.Matrix([*ORIENTATION[: scaled.dimension], 0, 0][:3])
    potential, excess = scaled["potential"], along - across

    # ∇·D − D·∇V, with D = across I + excess qq and q held fixed.
    isotropic = _gradient(across) - across * _gradient(potential)
    axial = q.dot(_gradient(excess) - excess * _gradient(potential)) * q
    carried = sympy.Matrix(scaled["velocity"]) + stokes.velocity + prescribed
    velocity = carried + isotropic + axial
    speed = scaled.local("Pe")

    shear = stokes.gradient + prescribed.jacobian([X, Y, Z])
    spin, strain = (shear - shear.T) / 2, (shear + shear.T) / 2
    about_z = sympy.Matrix([[0, -1, 0], [1, 0, 0], [0, 0, 0]])
    turning = spin + scaled["shape_factor"] * strain + scaled["rotation"] * about_z
    orienting = [*scaled["orienting"][: scaled.dimension], 0, 0][:3]
    torques = [*orienting, *turning]
    diffusing = scaled["rotational_diffusivity"] * scaled["rotational_mobility"]
    rates = [scaled["tumble_rate"], scaled["reversal_rate"], diffusing]
    reactivity = _PERFECT_SINK if scaled.absorbs_all else scaled["reactivity"]
    at_walls = [reactivity, scaled["adsorption"], scaled["desorption"]]
    switches = [rate for own in scaled.by_state() for rate in own["rates"]]
    is_oriented = not speed.is_zero or excess != 0
    is_oriented |= sympy.Tuple(*velocity, *at_walls, *switches).has(*ORIENTATION)
    if not is_oriented or scaled.dimension == 1:
        torques = [0] * len(torques)
    if not is_oriented:
        rates = [0, 0, scaled["rotational_diffusivity"]]
    tumbles = UNIFORM
    if is_oriented and scaled.has("tumble_angle"):
        tumbles = table_of(scaled["tumble_angle"].outcomes())

    motion = [*velocity, speed, along, across, *torques, *rates]
    return Forces(
        formulas=tuple(sympy.Matrix([*motion, *at_walls, *switches])),
        time_period=scaled.time_period or 1.0,
        flow=stokes.table,
        is_oriented=is_oriented,
        domain=tiling_of(scaled.domain.periodicity),
        tumbles=tumbles,
        tumble_losses=losses_of(tumbles, scaled.dimension),
        dimension=scaled.dimension,
    )


def _gradient(formula: sympy.Expr) -> sympy.Matrix:
    return sympy.Matrix([formula]).jacobian([X, Y, Z]).T
