"""The page on which a result draws several panels."""

from matplotlib.figure import Figure


def sized_figure(figure: Figure | None, width: float, height: float) -> Figure:
    """The caller's figure, or else a new one from pyplot, at this size in inches."""
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    figure.set_size_inches(width, height)
    figure.set_layout_engine("constrained")
    return figure
