"""`asympt sweep`."""

from argparse import Namespace

from ...errors import ToleranceError
from ...sweeps.display import to_dict, to_text
from ...sweeps.sweeping import sweep
from ..arguments import pick, read_case, read_ranges, scheduler
from ..output import print_result


def run(options: Namespace) -> None:
    case, ranges = read_case(options), read_ranges(options.vary)
    settings = pick(options, "tol", "engine", "out", "workers")
    with scheduler(options.scheduler) as executor:
        dataset = sweep(case, ranges, executor=executor, **settings)
    text = "" if options.json else to_text(dataset)
    print_result(options, text, to_dict(dataset), case)

    messages = dataset["message"].values[dataset["status"].values != "ok"]
    if messages.size:
        raise ToleranceError(
            f"{messages.size} of {dataset['status'].size} points failed or missed the "
            f"tolerance; the first: {messages[0]}"
        )
