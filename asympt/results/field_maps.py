"""A field drawn in colour in its cell, with arrows or streamlines for a vector."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize, to_rgb
from matplotlib.patches import Patch
from scipy import ndimage

from spectral.spaces.space import Array

from ..model.scaled import ScaledCase
from ..plotting.case import REACH_COLOUR, legend_below, reach_label, region_collection
from ..plotting.tiling import Tiling, solid_region, tiling
from .cell_fields import CellFields
from .shown_fields import Shown, typical_error

#: Samples along each side of a map: for one simple cell, and at most.
_PIXELS, _MOST_PIXELS = 241, 601
#: The samples that a tile or an obstacle needs across it.
_PIXELS_PER_FEATURE = 60
#: The bulk starts so many pixels from the walls.
_BULK_DISTANCE = 1.5
#: The walls get a scale of their own if the field there is so many times the bulk's.
_LAYER_RATIO = 10
#: The bulk's scale then spans these percentiles.
_BULK_PERCENTILES = (0.5, 99.5)
#: A density that spans a larger ratio gets a logarithmic scale.
_LARGE_RATIO = 30
#: The walls' scale spans at least this share of their largest value.
_WALL_RANGE = 0.2
#: The error is judged at one sample in so many, along each side.
_ERROR_STRIDE = 3
#: A vector below this share of the scale's least range is all error.
_NO_DIRECTION = 0.01
#: Arrows along each side of one cell.
_ARROWS = 20
#: How much of the walls a map shows, as a share of its size.
_WALL_SHOWN = 0.04


@dataclass(frozen=True, eq=False)
class _Samples:
    """A field's components at points in the case's units, and its colour scale."""

    x: Array
    y: Array
    values: Array
    scale: Normalize

    @property
    def colours(self) -> Array:
        return _magnitudes(self.values)

    def errors(self, shown: Shown, coarser: CellFields, chosen: Array) -> Array:
        """The change from a coarser field at some points, as shares of the scale."""
        values = self.values[chosen]
        before = shown.at(coarser, self.x[chosen], self.y[chosen])
        change, colours = np.linalg.norm(values - before, axis=-1), _magnitudes(values)
        # What lies beyond the scale has its last colour, whatever its error.
        is_on_scale = colours - change <= self.scale.vmax
        return is_on_scale * np.array(
            self.scale(colours + change) - self.scale(colours)
        )


class FieldMap:
    """A field on a grid in the plane z = 0.

    Fast swimmers pile up in a layer thinner than a pixel. Their values on the walls are
    then drawn as lines with a scale of their own, so that the bulk keeps its contrast.
    """

    def __init__(self, shown: Shown, cells: Tiling, fields: CellFields) -> None:
        case = fields.case
        self._shown, self._case = shown, case
        self._cells = tiling(case.in_true_cell, cells.counts)
        self._window = _window(case, self._cells)
        features = max(cells.counts) * max(1, len(case.domain.obstacles)) ** 0.5
        pixels = int(np.clip(_PIXELS_PER_FEATURE * features, _PIXELS, _MOST_PIXELS))
        self._pixel = np.ptp(self._window, axis=1).max() / pixels
        x, y = np.meshgrid(*(np.linspace(a, b, pixels) for a, b in self._window))

        #: The case whose domain the field fills.
        self._filled = case.in_true_cell if shown.name == "flow" else case
        self._solid = solid_region(self._filled, self._window + [-0.02, 0.02])
        self._is_fluid = ~shapely.intersects_xy(self._solid, x, y)
        self._in_bulk = self._bulk_among(x, y)
        self._least_range = shown.least_range(fields)
        self._walls: _Samples | None = None
        self._bulk = self._sample_bulk(fields, x * case.length, y * case.length)

    def _bulk_among(self, x: Array, y: Array) -> Array:
        """Which points are well off the walls; all of them, if none is."""
        domain, reach = self._filled.domain, _BULK_DISTANCE * self._pixel
        nearest = domain.nearest_wall(x, np.abs(y) if domain.is_tube else y, reach)
        in_bulk = self._is_fluid & (nearest.distance == np.inf)
        return in_bulk if in_bulk.any() else np.ones(x.shape, bool)

    def _sample_bulk(self, fields: CellFields, x: Array, y: Array) -> _Samples:
        """The field on the grid. If it has thin layers, sample the walls too."""
        # Colours are blended between samples, so those just beyond a wall count too.
        needed = ndimage.binary_dilation(self._is_fluid | self._in_bulk, iterations=2)
        found = self._shown.at(fields, x[needed], y[needed])
        values = np.full((*x.shape, found.shape[-1]), np.nan)
        values[needed] = found
        values = _filled_from(np.isfinite(values.sum(axis=-1)), values)

        colours = _magnitudes(values)
        least, most = np.percentile(colours[self._in_bulk], _BULK_PERCENTILES)
        bulk_size = max(-least, most, self._least_range)
        if np.abs(colours).max() < _LAYER_RATIO * bulk_size or self._solid.is_empty:
            least, most = colours.min(), colours.max()
        else:
            values = _filled_from(self._in_bulk, values)
            self._sample_walls(fields)
        scale = _colour_scale(self._shown, least, most, self._least_range)
        return _Samples(x, y, values, scale)

    def _sample_walls(self, fields: CellFields) -> None:
        solid, length = self._solid, self._case.length
        edges = shapely.clip_by_rect(solid.boundary, *self._window.T.ravel())
        parts = shapely.get_parts(edges.segmentize(self._pixel))
        chains = [shapely.get_coordinates(part) for part in parts]
        segments = np.concatenate([np.stack([c[:-1], c[1:]], axis=1) for c in chains])
        # A chord may miss the wall by more than a layer's depth, so look from behind.
        middles, steps = segments.mean(axis=1), np.diff(segments, axis=1)[:, 0]
        normals = 0.2 * steps[:, ::-1] * [1, -1]
        is_solid = shapely.intersects_xy(solid, *(middles + normals).T)
        x, y = (middles + np.where(is_solid[:, None], normals, -normals)).T * length
        values = self._shown.at(fields, x, y)
        colours = _magnitudes(values)
        least, most = np.nanmin(colours), np.nanmax(colours)
        scale = _colour_scale(self._shown, least, most, _WALL_RANGE * abs(most))
        self._walls, self._segments = _Samples(x, y, values, scale), segments * length

    def change_from(self, coarser: CellFields) -> float:
        """See `Picture.change_from`."""
        chosen = np.zeros_like(self._in_bulk)
        chosen[::_ERROR_STRIDE, ::_ERROR_STRIDE] = True
        chosen = (
            chosen & self._in_bulk if self._in_bulk[chosen].any() else self._in_bulk
        )
        errors = [self._bulk.errors(self._shown, coarser, chosen)]
        if walls := self._walls:
            errors += [walls.errors(self._shown, coarser, np.isfinite(walls.colours))]
        return typical_error(np.concatenate(errors))

    def draw(self, ax: Axes) -> None:
        """See `Picture.draw`."""
        shown, case, cells, bulk = self._shown, self._case, self._cells, self._bulk
        image = ax.pcolormesh(
            bulk.x,
            bulk.y,
            bulk.colours,
            norm=bulk.scale,
            shading="gouraud",
            rasterized=True,
        )
        self._draw_solids(ax)
        if self._walls is None:
            bar = ax.inset_axes((1.04, 0, 0.045, 1))
            ax.figure.colorbar(image, cax=bar, label=shown.label(of_magnitude=True))
        else:
            self._draw_walls(ax, self._walls, image)
        if not case.domain.walls and (case.domain.is_oblique or cells.counts != (1, 1)):
            outline = cells.outline.T * case.length
            ax.fill(*outline, fill=False, ec="tab:red", ls="--", lw=1, zorder=2)
        if shown.name == "polar_order":
            self._draw_arrows(ax)
        elif shown.kind.is_vector:
            self._draw_streamlines(ax)

        width, height = np.ptp(self._window, axis=1)
        shapes = height / width * np.array([1, cells.counts[0] / cells.counts[1]])
        to_scale = case.domain.is_oblique or np.any((shapes > 0.3) & (shapes < 3))
        x_range, y_range = self._window * case.length
        ax.set(xlim=x_range, ylim=y_range, aspect="equal" if to_scale else "auto")
        ax.set_xlabel(shown.units.label("$x$", "length"))
        ax.set_ylabel(shown.units.label("$y$", "length"))
        ax.ticklabel_format(scilimits=(-3, 4), useMathText=True)

    def _draw_solids(self, ax: Axes) -> None:
        """The true solids, over any margin that a particle's centre cannot enter."""
        case, solid = self._case, self._solid
        if self._filled.domain.around:
            tint = tuple(0.7 + 0.3 * np.array(to_rgb(REACH_COLOUR)))
            style: dict[str, Any] = {"fc": tint, "ec": REACH_COLOUR, "lw": 0.8}
            ax.add_collection(
                region_collection(solid, case.length, zorder=1.4, **style)
            )
            legend_below(ax, handles=[Patch(label=reach_label(case), **style)])
            solid = solid_region(case.in_true_cell, self._window + [-0.02, 0.02])
        style = {"fc": "0.88", "ec": "black", "lw": 0.8, "zorder": 1.5}
        ax.add_collection(region_collection(solid, case.length, **style))

    def _draw_walls(self, ax: Axes, walls: _Samples, image: Any) -> None:
        lines = LineCollection(
            list(self._segments),
            array=walls.colours,
            norm=walls.scale,
            cmap="plasma",
            linewidths=4,
            capstyle="round",
            zorder=1.6,
        )
        ax.add_collection(lines)
        bars = (lines, 0.54, "on walls", "neither"), (image, 0, "in the bulk", "max")
        for drawn, bottom, where, extend in bars:
            bar = ax.inset_axes((1.04, bottom, 0.045, 0.46))
            label = self._shown.label(of_magnitude=True, where=where)
            ax.figure.colorbar(drawn, cax=bar, label=label, extend=extend)

    def _in_plane(self) -> Array:
        """The vectors' x and y components, first, with NaN where they mean nothing."""
        values = self._bulk.values
        u, v = np.moveaxis(np.dstack([values, 0 * values])[..., :2], -1, 0)
        is_shown = self._is_fluid & (np.hypot(u, v) > _NO_DIRECTION * self._least_range)
        return np.where(is_shown, [u, v], np.nan)

    def _draw_arrows(self, ax: Axes) -> None:
        # As many arrows for any block of cells, spaced alike along both of its sides.
        tiles = self._cells.counts
        counts = np.ceil(_ARROWS * np.divide(tiles, np.prod(tiles) ** 0.5))
        pixels = len(self._is_fluid)
        columns, rows = (
            ((np.arange(n) + 0.5) * pixels / n).astype(int) for n in counts
        )
        some = np.ix_(rows, columns)
        u, v = (one[some] for one in self._in_plane())
        sizes = np.hypot(u, v)
        if np.isfinite(sizes).any():
            # A few arrows in a wall layer would dwarf all the others.
            u[sizes > 3 * np.nanpercentile(sizes, 90)] = np.nan
            x, y = self._bulk.x[some], self._bulk.y[some]
            ax.quiver(x, y, u, v, color="white", pivot="middle")

    def _draw_streamlines(self, ax: Axes) -> None:
        u, v = np.ma.masked_invalid(self._in_plane())
        if u.count():
            x, y = self._bulk.x[0], self._bulk.y[:, 0]
            style: dict[str, Any] = {"linewidth": 0.6, "arrowsize": 0.8, "zorder": 1.2}
            ax.streamplot(x, y, u, v, color="white", **style)


