"""`asympt optimise`."""

from argparse import Namespace

from ...design.optimisation import SearchCutOff, optimise
from ...design.result import Optimum
from ...io.writing import prepare_file, user_path, write_whole
from ..arguments import pick, read_bounds, read_case, scheduler
from ..output import figure_path, print_result, report, save_figure


def run(options: Namespace) -> None:
    case, bounds = read_case(options), read_bounds(options.vary)
    settings = pick(
        options, "maximise", "minimise", "starts", "seed", "tol", "engine", "workers"
    )
    image = options.plot and figure_path("--plot", options.plot)
    out = None if options.out is None else user_path(options.out)
    if out:
        prepare_file(out)

    def search() -> Optimum:
        with scheduler(options.scheduler) as executor:
            return optimise(case, vary=bounds, executor=executor, **settings)

    def keep(optimum: Optimum) -> None:
        print_result(options, str(optimum), optimum.to_dict(), optimum.case)
        if out:
            write_whole(out, _case_file(optimum).encode())

    def show(optimum: Optimum) -> None:
        keep(optimum)
        if image:
            save_figure(image, optimum.plot)

    try:
        report(search, show, show_interrupted=keep)
    except SearchCutOff as error:
        if error.result is not None:
            show(error.result)
        raise


def _case_file(optimum: Optimum) -> str:
    """The best case, under comments that say what it is the best of."""
    state = "A local optimum" if optimum.converged else "NOT CONVERGED: the best so far"
    ranges = (f"{n}={low:g}:{high:g}" for n, (low, high) in optimum.bounds.items())
    return (
        f"# {state}, from `asympt optimise`, to {optimum.goal}\n"
        f"# {optimum.formula} = {optimum.objective:.6g}\n"
        f"# within {', '.join(ranges)}.\n\n{optimum.case.to_toml()}"
    )
