"""What the commands print and draw."""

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

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IMAGE_SUFFIXES = (".png", ".pdf", ".svg")


def print_result(
    options: Namespace, text: str, data: dict[str, Any], case: Case | None = None
) -> None:
    notes = case.notes() if case else []
    if options.json:
        residuals = case.fit_residuals() if case else {}
        extras = {"notes": [*data.get("notes", []), *notes], "fit_residuals": residuals}
        print(json.dumps(data | {key: value for key, value in extras.items() if value}))
    else:
        whole = "\n".join([text.rstrip("\n"), *(f"note: {note}" for note in notes)])
        encoding = sys.stdout.encoding or "utf-8"
        print(whole.encode(encoding, "backslashreplace").decode(encoding))


def report(job: Callable[[], Any], show: Callable[[Any], None]) -> None:
    """Show the job's result, or the best that it reached before it gave up."""
    try:
        show(job())
    except ToleranceError as error:
        if error.result is not None:
            show(error.result)
        raise


def save_figure(path: Path, draw: Callable[["Figure"], object]) -> None:
    from matplotlib.figure import (
        Figure,
    )  # without pyplot, so that no display is ever sought

    figure = Figure(layout="constrained")
    draw(figure)
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=150)


def figure_path(option: str, name: str) -> Path:
    """The image file that an option names, checked before any long work."""
    path = Path(name)
    if path.suffix.lower() not in _IMAGE_SUFFIXES:
        raise InputError(
            f"{option} takes a file that ends in {', '.join(_IMAGE_SUFFIXES)}, not {path}"
        )
    prepare_folder(path.parent)
    return path


def case_stem(options: Namespace) -> str:
    """The case's name, fit to start a file's name."""
    return re.sub(r"[^\w-]+", "-", Path(options.case).stem).strip("-")[:100] or "case"
