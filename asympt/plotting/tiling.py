"""The cells that a plot shows, and the solids in them, in scaled units."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from numbers import Integral
from typing import Any

import numpy as np
import shapely

from spectral.spaces.outline import Curve
from spectral.spaces.periodicity import Periodicity

from ..errors import InputError
from ..formulas.sampling import Array
from ..formulas.values import is_list
from ..geometry.chains import Chain
from ..geometry.polylines import repeated
from ..geometry.walls import ScaledWall
from ..limits import MAX_TILES
from ..messages import quote
from ..model.scaled import ScaledCase

#: How many cells along both periods, or along each. None is one cell.
Tiles = int | tuple[int, int] | None

#: How far a drawn chord may stray from its curve, as a share of the curve's size.
_FLATNESS = 3e-4
#: Ends of chains that are this close are joined. It is far below the least gap.
_SNAP = 1e-8


@dataclass(frozen=True, eq=False)
class Tiling:
    """A block of cells that starts at the origin."""

    counts: tuple[int, int]
    #: [[least x, greatest x], [least y, greatest y]] of the block.
    window: Array
    #: The four corners of the first cell, in order. Between walls, of its bounding box.
    outline: Array


def tiling(case: ScaledCase, tiles: Tiles = None) -> Tiling:
    """Check `tiles`, and lay out that many cells."""
    counts = _counts(tiles, case.directions)
    origin, edges = case.domain.corner, case.domain.sides
    if case.domain.is_tube:  # which is drawn on both sides of its axis
        origin, edges = origin - edges[1], edges * [[1], [2]]
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    block = origin + (square * counts) @ edges
    window = np.column_stack([block.min(axis=0), block.max(axis=0)])
    return Tiling(counts, window, origin + square @ edges)


def _counts(tiles: Any, directions: int) -> tuple[int, int]:
    if tiles is None:
        return 1, 1
    pair = list(tiles) if is_list(tiles) else [tiles, tiles if directions > 1 else 1]
    are_whole = all(isinstance(n, Integral) and not isinstance(n, bool) for n in pair)
    if len(pair) != 2 or not are_whole or not 1 <= min(pair) <= max(pair) <= MAX_TILES:
        raise InputError(
            f"tiles must be a whole number from 1 to {MAX_TILES}, or a pair of them, "
            f"not {quote(tiles)}"
        )
    if directions == 1 and pair[1] != 1:
        raise InputError(
            "tiles must be one number, since the cell repeats only along x"
        )
    return int(pair[0]), int(pair[1])


def solid_region(case: ScaledCase, window: Array) -> shapely.MultiPolygon:
    """All that is not fluid in a window of any size. Its edges run on outside it."""
    beyond = window + np.outer(np.maximum(np.ptp(window, axis=1), 1), [-0.1, 0.1])
    if case.domain.walls and not case.domain.obstacles:
        top, bottom = (*case.domain.walls, case.domain.walls[0].mirrored())[:2]
        low, high = bottom.height_range()[0], top.height_range()[1]
        floor, ceiling = min(beyond[1, 0], low - 1), max(beyond[1, 1], high + 1)
        sides = [_behind(bottom, window, floor), _behind(top, window, ceiling)]
        return shapely.MultiPolygon(sides)
    islands: list[Array] = []
    shores: list[Array] = []
    for chain in case.domain.boundary:
        line = polyline(chain)
        is_island = not any(chain.winding) and not shapely.LinearRing(line[:-1]).is_ccw
        found = copies(line, case.domain.periodicity, beyond)
        (islands if is_island else shores).extend(found)
    pieces = [shapely.Polygon(line[:-1]) for line in islands]
    return shapely.MultiPolygon([*pieces, *_right_of(shores, beyond)])


def polyline(chain: Chain) -> Array:
    """Points along a chain, both ends included, close enough together to draw it."""
    pieces = [_points_on(curve) for curve in chain.curves]
    return np.vstack([*(piece[:-1] for piece in pieces), pieces[-1][-1:]])


def _points_on(curve: Curve) -> Array:
    if curve.straight:
        return curve.at([0.0, 1.0])
    for count in (128, 512, 2048, 8192):
        points = curve.at(np.linspace(0, 1, count + 1))
        sagittas = np.linalg.norm(np.diff(points, 2, axis=0), axis=1) / 8
        if sagittas.max() < _FLATNESS * min(1.0, np.ptp(points, axis=0).max()):
            break
    return points


def copies(points: Array, periodicity: Periodicity, window: Array) -> list[Array]:
    """The periodic copies of some points whose bounding box meets the window."""
    return [points + shift for shift in shifts_into(window, points, periodicity)]


def shifts_into(window: Array, points: Array, periodicity: Periodicity) -> Array:
    """The vectors of the lattice (rows) that give those copies."""
    vectors = np.eye(2)[:1]
    if periodicity.directions > 1:
        vectors = periodicity.reduced().matrix[:2, :2]
    # The shifts that serve lie in a box of their own.
    least, most = window[:, 0] - points.max(axis=0), window[:, 1] - points.min(axis=0)
    corners = np.array(list(product(*zip(least, most, strict=True))))
    steps = corners @ np.linalg.pinv(vectors)
    first, last = np.floor(steps.min(axis=0)), np.ceil(steps.max(axis=0))
    shifts = np.array(list(product(*map(np.arange, first, last + 1)))) @ vectors
    is_within = np.all((shifts >= least) & (shifts <= most), axis=1)
    return shifts[is_within]


def _right_of(lines: list[Array], window: Array) -> Iterable[shapely.Polygon]:
    """Those of the pieces into which lines cut a window that lie on their right."""
    if not lines:
        return []
    # Rounding must not part a line from its copy in the next period.
    starts = np.array([line[0] for line in lines])
    joined = []
    for line in lines:
        distances = np.linalg.norm(starts - line[-1], axis=1)
        end = starts[distances.argmin()] if distances.min() < _SNAP else line[-1]
        joined.append(shapely.LineString([*line[:-1], end]))
    frame = shapely.box(*window.T.ravel())
    network = shapely.union_all([frame.boundary, *joined])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(network)))
    steps = np.vstack([np.diff(line, axis=0) for line in lines])
    middles = np.vstack([(line[1:] + line[:-1]) / 2 for line in lines])
    probes = middles + 1e-6 * steps[:, ::-1] * [1, -1]
    return [face for face in faces if shapely.contains_xy(face, *probes.T).any()]


def _behind(wall: ScaledWall, window: Array, height: float) -> shapely.Polygon:
    """The solid between a wall and a height outside the window."""
    tolerance = 1e-4 * min(1.0, np.ptp(window[1]))
    line = repeated(wall.points(tolerance), *window[0])
    return shapely.Polygon([*line, (line[-1, 0], height), (line[0, 0], height)])
