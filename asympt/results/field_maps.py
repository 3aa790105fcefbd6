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

from ..plotting.case import REACH_COLOUR, legend_below, reach_label, region_collection
from .cell_fields import CellFields
from .sections import Section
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
#: The walls' scale spans at least this share of their largest value.
_WALL_RANGE = 0.2
#: The error is judged at one sample in so many, along each side.
_ERROR_STRIDE = 3
#: A vector below this share of the scale's least range is all error.
_NO_DIRECTION = 0.01
#: A vector's error is the largest change in a square of so many samples around it.
_NOISE_REACH = 15
#: Arrows along each side of a square map.
_ARROWS = 20


@dataclass(frozen=True, eq=False)
class _Samples:
    """A field's components at points in the case's units, and how it is coloured."""

    right: Array
    up: Array
    values: Array
    colours: Array
    scale: Normalize

    def as_shares(self, changes: Array, chosen: Array) -> Array:
        """Changes in the components at some of the points, as shares of the scale."""
        sizes, colours = np.linalg.norm(changes, axis=-1), self.colours[chosen]
        # What lies beyond the scale has its last colour, whatever its error.
        is_on_scale = colours - sizes <= self.scale.vmax
        return is_on_scale * np.array(self.scale(colours + sizes) - self.scale(colours))


