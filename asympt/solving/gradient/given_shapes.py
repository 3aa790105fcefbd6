"""The polylines and obstacles of a cell as they were given, and how they move.

Their places are sums and products of a few numbers, which take no time to work out
again. So their velocities are central differences, good to about ten digits.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from spectral.spaces.outline import Curve, circle, segment
from spectral.spaces.space import Array

from ...cases.case import Case
from ...errors import InputError
from ...formulas.expressions import Formula, value_of
from ...formulas.parameters import names_within
from ...geometry.chains import scaled_chain
from ...geometry.measured_walls import closed, lacks_closing_point
from ...io.obstacle_image import ObstacleImage
from ...io.wall_file import WallFile
from ...model.cells import Disc, Polygon, Position, obstacles_of, walls_of
from ...model.description import parameters_of
from ...model.periods import period_vectors
from ...model.scaling import geometry_for
from .variables import NoDerivative, Variable

#: How far a difference should move a shape, in periods.
_SHIFT = 1e-6
#: Second differences above this, and not far below the first, show a corner.
_BENT = 1e-9
#: The fractions of a curve whose points show whether it has moved.
_MARKS = (0.0, 0.37, 1.0)


@dataclass(frozen=True, eq=False)
class ShapeDifference:
    """The curves at a variable's value less and plus `step`."""

    step: float
    #: By their number, those that move.
    curves: Mapping[int, tuple[Curve, Curve]]
    #: The largest speed of any point.
    reach: float

    def velocity(self, number: int, fractions: Array) -> Array:
        """That of a curve's points, with x and y along the last axis."""
        before, after = self.curves[number]
        return (after.at(fractions) - before.at(fractions)) / (2 * self.step)


class GivenShapes:
    """The curves of a case for some values of its parameters, in units of `length`.

    Their number and order do not depend on those values. Walls that are formulas or
    fits have none, but the points of a fit are among the `marks`.
    """

    def __init__(
        self, case: Case, parameters: Mapping[str, float], length: float
    ) -> None:
        self._case, self._parameters, self._length = case, parameters, length
        self.curves: list[Curve] = []
        #: By how much the ends of each polyline wall miss being one period apart.
        self.gaps: list[float] = []
        self._fitted: list[Array] = []
        walls = walls_of(case.cell)
        for key, wall in walls.items():
            if isinstance(wall, Formula):
                continue
            if not isinstance(wall, WallFile):
                vertices = self._one_period(self._points(wall), may_stop_short=False)
            elif wall.harmonics is None:
                vertices = self._one_period(self._measured(wall), may_stop_short=True)
            else:
                self._fitted.append(self._measured(wall))
                continue
            self._add_polyline(vertices)
            if key == "top" and "bottom" not in walls:
                self._add_polyline(vertices * [1, -1])
        for obstacle in obstacles_of(case.cell):
            self._add_obstacle(obstacle)

    @property
    def marks(self) -> Array:
        """Three points of each curve, then the points of the fits."""
        traces = (curve.at(_MARKS) for curve in self.curves)
        return np.concatenate([np.empty((0, 2)), *traces, *self._fitted])

    def _number(self, formula: Formula, label: str = "cell") -> float:
        return float(value_of(formula, self._parameters, label))

    def _points(self, points: Sequence[Position]) -> Array:
        numbers = [[self._number(one) for one in point] for point in points]
        return np.array(numbers) / self._length

    def _measured(self, wall: WallFile) -> Array:
        def pair(value: Any, default: float) -> list[float]:
            both = np.broadcast_to(np.array(value, object), 2)
            return [default if one is None else self._number(one) for one in both]

        points = np.array(wall.points) * pair(wall.scale, 1.0) + pair(wall.offset, 0.0)
        return points / self._length

    def _one_period(self, points: Array, may_stop_short: bool) -> Array:
        """As `polylines.polyline_wall` closes a wall, but with all of its vertices."""
        period = period_vectors(self._case.cell, self._parameters)[0, 0] / self._length
        points = points / period
        if may_stop_short and lacks_closing_point(points[:, 0]):
            points = closed(points)
        x, y = (points if points[-1, 0] > points[0, 0] else points[::-1]).T
        self.gaps += [x[-1] - x[0] - 1, y[-1] - y[0]]
        x, y = x[0] + (x - x[0]) / (x[-1] - x[0]), y - (y == y[-1]) * (y[-1] - y[0])
        return period * np.column_stack([x, y])

    def _add_polyline(self, vertices: Array) -> None:
        self.curves += [segment(*ends) for ends in pairwise(vertices)]

    def _add_obstacle(self, obstacle: Any) -> None:
        if isinstance(obstacle, Disc):
            radius = self._number(obstacle.radius) / self._length
            self.curves.append(circle(self._points([obstacle.center])[0], radius))
        elif isinstance(obstacle, Polygon):
            vertices = self._points(obstacle.vertices)
            self._add_polyline(np.vstack([vertices, vertices[0]]))
        else:
            shapes = obstacle.shapes(self._number, geometry_for(self._case).frame)
            discs = shapes.discs / self._length
            self.curves += [circle(disc[:2], disc[2]) for disc in discs]
            chains = (chain for solid in shapes.solids for chain in solid)
            for chain in chains:
                self.curves += scaled_chain(chain, 1 / self._length).curves


