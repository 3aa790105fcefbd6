"""Case files: TOML to the parts of a case, and back."""

import dataclasses
import json
import math
import re
from collections.abc import Collection
from importlib.resources import files
from pathlib import Path
from typing import Any

import tomli

from ..errors import InputError
from ..formulas.tokens import PLAIN
from ..geometry.source_shapes import Notes
from ..io.obstacle_file import IMAGE_SUFFIXES, ObstacleFile
from ..io.obstacle_image import ObstacleImage
from ..io.text import plain_lines
from ..io.wall_file import WallFile
from ..io.writing import user_path
from ..limits import MAX_FILE_BYTES, MAX_KEY_PARTS, MAX_KEYS
from ..messages import NOT_LATEX, choose, located, quote
from ..model.cells import WALL_KEYS, Cell, Channel, Disc, Lattice, Open, Polygon, Tube
from ..model.description import Description, keys_of, parameters_of
from ..model.fields import Fields
from ..model.particle import Particle
from ..model.states import States
from ..model.wall_conditions import Walls

_KINDS = {"channel": Channel, "tube": Tube, "open": Open, "lattice": Lattice}
#: The keys that mark an entry of `obstacles`: a path, or what was read from it.
_FILE_DATA = ("file", "discs", "polylines")
_FILE_OPTIONS = ("columns", "size", "layer", "cell", "drawn", "crop", "scale", "offset")
_IMAGE_DATA = ("image", "outlines")
_TRACED = ("pixels", "pixel_aspect", "repeats_in_y", "notes")
_SPELLINGS = {
    "centre": "center",
    "γ": "gamma",
    "d_t": "diffusivity",
    "d_r": "rotational_diffusivity",
}

_TEXT_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}'
    r"|'''(?:[^']|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#.*"
)
_DEEP_KEY = re.compile(rf"\.(?:[ \t]*+[\w-]++[ \t]*+\.){{{MAX_KEY_PARTS - 1}}}")
_KEY_OR_TABLE = re.compile(r"(?m)=|^[ \t]*+\[[^,\]\n]*+\]")
_FOLDER = files("asympt") / "examples"


#: The tables whose keys are the arguments of one class.
_TABLES = {"particle": Particle, "fields": Fields, "walls": Walls, "states": States}
_HOMES = {
    **{key: f"[{name}]" for name, kind in _TABLES.items() for key in keys_of(kind)},
    **dict.fromkeys(("kind", "period"), "[cell]"),
    **dict.fromkeys(("top", "bottom"), 'a [cell] with kind = "channel"'),
    "radius": 'a [cell] with kind = "tube"',
    **dict.fromkeys(
        ("obstacles", "depth"), 'a [cell] with kind = "lattice" or kind = "channel"'
    ),
    **dict.fromkeys(
        ("harmonics", "columns", "scale", "offset"),
        'the braces of a wall, as in top = { file = "wall.csv", harmonics = 8 }',
    ),
    **dict.fromkeys(
        ("layer", "size", "drawn", "crop"),
        'the braces of a file of obstacles, as in obstacles = { file = "posts.dxf", '
        'layer = "posts" }',
    ),
    **dict.fromkeys(
        ("image", "solid", "threshold", "mirror"),
        'the braces of an image, as in obstacles = { image = "cell.png", '
        'solid = "dark" }',
    ),
    "title": "the first lines, above all tables",
}


def parse_case(text: str, folder: Path, name: str) -> dict[str, Any]:
    """The arguments of `Case` that a case file gives.

    The files that it names are relative to `folder`. The case is called `name` if it
    has no title.
    """
    tables = ("title", "parameters", "cell", *_TABLES)
    document = _table(_parse_toml(text), tables, "table")
    if "cell" not in document:
        raise InputError("the [cell] table is missing")
    parts = {}
    for table, kind in _TABLES.items():
        with located(f"[{table}]"):
            parts[table] = _construct(kind, document.get(table, {}))
    with located("[cell]"):
        parts["cell"] = _cell(document["cell"], folder)
    parameters, name = document.get("parameters", {}), document.get("title", name)
    return {**parts, "parameters": parameters, "name": name}


