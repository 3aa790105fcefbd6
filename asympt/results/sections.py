"""The planes in which a map shows a field, in scaled units."""

from abc import ABC, abstractmethod

import numpy as np
import shapely

from spectral.spaces.space import Array

from ..errors import InputError
from ..model.scaled import ScaledCase
from ..plotting.tiling import Tiles, solid_region, tiling

#: How much of the walls a map shows, as a share of its size.
WALL_SHOWN = 0.04
#: The solids reach this far beyond the window, so that their ends do not show.
_BEYOND = 0.02
#: A map is drawn to scale if the ratio of its sides is within this factor of 1.
_MOST_ASPECT = 3.3


class Section(ABC):
    """A window on a plane. Its methods take the true cell, or the centre's region."""

    #: The Cartesian axes that run to the right and upward.
    axes: str
    #: The range along each, as rows.
    window: Array
    is_to_scale: bool
    #: About how many cells or obstacles there are along a side.
    features: float = 1
    #: The cells along each side, and the corners of the first if they need drawing.
    counts: tuple[int, int] = (1, 1)
    outline: Array | None = None

    @abstractmethod
    def solid(self, case: ScaledCase) -> shapely.MultiPolygon:
        """All that is not fluid."""

    @abstractmethod
    def is_near_wall(
        self, case: ScaledCase, right: Array, up: Array, reach: float
    ) -> Array:
        """Which points lie within `reach` of a wall."""


class TopView(Section):
    """A block of cells, seen along z."""

    axes = "xy"

    def __init__(self, case: ScaledCase, tiles: Tiles) -> None:
        domain, cells = case.domain, tiling(case.in_true_cell, tiles)
        # A wall with corners may run along a face of the cell.
        has_wall = [not domain.is_smooth, True] if domain.walls else [False, False]
        margins = WALL_SHOWN * np.ptp(cells.window, axis=1) / cells.counts * has_wall
        self.window = cells.window + np.outer(margins, [-1, 1])
        self.counts = columns, rows = cells.counts
        self.features = max(cells.counts) * max(1, len(domain.obstacles)) ** 0.5
        width, height = np.ptp(self.window, axis=1)
        shapes = height / width, height / width * columns / rows
        self.is_to_scale = domain.is_oblique or any(map(_is_squarish, shapes))
        if not domain.walls and (domain.is_oblique or cells.counts != (1, 1)):
            self.outline = cells.outline

    def solid(self, case: ScaledCase) -> shapely.MultiPolygon:
        return solid_region(case, self.window + [-_BEYOND, _BEYOND])

    def is_near_wall(
        self, case: ScaledCase, right: Array, up: Array, reach: float
    ) -> Array:
        across = np.abs(up) if case.domain.is_tube else up
        return case.domain.nearest_wall(right, across, reach).distance < np.inf


class CrossSection(Section):
    """A cell between plates, cut at one x."""

    axes = "yz"

    def __init__(self, case: ScaledCase, x: float) -> None:
        self._x, cell = x, case.in_true_cell
        self._across = tiling(cell).window[1]
        if self._fluid(case).is_empty:
            raise InputError(f"there is no fluid to draw at x = {x * case.length:g}")
        if cell.domain.walls:
            self._across = np.array(self._fluid(cell).bounds[::2])
        ranges = np.array([self._across, cell.domain.extent("z")])
        margins = WALL_SHOWN * np.ptp(ranges, axis=1) * [bool(cell.domain.walls), 1]
        self.window = ranges + np.outer(margins, [-1, 1])
        self.is_to_scale = _is_squarish(np.ptp(ranges[1]) / np.ptp(ranges[0]))

    def _fluid(self, case: ScaledCase) -> shapely.Geometry:
        """A rectangle for each stretch of fluid along y."""
        span = self._across + np.ptp(self._across) * np.array([-1, 1]) / 2
        line = shapely.LineString([(self._x, y) for y in span])
        solid = solid_region(case, np.array([self._x + np.array([-0.5, 0.5]), span]))
        stretches = shapely.get_parts(line.difference(shapely.make_valid(solid)))
        _, starts, _, ends = shapely.bounds(stretches).T
        bottom, top = case.domain.extent("z")
        return shapely.union_all(shapely.box(starts, bottom, ends, top))

    def solid(self, case: ScaledCase) -> shapely.MultiPolygon:
        beyond = self.window + np.outer(np.ptp(self.window, axis=1), [-1, 1])
        solid = shapely.box(*beyond.T.ravel()).difference(self._fluid(case))
        return shapely.MultiPolygon(list(shapely.get_parts(solid)))

    def is_near_wall(
        self, case: ScaledCase, right: Array, up: Array, reach: float
    ) -> Array:
        # Pixels are as much flatter as the window is.
        width, height = np.ptp(self.window, axis=1)
        near_plates = case.domain.extent("z")[1] - np.abs(up) < reach * min(
            1, height / width
        )
        x = np.full(right.shape[1], self._x)
        return near_plates | (
            case.domain.nearest_wall(x, right[0], reach).distance < np.inf
        )


def _is_squarish(ratio: float) -> bool:
    return bool(1 / _MOST_ASPECT < ratio < _MOST_ASPECT)
