"""No-slip Stokes flow driven by a mean pressure gradient, in any space."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .linalg.sparse_lu import sparse_lu
from .spaces.space import Array, FlowSpace, Solve, TooLarge

# A little compressibility lets the saddle point be factorised without pivoting;
# iteration removes it. It must be below the permeability, so narrow throats need less.
_COMPRESSIBILITIES = (1e-7, 1e-10, 1e-13)
#: The relative change in the velocity at which iteration ends, and the most that
#: rounding may leave where the pressure all but balances the force.
_CONVERGED, _STALLED = 1e-12, 1e-8
#: Of the matrix of one scalar. The flow takes about 500 bytes for each, or 7 GB.
MAX_STOKES_ENTRIES = 15_000_000


@dataclass(frozen=True, eq=False)
class Metric:
    """At the quadrature points: ∂y/∂s and ∂y/∂x if y is mapped, and r in a tube."""

    stretch: Any = 1.0
    shear: Any = 0.0
    radius: Any = None

    def derivative(self, axis: str) -> Mapping[str, Any]:
        """A physical derivative, or "" for none, in terms of the space's own."""
        if axis == "y":
            return {"y": 1 / self.stretch}
        if axis == "x":
            return {"x": 1.0, "y": -self.shear / self.stretch}
        return {axis: 1.0}

    @property
    def volume(self) -> Any:
        """The weight of integrals over the space's own coordinates."""
        return self.stretch * (1.0 if self.radius is None else self.radius)


@dataclass(frozen=True, eq=False)
class Flows:
    """Several flows, along the first axis of each array."""

    #: Indexed (flow, function, u_x or u_y).
    velocities: Array
    #: Minus the periodic part of the pressure, on the same functions.
    pressures: Array
    #: The uniform force (x, y) that stands for the pressure's mean gradient.
    forces: Array

    def combined(self, weights: Array) -> "Flows":
        """A sum of these flows for each row of weights."""
        parts = self.velocities, self.pressures, self.forces
        return Flows(*(np.tensordot(weights, part, 1) for part in parts))


def stokes_flows(
    space: FlowSpace, metric: Metric, directions: int | Array = 1
) -> Array:
    """Flows of unit mean over the fluid, indexed (direction, function, u_x or u_y).

    The pressure falls only along `directions`: orthonormal vectors (rows), or a count
    of axes. Each flow has a mean of 1 along its own direction and of 0 along the other;
    with one direction, the mean across it is free. The fluid must be able to pass along
    every direction given, since the permeability is singular otherwise.
    """
    if isinstance(directions, int):
        directions = np.eye(directions, 2)
    return StokesProblem(space, metric, directions).unit_flows.velocities


class StokesProblem:
    """The factorised problem, and the `unit_flows` that `stokes_flows` describes."""

    def __init__(self, space: FlowSpace, metric: Metric, directions: Array) -> None:
        self.space, self.metric, self.directions = space, metric, directions
        form, radius = self._form, metric.radius
        mass = form("", "")
        if mass.nnz > MAX_STOKES_ENTRIES:
            raise TooLarge(
                f"the flow's matrices would pass {MAX_STOKES_ENTRIES:,} entries"
            )
        laplacian = form("x", "x") + form("y", "y")
        hoop = 0 if radius is None else form("", "", radius**-2)
        spread = 0 if radius is None else form("", "", 1 / radius)
        along = space.vanishing(on_axis=radius is None)
        across, pressure = space.vanishing(on_axis=True), space.pressures()
        viscous = sparse.block_diag(
            [along.T @ laplacian @ along, across.T @ (laplacian + hoop) @ across]
        )
        divergence = pressure.T @ sparse.hstack(
            [form("", "x") @ along, (form("", "y") + spread) @ across]
        )
        self._system = sparse.block_array(
            [[viscous, divergence.T], [divergence, None]], format="csr"
        )
        self._velocities = sparse.block_diag([along, across], format="csr")
        self._pressures, self._count = pressure, viscous.shape[0]
        give = np.concatenate(
            [np.zeros(self._count), (pressure.T @ mass @ pressure).diagonal()]
        )
        self._softenings = (c * sparse.diags_array(give) for c in _COMPRESSIBILITIES)
        self._solve: Solve | None = None

        integral = mass @ space.constant
        self._volume = integral @ space.constant
        self._pushes = self._padded(np.kron(directions.T, integral[:, None]))
        solution = self._solved(self._pushes)
        # The permeability: the mean velocity (rows) for each pressure gradient.
        permeability = self._pushes.T @ solution / self._volume
        self._resistance = np.linalg.inv(permeability)
        self._unit = solution @ self._resistance
        self.unit_flows = self._flows(self._unit, self._resistance)

    def driven_by(self, loads: Array) -> Flows:
        """The flows of zero mean under loads, indexed (flow, function, component)."""
        columns = self._padded(loads.T.reshape(-1, len(loads)))
        # A load may be all but balanced by the pressure. A push of its own size gives
        # the iteration a flow to measure against, and leaves again with the mean.
        first = self._pushes[:, :1]
        sizes = np.abs(columns).sum(axis=0) / np.abs(first).sum()
        sizes[sizes == 0] = 1
        solution = self._solved(columns + first * sizes)
        means = self._pushes.T @ solution / self._volume
        strengths = -self._resistance @ means
        strengths[0] += sizes
        flows = self._flows(solution - self._unit @ means, strengths)
        return flows.combined(np.diag(1.0 * columns.any(axis=0)))

    def _form(self, test: str, trial: str, coefficient: Any = 1.0) -> sparse.csr_array:
        space, metric = self.space, self.metric
        total = sparse.csr_array((space.size, space.size))
        for i, left in metric.derivative(test).items():
            for j, right in metric.derivative(trial).items():
                if i in space.axes and j in space.axes and np.any(left * right):
                    weight = np.asarray(metric.volume * coefficient * left * right)
                    total += space.matrix(weight, i, j).tocsr()
        return total

    def _padded(self, loads: Array) -> Array:
        """Right-hand sides, from loads on all functions of u_x and then of u_y."""
        columns = np.zeros((self._system.shape[0], loads.shape[1]))
        columns[: self._count] = self._velocities.T @ loads
        return columns

    def _flows(self, solution: Array, strengths: Array) -> Flows:
        velocities = self._velocities @ solution[: self._count]
        return Flows(
            velocities.reshape(2, self.space.size, -1).T,
            (self._pressures @ solution[self._count :]).T,
            strengths.T @ self.directions,
        )

    def _solved(self, columns: Array) -> Array:
        """By iterative refinement, on stiffer factors whenever that stalls."""
        if (
            self._solve
            and (solution := self._refined(self._solve, columns)) is not None
        ):
            return solution
        for softening in self._softenings:
            self._solve = sparse_lu(self._system - softening, pivoting=0.0)
            if (solution := self._refined(self._solve, columns)) is not None:
                return solution
        raise np.linalg.LinAlgError("the Stokes flow did not converge")

    def _refined(self, solve: Solve, columns: Array) -> Array | None:
        solution, change = solve(columns, False), np.inf
        while True:
            step = solve(columns - self._system @ solution, False)
            solution += step
            velocities = (one[: self._count] for one in (step, solution))
            moved, size = (np.abs(one).max(axis=0) for one in velocities)
            earlier, change = change, np.max(moved / size)
            if not _CONVERGED < change < earlier / 2:
                return solution if change <= _STALLED else None
