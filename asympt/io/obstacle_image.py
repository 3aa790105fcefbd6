"""Obstacles traced from a picture of one cell."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ..errors import InputError
from ..formulas.expressions import value_of
from ..formulas.sampling import Array
from ..formulas.values import as_formula, as_integer, convert, is_list
from ..geometry.source_shapes import CellFrame, Notes, Number, SourceShapes, as_tables
from ..limits import MAX_PIXELS, MAX_SHAPES
from ..messages import choose, located, quote
from .writing import user_path

if TYPE_CHECKING:
    from .pictures import Picture

#: Places are kept to a thousandth of a pixel of the largest picture.
_DECIMALS = 7
#: A file rounds its resolution, to whole dots per inch or per metre.
_ASPECT_DECIMALS = 4


@dataclass(frozen=True)
class ObstacleImage:
    """Obstacles traced from a picture that covers exactly one cell.

    The picture is traced once, here, and its outlines then travel with the case. Edges
    are found to a fraction of a pixel and smoothed, and real corners stay sharp. No
    result's error estimate covers the tracing.

    Parameters
    ----------
    path : str or Path, optional
        A PNG, TIFF or other picture, or a NumPy array, of any depth or colours. Its top
        row is at the greatest y. In a channel it covers one period, from the lowest
        point of the bottom wall to the highest of the top.
    solid : {"dark", "light"}, default "dark"
        Which parts are the obstacles.
    threshold : float, optional
        The edges are the contour of this grey level, on the file's scale, such as 0 to
        255. By default they lie halfway between the solid's and the fluid's levels.
    mirror : bool, "x" or "y", default False
        Makes a cell of a crop that is not periodic. The picture covers the first half
        of the cell along both axes, or along the one named, and its mirror image the
        other half.
    outlines, pixels, pixel_aspect, repeats_in_y, notes : optional
        What was traced, in place of `path`, as `Case.to_toml` writes it: the outlines
        in fractions of the cell, the picture's width and height, a pixel's height over
        its width, whether the top and bottom edges match, and what was dropped.

    Notes
    -----
    PNG, TIFF, JPEG, BMP, GIF, PBM, PGM, PPM and ``.npy`` files are read, with at least
    8 pixels along each side. Colours count by their brightness. Transparent parts are
    fluid, unless all the rest has the fluid's colour. An orientation tag is applied,
    and of several frames the first is read. In a picture of labels, all levels above 0
    are grains with ``solid="light"``, and pores with ``solid="dark"``.

    In an oblique cell the picture is sheared onto the parallelogram, with its rows
    along the vector that is nearer to the x axis.

    Opposite edges may differ by a few pixels, and a wall along the whole of one edge
    matches anything opposite. A shorter straight side that lies exactly on the edge
    looks like a shape that was cut off, and may be refused. Roll such a picture round
    by a few pixels.

    Solid pixels that touch at a corner are joined. A solid smaller than a disc four
    pixels across is kept only if such solids cover 0.1% of the picture (1% for those
    under four pixels in area) and do not look like noise. Pockets that no particle can
    reach are filled. Notes report these changes, a third phase, and gaps or walls under
    two pixels wide. A picture is refused if it has no two distinct levels, if its fluid
    is only pockets, or if several separate pieces of fluid cross the cell.

    A saved outline has rows [t, x, y, corner], with the solid on the right, and its
    last row is the first again or its periodic image. Between corners it is the
    not-a-knot cubic spline in t. Without corners it is the periodic spline, or the
    ellipse through three points at equal steps of its angle.

    Examples
    --------
    >>> import numpy as np
    >>> from PIL import Image
    >>> y, x = np.mgrid[:64, :64] + 0.5
    >>> Image.fromarray(np.hypot(x - 32, y - 32) > 16).save("post.png")
    >>> post = asympt.ObstacleImage("post.png")
    >>> len(post.outlines), post.pixels
    (1, (64, 64))
    """

    path: str | Path | None = field(default=None, compare=False)
    solid: str = field(default="dark", compare=False)
    _: KW_ONLY
    threshold: float | None = field(default=None, compare=False)
    mirror: bool | str = field(default=False, compare=False)
    pixels: Sequence[int] | None = field(default=None, repr=False)
    pixel_aspect: float = field(default=1.0, repr=False)
    repeats_in_y: bool = field(default=True, repr=False)
    notes: Iterable[str] = field(default=Notes(), repr=False)
    outlines: Sequence[Sequence[Sequence[float]]] = field(default=(), repr=False)
    #: The specks and the pockets, as points in fractions of the cell, for drawing.
    _dropped: ClassVar[tuple[Array, ...]] = ()
    #: Of the picture that was traced.
    _checksum: ClassVar[int | None] = None

    def __post_init__(self) -> None:
        # Tracing needs modules that are slow to import, and most cases have no image.
        from .tracing.outlines import COLUMNS, check_outline

        convert(self, lambda value, key: choose(key, value, ("dark", "light")), "solid")
        if self.threshold is not None:
            convert(self, _as_number, "threshold")
        convert(self, _as_mirror, "mirror")
        has_options = self.solid != "dark" or self.threshold is not None or self.mirror
        if self.path is None and has_options:
            raise InputError("mirror, solid and threshold apply only to an image file")
        if self.path is not None and not isinstance(self.path, str | Path):
            raise InputError(f"an image needs a path, not {quote(self.path)}")
        if self.path is not None and self.pixels is None:
            with located(str(self.path)):
                self._trace(self._picture(self.path), has_walls=False)
        convert(self, lambda value, key: as_tables(value, key, COLUMNS), "outlines")
        if not 1 <= len(self.outlines) <= MAX_SHAPES:
            raise InputError(f"give an image file, or 1 to {MAX_SHAPES:,} outlines")
        for rows in self.outlines:
            check_outline(np.array(rows))
        convert(self, _as_pixels, "pixels")
        convert(self, _as_number, "pixel_aspect")
        if self.pixel_aspect <= 0:
            raise InputError("pixel_aspect must be positive")
        convert(self, lambda value, key: Notes(value), "notes")
        if not isinstance(self.repeats_in_y, bool):
            raise InputError("repeats_in_y must be true or false")

    def _picture(self, path: str | Path) -> "Picture":
        from .pictures import read_picture

        axes = "xy" if self.mirror is True else self.mirror or ""
        return read_picture(user_path(path), self.solid, axes)

    def _trace(self, picture: "Picture", has_walls: bool) -> None:
        from .tracing.trace import trace

        if self.threshold is not None:
            _check_threshold(self.threshold, picture.grey)
        tracing = trace(picture.grey, self.solid, self.threshold, has_walls)
        size = np.array(picture.grey.shape[::-1])
        found = {
            "pixels": size,
            "pixel_aspect": round(picture.aspect, _ASPECT_DECIMALS) or 1.0,
            "repeats_in_y": tracing.repeats_in_y,
            "notes": tracing.notes + picture.notes,
            "outlines": [_in_fractions(rows, size) for rows in tracing.outlines],
            "_checksum": picture.checksum,
            "_dropped": tuple(
                _in_cell(np.column_stack([one.real, one.imag]) / size)
                for one in tracing.dropped
            ),
        }
        for key, value in found.items():
            object.__setattr__(self, key, value)

    def shapes(self, number: Number, frame: CellFrame) -> SourceShapes:
        """Place the outlines in a cell. A case does this when it is built.

        Parameters
        ----------
        number : callable
            Gives the value of a formula. An image has none.
        frame : CellFrame
            The cell's origin and edges, onto which the picture is mapped.

        Returns
        -------
        SourceShapes
            The discs, the other solids and the notes, in the case's units.

        Examples
        --------
        >>> from asympt.geometry.source_shapes import CellFrame
        >>> corners = [[0, 0.2, 0.2, 1], [1, 0.5, 0.8, 1], [2, 0.8, 0.2, 1]]
        >>> wedge = [*corners, [3, 0.2, 0.2, 1]]
        >>> image = asympt.ObstacleImage(outlines=[wedge], pixels=[100, 100])
        >>> square = CellFrame((0, 0), ((2, 0), (0, 2)))
        >>> ((chain,),) = image.shapes(float, square).solids
        >>> chain.curves[0].at([0, 1]).tolist()
        [[0.4, 0.4], [1.0, 1.6]]
        """
        from .tracing.placing import place

        outlines = [np.array(rows) for rows in self.outlines]
        placed = place(
            outlines, np.array(self.pixels), self.pixel_aspect, self.repeats_in_y, frame
        )
        return SourceShapes(placed.discs, placed.solids, (*self.notes, *placed.notes))


def picture_of(image: ObstacleImage) -> "Picture | None":
    """The picture that was traced, if its file is still there and is unchanged."""
    if image.path is None:
        return None
    try:
        picture = image._picture(image.path)
    except InputError:
        return None
    return picture if picture.checksum == image._checksum else None


def between_walls(image: ObstacleImage) -> ObstacleImage:
    """The image for a channel, whose walls cut what crosses the top or the bottom.

    A picture whose top and bottom match was traced as if it repeated in y. Tracing it
    again also drops the pockets that its shapes enclose with the walls.
    """
    if not image.repeats_in_y or (picture := picture_of(image)) is None:
        return image
    walled = copy(image)
    with located(str(image.path)):
        walled._trace(picture, has_walls=True)
    walled.__post_init__()
    return walled


def _in_fractions(rows: Array, size: Array) -> Array:
    """An outline in pixels, in fractions of the cell and with few digits."""
    rows = rows / [size.max(), *size, 1]
    winding = np.round(rows[-1, 1:3] - rows[0, 1:3])
    rows[-1, 1:3] = rows[0, 1:3].round(_DECIMALS) + winding
    return rows.round(_DECIMALS)


def _in_cell(fractions: Array) -> Array:
    return fractions - np.floor(fractions.mean(axis=0))


def _check_threshold(threshold: float, grey: Array) -> None:
    from .tracing.phases import has_numbered_grains, has_numbered_pores

    low, high = float(grey.min()), float(grey.max())
    # A fraction is a likely slip for a picture whose levels run to 255.
    is_fraction = 0 < threshold < 1 and high >= 16
    is_fraction = is_fraction and not (
        has_numbered_grains(grey) or has_numbered_pores(grey)
    )
    if low < high and (is_fraction or not low < threshold < high):
        raise InputError(
            f"threshold must be a grey level between the picture's {low:g} and "
            f"{high:g}, such as {(low + high) / 2:g}, not {threshold:g}"
        )


def _as_mirror(value: Any, key: str) -> bool | str:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if not isinstance(value, str) or value.strip().lower() not in ("x", "y"):
        raise InputError(f'{key} must be true, false, "x" or "y", not {quote(value)}')
    return value.strip().lower()


def _as_number(value: Any, key: str) -> float:
    return float(value_of(as_formula(value, key), {}, key))


def _as_pixels(value: Any, key: str) -> tuple[int, ...]:
    if not is_list(value) or len(value) != 2:
        raise InputError(f"{key} must be a pair [width, height], not {quote(value)}")
    return tuple(as_integer(side, key, 1, MAX_PIXELS) for side in value)
