"""`asympt simulate`."""

from argparse import Namespace

from ...brownian.simulation import simulate
from ...errors import InputError
from ..arguments import pick, read_case, read_times, scheduler
from ..output import figure_path, print_result, save_figure


def run(options: Namespace) -> None:
    case = read_case(options)
    settings = pick(
        options, "seed", "particles", "time", "dt", "burn_in", "stepper", "workers"
    )
    settings |= pick(options, "tracks", "track_particles", "frames", "frame_interval")
    times = None if options.times is None else read_times(options.times)
    if options.start is not None and times is None:
        raise InputError("--start says how the curves begin, so it needs --times")
    if options.plot and (times is None or not times.any()):
        raise InputError("--plot draws the curves, so it needs --times above 0")
    path = options.plot and figure_path("--plot", options.plot)
    with scheduler(options.scheduler) as executor:
        simulation = simulate(
            case, times=times, start=options.start, executor=executor, **settings
        )
    print_result(options, str(simulation), simulation.to_dict(), case)
    if path:
        save_figure(path, lambda figure: simulation.plot(ax=figure.subplots()))
