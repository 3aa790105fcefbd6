"""The periodic cells."""

from collections.abc import Sequence
from dataclasses import dataclass

from .formula import Formula

Point = Sequence[Formula]
Wall = Formula | Sequence[Point]


@dataclass(frozen=True)
class Channel:
    """The fluid between two walls, periodic in x. `bottom` defaults to the mirror image of `top`."""

    top: Wall
    bottom: Wall | None = None
    period: Formula = 1.0


@dataclass(frozen=True)
class Tube:
    """An axisymmetric tube about the x axis."""

    radius: Wall
    period: Formula = 1.0


@dataclass(frozen=True)
class Open:
    """A cell without walls, periodic in one, two or three directions."""

    period: Formula | Sequence[Formula] = 1.0


@dataclass(frozen=True)
class Disc:
    """A circular obstacle."""

    center: Point
    radius: Formula


@dataclass(frozen=True)
class Polygon:
    """A polygonal obstacle."""

    vertices: Sequence[Point]


@dataclass(frozen=True)
class Lattice:
    """Obstacles in a rectangular cell, periodic in x and y."""

    obstacles: Sequence[Disc | Polygon]
    period: Formula | Sequence[Formula] = (1.0, 1.0)


Cell = Channel | Tube | Open | Lattice
