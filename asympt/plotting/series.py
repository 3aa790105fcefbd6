"""The figure of a series: U and D along x, against the variable's own value."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from spectral.spaces.space import Array

from ..errors import ConvergenceWarning, InputError
from ..formulas.values import check_range
from ..process_state import warnings_ignored
from ..results.long_wave import LongWaveSeries
from .latex import latex_name

if TYPE_CHECKING:
    from ..results.series import Series

_LABELS = ("drift $U_x$", "dispersion $D_{xx}$")


def draw_series(
    series: "Series", values: ArrayLike | None, figure: Figure | None
) -> Figure:
    """Two panels. Where the curves part, the series is not to be trusted."""
    x = _default_values(series) if values is None else np.sort(np.ravel(values))
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    figure.set_size_inches(9, 3.8)
    figure.set_layout_engine("constrained")
    panels = figure.subplots(1, 2)

    # Two orders lower, since every other coefficient may vanish.
    orders = [order for order in (series.order, series.order - 2) if order >= 0]
    with warnings_ignored(ConvergenceWarning):  # the figure shows as much
        curves = {f"series to order {n}": series.truncate(n)(x) for n in orders}
        curves["Padé"] = series.pade()(x)
    for (label, sums), style in zip(curves.items(), ("-", "--", ":"), strict=False):
        panels[0].plot(x, sums.drift[:, 0], style, label=label)
        panels[1].plot(x, sums.dispersion[:, 0, 0], style)

    for ax, label in zip(panels, _LABELS, strict=True):
        ax.axvline(series.about, color="0.8", zorder=0, label="origin of the series")
        ax.set(xlabel=f"${latex_name(series.name)}$", ylabel=label)
    entries = panels[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=4, frameon=False)
    return figure


def _default_values(series: "Series") -> Array:
    """Most of the disc of convergence, as far as a key may take those values."""
    if isinstance(series, LongWaveSeries):  # the walls cross on the other side of zero
        return np.linspace(0, series.case.get(series.name), 201)
    reach = 0.8 * series.radius
    if not np.isfinite(reach):
        reach = abs(series.about) or abs(series.case.get(series.name)) or 1.0
    values = series.about + np.linspace(-reach, reach, 201)
    if series.name in series.case.parameters:
        return values
    return values[[_is_allowed(value, series.name) for value in values]]


def _is_allowed(value: float, key: str) -> bool:
    try:
        check_range(value, key)
    except InputError:
        return False
    return True
