"""The pictures, tables and drawings that obstacles came from, in a plot of a case."""

from itertools import compress
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.transforms import Affine2D

from ..formulas.sampling import Array
from ..io.drawings.framing import Framing
from ..io.drawings.segments import as_line
from ..io.obstacle_file import ObstacleFile, placed
from ..io.obstacle_image import ObstacleImage, picture_of
from ..io.tracing.placing import picture_map
from ..model.cell_geometry import Geometry

#: A larger picture is thinned to about this many pixels along each side.
_SHOWN_PIXELS = 2048
_LEFT_OUT: dict[str, Any] = {"color": "tab:orange", "linewidth": 1.2, "zorder": 2.4}


def draw_image(
    ax: Axes, image: ObstacleImage, geometry: Geometry, opacity: float
) -> bool:
    """The picture in the first cell, and what was dropped. Says if it was found."""
    origin, sides = picture_map(geometry.frame)
    if dropped := [origin + points @ sides for points in image._dropped]:
        _add_lines(ax, dropped, "specks and pockets, dropped", **_LEFT_OUT)
        # A speck may be too small to see.
        x, y = np.transpose([points.mean(axis=0) for points in dropped])
        ax.plot(x, y, "o", ms=7, mfc="none", mec="tab:orange", mew=0.6, zorder=2.4)
    if (picture := picture_of(image)) is None:
        return False
    grey = picture.grey
    stride = 1 + (max(grey.shape) - 1) // _SHOWN_PIXELS
    onto_cell = Affine2D.from_values(*sides.ravel(), *origin)
    shown = ax.imshow(
        grey[::stride, ::stride],
        extent=(0, 1, 0, 1),
        origin="lower",
        cmap="gray",
        alpha=opacity,
        zorder=2.1,
    )
    shown.set_transform(onto_cell + ax.transData)
    return True


def draw_file(ax: Axes, source: ObstacleFile, geometry: Geometry) -> None:
    """The shapes where the file has them, before any is merged or moved."""
    shapes = placed(source, geometry.number, geometry.frame)
    framing = Framing(shapes, geometry.frame)
    angles = np.linspace(0, 2 * np.pi, 97)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    rings = [(x, y) + radius * circle for x, y, radius in shapes.discs]
    rings += [shapely.get_coordinates(as_line(one)) for one in shapes.outlines]
    is_read = np.append(framing.has_disc, framing.has_outline)
    read, unread = list(compress(rings, is_read)), list(compress(rings, ~is_read))
    unread += map(shapely.get_coordinates, shapes.open_lines)
    style = {"color": "tab:blue", "linewidth": 1.5, "linestyle": ":", "zorder": 2.3}
    _add_lines(ax, read, "shapes in the file", **style)
    _add_lines(ax, unread, "left out", **_LEFT_OUT)


def _add_lines(ax: Axes, lines: list[Array], label: str, **style: Any) -> None:
    if lines:
        is_new = label not in ax.get_legend_handles_labels()[1]
        ax.add_collection(LineCollection(lines, label=label if is_new else "", **style))
