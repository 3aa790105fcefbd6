"""A sweep as a CSV file, with one row for each point.

From format version 4 on, the last columns hold the provenance, in the first row alone.
"""

import csv
import io
import math
import re
from collections.abc import Mapping
from itertools import chain, dropwhile, islice, product
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .dataset import NOTE_SEPARATOR, TEXTS, split_notes, stored_name
from .grid import OF_WALLS, Grid
from .points import NUMBERS, Point
from .versions import FORMAT_VERSION, AnotherSweep, check_origin, upgraded

#: The fields that follow the varied values in each format version. New ones go last,
#: so that a column keeps its place.
_FIELDS: dict[int, tuple[str, ...]] = {
    1: (
        *("drift", "dispersion", "drift_error", "dispersion_error"),
        *TEXTS,
        *("format_version", "sweep_id"),
    )
}
_FIELDS[2] = (*_FIELDS[1], "drift_errors", "dispersion_errors", "notes")
_FIELDS[3] = (*_FIELDS[2], *chain(*OF_WALLS.values()))
_FIELDS[4] = _FIELDS[3]

#: A spreadsheet's cell holds 32,767 characters, so a longer provenance takes several.
_CELL_LENGTH = 32_000
#: Their headings: provenance, provenance_2 and so on, which give way to varied names.
_PROVENANCE = re.compile(r"provenance(_\d+)?_*")

#: A spreadsheet takes a cell that starts so for a formula, unless a quote comes first.
_FORMULA_STARTS = tuple("=+-@")


def to_csv(grid: Grid, points: Mapping[int, Point]) -> bytes:
    """The content of the file."""
    text = io.StringIO()
    writer = csv.writer(text)
    record = _provenance_cells(grid)
    writer.writerow([*_header(grid, FORMAT_VERSION), *record])
    for number in range(grid.size):
        point = points[number]
        fields = vars(point) | {
            "notes": NOTE_SEPARATOR.join(point.notes),
            "format_version": str(FORMAT_VERSION),
            "sweep_id": grid.identity,
        }
        row: list[float | str] = [*grid.values(number).values()]
        for field in _fields(grid, FORMAT_VERSION):
            value = fields[field]
            if field in NUMBERS:
                row += np.full(_shape(grid, field), value).ravel().tolist()
            else:
                row.append("'" + value if value.startswith(_FORMULA_STARTS) else value)
        row += [""] * len(record) if number else record.values()
        writer.writerow(row)
    return text.getvalue().encode()


def _provenance_cells(grid: Grid) -> dict[str, str]:
    """By heading. A quote leads the later ones, which might pass for formulas."""
    text, cells = grid.provenance, {}
    for number, start in enumerate(range(0, len(text), _CELL_LENGTH), start=1):
        heading, lead = (f"provenance_{number}", "'") if start else ("provenance", "")
        piece = text[start : start + _CELL_LENGTH]
        cells[stored_name(heading, grid.coords)] = lead + piece
    return cells


def _provenance_start(header: list[str]) -> int:
    """The number of columns before the provenance."""
    return len(list(dropwhile(_PROVENANCE.fullmatch, reversed(header))))


def provenance_in(file: BinaryIO) -> str:
    """The JSON text, or nothing if the file has none."""
    with io.TextIOWrapper(file, newline="", encoding="utf-8-sig") as text:
        try:
            header, *rows = csv.reader(text)
        except (ValueError, csv.Error):
            return ""
    start = _provenance_start(header)
    # A user may have sorted the rows.
    cells = next((row[start:] for row in rows if any(row[start:])), [])
    return "".join(cell.removeprefix("'") for cell in cells)


def read_csv(file: BinaryIO, path: Path, grid: Grid) -> dict[int, Point]:
    """The points in a file that this sweep wrote. Refusals name it by its `path`."""
    with io.TextIOWrapper(file, newline="", encoding="utf-8") as text:
        header, *rows = csv.reader(text)
    version = int(rows[0][header.index("format_version")])
    identity = rows[0][header.index("sweep_id")]
    check_origin(path, grid, version, identity)
    width, header = len(header), header[: _provenance_start(header)]
    # Earlier releases wrote drift_x, and not drift_x_, beside a varied drift_x.
    headers = (_header(grid, version), [*grid.coords, *_headings(grid, version)])
    if header not in headers or len(rows) != grid.size:
        raise AnotherSweep(path)

    points = {}
    for number, row in enumerate(rows):
        varied = [float(cell) for cell in row[: len(grid.coords)]]
        if varied != list(grid.values(number).values()) or len(row) != width:
            raise AnotherSweep(path)
        fields = _read_fields(row[len(varied) :], grid, version)
        del fields["format_version"]
        if fields.pop("sweep_id") != identity:
            raise AnotherSweep(path)
        notes = split_notes(fields.pop("notes", ""))
        points[number] = upgraded(Point(notes=notes, **fields), version)
    return points


def _read_fields(row: list[str], grid: Grid, version: int) -> dict[str, Any]:
    cells = iter(row)
    fields = {}
    for field in _fields(grid, version):
        if field in NUMBERS:
            shape = _shape(grid, field)
            numbers = [float(cell) for cell in islice(cells, math.prod(shape))]
            fields[field] = np.reshape(numbers, shape).tolist()
        else:
            text = next(cells)
            is_quoted = text.startswith("'") and text[1:].startswith(_FORMULA_STARTS)
            fields[field] = text[1:] if is_quoted else text
    return fields


def _fields(grid: Grid, version: int) -> list[str]:
    return [field for field in _FIELDS[version] if field not in grid.lacking]


def _shape(grid: Grid, field: str) -> tuple[int, ...]:
    return (grid.directions,) * len(NUMBERS[field])


def _header(grid: Grid, version: int) -> list[str]:
    """The varied names, and then the results' headings, which give way to them."""
    results = (stored_name(one, grid.coords) for one in _headings(grid, version))
    return [*grid.coords, *results]


def _headings(grid: Grid, version: int) -> list[str]:
    """A vector or a tensor has a column for each entry, such as dispersion_xy."""
    axes = "xyz"[: grid.directions]
    headings = []
    for field in _fields(grid, version):
        if rank := len(NUMBERS.get(field, ())):
            entries = map("".join, product(axes, repeat=rank))
            headings += [f"{field}_{entry}" for entry in entries]
        else:
            headings.append(stored_name(field, grid.coords))
    return headings
