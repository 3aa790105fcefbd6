"""The Stokes flow of the true cell, at any points.

It serves a simulation, and a particle with a size, whose centre has a smaller region.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from spectral.spaces.elements import ElementSpace
from spectral.spaces.interval import Interval
from spectral.spaces.mesh import MeshSizes
from spectral.spaces.outline import Outline
from spectral.spaces.prisms import PrismSpace
from spectral.spaces.space import Array
from spectral.stokes import Metric, stokes_flows
from spectral.stokes_plates import flows_between_plates

from ..geometry.domain import Domain
from ..geometry.torus import as_rows
from .crossings import interval_for_flow, sizes_between_plates
from .meshes import element_space, outline_of
from .resolution import FIRST_ROUGH_SIZE, ROUGH_ORDER

#: Errors in the flow enter U and D linearly, and those in g and b only squared. So the
#: flow's elements have so many more orders than the level's, and are smaller.
_MORE_ORDERS = 1
#: The longest triangle, as a share of the shortest period, and the most radians by
#: which a wall turns along one.
_LONGEST_EDGE, _TURN = 0.1, 0.25
#: The mesher's own samples show any bend of a wall with a larger radius than this.
_TIGHT_BEND = 1e-3
#: Where a jump lies askew, the levels keep their order and grow by this factor.
_ROUGH_GROWTH = 1.5
#: Across a duct: the order, and how much thinner than the flow's layer elements start.
#: It is not refined with the levels, so it must be right to rounding.
_DUCT_ORDER, _DUCT_GRADING = 16, 50


@dataclass(frozen=True, eq=False)
class FlowSamples:
    """A flow at some points: u_i, and ∂u_i/∂x_j, along the last axes."""

    velocity: Array
    gradient: Array


@dataclass(frozen=True, eq=False)
class MeshedFlows:
    """The flows of unit mean in a true cell, as `stokes_flows` gives them."""

    space: ElementSpace | PrismSpace
    flows: Array

    @classmethod
    def of(
        cls,
        cell: Domain,
        directions: Array,
        outline: Outline,
        sizes: MeshSizes,
        order: int,
    ) -> "MeshedFlows":
        """Solve for them. A duct or a slit needs no mesh, and is solved to rounding."""
        if cell.depth and (cell.is_straight or not cell.has_solids):
            lines = {
                axis: interval_for_flow(cell, axis, _DUCT_ORDER, _DUCT_GRADING)
                for axis in cell.bounded_axes
            }
            prisms = PrismSpace(lines.get("y") or Interval.point(), lines["z"])
            return cls(prisms, flows_between_plates(prisms, directions))
        plane = element_space(outline, sizes_between_plates(sizes, cell), order)
        if cell.depth:
            prisms = PrismSpace(plane, interval_for_flow(cell, "z", order))
            return cls(prisms, flows_between_plates(prisms, directions))
        metric = Metric(radius=plane.points["y"] if cell.is_tube else None)
        return cls(plane, stokes_flows(plane, metric, directions))

    def at(self, x: Array, y: Array, heights: Array | None = None) -> list[FlowSamples]:
        """Each flow, at each point of the plane and, between plates, at each height.

        A point outside the fluid gets the values at a nearby wall.
        """
        where, columns = {"x": x.ravel(), "y": y.ravel()}, np.hstack(list(self.flows))
        shape = x.shape
        if isinstance(self.space, PrismSpace):
            assert heights is not None
            shape += heights.shape
            values = self.space.on_verticals(columns, where, heights)
        else:
            values, _ = self.space.evaluate_each(columns, where, ("", "x", "y"))
        shape = (len(values), *shape, len(self.flows), -1)
        by_flow = np.moveaxis(values.reshape(shape), -2, 0)
        return [FlowSamples(u, np.stack(slopes, axis=-1)) for u, *slopes in by_flow]


def true_flows(
    cell: Domain,
    directions: Array,
    resolution: Mapping[str, int],
    x: Array,
    y: Array,
    heights: Array | None = None,
) -> list[FlowSamples]:
    """The flows of unit mean, at points of a level with this resolution.

    They are refined with the level, so the change between levels holds their error.
    """
    x, y = np.broadcast_arrays(x, y)
    if cell.is_straight and not cell.depth:
        return [_poiseuille(cell, y)]
    return _flows_of_level(cell, directions, resolution).at(x, y, heights)


def true_velocities(
    cell: Domain,
    directions: Array,
    resolution: Mapping[str, int],
    points: Mapping[str, Array],
) -> list[Array]:
    """Those flows' velocities (point, component), at flat arrays of x, y and z."""
    if cell.is_straight and not cell.depth:
        return [_poiseuille(cell, points["y"]).velocity]
    solved = _flows_of_level(cell, directions, resolution)
    return [solved.space.evaluate(flow, points)[0] for flow in solved.flows]


def _flows_of_level(
    cell: Domain, directions: Array, resolution: Mapping[str, int]
) -> MeshedFlows:
    rows = tuple(map(tuple, directions.tolist()))  # a cache's key must be hashable
    return _solved(cell, rows, _order_of(resolution) + _MORE_ORDERS)


def _order_of(resolution: Mapping[str, int]) -> int:
    """A number that rises by one whenever a level's triangles gain in accuracy."""
    if "mesh" not in resolution:
        return resolution.get("order", 0)
    steps = math.log(resolution["mesh"] / FIRST_ROUGH_SIZE, _ROUGH_GROWTH)
    return ROUGH_ORDER + round(steps)


@lru_cache(maxsize=4)  # the points of a sweep mostly share their levels
def _solved(
    cell: Domain, directions: tuple[tuple[float, ...], ...], order: int
) -> MeshedFlows:
    edge = _LONGEST_EDGE * min(cell.periodicity.reduced().lengths[:2])
    # The true cell may have corners where the particle's region has none.
    sizes = MeshSizes(edge, edge, _TURN, corner_error=10.0**-order)
    outline = replace(outline_of(cell), fine_spots=_spots_on_walls(cell))
    return MeshedFlows.of(cell, np.array(directions), outline, sizes, order)


def _spots_on_walls(cell: Domain) -> Array:
    """Rows of x, y and an edge's length, so that no chord steps over a narrow bump."""
    if not cell.heights:
        return np.empty((0, 3))
    arcs = cell.layout.arcs
    middles = arcs.jet(np.arange(len(arcs)), 0.5)
    is_tight = np.abs(middles.curvature) * _TIGHT_BEND > 1
    lengths = 1 / np.abs(middles.curvature[is_tight])
    return np.column_stack([as_rows(middles.point[is_tight]), lengths])


def _poiseuille(cell: Domain, y: Array) -> FlowSamples:
    """u = peak (1 − s²), with s the distance from the middle over that of the wall."""
    top, bottom = map(float, cell.heights)
    middle, peak = (0.0, 2.0) if cell.is_tube else ((top + bottom) / 2, 1.5)
    s = (y - middle) / (top - middle)
    flow = FlowSamples(np.zeros((*y.shape, 2)), np.zeros((*y.shape, 2, 2)))
    flow.velocity[..., 0] = peak * (1 - s**2)
    flow.gradient[..., 0, 1] = -2 * peak * s / (top - middle)
    return flow
