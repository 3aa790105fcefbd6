"""The figure of a series: U and D along x, against the variable's own value."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spectral.spaces.space import Array

from ..cases.case import Case
from ..errors import InputError
from ..messages import quote
from ..plotting.figures import one_panel, sized_figure
from ..plotting.latex import latex_name
from .pade import Transport
from .series_variable import FAST_TURNING, own_value
from .solution import Solution

_LABELS = {"drift": "drift $U_x$", "dispersion": "dispersion $D_{xx}$"}
#: The entry along x, in arrays whose first index is that of a value.
_ALONG_X: dict[str, Any] = {"drift": (..., 0), "dispersion": (..., 0, 0)}
#: Beside full solves, a scale reaches at most this share of their range beyond them.
_MARGIN = 0.25


@dataclass(frozen=True, eq=False)
class Panels:
    """The axes by quantity: both in a figure, or one alone."""

    axes: Mapping[str, Axes]
    #: None if the panel stands alone.
    figure: Figure | None

    @classmethod
    def of(cls, figure: Figure | None, quantity: Any, ax: Axes | None) -> "Panels":
        """Check a plot's arguments, and make what they do not give."""
        if ax is not None and figure is not None:
            raise InputError("give figure or ax, not both")
        if quantity is None and ax is None:
            figure = sized_figure(figure, 9, 3.8)
            return cls(dict(zip(_LABELS, figure.subplots(1, 2), strict=True)), figure)
        if not isinstance(quantity, str) or quantity not in _LABELS:
            raise InputError(
                "one panel needs quantity='drift' or quantity='dispersion', "
                f"not {quote(quantity)}"
            )
        if ax is None:
            ax = sized_figure(figure, 5, 3.8).subplots()
        return cls({quantity: one_panel(ax)}, None)

    @property
    def drawn(self) -> Figure | Axes:
        """What a plot returns."""
        return self.figure or next(iter(self.axes.values()))


@dataclass(frozen=True, eq=False)
class Solves:
    """Full solves at some values of a variable: by quantity, the entries along x."""

    values: Array
    results: Mapping[str, Array]
    errors: Mapping[str, Array]
    converged: Array

    @classmethod
    def of(cls, solves: Any, name: str) -> "Solves":
        """From a sweep or from solutions."""
        if hasattr(solves, "data_vars"):
            return cls._of_sweep(solves, name)
        is_list = isinstance(solves, Sequence) and len(solves) > 0
        if not is_list or not all(isinstance(one, Solution) for one in solves):
            raise InputError(
                f"solves must be a sweep of {name} or a list of solutions, "
                f"not {quote(solves)}"
            )

        def along_x(quantity: str, suffix: str = "") -> Array:
            arrays = [getattr(one, quantity + suffix) for one in solves]
            return np.array([array[_ALONG_X[quantity]] for array in arrays])

        return cls(
            values=np.array([own_value(one.case, name) for one in solves]),
            results={quantity: along_x(quantity) for quantity in _LABELS},
            errors={quantity: along_x(quantity, "_errors") for quantity in _LABELS},
            converged=np.array([one.converged for one in solves]),
        )

    @classmethod
    def _of_sweep(cls, sweep: Any, name: str) -> "Solves":
        varied = "gamma" if name == FAST_TURNING else name
        if "status" not in sweep or sweep["status"].dims != (varied,):
            raise InputError(f"solves must be a sweep of {varied} and nothing else")
        values = sweep[varied].values
        return cls(
            values=1 / values if name == FAST_TURNING else values,
            results={one: sweep[one].values[_ALONG_X[one]] for one in _LABELS},
            errors={one: sweep[f"{one}_error"].values for one in _LABELS},
            converged=sweep["status"].values == "ok",
        )


def warn_of_other_cases(solves: Any, case: Case, name: str) -> None:
    """Solves of another case would pass for a failure of the series."""
    varied = "gamma" if name == FAST_TURNING else name
    if not hasattr(solves, "data_vars"):
        solved = [one.case for one in solves]
    elif "case" in solves.attrs:
        # A cut through a larger grid keeps the other values as scalar coordinates.
        cut = {key: at.item() for key, at in solves.coords.items() if at.ndim == 0}
        solved = [Case.from_toml(solves.attrs["case"]).set(**cut)]
    else:
        return

    def is_other(one: Case) -> bool:
        try:
            value = {varied: one.get(varied)}
            return one != case and one.set(**value) != case.set(**value)
        except InputError:
            return True

    if any(map(is_other, solved)):
        warnings.warn(
            f"the solves differ from the series' case in more than {varied}",
            stacklevel=3,
        )


def draw_series(
    panels: Panels,
    name: str,
    about: float,
    values: Array,
    curves: Mapping[str, Transport],
    solves: Solves | None,
) -> None:
    """Where the curves part, the series is not to be trusted."""
    for quantity, ax in panels.axes.items():
        for (label, sums), style in zip(curves.items(), ("-", "--", ":"), strict=False):
            curve = getattr(sums, quantity)[_ALONG_X[quantity]]
            ax.plot(values, curve, style, label=label)
        ax.axvline(about, color="0.8", zorder=0, label="origin of the series")
        ax.set(xlabel=f"${latex_name(name)}$", ylabel=_LABELS[quantity])
        if solves:
            _draw_solves(ax, solves, quantity)
            at_origin = curve[np.abs(values - about).argmin()]
            _keep_scale_near(ax, np.append(solves.results[quantity], at_origin))
    if panels.figure:
        entries = ax.get_legend_handles_labels()
        columns = 4 if len(entries[0]) == 4 else 3
        panels.figure.legend(
            *entries, loc="outside upper center", ncols=columns, frameon=False
        )
    else:
        ax.legend(fontsize="small")


def _draw_solves(ax: Axes, solves: Solves, quantity: str) -> None:
    """The points, with their error bars."""
    results, errors = solves.results[quantity], solves.errors[quantity]
    exists = np.isfinite(results)
    errors = np.where(np.isfinite(errors), errors, 0)
    for chosen, label, face in (
        (exists & solves.converged, "full solve", "black"),
        (exists & ~solves.converged, "full solve, not converged", "white"),
    ):
        if chosen.any():
            points = solves.values[chosen], results[chosen], errors[chosen]
            ax.errorbar(*points, fmt="ks", ms=4, mfc=face, label=label, zorder=3)


def _keep_scale_near(ax: Axes, values: Array) -> None:
    """A sum that diverges must not set the scale."""
    values = values[np.isfinite(values)]
    if values.size and (margin := _MARGIN * np.ptp(values)):
        bottom, top = ax.get_ylim()
        ax.set_ylim(max(bottom, values.min() - margin), min(top, values.max() + margin))


def draw_double_series(
    panels: Panels,
    names: Sequence[str],
    orders: Sequence[int],
    values: Sequence[Array],
    sums: Transport,
) -> None:
    """Maps. They are blank where the sum makes D negative."""
    first, second = map(latex_name, names)
    for quantity, ax in panels.axes.items():
        shown = getattr(sums, quantity)[_ALONG_X[quantity]]
        contours = ax.contourf(*values, shown, levels=12)
        ax.figure.colorbar(contours, ax=ax, label=_LABELS[quantity])
        ax.set(xlabel=f"${first}$", ylabel=f"${second}$")
    title = f"series through ${first}^{{{orders[0]}}}\\,{second}^{{{orders[1]}}}$"
    if panels.figure:
        panels.figure.suptitle(title)
    else:
        ax.set_title(title)