def _parse_toml(text: str) -> dict[str, Any]:
    if len(text) > MAX_FILE_BYTES:
        raise InputError(
            f"the case is larger than the limit of {MAX_FILE_BYTES:,} bytes"
        )
    text = plain_lines(text)
    for attempt in (text, text.translate(PLAIN)):
        if excess := _excess_of_keys(attempt):
            continue
        try:
            return tomli.loads(attempt)
        except RecursionError:
            raise InputError("lists or tables are nested too deeply") from None
        except ValueError as error:
            problem = str(error)
    if excess:
        raise InputError(excess)
    place = re.search(r"\(at line (\d+),", problem)
    lines = attempt.split("\n") if place else attempt.rstrip().split("\n")
    line = lines[int(place[1]) - 1 if place else -1].strip()
    raise InputError(
        f"not valid TOML: {problem[:200]} in {quote(line)}{_advice(line, problem)}"
    )


def _excess_of_keys(text: str) -> str | None:
    """What is wrong with keys that would take the TOML parser gigabytes of memory.

    A valid case is far from both limits, since its strings and comments do not count.
    """
    bare = _TEXT_OR_COMMENT.sub(lambda one: "_" + "\n" * one[0].count("\n"), text)
    if deep := _DEEP_KEY.search(bare):
        line = bare.count("\n", 0, deep.start()) + 1
        return f"line {line}: a key has more parts than the limit of {MAX_KEY_PARTS}"
    if len(_KEY_OR_TABLE.findall(bare)) > MAX_KEYS:
        return f"there are more keys than the limit of {MAX_KEYS:,}"
    return None


def _advice(line: str, problem: str) -> str:
    if "overwrite" in problem or "twice" in problem:
        return "; give each key and table once"
    for pattern, advice in (
        (r"=\s*[-+]?\d+,\d", "write decimals with a point"),
        (
            r"[=\[,]\s*[-+]?(\.\d|\d+\.(?!\d))",
            "write a digit on both sides of a decimal point",
        ),
        (r"(?i)^(?!.*\b(file|image|title)\s*=).*\\[a-z(\[]", NOT_LATEX),
        (r"(?i)\btitle\s*=.*\\", "put text with a backslash in single quotes"),
        (r"\\", "write paths with /"),
        (
            r"^[^=\"']*[^\x00-\x7f][^=]*=",
            "put a name with other than English letters in quotes",
        ),
        (
            r"=[^\"'\[{]+$",
            "put formulas and words in quotes, and give numbers without units",
        ),
    ):
        if re.search(pattern, line[:200]):
            return f"; {advice}"
    return ""


def _table(table: Any, known: Collection[str], what: str = "key") -> dict[str, Any]:
    """The table with each key in its proper spelling."""
    if not isinstance(table, dict):
        raise InputError(f"expected a table of keys and values, not {quote(table)}")
    result = {}
    for given, value in table.items():
        name: str = _SPELLINGS.get(given.lower()) or given
        for key, home in _HOMES.items():
            if key.lower() == name.lower() and key not in known:
                raise InputError(f"{key} belongs in {home}")
        key = choose(what, name, known)
        if key in result:
            raise InputError(f"{key} is given twice")
        result[key] = value
    return result


def _construct(kind: Any, table: Any) -> Any:
    arguments = _table(table, keys_of(kind))
    for field in dataclasses.fields(kind):
        if field.default is dataclasses.MISSING and field.name not in arguments:
            raise InputError(f"{field.name} is missing")
    return kind(**arguments)


def _cell(table: Any, folder: Path) -> Cell:
    table = _table(table, ("kind", "period", *WALL_KEYS, "obstacles", "depth"))
    if "kind" not in table:
        raise InputError(f"kind is missing; choose from {', '.join(_KINDS)}")
    kind = _KINDS[choose("kind", table.pop("kind"), _KINDS)]
    for key in WALL_KEYS:
        if isinstance(table.get(key), dict):
            with located(key):
                table[key] = _wall_file(table[key], folder)
    if "obstacles" in table and "obstacles" in keys_of(kind):
        table["obstacles"] = _obstacles(table["obstacles"], folder)
    return _construct(kind, table)


def _wall_file(table: dict[str, Any], folder: Path) -> WallFile:
    keys = ("file", "harmonics", "points", "columns", "scale", "offset")
    table = _table(table, keys)
    if ("file" in table) == ("points" in table):
        raise InputError('give either file = "wall.csv" or points = [[x, y], ...]')
    if "points" in table:
        return WallFile(**table)
    return WallFile(_path(table, "file", folder), **table)


def _path(table: dict[str, Any], key: str, folder: Path) -> Path:
    """Take a file's name out of a table."""
    name = table.pop(key)
    if not isinstance(name, str):
        raise InputError(f"{key} must be a path in quotes, not {quote(name)}")
    return folder / user_path(name.replace("\\", "/"))


