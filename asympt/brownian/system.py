"""A case in the form that the steppers read, and where its particles start."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from ..errors import InputError
from ..model.formulas.evaluate import evaluate
from ..model.formulas.expressions import T, X, Y, Z
from ..model.scaled import ScaledCase
from .arrays import Array
from .boundary import Boundary, boundary_of
from .compiled.interpreter import Bytecode, translate
from .forces import SPEED, Forces, forces_of
from .walls import Walls, index_walls


@dataclass(frozen=True, eq=False)
class System:
    """A scaled case with its walls indexed and its formulas translated."""

    scaled: ScaledCase
    boundary: Boundary | None
    walls: Walls
    forces: Forces
    bytecode: Bytecode

    @classmethod
    def of(cls, scaled: ScaledCase) -> "System":
        """Prepare the case."""
        boundary = boundary_of(scaled)
        forces = forces_of(scaled, boundary)
        return cls(scaled, boundary, index_walls(boundary), forces, translate(forces))

    @property
    def swims(self) -> bool:
        """Whether the orientation matters."""
        return not self.forces.formulas[SPEED].is_zero

    @property
    def confines(self) -> bool:
        """Whether a cell can hold a particle up, so that crossings are rare events."""
        varies = any(formula.free_symbols for formula in self.forces.formulas)
        return self.boundary is not None or varies

    @property
    def reorientation_rate(self) -> float:
        """The rate at which a free particle forgets its direction."""
        scaled = self.scaled
        diffusion = (scaled.dimension - 1) * scaled.rotational_diffusivity
        return float(diffusion + scaled.tumble_rate)

    @property
    def box(self) -> Array:
        """The lower and upper corners (2, 3) of a box round the fluid of one cell."""
        box = np.zeros((2, 3))
        box[1, : len(self.scaled.periods)] = self.scaled.periods
        if self.boundary and self.boundary.tube:
            box[:, 1:] = [[-self.boundary.high[1]], [self.boundary.high[1]]]
        elif self.boundary:
            box[:, 1] = self.boundary.low[1], self.boundary.high[1]
        return box

    def scatter(self, rng: np.random.Generator, count: int) -> Array:
        """Independent positions (3, count), uniform over the fluid."""
        found, tried = np.zeros((3, 0)), 0
        while found.shape[1] < count:
            batch = min(2 * count + tried, 2**15)
            trial = rng.uniform(self.box[0], self.box[1], size=(batch, 3)).T
            if self.boundary:
                trial = trial[:, self.boundary.contains(trial)]
            found = np.hstack([found, trial])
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
        """Positions and orientations (6, count), near the passive equilibrium."""
        if self.scaled.potential.free_symbols:
            pool = self.scatter(rng, count + 2**16)
            position = rng.choice(pool, count, p=softmax(-self.potential(pool)), axis=1)
        else:
            position = self.scatter(rng, count)
        heading = rng.standard_normal((3, count))
        heading[self.scaled.dimension :] = 0
        return np.vstack([position, heading / np.linalg.norm(heading, axis=0)])
