"""The figure of a series: U and D along x, against the variable's own value."""

from collections.abc import Mapping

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
