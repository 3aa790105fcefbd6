"""`asympt expand`."""

from argparse import Namespace

from ...solving.expansion import expand
from ..arguments import pick, read_case
from ..output import print_result, report


def run(options: Namespace) -> None:
    case = read_case(options)
    report(
        lambda: expand(case, options.name, **pick(options, "order", "tol", "engine")),
        lambda series: print_result(options, str(series), series.to_dict(), case),
    )
