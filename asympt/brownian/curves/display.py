"""The curves as a table, and as points with error bars."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError
from ..arrays import Array, Indices
from ..rounding import with_error

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELS = {
    "variance": "variance of the displacement",
    "dispersion": "variance / 2$t$",
    "drift": "mean displacement / $t$",
}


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


def draw_curves(curves: ShownCurves, quantity: str, ax: "Axes | None") -> "Axes":
    """A quantity along each axis, at the times above 0."""
    if not isinstance(quantity, str) or quantity not in _LABELS:
        raise InputError(f"cannot plot {quantity!r}: choose from {', '.join(_LABELS)}")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    shown = np.flatnonzero(curves.times)
    times = curves.times[shown]
    divisor = {"variance": 1.0, "dispersion": 2 * times, "drift": times}[quantity]
    values, errors = curves.mean, curves.mean_error
    if quantity != "drift":
        values = np.diagonal(curves.variance, axis1=1, axis2=2)
        errors = np.diagonal(curves.variance_error, axis1=1, axis2=2)
    for i in range(values.shape[1]):
        ax.errorbar(
            times,
            values[shown, i] / divisor,
            errors[shown, i] / divisor,
            fmt="s",
            color=f"C{i}",
            markerfacecolor="none",
            markersize=5,
            capsize=2,
            label=f"along ${'xyz'[i]}$, simulated",
        )
    ax.set(xscale="log", xlabel="time $t$", ylabel=_LABELS[quantity])
    ax.set_yscale("linear" if quantity == "drift" else "log")
    ax.legend(frameon=False)
    return ax
