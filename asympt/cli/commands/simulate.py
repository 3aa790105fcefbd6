"""`asympt simulate`."""

from argparse import Namespace

from ...brownian.simulation import simulate
from ..arguments import pick, read_case, scheduler
from ..output import print_result


def run(options: Namespace) -> None:
    case = read_case(options)
    settings = pick(
        options, "seed", "particles", "time", "dt", "burn_in", "stepper", "workers"
    )
    with scheduler(options.scheduler) as executor:
        simulation = simulate(case, executor=executor, **settings)
    print_result(options, str(simulation), simulation.to_dict(), case)
