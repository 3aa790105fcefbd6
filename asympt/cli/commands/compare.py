"""`asympt compare`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ...comparison.study import compare
from ...files import prepare_folder
from ..arguments import pick, read_case, scheduler
from ..output import case_stem, print_result, report, save_figure


def run(options: Namespace) -> None:
    case = read_case(options)
    path = Path(options.out) / f"{case_stem(options)}-compare.png"
    prepare_folder(path.parent)

    def show(comparison: Any) -> None:
        print_result(
            options,
            f"{comparison}\nfigure: {path}",
            comparison.to_dict() | {"figure": str(path)},
            case,
        )
        save_figure(path, comparison.plot)  # last, so that a full disk keeps the table

    settings = pick(
        options, "to", "order", "tol", "engine", "seed", "particles", "time", "dt"
    )
    with scheduler(options.scheduler) as executor:
        report(lambda: compare(case, options.name, executor=executor, **settings), show)