class FieldMap:
    """A field on a grid in a section of the cell.

    Fast swimmers pile up in a layer thinner than a pixel. Their values on the walls are
    then drawn as lines with a scale of their own, so that the bulk keeps its contrast.
    """

    #: The map's own error is about a third of this change, which the eye does not see.
    allowed_change = 0.03

    def __init__(self, section: Section, shown: Shown, fields: CellFields) -> None:
        case, window = fields.case, section.window
        self._shown, self._section, self._case = shown, section, case
        self.axes = section.axes
        #: In a cross-section, the colour of a velocity is its component through it.
        self._is_through = section.axes == "yz" and shown.kind.unit == "velocity"
        pixels = _PIXELS_PER_FEATURE * section.features
        pixels = int(np.clip(pixels, _PIXELS, _MOST_PIXELS))
        self._pixel = np.ptp(window, axis=1).max() / pixels
        grid = np.array(np.meshgrid(*(np.linspace(a, b, pixels) for a, b in window)))

        #: The case whose domain the field fills.
        self._filled = case.in_true_cell if shown.name == "flow" else case
        self._solid = section.solid(self._filled)
        self._is_fluid = ~shapely.intersects_xy(self._solid, *grid)
        reach = _BULK_DISTANCE * self._pixel
        is_near = section.is_near_wall(self._filled, grid[0], grid[1], reach)
        in_bulk = self._is_fluid & ~is_near
        self._in_bulk = in_bulk if in_bulk.any() else np.ones_like(in_bulk)
        self._least_range = shown.least_range(fields.case)
        self._walls: _Samples | None = None
        self._bulk = self._sample_bulk(fields, *grid * case.length)
        self.span = float(np.ptp(self._bulk.colours))
        #: On the grid, the size below which a vector in the plane may be all error.
        self._noise = np.full(in_bulk.shape, _NO_DIRECTION * self._least_range)
        if self._is_through:
            self._noise += self.allowed_change * self.span
        self.change = self._compare_with(fields.coarser) if fields.coarser else None

    def _values(self, fields: CellFields, *places: Array) -> Array:
        return self._shown.at(fields, **dict(zip(self.axes, places, strict=True)))

    def _colours(self, values: Array) -> Array:
        """A scalar itself, or a vector's length or its component through the plane."""
        if self._is_through or not self._shown.kind.is_vector:
            return values[..., 0]
        return np.linalg.norm(values, axis=-1)

    def _scale(self, least: float, most: float, least_range: float) -> Normalize:
        """From the least value to the greatest, but not so narrow as to show errors."""
        if self._shown.kind.is_vector and not self._is_through:
            return Normalize(0, max(most, least_range))
        if self._shown.is_logarithmic(self._case, least, most):
            return LogNorm(least, most)
        margin = max(0.0, least_range - (most - least)) / 2
        return Normalize(least - margin, most + margin)

    def _sample_bulk(self, fields: CellFields, right: Array, up: Array) -> _Samples:
        """The field on the grid. If it has thin layers, sample the walls too."""
        # Colours are blended between samples, so those just beyond a wall count too.
        needed = ndimage.binary_dilation(self._is_fluid | self._in_bulk, iterations=2)
        found = self._values(fields, right[needed], up[needed])
        values = np.full((*right.shape, found.shape[-1]), np.nan)
        values[needed] = found
        values = _filled_from(np.isfinite(values.sum(axis=-1)), values)

        colours = self._colours(values)
        least, most = np.percentile(colours[self._in_bulk], _BULK_PERCENTILES)
        bulk_size = max(-least, most, self._least_range)
        if np.abs(colours).max() < _LAYER_RATIO * bulk_size or self._solid.is_empty:
            least, most = colours.min(), colours.max()
        else:
            values = _filled_from(self._in_bulk, values)
            self._sample_walls(fields)
        scale = self._scale(least, most, self._least_range)
        return _Samples(right, up, values, self._colours(values), scale)

    def _sample_walls(self, fields: CellFields) -> None:
        solid, length = self._solid, self._case.length
        edges = shapely.clip_by_rect(solid.boundary, *self._section.window.T.ravel())
        parts = shapely.get_parts(edges.segmentize(self._pixel))
        chains = [shapely.get_coordinates(part) for part in parts]
        segments = np.concatenate([np.stack([c[:-1], c[1:]], axis=1) for c in chains])
        # A chord may miss the wall by more than a layer's depth, so look from behind.
        middles, steps = segments.mean(axis=1), np.diff(segments, axis=1)[:, 0]
        normals = 0.2 * steps[:, ::-1] * [1, -1]
        is_solid = shapely.intersects_xy(solid, *(middles + normals).T)
        right, up = (
            length * (middles + np.where(is_solid[:, None], normals, -normals)).T
        )
        values = self._values(fields, right, up)
        colours = self._colours(values)
        least, most = np.nanmin(colours), np.nanmax(colours)
        scale = self._scale(least, most, _WALL_RANGE * abs(most))
        self._walls = _Samples(right, up, values, colours, scale)
        self._segments = segments * length

    def _compare_with(self, coarser: CellFields) -> float:
        """The `typical_error` of a coarser field. It also raises the `_noise`."""
        chosen = np.zeros_like(self._in_bulk)
        chosen[::_ERROR_STRIDE, ::_ERROR_STRIDE] = True
        chosen = self._in_bulk & (chosen if self._in_bulk[chosen].any() else True)
        changes = self._changes(self._bulk, coarser, chosen)
        in_plane = np.zeros(chosen.shape)
        in_plane[chosen] = np.nan_to_num(np.hypot(*self._in_plane(changes)))
        self._noise += ndimage.maximum_filter(in_plane, _NOISE_REACH)

        shares = [self._bulk.as_shares(changes, chosen)]
        if walls := self._walls:
            chosen = np.isfinite(walls.colours)
            shares += [walls.as_shares(self._changes(walls, coarser, chosen), chosen)]
        return typical_error(np.concatenate(shares))

    def _changes(self, samples: _Samples, coarser: CellFields, chosen: Array) -> Array:
        before = self._values(coarser, samples.right[chosen], samples.up[chosen])
        return samples.values[chosen] - before

    def _in_plane(self, vectors: Array) -> Array:
        """Their two components along the map's axes, first."""
        by_axis = dict(zip("xyz", np.moveaxis(vectors, -1, 0), strict=False))
        return np.array([by_axis.get(axis, 0 * by_axis["x"]) for axis in self.axes])

    def draw(self, ax: Axes) -> None:
        """See `Picture.draw`."""
        shown, section, bulk = self._shown, self._section, self._bulk
        image = ax.pcolormesh(
            bulk.right,
            bulk.up,
            bulk.colours,
            norm=bulk.scale,
            shading="gouraud",
            rasterized=True,
        )
        self._draw_solids(ax)
        if self._walls is None:
            bar = ax.inset_axes((1.04, 0, 0.045, 1))
            ax.figure.colorbar(image, cax=bar, label=self._label())
            if not isinstance(bulk.scale, LogNorm):
                bar.ticklabel_format(axis="y", useOffset=False)
        else:
            self._draw_walls(ax, self._walls, image)
        if section.outline is not None:
            outline = section.outline.T * self._case.length
            ax.fill(*outline, fill=False, ec="tab:red", ls="--", lw=1, zorder=2)
        # A velocity passes through a cross-section, so it has no streamlines in it.
        if shown.name == "polar_order" or self._is_through:
            self._draw_arrows(ax)
        elif shown.kind.is_vector:
            self._draw_streamlines(ax)

        xlabel, ylabel = (shown.units.label(f"${a}$", "length") for a in self.axes)
        xlim, ylim = section.window * self._case.length
        ax.set(xlabel=xlabel, ylabel=ylabel, xlim=xlim, ylim=ylim)
        ax.set_aspect("equal" if section.is_to_scale else "auto")
        ax.ticklabel_format(scilimits=(-3, 4), useMathText=True)

    def _label(self, where: str = "") -> str:
        part = r"#\cdot\mathbf{e}_x" if self._is_through else "|#|"
        return self._shown.label(part, where)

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
            solid = self._section.solid(case.in_true_cell)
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
            label = self._label(where)
            ax.figure.colorbar(drawn, cax=bar, label=label, extend=extend)

    def _directions(self) -> Array:
        """The vectors in the plane, with NaN where they are within their errors."""
        u, v = self._in_plane(self._bulk.values)
        return np.where(self._is_fluid & (np.hypot(u, v) > self._noise), [u, v], np.nan)

    def _draw_arrows(self, ax: Axes) -> None:
        # As many arrows for any block of cells, spaced alike along both of its sides.
        section = self._section
        sides = (
            np.ptp(section.window, axis=1) if section.is_to_scale else section.counts
        )
        counts = np.ceil(_ARROWS * np.divide(sides, np.prod(sides) ** 0.5))
        pixels = len(self._is_fluid)
        columns, rows = (
            ((np.arange(n) + 0.5) * pixels / n).astype(int) for n in counts
        )
        some = np.ix_(rows, columns)
        u, v = (one[some] for one in self._directions())
        sizes = np.hypot(u, v)
        if np.isfinite(sizes).any():
            # A few arrows in a wall layer would dwarf all the others.
            u[sizes > 3 * np.nanpercentile(sizes, 90)] = np.nan
            x, y = self._bulk.right[some], self._bulk.up[some]
            ax.quiver(x, y, u, v, color="white", pivot="middle")

    def _draw_streamlines(self, ax: Axes) -> None:
        u, v = np.ma.masked_invalid(self._directions())
        if u.count():
            x, y = self._bulk.right[0], self._bulk.up[:, 0]
            style: dict[str, Any] = {"linewidth": 0.6, "arrowsize": 0.8, "zorder": 1.2}
            ax.streamplot(x, y, u, v, color="white", **style)


def _filled_from(is_kept: Array, values: Array) -> Array:
    """A grid of values in which all others are those of the nearest that is kept."""
    rows, columns = ndimage.distance_transform_edt(~is_kept, return_indices=True)[1]
    return values[rows, columns]
