"""The curves of `spread` and of `simulate` against time."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from matplotlib.axes import Axes

from spectral.spaces.space import Array

from ..errors import InputError
from ..plotting.figures import one_panel
from .moments import SETTLED, Moments

_LABELS = {
    "variance": "variance of the displacement",
    "dispersion": "variance / 2$t$",
    "drift": "mean displacement / $t$",
}
#: With more times than this, markers would hide the line.
_MOST_MARKERS = 60
#: A settling time further than this factor from the times is named, but not drawn.
_SETTLING_REACH = 100.0


@dataclass(frozen=True)
class _Law:
    """A limit, factor × t^power, and how it is drawn."""

    label: str
    linestyle: str
    factor: float
    power: int


class Curves(Protocol):
    """The mean and the variance of the displacement at some times, with errors."""

    @property
    def times(self) -> Array: ...
    @property
    def mean(self) -> Array: ...
    @property
    def variance(self) -> Array: ...
    @property
    def mean_error(self) -> Array: ...
    @property
    def variance_error(self) -> Array: ...


def axes_for(quantity: str, ax: Axes | None) -> Axes:
    """The axes, or new ones, labelled for a quantity against time."""
    if not isinstance(quantity, str) or quantity not in _LABELS:
        raise InputError(f"cannot plot {quantity!r}: choose from {', '.join(_LABELS)}")
    ax = one_panel(ax)
    ax.set(xscale="log", xlabel="time $t$", ylabel=_LABELS[quantity])
    ax.set_yscale("linear" if quantity == "drift" else "log")
    return ax


def plot_spreading(result: Moments, quantity: str, ax: Axes | None) -> Axes:
    """See `Spreading.plot`."""
    times, first = np.unique(result.times, return_index=True)
    times, chosen = times[times > 0], first[times > 0]
    if not times.size:
        raise InputError("there is nothing to plot: all times are zero")
    ax = axes_for(quantity, ax)

    settling = result.settling_time
    is_near = times[0] / _SETTLING_REACH <= settling <= times[-1] * _SETTLING_REACH
    shown = [*times, settling] if is_near else times
    span = np.array([min(shown) / 1.5, max(shown) * 1.5])
    marker = "o" if len(times) <= _MOST_MARKERS else ""
    linestyles = {}
    for axis, name in enumerate("xyz"[: len(result.drift)]):
        values, errors = curve_of(result, quantity, axis, chosen)
        errors = np.where(np.isfinite(errors), errors, 0)
        style, label = f"{marker}-C{axis}", f"along ${name}$"
        ax.errorbar(times, values, errors, fmt=style, markersize=3, label=label)
        for law in _laws(result, quantity, axis):
            line = law.factor * span**law.power
            ax.plot(span, line, color=f"C{axis}", linestyle=law.linestyle, linewidth=1)
            linestyles[law.label] = law.linestyle

    # One grey entry in the legend stands for each kind of law.
    for label, linestyle in linestyles.items():
        ax.plot([], [], color="0.4", linestyle=linestyle, linewidth=1, label=label)
    if 0 < settling < math.inf:
        limit = "$D$" if result.dispersion.any() else "plateau"
        label = f"{limit} to {SETTLED:.0%} from $t$ = {settling:.3g}"
        if is_near:
            ax.axvline(settling, color="0.4", linestyle="-.", linewidth=1, label=label)
        else:
            ax.plot([], [], linestyle="none", label=label)
    ax.set_xlim(*span)
    ax.legend(fontsize="small", framealpha=1)
    return ax


def curve_of(result: Curves, quantity: str, axis: int, rows: Array) -> Array:
    """The values along one axis at some of the times, and below them their errors."""
    times = result.times[rows]
    if quantity == "drift":
        return np.array([result.mean, result.mean_error])[:, rows, axis] / times
    curve = np.array([result.variance, result.variance_error])[:, rows, axis, axis]
    return curve / (2 * times) if quantity == "dispersion" else curve


def _laws(result: Moments, quantity: str, axis: int) -> list[_Law]:
    """The limits along one axis."""
    if quantity == "drift":
        return [_Law("long times: $U$", "--", result.drift[axis], 0)]
    early = result.short_time_dispersion[axis, axis]
    late = result.dispersion[axis, axis]
    if quantity == "dispersion":
        short = _Law("short times: $D_0$", ":", early, 0)
        long = _Law("long times: $D$", "--", late, 0)
    else:
        short = _Law("short times: $2D_0t$", ":", 2 * early, 1)
        long = _Law("long times: $2Dt$", "--", 2 * late, 1)
    return [short, long] if late > 0 else [short]
