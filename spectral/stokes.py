"""No-slip Stokes flow driven by a mean pressure gradient, in any space."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .linalg.sparse_lu import sparse_lu
from .spaces.space import Array, Space

# A little compressibility lets the saddle point be factorised without pivoting;
# iteration removes it. It must be below the permeability, so narrow throats need less.
_COMPRESSIBILITIES = (1e-7, 1e-10, 1e-13)
#: The relative change in the velocity at which iteration ends, and the most that
#: rounding may leave where the pressure all but balances the force.
_CONVERGED, _STALLED = 1e-12, 1e-8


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
        return {"x": 1.0, "y": -self.shear / self.stretch} if axis else {"": 1.0}


def stokes_flows(space: Space, metric: Metric, directions: int | Array = 1) -> Array:
    """Flows of unit mean over the fluid, indexed (direction, function, u_x or u_y).

    The pressure falls only along `directions`: orthonormal vectors (rows), or a count
    of axes. Each flow has a mean of 1 along its own direction and of 0 along the other;
    with one direction, the mean across it is free. The fluid must be able to pass along
    every direction given, since the permeability is singular otherwise.
    """
    if isinstance(directions, int):
        directions = np.eye(directions, 2)
    tube = metric.radius is not None
    volume = metric.stretch * (metric.radius if tube else 1.0)

    def form(test: str, trial: str, coefficient: Any = 1.0) -> sparse.csr_array:
        total = sparse.csr_array((space.size, space.size))
        for i, left in metric.derivative(test).items():
            for j, right in metric.derivative(trial).items():
                if i in space.axes and j in space.axes and np.any(left * right):
                    total += space.matrix(
                        np.asarray(volume * coefficient * left * right), i, j
                    ).tocsr()
        return total

    mass, laplacian = form("", ""), form("x", "x") + form("y", "y")
    hoop, spread = (
        (form("", "", metric.radius**-2), form("", "", 1 / metric.radius))
        if tube
        else (0, 0)
    )
    along, across, pressure = (
        space.vanishing(on_axis=not tube),
        space.vanishing(on_axis=True),
        space.pressures(),
    )
    viscous = sparse.block_diag(
        [along.T @ laplacian @ along, across.T @ (laplacian + hoop) @ across]
    )
    divergence = pressure.T @ sparse.hstack(
        [form("", "x") @ along, (form("", "y") + spread) @ across]
    )
    system = sparse.block_array(
        [[viscous, divergence.T], [divergence, None]], format="csr"
    )
    give = np.concatenate(
        [np.zeros(viscous.shape[0]), (pressure.T @ mass @ pressure).diagonal()]
    )

    integral = mass @ space.constant
    velocities = sparse.block_diag([along, across], format="csr")
    count = velocities.shape[1]
    forces = np.zeros((system.shape[0], len(directions)))
    forces[:count] = velocities.T @ np.kron(directions.T, integral[:, None])
    solution = _solve_saddle_point(system, give, forces, count)
    # The permeability: the mean velocity (rows) for each pressure gradient.
    permeability = forces.T @ solution / (integral @ space.constant)
    flows = velocities @ solution[:count] @ np.linalg.inv(permeability)
    return flows.reshape(2, space.size, len(directions)).T


def _solve_saddle_point(
    system: sparse.csr_array, give: Array, forces: Array, count: int
) -> Array:
    """Solve by iterative refinement. The first `count` unknowns are velocities."""
    for compressibility in _COMPRESSIBILITIES:
        softened = system - compressibility * sparse.diags_array(give)
        solve = sparse_lu(softened, pivoting=0.0)
        solution, change = solve(forces, False), np.inf
        while True:
            step = solve(forces - system @ solution, False)
            solution += step
            moved, size = (np.abs(one[:count]).max(axis=0) for one in (step, solution))
            earlier, change = change, np.max(moved / size)
            if not _CONVERGED < change < earlier / 2:
                break
        if change <= _STALLED:
            return solution
    raise np.linalg.LinAlgError("the Stokes flow did not converge")
