"""LAMMPS dumps and XYZ files, rewritten as plain tables of their first frame.

Each row keeps its line, so that errors name the right one.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..formulas.sampling import Array

_PROPERTIES = re.compile(r'(?i)\bProperties\s*=\s*"?([^\s"]+)')
_LATTICE = re.compile(r'(?i)\bLattice\s*=\s*"([^"]*)"')
#: An element's name, and then x, y and z.
_ATOM = re.compile(r"\s*[A-Za-z]\w*(\s+[-+.\d][-+.\deEdD]*){3}(\s|$)")
#: LAMMPS' names of x and y: as they are, unwrapped, and in fractions of the box.
_PLAIN, _SCALED = (("x", "y"), ("xu", "yu")), (("xs", "ys"), ("xsu", "ysu"))


@dataclass(frozen=True)
class Snapshot:
    """The text of a table, and what was assumed in making it."""

    text: str
    notes: list[str] = field(default_factory=list)


def as_table(text: str) -> Snapshot:
    """Any other text stays as it is."""
    lines = text.rstrip().split("\n")
    start = next((k for k, line in enumerate(lines) if line.strip()), 0)
    try:
        if lines[start].startswith("ITEM:"):
            return _from_dump(lines)
        head = lines[start : start + 3]
        is_counted = len(head) == 3 and head[0].strip().isdecimal()
        if is_counted and (_PROPERTIES.search(head[1]) or _ATOM.match(head[2])):
            return _from_xyz(lines, start)
    except InputError:
        raise
    except (ValueError, IndexError, KeyError):
        raise InputError("the snapshot's header is damaged or cut short") from None
    return Snapshot(text)


def _from_dump(lines: list[str]) -> Snapshot:
    items: dict[str, int] = {}
    for number, line in enumerate(lines):
        if line.startswith("ITEM:"):
            items.setdefault(line.split()[1], number)
    headings = lines[items["ATOMS"]].split()[2:]
    rows = _rows(lines, items["ATOMS"] + 1, count=int(lines[items["NUMBER"] + 1]))
    origin, edges = _box(lines[items["BOX"] : items["BOX"] + 4])
    known = (pair for pair in (*_PLAIN, *_SCALED) if {*pair} <= {*headings})
    if pair := next(known, None):
        x, y = map(headings.index, pair)
        headings[x], headings[y] = "x", "y"
    if pair in _SCALED:
        cells = [row.split() for row in rows]
        for row in cells:
            place = origin + np.array([float(row[x]), float(row[y])]) @ edges
            row[x], row[y] = map(repr, place.tolist())
        rows = [" ".join(row) for row in cells]
    if "zs" in headings:  # in the units of the box, so that it compares with the radius
        low, high = map(float, lines[items["BOX"] + 3].split()[:2])
        z, cells = headings.index("zs"), [row.split() for row in rows]
        for row in cells:
            row[z] = repr(float(row[z]) * (high - low))
        rows = [" ".join(row) for row in cells]
    headings = ["z" if one in ("zs", "zu") else one for one in headings]
    frames = sum(line.startswith("ITEM: ATOMS") for line in lines)
    return _table(items["ATOMS"], headings, rows, frames > 1, edges)


def _box(lines: Sequence[str]) -> tuple[Array, Array]:
    """The corner and the two edges. A tilted box lists the bounds of its corners."""
    along_x, along_y = ([float(one) for one in line.split()] for line in lines[1:3])
    if "origin" in lines[0]:  # each line has a vector, and a coordinate of the corner
        return np.array([along_x[3], along_y[3]]), np.array([along_x[:2], along_y[:2]])
    tilt = along_x[2] if "xy" in lines[0] else 0.0
    left, right = along_x[0] - min(0, tilt), along_x[1] - max(0, tilt)
    edges = [[right - left, 0], [tilt, along_y[1] - along_y[0]]]
    return np.array([left, along_y[0]]), np.array(edges)


def _from_xyz(lines: list[str], start: int) -> Snapshot:
    rows = _rows(lines, start + 2, count=int(lines[start]))
    headings = ["species", "x", "y", "z"]
    if properties := _PROPERTIES.search(lines[start + 1]):
        parts, headings = properties[1].split(":"), []
        for name, count in zip(parts[::3], map(int, parts[2::3]), strict=True):
            count = min(count, len(rows[0]))
            if name.lower() in ("pos", "position", "positions"):
                headings += "xyz"[:count]
            else:
                headings += (
                    [f"{name}{k + 1}" for k in range(count)] if count > 1 else [name]
                )
    headings += [f"column{k + 1}" for k in range(len(headings), len(rows[0].split()))]
    edges = None
    if lattice := _LATTICE.search(lines[start + 1]):
        edges = np.array(lattice[1].split(), float).reshape(3, 3)[:2, :2]
    return _table(start + 1, headings, rows, len(lines) > start + 2 + len(rows), edges)


def _rows(lines: list[str], first: int, count: int) -> list[str]:
    rows = lines[first : first + count]
    if len(rows) < count or any(row.startswith("ITEM:") for row in rows):
        raise InputError(f"the snapshot is cut short: it should have {count:,} rows")
    return rows


def _table(
    line: int, headings: list[str], rows: list[str], has_more: bool, box: Array | None
) -> Snapshot:
    """With the headings on the line of that index."""
    notes = ["the file has several frames, and only the first is read"] * has_more
    if box is not None:
        (ax, ay), (bx, by) = box
        period = f"[{ax:.8g}, {by:.8g}]"
        if ay or bx:
            period = f"[[{ax:.8g}, {ay:.8g}], [{bx:.8g}, {by:.8g}]]"
        notes.append(f"the file's box is period = {period}, before any `scale`")
    cells = [headings, *(row.split() for row in rows)]
    return Snapshot("\n" * line + "\n".join(map("\t".join, cells)), notes)
