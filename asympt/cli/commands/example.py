"""`asympt example`."""

from argparse import Namespace

from ...cases.case_file import example_names, example_text
from ...text import table
from ..output import print_result


def run(options: Namespace) -> None:
    if options.name:
        text = example_text(options.name)
        print_result(options, text, {"name": options.name, "text": text})
    else:
        summaries = {
            name: example_text(name).splitlines()[0].lstrip("# ")
            for name in example_names()
        }
        print_result(options, table(list(summaries.items())), {"examples": summaries})
