"""A case in the form that the steppers read, and where its particles start."""

from dataclasses import dataclass, replace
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
from .distances import NO_DISTANCES, tabulate_distances
from .facets import NO_FACETS, Facets, facets_of
from .forces import MOBILITY, RATES, SWITCHES, Forces, forces_of
from .interfaces import NO_INTERFACES, Interfaces, interfaces_of
from .state import HEADING, INTERNAL, POSITION, TRAVEL
from .switching import occupancy, slowest_decay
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
    #: If this is one internal state of another system: the rate at which the particle
    #: forgets its direction by way of the other states.
    shared_reorientation: float = 0.0
    #: So many coordinates are followed, even if U and D need fewer.
    least_space: int = 0

    @classmethod
    def of(cls, scaled: ScaledCase) -> "System":
        """Prepare the case."""
        boundary = boundary_of(scaled.domain)
        forces = forces_of(scaled, boundary)
        walls, distances = index_walls(boundary, scaled.domain.depth), NO_DISTANCES
        if any(formula.has(WallDistance) for formula in forces.formulas):
            distances = tabulate_distances(scaled.domain, walls)
        return cls(scaled, boundary, walls, forces, translate(forces, distances))

    @cached_property
    def by_state(self) -> tuple["System", ...]:
        """The system in each internal state, from which the scales are judged."""
        if not self.scaled.states:
            return (self,)
        parts = [
            replace(self, scaled=own, forces=self.forces.in_state(number))
            for number, own in enumerate(self.scaled.by_state())
        ]
        rates = np.array([part.reorientation_rate for part in parts])
        shared = slowest_decay(self._switching_in(parts[0]), rates)
        return tuple(replace(part, shared_reorientation=shared) for part in parts)

    @cached_property
    def mean_switching(self) -> Array:
        """The mean rates (from, to) of the switches between the internal states."""
        return self._switching_in(self.by_state[0])

    def _switching_in(self, part: "System") -> Array:
        if not (count := len(self.scaled.states)):
            return np.zeros((1, 1))
        return part.mean_of(SWITCHES).reshape(count, count)

    @property
    def depth(self) -> float | None:
        """The gap that the particle's centre has between any plates."""
        return self.scaled.domain.depth

    @property
    def meets_walls(self) -> bool:
        """Whether any wall has a part in U and D."""
        return self.boundary is not None or self.scaled.varies_with_depth

    @property
    def space(self) -> int:
        """How many coordinates are followed."""
        return max(int(np.count_nonzero(np.ptp(self.box, axis=0))), self.least_space)

    @cached_property
    def anisotropy(self) -> float:
        """The largest |along − across| / (along + across) of the mobility."""
        if self.scaled.mobility.is_isotropic:
            return 0.0
        points = self.samples()
        mobilities = (
            p.forces.at(points[:3], points[3], MOBILITY) for p in self.by_state
        )
        return max(float(np.abs((a - b) / (a + b)).max()) for a, b in mobilities)

    @property
    def mirrors(self) -> bool:
        """Whether the walls mirror an orientation that matters."""
        return self.scaled.has("reflection") and self.forces.is_oriented

    @property
    def touches(self) -> bool:
        """Whether the walls absorb or catch particles, so that each touch counts."""
        return self.scaled.absorbs or self.scaled.has("adsorption")

    @cached_property
    def facets(self) -> Facets:
        """The true normals along the chords, if the walls are mirrors."""
        if not self.mirrors or self.boundary is None:
            return NO_FACETS
        return facets_of(self.walls, self.scaled.domain)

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
        if self.depth and self.boundary is None:
            return not self.forces.symbols().isdisjoint((X, Y))
        return self.boundary is not None or self.forces.vary()

    @cached_property
    def interfaces(self) -> Interfaces:
        """The planes across which the mobility jumps."""
        if not self.scaled.has_field_jumps:
            return NO_INTERFACES
        return interfaces_of(self.scaled.blended, self.samples())

    @cached_property
    def mean_rates(self) -> Array:
        """The mean of each of `RATES`, over the cell, orientations and states."""
        if not self.scaled.states:
            return self.mean_of(RATES)
        return occupancy(self.mean_switching) @ [p.mean_rates for p in self.by_state]

    def mean_of(self, rows: slice) -> Array:
        """The mean of some formulas that name no state, over the cell and over q."""
        if not self.forces.symbols(rows):
            return np.array(self.forces.formulas[rows], float)
        points = self.samples()
        heading = self.headings(np.random.default_rng(1), SAMPLES)
        return self.forces.at(points[:3], points[3], rows, heading).mean(axis=1)

    @property
    def reorientation_rate(self) -> float:
        """The mean rate at which a particle without torques forgets its direction."""
        own = float(self.forces.decay_rate(self.mean_rates))
        return max(own, self.shared_reorientation)

    @property
    def box(self) -> Array:
        """The lower and upper corners (2, 3) of a box round the fluid of one cell."""
        box = np.zeros((2, 3))
        box[:, : self.scaled.directions] = box_of(self.cell)
        if self.boundary and self.boundary.tube:
            box[:, 1:] = [[-self.boundary.high[1]], [self.boundary.high[1]]]
        elif self.boundary:
            box[:, 1] = self.boundary.low[1], self.boundary.high[1]
        if self.depth:
            box[:, 2] = -self.walls.ceiling, self.walls.ceiling
        return box

    def scatter(self, rng: np.random.Generator, count: int) -> Array:
        """Independent positions (3, count), uniform over the fluid."""
        found, tried = np.zeros((3, 0)), 0
        while found.shape[1] < count:
            batch = min(2 * count + tried, 2**15)
            if self.cell.is_oblique:
                trial = np.zeros((3, batch))
                trial[:2] = (rng.random((batch, 2)) @ self.cell.matrix).T
                if self.depth:
                    trial[2] = self.walls.ceiling * rng.uniform(-1, 1, batch)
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
        potential = evaluate(self.scaled.blended["potential"], values)
        return potential + np.zeros(position.shape[1])

    def release(self, rng: np.random.Generator, count: int) -> Array:
        """The first `TRAVEL` rows of a state, near the passive equilibrium."""
        if self.scaled["potential"].free_symbols:
            pool = self.scatter(rng, count + 2**16)
            position = rng.choice(pool, count, p=softmax(-self.potential(pool)), axis=1)
        else:
            position = self.scatter(rng, count)
        return self.start_at(position, rng)

    def start_at(self, position: Array, rng: np.random.Generator) -> Array:
        """The same for free particles here, even over orientations and states."""
        count = position.shape[1]
        start = np.zeros((TRAVEL, count))
        start[POSITION : POSITION + 3] = position
        start[HEADING : HEADING + 3] = self.headings(rng, count)
        if self.scaled.states:
            start[INTERNAL] = rng.integers(len(self.scaled.states), size=count)
        return start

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
