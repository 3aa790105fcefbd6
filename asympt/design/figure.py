"""The figure of an optimum: the search, the values in their bounds, and the cell."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..plotting.case import draw_case
from ..plotting.figures import sized_figure
from ..plotting.latex import latex_name
from ..plotting.units import Units
from .box import Range
from .findings import Findings

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_SEARCH_COLOUR, _BEST_COLOUR = "#0072B2", "#D55E00"


def draw(
    optimum: Findings, figure: Figure | None, units: tuple[str, str] | None = None
) -> Figure:
    """Three panels, side by side."""
    figure = sized_figure(figure, 12, max(4.2, 1.5 + 0.25 * len(optimum.parameters)))
    course, values, cell = figure.subplots(1, 3)
    best = "optimum" if optimum.converged else "best so far"
    _draw_course(course, optimum, best)
    _draw_values(values, optimum, best)
    draw_case(optimum.case, cell, units=Units.named(units))
    cell.set_title("")
    titles = "(a) The search", "(b) The varied values", "(c) The best cell"
    for ax, title in zip((course, values, cell), titles, strict=True):
        ax.set_title(title, loc="left", fontsize="medium")
    return figure


def _draw_course(ax: Axes, optimum: Findings, best: str) -> None:
    better = np.fmax if optimum.goal == "maximise" else np.fmin
    for number, start in enumerate(optimum.starts):
        designs = np.arange(1, len(start.history) + 1)
        label = None if number else "each start's best so far"
        leading = better.accumulate(start.history)
        ax.step(designs, leading, where="post", color=_SEARCH_COLOUR, label=label)
    ax.axhline(optimum.objective, color=_BEST_COLOUR, linestyle="--", label=best)
    ax.set_xlabel("designs tried")
    ax.set_ylabel(optimum.formula[:50], parse_math=False)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend()


def _draw_values(ax: Axes, optimum: Findings, best: str) -> None:
    ranges = [Range(name, *ends) for name, ends in optimum.bounds.items()]
    rows = np.arange(len(ranges))
    ax.hlines(rows, 0, 1, color="0.8", zorder=0)
    ends = [start.parameters for start in optimum.starts if start.parameters]
    if len(ends) > 1:
        places = [one.place(values[one.name]) for values in ends for one in ranges]
        (rings,) = ax.plot(places, np.tile(rows, len(ends)), "o", label="starts' ends")
        rings.set(color=_SEARCH_COLOUR, markerfacecolor="none", markersize=10)
    places = [one.place(optimum.parameters[one.name]) for one in ranges]
    ax.plot(places, rows, "o", color=_BEST_COLOUR, label=best)

    for one, place, row in zip(ranges, places, rows.tolist(), strict=True):
        for value, x, rise in (
            (one.low, 0, -13),
            (one.high, 1, -13),
            (optimum.parameters[one.name], place, 8),
        ):
            text = f"{value:.3g}"
            label = ax.annotate(text, (x, row), (0, rise), textcoords="offset points")
            label.set(horizontalalignment="center", fontsize="small")
    ax.set_yticks(rows, [f"${latex_name(one.name)}$" for one in ranges])
    ax.set_xticks([0, 1], ["low bound", "high bound"])
    ax.set(xlim=(-0.12, 1.12), ylim=(len(ranges) + 0.1, -0.6))
    ax.legend(loc="lower center", ncols=2)
