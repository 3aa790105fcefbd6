"""Obstacles traced from a picture of one cell."""

from dataclasses import dataclass, field
from pathlib import Path

from ...errors import InputError
from .source_shapes import CellFrame, Number, SourceShapes


@dataclass(frozen=True)
class ObstacleImage:
    """Obstacles traced from a picture of one cell."""

    path: str | Path | None = field(default=None, compare=False)
    solid: str = field(default="dark", compare=False)

    def __post_init__(self) -> None:
        raise InputError("images cannot be traced yet")

    def shapes(self, number: Number, frame: CellFrame) -> SourceShapes:
        """Place the outlines in a cell."""
        return SourceShapes()
