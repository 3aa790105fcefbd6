"""The commands and their options."""

from argparse import Action, ArgumentError, ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any, NoReturn

from .. import __version__
from ..errors import InputError
from ..io.writing import user_path


class _Once(Action):
    """Stores one value. A second is refused, where argparse would drop the first."""

    def __call__(
        self,
        parser: ArgumentParser,
        namespace: Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        given = vars(namespace).setdefault("_given", set())
        if self.dest in given:
            values = self.combined(getattr(namespace, self.dest), values)
        given.add(self.dest)
        setattr(namespace, self.dest, values)

    def combined(self, earlier: str, later: str) -> str:
        """The value of an option that is given again."""
        raise ArgumentError(self, "it is given twice, but takes one value")


class _Joined(_Once):
    """Stores a list such as A,B, to which each repeat of the option adds."""

    def combined(self, earlier: str, later: str) -> str:
        return f"{earlier},{later}"


class _Parser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.register("action", None, _Once)  # for each option that names no action

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _list_of(kind: type) -> Callable[[str], list]:
    """Reads numbers of one kind, with commas between them."""

    def read(text: str) -> list:
        return [kind(part) for part in text.split(",")]

    read.__name__ = kind.__name__  # which argparse names in its error
    return read


def build_parser() -> ArgumentParser:
    """The parser of the whole command line."""
    parser = _Parser(
        prog="asympt",
        description="Drift and dispersion of swimmers in periodic channels, fields "
        "and pillar arrays.",
        epilog="Start with `asympt compare ratchet`. Exit status: 0 done, 1 the system "
        "refused, 2 bad input, 3 tolerance not reached, 130 interrupted.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"asympt {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, summary: str) -> ArgumentParser:
        sentence = f"{summary[0].upper()}{summary[1:]}."
        subparser = commands.add_parser(
            name, help=summary, description=sentence, allow_abbrev=False
        )
        as_json = "print one JSON object and nothing else"
        if name not in ("derive", "show", "example"):
            as_json += "; its provenance holds the case, the version and the options"
        subparser.add_argument("--json", action="store_true", help=as_json)
        return subparser

    _compare(
        command("compare", "set the series, full solves and simulation side by side")
    )
    _solve(command("solve", "solve the full g and b problems"))
    _expand(command("expand", "give the Taylor coefficients of U and D"))
    _simulate(command("simulate", "run Brownian dynamics"))
    _spread(command("spread", "give the displacement's moments at finite times"))
    _gradient(command("gradient", "give the derivatives of U and D"))
    _optimise(command("optimise", "find the best design within bounds"))
    _sweep(command("sweep", "solve over a grid of values"))
    _derive(command("derive", "print the cell problem or a hierarchy"))
    _show(command("show", "draw the cell as understood, and print Pe, gamma and notes"))
    example = command("example", "list the shipped examples, or print one")
    name = "the example to print as a case file"
    example.add_argument("name", metavar="NAME", nargs="?", help=name)
    return parser


def _compare(parser: ArgumentParser) -> None:
    add = parser.add_argument
    _add_case(parser)
    folder = "folder for the figure (default: this one)"
    add("--out", type=_path, metavar="DIR", default=".", help=folder)
    add("--in", dest="name", default="Pe", help="what to vary (default: Pe)")
    end = "end of the range (default: the case's value)"
    add("--to", type=float, metavar="VALUE", help=end)
    order = "the order of the series (default: 12 in Pe, else 6)"
    add("--order", type=int, metavar="N", help=order)
    _add_solver(parser, tol=None, default="1e-5, or 1e-3 on a logarithmic range")
    without = "leave out these parts: dedalus, simulation, or both"
    add("--without", action=_Joined, metavar="A[,B]", default=(), help=without)
    _add_simulation(parser)
    _add_workers(parser)
    _add_scheduler(parser)
    _add_tiles(parser)


def _solve(parser: ArgumentParser) -> None:
    add = parser.add_argument
    _add_case(parser)
    _add_solver(parser)
    cumulants = "also give the rates of N cumulants along x"
    add("--cumulants", type=int, metavar="N", help=cumulants)
    average = "also give the mean of a formula in x, y, z, t, q and state (repeatable)"
    add("--average", action="append", metavar="FORMULA", help=average)
    tilts = "also give lim ln<exp(kX)>/t for each k, as in --tilts=-1,0.5,2"
    add("--tilts", action=_Joined, metavar="A,B,C", help=tilts)
    _add_plot(parser, "the density")
    _add_tiles(parser)


def _expand(parser: ArgumentParser) -> None:
    add = parser.add_argument
    _add_case(parser)
    variable = "Pe, 1/gamma, or a parameter of the walls or the fields; or two of them"
    add("--in", dest="name", metavar="A[,B]", required=True, help=variable)
    order = "the highest power of each"
    add("--order", type=_list_of(int), metavar="M[,N]", required=True, help=order)
    about = "the value to expand about (default: 0)"
    add("--about", type=_list_of(float), metavar="VALUE", default=0.0, help=about)
    symbols = "give exact formulas in these parameters or keys"
    add("--symbols", action=_Joined, metavar="A,B", help=symbols)
    add("--latex", action="store_true", help="print the series as LaTeX")
    _add_solver(parser)


def _simulate(parser: ArgumentParser) -> None:
    add = parser.add_argument
    _add_case(parser)
    _add_simulation(parser)
    add("--burn-in", type=float, metavar="T", help="time before the measurement starts")
    stepper = "machine code (the default), or its slow reference in NumPy"
    add("--stepper", choices=("compiled", "numpy"), default="compiled", help=stepper)
    _add_times(parser, required=False)
    _add_plot(parser, "the curves of --times")
    tracks = "write trajectories, with the columns particle, frame, t, x, y and any z"
    add("--tracks", type=_path, metavar="FILE.csv", help=tracks)
    tracks = "the number of tracks (default: 100)"
    add("--track-particles", type=int, metavar="N", help=tracks)
    add("--frames", type=int, metavar="N", help="frames in a track (default: 200)")
    interval = "time between frames (default: about a tenth of the relaxation time)"
    add("--frame-interval", type=float, metavar="T", help=interval)
    _add_workers(parser)
    _add_scheduler(parser)


def _spread(parser: ArgumentParser) -> None:
    _add_case(parser)
    _add_times(parser, required=True)
    _add_solver(parser)
    _add_plot(parser, "the curves")


def _gradient(parser: ArgumentParser) -> None:
    _add_case(parser)
    names = "parameters and scalar keys (default: all but the derived parameters)"
    parser.add_argument(
        "--in", dest="names", action=_Joined, metavar="A,B,C", help=names
    )
    _add_solver(parser)
    _add_plot(parser, "the derivatives")


def _optimise(parser: ArgumentParser) -> None:
    add = parser.add_argument
    _add_case(parser)
    goal = parser.add_mutually_exclusive_group(required=True)
    formula = (
        "a formula in the parameters, drift and dispersion (both along x), and any "
        "entries of U and D, such as drift_y, dispersion_yy or dispersion_xy"
    )
    goal.add_argument("--maximise", "--maximize", metavar="FORMULA", help=formula)
    least = "such a formula to minimise; give this or --maximise"
    goal.add_argument("--minimise", "--minimize", metavar="FORMULA", help=least)
    bounds = "a parameter or a scalar key, and its bounds; repeat for more"
    add("--vary", action="append", required=True, metavar="NAME=LOW:HIGH", help=bounds)
    starts = "the case itself, and N - 1 random starts (default: 1)"
    add("--starts", type=int, metavar="N", default=1, help=starts)
    seed = "the seed of the random starts (default: 0)"
    add("--seed", type=int, default=0, metavar="S", help=seed)
    add("--out", type=_path, metavar="FILE", help="write the best case file")
    _add_solver(parser, tol=1e-4, default="1e-4")
    _add_plot(parser, "the search and the best cell")
    _add_workers(parser)
    _add_scheduler(parser)


def _sweep(parser: ArgumentParser) -> None:
    add = parser.add_argument
    _add_case(parser)
    add(
        "--vary",
        action="append",
        required=True,
        metavar="NAME=FIRST:LAST:COUNT[:log]",
        help="the values of a parameter or key, also as NAME=A,B,C; repeat for a grid",
    )
    out = "a .nc or .csv file, with the provenance; the same command resumes into it"
    add("--out", type=_path, metavar="FILE", help=out)
    _add_solver(parser)
    _add_workers(parser)
    _add_scheduler(parser)


def _derive(parser: ArgumentParser) -> None:
    add = parser.add_argument
    kinds = ("cell-problem", "weak-swimming", "nearly-flat", "long-wave")
    kind = "the full problem, or its hierarchy in Pe, the amplitude or the width"
    add("kind", choices=kinds, help=kind)
    case = "take the effects and the dimension from a case"
    add("case", type=_path, metavar="CASE", nargs="?", help=case)
    _add_settings(parser)
    order = "the last order of a hierarchy (default: 2)"
    add("--order", type=int, metavar="N", default=2, help=order)
    add(
        "--format",
        choices=("latex", "fragment", "markdown", "python", "dedalus"),
        default="markdown",
        help="a document, LaTeX to \\input, a module for asympt, "
        "or a Dedalus script for CASE",
    )
    effects = "without a case: effects to include, such as potential,flow"
    add("--effects", action=_Joined, metavar="A,B", help=effects)
    dimension = "orientations on the line, the circle or the sphere"
    add("--dimension", type=int, choices=(1, 2, 3), help=dimension)


def _show(parser: ArgumentParser) -> None:
    _add_case(parser)
    out = "an image file (default: CASE-cell.png)"
    parser.add_argument("--out", type=_path, metavar="FILE", help=out)
    _add_tiles(parser)


def _path(text: str) -> str:
    """Expand the ~ that a shell leaves alone in quotes and in --out=~/file."""
    return str(user_path(text)) if text.startswith("~") else text


def _add_case(parser: ArgumentParser) -> None:
    case = "a case file, or the name of a shipped example"
    parser.add_argument("case", type=_path, metavar="CASE", help=case)
    _add_settings(parser)


def _add_settings(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="override a parameter or a scalar key, by a number or a formula; "
        "parameters that are formulas in it follow",
    )


def _add_solver(
    parser: ArgumentParser, tol: float | None = 1e-6, default: str = "1e-6"
) -> None:
    add = parser.add_argument
    meaning = f"relative tolerance (default: {default})"
    add("--tol", type=float, default=tol, help=meaning)
    engines = ("spectral", "elements", "dedalus")
    engine = "what solves the case (default: chosen to suit the cell)"
    add("--engine", choices=engines, help=engine)


def _add_simulation(parser: ArgumentParser) -> None:
    add = parser.add_argument
    seed = "the seed of the random numbers (default: 0)"
    add("--seed", type=int, default=0, metavar="S", help=seed)
    particles = "the number of particles (this and the times default to suit the case)"
    add("--particles", type=int, metavar="N", help=particles)
    add("--time", type=float, metavar="T", help="measured time, in the case's units")
    add("--dt", type=float, help="time step")


def _add_times(parser: ArgumentParser, required: bool) -> None:
    add = parser.add_argument
    times = "when to give the displacement's mean and variance, also as A,B,C"
    add("--times", required=required, metavar="FIRST:LAST:COUNT[:log]", help=times)
    start = "the average field g (the default), or even over fluid and orientations"
    add("--start", choices=("steady", "uniform"), help=start)


def _add_plot(parser: ArgumentParser, what: str) -> None:
    plot = f"draw {what} into an image"
    parser.add_argument("--plot", type=_path, metavar="FILE", help=plot)


def _add_tiles(parser: ArgumentParser) -> None:
    tiles = "how many cells to draw along each period"
    parser.add_argument("--tiles", metavar="N[,M]", help=tiles)


def _add_workers(parser: ArgumentParser) -> None:
    workers = "local workers (default: one per core)"
    parser.add_argument("--workers", type=int, metavar="N", help=workers)


def _add_scheduler(parser: ArgumentParser) -> None:
    scheduler = "send the work to this Dask scheduler"
    parser.add_argument("--scheduler", metavar="ADDRESS", help=scheduler)
