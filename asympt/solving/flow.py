"""The Stokes flow that `mean_flow` asks for."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from spectral.spaces.meshing import MeshSizes
from spectral.spaces.space import Array, Space
from spectral.stokes import Metric, stokes_flow

from ..model.scaled import ScaledCase
from ..physics.symbols import FLOW, FLOW_GRADIENT
from ..symbolic.weak_form import RADIUS, SHEAR, STRETCH, Setting
from .meshes import element_space, outline_of


def flow_coefficients(
    space: Space, setting: Setting, values: Mapping[str, Any]
) -> dict[str, Any]:
    """The flow and its gradient by name, at the points of the other `values`."""

    def steady(symbol: Any, default: float | None, present: bool) -> Any:
        value: Any = values[symbol.name] if present else default
        return value[..., 0] if np.ndim(value) else value

    metric = Metric(
        steady(STRETCH, 1.0, setting.mapped),
        steady(SHEAR, 0.0, setting.mapped),
        steady(RADIUS, None, setting.tube),
    )
    components = stokes_flow(space, metric).T
    unit: dict[Any, Any] = {}
    for i, component in enumerate(components[: 2 if "x" in space.axes else 1]):
        unit[FLOW[i]] = space.values(component)
        for j, axis in enumerate("xy"):
            factors = metric.derivative(axis).items()
            unit[FLOW_GRADIENT[i, j]] = sum(
                f * space.values(component, d) for d, f in factors if d in space.axes
            )
    if setting.tube and FLOW[1] in unit:
        unit[FLOW_GRADIENT[2, 2]] = unit[FLOW[1]] / metric.radius
    return {
        symbol.name: values["mean_flow"] * unit[symbol][..., None]
        if symbol in unit
        else 0.0
        for symbol in (*FLOW, *FLOW_GRADIENT)
    }


def sample_flow(case: ScaledCase, points: Array) -> tuple[Array, Array]:
    """The velocity (m, 2) and ∂u_i/∂x_j (m, 2, 2) at points (m, 2), in a tube (x, r).

    A point outside the fluid gets the values at a nearby point of the wall.
    """
    space = element_space(
        outline_of(case), MeshSizes(bulk=0.15, wall=0.15, corner_error=1e-4), order=6
    )
    metric = Metric(radius=space.points["y"] if case.kind == "tube" else None)
    flow = float(case.mean_flow) * stokes_flow(space, metric)
    where = {"x": points[:, 0], "y": points[:, 1]}
    velocity, *slopes = (
        space.evaluate(flow, where, derivative)[0] for derivative in ("", "x", "y")
    )
    return velocity, np.stack(slopes, axis=-1)
