"""Tables of discs: which columns give x, y and the size, and in what units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..formulas.sampling import Array
from .columns import INDEX_HEADING, Column, columns_of, find_column
from .tables import Table, read_table

#: The radius, per unit of each measure of a disc's size.
SIZES = {"radius": 1.0, "diameter": 0.5}

_OWNER = r"(?:disc|disk|circle|pillar|post|grain|particle|obstacle|cylinder)s?"
_PLACE = r"cent(?:er|re|roid)|pos(?:ition)?|coord(?:inate)?|location|c"
#: What each column may be headed, once spaces and punctuation are taken out.
_HEADINGS = {
    "x": rf"(?:{_OWNER})?(?:{_PLACE})?x(?:{_PLACE}|0|i)?",
    "y": rf"(?:{_OWNER})?(?:{_PLACE})?y(?:{_PLACE}|0|i)?",
    "radius": rf"(?:{_OWNER})?(?:r[0i]?|rad|radius|radii|radio|rayon)",
    "diameter": rf"(?:{_OWNER}|equiv(?:alent)?)?"
    r"(?:d|dia|diam|diam[eè]t(?:er|re)s?|di[aá]metro|durchmesser|ø)",
}
#: How a spreadsheet or ImageJ labels the rows that sum up a table.
_SUMMARY = re.compile(
    r"(?i)(grand |sub)?(totals?|summ?e?|mean|average|avg|median|sd|std|min|max)\W*"
)
_THREE = "a table of discs needs three columns, x, y and radius or diameter"
_METRES = {
    **{"m": 1.0, "cm": 1e-2, "mm": 1e-3, "µm": 1e-6, "nm": 1e-9, "pm": 1e-12},
    **{"Å": 1e-10, "kÅ": 1e-7, "inches": 0.0254, "mils": 2.54e-5},
}


@dataclass(frozen=True)
class DiscTable:
    """A row x, y, radius for each disc, and what was assumed in reading them."""

    discs: Array
    notes: list[str]


def read_discs(
    text: str, wanted: Sequence[str | int] | None, size: str | None
) -> DiscTable:
    """The discs of a table. `wanted` and `size` override what its header says."""
    table = read_table(text, "a table of discs", least_rows=1)
    table, notes = _without_summaries(table)
    if _starts_with_column_numbers(table):
        notes.append(f"line {table.rows[0].number} numbers the columns, and is no disc")
        table = replace(table, rows=table.rows[1:])
    columns = columns_of(table)
    is_remark = table.headers_are_comments and not any(map(_meaning, columns))
    if is_remark and not wanted:
        columns = [Column(column.index) for column in columns]
    if table.width < 3:
        raise InputError(f"{_THREE}, but this has two")
    if wanted is None:
        chosen = _evident_columns(table, columns, size, notes)
    else:
        chosen = [find_column(columns, label) for label in wanted]
    if len(set(chosen)) < 3:
        raise InputError("columns must name three different ones: x, y and the size")

    measure = _measure(chosen[2], size, notes)
    values = np.array(table.values(tuple(column.index for column in chosen)))
    if not len(values):
        raise InputError(f"the columns {', '.join(map(str, chosen))} are empty")
    for row in table.rows:
        if row.cell(chosen[2].index) and (value := row.value(chosen[2].index)) <= 0:
            raise InputError(
                f"line {row.number}: the {measure} must be positive, not {value:g}"
            )
    factors = _unit_factors(chosen, notes) * [1, 1, SIZES[measure]]
    return DiscTable(values * factors, notes)


def _without_summaries(table: Table) -> tuple[Table, list[str]]:
    """The table without its last rows, if they are labelled as totals or means."""
    rows = list(table.rows)
    while len(rows) > 1 and any(map(_SUMMARY.fullmatch, rows[-1].filled)):
        rows.pop()
    if len(rows) == len(table.rows):
        return table, []
    first = table.rows[len(rows)].number
    return replace(table, rows=rows), [f"the summary from line {first} on is left out"]


def _starts_with_column_numbers(table: Table) -> bool:
    """pandas heads unnamed columns 0, 1, 2, above numbers with decimal marks."""
    first, *others = table.rows
    return (
        not table.headers
        and first.cells == tuple(map(str, range(table.width)))
        and bool(others)
        and not any(cell.isdigit() for row in others for cell in row.cells)
    )


def _meaning(column: Column) -> str | None:
    """x, y, radius or diameter, if the heading says so."""
    name = re.sub(r"[(\[].*[)\]]$", "", column.name) or column.name
    letters = re.sub(r"[\W_]", "", name.replace("⌀", "ø"))
    found = (key for key, form in _HEADINGS.items() if re.fullmatch(form, letters))
    return next(found, None)


def _evident_columns(
    table: Table, columns: list[Column], size: str | None, notes: list[str]
) -> list[Column]:
    """The columns of x, y and the size, where the table leaves no doubt of them."""
    headed = {
        meaning: [column for column in columns if _meaning(column) == meaning]
        for meaning in _HEADINGS
    }
    radii, diameters = headed["radius"], headed["diameter"]
    if size is None and len(radii) == len(diameters) == 1:
        _check_agreement(table, radii[0], diameters[0])
    numeric = _data_columns(table, columns)

    # With headings for x and y, the size is the column so headed, or the only other.
    if len(headed["x"]) == len(headed["y"]) == 1:
        centers = [*headed["x"], *headed["y"]]
        others = [column for column in numeric if column not in centers]
        sizes = headed[size or "radius"] or radii or diameters or others
        if len(sizes) == 1:
            return [*centers, *sizes]

    # Without any known heading, three columns are x, y and the size, in this order.
    if len(numeric) == 3 and not any(headed.values()):
        x, y, _ = numeric
        if x.heading or (x.index, y.index) != (0, 1):
            notes.append(f"x and y are the columns {x} and {y}")
        return numeric

    listed = ", ".join(map(str, numeric[:8])) + (", ..." if numeric[8:] else "")
    raise InputError(
        f"it is not clear which of the columns {listed} are x, y and the radius or "
        "diameter; choose three with `columns`, by header or by number, as in "
        f"columns = [1, 2, 3]{'' if table.headers else table.rows[0].comma_advice}"
    )


def _data_columns(table: Table, columns: list[Column]) -> list[Column]:
    """Those that hold numbers, without a first one that only counts the rows."""
    first, *others = (
        column
        for column in columns
        if any(column.index in row.numeric for row in table.rows)
    )
    # Of three bare columns, 1, 2, 3, … is the x of a row of discs.
    may_be_index = len(others) >= 3 or first.heading
    if not (may_be_index and _numbers_the_rows(table, first)):
        return [first, *others]
    if len(others) < 3:
        raise InputError(f"{_THREE}, but this has two and an index")
    return others


def _numbers_the_rows(table: Table, column: Column) -> bool:
    if column.heading:
        return INDEX_HEADING.fullmatch(column.name) is not None
    cells = [row.cell(column.index) for row in table.rows]
    return any(cells == [str(first + k) for k in range(len(cells))] for first in (0, 1))


def _check_agreement(table: Table, radius: Column, diameter: Column) -> None:
    radii, diameters = np.array(table.values((radius.index, diameter.index))).T
    # Each may have been rounded to two or three digits.
    if not np.allclose(2 * radii, diameters, rtol=0.02, atol=0):
        raise InputError(
            f"column {diameter} is not twice column {radius}; choose one with "
            'size = "radius" or size = "diameter"'
        )


def _measure(column: Column, size: str | None, notes: list[str]) -> str:
    """Whether the column holds radii or diameters."""
    stated = _meaning(column)
    if stated in SIZES and size not in (None, stated):
        raise InputError(f'size is "{size}", but the column is headed {column}')
    if stated in SIZES:
        return stated
    if re.search(r"(?i)\barea\b", column.heading or ""):
        raise InputError(
            f"column {column} holds areas; add a column of radii, sqrt(area / pi)"
        )
    if size is not None:
        return size
    if column.heading and not column.heading.isdigit():
        raise InputError(
            f"it is not clear whether column {column} holds radii or diameters; say "
            'which with size = "radius" or size = "diameter"'
        )
    notes.append(
        f"column {column} has no heading, and is taken for the radius; if it is the "
        'diameter, say size = "diameter"'
    )
    return "radius"


def _unit_factors(columns: list[Column], notes: list[str]) -> Array:
    """What brings each column to the unit of the first that states one."""
    units = [column.unit for column in columns if column.unit]
    factors = np.ones(3)
    for k, column in enumerate(columns):
        if column.unit is None or column.unit == units[0]:
            continue
        if column.unit not in _METRES or units[0] not in _METRES:
            raise InputError(
                f"the header mixes {units[0]} and {column.unit}; save the table in "
                "one unit"
            )
        factors[k] = _METRES[column.unit] / _METRES[units[0]]
        notes.append(f"column {column} is converted to {units[0]}")
    return factors
