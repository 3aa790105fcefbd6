"""A case in the form that the steppers read, and the state that they advance."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, softmax

from ..errors import InputError
from ..model.formulas.evaluate import evaluate
from ..model.formulas.expressions import T, X, Y, Z
from ..model.scaled import ScaledCase
from .forces import ORIENTING, SPEED, Forces, forces_of
from .outline import Array, Outline, outline_of
from .program import Program, translate
from .walls import Walls, index_walls

#: A state has one column per particle. These are the first rows of its vectors: the position within the cell,
#: the orientation, and the sums since the last reading of the displacement, of the translational noise, of
#: the orientation's random kicks, and of the kicks' outer products (nine rows).
POSITION, HEADING, TRAVEL, NOISE, KICKS, KICK_SQUARES, STATE_ROWS = (
    0,
    3,
    6,
    9,
    12,
    15,
    24,
)

#: Each particle is followed three times, with steps dt, 2 dt and 4 dt and the same noise. A round is one
#: longest step. Its seven stages are listed as (level, end in units of dt): stage k ≥ 4 spans stages 2(k − 4)
#: and 2(k − 4) + 1.
LEVELS, ROUND = 3, 4
STAGES = ((0, 1), (0, 2), (0, 3), (0, 4), (1, 2), (1, 4), (2, 4))
#: Stands in the last row of merged noise for a tumble, and its negative for none, whatever the threshold.
CERTAIN = 1e3


class Scheme(NamedTuple):
    """The constants of one time step. Its noise has rows for translation, then rotation, then tumbling."""

    dt: float
    #: The number of coordinates that matter, and of periodic ones among them.
    space: int
    periodic: int
    #: Along each axis; 0 where the cell is not periodic.
    periods: tuple[float, float, float]
    #: Of the orientation; 0 for a particle that does not swim.
    dimension: int
    noise_rows: int
    #: Whether the velocity or the speed varies, and whether any torque acts.
    varying: bool
    turning: bool
    #: The standard deviation of the rotational noise along each tangent.
    spread: float
    #: A particle tumbles when the last row of the noise exceeds this.
    tumble_threshold: float
    #: The mean orientation after rotational noise and tumbling is this times the one before.
    persistence: float


@dataclass(frozen=True, eq=False)
class System:
    """A scaled case with its walls indexed and its formulas translated."""

    scaled: ScaledCase
    outline: Outline | None
    walls: Walls
    forces: Forces
    program: Program

    @classmethod
    def of(cls, scaled: ScaledCase) -> "System":
        """Prepare the case."""
        outline = outline_of(scaled)
        forces = forces_of(scaled, outline)
        return cls(scaled, outline, index_walls(outline), forces, translate(forces))

    @property
    def swims(self) -> bool:
        """Whether the orientation matters."""
        return not self.forces.formulas[SPEED].is_zero

    @property
    def confines(self) -> bool:
        """Whether a particle can be held up in a cell, which makes its crossings discrete events."""
        return bool(self.outline) or any(
            formula.free_symbols for formula in self.forces.formulas
        )

    @property
    def reorientation_rate(self) -> float:
        """The rate at which a free particle forgets its direction."""
        scaled = self.scaled
        return float(
            (scaled.dimension - 1) * scaled.rotational_diffusivity + scaled.tumble_rate
        )

    @property
    def box(self) -> Array:
        """The lower and upper corners (2, 3) of a box that holds the fluid of one cell."""
        box = np.zeros((2, 3))
        box[1, : len(self.scaled.periods)] = self.scaled.periods
        if self.outline and self.outline.tube:
            box[:, 1:] = [[-self.outline.high[1]], [self.outline.high[1]]]
        elif self.outline:
            box[:, 1] = self.outline.low[1], self.outline.high[1]
        return box

    def scheme(self, dt: float) -> Scheme:
        """The constants of a step of length `dt`."""
        scaled, formulas = self.scaled, self.forces.formulas
        space, dimension = (
            int(np.count_nonzero(np.ptp(self.box, axis=0))),
            scaled.dimension * self.swims,
        )
        tumbles = self.swims and not scaled.tumble_rate.is_zero
        # Reorienting for slightly longer than dt gives a free swimmer its exact diffusivity.
        half = self.reorientation_rate * dt / 2
        longer = dt * math.atanh(half) / half if 0 < half < 1 else dt
        variance = 2 * float(scaled.rotational_diffusivity) * longer
        if (
            dimension == 3
        ):  # so that a geodesic step decorrelates q as diffusion on the sphere does
            variance /= 1 + variance / 6 + 7 * variance**2 / 180
        period_x, period_y, period_z = (
            float(period) for period in (*scaled.periods, 0, 0)[:3]
        )
        return Scheme(
            dt=dt,
            space=space,
            periodic=len(scaled.periods),
            periods=(period_x, period_y, period_z),
            dimension=dimension,
            noise_rows=space
            + (dimension + 1 if tumbles else {0: 0, 2: 1, 3: 3}[dimension]),
            varying=any(formula.free_symbols for formula in formulas[:ORIENTING]),
            turning=not all(formula.is_zero for formula in formulas[ORIENTING:]),
            spread=math.sqrt(variance),
            tumble_threshold=-float(
                ndtri(-math.expm1(-float(scaled.tumble_rate) * longer))
            )
            if tumbles
            else math.inf,
            persistence=math.exp(-self.reorientation_rate * longer),
        )

    def schemes(self, dt: float) -> tuple[Scheme, ...]:
        """The constants for each level."""
        return tuple(self.scheme(dt * 2**level) for level in range(LEVELS))

    def bias_order(self, dt: float) -> float:
        """The power of dt with which the time-step bias vanishes.

        It is 2 in the bulk, and 1 at a smooth wall or a jump in the force. Where the fluid wraps round a
        corner through an angle α, the density varies as r^(π/α), and the power is π/α. A wall that is rough
        on a scale below the step hinders sliding in a layer one step thick, and the power is 1/2.
        """
        if self.outline is None:
            return 1.0 if self.forces.jumps else 2.0
        length = math.sqrt(2 * dt) / 4
        near, farther = self.outline.crookedness(np.array([length, 2 * length]))
        if near > max(0.01, 0.7 * farther):
            return 0.5
        return math.pi / (math.pi + self.outline.sharpest_corner(length))

    def scatter(self, rng: np.random.Generator, count: int) -> Array:
        """Independent positions (3, count), uniform over the fluid."""
        found, tried = np.zeros((3, 0)), 0
        while found.shape[1] < count:
            batch = min(2 * count + tried, 2**15)
            trial = rng.uniform(self.box[0], self.box[1], size=(batch, 3)).T
            found = np.hstack(
                [
                    found,
                    trial[:, self.outline.contains(trial)] if self.outline else trial,
                ]
            )
            tried += batch
            if tried > 2**20 + 10**4 * found.shape[1]:
                raise InputError(
                    "the fluid fills too little of the cell to be simulated"
                )
        return found[:, :count]

    def potential(self, position: Array) -> Array:
        """V / kT at positions (3, m), at the time 0."""
        values = dict(zip((X, Y, Z, T), (*position, 0.0), strict=True))
        return evaluate(self.scaled.potential, values) + np.zeros(position.shape[1])

    def release(self, rng: np.random.Generator, count: int) -> Array:
        """Positions and orientations (6, count) close to the equilibrium of a passive particle."""
        if self.scaled.potential.free_symbols:
            pool = self.scatter(rng, count + 2**16)
            position = rng.choice(pool, count, p=softmax(-self.potential(pool)), axis=1)
        else:
            position = self.scatter(rng, count)
        heading = rng.standard_normal((3, count))
        heading[self.scaled.dimension :] = 0
        return np.vstack([position, heading / np.linalg.norm(heading, axis=0)])
