"""No-slip Stokes flow driven by a mean pressure gradient, in any space."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .linalg.sparse_lu import sparse_lu
from .spaces.space import Array, Space

# A little compressibility lets the saddle point be factorised without pivoting;
# iteration removes it.
_COMPRESSIBILITY = 1e-7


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


def stokes_flows(space: Space, metric: Metric, directions: int = 1) -> Array:
    """Flows of unit mean over the fluid, indexed (direction, function, u_x or u_y).

    With one direction, the pressure falls along x and the mean of u_x is 1; that of u_y
    is free. With two, the mean velocities are the unit vectors along x and along y.
    """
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
    solve = sparse_lu(
        system - _COMPRESSIBILITY * sparse.diags_array(give), pivoting=0.0
    )

    integral = mass @ space.constant
    velocities = sparse.block_diag([along, across], format="csr")
    count = velocities.shape[1]
    forces = np.zeros((system.shape[0], directions))
    forces[:count] = velocities.T @ np.kron(np.eye(2, directions), integral[:, None])
    solution = solve(forces, False)
    for _ in range(100):
        step = solve(forces - system @ solution, False)
        solution += step
        change, size = (np.abs(one[:count]).max(axis=0) for one in (step, solution))
        if np.all(change <= 1e-12 * size):
            break
    else:
        raise np.linalg.LinAlgError("the Stokes flow did not converge")
    # The permeability: the mean velocity (rows) for each pressure gradient.
    permeability = forces.T @ solution / (integral @ space.constant)
    flows = velocities @ solution[:count] @ np.linalg.inv(permeability)
    return flows.reshape(2, space.size, directions).T
