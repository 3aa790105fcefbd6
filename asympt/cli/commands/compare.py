"""`asympt compare`."""

from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

from ...comparison.study import compare
from ...io.writing import prepare_folder
from ...model.scaling import scale
from ...plotting.tiling import tiling
from ..arguments import pick, read_case, read_tiles, scheduler
from ..output import case_stem, print_result, report, save_figure


def run(options: Namespace) -> None:
    case = read_case(options)
    tiles = read_tiles(options.tiles)
    tiling(scale(case), tiles)  # a bad count is refused before the work
    path = Path(options.out) / f"{case_stem(options)}-compare.png"
    prepare_folder(path.parent)

    def show(comparison: Any) -> None:
        print_result(
            options,
            f"{comparison}\nfigure: {path}",
            comparison.to_dict() | {"figure": str(path)},
            case,
        )
        # The figure comes last, so that a full disk keeps the table.
        save_figure(path, partial(comparison.plot, tiles=tiles))

    settings = pick(
        options, "to", "order", "tol", "engine", "seed", "particles", "time", "dt"
    )
    settings |= pick(options, "without", "workers")
    with scheduler(options.scheduler) as executor:
        report(lambda: compare(case, options.name, executor=executor, **settings), show)
