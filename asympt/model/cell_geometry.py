"""Reads a cell as it was written into a checked `Domain`."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import shapely

from ..errors import InputError
from ..formulas.expressions import Formula, X, parse, symbolic, value_of
from ..formulas.parameters import Parameters, names_within
from ..formulas.profiles import landmarks
from ..formulas.sampling import Array
from ..formulas.values import check_range
from ..geometry.chains import ScaledObstacle
from ..geometry.domain import Domain
from ..geometry.layout import Layout
from ..geometry.measured_walls import (
    NOT_ONE_CURVE,
    closed,
    fit_wall,
    is_noisy,
    lacks_closing_point,
    returns_to_start,
)
from ..geometry.obstacles import discs, from_source
from ..geometry.polylines import (
    TOO_NARROW,
    check_magnitude,
    polygon,
    polyline_wall,
)
from ..geometry.smooth_walls import narrowest, smooth_wall
from ..geometry.source_shapes import CellFrame
from ..geometry.walls import PolylineWall, ScaledWall, SmoothWall
from ..io.wall_file import WallFile
from ..limits import MAX_ASPECT_RATIO, MIN_GAP
from ..messages import located
from .cells import (
    Cell,
    Disc,
    Polygon,
    Position,
    Tube,
    Wall,
    depth_of,
    obstacles_of,
    walls_of,
)
from .periods import periodicity_of


class Geometry:
    """A cell with its parameters put in, in units of `length`.

    Building one checks it; `geometry_of` shares them. `length` is the first period,
    unless nothing varies along x. Beside the `domain`, it keeps what it learned of the
    sources, for notes and drawings.
    """

    def __init__(
        self, cell: Cell, parameters: Mapping[str, float], length: float
    ) -> None:
        self._parameters, self.length = parameters, length
        periodicity = periodicity_of(cell, parameters)

        self.notes: list[str] = []
        #: By key: the rms residual of a fit, in the case's units, and the scaled points
        #: of a wall file.
        self.residuals: dict[str, float] = {}
        self.measured: dict[str, Array] = {}
        walls = [self._wall(wall, key) for key, wall in walls_of(cell).items()]
        if len(walls) == 1 and not isinstance(cell, Tube):
            walls.append(walls[0].mirrored())
        name: Any = type(cell).__name__.lower()
        empty = Layout({}, walls, periodicity, length)
        self.domain = Domain(name, periodicity, length, tuple(walls), (), empty)
        if walls:
            self._check_open()

        #: By their names in messages.
        self.named_obstacles = self._obstacles(cell)
        self.domain = replace(
            self.domain,
            obstacles=tuple(self.named_obstacles.values()),
            layout=Layout(self.named_obstacles, walls, periodicity, length),
            depth=self._depth(cell),
        )
        self.notes += self.domain.layout.notes

    def number(self, formula: Formula, label: str) -> float:
        """A formula's value. `label` says in errors where it stands."""
        return float(value_of(formula, self._parameters, label))

    def _depth(self, cell: Cell) -> float | None:
        if (given := depth_of(cell)) is None:
            return None
        depth = check_range(self.number(given, "depth"), "depth")
        if depth < 0.999 * MIN_GAP * self.length:
            raise InputError(f"depth is {depth:.3g}: {TOO_NARROW}")
        if depth > MAX_ASPECT_RATIO * self.length:
            raise InputError(
                f"depth is {depth:.3g}, above the limit of {MAX_ASPECT_RATIO:g} times "
                "the period; check the units, or leave it out for a cell that is "
                "uniform along z"
            )
        return depth / self.length

    def _numbers(self, points: Sequence[Position], label: str) -> Array:
        return np.array([[self.number(one, label) for one in row] for row in points])

    def _scaled(self, points: Array, label: str) -> Array:
        with np.errstate(all="ignore"), located(label):
            scaled = points / self.length
            check_magnitude(scaled)
        return scaled

    def _points(self, points: Sequence[Position], label: str) -> Array:
        return self._scaled(self._numbers(points, label), label)

    def _wall(self, wall: Wall, key: str) -> ScaledWall:
        if isinstance(wall, Formula):
            names = {**self._parameters, "x": symbolic(self.length) * X}
            height = parse(wall, names, key) * symbolic(1 / self.length)
            with located(key):
                return smooth_wall(height, self.length)
        if not isinstance(wall, WallFile):
            return self._polyline(self._points(wall, key), key, key)
        points = self.measured[key] = self._measured_points(wall, key)
        if wall.harmonics is not None:
            return self._fitted(points, wall.harmonics, key)
        if returns_to_start(points):
            raise InputError(
                f"{key}: {NOT_ONE_CURVE} or, if they are only out of order, "
                "fit them with `harmonics`"
            )
        if lacks_closing_point(points[:, 0]):
            points = closed(points)
            self.notes.append(
                f"{key}: the last point is joined to the first point of the next period"
            )
        label = f"{key} (joined point to point; `harmonics` would fit a smooth wall)"
        return self._polyline(points, key, label)

    def _measured_points(self, wall: WallFile, key: str) -> Array:
        def pair(name: str, default: float) -> Array:
            value = default if getattr(wall, name) is None else getattr(wall, name)
            both = value if isinstance(value, tuple) else (value, value)
            return self._numbers([both], f"{key}: {name}")[0]

        factors, shifts = pair("scale", 1.0), pair("offset", 0.0)
        if factors[0] == 0:
            raise InputError(f"{key}: scale must not be zero")
        if isinstance(wall.offset, Formula) and shifts[0]:
            self.notes.append(
                f"{key}: one offset moves both x and y; [0, {shifts[1]:g}] moves only y"
            )
        with np.errstate(all="ignore"):
            return self._scaled(self._numbers(wall.points, key) * factors + shifts, key)

    def _fitted(self, points: Array, harmonics: int, key: str) -> SmoothWall:
        with located(key):
            fit = fit_wall(points, harmonics, self.length)
        self.residuals[key] = fit.rms * self.length
        largest, span = np.abs(fit.residuals).max() * self.length, np.ptp(points[:, 0])
        over = f" over {span:.3g} periods" if span > 1.02 else ""
        self.notes.append(
            f"{key}: {harmonics} harmonics fit the {len(points)} points{over} with a "
            f"residual of {self.residuals[key]:.3g} (rms), at most {largest:.3g}"
        )
        return fit.wall

    def _polyline(self, points: Array, key: str, label: str) -> PolylineWall:
        with located(label):
            wall = polyline_wall(points, self.length)
        if is_noisy(wall):
            self.notes.append(
                f"{key}: its {len(wall.vertices) - 1:,} corners look like noise, and "
                "solving for each is slow or beyond the limits; fit a smooth wall with "
                "`harmonics`, as in { file = ..., harmonics = 8 }"
            )
            # Notes come with the result, and this one must come before the work.
            warnings.warn(self.notes[-1], stacklevel=1)
        return wall

    def _obstacles(self, cell: Cell) -> dict[str, ScaledObstacle]:
        given = obstacles_of(cell)
        obstacles: dict[str, ScaledObstacle] = {}
        for count, entry in enumerate(given, start=1):
            label = f"obstacle {count}"
            if isinstance(entry, Disc | Polygon):
                obstacles[label] = self._obstacle(entry, label)
                continue
            label = label if len(given) > 1 else "obstacles"
            with located(label):
                shapes = entry.shapes(self.number, self.frame)
            named, notes = from_source(
                shapes, label, self.domain.periodicity, self.length
            )
            obstacles |= named
            self.notes += notes
        return obstacles

    def _obstacle(self, obstacle: Disc | Polygon, label: str) -> ScaledObstacle:
        if isinstance(obstacle, Polygon):
            points = self._points(obstacle.vertices, label)
            with located(label):
                return polygon(points, self.domain.periodicity, self.length)
        center = self._points([obstacle.center], label)[0]
        row = [*center, self.number(obstacle.radius, label) / self.length]
        with located(label):
            return discs(np.array([row]), self.domain.periodicity, self.length)[0]

    @cached_property
    def frame(self) -> CellFrame:
        """A lattice's cell, or the box round a channel's, in the case's units."""
        x, y = (self.domain.corner * self.length).tolist()
        (ax, ay), (bx, by) = (self.domain.sides * self.length).tolist()
        periodic = True, not self.domain.walls
        return CellFrame((x, y), ((ax, ay), (bx, by)), periodic)

    def _check_open(self) -> None:
        domain = self.domain
        if len(heights := domain.heights) == 2:
            x = np.unique(np.concatenate([landmarks(height) for height in heights]))
            place, gap = narrowest(heights[0] - heights[1], x)
        else:
            top, bottom = map(shapely.LineString, domain.outlines)
            shapely.prepare(top)
            link = shapely.shortest_line(top, bottom)
            place = link.coords[0][0] % 1
            gap = link.length * np.sign(top.bounds[3] - bottom.bounds[3])
        where = f"at x = {round(place, 9) * self.length:.6g}"
        if gap <= 1e-9 and domain.is_tube:
            raise InputError(f"radius must be positive, but the tube is closed {where}")
        if gap <= 1e-9:
            raise InputError(
                "the channel is closed: top touches, crosses or lies below bottom "
                f"{where}"
            )
        if gap < 0.999 * MIN_GAP:
            name = "radius" if domain.is_tube else "gap between top and bottom"
            raise InputError(
                f"the {name} is {gap * self.length:.3g} {where}: {TOO_NARROW}"
            )


def geometry_of(cell: Cell, parameters: Mapping[str, float], length: float) -> Geometry:
    """The cell's geometry, checked once for all cases that differ only elsewhere."""
    used = _names_in_cell(cell, frozenset(parameters))
    relevant = {name: value for name, value in parameters.items() if name in used}
    if used - {*relevant, "x", "pi", "e"}:
        # This will fail, and all parameters are candidates for what was meant.
        return Geometry(cell, parameters, length)
    return _shared_geometry(cell, Parameters(relevant), length)


_shared_geometry = lru_cache(maxsize=32)(Geometry)


@lru_cache(maxsize=32)
def _names_in_cell(cell: Cell, parameters: frozenset[str]) -> set[str]:
    return names_within(cell, parameters)
