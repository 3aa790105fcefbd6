"""`asympt solve`."""

from argparse import Namespace

from ...results.solution import Solution
from ...solving.full import solve
from ..arguments import pick, read_case
from ..output import figure_path, print_result, report, save_figure


def run(options: Namespace) -> None:
    case = read_case(options)
    path = options.plot and figure_path("--plot", options.plot)
    settings = pick(options, "tol", "engine", "cumulants")

    def show_numbers(solution: Solution) -> None:
        print_result(options, str(solution), solution.to_dict(), case)

    def show(solution: Solution) -> None:
        show_numbers(solution)
        if path:
            save_figure(path, lambda figure: solution.plot(ax=figure.subplots()))

    report(lambda: solve(case, **settings), show, show_interrupted=show_numbers)
