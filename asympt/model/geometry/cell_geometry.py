"""The checked geometry of a cell in scaled units, and the fluid that it holds."""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np
import shapely
from numpy.typing import NDArray

from ...errors import InputError
from ...limits import MAX_ASPECT_RATIO, MIN_GAP
from ..cells import (
    Cell,
    Disc,
    Lattice,
    Point,
    Polygon,
    Tube,
    Wall,
    periods_of,
    walls_of,
)
from ..files.wall_file import WallFile
from ..formulas.expressions import Formula, X, parse, symbolic, value_of
from ..formulas.profiles import landmarks
from ..formulas.sampling import Array, sample
from ..messages import located
from ..scaled import ScaledDisc, ScaledPolygon, ScaledWall, SmoothWall
from ..values import Parameters, check_range, names_within
from .measured_walls import closed, fit_wall, lacks_closing_point
from .obstacles import Obstacles, disc
from .polylines import (
    TOO_NARROW,
    check_magnitude,
    polygon,
    polyline_wall,
    repeated,
)
from .smooth_walls import narrowest, smooth_wall


class Geometry:
    """A cell with its parameters put in. Building one checks it; `geometry_of` shares them."""

    def __init__(self, cell: Cell, parameters: Mapping[str, float]) -> None:
        self._parameters = parameters
        self.is_tube = isinstance(cell, Tube)
        periods = [
            check_range(self._number(period, "period"), "period")
            for period in periods_of(cell)
        ]
        self.length = periods[0]
        self.periods = tuple(period / self.length for period in periods)
        if (
            max(self.periods) > MAX_ASPECT_RATIO
            or min(self.periods) < 1 / MAX_ASPECT_RATIO
        ):
            raise InputError(
                f"period: the entries differ by more than the limit of a factor {MAX_ASPECT_RATIO:g}"
            )

        self.notes: list[str] = []
        self.residuals: dict[str, float] = {}
        #: The top wall or the radius, then the bottom wall of a channel.
        self.walls = [self._wall(wall, key) for key, wall in walls_of(cell).items()]
        if len(self.walls) == 1 and not self.is_tube:
            self.walls.append(self.walls[0].mirrored())
        if self.walls:
            self._check_open()

        given = cell.obstacles if isinstance(cell, Lattice) else ()
        self.obstacles = tuple(
            self._obstacle(one, f"obstacle {n}") for n, one in enumerate(given, start=1)
        )
        if self.obstacles:
            self._solids = Obstacles(self.obstacles, np.array(self.periods))
            self._solids.check_apart(self.length)

    def _number(self, formula: Formula, label: str) -> float:
        return float(value_of(formula, self._parameters, label))

    def _points(self, points: Sequence[Point], label: str) -> Array:
        scaled = np.array(
            [
                [self._number(entry, label) / self.length for entry in point]
                for point in points
            ]
        )
        with located(label):
            check_magnitude(scaled)
        return scaled

    def _wall(self, wall: Wall, key: str) -> ScaledWall:
        if isinstance(wall, Formula):
            height = parse(
                wall, {**self._parameters, "x": symbolic(self.length) * X}, key
            )
            with located(key):
                return smooth_wall(height * symbolic(1 / self.length), self.length)
        points = self._points(wall.points if isinstance(wall, WallFile) else wall, key)
        with located(key):
            if not isinstance(wall, WallFile):
                return polyline_wall(points, self.length)
            if wall.harmonics is not None:
                fit, residuals = fit_wall(points, wall.harmonics, self.length)
                self.residuals[key] = (
                    float(np.sqrt(np.mean(residuals**2))) * self.length
                )
                self.notes.append(
                    f"{key}: {wall.harmonics} harmonics fit the {len(points)} points with a residual of "
                    f"{self.residuals[key]:.3g} (rms), at most {np.abs(residuals).max() * self.length:.3g}"
                )
                return fit
            if lacks_closing_point(points[:, 0]):
                points = closed(points)
                self.notes.append(
                    f"{key}: the last point is joined to the first point of the next period"
                )
        with located(
            f"{key} (joined point to point; `harmonics` would fit a smooth wall)"
        ):
            return polyline_wall(points, self.length)

    def _obstacle(
        self, obstacle: Disc | Polygon, label: str
    ) -> ScaledDisc | ScaledPolygon:
        periods = np.array(self.periods)
        if isinstance(obstacle, Polygon):
            points = self._points(obstacle.vertices, label)
            with located(label):
                return polygon(points, periods, self.length)
        center, radius = (
            self._points([obstacle.center], label)[0],
            self._number(obstacle.radius, label),
        )
        with located(label):
            return disc(center, radius / self.length, periods, self.length)

    @cached_property
    def outlines(self) -> list[Array]:
        """The fluid's upper and lower edges as points, over more than a period. A tube's axis is one."""
        axis = [np.array([[-1.0, 0.0], [2.0, 0.0]])] if self.is_tube else []
        return [repeated(wall.points()) for wall in self.walls] + axis

    def _check_open(self) -> None:
        heights = [wall.height for wall in self.walls if isinstance(wall, SmoothWall)]
        if len(heights) == len(self.walls):
            x = np.unique(np.concatenate([landmarks(height) for height in heights]))
            place, gap = narrowest(heights[0] - sum(heights[1:]), x)
        else:
            top, bottom = map(shapely.LineString, self.outlines)
            shapely.prepare(top)
            link = shapely.shortest_line(top, bottom)
            place, gap = (
                link.coords[0][0] % 1,
                link.length * np.sign(top.bounds[3] - bottom.bounds[3]),
            )
        where = f"at x = {round(place, 9) * self.length:.6g}"
        if gap <= 1e-9 and self.is_tube:
            raise InputError(f"radius must be positive, but the tube is closed {where}")
        if gap <= 1e-9:
            raise InputError(
                f"the channel is closed: top touches, crosses or lies below bottom {where}"
            )
        if gap < 0.999 * MIN_GAP:
            name = "radius" if self.is_tube else "gap between top and bottom"
            raise InputError(
                f"the {name} is {gap * self.length:.3g} {where}: {TOO_NARROW}"
            )

    @cached_property
    def _region(self) -> shapely.Polygon:
        """The fluid between the walls, as what lies below the top and not below the bottom."""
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

    def is_fluid(self, x: Array, y: Array) -> NDArray[np.bool_]:
        """Which points of the cell lie in the fluid. In a tube y is the distance from the axis."""
        if self.obstacles:
            return ~self._solids.cover(x, y)
        heights = [
            sample(wall.height, x)
            for wall in self.walls
            if isinstance(wall, SmoothWall)
        ]
        if len(heights) < len(self.walls):
            return shapely.intersects_xy(self._region, x, y)
        if not heights:
            return np.ones(x.shape, bool)
        return (y <= heights[0]) & (y >= (0 if self.is_tube else heights[1]))


def geometry_of(cell: Cell, parameters: Mapping[str, float]) -> Geometry:
    """The cell's geometry, checked once for all cases that differ only elsewhere."""
    used = _names_in_cell(cell)
    relevant = {name: value for name, value in parameters.items() if name in used}
    if used - {
        *relevant,
        "x",
        "pi",
        "e",
    }:  # all parameters are candidates for what was meant
        return Geometry(cell, parameters)
    return _shared_geometry(cell, Parameters(relevant))


_names_in_cell = lru_cache(maxsize=32)(names_within)
_shared_geometry = lru_cache(maxsize=32)(Geometry)
