"""Where the particle may be: the one description of a cell that all others ask."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
import shapely
import sympy

from spectral.spaces.outline import segment
from spectral.spaces.periodicity import Periodicity

from ..formulas.expressions import X
from ..formulas.sampling import Array, sample
from .chains import Chain, ScaledObstacle, wall_chain
from .layout import Layout
from .nearest import WallSearch
from .polylines import repeated
from .torus import Mask, as_rows
from .walls import ScaledWall, SmoothWall


@dataclass(frozen=True, eq=False)
class NearestWall:
    """For some points: the distance to the nearest solid, and its normal there.

    The normal points into the fluid, and its last axis is x, y. Within a solid the
    distance is 0. Where no wall is within reach, it is infinite and the normal is 0.
    """

    distance: Array
    normal: Array


@dataclass(frozen=True)
class Domain:
    """One cell with its solids, in scaled units. In a tube, y stands for the radius.

    The cell is the one that the vectors of `periodicity` span from the origin.
    """

    #: The kind of cell, for messages. Code asks the properties below.
    name: Literal["channel", "tube", "open", "lattice"]
    periodicity: Periodicity
    #: L in the case's units. It is the first period, unless nothing varies along x and
    #: that period is far from the case's own scale: see `units.unit_length`.
    length: float
    #: A channel's top and bottom, or a tube's radius.
    walls: tuple[ScaledWall, ...]
    #: The shapes as they were given. They may overlap: see `boundary`.
    obstacles: tuple[ScaledObstacle, ...]
    layout: Layout = field(compare=False, repr=False)
    #: If this is the region that the centre of a particle with a size can reach: the
    #: true cell, whose solids are smaller.
    around: "Domain | None" = None
    #: The distance that the centre then keeps from those solids. The `obstacles` are
    #: still the true ones, and the `boundary` is that of this region.
    clearance: float = 0.0
    #: The distance between two plates, at z = ±depth/2. All else here is the pattern
    #: in the plane, which is the same at every z.
    depth: float | None = None

    @property
    def true_cell(self) -> "Domain":
        """The cell that the fluid fills, whatever the particle's size."""
        return self.around or self

    @property
    def directions(self) -> int:
        """How many directions are periodic."""
        return self.periodicity.directions

    @property
    def periods(self) -> tuple[float, ...]:
        """The periods along the axes, which only a rectangular cell has."""
        return self.periodicity.periods

    @cached_property
    def is_oblique(self) -> bool:
        """Whether the cell is a parallelogram that is no upright rectangle."""
        return self.periodicity.is_oblique

    @property
    def is_tube(self) -> bool:
        """Whether the fluid is the same at every angle about the x axis."""
        return len(self.walls) == 1

    @property
    def has_solids(self) -> bool:
        """Whether anything bounds the fluid in the plane."""
        return bool(self.walls or self.obstacles)

    @property
    def is_bounded(self) -> bool:
        """Whether it has solids or plates."""
        return self.has_solids or self.depth is not None

    @property
    def bounded_axes(self) -> str:
        """The axes that end at walls or at plates."""
        return "y" * bool(self.walls) + "z" * (self.depth is not None)

    @property
    def axes(self) -> str:
        """The Cartesian axes that have a period or lie between walls."""
        if self.is_tube or self.depth:
            return "xyz"
        return "xy" if self.walls else "xyz"[: self.directions]

    @property
    def open_directions(self) -> tuple[tuple[float, ...], ...]:
        """Orthonormal vectors that span the directions in which the fluid goes on."""
        return self.layout.open_directions

    @property
    def goes_on(self) -> bool:
        """Whether the fluid goes on in every periodic direction."""
        return len(self.open_directions) == self.directions

    @property
    def onto_open(self) -> Array:
        """The matrix that projects on `open_directions`."""
        if self.goes_on:
            return np.eye(self.directions)
        basis = np.reshape(self.open_directions, (-1, self.directions))
        return basis.T @ basis

    @property
    def is_smooth(self) -> bool:
        """Whether it has no obstacles, and no corner in any wall."""
        are_smooth = (isinstance(w, SmoothWall) and not w.kinks for w in self.walls)
        return all(are_smooth) and not self.obstacles

    @property
    def is_straight(self) -> bool:
        """Whether it is a channel or a tube that is the same at every x."""
        is_uniform = not any(height.has(X) for height in self.heights)
        return bool(self.walls) and self.is_smooth and is_uniform

    @property
    def heights(self) -> list[sympy.Expr]:
        """The formulas of the smooth walls, top first. A tube's axis is its bottom."""
        heights = [wall.height for wall in self.walls if isinstance(wall, SmoothWall)]
        return [*heights, sympy.S.Zero] if self.is_tube else heights

    def with_walls(self, walls: Sequence[ScaledWall]) -> "Domain":
        """The same cell with walls that hold the variable of a series."""
        return replace(self, walls=tuple(walls))

    @cached_property
    def boundary(self) -> tuple[Chain, ...]:
        """The whole edge of the fluid, which lies on its left. A tube's axis counts."""
        if self.obstacles or not self.walls:
            return self.layout.boundary
        top, *bottom = map(wall_chain, self.walls)
        axis = replace(segment(np.zeros(2), np.eye(2)[0]), is_axis=True)
        return bottom[0] if bottom else Chain((axis,), (1, 0)), top.reversed()

    def extent(self, axis: str) -> tuple[float, float]:
        """The least and the greatest x, y or z in the cell; 0 and 1 if it has none."""
        if axis == "y" and self.walls:
            lowest = 0.0 if self.is_tube else self.walls[1].height_range()[0]
            return lowest, self.walls[0].height_range()[1]
        if axis == "z" and self.depth:
            return -self.depth / 2, self.depth / 2
        if (column := "xyz".index(axis)) >= self.directions:
            return 0.0, 1.0
        edges = self.periodicity.matrix[:, column]
        return float(edges.clip(max=0).sum()), float(edges.clip(min=0).sum())

    @property
    def corner(self) -> Array:
        """The point (x, y) from which `sides` span the cell."""
        return np.array([0.0, self.extent("y")[0] if self.walls else 0.0])

    @property
    def sides(self) -> Array:
        """As rows, the cell's sides in the plane; between walls, those of its box."""
        if self.directions > 1:
            return self.periodicity.matrix[:2, :2]
        return np.diag([1.0, np.ptp(self.extent("y"))])

    def wrapped(self, *coordinates: Array) -> list[Array]:
        """x, y and z, or the first of them, moved by whole periods into the cell."""
        moved = list(coordinates)
        if self.is_oblique:
            pairs = np.stack(np.broadcast_arrays(*moved[:2]), axis=-1)
            moved[:2] = np.moveaxis(self.periodicity.wrapped(pairs), -1, 0)
        else:
            for axis, period in enumerate(self.periods[: len(moved)]):
                moved[axis] = moved[axis] % period
        return moved

    @cached_property
    def outlines(self) -> list[Array]:
        """The upper and the lower edge between walls, over more than a period."""
        axis = [np.array([[-1.0, 0.0], [2.0, 0.0]])] if self.is_tube else []
        return [repeated(wall.points()) for wall in self.walls] + axis

    def is_fluid(self, x: Array, y: Array) -> Mask:
        """Which points of the plane lie in the fluid."""
        within_period = np.where((x < 0) | (x > 1), x % 1, x)
        return self._is_between_walls(within_period, y) & ~self.layout.covers(x, y)

    def _is_between_walls(self, x: Array, y: Array) -> Mask:
        if not self.walls:
            return np.ones(x.shape, bool)
        if len(self.heights) < 2:
            return shapely.intersects_xy(self._between_walls, x, y)
        top, bottom = (sample(height, x) for height in self.heights)
        return (bottom <= y) & (y <= top)

    @cached_property
    def _between_walls(self) -> shapely.Polygon:
        """What lies below the top and not below the bottom."""
        floor = self.outlines[1][:, 1].min() - 1
        top, bottom = (
            shapely.make_valid(
                shapely.Polygon([*line, (line[-1, 0], floor), (line[0, 0], floor)])
            )
            for line in self.outlines
        )
        region = top.difference(bottom)
        shapely.prepare(region)
        return region

    @cached_property
    def wall_search(self) -> WallSearch:
        """Finds the nearest points of the solids, of which there must be some."""
        return WallSearch(self.layout.arcs)

    def nearest_wall(self, x: Array, y: Array, reach: float = np.inf) -> NearestWall:
        """The nearest wall or obstacle to each point, as far as `reach` from it."""
        points, shape = np.ravel(x + 1j * y), np.broadcast(x, y).shape
        distance, normal = np.full(points.shape, np.inf), np.zeros_like(points)
        if self.has_solids:
            feet = self.wall_search.feet(points)
            is_near = np.abs(feet.distance) < reach
            distance[is_near] = feet.distance[is_near].clip(0)
            normal[is_near] = feet.normal[is_near]
        return NearestWall(distance.reshape(shape), as_rows(normal.reshape(shape)))
