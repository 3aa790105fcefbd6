"""Obstacles from a table of discs, or from a drawing or a mask."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import shapely

from ..errors import InputError
from ..formulas.expressions import Formula
from ..formulas.sampling import Array
from ..formulas.values import convert, is_list
from ..geometry.source_shapes import (
    CellFrame,
    Notes,
    Number,
    Rows,
    SourceShapes,
    as_rows,
)
from ..limits import MAX_MAGNITUDE, MAX_POINTS, MAX_SHAPES
from ..messages import choose, located, quote
from .columns import as_columns
from .disc_table import SIZES, read_discs
from .drawings.framing import FileShapes, Framing, may_be_cropped
from .drawings.segments import Affine, Bezier, from_rows, mapped
from .text import read_text
from .wall_file import as_one_or_pair
from .writing import user_path

IMAGE_SUFFIXES = (
    *(".png", ".tif", ".tiff", ".jpg", ".jpeg", ".bmp", ".gif"),
    *(".pbm", ".pgm", ".ppm", ".pnm", ".npy"),
)
_MASK_SUFFIXES = (".gds", ".gds2", ".gdsii")
_DRAWING_SUFFIXES = (".dxf", ".dwg", ".svg", *_MASK_SUFFIXES)
#: How many numbers a row of a polyline has: for an arc, an elliptic arc and a cubic.
_ROW_LENGTHS = (3, 5, 6)


@dataclass(frozen=True)
class ObstacleFile:
    """Obstacles from a table of discs, a DXF or SVG drawing, or a GDSII mask.

    The file is read once, here, and its shapes then travel with the case.

    Parameters
    ----------
    path : str or Path, optional
        A text table of x, y and the discs' size, with any usual separator, header and
        encoding; a LAMMPS dump and extended XYZ are such tables. Or a drawing, named
        ``*.svg``, ``*.dxf`` or ``*.gds``; the last two need the extras ``dxf`` and
        ``gds``.
    columns : three of str or int, optional
        A table's columns of x, y and the size, by header or by number from 1. They are
        needed only if the header does not name them and others could be meant.
    size : {"radius", "diameter", "area"}, optional
        What a table's third column holds, if its header does not say.
    layer : str or list of str, optional
        The layers of a drawing to read. By default, all that are visible.
    cell : str, optional
        The cell of a GDSII mask to read. By default, its only top cell.
    drawn : {"solid", "fluid"}, default "solid"
        What a drawing's outlines bound.
    crop : bool, optional
        Whether shapes outside a frame round the cell are left out. By default they are
        if the shapes come from a file. Otherwise they are folded into the cell.
    scale : float, str or a pair of them, optional
        Multiplies all lengths, to bring them to the case's units. A pair for x and y
        may differ only in sign, as in [s, -s] where the file's y points down.
    offset : float, str or a pair of them, optional
        Is added to x and y, after `scale`.
    discs : array_like, shape (n, 3), optional
        Rows [x, y, radius], in place of `path`.
    polylines : list of array_like, optional
        Closed outlines, in place of `path`. Each has rows [x, y, bulge], where the
        edge to the next row is an arc that turns left by 4 arctan(bulge). Longer rows
        give elliptic arcs and Bézier curves, as `Case.to_toml` writes them.
    notes : list of str, optional
        What was assumed or left out in reading the file.

    Notes
    -----
    **Tables** are read as for `WallFile`.

    - Headings such as ``X``, ``center_x``, ``Radius (µm)`` or ``diam`` may come in any
      order. A column in another unit than x is converted to that of x. Without a
      header, the columns after any index are x, y and the radius. A heading such as
      ``size``, or a remark about diameters above bare columns, needs `size`.
    - In tables from ImageJ and TrackMate, an ``Area`` gives the disc of that area. In
      those from scikit-image and napari, the column is x and the row is y.
    - Of several frames, only the first is read, if the file marks them. A first line
      that gives the box, and last rows labelled ``Total`` or ``Mean``, are left out. If
      z varies by more than the largest radius, `columns` is needed.
    - Discs outside the cell are folded into it. A repeated disc counts once. So does a
      periodic image, if the centres agree to 1e-3 L and to 2% of the radius, and the
      radii to 1e-6 L.

    **Drawings** keep their lines, arcs, ellipses and cubic curves exactly.

    - A hole in a solid counts as solid. An outline round the whole cell, or a convex
      one with the cell's area, is the cell's frame, and is left out.
    - With ``drawn="fluid"``, outlines that overlap or share an edge are merged. An
      outline within another is a post, and so is a hole, even if a cut joins it to the
      edge.
    - Loose lines and arcs are joined across gaps of up to 0.2% of the longer one's
      size. A line that closes no outline is refused if it nearly closes, cuts a piece
      off the cell, or is bent and spans a period. Otherwise a note counts it.

    **DXF** files may be text or binary. The model space is seen from above, and
    ``$INSUNITS`` is not used.

    - Circles, arcs, ellipses, lines, polylines, splines, hatches and filled faces are
      read. A polyline with a width is a solid band. Splines other than cubics and
      conics are kept to 1e-7 of their size. Dashed lines bound nothing, and text and
      dimensions are only counted.
    - Blocks may be nested, in arrays, transformed, or cut by ``XCLIP``. What a block
      has on layer 0 is on the layer of its reference. If `layer` names a reference's
      layer, and its block has nothing on that layer, the whole block is read. A linked
      drawing is read from its path, or from beside the file.
    - Invisible entities, and layers that are off or frozen, are read only if `layer`
      names them.
    - Regions, solids in three dimensions, meshes, ``MLINE`` and arcs of varying width
      are refused. Explode them, or leave out their layer.

    **SVG** files are turned over about the middle of the page, so that y points up. A
    layer is a group's Inkscape label, or else its id.

    - Paths and basic shapes are read, with their transforms, ``use``, symbols, clipping
      paths, fill rules and style sheets. Hidden elements and those outside the page are
      left out.
    - A white shape within a dark one is a hole. An edge runs along the middle of its
      stroke, so convert a wide stroke to a path.
    - Masks, links to other files, a white shape that paints over another's edge, and an
      open path with a stroke wider than 1.5% of the page are refused.

    **GDSII** polygons, boxes and paths are read through all references and arrays.
    ``layer=2`` takes every datatype of layer 2, and ``layer="2/5"`` takes one.

    **Saved outlines** have two longer kinds of row. [x, y, bulge, ax, ay] is the arc
    under the linear map that keeps its chord, and takes the chord turned left to (ax,
    ay). [x, y, x1, y1, x2, y2] is the cubic Bézier curve with those control points.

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
    cell: str | None = field(default=None, compare=False)
    drawn: str = "solid"
    crop: bool | None = None
    scale: Formula | Sequence[Formula] | None = None
    offset: Formula | Sequence[Formula] | None = None
    discs: Sequence[Sequence[float]] = field(default=(), repr=False)
    polylines: Sequence[Sequence[Sequence[float]]] = field(default=(), repr=False)
    notes: Iterable[str] = field(default=Notes(), repr=False)
    #: The lines of a drawing that bound no shape.
    _open_lines: ClassVar[tuple[shapely.LineString, ...]] = ()

    def __post_init__(self) -> None:
        self._convert(*_CONVERTERS)
        if self.discs or self.polylines or self.path is None:
            if self.path is None:
                self._refuse("columns", "size", "layer", "cell", unless="a file")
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
        if suffix not in _MASK_SUFFIXES:
            self._refuse("cell", unless="a GDSII mask, named *.gds")
        found: dict[str, Any]
        if suffix in _DRAWING_SUFFIXES:
            self._refuse("columns", "size", unless="a table")
            found = self._read_drawing(path)
        else:
            self._refuse("layer", "crop", unless="a drawing, such as *.dxf")
            table = read_discs(read_text(path), self.columns, self.size)
            found = {"discs": table.discs, "notes": table.notes}
        for key, value in found.items():
            object.__setattr__(self, key, value)
        self._convert(*found)

    def _read_drawing(self, path: Path) -> dict[str, Any]:
        from .drawings.formats import read_drawing  # slow to import

        drawing = read_drawing(path, self.layer, self.cell, self.drawn == "fluid")
        object.__setattr__(self, "_open_lines", tuple(drawing.open_lines))
        discs = [
            [center.real, center.imag, radius] for center, radius in drawing.circles
        ]
        found: dict[str, Any] = {
            "discs": discs,
            "polylines": [[one.row() for one in edge] for edge in drawing.outlines],
            "notes": drawing.notes,
        }
        # Shapes that were saved without this key are folded, and so keep their cell.
        if self.crop is None and may_be_cropped(
            np.reshape(discs, (-1, 3)), drawing.outlines
        ):
            found["crop"] = True
        return found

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
            outline = from_rows(rows)
            least = 3 if all(one.is_line for one in outline) else 2
            arcs = [one for one in outline if not isinstance(one, Bezier)]
            if (
                (arcs and len(rows) < least)
                or not rows
                or any(one.start == one.end for one in arcs)
            ):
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
        shapes = Framing(placed(self, number, frame), frame).shapes()
        return replace(shapes, notes=(*self.notes, *shapes.notes))


