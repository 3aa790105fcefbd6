"""What a table, a drawing or an image hands to the geometry of a cell."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError
from ..formulas.expressions import Formula
from ..formulas.sampling import Array
from ..formulas.values import is_list
from ..messages import quote
from .chains import Chain

#: The value of a formula. The text says in errors where the formula stands.
Number = Callable[[Formula, str], float]
Rows = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class CellFrame:
    """The parallelogram of one cell, in the case's units.

    In a channel the second edge spans the range of y, and is not periodic.
    """

    origin: tuple[float, float]
    edges: tuple[tuple[float, float], tuple[float, float]]
    periodic: tuple[bool, bool] = (True, True)


@dataclass(frozen=True, eq=False)
class SourceShapes:
    """Obstacles in the case's units. They may overlap, and lie outside the cell."""

    #: A row x, y, radius for each disc.
    discs: Array = field(default_factory=lambda: np.empty((0, 3)))
    #: Each has one closed chain, or two that wind and have a band between them.
    solids: tuple[tuple[Chain, ...], ...] = ()
    notes: tuple[str, ...] = ()


class Notes:
    """What was noted in reading a file. Any other text in a case is a formula."""

    def __init__(self, lines: Any = ()) -> None:
        is_listed = isinstance(lines, Notes) or is_list(lines)
        if not is_listed or not all(isinstance(line, str) for line in lines):
            raise InputError(f"notes must be a list of texts, not {quote(lines)}")
        self._lines = tuple(
            "".join(letter if letter.isprintable() else " " for letter in line)
            for line in lines
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self._lines)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Notes) and self._lines == other._lines

    def __hash__(self) -> int:
        return hash(self._lines)

    def __repr__(self) -> str:
        return repr(list(self._lines))


def as_rows(value: Any, key: str, names: tuple[str, ...]) -> Rows:
    """A table of finite numbers, with a column for each name."""
    try:
        table = np.asarray(value)
    except ValueError:  # rows of several lengths
        table = np.array(None)
    has_shape = table.shape[1:] == (len(names),) or table.shape == (0,)
    if table.dtype.kind not in "iuf" or not has_shape or not np.isfinite(table).all():
        raise InputError(
            f"{key} must be rows of numbers [{', '.join(names)}], not {quote(value)}"
        )
    return tuple(map(tuple, (table + 0.0).tolist()))  # adding zero turns -0.0 into 0.0


def as_tables(value: Any, key: str, names: tuple[str, ...]) -> tuple[Rows, ...]:
    """A list of such tables."""
    if not is_list(value):
        raise InputError(f"{key} must be a list, not {quote(value)}")
    return tuple(as_rows(table, f"each of {key}", names) for table in value)


def counted(count: int, noun: str) -> str:
    """Such as "1 speck" or "1,200 specks"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
