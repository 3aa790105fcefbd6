"""The figure of a series: U and D along x, against the variable's own value."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from spectral.spaces.space import Array

from ..plotting.figures import sized_figure
from ..plotting.latex import latex_name
from .pade import Transport

_LABELS = ("drift $U_x$", "dispersion $D_{xx}$")


def draw_series(
    name: str,
    about: float,
    values: Array,
    curves: Mapping[str, Transport],
    figure: Figure | None,
) -> Figure:
    """Two panels. Where the curves part, the series is not to be trusted."""
    figure = sized_figure(figure, 9, 3.8)
    panels = figure.subplots(1, 2)

    for (label, sums), style in zip(curves.items(), ("-", "--", ":"), strict=False):
        panels[0].plot(values, sums.drift[:, 0], style, label=label)
        panels[1].plot(values, sums.dispersion[:, 0, 0], style)

    for ax, label in zip(panels, _LABELS, strict=True):
        ax.axvline(about, color="0.8", zorder=0, label="origin of the series")
        ax.set(xlabel=f"${latex_name(name)}$", ylabel=label)
    entries = panels[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=4, frameon=False)
    return figure


def draw_double_series(
    names: Sequence[str],
    orders: Sequence[int],
    values: Sequence[Array],
    sums: Transport,
    figure: Figure | None,
) -> Figure:
    """Two maps. They are blank where the sum makes D negative."""
    figure = sized_figure(figure, 9, 3.8)
    first, second = map(latex_name, names)
    maps = sums.drift[..., 0], sums.dispersion[..., 0, 0]
    for ax, label, shown in zip(figure.subplots(1, 2), _LABELS, maps, strict=True):
        figure.colorbar(ax.contourf(*values, shown, levels=12), ax=ax, label=label)
        ax.set(xlabel=f"${first}$", ylabel=f"${second}$")
    figure.suptitle(
        f"series through ${first}^{{{orders[0]}}}\\,{second}^{{{orders[1]}}}$"
    )
    return figure
