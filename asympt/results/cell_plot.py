"""A field drawn in its cell."""

from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from spectral.spaces.space import Array

from ..errors import InputError
from ..model.scaled import PolylineWall, ScaledCase, ScaledDisc, ScaledWall
from .cell_fields import CellFields

_LABELS = {
    "density": r"density $\rho_0$",
    "polar_order": r"polar order $|\mathbf{m}_0|$",
    "g": r"average field $g$",
    "b": r"displacement field $b_x$",
}
_PIXELS = 241


def plot_field(
    fields: CellFields,
    name: str,
    theta: float,
    psi: float,
    t: float | None,
    ax: Axes | None,
) -> Axes:
    """A curve along x if the cell has no other extent, else a colour map with the walls on top."""
    if name not in _LABELS:
        raise InputError(f"cannot plot {name!r}: choose one of {', '.join(_LABELS)}")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    case = fields.case
    label = _LABELS[name] + (rf" at $\theta = {theta:.3g}$" if name in "gb" else "")

    def sample(x: Array, y: Array | float) -> Array:
        position = (x * case.length, y * case.length, 0.0)
        if name in ("g", "b"):
            field = fields.g if name == "g" else fields.b[0] * case.length
            return fields.distribution(field, position, theta, psi, t, extend=True)
        density, polar = fields.moments(position, t, extend=True)
        return density if name == "density" else np.linalg.norm(polar, axis=-1)

    x = np.linspace(0, 1, _PIXELS)
    ax.set_xlabel("$x/L$")
    if case.kind == "open" and not set(fields.basis.space.axes) - {"x"}:
        ax.plot(x, sample(x, 0.0))
        ax.set(ylabel=label, xlim=(0, 1))
        return ax

    solids, (low, high) = _solids(case)
    y = np.linspace(low, high, _PIXELS)
    values = sample(x, y[:, None])
    least, most = values.min(), values.max()
    if most - least < 1e-6 * abs(most):  # uniform: do not magnify the rounding
        least, most = least - 0.01 * abs(most), most + 0.01 * abs(most)
    norm = (
        LogNorm if name in ("density", "g") and most > 30 * least > 0 else Normalize
    )(least, most)
    image = ax.pcolormesh(x, y, values, norm=norm, shading="gouraud", rasterized=True)
    if name == "polar_order":
        xs, ys = np.meshgrid(x[6::12], y[6::12])
        polar = fields.moments((xs * case.length, ys * case.length, 0.0), t)[1]
        if np.nanmax(np.abs(polar), initial=0) > 0:
            ax.quiver(
                xs, ys, polar[..., 0], polar[..., 1], color="white", pivot="middle"
            )
    for solid in solids:
        ax.fill(
            *solid.T, facecolor="0.88", edgecolor="black", linewidth=0.8, zorder=1.5
        )
    ax.set(
        ylabel="$y/L$",
        xlim=(0, 1),
        ylim=(low, high),
        aspect="equal" if 0.3 < high - low < 3 else "auto",
    )
    ax.figure.colorbar(image, cax=ax.inset_axes((1.04, 0, 0.045, 1)), label=label)
    return ax


def _solids(case: ScaledCase) -> tuple[list[Array], tuple[float, float]]:
    """Polygons that cover what is not fluid, and the range of y to show."""
    if case.top is None:
        turn = np.linspace(0, 2 * np.pi, 200)
        shapes = [
            obstacle.center
            + obstacle.radius * np.column_stack([np.cos(turn), np.sin(turn)])
            if isinstance(obstacle, ScaledDisc)
            else obstacle.vertices
            for obstacle in case.obstacles
        ]
        height = case.periods[1]
        cells = [
            np.multiply(cell, (1, height)) for cell in product(range(-2, 3), repeat=2)
        ]
        corner = [np.floor(shape[0] / (1, height)) * (1, height) for shape in shapes]
        return [
            shape - at + cell
            for shape, at in zip(shapes, corner, strict=True)
            for cell in cells
        ], (
            0,
            height,
        )
    top = _trace(case.top)
    bottom = top * (1, -1) if case.bottom is None else _trace(case.bottom)
    low, high = bottom[:, 1].min(), top[:, 1].max()
    margin = 0.04 * (high - low)
    solids = [
        np.vstack([wall, (wall[-1, 0], beyond), (wall[0, 0], beyond)])
        for wall, beyond in ((top, high + 2 * margin), (bottom, low - 2 * margin))
    ]
    return solids, (low - margin, high + margin)


def _trace(wall: ScaledWall) -> Array:
    """Points along a wall, over more than the period shown."""
    if isinstance(wall, PolylineWall):
        first = wall.vertices - (np.floor(wall.vertices[0, 0]), 0)
        return np.vstack([first + (shift, 0) for shift in range(-2, 3)])
    x = np.linspace(-0.1, 1.1, 1201)
    return np.column_stack([x, wall.at(x)])
