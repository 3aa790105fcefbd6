"""The figure of a series: U and D along x, against the variable's own value."""

from collections.abc import Mapping
from typing import Protocol

from matplotlib.figure import Figure

from spectral.spaces.space import Array

from .latex import latex_name

_LABELS = ("drift $U_x$", "dispersion $D_{xx}$")


class Sums(Protocol):
    """U and D, with the variable's value as their first index."""

    @property
    def drift(self) -> Array: ...

    @property
    def dispersion(self) -> Array: ...


def draw_series(
    name: str,
    about: float,
    values: Array,
    curves: Mapping[str, Sums],
    figure: Figure | None,
) -> Figure:
    """Two panels. Where the curves part, the series is not to be trusted."""
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    figure.set_size_inches(9, 3.8)
    figure.set_layout_engine("constrained")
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
