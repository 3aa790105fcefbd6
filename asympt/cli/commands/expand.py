"""`asympt expand`."""

from argparse import Namespace

from ...results.series import Series
from ...solving.expansion import expand
from ..arguments import pick, read_case
from ..output import print_result, report


def run(options: Namespace) -> None:
    case = read_case(options)
    settings = pick(options, "order", "tol", "engine")

    def show(series: Series) -> None:
        print_result(options, str(series), series.to_dict(), case)

    report(lambda: expand(case, options.name, **settings), show, show_interrupted=show)
