"""Obstacles from a table of discs or a DXF drawing."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ..errors import InputError
from ..formulas.expressions import Formula
from ..formulas.sampling import Array
from ..formulas.values import convert, is_list
from ..geometry.source_shapes import (
    CellFrame,
    Notes,
    Number,
    SourceShapes,
    as_rows,
    as_tables,
)
from ..limits import MAX_MAGNITUDE, MAX_POINTS, MAX_SHAPES
from ..messages import choose, located, quote
from .arcs import transformed, without_repeats
from .columns import as_columns
from .disc_table import SIZES, read_discs
from .dxf import read_drawing
from .framing import framed
from .text import read_text
from .wall_file import as_one_or_pair
from .writing import user_path

IMAGE_SUFFIXES = (".png", ".tif", ".tiff", ".jpg", ".jpeg", ".bmp", ".gif")


@dataclass(frozen=True)
class ObstacleFile:
    """Obstacles from a table of discs, or from a DXF drawing.

    The file is read once, here, and its shapes then travel with the case.

    Parameters
    ----------
    path : str or Path, optional
        A text table of x, y and radius or diameter, with any usual separator, header
        and encoding. Or a drawing, named ``*.dxf``, whose circles and closed polylines
        are read; that needs the extra ``dxf``.
    columns : three of str or int, optional
        A table's columns of x, y and the size, by header or by number from 1. They are
        needed only if the header does not name them and others could be meant.
    size : {"radius", "diameter"}, optional
        What a table's third column holds, if its header does not say.
    layer : str or list of str, optional
        The layers of a drawing to read. By default, all that are visible.
    scale : float, str or a pair of them, optional
        Multiplies all lengths, to bring them to the case's units. A pair for x and y
        may differ only in sign, as in [s, -s] where the file's y points down.
    offset : float, str or a pair of them, optional
        Is added to x and y, after `scale`.
    discs : array_like, shape (n, 3), optional
        Rows [x, y, radius], in place of `path`.
    polylines : list of array_like, optional
        Closed outlines, in place of `path`. Each has rows [x, y, bulge], where the
        edge to the next row is an arc that turns left by 4 arctan(bulge).
    notes : list of str, optional
        What was assumed or left out in reading the file.

    Examples
    --------
    >>> from pathlib import Path
    >>> rows = ["id,x (um),y (um),diameter (um)", "1,5,5,8", "2,15,12,6"]
    >>> _ = Path("posts.csv").write_text("\\n".join(rows))
    >>> asympt.ObstacleFile("posts.csv").discs
    ((5.0, 5.0, 4.0), (15.0, 12.0, 3.0))
    """

    path: str | Path | None = field(default=None, compare=False)
    _: KW_ONLY
    columns: Sequence[str | int] | None = field(default=None, compare=False)
    size: str | None = field(default=None, compare=False)
    layer: Sequence[str] | None = field(default=None, compare=False)
    scale: Formula | Sequence[Formula] | None = None
    offset: Formula | Sequence[Formula] | None = None
    discs: Sequence[Sequence[float]] = field(default=(), repr=False)
    polylines: Sequence[Sequence[Sequence[float]]] = field(default=(), repr=False)
    notes: Iterable[str] = field(default=Notes(), repr=False)
    #: Points along the entities of a drawing that are not read, for showing them.
    _unread: ClassVar[tuple[Array, ...]] = ()

    def __post_init__(self) -> None:
        self._convert(*_CONVERTERS)
        if self.discs or self.polylines or self.path is None:
            if self.path is None:
                self._refuse("columns", "size", "layer", unless="a file")
        elif isinstance(self.path, str | Path):
            with located(str(self.path)):
                self._read(user_path(self.path))
        else:
            raise InputError(
                f"a file of obstacles needs a path, not {quote(self.path)}; "
                "give data as discs=..."
            )
        self._check_shapes()

    def _convert(self, *keys: str) -> None:
        for key in keys:
            if getattr(self, key) is not None:
                convert(self, _CONVERTERS[key], key)

    def _refuse(self, *keys: str, unless: str) -> None:
        for key in keys:
            if getattr(self, key) is not None:
                raise InputError(f"{key} applies only to {unless}")

    def _read(self, path: Path) -> None:
        suffix = path.suffix.lower()
        if suffix in IMAGE_SUFFIXES:
            raise InputError(
                "name a picture as { image = ... }, or ObstacleImage(...) in Python"
            )
        found: dict[str, Any]
        if suffix in (".dxf", ".dwg"):
            self._refuse("columns", "size", unless="a table")
            drawing = read_drawing(path, self.layer)
            found = {
                "discs": drawing.discs,
                "polylines": drawing.polylines,
                "notes": drawing.notes,
            }
            object.__setattr__(self, "_unread", tuple(drawing.unread_lines))
        else:
            self._refuse("layer", unless="a drawing, named *.dxf")
            table = read_discs(read_text(path), self.columns, self.size)
            found = {"discs": table.discs, "notes": table.notes}
        for key, value in found.items():
            object.__setattr__(self, key, value)
        self._convert(*found)

    def _check_shapes(self) -> None:
        count = len(self.discs) + len(self.polylines)
        if count == 0:
            raise InputError("give a file of obstacles, or discs = [[x, y, radius]]")
        if count > MAX_SHAPES:
            raise InputError(
                f"there are {count:,} shapes, more than the limit of {MAX_SHAPES:,}"
            )
        if sum(map(len, self.polylines)) > MAX_POINTS:
            raise InputError(
                f"the polylines have more vertices than the limit of {MAX_POINTS:,}"
            )
        for index, rows in enumerate(self.polylines, start=1):
            vertices = np.reshape(rows, (-1, 3))
            least = 2 if vertices[:, 2].any() else 3
            if len(without_repeats(vertices, 0)) < max(least, len(vertices)):
                raise InputError(
                    f"polyline {index} needs three vertices, or two and an arc, and "
                    "none twice in a row"
                )
        for index, (_, _, radius) in enumerate(self.discs, start=1):
            if radius <= 0:
                raise InputError(
                    f"disc {index}: the radius must be positive, not {radius:g}"
                )

    def shapes(self, number: Number, frame: CellFrame) -> SourceShapes:
        """Place the shapes in a cell. A case does this when it is built.

        Parameters
        ----------
        number : callable
            Gives the value of a formula, from it and a label for errors.
        frame : CellFrame
            The cell's origin and edges.

        Returns
        -------
        SourceShapes
            The discs, the other solids and the notes, in the case's units.

        Examples
        --------
        >>> from asympt.geometry.source_shapes import CellFrame
        >>> posts = asympt.ObstacleFile(discs=[[5, 5, 2]], scale=0.1)
        >>> square = CellFrame((0, 0), ((1, 0), (0, 1)))
        >>> posts.shapes(lambda value, label: value, square).discs
        array([[0.5, 0.5, 0.2]])
        """
        linear, shift = placing(self, number)
        with np.errstate(all="ignore"):
            discs = np.reshape(self.discs, (-1, 3))
            discs = discs * [*np.diag(linear), abs(linear[0, 0])] + [*shift, 0]
            polylines = [
                transformed(np.array(rows), linear, shift) for rows in self.polylines
            ]
            largest = max(np.abs(one).max(initial=0) for one in (discs, *polylines))
        if not largest < MAX_MAGNITUDE * np.abs(frame.edges).max():
            raise InputError(
                f"the shapes reach beyond the limit of {MAX_MAGNITUDE:g} periods"
            )
        shapes = framed(discs, polylines, frame)
        return replace(shapes, notes=(*self.notes, *shapes.notes))


def placing(source: ObstacleFile, number: Number) -> tuple[Array, Array]:
    """The matrix and the shift that take a file's points to the case's units."""
    factors = _pair(number, source.scale, "scale", default=1.0)
    if not factors.all():
        raise InputError("scale must not be zero")
    if not math.isclose(abs(factors[0]), abs(factors[1]), rel_tol=1e-12):
        raise InputError(
            "scale must be the same for x and y, but for its sign, so that circles "
            "stay circles"
        )
    return np.diag(factors), _pair(number, source.offset, "offset", default=0.0)


def _pair(number: Number, value: Any, key: str, default: float) -> Array:
    if value is None:
        return np.full(2, default)
    both = value if isinstance(value, tuple) else (value, value)
    return np.array([number(one, key) for one in both])


def _as_layers(value: Any, key: str) -> tuple[str, ...]:
    names = list(value) if is_list(value) else [value]
    # Layer 0 is in every drawing, and is easily typed without quotes.
    if not names or not all(
        isinstance(name, str) or type(name) is int for name in names
    ):
        raise InputError(f"{key} must be a name or a list of names, not {quote(value)}")
    return tuple(map(str, names))


_CONVERTERS: dict[str, Callable[[Any, str], Any]] = {
    "columns": partial(as_columns, count=3),
    "size": lambda value, key: choose(key, value, SIZES),
    "layer": _as_layers,
    "scale": as_one_or_pair,
    "offset": as_one_or_pair,
    "discs": partial(as_rows, names=("x", "y", "radius")),
    "polylines": partial(as_tables, names=("x", "y", "bulge")),
    "notes": lambda value, key: Notes(value),
}
