"""The curves as a table, and as points with error bars."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING

import numpy as np

from ...text import with_standard_error
from ..arrays import Array, Indices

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
        return [with_standard_error(*pair) for pair in zip(values, errors, strict=True)]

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


def draw_curves(curves: ShownCurves, quantity: str, ax: "Axes | None") -> "Axes":
    """A quantity along each axis, at the times above 0."""
    from ...results.curves_in_time import axes_for, curve_of  # which loads Matplotlib

    ax, shown = axes_for(quantity, ax), np.flatnonzero(curves.times)
    for i in range(curves.mean.shape[1]):
        values, errors = curve_of(curves, quantity, i, shown)
        ax.errorbar(
            curves.times[shown],
            values,
            errors,
            fmt="s",
            color=f"C{i}",
            markerfacecolor="none",
            markersize=5,
            capsize=2,
            label=f"along ${'xyz'[i]}$, simulated",
        )
    ax.legend(frameon=False)
    return ax
