"""`asympt spread`."""

from argparse import Namespace

from ...results.spreading import Spreading
from ...solving.spreading import spread
from ..arguments import pick, read_case, read_times
from ..output import figure_path, print_result, report, save_figure


def run(options: Namespace) -> None:
    case, times = read_case(options), read_times(options.times)
    path = options.plot and figure_path("--plot", options.plot)
    settings = {"start": options.start or "steady", **pick(options, "tol", "engine")}

    def show_numbers(result: Spreading) -> None:
        print_result(options, str(result), result.to_dict(), case)

    def show(result: Spreading) -> None:
        show_numbers(result)
        if path:
            save_figure(path, lambda figure: result.plot(ax=figure.subplots()))

    report(lambda: spread(case, times, **settings), show, show_interrupted=show_numbers)