def _window(case: ScaledCase, cells: Tiling) -> Array:
    """The ranges of x and y to show, with a little of any walls."""
    # A wall with corners may run along a face of the cell.
    has_wall = [not case.domain.is_smooth, True] if case.domain.walls else [False] * 2
    margins = _WALL_SHOWN * np.ptp(cells.window, axis=1) / cells.counts * has_wall
    return cells.window + np.outer(margins, [-1, 1])


def _filled_from(is_kept: Array, values: Array) -> Array:
    """A grid of values in which all others are those of the nearest that is kept."""
    rows, columns = ndimage.distance_transform_edt(~is_kept, return_indices=True)[1]
    return values[rows, columns]


def _magnitudes(values: Array) -> Array:
    """A scalar itself, or a vector's length."""
    return values[..., 0] if values.shape[-1] == 1 else np.linalg.norm(values, axis=-1)


def _colour_scale(
    shown: Shown, least: float, most: float, least_range: float
) -> Normalize:
    """From the least value to the greatest, but not so narrow as to magnify errors."""
    if shown.kind.is_vector:
        return Normalize(0, max(most, least_range))
    if shown.is_density and most > _LARGE_RATIO * least > 0:
        return LogNorm(least, most)
    margin = max(0.0, least_range - (most - least)) / 2
    return Normalize(least - margin, most + margin)
