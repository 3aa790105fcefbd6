"""Wall files: two columns of numbers, as people and instruments save them."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...limits import MAX_POINTS, MAX_WALL_HARMONICS
from ..messages import located, quote
from ..values import as_integer, as_points, convert
from .text import PLAIN, read_text

_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|\.[0-9]+)([eEdD][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_HUNDREDS = re.compile(r"[-+]?[1-9][0-9]{2}")
_X_HEADING = re.compile(r"x(?![a-z])", re.IGNORECASE)
# A spreadsheet's error value, such as #N/A or #DIV/0!, is a faulty cell and not a comment.
_COMMENT = re.compile(r"^\s*(%|//).*|(?<!\S)#(?!N/[AVD]|[A-Z/0]+[!?]|#+[,;\t]).*")


@dataclass(frozen=True)
class WallFile:
    """A measured wall: one period of x and y in two columns, in the case's units.

    It is the polyline through the points or, with `harmonics`, their least-squares Fourier fit. The file
    is read once, here. `WallFile(points=...)` takes the same data from an array.
    """

    path: str | Path | None = field(default=None, compare=False)
    harmonics: int | None = None
    points: Sequence[Sequence[float]] = field(default=(), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        if self.harmonics is not None:
            convert(
                self,
                lambda value, key: as_integer(value, key, 0, MAX_WALL_HARMONICS),
                "harmonics",
            )
        if self.path is None or not isinstance(self.points, tuple) or self.points:
            convert(self, lambda value, key: as_points(value, key, 2), "points")
        elif isinstance(self.path, str | Path):
            with located(str(self.path)):
                object.__setattr__(
                    self, "points", read_points(read_text(Path(self.path)))
                )
        else:
            raise InputError(
                f"a wall file needs a path, not {quote(self.path)}; give data as points=..."
            )


def read_points(text: str) -> tuple[tuple[float, float], ...]:
    """The rows of a two-column table, below any title and header."""
    if text.count("\n") > 4 * MAX_POINTS:  # leaves room for blank lines and comments
        raise InputError(
            f"there are far more lines than the limit of {MAX_POINTS:,} rows"
        )
    texts = (_COMMENT.sub("", line) for line in text.translate(PLAIN).split("\n"))
    lines = [
        line
        for number, text in enumerate(texts, start=1)
        if (line := _split(number, text)).cells
    ]
    start = next((index for index, line in enumerate(lines) if line.is_row), None)
    if start is None:
        faulty = next((line for line in lines if line.is_mostly_numbers), None)
        raise (
            faulty.complaint()
            if faulty
            else InputError("found no rows with two numbers x and y")
        )
    header = lines[start - 1] if start else _split(0, "")
    # A faulty first row must not pass for a header.
    if header.is_mostly_numbers and header.separator == lines[start].separator:
        raise header.complaint()
    rows = [line for line in lines[start:] if line.cells != header.cells]
    for line in rows:
        if not line.is_row:
            raise line.complaint()
    if not 2 <= len(rows) <= MAX_POINTS:
        raise InputError(f"a wall needs 2 to {MAX_POINTS:,} rows, not {len(rows):,}")
    _check_decimal_marks(rows)
    order = (
        -1
        if [bool(_X_HEADING.match(cell)) for cell in header.cells] == [False, True]
        else 1
    )
    points = (
        [_number(cell, line.number) for cell in line.cells[::order]] for line in rows
    )
    return tuple((x, y) for x, y in points)


class _Line(NamedTuple):
    """A line of a table with its non-empty cells."""

    number: int
    separator: str
    cells: list[str]

    @property
    def is_row(self) -> bool:
        return len(self.cells) == 2 and all(map(_NUMBER.fullmatch, self.cells))

    @property
    def is_mostly_numbers(self) -> bool:
        return (
            0
            < len(self.cells)
            <= 2 * sum(1 for cell in self.cells if _NUMBER.fullmatch(cell))
        )

    def complaint(self) -> InputError:
        """Why this line is not a row."""
        if len(self.cells) != 2:
            problem = f"expected two columns x and y, but found {len(self.cells)}: {quote(self.cells)}"
            if (
                self.separator == ","
                and len(self.cells) > 2
                and "." not in "".join(self.cells)
            ):
                problem += "; with decimal commas, separate the columns by semicolons"
        else:
            cell = next(cell for cell in self.cells if not _NUMBER.fullmatch(cell))
            problem = f"{quote(cell)} is not a plain number (such as -1234.5, without units or separators)"
        return InputError(f"line {self.number}: {problem}")


def _split(number: int, text: str) -> _Line:
    """Split a line into cells. A comma separates only where nothing else does."""
    separator = next((mark for mark in ";\t|," if mark in text), " ")
    words = text.split()
    if len(words) == 2 and all(
        _NUMBER.fullmatch(word.strip('"')) and word[-1] != "," for word in words
    ):
        separator, cells = "\t" if separator == "\t" else " ", words
    elif separator != ",":
        cells = text.split(separator)
    elif '"' in text and len(text) < csv.field_size_limit():
        cells = next(csv.reader([text], skipinitialspace=True))
    else:
        cells = text.split(
            ", "
            if len(words) == 2 and words[0].endswith(",") and words[1][-1] != ","
            else ","
        )
    return _Line(
        number,
        separator,
        [cell for cell in (cell.strip("\"' \t") for cell in cells) if cell],
    )


def _check_decimal_marks(rows: list[_Line]) -> None:
    """Refuse where a point or a comma may separate thousands."""
    point, comma = (
        next((row.number for row in rows if mark in "".join(row.cells)), 0)
        for mark in ".,"
    )
    if point and comma:
        raise InputError(
            f"line {point} has a decimal point and line {comma} a decimal comma; "
            "use one of them, and no thousands separators"
        )
    for column in (0, 1):
        cells = {row.number: row.cells[column] for row in rows}
        marked = {
            line: cell for line, cell in cells.items() if "." in cell or "," in cell
        }
        if (
            marked
            and all(map(_GROUPED.fullmatch, marked.values()))
            and any(map(_HUNDREDS.fullmatch, cells.values()))
        ):
            line = min(marked)
            raise InputError(
                f"line {line}: {marked[line]!r} may have a thousands separator; save without them"
            )


def _number(cell: str, line: int) -> float:
    value = float(cell.lower().replace(",", ".").replace("d", "e")) + 0.0
    if not math.isfinite(value):
        raise InputError(f"line {line}: {quote(cell)} overflows double precision")
    return value
