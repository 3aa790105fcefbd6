"""A case drawn as it was understood, in its own units."""

from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from .field_drawing import draw_field_curves, draw_field_map
from .formulas.sampling import Array
from .geometry.cell_geometry import Geometry
from .geometry.polylines import repeated
from .notes import gamma_of
from .scaled import ScaledCase, ScaledDisc, ScaledWall
from .scaling import geometry_for, scale
from .units import first_period

if TYPE_CHECKING:
    from .case import Case

#: How much of the neighbouring cells is shown, so that the seams can be seen.
_MARGIN = 0.15


def draw_case(case: "Case", ax: Axes | None = None) -> Axes:
    """Draw one cell and a little of its neighbours."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    scaled, geometry = scale(case), geometry_for(case)
    length, window = scaled.length, _window(scaled, geometry)
    if scaled.kind == "open" and scaled.directions == 1:
        draw_field_curves(ax, scaled, window[0])
    else:
        draw_field_map(ax, scaled, geometry, window)
        shapes = [shape * length for shape in solids(scaled, window)]
        ax.add_collection(PolyCollection(shapes, fc="0.85", ec="black", zorder=2))
        _draw_measured(ax, geometry)
        width, height = np.ptp(window, axis=1)
        is_to_scale = 0.2 < height / width < 3
        ax.set_ylabel("$y$" if is_to_scale else "$y$ (not to scale)")
        ax.set(ylim=window[1] * length, aspect="equal" if is_to_scale else "auto")
    _draw_faces(ax, scaled, length == first_period(case))
    ax.set(xlabel="$x$", xlim=window[0] * length)
    ax.ticklabel_format(scilimits=(-3, 4), useMathText=True)
    ax.set_title(_title(case), parse_math=False, fontsize="medium")
    if ax.get_legend_handles_labels()[0]:
        # Below the axis label, at a distance that does not depend on the cell's shape.
        ax.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=4,
            ncols=2,
            frameon=False,
            fontsize="small",
        )
    return ax


def solids(case: ScaledCase, window: Array) -> list[Array]:
    """Polygons that cover all that is not fluid in a window of any size.

    `window` is [[least x, greatest x], [least y, greatest y]], in scaled units.
    """
    if case.top is None:
        periods = np.array(case.periods[:2])
        outlines = (
            _circle(one) if isinstance(one, ScaledDisc) else one.vertices
            for one in case.obstacles
        )
        return [copy for one in outlines for copy in _images(one, periods, window)]
    bottom = case.bottom or case.top.mirrored()
    beyond = window[1] + np.ptp(window[1]) * np.array([-1, 1])
    return [_beyond(bottom, window, beyond[0]), _beyond(case.top, window, beyond[1])]


def _window(case: ScaledCase, geometry: Geometry) -> Array:
    across = np.array([0.0, case.periods[1] if case.directions > 1 else 1.0])
    if case.top is not None:
        low, high = case.y_range()
        heights = [points[:, 1] for points in geometry.measured.values()]
        y = np.concatenate([[-high if case.kind == "tube" else low, high], *heights])
        across = np.array([y.min(), y.max()])
    window = np.array([[0.0, 1.0], across])
    return window + _MARGIN * np.outer(np.ptp(window, axis=1), [-1, 1])


def _circle(disc: ScaledDisc) -> Array:
    angles = np.linspace(0, 2 * np.pi, 180, endpoint=False)
    return disc.center + disc.radius * np.column_stack([np.cos(angles), np.sin(angles)])


def _images(outline: Array, periods: Array, window: Array) -> list[Array]:
    """The periodic copies of an obstacle that reach into the window."""
    first = np.ceil((window[:, 0] - outline.max(axis=0)) / periods).astype(int)
    last = np.floor((window[:, 1] - outline.min(axis=0)) / periods).astype(int)
    cells = product(*map(range, first, last + 1))
    return [outline + periods * cell for cell in cells]


def _beyond(wall: ScaledWall, window: Array, height: float) -> Array:
    """The solid between a wall and a height outside the window."""
    tolerance = 1e-4 * min(1.0, np.ptp(window[1]))
    line = repeated(wall.points(tolerance), *window[0])
    return np.vstack([line, (line[-1, 0], height), (line[0, 0], height)])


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


def _draw_faces(ax: Axes, case: ScaledCase, period_is_unit: bool) -> None:
    """Dashed lines where the cell meets its neighbours, and a tube's axis."""
    style: dict[str, Any] = {"color": "0.35", "lw": 0.8, "ls": "--", "zorder": 2.5}
    for x in (0, case.length) if period_is_unit else ():
        ax.axvline(x, **style)
    for y in (0, case.periods[1] * case.length) if case.directions > 1 else ():
        ax.axhline(y, **style)
    if case.kind == "tube":
        style["ls"] = "-."
        ax.axhline(0, **style, label="axis of the tube")


def _title(case: "Case") -> str:
    Pe, gamma = case.get("Pe"), gamma_of(case)
    particle = f"Pe = {Pe:.4g}" if Pe else "passive"
    if gamma is not None and scale(case).orientation_matters:
        particle += f", γ = {gamma:.4g}"
    return f"{case.name[:50]}: {particle}"
