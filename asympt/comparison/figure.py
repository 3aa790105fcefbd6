"""The figure of a comparison."""

from collections.abc import Mapping

import numpy as np
import xarray
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from ..brownian.result import Simulation
from ..results.series import Series, latex_name
from ..results.solution import Solution
from .curves import QUANTITIES, along_x, orders_shown, quietly

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_ORDER_COLOURS = ("#56B4E9", "#009E73", "#0072B2")
_WIDTHS = (2.8, 1.5, 1.5)  # two orders may coincide
_PADE_COLOUR, _SIMULATION_COLOUR = "#CC79A7", "#D55E00"


def draw(
    series: Series,
    solves: xarray.Dataset,
    simulations: Mapping[float, Simulation],
    solution: Solution,
    figure: Figure | None,
) -> Figure:
    """Four panels: U, D, the truncation error, and the density at the end of the range."""
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    figure.set_size_inches(10, 8)
    figure.set_layout_engine("constrained")
    (drift, dispersion), (truncation, density) = figure.subplots(2, 2)
    name, case = latex_name(series.name), series.case
    length, diffusivity = case.get("period"), case.get("diffusivity")
    units = {"drift": diffusivity / length, "dispersion": diffusivity}
    labels = {"drift": "drift $U_x L/D_T$", "dispersion": "dispersion $D_{xx}/D_T$"}
    for ax, quantity in zip((drift, dispersion), QUANTITIES, strict=True):
        _draw_methods(ax, quantity, units[quantity], series, solves, simulations)
        ax.set(xlabel=f"${name}$", ylabel=labels[quantity])
    _draw_truncation(truncation, series, solves)
    truncation.set(xlabel=f"$|{name}|$" if min(simulations) < 0 else f"${name}$")
    solution.plot(ax=density)
    titles = (
        "Drift",
        "Dispersion",
        "Truncation error",
        f"Density at ${name} = {max(simulations, key=abs):g}$",
    )
    for ax, letter, title in zip(
        (drift, dispersion, truncation, density), "abcd", titles, strict=True
    ):
        ax.set_title(f"({letter}) {title}", loc="left", fontsize="medium")
    legend = figure.legend(
        *drift.get_legend_handles_labels(),
        loc="outside upper center",
        ncols=4,
        frameon=False,
    )
    legend.set_title(case.name[:80])
    legend.get_title().set(fontsize="large", parse_math=False, usetex=False)
    return figure


def _draw_methods(
    ax: Axes,
    quantity: str,
    unit: float,
    series: Series,
    solves: xarray.Dataset,
    runs: Mapping[float, Simulation],
) -> None:
    values = solves[series.name].values
    ax.plot(
        values,
        along_x(solves, quantity) / unit,
        "s",
        color="black",
        markersize=3.5,
        label="full solve",
        zorder=3,
    )
    simulated, errors = (
        np.array([along_x(run, quantity, suffix) for run in runs.values()]) / unit
        for suffix in ("", "_errors")
    )
    ax.errorbar(
        list(runs), simulated, errors, fmt="o", color=_SIMULATION_COLOUR, markerfacecolor="none",
        markersize=8, capsize=3, label="simulation ± 1 standard error", zorder=4,
    )  # fmt: skip
    smooth = np.linspace(0, values[np.argmax(abs(values))], 300)
    ax.update_datalim([(0, along_x(series, quantity)[0] / unit)])
    ax.margins(y=0.1)
    ax.set_ylim(ax.get_ylim())  # a diverging series must not set the scale
    for order, colour, width in zip(
        orders_shown(series), _ORDER_COLOURS, _WIDTHS, strict=False
    ):
        summed = quietly(series.truncate(order), smooth, quantity) / unit
        ax.plot(
            smooth,
            summed,
            "--",
            color=colour,
            linewidth=width,
            label=f"series to order {order}",
        )
    ax.plot(
        smooth,
        quietly(series.pade(), smooth, quantity) / unit,
        color=_PADE_COLOUR,
        label="Padé",
        zorder=1,
    )
    if series.radius < abs(smooth[-1]):
        edge = np.copysign(series.radius, smooth[-1])
        ax.axvline(edge, color="0.5", linestyle=":", label="radius of convergence")


def _draw_truncation(ax: Axes, series: Series, solves: xarray.Dataset) -> None:
    """|series − solve| / |solve|, where it stands clear of the numerical error of both."""
    values = solves[series.name].values
    for (quantity, symbol), style in zip(
        QUANTITIES.items(), ("o-", "^--"), strict=True
    ):
        solved, own_error = (
            along_x(solves, quantity),
            solves[f"{quantity}_error"].values,
        )
        noise = own_error + np.polynomial.polynomial.polyval(
            abs(values), getattr(series, f"{quantity}_error")
        )
        for order, colour, width in zip(
            orders_shown(series), _ORDER_COLOURS, _WIDTHS, strict=False
        ):
            gap = np.abs(quietly(series.truncate(order), values, quantity) - solved)
            shown = (gap > noise) & (np.abs(solved) > own_error)
            if shown.any():
                relative = gap[shown] / np.abs(solved[shown])
                label = f"${symbol}$, order {order}"
                ax.loglog(
                    abs(values[shown]),
                    relative,
                    style,
                    color=colour,
                    lw=width,
                    ms=2 + width,
                    label=label,
                )
    if ax.lines:
        ax.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, -0.15),
            ncols=3,
            fontsize="small",
            frameon=False,
        )
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.text(
            0.5,
            0.5,
            "below the numerical error everywhere",
            ha="center",
            transform=ax.transAxes,
        )
    ax.set_ylabel("|series − full solve| / |full solve|")
