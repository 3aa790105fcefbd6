"""The figure or the axes on which a result draws."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..errors import InputError


def one_panel(ax: Axes | None) -> Axes:
    """The caller's axes, or else those of a new figure from pyplot."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}")
    return ax


def sized_figure(figure: Figure | None, width: float, height: float) -> Figure:
    """The caller's figure, or else a new one from pyplot, at this size in inches."""
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    figure.set_size_inches(width, height)
    figure.set_layout_engine("constrained")
    return figure