def placed(source: ObstacleFile, number: Number, frame: CellFrame) -> FileShapes:
    """A file's shapes, scaled and moved to the case's units."""
    factors = _pair(number, source.scale, "scale", default=1.0)
    if not factors.all():
        raise InputError("scale must not be zero")
    if not math.isclose(abs(factors[0]), abs(factors[1]), rel_tol=1e-12):
        raise InputError(
            "scale must be the same for x and y, but for its sign, so that circles "
            "stay circles"
        )
    shift = _pair(number, source.offset, "offset", default=0.0)
    rows = [*source.discs, *(row[:2] for one in source.polylines for row in one)]
    largest = max(abs(value) for row in rows for value in row)
    with np.errstate(all="ignore"):
        reach = largest * abs(factors[0]) + np.abs(shift).max()
    if not reach < MAX_MAGNITUDE * np.abs(frame.edges).max():
        raise InputError(
            f"the shapes reach beyond the limit of {MAX_MAGNITUDE:g} periods"
        )
    placing = Affine(complex(factors[0]), 1j * float(factors[1]), complex(*shift))
    open_lines = np.array(source._open_lines, object)
    return FileShapes(
        discs=np.reshape(source.discs, (-1, 3)) * [*factors, abs(factors[0])]
        + [*shift, 0],
        outlines=[mapped(from_rows(one), placing) for one in source.polylines],
        open_lines=list(shapely.transform(open_lines, lambda xy: xy * factors + shift)),
        is_fluid=source.drawn == "fluid",
        is_cropped=bool(source.crop),
    )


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