def has_image(case: Case) -> bool:
    """Whether some obstacles fill the cell's frame, and so follow its walls."""
    return any(isinstance(one, ObstacleImage) for one in obstacles_of(case.cell))


def names_in_shapes(case: Case) -> set[str]:
    """The parameters in the cell's polylines, wall files and obstacles."""
    walls = [w for w in walls_of(case.cell).values() if not isinstance(w, Formula)]
    return names_within((*walls, *obstacles_of(case.cell)), case.parameters)


def difference_of(
    case: Case, shapes: GivenShapes, variable: Variable, length: float
) -> ShapeDifference:
    """How a variable moves the shapes, from a step that moves them by `_SHIFT`."""
    name, marks = variable.name, shapes.marks

    def beside(step: float) -> GivenShapes:
        value = variable.value + step
        try:
            if variable.is_key or has_image(case):
                nearby = case.set(**{name: value})
                return GivenShapes(nearby, nearby.parameters, length)
            moved = parameters_of(case).with_values({name: value})
            return GivenShapes(case, moved, length)
        except InputError as error:
            raise NoDerivative([name], f"at {name} = {value:.8g}, {error}") from None

    # Its unit is unknown: it may be a length, an angle or anything else.
    step = _SHIFT * max(abs(variable.value), min(1.0, length))
    for attempts_left in (2, 1, 0):
        before, after = beside(-step), beside(step)
        low, high = before.marks, after.marks
        if not low.shape == high.shape == marks.shape:
            raise NoDerivative([name], "it changes how many pieces the walls have")
        shift = np.abs(high - low).max(initial=0) / 2
        bend = np.abs(high + low - 2 * marks).max(initial=0)
        factor = _SHIFT / max(shift, bend, 1e-4 * _SHIFT)
        if factor > 1:  # second differences grow as its square
            factor = min(factor, max(1.0, np.sqrt(0.1 * _BENT / max(bend, 1e-16))))
        if 0.1 < factor < 10 or not shift or not attempts_left:
            break
        step *= factor
    if bend > _BENT + 0.01 * shift:
        raise NoDerivative([name], "the cell's shape has a corner or a jump in it here")
    if np.abs(np.subtract(after.gaps, before.gaps)).max(initial=0) > 1e-4 * _SHIFT:
        raise NoDerivative([name], "a wall's two ends would not stay one period apart")

    count = len(_MARKS) * len(shapes.curves)
    has_moved = (high != low)[:count].reshape(-1, 2 * len(_MARKS)).any(axis=1)
    moved = np.flatnonzero(has_moved).tolist()
    pairs = {n: (before.curves[n], after.curves[n]) for n in moved}
    return ShapeDifference(step, pairs, shift / step)
