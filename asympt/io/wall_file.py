"""A measured wall: its points, from a file or an array, and how to use them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from ..errors import InputError
from ..formulas.expressions import Formula
from ..formulas.values import (
    as_formula,
    as_formulas,
    as_integer,
    as_points,
    convert,
    is_list,
)
from ..limits import MAX_WALL_HARMONICS
from ..messages import located, quote
from .columns import as_columns, choose_columns, differing_units
from .tables import read_table
from .text import read_text
from .writing import user_path


@dataclass(frozen=True)
class WallFile:
    """A measured wall: the polyline through its points, or their Fourier fit.

    The file is read once, here, and its points then travel with the case.

    Parameters
    ----------
    path : str or Path, optional
        A text table of x and y, with any usual separator, header and encoding.
    harmonics : int, optional
        Fit this many harmonics by least squares. The points may then come in any
        order and cover more than a period. Without it, they are joined in order and
        must cover exactly one.
    points : array_like, shape (n, 2), optional
        The data themselves, in place of `path`.
    columns : pair of str or int, optional
        The file's columns of x and y, by header or by number from 1. They are needed
        only if more than two columns could be meant.
    scale : float, str or a pair of them, optional
        Multiplies x and y, to bring them to the case's units. It is needed if the
        header gives them different units.
    offset : float, str or a pair of them, optional
        Is added to x and y, after `scale`.

    Notes
    -----
    Commas, semicolons, tabs, spaces or bars may separate the columns. Decimal commas,
    quotes, titles, blank lines and ``#`` comments are read, and a header ``y, x`` swaps
    the columns. A missing value, or a mark that may separate thousands, is refused with
    its line number. Columns of text, an index and a constant y or z are passed over. If
    more than two remain, those headed x and y are taken. Units in a header are never
    converted.

    A polyline may leave out its closing point. The gap must then be one step of evenly
    spaced data, or at most 1.5 times the largest step and a tenth of the period. The
    points of a fit may also stop short by 2% of the period.

    A fit is refused if the points outline both walls or double back, or if a scan's
    periods do not repeat. It is also refused if its misfit exceeds 70% of the spread of
    the heights, unless that is small noise on a flat wall.

    Examples
    --------
    >>> from pathlib import Path
    >>> rows = ["n,x (um),h (nm)", "1,0,300", "2,5,400", "3,10,300"]
    >>> _ = Path("scan.csv").write_text("\\n".join(rows))
    >>> wall = asympt.WallFile("scan.csv", scale=[1, 1e-3], offset=[0, 2])
    >>> wall.points
    ((0.0, 300.0), (5.0, 400.0), (10.0, 300.0))
    >>> asympt.Case(asympt.Channel(wall, period=10)).notes()
    ["top: x and y are the columns 'x (um)' and 'h (nm)'"]
    """

    path: str | Path | None = field(default=None, compare=False)
    harmonics: int | None = None
    points: Sequence[Sequence[float]] = field(default=(), kw_only=True, repr=False)
    columns: Sequence[str | int] | None = field(
        default=None, kw_only=True, compare=False
    )
    scale: Formula | Sequence[Formula] | None = field(default=None, kw_only=True)
    offset: Formula | Sequence[Formula] | None = field(default=None, kw_only=True)
    #: What was assumed in reading the file.
    _notes: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for key, converter in _CONVERTERS.items():
            if getattr(self, key) is not None:
                convert(self, converter, key)
        if self.path is None and self.columns is not None:
            raise InputError("columns chooses from a file; give points as pairs [x, y]")
        if self.path is None or not isinstance(self.points, tuple) or self.points:
            convert(self, lambda value, key: as_points(value, key, 2), "points")
        elif isinstance(self.path, str | Path):
            with located(str(self.path)):
                self._read(read_text(user_path(self.path)))
        else:
            raise InputError(
                f"a wall file needs a path, not {quote(self.path)}; "
                "give data as points=..."
            )

    def _read(self, text: str) -> None:
        table = read_table(text)
        x, y = choose_columns(table, self.columns)
        if self.scale is None and (units := differing_units(table, x, y)):
            raise InputError(
                f"the header gives x in {units[0]} but y in {units[1]}; bring both to "
                "the case's units with scale = [factor for x, factor for y]"
            )
        points = table.values((x.index, y.index))
        if len(points) < 2:
            raise InputError(f"the columns {x} and {y} hold fewer than two points")
        object.__setattr__(self, "points", points)
        if self.columns is None and sum(map(bool, table.rows[0].cells)) > 2:
            object.__setattr__(
                self, "_notes", (f"x and y are the columns {x} and {y}",)
            )


def _as_harmonics(value: Any, key: str) -> int:
    return as_integer(value, key, 0, MAX_WALL_HARMONICS)


def as_one_or_pair(value: Any, key: str) -> Formula | tuple[Formula, ...]:
    """A scale or an offset: one formula, or one for x and one for y."""
    if is_list(value):
        return as_formulas(value, key, [2], "a number, or a pair for x and y")
    return as_formula(value, key)


_CONVERTERS: dict[str, Callable[[Any, str], Any]] = {
    "harmonics": _as_harmonics,
    "columns": partial(as_columns, count=2),
    "scale": as_one_or_pair,
    "offset": as_one_or_pair,
}
