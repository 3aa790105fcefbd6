"""Points spread through the fluid, one time period and all orientations."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from ..formulas.expressions import ORIENTATION
from ..formulas.sampling import AXES, VARIABLES, Array, sample, vanishes
from ..formulas.steps import frozen_at, state_of, steps_in
from ..geometry.chains import beside
from ..geometry.domain import Domain

# A low-discrepancy sequence in the unit hypercube, and round points, at which
# singularities tend to sit.
_SPREAD = np.outer(np.sqrt([2, 3, 5, 7]), np.arange(1, 2049)) % 1
_UNIT_POINTS = np.hstack([_SPREAD, np.round(4 * _SPREAD[:, :256]) / 4])
#: If fewer of those lie in the fluid, points along its edge are added.
_LEAST_POINTS = 256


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
        domain: Domain,
        time_period: float | None,
        time_unit: float,
        dimension: int,
    ) -> None:
        self.domain, self._dimension = domain, dimension
        self.units = np.array([domain.length] * 3 + [time_unit] + [1.0] * 3)
        periodicity = domain.periodicity
        self.is_oblique = periodicity.is_oblique
        #: The translations that repeat the cell, as columns. Each is listed by the row
        #: of its axis; an oblique cell's two vectors by the rows of x and y.
        self.periods = {
            row: _column(vector) for row, vector in enumerate(periodicity.vectors)
        }
        if time_period:
            self.periods[3] = _column((0, 0, 0, time_period))
        #: The corners of the box that holds the points, as columns.
        self.low = np.minimum(list(self.periods.values()), 0).sum(axis=0)
        self.high = np.maximum(list(self.periods.values()), 0).sum(axis=0)
        self.low[4:], self.high[4:] = -1, 1
        for axis in domain.bounded_axes:
            row = "xyz".index(axis)
            self.low[row], self.high[row] = domain.extent(axis)

    @cached_property
    def points(self) -> Array:
        """Points in general position first, then round ones, then those on walls."""
        spread = self.spread(_UNIT_POINTS)
        points = [self.inside(spread)]
        if points[0].shape[1] < _LEAST_POINTS and self.domain.obstacles:
            places = self._beside_boundary()
            points.append(self.inside(np.vstack([places, spread[2:, : len(places.T)]])))
        for outline in self.domain.outlines if self.domain.walls else ():
            edge = outline[(outline[:, 0] >= 0) & (outline[:, 0] <= 1)]
            edge = edge[:: len(edge) // 200 + 1].T
            edge = edge[:, ~self.domain.layout.covers(*edge)]
            points.append(np.vstack([edge, spread[2:, : edge.shape[1]]]))
        places = np.hstack(points)
        return np.vstack([places, self._orientations(places.shape[1])])

    def spread(self, fractions: Array) -> Array:
        """From the unit hypercube to rows x, y, z and t in the cell, solid or not."""
        points = self.low[:4] + (self.high - self.low)[:4] * fractions
        if self.is_oblique:
            points[:2] = self.domain.periodicity.matrix.T @ fractions[:2]
        return points

    def on_face(self, points: Array, row: int) -> Array:
        """Points moved back along one of `periods`, to the face through the origin."""
        if self.is_oblique and row < 2:
            fractions = self.domain.periodicity.fractions(points.T)
            return points - fractions[:, row] * self.periods[row]
        moved = points.copy()
        moved[row] = 0
        return moved

    def changed_by(self, row: int) -> list[sympy.Symbol]:
        """The coordinates that one of `periods` changes."""
        return [AXES[index] for index in np.flatnonzero(self.periods[row])]

    def vector_name(self, row: int) -> str | None:
        """In words, one of `periods` if it is a vector of an oblique cell."""
        if not self.is_oblique or row > 1:
            return None
        x, y = self.periods[row][:2, 0] * self.domain.length
        return f"the vector ({x:g}, {y:g})"

    def holds(self, points: Array) -> NDArray[np.bool_]:
        """Which points of the box lie in the cell's fluid."""
        is_fluid = self.domain.is_fluid(points[0], points[1])
        if not self.is_oblique:
            return is_fluid
        fractions = self.domain.periodicity.fractions(points.T)
        return is_fluid & np.all(np.abs(fractions - 0.5) <= 0.5 + 1e-13, axis=-1)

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

    def _beside_boundary(self) -> Array:
        """Rows x and y of points that cannot miss the fluid, however little it is."""
        chains = self.domain.boundary
        curves = [curve for chain in chains for curve in chain.curves][:_LEAST_POINTS]
        fractions = 0.01 + 0.98 * _SPREAD[0, : 2 * _LEAST_POINTS // len(curves)]
        places = np.vstack([beside(curve, fractions) for curve in curves])
        return self.domain.periodicity.wrapped(places).T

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


def _column(vector: Sequence[float]) -> Array:
    """A translation in the first coordinates, with a row for each variable."""
    return np.pad(np.array(vector, float), (0, len(VARIABLES) - len(vector)))[:, None]


fluid_of = lru_cache(maxsize=32)(Fluid)
