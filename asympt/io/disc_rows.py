"""The rows of a table that are no discs of one plane: totals, a box, other frames."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely

from ..errors import InputError
from ..formulas.sampling import Array
from .columns import Column
from .tables import Table

#: How a spreadsheet or ImageJ labels the rows that sum up a table.
_SUMMARY = re.compile(
    r"(?i)(grand |sub)?(totals?|summ?e?|mean|average|avg|median|sd|std|min|max)\W*"
)
_FRAME = re.compile(
    r"(frame|slice|snapshot|step|timestep|time|image|t|position_t)"
    r"([ _]?(n|no|nr|number|id|index))?\.?( ?[(\[].*)?"
)
_IDENTITY = re.compile(r"id|particle|track[ _]?id|label|tag")
#: A packing fraction may have been rounded to two digits.
_TWO_DIGITS = 0.006
#: Discs of one size whose centres are this close, in radii, are one disc seen twice.
_SAME_DISC = 0.3


def without_labelled_rows(table: Table, notes: list[str]) -> Table:
    """The table without totals or means at its end, or column numbers at its start."""
    rows = list(table.rows)
    while len(rows) > 1 and any(map(_SUMMARY.fullmatch, rows[-1].filled)):
        rows.pop()
    if len(rows) < len(table.rows):
        first = table.rows[len(rows)].number
        notes.append(f"the summary from line {first} on is left out")
    # pandas heads unnamed columns 0, 1, 2, above numbers with decimal marks.
    is_numbering = rows[0].cells == tuple(map(str, range(table.width)))
    has_marks = not any(cell.isdigit() for row in rows[1:] for cell in row.cells)
    if is_numbering and has_marks and rows[1:] and not table.headers:
        notes.append(f"line {rows.pop(0).number} numbers the columns, and is no disc")
    return replace(table, rows=rows)


def first_frame(table: Table, columns: list[Column], notes: list[str]) -> Table:
    """The rows of the earliest frame, if a column counts frames."""
    named = [one for one in columns if _FRAME.fullmatch(one.name)]
    for column in sorted(named, key=lambda one: not one.name.startswith("frame")):
        if not all(column.index in row.numeric for row in table.rows):
            continue
        frames = [row.value(column.index) for row in table.rows]
        count, first = len(set(frames)), min(frames)
        # A time or a step for each single disc need not be a frame's.
        if count == len(frames) > 1 and not column.name.startswith("frame"):
            notes.append(f"column {column} varies, but all rows are read as one frame")
        elif count > 1:
            notes.append(
                f"column {column} has {count:,} frames, and only the first is read"
            )
            rows = [r for r, at in zip(table.rows, frames, strict=True) if at == first]
            return replace(table, rows=rows)
    return table


def without_box(table: Table, chosen: list[Column], notes: list[str]) -> Table:
    """The table without a first line such as "Lx Ly φ", "Lx Ly Lz" or "N Lx Ly"."""
    values = np.array(table.values(tuple(column.index for column in chosen)))
    if len(values) < 2 or len(values) != len(table.rows):
        return table
    first, discs, line = values[0], values[1:], table.rows[0].number
    extent = np.maximum(discs[:, :2].max(axis=0), np.ptp(discs[:, :2], axis=0))
    is_around = bool(np.all(first[:2] >= extent) and first[:2].all())
    is_box = first[0] == len(discs) and bool(np.all(first[1:] >= extent))
    is_box &= first[2] > 2 * discs[:, 2].max()
    if is_around:
        # The sizes may be radii or diameters, and the fraction that of either phase.
        shares = np.pi * np.sum(discs[:, 2] ** 2) / first[:2].prod() / np.array([1, 4])
        misses = np.abs(np.append(shares, 1 - shares) - first[2])
        is_unlike = np.abs(discs[:, 2] - first[2]).min() > 0
        is_fraction = first[0] == first[1] or len(discs) > 2
        is_box |= (
            is_unlike
            and is_fraction
            and misses.min() < _TWO_DIGITS * min(1, 5 * first[2])
        )
        is_box |= first[2] == 0 or first[2] >= max(
            min(first[:2]), 2 * discs[:, 2].max()
        )
    if is_box:
        notes.append(f"line {line} gives the box, and is no disc")
        return replace(table, rows=table.rows[1:])
    if is_around and (first[0] == first[1] or len(discs) > 2):
        notes.append(
            f"line {line} is taken for a disc; if it gives the box, delete it or start "
            "it with #"
        )
    return table


def check_heights(
    table: Table, height: Column, radii: Array, is_chosen: bool, notes: list[str]
) -> None:
    """Refuse spheres that no plane holds, unless the user has chosen the columns."""
    z = [row.value(height.index) for row in table.rows if height.index in row.numeric]
    spread = np.ptp(z) if z else 0.0
    varies = f"z varies by {spread:.3g} in column {height}"
    if spread > radii.max() and not is_chosen:
        raise InputError(
            f"{varies}, so these are spheres that no plane holds; give the discs of "
            "one section or, to ignore z, choose the three `columns`"
        )
    if spread > 1e-3 * radii.min():
        notes.append(f"{varies}, which is ignored: each sphere is a disc of its radius")


def signs_of_frames(table: Table, columns: list[Column], discs: Array) -> Iterator[str]:
    """A note if the rows repeat themselves, as frames that no column counts do."""
    names = (
        [row.cell(column.index) for row in table.rows]
        for column in columns
        if _IDENTITY.fullmatch(column.name)
    )
    repeats_names = any(2 < 2 * len(set(cells)) <= len(cells) for cells in names)
    numbers = np.array([row.number for row in table.rows])
    blocks = np.diff(np.flatnonzero(np.diff(numbers, prepend=-1, append=-1) != 1))
    has_blocks = len(blocks) > 1 and blocks.min() == blocks.max() > 1
    if repeats_names or has_blocks or _are_seen_twice(discs):
        yield (
            "the rows repeat as several frames would, and all are read as discs; if "
            "they are frames, keep only one"
        )


def _are_seen_twice(discs: Array) -> bool:
    discs = np.unique(discs, axis=0)
    centres = shapely.points(discs[:, :2])
    (one, other), distances = shapely.STRtree(centres).query_nearest(
        centres, return_distance=True, exclusive=True, all_matches=False
    )
    is_alike = np.isclose(discs[one, 2], discs[other, 2], rtol=0.1, atol=0)
    return bool(
        np.sum(is_alike & (distances < _SAME_DISC * discs[one, 2])) > len(discs) / 2
    )
