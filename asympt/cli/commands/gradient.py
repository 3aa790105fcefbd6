"""`asympt gradient`."""

from argparse import Namespace
from typing import TYPE_CHECKING

from ...results.gradient import Gradient, figure_size
from ...solving.gradient import gradient
from ..arguments import pick, read_case
from ..output import figure_path, print_result, report, save_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def run(options: Namespace) -> None:
    case = read_case(options)
    path = options.plot and figure_path("--plot", options.plot)
    settings = pick(options, "names", "tol", "engine")

    def show_numbers(result: Gradient) -> None:
        print_result(options, str(result), result.to_dict(), case)

    def show(result: Gradient) -> None:
        def draw(figure: "Figure") -> None:
            figure.set_size_inches(figure_size(result))
            result.plot(figure.subplots(1, 2))

        show_numbers(result)
        if path:
            save_figure(path, draw)

    report(lambda: gradient(case, **settings), show, show_interrupted=show_numbers)
