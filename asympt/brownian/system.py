"""A case in the form that the steppers read, and where its particles start."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from spectral.spaces.periodicity import Periodicity

from ..errors import InputError
from ..formulas.distance import WallDistance
from ..formulas.evaluate import evaluate
from ..formulas.expressions import T, X, Y, Z
from ..model.scaled import ScaledCase
from .arrays import Array
from .boundary import Boundary
from .chords import boundary_of
from .compiled.interpreter import Bytecode, translate
from .forces import RATES, Forces, forces_of
from .interfaces import NO_INTERFACES, Interfaces, interfaces_of
from .tiling import box_of, cell_size, wrapped
from .timetable import switches_of
from .walls import Walls, index_walls

#: Fields are measured at this many points.
SAMPLES = 4096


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
        for key, components in scaled.formulas.items():
            if any(one.has(WallDistance) for one in components):
                raise InputError(f"simulate cannot take distance, nx or ny in {key}")
        boundary = boundary_of(scaled.domain)
        forces = forces_of(scaled, boundary)
        return cls(scaled, boundary, index_walls(boundary), forces, translate(forces))

    @cached_property
    def cell(self) -> Periodicity:
        """Where particles are kept: the most compact cell that repeats the case."""
        return self.scaled.domain.periodicity.reduced()

    @property
    def size(self) -> float:
        """The length of the cell, against which a step is judged."""
        return cell_size(self.scaled.domain.periodicity)

    @property
    def confines(self) -> bool:
        """Whether a cell can hold a particle up, so that crossings are rare events."""
        return self.boundary is not None or self.forces.vary()

    @cached_property
    def interfaces(self) -> Interfaces:
        """The planes across which the mobility jumps."""
        if not self.scaled.has_field_jumps:
            return NO_INTERFACES
        return interfaces_of(self.scaled, self.samples())

    @cached_property
    def mean_rates(self) -> Array:
        """The mean of each of `RATES`, over the cell and all orientations."""
        if not self.forces.symbols(RATES):
            return np.array(self.forces.formulas[RATES], float)
        points = self.samples()
        heading = self.headings(np.random.default_rng(1), SAMPLES)
        return self.forces.at(points[:3], points[3], RATES, heading).mean(axis=1)

    @property
    def reorientation_rate(self) -> float:
        """The mean rate at which a particle without torques forgets its direction."""
        return float(self.forces.decay_rate(self.mean_rates))

    @property
    def box(self) -> Array:
        """The lower and upper corners (2, 3) of a box round the fluid of one cell."""
        box = np.zeros((2, 3))
        box[:, : self.scaled.directions] = box_of(self.cell)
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
            if self.cell.is_oblique:
                trial = np.zeros((3, batch))
                trial[:2] = (rng.random((batch, 2)) @ self.cell.matrix).T
            else:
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
        if self.cell.is_oblique:
            position = wrapped(self.forces.domain, position)
        values = dict(zip((X, Y, Z, T), (*position, 0.0), strict=True))
        return evaluate(self.scaled["potential"], values) + np.zeros(position.shape[1])

    def release(self, rng: np.random.Generator, count: int) -> Array:
        """Positions and orientations (6, count), near the passive equilibrium."""
        if self.scaled["potential"].free_symbols:
            pool = self.scatter(rng, count + 2**16)
            position = rng.choice(pool, count, p=softmax(-self.potential(pool)), axis=1)
        else:
            position = self.scatter(rng, count)
        return np.vstack([position, self.headings(rng, count)])

    def headings(self, rng: np.random.Generator, count: int) -> Array:
        """Independent orientations (3, count), uniform over those of the dimension."""
        heading = rng.standard_normal((3, count))
        heading[self.scaled.dimension :] = 0
        return heading / np.linalg.norm(heading, axis=0)

    @cached_property
    def switches(self) -> tuple[float, ...]:
        """See `switches_of`."""
        return switches_of(self.scaled)

    def samples(self) -> Array:
        """Fixed points (4, m), spread over the fluid and over time.

        None lies in a brief pulse, which has steps of its own and would set all others.
        """
        rng = np.random.default_rng(0)
        position = self.scatter(rng, SAMPLES)
        times = rng.uniform(0, self.forces.time_period, SAMPLES)
        if self.switches:
            durations = np.diff(self.switches)[np.digitize(times, self.switches) - 1]
            is_brief = durations < self.switches[-1] / SAMPLES
            times[is_brief] = times[durations.argmax()]
        return np.vstack([position, times])