def _obstacles(value: Any, folder: Path) -> Any:
    """The entries as records. What is no entry is left for the cell to refuse."""
    if isinstance(value, str):
        key = "image" if Path(value).suffix.lower() in IMAGE_SUFFIXES else "file"
        raise InputError(
            "obstacles must be a list of discs and polygons, or name a file in "
            f"braces, as in {{ {key} = {quote(value)} }}"
        )
    if not isinstance(value, list | dict):
        return value
    entries = value if isinstance(value, list) else [value]
    obstacles = []
    for number, entry in enumerate(entries, start=1):
        keys = {key.lower() for key in entry} if isinstance(entry, dict) else set()
        if entry is value and keys & {*_IMAGE_DATA, *_FILE_DATA}:
            with located("obstacles"):
                return _obstacle(entry, keys, folder)
        with located(f"obstacle {number}"):
            obstacles.append(_obstacle(entry, keys, folder))
    return obstacles


def _obstacle(
    table: Any, keys: set[str], folder: Path
) -> Disc | Polygon | ObstacleFile | ObstacleImage:
    stored = keys & {"discs", "polylines", "outlines", *_TRACED}
    if stored and keys & {"file", "image"}:
        raise InputError(f"{min(stored)} is read from the file; give one or the other")
    if keys & {*_IMAGE_DATA}:
        _refuse_for_image(keys)
        table = _table(table, (*_IMAGE_DATA, "solid", "threshold", "mirror", *_TRACED))
        path = _path(table, "image", folder) if "image" in table else None
        return ObstacleImage(path, **table)
    if keys & {*_FILE_DATA}:
        table = _table(table, (*_FILE_DATA, *_FILE_OPTIONS, "notes"))
        path = _path(table, "file", folder) if "file" in table else None
        return ObstacleFile(path, **table)
    table = _table(table, ("center", "radius", "vertices", "file", "image"))
    if "vertices" in table and len(table) > 1:
        raise InputError("give either center and radius, or vertices")
    return _construct(Polygon if "vertices" in table else Disc, table)


def _refuse_for_image(keys: set[str]) -> None:
    if "file" in keys:
        raise InputError("give either file or image; a list of obstacles can hold both")
    if "drawn" in keys:
        raise InputError('an image takes no drawn; say solid = "dark" or "light"')
    if stray := sorted(keys & {*_FILE_OPTIONS}):
        raise InputError(f"an image takes no {stray[0]}: it covers exactly one cell")


def write_case(case: Description, as_written: bool = False) -> str:
    """A self-contained case file. Equal cases give equal text, unless `as_written`.

    Then the parameters keep their order, which is that of a gradient's rows, and
    constants such as "sqrt(2)" stay exact for an exact series.
    """
    cell, parameters = case.cell, parameters_of(case)
    in_order = dict(sorted({**parameters, **parameters.derived}.items()))
    tables = {
        "parameters": parameters.written if as_written else in_order,
        "particle": _given(case.particle),
        "states": _given(case.states),
        "cell": {"kind": type(cell).__name__.lower(), "period": cell.period}
        | _given(cell),
        "walls": _given(case.walls),
        "fields": _given(case.fields),
    }
    return "\n".join(
        f"[{name}]\n" + "".join(f"{line}\n" for line in _assignments(table))
        for name, table in tables.items()
        if table
    )


def _given(part: Any) -> dict[str, Any]:
    """The keys that differ from their defaults."""
    values = (
        (field, getattr(part, field.name))
        for field in dataclasses.fields(part)
        if field.compare
    )
    return {field.name: value for field, value in values if value != field.default}


def _assignments(table: dict[str, Any]) -> list[str]:
    return [
        f"{key if key.isascii() else _toml(key)} = {_toml(value)}"
        for key, value in table.items()
    ]


def _toml(value: Any) -> str:
    if isinstance(value, tuple | Notes):
        return f"[{', '.join(map(_toml, value))}]"
    if dataclasses.is_dataclass(value):
        return f"{{ {', '.join(_assignments(_given(value)))} }}"
    return "inf" if value == math.inf else json.dumps(value, ensure_ascii=False)


def example_names() -> list[str]:
    """The names of the examples, in alphabetical order."""
    return sorted(
        file.name.removesuffix(".toml")
        for file in _FOLDER.iterdir()
        if file.name.endswith(".toml")
    )


def example_text(name: str) -> str:
    """The case file of an example. Its first line, a comment, says what it shows."""
    return (_FOLDER / f"{choose('example', name, example_names())}.toml").read_text(
        encoding="utf-8"
    )
