"""The figure of a comparison."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from spectral.spaces.space import Array

from ..plotting.figures import sized_figure
from ..plotting.latex import latex_name
from ..plotting.tiling import Tiles
from ..plotting.units import Units
from ..results.long_wave import LongWaveSeries
from ..results.series import Series
from .curves import (
    QUANTITIES,
    along,
    axis_shown,
    best_sums,
    continued,
    decay_of,
    orders_shown,
    summed,
)
from .findings import Findings

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_ORDER_COLOURS = ("#56B4E9", "#009E73", "#0072B2")
_WIDTHS = (2.8, 1.5, 1.5)  # two orders may coincide
_PADE_COLOUR, _SIMULATION_COLOUR, _DEDALUS_COLOUR = "#CC79A7", "#D55E00", "#E69F00"
_HOLLOW: dict[str, Any] = {"markerfacecolor": "none", "linestyle": "none"}
_SOLVED: dict[str, Any] = {"markersize": 3.5, "label": "full solve", "zorder": 5}
_SIMULATED: dict[str, Any] = {
    **_HOLLOW,
    "marker": "o",
    "markersize": 8,
    "color": _SIMULATION_COLOUR,
    "capsize": 3,
    "label": "simulation ± 1 standard error",
    "zorder": 4,
}
_LABELS = {
    "drift": "drift ${sign}U_{axis}$",
    "dispersion": "dispersion ${sign}D_{{{axis}{axis}}}$",
}


def draw(
    comparison: Findings,
    figure: Figure | None,
    tiles: Tiles,
    unit_names: tuple[str, str] | None = None,
) -> Figure:
    """U, D, any decay rate, the truncation error, and the density at the end."""
    decays, units = bool(comparison.decay_solutions), Units.named(unit_names)
    figure = sized_figure(figure, 13 if decays else 10, 8)
    layout = "UDR;TPP" if decays else "UD;TP"
    panels = list(figure.subplot_mosaic(layout).values())
    drift, dispersion, *_, truncation, density = panels
    name = latex_name(comparison.series.name)
    end = max(comparison._marked, key=abs)

    for ax, quantity in zip((drift, dispersion), QUANTITIES, strict=True):
        _Panel(ax, comparison, quantity).draw(units)
        ax.set_xlabel(f"${name}$")
    if decays:
        _draw_decay(panels[2], comparison, units)
        panels[2].set_xlabel(f"${name}$")
    _draw_truncation(truncation, comparison)
    truncation.set_xlabel(f"$|{name}|$" if end < 0 else f"${name}$")
    comparison.solution.plot(ax=density, tiles=tiles, units=unit_names)

    titles = ["Drift", "Dispersion", *(["Decay rate"] if decays else [])]
    titles += ["Truncation error", f"Density at ${name} = {end:g}$"]
    for ax, letter, title in zip(panels, "abcde", titles, strict=False):
        ax.set_title(f"({letter}) {title}", loc="left", fontsize="medium")
    entries = drift.get_legend_handles_labels()
    legend = figure.legend(*entries, loc="outside upper center", ncols=4, frameon=False)
    legend.set_title(comparison.series.case.name[:80])
    legend.get_title().set(fontsize="large", parse_math=False, usetex=False)
    return figure


def _truncations(series: Series) -> Iterator[tuple[Series, dict[str, Any]]]:
    """The sums to show, each with the style of its lines."""
    styles = zip(orders_shown(series), _ORDER_COLOURS, _WIDTHS, strict=False)
    for order, colour, width in styles:
        yield series.truncate(order), {"color": colour, "linewidth": width}


class _Panel:
    """U or D by every method."""

    def __init__(self, ax: Axes, comparison: Findings, quantity: str) -> None:
        self.ax, self.comparison, self.quantity = ax, comparison, quantity
        self.wide = comparison.is_logarithmic
        self.values = comparison.solves[comparison.series.name].values
        self.axis = axis_shown(comparison.series)
        #: A logarithmic axis shows a negative quantity with its sign reversed.
        self.sign = 1.0

    def draw(self, units: Units) -> None:
        """The points first, since a diverging series must not set the scale."""
        ax, series = self.ax, self.comparison.series
        if self.wide:
            self._use_logarithms()
        else:
            ax.locator_params(axis="x", nbins=6)  # long labels would touch
        self._draw_points()
        if ax.get_yscale() == "linear":
            start = along(self.axis, series, self.quantity)[0] * self.sign
            ax.update_datalim([(0, start)], updatex=not self.wide)
        ax.margins(y=0.1)
        ax.set_ylim(ax.get_ylim())
        self._draw_series()
        sign = "-" if self.sign < 0 else ""
        label = _LABELS[self.quantity].format(sign=sign, axis=self.axis)
        kind = "velocity" if self.quantity == "drift" else "diffusivity"
        ax.set_ylabel(units.label(label, kind))

    def _use_logarithms(self) -> None:
        """Along x always, and along y if the quantity keeps its sign and varies."""
        self.ax.set_xscale("log" if self.values[0] > 0 else "symlog")
        solves = self.comparison.solves
        solved = along(self.axis, solves, self.quantity)
        sizes, errors = np.abs(solved), solves[f"{self.quantity}_error"].values
        keeps_sign = np.all(solved * np.sign(solved[-1]) > errors)
        if keeps_sign and sizes.max() > 10 * sizes.min():
            self.ax.set_yscale("log")
            self.sign = np.sign(solved[-1])

    def _shown(self, results: Any, suffix: str = "") -> Array:
        values = [along(self.axis, result, self.quantity, suffix) for result in results]
        return np.array(values) * self.sign

    def _draw_points(self) -> None:
        ax, comparison = self.ax, self.comparison
        solved = along(self.axis, comparison.solves, self.quantity) * self.sign
        ax.plot(self.values, solved, "ks", **_SOLVED)
        if solutions := comparison.dedalus_solutions:
            ax.plot(
                list(solutions),
                self._shown(solutions.values()),
                marker="D",
                markersize=11,
                color=_DEDALUS_COLOUR,
                label="Dedalus, full solve",
                **_HOLLOW,
            )
        if runs := comparison.simulations:
            ax.errorbar(
                list(runs),
                self._shown(runs.values()),
                np.abs(self._shown(runs.values(), "_errors")),
                **_SIMULATED,
            )

    def _draw_series(self) -> None:
        ax, series = self.ax, self.comparison.series
        first, last = sorted(self.values, key=abs)[:: len(self.values) - 1]
        x = np.geomspace(first, last, 300) if self.wide else np.linspace(0, last, 300)

        def curve(of: Series, method: Any = summed) -> Array:
            return method(of, x, self.quantity, self.wide) * self.sign

        for one, style in _truncations(series):
            ax.plot(x, curve(one), "--", label=f"series to order {one.order}", **style)
        if other := self.comparison.dedalus_series:
            label = f"Dedalus, series to order {other.order}"
            band: dict[str, Any] = {
                "color": _DEDALUS_COLOUR,
                "linewidth": 6,
                "alpha": 0.35,
            }
            ax.plot(x, curve(other), label=label, zorder=0.5, **band)
        ax.plot(x, curve(series, continued), color=_PADE_COLOUR, label="Padé", zorder=1)
        if isinstance(series, LongWaveSeries):
            best = best_sums(series, x, self.quantity) * self.sign
            ax.plot(x, best, ":", color="0.3", label="series at its best order")
        if 0 < series.radius < abs(last):
            edge = np.copysign(series.radius, last)
            ax.axvline(edge, color="0.5", linestyle=":", label="radius of convergence")


def _draw_decay(ax: Axes, comparison: Findings, units: Units) -> None:
    """By the full solves and the simulations, at the simulated values."""
    solutions = comparison.decay_solutions
    values = list(solutions)
    solved, _ = np.transpose([decay_of(solutions[value]) for value in values])
    ax.plot(values, solved, "ks", **_SOLVED)
    if runs := [decay_of(run) for run in comparison.simulations.values()]:
        ax.errorbar(values, *np.transpose(runs), **_SIMULATED)
    ax.set_ylabel(units.label(r"decay rate $\lambda$", "rate"))


def _draw_truncation(ax: Axes, comparison: Findings) -> None:
    """|series − solve| / |solve|, where it is clear of the numerical error of both."""
    series, solves = comparison.series, comparison.solves
    values = solves[series.name].values
    for (quantity, symbol), line in zip(QUANTITIES.items(), ("o-", "^--"), strict=True):
        solved = along(axis_shown(series), solves, quantity)
        solve_errors = solves[f"{quantity}_error"].values
        series_errors = np.polynomial.polynomial.polyval(
            abs(values), getattr(series, f"{quantity}_error")
        )
        for one, style in _truncations(series):
            sums = summed(one, values, quantity, comparison.is_logarithmic)
            gap, size = np.abs(sums - solved), np.abs(solved)
            shown = (gap > solve_errors + series_errors) & (size > solve_errors)
            if shown.any():
                ax.loglog(
                    abs(values[shown]),
                    gap[shown] / size[shown],
                    line,
                    markersize=2 + style["linewidth"],
                    label=f"${symbol}$, order {one.order}",
                    **style,
                )
    ax.set_ylabel("|series − full solve| / |full solve|")
    if not ax.lines:
        text = "below the numerical error everywhere"
        ax.text(0.5, 0.5, text, ha="center", transform=ax.transAxes)
        return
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
