"""Tables of numbers, as people and instruments save them: from text to cells."""

import csv
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import InputError
from ..formulas.tokens import PLAIN
from ..limits import MAX_POINTS
from ..messages import quote

_NUMBER = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|\.[0-9]+)([eEdD][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_HUNDREDS = re.compile(r"[-+]?[1-9][0-9]{2}")
# A spreadsheet's error value, such as #N/A or #DIV/0!, is a faulty cell, not a comment.
_COMMENT = re.compile(r"^\s*(%|//).*|(?<!\S)#(?!N/[AVD]|[A-Z/0]+[!?]|#+[,;\t]).*")
_MARK = re.compile("[#%/]")  # much quicker to look for than a comment
#: A space that parts two headings, and not a heading from its unit.
_BETWEEN_HEADINGS = re.compile(r"(?<![\s/])\s++(?![(\[/])")
#: What may stand before the headings, as in "Columns: x, y" or "VARIABLES = x y".
_LEAD_IN = re.compile(r"^\s*(?![xyz]\b)[A-Za-z][A-Za-z ]*[:=]\s*(?=[^\s\d,;.+-])")
#: Words that make a line of words a sentence.
_PROSE = re.compile(r"(?i)and|of|the|each|for|with|are|is|from|then|followed|on")
_COORDINATE = re.compile(r"(?i)[xy]([\W_].*)?|id|i|n|index|r|radius|d|diam(eter)?")


class Row(NamedTuple):
    """A line of a table, without any comment."""

    number: int
    separator: str
    #: Empty cells are kept, so that each stands in its column.
    cells: tuple[str, ...]
    filled: tuple[str, ...]
    #: The columns that hold a number.
    numeric: tuple[int, ...]

    @classmethod
    def of(cls, number: int, separator: str, cells: Sequence[str]) -> "Row":
        numeric = [k for k, cell in enumerate(cells) if _NUMBER.fullmatch(cell)]
        filled = tuple(filter(None, cells))
        return cls(number, separator, tuple(cells), filled, tuple(numeric))

    def without_gaps(self) -> "Row":
        if self.cells == self.filled:
            return self
        return Row.of(self.number, self.separator, self.filled)

    @property
    def is_mostly_numbers(self) -> bool:
        return 0 < len(self.filled) <= 2 * len(self.numeric)

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def miscount(self, expected: str) -> InputError:
        """The error for a line with too many or too few cells."""
        found = f"but found {len(self.filled)}: {quote(list(self.filled))}"
        advice = self.comma_advice if len(self.filled) > 2 else ""
        return InputError(f"line {self.number}: expected {expected}, {found}{advice}")

    @property
    def comma_advice(self) -> str:
        """What to add to an error, if the line's commas may be decimal ones."""
        if self.separator != "," or "." in "".join(self.cells):
            return ""
        return "; with decimal commas, separate the columns by semicolons"

    def value(self, column: int) -> float:
        cell = self.cell(column)
        if not cell:
            raise InputError(f"line {self.number}: column {column + 1} is empty")
        if column not in self.numeric:
            raise InputError(
                f"line {self.number}: {quote(cell)} is not a plain number "
                "(such as -1234.5, without units or separators)"
            )
        value = float(cell.lower().replace(",", ".").replace("d", "e")) + 0.0
        if not math.isfinite(value):
            raise InputError(
                f"line {self.number}: {quote(cell)} overflows double precision"
            )
        return value


@dataclass(frozen=True)
class Table:
    """The rows of data, and what stands above them."""

    rows: list[Row]
    width: int
    #: The lines just above the rows that have a cell for each column, nearest first.
    headers: list[tuple[str, ...]]
    #: Whether those lines are comments, as NumPy writes them.
    headers_are_comments: bool
    #: All the text above the rows.
    preamble: str

    def values(self, columns: tuple[int, ...]) -> tuple[tuple[float, ...], ...]:
        """The numbers in some columns. A row with nothing in any of them is skipped."""
        rows = [row for row in self.rows if any(map(row.cell, columns))]
        values = tuple(tuple(map(row.value, columns)) for row in rows)
        _check_decimal_marks(rows, columns)
        return values


def read_table(text: str, what: str = "a wall", least_rows: int = 2) -> Table:
    """Find the rows of a table with two or more columns, below any title and header.

    `what` says in errors what needs `least_rows` of them.
    """
    if text.count("\n") > 4 * MAX_POINTS:  # leaves room for blank lines and comments
        raise InputError(
            f"there are far more lines than the limit of {MAX_POINTS:,} rows"
        )
    texts = text.translate(PLAIN).split("\n")
    bare = (_COMMENT.sub("", one) if _MARK.search(one) else one for one in texts)
    split = (_split(number, one) for number, one in enumerate(bare, start=1))
    lines = [line for line in split if line.filled]
    if is_wide := _is_wide(lines):
        start, width = _wide_start(lines)
    else:
        lines = [line.without_gaps() for line in lines]
        start, width = _narrow_start(lines), 2

    above = lines[max(0, start - 2) : start]
    repeats = {line.filled for line in above[-1:]}  # a header may recur on each page
    rows = [line for line in lines[start:] if line.filled not in repeats]
    preamble = texts[: rows[0].number - 1] if rows else texts
    if not least_rows <= len(rows) <= MAX_POINTS:
        raise InputError(
            f"{what} needs {least_rows} to {MAX_POINTS:,} rows, not {len(rows):,}"
        )

    headers = _headers([texts[line.number - 1] for line in above], rows[0], width)
    if are_comments := not headers:
        comments = [one.lstrip("#%/ ") for one in preamble if _COMMENT.match(one)]
        headers = _headers(comments[-2:], rows[0], width)
    _check_widths(rows, width, is_wide, above[-1] if above else None)
    return Table(rows, width, headers, are_comments, "\n".join(preamble))


def _check_widths(
    rows: list[Row], width: int, is_wide: bool, header: Row | None
) -> None:
    """Refuse a row whose numbers may have slipped into other columns."""
    has_two_headings = header and len(header.filled) == 2 and header.cells[0]
    for row in rows:
        # Under "x,y", the row 0,5,1,2 has decimal commas.
        is_split = has_two_headings and len(row.numeric) > 2 and row.comma_advice
        if is_split or (not is_wide and len(row.cells) != 2):
            raise row.miscount("two columns x and y")
        is_short = row.separator == " " and len(row.cells) < width
        if is_short or (row.numeric and row.numeric[-1] >= width):
            raise row.miscount(f"{width} columns")


def _is_wide(lines: list[Row]) -> bool:
    """Whether there are more than two columns: in most rows, or by the header."""
    data = [index for index, line in enumerate(lines) if len(line.numeric) > 1]
    wide = sum(len(lines[index].filled) > 2 for index in data)
    pairs = [index for index in data if len(lines[index].filled) == 2]
    if not wide or not pairs:
        return bool(wide)
    if data[-len(pairs) :] == pairs and not lines[pairs[0] - 1].is_mostly_numbers:
        return False  # the longer lines all belong to a title
    header = lines[data[0] - 1]
    has_wide_header = data[0] > 0 and header.separator != " " and header.filled[2:]
    return 2 * wide > len(data) or bool(has_wide_header)


def _narrow_start(lines: list[Row]) -> int:
    """The index of the first row of a table with two columns."""
    pairs = (
        k for k, line in enumerate(lines) if len(line.cells) == len(line.numeric) == 2
    )
    start = next(pairs, None)
    if start is None:
        faulty = next((line for line in lines if line.is_mostly_numbers), None)
        if faulty is None:
            raise InputError("found no rows with two numbers x and y")
    else:
        # A faulty first row must not pass for a header.
        faulty = lines[start - 1]
        alike = faulty.is_mostly_numbers and faulty.separator == lines[start].separator
        if start == 0 or not alike:
            return start
    if len(faulty.cells) == 2:
        faulty.value(0), faulty.value(1)  # one of them raises, and names its cell
    raise faulty.miscount("two columns x and y")


def _wide_start(lines: list[Row]) -> tuple[int, int]:
    """The index of the first row of a table with more columns, and their number."""
    data = [line for line in lines if len(line.numeric) > 1]
    ((usual, _),) = Counter(line.numeric for line in data).most_common(1)
    start = next(k for k, line in enumerate(lines) if line.numeric == usual)
    first = lines[start]

    def is_row(line: Row) -> bool:
        unnamed = ("", *map(str, range(len(line.cells) - 1)))  # as pandas heads them
        alike = line.separator == first.separator and line.cells != unnamed
        return alike and line.is_mostly_numbers and len(line.cells) > usual[-1] - 1

    # Earlier rows may have gaps or faults, and must not pass for a header.
    while start and is_row(lines[start - 1]):
        start -= 1
    if first.separator == " ":
        return start, usual[-1] + 1
    ((width, _),) = Counter(len(line.cells) for line in data).most_common(1)
    return start, max(width, len(lines[start - 1].cells) if start else 0)


def _headers(texts: list[str], row: Row, width: int) -> list[tuple[str, ...]]:
    """The last of these lines, while they have a heading for each column."""
    headers = []
    for text in reversed(texts):
        text = _LEAD_IN.sub("", text)
        line = _split(0, text)
        cells = line.cells
        if line.separator == " ":
            words = _BETWEEN_HEADINGS.split(text.strip())
            cells = _headings_among([word.strip("\"'") for word in words], row)
        if width == 2:
            cells = tuple(filter(None, cells))
        elif len(cells) == width - 1 and row.cells[0] in ("0", "1"):
            cells = ("", *cells)  # R and pandas leave out the index's heading
        elif line.separator != " " and len(cells) >= len(row.filled):
            cells = (*cells, *[""] * width)[:width]
        if len(cells) != width and not (
            row.separator == " " and 2 < width < len(cells)
        ):
            break
        headers.append(cells[:width])
    return headers


def _headings_among(words: list[str], row: Row) -> tuple[str, ...]:
    """Of more words than the row has cells, those that head its columns, if any do."""
    surplus = len(words) - len(row.cells)
    if surplus <= 0 or len(row.cells) == 2:
        return tuple(words)
    starts_with_heading = any(map(_COORDINATE.fullmatch, words[:surplus]))
    leading, trailing = words[: len(row.cells)], words[surplus:]
    headings = leading if _COORDINATE.fullmatch(words[0]) else trailing
    is_in_doubt = starts_with_heading and headings is trailing
    return (
        () if is_in_doubt or any(map(_PROSE.fullmatch, headings)) else tuple(headings)
    )


def _split(number: int, text: str) -> Row:
    """Split a line into cells. A comma separates only where nothing else does."""
    marks = [mark for mark in ";\t|," if mark in text] or [" "]
    line = _split_at(marks[0], number, text)
    if len(line.numeric) > 1 or len(marks) == 1:
        return line
    # The first mark may be part of a remark in a further column.
    others = (_split_at(mark, number, text) for mark in marks[1:])
    rows = (one for one in others if len(one.numeric) > 1 and len(one.filled) > 2)
    return next(rows, line)


def _split_at(separator: str, number: int, text: str) -> Row:
    words = text.split()
    if separator == " " or (separator == "," and _are_numbers(words)):
        separator, cells = " ", words
    elif (
        separator == "\t" and text.count("\t") < len(words) - 1 and _are_numbers(words)
    ):
        cells = words  # tabs and spaces, mixed
    elif separator != ",":
        cells = text.split(separator)
    elif '"' in text and len(text) < csv.field_size_limit():
        cells = next(csv.reader([text], skipinitialspace=True))
    elif ", " in text and _are_numbers([one.strip() for one in text.split(", ")]):
        cells = text.split(", ")
    else:
        cells = text.split(",")
    return Row.of(number, separator, [cell.strip("\"' \t") for cell in cells])


def _are_numbers(cells: list[str]) -> bool:
    return len(cells) > 1 and all(
        _NUMBER.fullmatch(cell.strip('"')) and cell[-1] != "," for cell in cells
    )


def _check_decimal_marks(rows: list[Row], columns: tuple[int, ...]) -> None:
    """Refuse where a point or a comma may separate thousands."""

    def first_with(mark: str) -> int | None:
        found = (row for row in rows for k in columns if mark in row.cells[k])
        return next((row.number for row in found), None)

    if (point := first_with(".")) and (comma := first_with(",")):
        raise InputError(
            f"line {point} has a decimal point and line {comma} a decimal comma; "
            "use one of them, and no thousands separators"
        )
    for column in columns:
        cells = {row.number: row.cells[column] for row in rows}
        marked = {n: cell for n, cell in cells.items() if "." in cell or "," in cell}
        all_grouped = marked and all(map(_GROUPED.fullmatch, marked.values()))
        if all_grouped and any(map(_HUNDREDS.fullmatch, cells.values())):
            line = min(marked)
            raise InputError(
                f"line {line}: {marked[line]!r} may have a thousands separator; "
                "save without them"
            )
