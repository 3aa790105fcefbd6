"""`asympt sweep`."""

from argparse import Namespace

from ...errors import ToleranceError
from ...sweeps.display import to_dict, to_text
from ...sweeps.sweeping import sweep
from ..arguments import pick, read_case, read_ranges, scheduler
from ..output import print_result


def run(options: Namespace) -> None:
    case, ranges = read_case(options), read_ranges(options.vary)
    with scheduler(options.scheduler) as executor:
        dataset = sweep(
            case,
            ranges,
            executor=executor,
            **pick(options, "tol", "engine", "out", "workers"),
        )
    print_result(
        options, "" if options.json else to_text(dataset), to_dict(dataset), case
    )
    if messages := [
        message for message in dataset["message"].values.ravel() if message
    ]:
        count = dataset["status"].size
        raise ToleranceError(
            f"{len(messages)} of {count} points failed or missed the tolerance; the first: {messages[0]}"
        )
