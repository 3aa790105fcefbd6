"""What the commands print and draw."""

import io
import json
import re
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ..cases.case import Case
from ..errors import InputError, Interrupted, ToleranceError
from ..io.writing import prepare_file, user_path, write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Result = TypeVar("Result")

_IMAGE_SUFFIXES = (".png", ".pdf", ".svg")


def print_result(
    options: Namespace,
    text: str,
    data: dict[str, Any],
    case: Case | None = None,
    with_notes: bool = True,
) -> None:
    """Print the text or, with --json, the data.

    Both gain those of the case's notes that the result does not carry itself, if
    `with_notes`.
    """
    carried = data.get("notes", [])
    of_case = case.notes() if case and with_notes else []
    notes = [note for note in of_case if note not in carried]
    if options.json:
        extras = {
            "notes": [*carried, *notes],
            "fit_residuals": case.fit_residuals() if case else {},
        }
        whole = json.dumps(data | {key: item for key, item in extras.items() if item})
    else:
        whole = "\n".join([text.rstrip("\n"), *(f"note: {note}" for note in notes)])
    options.result_stream.write(whole + "\n")


def report(
    job: Callable[[], Result],
    show: Callable[[Result], None],
    show_interrupted: Callable[[Result], None] | None = None,
) -> None:
    """Show the job's result, or the best that it reached before it gave up.

    After Ctrl-C the best value goes to `show_interrupted`. A job made of several
    solves has none, since the value would be that of only one of them.
    """
    try:
        result = job()
    except ToleranceError as error:
        if error.result is not None:
            show(error.result)
        raise
    except Interrupted as error:
        if show_interrupted and error.result is not None:
            show_interrupted(error.result)
        raise
    show(result)


def save_figure(path: Path, draw: Callable[["Figure"], object]) -> None:
    """Draw a figure into an image file, in the format that its suffix names."""
    # Without pyplot, so that no display is ever sought.
    from matplotlib.figure import Figure

    figure, image = Figure(layout="constrained"), io.BytesIO()
    draw(figure)
    figure.savefig(image, format=path.suffix[1:].lower(), dpi=150)
    write_whole(path, image.getvalue())


def figure_path(option: str, name: str) -> Path:
    """The image file that an option names, checked before any long work."""
    path = user_path(name)
    if path.suffix.lower() not in _IMAGE_SUFFIXES:
        suffixes = ", ".join(_IMAGE_SUFFIXES)
        raise InputError(f"{option} takes a file that ends in {suffixes}, not {path}")
    prepare_file(path)
    return path


def case_stem(options: Namespace) -> str:
    """The case's name, fit to start a file's name."""
    return re.sub(r"[^\w-]+", "-", Path(options.case).stem).strip("-")[:100] or "case"
