"""The Stokes flow that `mean_flow` asks for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from spectral.spaces.meshing import MeshSizes
from spectral.spaces.prisms import PrismSpace
from spectral.spaces.space import Array, Space, TooLarge
from spectral.stokes import Metric, stokes_flows
from spectral.stokes_plates import flows_between_plates

from ..errors import InputError
from ..formulas.evaluate import evaluate
from ..formulas.expressions import SMALL, T
from ..model.scaled import ScaledCase
from ..physics.symbols import FLOW, FLOW_GRADIENT
from ..power_series import PowerSeries
from ..symbolic.weak_form import RADIUS, SHEAR, STRETCH, Setting
from .coefficients import within_cell
from .meshes import outline_of
from .reach import naming_the_gap
from .true_flow import FlowSamples, MeshedFlows, true_flows

#: The order and the corner error of a sampled flow, by the most solids that they serve.
#: The more solids, the fewer samples fall near each, and the less they can show.
_SAMPLED_ELEMENTS = {16: (6, 1e-4), 100: (4, 1e-2), np.inf: (3, 1e-1)}
#: A merged or traced solid counts once for this many of its curves.
_CURVES_PER_SOLID = 8


@dataclass(frozen=True, eq=False)
class Drive:
    """The unit vectors (rows) along which the pressure falls, and the mean speeds."""

    directions: Array
    means: list[sympy.Expr]

    @classmethod
    def of(cls, case: ScaledCase) -> "Drive":
        """What `mean_flow` prescribes. The case has checked that it gets through."""
        along_x, along_y = case.mean_flow, case.mean_flow_y
        if case.domain.true_cell.goes_on:
            means = [part for part in (along_x, along_y) if part is not None]
            return cls(np.eye(len(means), 2), means)
        ((x, y),) = case.domain.true_cell.open_directions
        mean = along_x / x if along_y is None else x * along_x + y * along_y
        return cls(np.array([[x, y]]), [mean])


def flow_coefficients(
    case: ScaledCase,
    space: Space,
    setting: Setting,
    values: Mapping[str, Any],
    times: Array,
    solve: Callable[[Any, Metric, Array], Array] = stokes_flows,
    resolution: Mapping[str, int] | None = None,
) -> dict[str, Any]:
    """The flow and its gradient by name, at the points and times of the other `values`.

    For a particle with a size, the space does not fill the fluid. The flow is then not
    `solve`d in it, but taken from the true cell, as finely as the `resolution` asks.
    """
    drive = Drive.of(case)
    variables = {SMALL: PowerSeries.of(0.0, 1.0), T: times}
    means = [evaluate(part, variables) for part in drive.means]
    total: dict[str, Any] = {symbol.name: 0.0 for symbol in (*FLOW, *FLOW_GRADIENT)}
    if cell := case.domain.around:
        # The values hold y moved into the cell, which in an oblique one moves x too.
        x = within_cell(case, space.points).get("x", np.zeros(()))
        y = values[RADIUS.name]
        y, heights = y[..., 0] if np.ndim(y) else np.zeros(1), None
        if isinstance(space, PrismSpace):
            x, y = (np.atleast_2d(one)[..., 0] for one in (x, y))
            heights = space.across.places
        samples = true_flows(cell, drive.directions, resolution or {}, x, y, heights)
        flows = [_by_symbol(one, y if setting.tube else None) for one in samples]
    elif isinstance(space, PrismSpace):
        solved = flows_between_plates(space, drive.directions)
        flows = [flow_at_points(flow, space, Metric()) for flow in solved]
    else:
        metric = metric_of(setting, values)
        solved = solve(space, metric, drive.directions)
        flows = [flow_at_points(flow, space, metric) for flow in solved]
    for mean, flow in zip(means, flows, strict=True):
        for symbol, unit in flow.items():
            total[symbol.name] = mean * unit[..., None] + total[symbol.name]
    return total


def metric_of(setting: Setting, values: Mapping[str, Any]) -> Metric:
    """The map's coefficients among the `values`."""

    def steady(symbol: Any, default: float | None, present: bool) -> Any:
        value: Any = values[symbol.name] if present else default
        return value[..., 0] if np.ndim(value) else value

    return Metric(
        steady(STRETCH, 1.0, setting.mapped),
        steady(SHEAR, 0.0, setting.mapped),
        steady(RADIUS, None, setting.tube),
    )


def padded_flows(
    poorer: Any, metric: Metric, richer: Any, _: Metric, directions: Array
) -> Array:
    """The Stokes flows in one tensor space, as coefficients in a richer one."""
    flows = stokes_flows(poorer, metric, directions)
    sizes = zip(poorer.shape, richer.shape, strict=True)
    widths = [(0, 0), *((0, new - old) for old, new in sizes), (0, 0)]
    padded = np.pad(flows.reshape(len(flows), *poorer.shape, -1), widths)
    return padded.reshape(len(flows), richer.size, -1)


def flow_at_points(
    flow: Array, space: Space, metric: Metric
) -> dict[sympy.Symbol, Any]:
    """The components of a flow and of its gradient, on the quadrature."""
    values: dict[sympy.Symbol, Any] = {}
    for i, component in enumerate(flow.T[: 1 if space.axes == "y" else 3]):
        if not component.any():
            continue
        values[FLOW[i]] = space.values(component)
        for j, axis in enumerate("xyz"[: flow.shape[1]]):
            factors = metric.derivative(axis).items()
            values[FLOW_GRADIENT[i, j]] = sum(
                (f * space.values(component, d) for d, f in factors if d in space.axes),
                np.zeros(()),
            )
    if metric.radius is not None and FLOW[1] in values:
        values[FLOW_GRADIENT[2, 2]] = values[FLOW[1]] / metric.radius
    return values


def _by_symbol(flow: FlowSamples, radius: Array | None) -> dict[sympy.Symbol, Any]:
    """As `flow_at_points`, without the components that vanish everywhere."""
    count = flow.velocity.shape[-1]
    values = {FLOW[i]: flow.velocity[..., i] for i in range(count)}
    pairs = np.ndindex(count, count)
    values |= {FLOW_GRADIENT[i, j]: flow.gradient[..., i, j] for i, j in pairs}
    if radius is not None:
        values[FLOW_GRADIENT[2, 2]] = values[FLOW[1]] / radius
    return {symbol: value for symbol, value in values.items() if value.any()}


def sample_unit_flows(
    case: ScaledCase, points: Array, heights: Array | None = None
) -> list[FlowSamples]:
    """For each of the `Drive`'s means, the flow in which that is 1.

    The points are rows (x, y), in a tube (x, r). Between plates each is taken at all
    the heights. A point outside the fluid gets the values at a nearby wall.
    """
    cell = case.domain.true_cell
    curves = sum(len(chain.curves) for chain in cell.layout.boundary)
    solids = max(len(cell.obstacles), curves / _CURVES_PER_SOLID)
    order, corner_error = next(
        choice for most, choice in _SAMPLED_ELEMENTS.items() if solids <= most
    )
    drive, sizes = Drive.of(case), MeshSizes(0.15, 0.15, corner_error=corner_error)
    try:
        with naming_the_gap(case):
            unit = MeshedFlows.of(
                cell, drive.directions, outline_of(cell), sizes, order
            )
    except TooLarge as error:
        raise InputError(
            f"the Stokes flow of mean_flow is too large: {error}"
        ) from None
    return unit.at(points[:, 0], points[:, 1], heights)
