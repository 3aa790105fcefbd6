"""The commands and their options."""

from argparse import ArgumentParser
from typing import NoReturn

from .. import __version__
from ..errors import InputError


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def build_parser() -> ArgumentParser:
    """The parser of the whole command line."""
    parser = _Parser(
        prog="asympt",
        description="Drift and dispersion of swimmers in periodic channels, fields and pillar arrays.",
        epilog="Start with `asympt compare ratchet`. "
        "Exit status: 0 done, 2 bad input, 3 tolerance not reached.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"asympt {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, summary: str, takes_case: bool = True) -> ArgumentParser:
        sub = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            allow_abbrev=False,
        )
        if takes_case:
            sub.add_argument(
                "case",
                metavar="CASE",
                help="a case file, or the name of a shipped example",
            )
            _add_settings(sub)
        sub.add_argument(
            "--json", action="store_true", help="print one JSON object and nothing else"
        )
        return sub

    compare = command(
        "compare", "set the series, full solves and simulation side by side"
    )
    compare.add_argument(
        "--out",
        metavar="DIR",
        default=".",
        help="folder for the figure (default: this one)",
    )
    compare.add_argument(
        "--in", dest="name", default="Pe", help="what to vary (default: Pe)"
    )
    compare.add_argument(
        "--to",
        type=float,
        metavar="VALUE",
        help="end of the range (default: the case's value)",
    )
    compare.add_argument(
        "--order",
        type=int,
        metavar="N",
        help="of the series (default: 12 in Pe, else 6)",
    )
    _add_solver(compare, 1e-5)
    _add_simulation(compare)
    _add_scheduler(compare)

    solve = command("solve", "solve the full g and b problems")
    _add_solver(solve)
    solve.add_argument(
        "--cumulants",
        type=int,
        metavar="N",
        help="also give the rates of N cumulants along x",
    )
    solve.add_argument(
        "--plot", metavar="FILE", help="draw the density into an image file"
    )

    expand = command("expand", "give the Taylor coefficients of U and D")
    expand.add_argument(
        "--in",
        dest="name",
        required=True,
        help="Pe, or a parameter of the walls or the fields",
    )
    expand.add_argument(
        "--order", type=int, metavar="N", required=True, help="the highest power"
    )
    _add_solver(expand)

    simulate = command("simulate", "run Brownian dynamics")
    _add_simulation(simulate)
    simulate.add_argument(
        "--burn-in", type=float, metavar="T", help="time before the measurement starts"
    )
    simulate.add_argument(
        "--stepper", choices=("compiled", "numpy"), default="compiled"
    )
    _add_scheduler(simulate, workers=True)

    sweep = command("sweep", "solve over a grid of values")
    sweep.add_argument(
        "--vary", action="append", required=True, metavar="NAME=FIRST:LAST:COUNT[:log]",
        help="or NAME=A,B,C; repeat for a grid",
    )  # fmt: skip
    sweep.add_argument(
        "--out",
        metavar="FILE",
        help="a .nc or .csv file; the same command resumes into it",
    )
    _add_solver(sweep)
    _add_scheduler(sweep, workers=True)

    derive = command(
        "derive", "print the cell problem or a hierarchy", takes_case=False
    )
    derive.add_argument(
        "kind", choices=("cell-problem", "weak-swimming", "nearly-flat")
    )
    derive.add_argument(
        "case",
        metavar="CASE",
        nargs="?",
        help="take the effects and the dimension from a case",
    )
    _add_settings(derive)
    derive.add_argument(
        "--order", type=int, metavar="N", default=2, help="of a hierarchy (default: 2)"
    )
    derive.add_argument(
        "--format",
        choices=("latex", "markdown", "python", "dedalus"),
        default="markdown",
    )
    derive.add_argument(
        "--effects",
        metavar="A,B",
        help="without a case: effects to include, such as potential,flow",
    )
    derive.add_argument(
        "--dimension",
        type=int,
        choices=(2, 3),
        help="orientations on the circle or the sphere",
    )

    show = command(
        "show", "draw the cell as it was understood, and print Pe, gamma and the notes"
    )
    show.add_argument(
        "--out", metavar="FILE", help="an image file (default: CASE-cell.png)"
    )

    example = command(
        "example",
        "list the shipped examples, or print one to start from",
        takes_case=False,
    )
    example.add_argument("name", metavar="NAME", nargs="?")
    return parser


def _add_settings(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="override a parameter or a scalar key",
    )


def _add_solver(parser: ArgumentParser, tol: float = 1e-6) -> None:
    parser.add_argument(
        "--tol", type=float, default=tol, help=f"relative tolerance (default: {tol:g})"
    )
    parser.add_argument(
        "--engine",
        choices=("spectral", "elements", "dedalus"),
        help="default: chosen to suit the cell",
    )


def _add_simulation(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")
    parser.add_argument(
        "--particles",
        type=int,
        metavar="N",
        help="this and the times default to suit the case",
    )
    parser.add_argument(
        "--time", type=float, metavar="T", help="measured time, in the case's units"
    )
    parser.add_argument("--dt", type=float, help="time step")


def _add_scheduler(parser: ArgumentParser, workers: bool = False) -> None:
    if workers:
        parser.add_argument(
            "--workers",
            type=int,
            metavar="N",
            help="local workers (default: one per core)",
        )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="send the work to this Dask scheduler"
    )
