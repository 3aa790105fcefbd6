"""How quantities that depend on a Stokes flow change as the walls move.

The flow u, with the pressure p and the driving force f, makes

    R = ∫ ∇u : ∇w + p div w + π div u − f·w − μ·(u − ū)

vanish for every w, π and μ. If those are the adjoint flow, which a quantity's response
to u drives, the quantity changes by −δR at fixed coefficients. A tube adds u_r w_r / r²
to the first term and u_r / r to the divergence, and weighs all by r.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .adjoint import ShapeSensitivity
from .spaces.space import Array
from .stokes import Flows, StokesProblem


class _Sampled:
    """Flows at the quadrature points, indexed (flow, points)."""

    def __init__(self, problem: StokesProblem, flows: Flows) -> None:
        space, metric = problem.space, problem.metric

        def at_points(functions: Array, derivative: str = "") -> Any:
            factors = metric.derivative(derivative).items()
            return sum(
                factor * np.moveaxis(space.values(functions.T, own), -1, 0)
                for own, factor in factors
                if own in space.axes
            )

        #: Under (i, ""), the component u_i; under (i, j), ∂u_i/∂x_j.
        self.velocity = {
            (i, j): at_points(flows.velocities[..., index], j)
            for index, i in enumerate("xy")
            for j in ("", "x", "y")
        }
        self.pressure = at_points(flows.pressures)
        forces = flows.forces.reshape(-1, 2, *[1] * space.weights.ndim)
        self.force = {"x": forces[:, 0], "y": forces[:, 1]}
        radius = metric.radius
        self.hoop = 0.0 if radius is None else self.velocity["y", ""] / radius
        self.divergence = self.velocity["x", "x"] + self.velocity["y", "y"] + self.hoop


def add_flow_sensitivity(
    problem: StokesProblem,
    means: Array,
    loads: Mapping[tuple[str, str], Array],
    hoop_load: Array,
    shape: ShapeSensitivity,
) -> None:
    """Add the change in some quantities that comes through the flow.

    Parameters
    ----------
    problem, means
        The flow, by its mean speed along each of the problem's directions.
    loads, hoop_load
        Indexed (quantity, points): the response to u_i under (i, ""), to ∂u_i/∂x_j
        under (i, j), and to u_r / r in a tube. They include the weights.
    shape
        Receives the result.
    """
    radius, loads = problem.metric.radius, dict(loads)
    if radius is not None:
        loads["y", ""] = loads["y", ""] + hoop_load / radius
    flow = _Sampled(problem, problem.unit_flows.combined(means[None]))
    adjoint = _Sampled(problem, problem.driven_by(_forces(problem, loads)))
    u, w, p, pi = flow.velocity, adjoint.velocity, flow.pressure, adjoint.pressure
    mean = dict(zip("xy", means @ problem.directions, strict=True))
    volumes = problem.space.weights * problem.metric.volume

    integrand = p * adjoint.divergence + pi * flow.divergence + flow.hoop * adjoint.hoop
    for i in "xy":
        integrand = integrand + u[i, "x"] * w[i, "x"] + u[i, "y"] * w[i, "y"]
        integrand = integrand - flow.force[i] * w[i, ""]
        integrand = integrand - adjoint.force[i] * (u[i, ""] - mean[i])
    shape.add_integrand(-volumes * integrand)
    # Each derivative changes by δ(∂_j) = −(∂_j V_k) ∂_k, in R and in the quantities.
    for k, j in shape.stress:
        turned = sum(u[i, k] * w[i, j] + w[i, k] * u[i, j] for i in "xy")
        shape.stress[k, j] += volumes * (turned + p * w[j, k] + pi * u[j, k])
        shape.stress[k, j] -= sum(loads[i, j] * u[i, k] for i in "xy")
    if radius is not None:
        through_hoop = 2 * flow.hoop * adjoint.hoop + p * adjoint.hoop + pi * flow.hoop
        shape.force["y"] -= volumes * (integrand - through_hoop) / radius
        shape.force["y"] -= hoop_load * flow.hoop / radius


def _forces(problem: StokesProblem, loads: Mapping[tuple[str, str], Array]) -> Array:
    """The loads on the basis, indexed (quantity, function, component)."""
    space, count = problem.space, len(loads["x", ""])
    forces = np.zeros((count, space.size, 2))
    for index, i in enumerate("xy"):
        densities: dict[str, Any] = {}
        for j in ("", "x", "y"):
            for own, factor in problem.metric.derivative(j).items():
                if own in space.axes:
                    densities[own] = densities.get(own, 0) + factor * loads[i, j]
        for own, density in densities.items():
            for quantity in np.flatnonzero(density.reshape(count, -1).any(axis=1)):
                matrix = space.matrix(density[quantity] / space.weights, own, "")
                forces[quantity, :, index] += matrix @ space.constant
    return forces
