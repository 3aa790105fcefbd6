"""`asympt solve`."""

from argparse import Namespace
from typing import Any

from ...solving.full import solve
from ..arguments import pick, read_case
from ..output import figure_path, print_result, report, save_figure


def run(options: Namespace) -> None:
    case = read_case(options)
    path = options.plot and figure_path("--plot", options.plot)

    def show(solution: Any) -> None:
        print_result(options, str(solution), solution.to_dict(), case)
        if path:
            save_figure(path, lambda figure: solution.plot(ax=figure.subplots()))

    report(lambda: solve(case, **pick(options, "tol", "engine", "cumulants")), show)
