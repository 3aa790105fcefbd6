"""A case drawn as it was understood, in its own units."""

from functools import partial
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.path import Path

from ..formulas.sampling import Array
from ..io.obstacle_file import ObstacleFile
from ..io.obstacle_image import ObstacleImage
from ..model.cell_geometry import Geometry
from ..model.cells import obstacles_of
from ..model.description import Description, first_period
from ..model.notes import gamma_of
from ..model.scaled import ScaledCase
from ..model.scaling import geometry_for, scale
from .case_fields import draw_field_curves, draw_field_map, drawn_fields
from .case_profiles import draw_field_profiles, fields_along_z, is_plain_slit
from .case_sources import draw_file, draw_image
from .figures import one_panel
from .tiling import Tiles, Tiling, solid_region, tiling
from .units import UNNAMED, Units

#: How much of the neighbouring cells is shown, so that the seams can be seen.
_MARGIN = 0.15
REACH_COLOUR = "darkorange"


def draw_case(
    case: Description,
    ax: Axes | None = None,
    tiles: Tiles = None,
    units: Units = UNNAMED,
) -> Axes:
    """Draw one cell, or several, and a little of the neighbours."""
    scaled, geometry = scale(case), geometry_for(case)
    true_case = scaled.in_true_cell
    cells = tiling(true_case, tiles)
    ax = one_panel(ax)
    length, window = scaled.length, _window(scaled, geometry, cells)
    if is_plain_slit(scaled):  # its plan would be blank
        draw_field_profiles(ax, scaled, units)
        ax.set_title(_title(case), parse_math=False, fontsize="medium")
        return ax
    if scaled.domain.axes == "x":
        draw_field_curves(ax, scaled, window[0])
    else:
        draw_field_map(ax, scaled, window)
        if fields_along_z(scaled):  # to the right of any colour bar
            beside = ax.inset_axes((1.45, 0, 0.5, 1))
            beside.yaxis.set(ticks_position="right", label_position="right")
            draw_field_profiles(beside, scaled, units)
        region = solid_region(true_case, window)
        style = {"fc": "0.85", "ec": "black", "lw": _line_width(region), "zorder": 2}
        ax.add_collection(region_collection(region, length, **style))
        if scaled.domain.around:
            _draw_reach(ax, scaled, window, region)
        _draw_sources(ax, case, region)
        _draw_measured(ax, geometry)
        width, height = np.ptp(window, axis=1)
        is_to_scale = 0.2 < height / width < 3
        remark = "" if is_to_scale else " (not to scale)"
        ax.set_ylabel(units.label("$y$", "length") + remark)
        ax.set(ylim=window[1] * length, aspect="equal" if is_to_scale else "auto")
    _draw_faces(ax, scaled, cells, length == first_period(case))
    ax.set(xlabel=units.label("$x$", "length"), xlim=window[0] * length)
    ax.ticklabel_format(scilimits=(-3, 4), useMathText=True)
    ax.set_title(_title(case), parse_math=False, fontsize="medium")
    if ax.get_legend_handles_labels()[0]:
        legend_below(ax)
    return ax


def legend_below(ax: Axes, **entries: Any) -> None:
    """Below the axis label, at a distance that does not depend on the cell's shape."""
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4,
        ncols=2,
        frameon=False,
        fontsize="small",
        **entries,
    )


def region_collection(
    region: shapely.MultiPolygon, unit: float = 1.0, **style: Any
) -> PolyCollection:
    """Polygons, with any holes, as one artist. `unit` multiplies their lengths."""
    paths = []
    for piece in shapely.get_parts(shapely.orient_polygons(region)):
        rings = map(shapely.get_coordinates, shapely.get_rings(piece))
        closed = (Path(ring * unit, closed=True) for ring in rings)
        paths.append(Path.make_compound_path(*closed))
    collection = PolyCollection([], **style)
    collection.set_verts_and_codes(
        [path.vertices for path in paths],
        [path.codes for path in paths],  # type: ignore[misc]
    )
    return collection


def _window(case: ScaledCase, geometry: Geometry, cells: Tiling) -> Array:
    """The cells, any measured points, and a margin."""
    heights = [points[:, 1] for points in geometry.measured.values()]
    y = np.concatenate([cells.window[1], *heights])
    window = np.array([cells.window[0], [y.min(), y.max()]])
    size = np.ptp(window, axis=1) / cells.counts
    return window + _MARGIN * np.outer(size, [-1, 1])


