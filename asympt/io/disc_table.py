"""Tables of discs: which columns give x, y and the size, and in what units."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..formulas.sampling import Array
from .columns import INDEX_HEADING, Column, columns_of, find_column
from .disc_rows import (
    check_heights,
    first_frame,
    signs_of_frames,
    without_box,
    without_labelled_rows,
)
from .snapshots import as_table
from .tables import Table, read_table

#: The radius, from each measure of a disc's size.
SIZES: dict[str, Callable[[Array], Array]] = {
    "radius": lambda radius: radius,
    "diameter": lambda diameter: diameter / 2,
    "area": lambda area: np.sqrt(area / np.pi),
}

_OWNER = r"(?:disc|disk|circle|pillar|post|grain|particle|obstacle|cylinder)s?"
_PLACE = r"cent(?:er|re|roid)|pos(?:ition)?|coord(?:inate)?|location|c"
#: What each column may be headed, once spaces and punctuation are taken out.
_HEADINGS = {
    "x": rf"(?:{_OWNER})?(?:{_PLACE})?x(?:{_PLACE}|0|i)?",
    "y": rf"(?:{_OWNER})?(?:{_PLACE})?y(?:{_PLACE}|0|i)?",
    "z": rf"(?:{_OWNER})?(?:{_PLACE})?z(?:{_PLACE}|0|i)?",
    "radius": rf"(?:{_OWNER})?(?:r[0i]?|rad|radius|radii|radio|rayon)",
    "diameter": rf"(?:{_OWNER}|equiv(?:alent)?)?"
    r"(?:d|dia|diam|diam[eè]t(?:er|re)s?|di[aá]metro|durchmesser|ø)(?:area)?",
    "area": rf"(?:{_OWNER})?area(?:[uµμnm]m2|px2?|pixels?2?)?",
    # ImageJ's centre of mass; and the axes of an array, as scikit-image and napari say.
    "xm": "xm",
    "ym": "ym",
    "row": rf"(?:{_PLACE})?rows?|(?:centroid|axis)0",
    "column": rf"(?:{_PLACE})?col(?:umn)?s?|(?:centroid|axis)1",
    "third axis": "(?:centroid|axis)2",
}
#: The meanings that may stand for x and y. The first pair that a table has counts.
_CENTRES = (("x", "y"), ("xm", "ym"), ("column", "row"))
#: What ImageJ and scikit-image say of a shape, and the range in which it is round.
_ROUNDNESS = {"ar": (1, 1.2), "round": (0.83, 1), "eccentricity": (0, 0.55)}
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
    snapshot = as_table(text)
    notes = list(snapshot.notes)
    table = read_table(snapshot.text, "a table of discs", least_rows=1)
    table = without_labelled_rows(table, notes)
    columns = columns_of(table)
    is_remark = table.headers_are_comments and _centres(columns) is None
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
    others = [column for column in columns if column not in chosen]

    table = first_frame(table, others, notes)
    if not any(column.heading for column in chosen):
        if wanted is None:
            _check_remark(table.preamble, size)
        table = without_box(table, chosen, notes)
    measure = _measure(chosen[2], size, notes)
    discs = _values(table, chosen, measure)
    discs[:, 2] = SIZES[measure](discs[:, 2])
    discs *= _unit_factors(chosen, notes)
    for height in (column for column in others if _meaning(column) == "z"):
        check_heights(table, height, discs[:, 2], wanted is not None, notes)
    notes += signs_of_frames(table, others, discs)
    notes += _not_round(table, others)
    return DiscTable(discs, notes)


def _values(table: Table, chosen: list[Column], measure: str) -> Array:
    values = np.array(table.values(tuple(column.index for column in chosen)))
    if not len(values):
        raise InputError(f"the columns {', '.join(map(str, chosen))} are empty")
    for row in table.rows:
        if row.cell(chosen[2].index) and (value := row.value(chosen[2].index)) <= 0:
            raise InputError(
                f"line {row.number}: the {measure} must be positive, not {value:g}"
            )
    return values


def _check_remark(preamble: str, size: str | None) -> None:
    """Refuse bare columns if the text above them suggests other than x, y, radius."""
    last = preamble.strip().rpartition("\n")[2].lower()
    if re.search(r"\b(radius|radii|diameters?)\W+(and\W+)?(cent|pos|x\b)", last):
        raise InputError(
            "the remark above the rows names the size first; choose x, y and the size "
            "with `columns`, as in columns = [2, 3, 1]"
        )
    if size is None and "diameter" in last and "radi" not in last:
        raise InputError(
            "the remark above the rows speaks of diameters; say what the last column "
            'holds with size = "diameter" or size = "radius"'
        )


def _not_round(table: Table, columns: list[Column]) -> Iterator[str]:
    for column in (one for one in columns if one.name in _ROUNDNESS):
        least, most = _ROUNDNESS[column.name]
        rows = (row for row in table.rows if column.index in row.numeric)
        if not all(least <= row.value(column.index) <= most for row in rows):
            yield (
                f"by column {column} some shapes are not round, but all are read as "
                "discs; their picture would give their outlines"
            )
            return


def _meaning(column: Column) -> str | None:
    """Which of the `_HEADINGS` the column has, if any."""
    name = re.sub(r"[(\[].*[)\]]$", "", column.name) or column.name
    letters = re.sub(r"[\W_]", "", name.replace("⌀", "ø"))
    found = (key for key, form in _HEADINGS.items() if re.fullmatch(form, letters))
    return next(found, None)


def _headed(columns: list[Column], meaning: str) -> list[Column]:
    return [column for column in columns if _meaning(column) == meaning]


def _centres(columns: list[Column]) -> list[Column] | None:
    """The columns of x and y, if one heading says each."""
    for pair in _CENTRES:
        along_x, along_y = (_headed(columns, meaning) for meaning in pair)
        if len(along_x) == len(along_y) == 1:
            return [*along_x, *along_y]
    return None


def _evident_columns(
    table: Table, columns: list[Column], size: str | None, notes: list[str]
) -> list[Column]:
    """The columns of x, y and the size, where the table leaves no doubt of them."""
    headed = {meaning: _headed(columns, meaning) for meaning in _HEADINGS}
    if headed["third axis"]:
        raise InputError(
            f"column {headed['third axis'][0]} is a third axis, so these are spheres "
            "that no plane holds; give the discs of one section, or choose `columns`"
        )
    radii, diameters = headed["radius"], headed["diameter"]
    if size is None and len(radii) == len(diameters) == 1:
        _check_agreement(table, radii[0], diameters[0])
    centres = _centres(columns)
    numeric = _data_columns(table, columns, centres or [])

    # With headings for x and y, the size is the column so headed, or the only other.
    if centres:
        others = [one for one in numeric if one not in (*centres, *headed["z"])]
        sizes = headed[size or "radius"] or radii or diameters or headed["area"]
        if _meaning(centres[1]) == "row":
            notes.append(
                f"x and y are the columns {centres[0]} and {centres[1]}; rows count "
                "downwards, so scale = [1, -1] gives the picture as it is seen"
            )
        if len(sizes or others) == 1:
            return [*centres, *(sizes or others)]
        if not sizes and not others:
            raise InputError(f"{_THREE}, but this has only positions")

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


def _data_columns(
    table: Table, columns: list[Column], centres: list[Column]
) -> list[Column]:
    """Those that hold numbers, without a first one that only counts the rows."""
    first, *others = (
        column
        for column in columns
        if any(column.index in row.numeric for row in table.rows)
    )
    # Of three bare columns, 1, 2, 3, … is the x of a row of discs.
    may_be_index = (len(others) >= 3 or first.heading) and first not in centres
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
    """Whether the column holds radii, diameters or areas."""
    stated = _meaning(column)
    if stated in SIZES and size not in (None, stated):
        raise InputError(f'size is "{size}", but the column is headed {column}')
    if stated == "area":
        notes.append(f"column {column} holds areas, and each gives a disc of that area")
    if stated in SIZES:
        return stated
    if size != "area" and re.search(r"(?i)\barea\b", column.heading):
        raise InputError(
            f'column {column} seems to hold areas; if so, say size = "area"'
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
