"""Which columns of a table are x and y, and what their headings say of units."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from ..errors import InputError
from ..formulas.values import is_list
from ..messages import quote, unknown
from .tables import Table

_METRE = "met(?:er|re)s?"
#: Each unit of length, with its spellings. A wrong code page garbles µ.
_UNITS = {
    "m": f"m|{_METRE}",
    "cm": f"cm|centi{_METRE}",
    "mm": f"mm|milli{_METRE}",
    "µm": f"[uμæ\ufffd?]m|â?μm|î1⁄4m|mum|microns?|micro{_METRE}",
    "nm": f"nm|nano{_METRE}",
    "pm": "pm",
    "Å": "å|a|ang|[aå]ngstr[oö]ms?",
    "kÅ": "kå|ka",
    "inches": "in|inch|inches",
    "mils": "mils?",
    "pixels": "px|pix|pixels?",
}
#: "x (µm)", "x [µm]", "x / µm", "x_um", "x in µm", "x, µm", or the unit alone.
_LAST_WORD = re.compile(r"(.*?)(?:\s+in\s+|[\s_/,(\[]+|^)([^\s_/,()\[\]]+)[\s)\]]*")
#: A line such as "X Units: µm" above the table.
_UNIT_LINE = re.compile(r"(?im)^[#% \"]*([xyz])[ _-]?units?\W{1,4}([^\s,;\"]+)")
_X_HEADING = re.compile(r"x(?![a-z])")
INDEX_HEADING = re.compile(r"|#|i|n|no\.?|nr\.?|id|idx|index|row|point|unnamed: 0")


@dataclass(frozen=True)
class Column:
    """One column of a table, counted from 0."""

    index: int
    heading: str = ""
    #: The heading in lower case and without its unit.
    name: str = ""
    unit: str | None = None

    def __str__(self) -> str:
        return quote(self.heading) if self.heading else str(self.index + 1)


def columns_of(table: Table) -> list[Column]:
    """Every column, with what its heading says."""
    return [_column(table, index) for index in range(table.width)]


def as_columns(value: Any, key: str, count: int) -> tuple[str | int, ...]:
    """The labels of two or three columns, as a user gives them."""

    def is_label(entry: Any) -> bool:
        is_number = isinstance(entry, Integral) and not isinstance(entry, bool)
        return entry >= 1 if is_number else isinstance(entry, str)

    if not is_list(value) or len(value) != count or not all(map(is_label, value)):
        many = {2: "two", 3: "three"}[count]
        raise InputError(
            f"{key} must be {many} headers or {many} numbers counted from 1, "
            f"not {quote(value)}"
        )
    return tuple(str(one) if isinstance(one, str) else int(one) for one in value)


def choose_columns(
    table: Table, wanted: Sequence[str | int] | None
) -> tuple[Column, Column]:
    """The columns of x and y: those asked for, or else the only sensible two."""
    columns = columns_of(table)
    if wanted is not None:
        x, y = (find_column(columns, label) for label in wanted)
        if x == y:
            raise InputError(f"columns: column {x} is named twice")
        return x, y
    x, y = columns if table.width == 2 else _evident_pair(table, columns)
    is_swapped = _heads_x(y.name, beside=x.name) and not _heads_x(x.name, y.name)
    # A comment above the rows may be any remark.
    is_header = not table.headers_are_comments or (x.name, y.name) == ("y", "x")
    return (y, x) if is_swapped and is_header else (x, y)


def differing_units(table: Table, x: Column, y: Column) -> tuple[str, str] | None:
    """The units of x and y, if the file states both and they differ."""
    lines = _UNIT_LINE.findall(table.preamble)
    stated = {axis.lower(): _unit(word) for axis, word in lines}
    along = x.unit or stated.get("x")
    across = y.unit or stated.get("z") or stated.get("y")
    return (along, across) if along and across and along != across else None


def _heads_x(name: str, beside: str) -> bool:
    """Whether a heading names x. "Distance" does so only beside a height."""
    is_along = name in ("lateral", "position", "distance")
    is_beside_height = beside in ("height", "radius", "r", "y", "z")
    return bool(_X_HEADING.match(name)) or (is_along and is_beside_height)


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).lower().split())


def _unit(word: str) -> str | None:
    word = _folded(word)
    matches = (unit for unit, forms in _UNITS.items() if re.fullmatch(forms, word))
    return next(matches, None)


def _column(table: Table, index: int) -> Column:
    """A column with its heading. The unit may stand on a line of its own."""
    unit = None
    for line, header in enumerate(table.headers):
        heading = header[index]
        name = _folded(heading)[:200]
        parts = _LAST_WORD.fullmatch(name)
        # A bare "a" or "in" is more likely part of a name than a unit.
        is_doubtful = parts and parts[2] in ("a", "in") and name[-1] not in ")]"
        if parts and not is_doubtful and (found := _unit(parts[2])):
            name, unit = parts[1], unit or found
        if line == 0 and len(table.headers) > 1 and _is_unit_line(header):
            continue
        return Column(index, heading, name, unit)
    return Column(index)


def _is_unit_line(header: tuple[str, ...]) -> bool:
    words = [cell.strip("()[]") for cell in header]
    return sum(word == "-" or _unit(word) is not None for word in words) > 1


def find_column(columns: list[Column], label: str | int) -> Column:
    """The column with this heading, or this number counted from 1."""
    if isinstance(label, int):
        if label > len(columns):
            raise InputError(f"columns: there is no column {label} of {len(columns)}")
        return columns[label - 1]
    headed = [column for column in columns if column.heading]
    if not headed:
        raise InputError(
            f"columns: no header names {quote(label)}; give numbers, counted from 1"
        )
    found = (
        [column for column in headed if column.heading == label]
        or [column for column in headed if _folded(column.heading) == _folded(label)]
        or [column for column in headed if column.name == _folded(label)]
    )
    if not found:
        raise unknown("column", label, [column.heading for column in headed[:20]])
    if len(found) > 1:
        raise InputError(
            f"columns: {len(found)} are headed {quote(label)}; give a number instead"
        )
    return found[0]


def _evident_pair(table: Table, columns: list[Column]) -> list[Column]:
    """The two columns left beside text, an index and a constant coordinate.

    Failing that, those headed x and y.
    """
    rows = table.rows[:1000]
    values = {
        column: np.array([row.value(k) for row in rows if k in row.numeric])
        for k, column in enumerate(columns)
    }
    numeric = [column for column in columns if len(values[column])]
    left = list(numeric)
    has_header = any(column.heading for column in columns)
    # Without a header, 0,1,5 may be two numbers with a decimal comma.
    commas_in_doubt = not has_header and all(row.comma_advice for row in rows)
    if len(left) > 2 and _is_index(
        left[0], values[left[0]], values[left[1]], has_header
    ):
        del left[0]
    for column in left[::-1]:
        is_level = np.ptp(values[column]) == 0 and column.name in ("y", "z")
        is_padding = not has_header and not values[column].any()
        if len(left) > 2 and (is_level or is_padding):
            left.remove(column)
    if len(left) == 2 and not commas_in_doubt:
        return left
    coordinates = [column for column in left if column.name in ("x", "y", "z")]
    if sorted(column.name for column in coordinates) == ["x", "y"]:
        return coordinates
    listed = ", ".join(map(str, numeric[:8])) + (", ..." if numeric[8:] else "")
    raise InputError(
        f"it is not clear which of the columns {listed} are x and y; choose two with "
        f"`columns`, by header or by number, as in columns = [1, 2]"
        + (rows[0].comma_advice if commas_in_doubt else "")
    )


def _is_index(
    column: Column, values: np.ndarray, following: np.ndarray, has_header: bool
) -> bool:
    """Whether the first column only numbers the rows."""
    if has_header:
        is_whole = bool(np.all(values == np.round(values)))
        return is_whole and INDEX_HEADING.fullmatch(column.name) is not None
    # It could also be x, beside two walls. But a periodic wall is not monotonic.
    steps = np.diff(following)
    is_monotonic = np.all(steps > 0) or np.all(steps < 0)
    return bool(values[0] in (0, 1) and np.all(np.diff(values) == 1) and is_monotonic)