def _line_width(region: shapely.MultiPolygon) -> float:
    return 1.0 if len(region.geoms) < 150 else 0.5


def _draw_reach(
    ax: Axes, case: ScaledCase, window: Array, solids: shapely.MultiPolygon
) -> None:
    """The margin of the solids that the centre of a particle cannot enter."""
    width = _line_width(solids)
    tint: dict[str, Any] = {"fc": (REACH_COLOUR, 0.2)}
    line: dict[str, Any] = {"ec": REACH_COLOUR, "lw": width}
    grown = partial(region_collection, solid_region(case, window), case.length)
    ax.add_collection(grown(ec="none", zorder=1.9, **tint))  # under the solids
    ax.add_collection(grown(fc="none", zorder=2.2, **line))  # over any picture
    ax.fill([], [], fc="0.85", ec="black", lw=width, label="solid")
    ax.fill([], [], label=reach_label(case), **tint, **line)


def reach_label(case: ScaledCase) -> str:
    """What a legend calls the margin that the centre of a particle cannot enter."""
    diameter = 2 * case.domain.clearance * case.length
    return f"beyond the centre's reach (diameter {diameter:.4g})"


def _draw_sources(ax: Axes, case: Description, region: shapely.MultiPolygon) -> None:
    """What the obstacles were read from, and their outlines over any picture."""
    scaled, geometry = scale(case), geometry_for(case)
    opacity = 0.5 if drawn_fields(scaled) else 1.0  # the fields must show through
    has_picture = False
    for entry in obstacles_of(case.cell):
        if isinstance(entry, ObstacleFile):
            draw_file(ax, entry, geometry)
        elif isinstance(entry, ObstacleImage):
            has_picture |= draw_image(ax, entry, geometry, opacity)
    if has_picture:
        style = {
            "fc": "none",
            "ec": "tab:red",
            "lw": _line_width(region),
            "zorder": 2.2,
        }
        ax.add_collection(region_collection(region, scaled.length, **style))
        ax.plot([], [], color="tab:red", label="traced outlines")


def _draw_measured(ax: Axes, geometry: Geometry) -> None:
    """The points of wall files, folded into the cell."""
    colours = ("tab:red", "tab:orange")
    for (key, points), colour in zip(geometry.measured.items(), colours, strict=False):
        x, y = points.T
        x = np.where((x >= 0) & (x <= 1), x, x % 1)
        label = f"{key}: {len(x):,} measured points"
        if key in geometry.residuals:
            label += f", rms residual {geometry.residuals[key]:.2g}"
        ax.plot(
            x * geometry.length,
            y * geometry.length,
            "o",
            color=colour,
            markersize=3.5 if len(x) < 100 else 1.5,
            label=label,
            zorder=3,
            rasterized=len(x) > 5000,
        )


def _draw_faces(
    ax: Axes, case: ScaledCase, cells: Tiling, period_is_unit: bool
) -> None:
    """Dashed lines where cells meet, and a tube's axis."""
    style: dict[str, Any] = {"color": "0.35", "lw": 0.8, "ls": "--", "zorder": 2.5}
    first, second = cells.outline[[1, 3]] * case.length
    columns, rows = (np.arange(count + 1) for count in cells.counts)
    if case.domain.is_oblique:
        lines = [[k * first, k * first + rows[-1] * second] for k in columns]
        lines += [[k * second, k * second + columns[-1] * first] for k in rows]
        for line in lines:
            ax.plot(*np.transpose(line), scalex=False, scaley=False, **style)
    else:
        for x in columns * case.length if period_is_unit else ():
            ax.axvline(x, **style)
        for y in rows * second[1] if case.directions > 1 else ():
            ax.axhline(y, **style)
    if case.domain.is_tube:
        style["ls"] = "-."
        ax.axhline(0, **style, label="axis of the tube")


def _title(case: Description) -> str:
    Pe, gamma = case.get("Pe"), gamma_of(case)
    particle = f"Pe = {Pe:.4g}" if Pe else "passive"
    if gamma is not None and scale(case).orientation_matters:
        particle += f", γ = {gamma:.4g}"
    scaled = scale(case)
    if depth := scaled.domain.true_cell.depth:
        particle += f", depth {depth * scaled.length:.4g}"
    return f"{case.name[:50]}: {particle}"
