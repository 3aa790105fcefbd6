"""The velocity of the quadrature points for each variable, on any kind of space."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy

from spectral.adjoint import Motion
from spectral.spaces.elements import ElementSpace
from spectral.spaces.mesh_motion import Constraints, WallNodes, node_velocities
from spectral.spaces.outline import SAME_POINT
from spectral.spaces.space import Array, Space
from spectral.stokes import Metric

from ...formulas.expressions import X
from .cell_motion import CellMotion, MovingGraph
from .plane_motion import PlaneMotion
from .variables import NoDerivative
from .varied_case import VariedCase, partial_derivative

#: A speed that is missed by more than this share of the variable's reach is not met.
_MISSED = 1e-4
#: How many motions of a mesh are tabulated at a time.
_BATCH = 24


@dataclass(frozen=True, eq=False)
class Ramp:
    """A function that is linear between knots, and its slope, at some points."""

    values: Any = 0.0
    slopes: Any = 0.0

    @classmethod
    def through(cls, knots: Array, heights: Array, points: Array) -> "Ramp":
        """The points must lie among the knots."""
        piece = np.searchsorted(knots, points).clip(1, len(knots) - 1) - 1
        slopes = np.diff(heights) / np.diff(knots)
        return cls(np.interp(points, knots, heights), slopes[piece])

    @classmethod
    def periodic(
        cls, knots: Sequence[float], heights: Array, period: float, points: Array
    ) -> "Ramp":
        """The knots are those of one period."""
        within = knots[0] + (points - knots[0]) % period
        ends = np.append(knots, knots[0] + period)
        return cls.through(ends, np.append(heights, heights[0]), within)


class Velocities:
    """Builds the motions B x + W. `where` holds the Cartesian points, wrapped."""

    def __init__(
        self, varied: VariedCase, cell: CellMotion, planes: PlaneMotion, reaches: Array
    ) -> None:
        self._varied, self._cell, self._planes = varied, cell, planes
        self._reaches = reaches
        in_space = [speeds for a, speeds in planes.speeds.items() if a != "t"]
        #: The numbers of the variables that move anything in space.
        self.movers = [
            number
            for number in range(len(reaches))
            if cell.moves(number) or any(one[:, number].any() for one in in_space)
        ]

    def in_time(self, number: int, times: Array, period: float) -> Ramp:
        """The rate at which the instants of the quadrature move, and its slope."""
        strain, ramp = self._cell.time_strains[number], Ramp()
        if (speeds := self._planes.speeds.get("t")) is not None and speeds[
            :, number
        ].any():
            knots = self._planes.places["t"]
            ramp = Ramp.periodic(knots, speeds[:, number], period, times)
        return Ramp(ramp.values + strain * (times % period), ramp.slopes + strain)

    def in_space(
        self, space: Space, metric: Metric | None, where: Mapping[str, Any]
    ) -> Iterator[Motion]:
        """One for each of `movers`. A mapped channel has a `metric`."""
        if isinstance(space, ElementSpace):
            periodic = self._on_mesh(space)
        else:
            periodic = (self._on_lines(space, metric, n) for n in self.movers)
        for number, part in zip(self.movers, periodic, strict=True):
            velocity, gradient = dict(part.velocity), dict(part.gradient)
            for (i, j), strain in np.ndenumerate(self._cell.strains[number]):
                k, along = "xyz"[i], "xyz"[j]
                if strain and k in space.axes and along in space.axes:
                    velocity[k] = velocity.get(k, 0) + strain * where[along]
                    gradient[k, along] = gradient.get((k, along), 0) + strain
            yield Motion(velocity, gradient)

    def _on_lines(self, space: Space, metric: Metric | None, number: int) -> Motion:
        """Each periodic axis stretches evenly between its planes."""
        velocity, gradient = {}, {}
        for axis in "x" if metric else space.axes:
            speeds = self._planes.speeds.get(axis)
            if speeds is not None and speeds[:, number].any():
                period = self._varied.base.domain.periods["xyz".index(axis)]
                knots, points = self._planes.places[axis], space.points[axis]
                ramp = Ramp.periodic(knots, speeds[:, number], period, points)
                velocity[axis], gradient[axis, axis] = ramp.values, ramp.slopes
        if metric is None:
            return Motion(velocity, gradient)

        # Across a channel, V_y is linear in s between the walls and any planes.
        along = Ramp(velocity.get("x", 0.0), gradient.get(("x", "x"), 0.0))
        x, s = space.points.get("x", 0.0) % 1, space.points["y"]
        graphs, knots = self._cell.graphs, [-1.0]
        rises = [Ramp()]  # a tube's axis stays
        if "bottom" in graphs:
            rises = [self._rise(graphs["bottom"], number, x, along)]
        if "y" in self._planes.places:
            heights = self._varied.base.domain.extent("y")
            knots += list(np.interp(self._planes.places["y"], heights, (-1, 1)))
            rises += [Ramp(speed) for speed in self._planes.speeds["y"][:, number]]
        knots.append(1.0)
        rises.append(self._rise(graphs["top"], number, x, along))
        hats = [Ramp.through(np.array(knots), row, s) for row in np.eye(len(knots))]
        pairs = list(zip(hats, rises, strict=True))
        velocity["y"] = sum(hat.values * rise.values for hat, rise in pairs)
        across = sum(hat.slopes * rise.values for hat, rise in pairs) / metric.stretch
        gradient["y", "y"] = across
        if "x" in space.axes:
            at_fixed_s = sum(hat.values * rise.slopes for hat, rise in pairs)
            gradient["y", "x"] = at_fixed_s - metric.shear * across
        return Motion(velocity, gradient)

    def _rise(self, graph: MovingGraph, number: int, x: Any, along: Ramp) -> Ramp:
        """V_y at a wall, whose points also move along x, and its slope."""

        def at(formula: sympy.Expr) -> Any:
            return self._varied.at(formula, {X: x})

        rise = graph.rises[number]
        values, slopes = at(rise), at(partial_derivative(rise, X))
        if np.any(along.values):
            slope = partial_derivative(graph.height, X)
            values = values + at(slope) * along.values
            slopes = slopes + at(slope) * along.slopes
            slopes = slopes + at(partial_derivative(slope, X)) * along.values
        return Ramp(values, slopes)

    def _on_mesh(self, space: ElementSpace) -> Iterator[Motion]:
        walls = WallNodes(space)
        speeds = self._cell.normal_speeds(space, walls)[..., self.movers]
        found = node_velocities(space, walls, speeds, list(self._held_planes(space)))
        if np.any(missed := ~(found.misfits <= _MISSED * self._reaches[self.movers])):
            numbers = np.array(self.movers)[missed]
            raise NoDerivative(
                [self._varied.variables[number].name for number in numbers],
                "it breaks a wall open, or parts a wall from a corner or a step of a "
                "field that it touches",
            )
        for start in range(0, len(self.movers), _BATCH):
            batch = found.coefficients[..., start : start + _BATCH]
            values = {}
            for i, k in enumerate("xy"):
                for j in ("", "x", "y"):
                    values[k, j] = np.moveaxis(space.values(batch[:, i], j), -1, 0)
            for n in range(batch.shape[-1]):
                velocity = {k: values[k, ""][n] for k in "xy"}
                yield Motion(velocity, {kj: v[n] for kj, v in values.items() if kj[1]})

    def _held_planes(self, space: ElementSpace) -> Iterator[Constraints]:
        periods = self._varied.base.domain.periodicity.lengths
        for index, axis in enumerate("xy"):
            for number, place in enumerate(self._planes.places.get(axis, [])):
                offsets = space.mesh.points[:, index] - place
                if index < len(periods):
                    offsets -= periods[index] * np.round(offsets / periods[index])
                vertices = np.flatnonzero(np.abs(offsets) < SAME_POINT)
                normals = np.tile(np.eye(2)[index], (vertices.size, 1))
                speeds = self._planes.speeds[axis][number, self.movers]
                yield Constraints(
                    vertices, normals, np.tile(speeds, (vertices.size, 1))
                )
