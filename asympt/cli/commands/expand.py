"""`asympt expand`."""

from argparse import Namespace
from typing import Any

from ...solving.verbs import expand
from ..arguments import pick, read_case
from ..output import print_result, report


def run(options: Namespace) -> None:
    case = read_case(options)
    settings = pick(options, "order", "about", "symbols", "tol", "engine")

    def show(series: Any) -> None:
        text, data = str(series), series.to_dict()
        if options.latex:
            text = data["latex"] = series.latex()
        # A series carries the notes on the case at its origin, which may be others.
        print_result(options, text, data, case, with_notes=False)

    report(lambda: expand(case, options.name, **settings), show, show_interrupted=show)
