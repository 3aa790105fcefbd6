"""The curves of `spread` against time."""

import math

import numpy as np
from matplotlib.axes import Axes

from ..errors import InputError
from .spreading import SETTLED, Spreading

_LABELS = {
    "variance": "variance of the displacement",
    "dispersion": "variance / 2$t$",
    "drift": "mean displacement / $t$",
}
#: With more times than this, markers would hide the line.
_MOST_MARKERS = 60
#: A settling time further than this factor from the times is named, but not drawn.
_NEARBY = 100.0


def plot_spreading(result: Spreading, quantity: str, ax: Axes | None) -> Axes:
    """See `Spreading.plot`."""
    if quantity not in _LABELS:
        raise InputError(f"cannot plot {quantity!r}: choose from {', '.join(_LABELS)}")
    times, first = np.unique(result.times, return_index=True)
    times, chosen = times[times > 0], first[times > 0]
    if not times.size:
        raise InputError("there is nothing to plot: all times are zero")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.set(xscale="log", xlabel="time $t$", ylabel=_LABELS[quantity])
    ax.set_yscale("linear" if quantity == "drift" else "log")

    settling = result.settling_time
    is_near = times[0] / _NEARBY <= settling <= times[-1] * _NEARBY
    shown = [*times, settling] if is_near else times
    span = np.array([min(shown) / 1.5, max(shown) * 1.5])
    marker = "o" if len(times) <= _MOST_MARKERS else None
    handles = []
    for axis, name in enumerate("xyz"[: len(result.drift)]):
        if quantity == "drift":
            curve = np.array([result.mean, result.mean_error])[:, chosen, axis] / times
        else:
            curve = np.array([result.variance, result.variance_error])
            curve = curve[:, chosen, axis, axis]
            curve = curve / (2 * times) if quantity == "dispersion" else curve
        values, errors = curve[0], np.where(np.isfinite(curve[1]), curve[1], 0)
        style = {"color": f"C{axis}", "marker": marker, "markersize": 3}
        ax.errorbar(times, values, errors, label=f"along ${name}$", **style)
        handles += _draw_laws(ax, result, quantity, axis, span)

    # One grey entry in the legend stands for each kind of law.
    for label, linestyle in dict(handles).items():
        ax.plot([], [], color="0.4", linestyle=linestyle, linewidth=1, label=label)
    if 0 < settling < math.inf:
        label = f"settled to {SETTLED:.0%} at $t$ = {settling:.3g}"
        if is_near:
            ax.axvline(settling, color="0.4", linestyle="-.", linewidth=1, label=label)
        else:
            ax.plot([], [], linestyle="none", label=label)
    ax.set_xlim(*span)
    ax.legend(frameon=False)
    return ax


def _draw_laws(
    ax: Axes, result: Spreading, quantity: str, axis: int, span: np.ndarray
) -> list[tuple[str, str]]:
    """Draw the limits along one axis, and give their labels and styles."""
    growth, times_t = (2 * span, "t") if quantity == "variance" else (np.ones(2), "")
    two = "2" if times_t else ""
    early = result.short_time_dispersion[axis, axis]
    late = result.dispersion[axis, axis]
    laws = {
        (f"short times: ${two}D_0{times_t}$", ":"): early,
        (f"long times: ${two}D{times_t}$", "--"): late,
    }
    laws = {law: size for law, size in laws.items() if size > 0}
    if quantity == "drift":
        laws = {("long times: $U$", "--"): result.drift[axis]}
    for (_, linestyle), size in laws.items():
        ax.plot(span, size * growth, color=f"C{axis}", linestyle=linestyle, linewidth=1)
    return list(laws)
