"""What each command does. Each imports what it needs, which keeps the quick ones quick."""

import json
import re
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError, ToleranceError
from ..files import prepare_folder, replacing
from ..model.case import Case
from ..model.examples import example_names, example_text
from .arguments import read_case, read_ranges, scheduler

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IMAGE_SUFFIXES = (".png", ".pdf", ".svg")


def run(options: Namespace) -> None:
    """Run the command that the options name."""
    commands = (compare, solve, expand, simulate, sweep, derive, example)
    {command.__name__: command for command in commands}[options.command](options)


def _print(options: Namespace, text: str, data: dict[str, Any], case: Case | None = None) -> None:
    notes = case.notes() if case else []
    if options.json:
        residuals = case.fit_residuals() if case else {}
        extras = {"notes": notes, "fit_residuals": residuals}
        print(json.dumps(data | {key: value for key, value in extras.items() if value}))
    else:
        whole = "\n".join([text.rstrip("\n"), *(f"note: {note}" for note in notes)])
        encoding = sys.stdout.encoding or "utf-8"
        print(whole.encode(encoding, "backslashreplace").decode(encoding))


def _report(job: Callable[[], Any], show: Callable[[Any], None]) -> None:
    """Show the job's result, or the best that it reached before it gave up."""
    try:
        show(job())
    except ToleranceError as error:
        if error.result is not None:
            show(error.result)
        raise


def _save_figure(path: Path, draw: Callable[["Figure"], object]) -> None:
    from matplotlib.figure import Figure  # without pyplot, so that no display is ever sought

    figure = Figure(layout="constrained")
    draw(figure)
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=150)


def _pick(options: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names}


def compare(options: Namespace) -> None:
    from ..comparison.study import compare

    case = read_case(options)
    stem = re.sub(r"[^\w-]+", "-", Path(options.case).stem).strip("-")[:100] or "case"
    path = Path(options.out) / f"{stem}-compare.png"
    prepare_folder(path.parent)

    def show(comparison: Any) -> None:
        _save_figure(path, comparison.plot)
        _print(options, f"{comparison}\nfigure: {path}", comparison.to_dict() | {"figure": str(path)}, case)

    settings = _pick(options, "to", "order", "tol", "engine", "seed", "particles", "time", "dt")
    with scheduler(options.scheduler) as executor:
        _report(lambda: compare(case, options.name, executor=executor, **settings), show)


def solve(options: Namespace) -> None:
    from ..solving.full import solve

    case, path = read_case(options), options.plot and Path(options.plot)
    if path:
        if path.suffix.lower() not in _IMAGE_SUFFIXES:
            raise InputError(f"--plot takes a file that ends in {', '.join(_IMAGE_SUFFIXES)}, not {path}")
        prepare_folder(path.parent)

    def show(solution: Any) -> None:
        _print(options, str(solution), solution.to_dict(), case)
        if path:
            _save_figure(path, lambda figure: solution.plot(ax=figure.subplots()))

    _report(lambda: solve(case, **_pick(options, "tol", "engine", "cumulants")), show)


def expand(options: Namespace) -> None:
    from ..solving.expansion import expand

    case = read_case(options)
    _report(
        lambda: expand(case, options.name, **_pick(options, "order", "tol", "engine")),
        lambda series: _print(options, str(series), series.to_dict(), case),
    )


def simulate(options: Namespace) -> None:
    from ..brownian.simulation import simulate

    case = read_case(options)
    settings = _pick(options, "seed", "particles", "time", "dt", "burn_in", "stepper", "workers")
    with scheduler(options.scheduler) as executor:
        simulation = simulate(case, executor=executor, **settings)
    _print(options, str(simulation), simulation.to_dict(), case)


def sweep(options: Namespace) -> None:
    from ..sweeps.display import to_dict, to_text
    from ..sweeps.sweeping import sweep

    case, ranges = read_case(options), read_ranges(options.vary)
    with scheduler(options.scheduler) as executor:
        dataset = sweep(case, ranges, executor=executor, **_pick(options, "tol", "engine", "out", "workers"))
    _print(options, "" if options.json else to_text(dataset), to_dict(dataset), case)
    if messages := [message for message in dataset["message"].values.ravel() if message]:
        count = dataset["status"].size
        raise ToleranceError(
            f"{len(messages)} of {count} points failed or missed the tolerance; the first: {messages[0]}"
        )


def derive(options: Namespace) -> None:
    from ..derived.api import derive

    if options.set and not options.case:
        raise InputError("--set needs a CASE")
    derivation = derive(
        options.kind,
        case=read_case(options) if options.case else None,
        effects=options.effects and [effect.strip() for effect in options.effects.split(",")],
        **_pick(options, "order", "dimension"),
    )
    text = getattr(derivation, options.format)()
    _print(options, text, {"kind": options.kind, "format": options.format, "text": text})


def example(options: Namespace) -> None:
    from ..results.text import table

    if options.name:
        text = example_text(options.name)
        _print(options, text, {"name": options.name, "text": text})
    else:
        summaries = {name: example_text(name).splitlines()[0].lstrip("# ") for name in example_names()}
        _print(options, table(list(summaries.items())), {"examples": summaries})
