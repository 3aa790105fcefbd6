"""A field drawn in its cell."""

from collections.abc import Callable

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize

from spectral.spaces.space import Array

from ..errors import InputError
from ..model.scaled import ScaledCase
from ..plotting.case import region_collection
from ..plotting.tiling import Tiles, Tiling, solid_region, tiling
from .cell_fields import CellFields

_LABELS = {
    "density": r"density $\rho_0$",
    "polar_order": r"polar order $|\mathbf{m}_0|$",
    "g": r"average field $g$",
    "b": r"displacement field $b_x$",
}
#: Samples along each side of a map: for one simple cell, and at most.
_PIXELS, _MOST_PIXELS = 241, 601
#: The samples that a tile or an obstacle needs across it.
_PIXELS_PER_FEATURE = 60
#: Arrows along each side of one cell.
_ARROWS = 20

#: The field at x and y in units of the period; beyond a wall, its value at the wall.
Sample = Callable[[Array, Array], Array]


def plot_field(
    fields: CellFields,
    name: str,
    theta: float,
    psi: float,
    t: float | None,
    ax: Axes | None,
    tiles: Tiles = None,
) -> Axes:
    """A curve along x if the cell has no other extent, else a colour map."""
    if name not in _LABELS:
        raise InputError(f"cannot plot {name!r}: choose one of {', '.join(_LABELS)}")
    case = fields.case
    cells = tiling(case, tiles)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    label = _LABELS[name] + (rf" at $\theta = {theta:.3g}$" if name in "gb" else "")

    def sample(x: Array, y: Array) -> Array:
        position = (x * case.length, y * case.length, 0.0)
        if name in ("g", "b"):
            field = fields.g if name == "g" else fields.b[0] * case.length
            return fields.distribution(field, position, theta, psi, t, extend=True)
        density, polar = fields.moments(position, t, extend=True)
        return density if name == "density" else np.linalg.norm(polar, axis=-1)

    ax.set(xlabel="$x/L$", xlim=cells.window[0])
    if not case.domain.has_solids and not set(fields.basis.space.axes) - {"x"}:
        start, end = cells.window[0]
        x = np.linspace(start, end, (_PIXELS - 1) * cells.counts[0] + 1)
        ax.plot(x, sample(x, 0 * x))
        ax.set_ylabel(label)
        return ax

    window = _window(case, cells)
    features = max(cells.counts) * max(1, len(case.domain.obstacles)) ** 0.5
    pixels = int(np.clip(_PIXELS_PER_FEATURE * features, _PIXELS, _MOST_PIXELS))
    _draw_map(ax, case, window, pixels, sample, label, name in ("density", "g"))
    if not case.domain.walls and (case.domain.is_oblique or cells.counts != (1, 1)):
        ax.fill(*cells.outline.T, fill=False, ec="tab:red", ls="--", lw=1, zorder=2)
    if name == "polar_order":
        # As many arrows for any block of cells, spaced alike along both of its sides.
        counts = np.ceil(
            _ARROWS * np.divide(cells.counts, np.prod(cells.counts) ** 0.5)
        )
        middles = ((np.arange(count) + 0.5) / count for count in counts)
        x, y = np.meshgrid(*map(np.interp, middles, [(0, 1)] * 2, window))
        polar = fields.moments((x * case.length, y * case.length, 0.0), t)[1]
        # A few arrows in a wall layer would dwarf all the others.
        sizes = np.linalg.norm(polar, axis=-1)
        polar[sizes > 3 * np.nanpercentile(sizes, 90)] = np.nan
        if np.nanmax(np.abs(polar), initial=0) > 0:
            ax.quiver(x, y, polar[..., 0], polar[..., 1], color="white", pivot="middle")
    width, height = np.ptp(window, axis=1)
    shapes = height / width * np.array([1, cells.counts[0] / cells.counts[1]])
    to_scale = case.domain.is_oblique or np.any((shapes > 0.3) & (shapes < 3))
    ax.set(ylabel="$y/L$", ylim=window[1], aspect="equal" if to_scale else "auto")
    return ax


def _window(case: ScaledCase, cells: Tiling) -> Array:
    """The ranges of x and y to show, with a little of any walls."""
    margin = 0.0 if not case.domain.walls else 0.04 * np.ptp(cells.window[1])
    return cells.window + [[0, 0], [-margin, margin]]


def _draw_map(
    ax: Axes,
    case: ScaledCase,
    window: Array,
    pixels: int,
    sample: Sample,
    label: str,
    may_be_log: bool,
) -> None:
    """The field in colour, under the solids.

    Fast swimmers pile up in a layer thinner than a pixel. Their values on the walls are
    then drawn as lines with a scale of their own, so that the bulk keeps its contrast.
    """
    solid = solid_region(case, window + [-0.02, 0.02])
    x, y = np.meshgrid(*(np.linspace(a, b, pixels) for a, b in window))
    values = sample(x, y)
    pixel = np.ptp(window, axis=1).max() / pixels
    across = np.abs(y) if case.domain.is_tube else y
    in_bulk = case.domain.nearest_wall(x, across, reach=1.5 * pixel).distance == np.inf
    in_bulk &= ~shapely.intersects_xy(solid, x, y)
    bulk = values[in_bulk] if in_bulk.any() else values
    has_layers = np.abs(values).max() > 10 * np.percentile(np.abs(bulk), 99.5)
    if has_layers:
        ends = np.percentile(bulk, [0.5, 99.5])
        values = np.clip(values, *ends)

    norm = _colour_scale(values, may_be_log)
    image = ax.pcolormesh(x, y, values, norm=norm, shading="gouraud", rasterized=True)
    ax.add_collection(
        region_collection(solid, fc="0.88", ec="black", lw=0.8, zorder=1.5)
    )
    if not has_layers:
        ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.045, 1)), label=label)
        return

    edges = shapely.clip_by_rect(solid.boundary, *window.T.ravel()).segmentize(pixel)
    chains = [shapely.get_coordinates(part) for part in shapely.get_parts(edges)]
    segments = np.concatenate([np.stack([c[:-1], c[1:]], axis=1) for c in chains])
    # A chord may miss the wall by more than the layer's depth, so look from the solid.
    middles, steps = segments.mean(axis=1), np.diff(segments, axis=1)[:, 0]
    normals = 0.2 * steps[:, ::-1] * [1, -1]
    is_solid = shapely.intersects_xy(solid, *(middles + normals).T)
    on_walls = sample(*(middles + np.where(is_solid[:, None], normals, -normals)).T)
    lines = LineCollection(
        list(segments),
        array=on_walls,
        norm=_colour_scale(on_walls, may_be_log, accuracy=0.1),
        cmap="plasma",
        linewidths=4,
        capstyle="round",
        zorder=1.6,
    )
    ax.add_collection(lines)
    symbol = label[label.index("$") :].split(" at ")[0]
    for drawn, bottom, where in ((lines, 0.54, "on walls"), (image, 0, "in the bulk")):
        bar = ax.inset_axes((1.04, bottom, 0.045, 0.46))
        ax.figure.colorbar(drawn, cax=bar, label=f"{symbol} {where}")


def _colour_scale(values: Array, may_be_log: bool, accuracy: float = 1e-6) -> Normalize:
    least, most = values.min(), values.max()
    if most - least < accuracy * abs(most):  # uniform: do not magnify the errors
        margin = max(0.01, accuracy) * abs(most)
        least, most = least - margin, most + margin
    scale = LogNorm if may_be_log and most > 30 * least > 0 else Normalize
    return scale(least, most)
