"""The curves as a table, and as points with error bars."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, Indices
from ..rounding import with_error

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class ShownCurves:
    """These attributes of a `Simulation` that has times."""

    times: Array
    start: str
    mean: Array
    variance: Array
    mean_error: Array
    variance_error: Array
    particles_at_times: Indices


def table_of_curves(curves: ShownCurves) -> list[str]:
    """A title, a heading, and a line for each time."""

    def cells(values: Array, errors: Array) -> list[str]:
        return [with_error(*pair) for pair in zip(values, errors, strict=True)]

    axes = range(curves.mean.shape[1])
    columns = {"time": [f"{time:.6g}" for time in curves.times]}
    for i in axes:
        columns[f"mean {'xyz'[i]}"] = cells(curves.mean[:, i], curves.mean_error[:, i])
    for i, j in combinations_with_replacement(axes, 2):
        values, errors = curves.variance[:, i, j], curves.variance_error[:, i, j]
        columns[f"variance {'xyz'[i]}{'xyz'[j]}"] = cells(values, errors)
    columns["particles"] = [str(count) for count in curves.particles_at_times]

    rows = [list(columns), *zip(*columns.values(), strict=True)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return [f"The displacement from a {curves.start} start, ± standard error:", *lines]


def draw_curves(curves: ShownCurves, ax: "Axes | None") -> "Axes":
    """The variance along each axis, at the times above 0."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    shown, directions = np.flatnonzero(curves.times), curves.mean.shape[1]
    for i in range(directions):
        ax.errorbar(
            curves.times[shown],
            curves.variance[shown, i, i],
            curves.variance_error[shown, i, i],
            fmt="os^"[i],
            color=f"C{i}",
            markerfacecolor="none",
            markersize=4,
            capsize=2,
            label=f"along ${'xyz'[i]}$, simulated ({curves.start} start)",
        )
    ax.set(xscale="log", yscale="log")
    ax.set_xlabel(ax.get_xlabel() or "time $t$")
    ax.set_ylabel(ax.get_ylabel() or "variance of the displacement")
    ax.legend()
    return ax
