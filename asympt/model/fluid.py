"""Points spread through the fluid, one time period and all orientations."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from .formulas.expressions import ORIENTATION
from .formulas.sampling import AXES, VARIABLES, Array, sample, vanishes
from .formulas.steps import frozen_at, state_of, steps_in
from .geometry.cell_geometry import Geometry

# A low-discrepancy sequence in the unit hypercube, and round points, at which
# singularities tend to sit.
_SPREAD = np.outer(np.sqrt([2, 3, 5, 7]), np.arange(1, 2049)) % 1
_UNIT_POINTS = np.hstack([_SPREAD, np.round(4 * _SPREAD[:, :256]) / 4])


class Minimum(NamedTuple):
    """Where an expression's measure is least, that least, and its size close by."""

    point: Array
    least: Array
    nearby: Array


class Fluid:
    """Points of the fluid, held as rows x, y, z, t, qx, qy and qz.

    In a tube they have z = 0 and y ≥ 0.
    """

    def __init__(
        self,
        geometry: Geometry,
        time_period: float | None,
        time_unit: float,
        dimension: int,
    ) -> None:
        self.geometry, self._dimension = geometry, dimension
        self.units = np.array([geometry.length] * 3 + [time_unit] + [1.0] * 3)
        #: By the row of each periodic axis.
        self.periods = dict(enumerate(geometry.periodicity.lengths))
        if time_period:
            self.periods[3] = time_period
        #: The corners of the box that holds the points, as columns.
        self.low, self.high = np.zeros((2, len(VARIABLES), 1))
        self.low[4:], self.high[4:] = -1, 1
        self.high[list(self.periods), 0] = list(self.periods.values())
        if geometry.walls:
            top, bottom = geometry.outlines
            self.low[1], self.high[1] = bottom[:, 1].min(), top[:, 1].max()

    @cached_property
    def points(self) -> Array:
        """Points in general position first, then round ones, then those on walls."""
        low, high = self.low[:4], self.high[:4]
        points = [self.inside(low + (high - low) * _UNIT_POINTS)]
        for outline in self.geometry.outlines if self.geometry.walls else ():
            edge = outline[(outline[:, 0] >= 0) & (outline[:, 0] <= 1)]
            edge = edge[:: len(edge) // 200 + 1].T
            points.append(np.vstack([edge, high[2:] * _SPREAD[2:, : edge.shape[1]]]))
        places = np.hstack(points)
        return np.vstack([places, self._orientations(places.shape[1])])

    def holds(self, points: Array) -> NDArray[np.bool_]:
        """Which of the points lie in the fluid."""
        return self.geometry.is_fluid(points[0], points[1])

    def inside(self, points: Array) -> Array:
        """Those of the points that lie in the fluid."""
        return points[:, self.holds(points)]

    def size_of(self, expression: sympy.Expr, small: float = 0.0) -> float:
        """An expression's largest magnitude on the points."""
        return float(np.abs(sample(expression, *self.points, small=small)).max())

    def describe(self, expression: sympy.Expr, point: Array) -> str:
        """A point in the case's units, as far as the expression depends on it."""
        values = zip(VARIABLES, np.round(point, 7) * self.units + 0.0, strict=True)
        return ", ".join(
            f"{axis} = {value:.4g}" for axis, value in values if expression.has(axis)
        )

    def zero_of(self, guard: sympy.Expr) -> Array | None:
        """A point of the fluid, if any, at which an expression vanishes."""
        point, least, nearby = self.minimum(guard, np.abs)
        if vanishes(least, nearby):
            return point
        signs = np.sign(sample(guard, *self.points))
        # A step may leap over zero, so signs are compared within each smooth piece.
        pieces = sample(state_of(steps_in(guard)), *self.points)
        crosses = (signs > 0) & np.isin(pieces, pieces[signs <= 0])
        if not crosses.any():
            return None
        piece = frozen_at(guard, self.points[:, crosses.argmax()])
        return point if piece == guard else self.minimum(piece, np.abs).point

    def minimum(
        self, expression: sympy.Expr, measure: Callable[[Array], Array] = np.positive
    ) -> Minimum:
        """A pattern search with shrinking steps, from the lowest samples."""
        turns = expression.has(*ORIENTATION)
        stencil = self._stencil(expression)
        candidates, start_count = self.points, 12
        if turns:  # a quartic on the sphere has many hollows
            candidates, start_count = np.tile(self.points, 32), 32
            candidates[4:] = self._orientations(candidates.shape[1])
        low, high = self.low[..., None], self.high[..., None]
        starts = np.argsort(measure(sample(expression, *candidates)))[:start_count]
        best, rows = candidates[:, starts], np.arange(len(starts))
        for step in 0.1 * 0.6 ** np.arange(52):
            trials = (best[..., None] + step * stencil[:, None]).clip(low, high)
            if turns:
                trials[4:] /= np.linalg.norm(trials[4:], axis=0)
            values = measure(sample(expression, *trials))
            allowed = self.holds(trials[:2].reshape(2, -1)).reshape(values.shape)
            allowed[:, 0] = True  # staying put
            values = np.where(allowed & ~np.isnan(values), values, np.inf)
            best = trials[:, rows, values.argmin(axis=1)]
        values = measure(sample(expression, *best))
        point = best[:, values.argmin()]
        piece = frozen_at(expression, point)
        around = sample(piece, *(point[:, None] + 1e-4 * stencil))
        nearby = np.abs(around[np.isfinite(around)]).max(initial=0)
        return Minimum(point, values.min(), nearby)

    def _stencil(self, expression: sympy.Expr) -> Array:
        """The moves of the search, as columns. The first is to stay put."""
        shifts = [(0, -1, 1) if expression.has(axis) else (0,) for axis in AXES]
        turns = [np.zeros(3)]
        if expression.has(*ORIENTATION):
            directions = np.eye(3)[: self._dimension]
            turns += [*directions, *-directions]
        moves = [(*shift, *turn) for shift in product(*shifts) for turn in turns]
        return (self.high - self.low) * np.array(moves).T

    def _orientations(self, count: int) -> Array:
        """Unit vectors, spread at random over the line, the circle or the sphere."""
        vectors = np.random.default_rng(0).standard_normal((3, count))
        vectors[self._dimension :] = 0
        return vectors / np.linalg.norm(vectors, axis=0)


fluid_of = lru_cache(maxsize=32)(Fluid)
