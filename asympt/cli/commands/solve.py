"""`asympt solve`."""

from argparse import Namespace

from ...errors import InputError
from ...model.scaling import scale
from ...plotting.tiling import tiling
from ...results.solution import Solution
from ...solving.verbs import solve
from ..arguments import pick, read_case, read_tiles, read_tilts
from ..output import figure_path, print_result, report, save_figure


def run(options: Namespace) -> None:
    case = read_case(options)
    path = options.plot and figure_path("--plot", options.plot)
    tiles = read_tiles(options.tiles)
    if tiles is not None:
        if not path:
            raise InputError("--tiles says how many cells to draw, so it needs --plot")
        tiling(scale(case), tiles)  # a bad count is refused before the work
    settings = pick(options, "tol", "engine", "cumulants", "average")
    if options.tilts is not None:
        settings["tilts"] = read_tilts(options.tilts)

    def show_numbers(solution: Solution) -> None:
        print_result(options, str(solution), solution.to_dict(), case)

    def show(solution: Solution) -> None:
        show_numbers(solution)
        if path:
            save_figure(path, lambda figure: solution._fill(figure, tiles))

    report(lambda: solve(case, **settings), show, show_interrupted=show_numbers)
