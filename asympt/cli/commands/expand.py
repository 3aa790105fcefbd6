"""`asympt expand`."""

from argparse import Namespace

from ...results.series import Series
from ...solving.verbs import expand
from ..arguments import pick, read_case
from ..output import print_result, report


def run(options: Namespace) -> None:
    case = read_case(options)
    settings = pick(options, "order", "about", "tol", "engine")

    def show(series: Series) -> None:
        # The notes are those of the case at the origin of the series.
        origin = case.set(**{series.name: series.about}) if series.about else case
        print_result(options, str(series), series.to_dict(), origin)

    report(lambda: expand(case, options.name, **settings), show, show_interrupted=show)