def _as_polylines(value: Any, key: str) -> tuple[Rows, ...]:
    def as_row(row: Any) -> tuple[float, ...]:
        length = len(row) if is_list(row) and len(row) in _ROW_LENGTHS else 3
        names = ("x", "y", "bulge", *["..."] * (length - 3))
        return as_rows([row], f"each of {key}", names)[0]

    if not is_list(value) or not all(map(is_list, value)):
        raise InputError(f"{key} must be a list of lists of rows, not {quote(value)}")
    return tuple(tuple(map(as_row, rows)) for rows in value)


def _of_type(kind: type, form: str) -> Callable[[Any, str], Any]:
    def checked(value: Any, key: str) -> Any:
        if not isinstance(value, kind):
            raise InputError(f"{key} must be {form}, not {quote(value)}")
        return value

    return checked


_CONVERTERS: dict[str, Callable[[Any, str], Any]] = {
    "columns": partial(as_columns, count=3),
    "size": lambda value, key: choose(key, value, SIZES),
    "layer": _as_layers,
    "cell": _of_type(str, "a name in quotes"),
    "drawn": lambda value, key: choose(key, value, ("solid", "fluid")),
    "crop": _of_type(bool, "true or false"),
    "scale": as_one_or_pair,
    "offset": as_one_or_pair,
    "discs": partial(as_rows, names=("x", "y", "radius")),
    "polylines": _as_polylines,
    "notes": lambda value, key: Notes(value),
}
