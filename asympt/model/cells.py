"""The periodic cells, as the user describes them."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

from ..errors import InputError
from ..formulas.expressions import Formula
from ..formulas.values import as_formula, as_formulas, as_points, convert, is_list
from ..io.obstacle_file import ObstacleFile
from ..io.obstacle_image import ObstacleImage, between_walls
from ..io.wall_file import WallFile
from ..limits import MAX_OBSTACLES, MAX_POINTS
from ..messages import quote

Position = Sequence[Formula]
Wall = Formula | Sequence[Position] | WallFile
Period = Formula | Sequence[Formula] | Sequence[Position]
WALL_KEYS = ("top", "bottom", "radius")


def _as_wall(value: Any, key: str) -> Wall:
    if isinstance(value, WallFile):
        return value
    if isinstance(value, str) and value.lower().endswith(
        (".csv", ".tsv", ".txt", ".dat")
    ):
        raise InputError(
            f"{key}: name a wall file as {{ file = {quote(value)} }}, "
            "or WallFile(...) in Python"
        )
    return as_points(value, key, 2) if is_list(value) else as_formula(value, key)


def _as_depth(value: Any, key: str) -> Formula | None:
    return None if value is None else as_formula(value, key)


def _as_vectors(value: Any, key: str) -> tuple[tuple[Formula, ...], ...]:
    if len(value) != 2 or not all(is_list(row) and len(row) == 2 for row in value):
        raise InputError(
            f"{key}: an oblique cell has two vectors, [[ax, ay], [bx, by]], "
            f"not {quote(value)}"
        )
    # A component may be zero or negative, which a period may not.
    label = f"{key}, vector"
    return tuple(
        as_formulas(row, f"{label} {number}", [2], "a pair [x, y]")
        for number, row in enumerate(value, start=1)
    )


def _convert_period(cell: Any, lengths: Sequence[int], form: str) -> None:
    if is_list(cell.period) and any(is_list(entry) for entry in cell.period):
        convert(cell, _as_vectors, "period")
    elif is_list(cell.period):
        convert(
            cell, lambda value, key: as_formulas(value, key, lengths, form), "period"
        )
    else:
        convert(cell, as_formula, "period")


@dataclass(frozen=True)
class Channel:
    """The fluid between two walls, periodic in x.

    Parameters
    ----------
    top : float, str, array_like or WallFile
        The upper wall: a height, a formula y(x), a polyline [[x, y], ...] over one
        period, or measured points.
    bottom : float, str, array_like or WallFile, optional
        The lower wall. By default it is the mirror image of `top` in y = 0.
    period : float or str, default 1
        The period L along x.
    obstacles : list of Disc and Polygon, ObstacleFile or ObstacleImage, optional
        Posts between the walls. They may overlap a wall, or one another.
    depth : float or str, optional
        The distance between a floor and a ceiling, at z = ±depth/2. They are walls like
        any other, and make the Stokes flow three-dimensional. By default the channel
        is uniform along z.

    Examples
    --------
    A sawtooth over a flat floor:

    >>> cell = asympt.Channel(top=[[0, 0.1], [0, 0.5], [1, 0.1]], bottom=0)
    >>> cell.top
    ((0.0, 0.1), (0.0, 0.5), (1.0, 0.1))
    """

    top: Wall
    bottom: Wall | None = None
    period: Formula = 1.0
    obstacles: "Obstacles" = ()
    depth: Formula | None = None

    def __post_init__(self) -> None:
        convert(self, _as_depth, "depth")
        convert(self, _as_posts, "obstacles")
        convert(self, _as_wall, "top")
        if self.bottom is not None:
            convert(self, _as_wall, "bottom")
        convert(self, as_formula, "period")


@dataclass(frozen=True)
class Tube:
    """An axisymmetric tube about the x axis, periodic in x.

    Parameters
    ----------
    radius : float, str, array_like or WallFile
        The wall r(x), in any form that a channel's wall takes.
    period : float or str, default 1
        The period L along x.

    Examples
    --------
    >>> cell = asympt.Tube("0.3 + 0.1*sin(2*pi*x)")
    >>> case = asympt.Case(cell, asympt.Particle(Pe=5, gamma=1, dimension=3))
    >>> case.get("period")
    1.0
    """

    radius: Wall
    period: Formula = 1.0

    def __post_init__(self) -> None:
        convert(self, _as_wall, "radius")
        convert(self, as_formula, "period")


@dataclass(frozen=True)
class Open:
    """A cell without walls, periodic in one, two or three directions.

    Parameters
    ----------
    period : float, str, a list of up to three, or two vectors, default 1
        The periods along x, y and z. Drift and dispersion are reported for each
        direction that has one. [[ax, ay], [bx, by]] gives an oblique cell in the plane.

    Examples
    --------
    >>> fields = asympt.Fields(potential="cos(2*pi*x) + cos(pi*y)")
    >>> asympt.Case(asympt.Open([1, 2]), fields=fields).cell.period
    (1.0, 2.0)
    """

    period: Period = 1.0

    def __post_init__(self) -> None:
        _convert_period(self, [1, 2, 3], "a number or a list of up to three")


@dataclass(frozen=True)
class Disc:
    """A circular obstacle. It may cross the cell's edge.

    Parameters
    ----------
    center : pair of float or str
        The centre [x, y].
    radius : float or str
        The radius.

    Examples
    --------
    >>> asympt.Disc([0.5, 0.5], "r")
    Disc(center=(0.5, 0.5), radius='r')
    """

    center: Position
    radius: Formula

    def __post_init__(self) -> None:
        convert(
            self,
            lambda value, key: as_formulas(value, key, [2], "a pair [x, y]"),
            "center",
        )
        convert(self, as_formula, "radius")


@dataclass(frozen=True)
class Polygon:
    """A polygonal obstacle, convex or not. It may cross the cell's edge.

    Parameters
    ----------
    vertices : array_like, shape (n, 2)
        Three or more points [x, y], in either order round the polygon.

    Examples
    --------
    >>> len(asympt.Polygon([[0.2, 0.2], [0.8, 0.5], [0.2, 0.8]]).vertices)
    3
    """

    vertices: Sequence[Position]

    def __post_init__(self) -> None:
        convert(self, lambda value, key: as_points(value, key, 3), "vertices")


Source = ObstacleFile | ObstacleImage
Obstacle = Disc | Polygon | Source
Obstacles = Source | Sequence[Obstacle]


def _as_obstacles(value: Any, key: str) -> Obstacles:
    if isinstance(value, Source):
        return value
    if isinstance(value, str | PathLike):
        name = quote(str(value))
        raise InputError(
            f"{key}: name a file as {{ file = {name} }} or {{ image = {name} }}, "
            "or ObstacleFile(...) or ObstacleImage(...) in Python"
        )
    if not is_list(value) or not all(isinstance(entry, Obstacle) for entry in value):
        raise InputError(
            f"{key} must be a list of discs and polygons, a file or an image, "
            f"not {quote(value)}"
        )
    if len(value) > MAX_OBSTACLES:
        raise InputError(
            f"there are {len(value):,} {key}, more than the limit of {MAX_OBSTACLES:,}"
            "; a table may hold more"
        )
    polygons = [entry for entry in value if isinstance(entry, Polygon)]
    if sum(len(polygon.vertices) for polygon in polygons) > MAX_POINTS:
        raise InputError(
            f"the {key} have more vertices than the limit of {MAX_POINTS:,}"
        )
    return tuple(value)


def _as_posts(value: Any, key: str) -> Obstacles:
    """A channel's obstacles. Its pictures have walls at their top and bottom."""
    given = _as_obstacles(value, key)
    if isinstance(given, Source):
        return between_walls(given) if isinstance(given, ObstacleImage) else given
    return tuple(
        between_walls(one) if isinstance(one, ObstacleImage) else one for one in given
    )


@dataclass(frozen=True)
class Lattice:
    """Obstacles in a cell that repeats in two directions.

    Parameters
    ----------
    obstacles : list of Disc and Polygon, ObstacleFile or ObstacleImage
        Those that overlap are merged, as long as the fluid stays in one piece.
    period : float, str, a pair of them, or two vectors, default (1, 1)
        Lx and Ly. One number gives a square cell, and [[ax, ay], [bx, by]] an oblique
        one, whose L is the length of the first vector.
    depth : float or str, optional
        The distance between two plates, as in a `Channel`. With no obstacles, the cell
        is a slit.

    Notes
    -----
    Solids are merged with their periodic images too, so a rectangle that spans the
    period is an endless strip. A vertex within 1e-6 L of another vertex or of an edge
    is moved onto it. Closed pockets beside fluid that crosses the cell count as solid.
    If the only fluid is one closed pocket, U and D are zero. Several pieces that each
    cross the cell, or several pockets alone, are refused. A disc's radius may be up to
    100 periods.

    Examples
    --------
    Staggered pillars:

    >>> pillars = [asympt.Disc([0, 0], 0.3), asympt.Disc([1, 0.5], 0.3)]
    >>> asympt.Case(asympt.Lattice(pillars, period=[2, 1])).get("period")
    2.0
    """

    obstacles: Obstacles
    period: Period = (1.0, 1.0)
    depth: Formula | None = None

    def __post_init__(self) -> None:
        convert(self, _as_depth, "depth")
        convert(self, _as_obstacles, "obstacles")
        _convert_period(self, [2], "a number or a pair [Lx, Ly] in a lattice")


Cell = Channel | Tube | Open | Lattice


def walls_of(cell: Cell) -> dict[str, Wall]:
    """The walls that the user gave, by key."""
    return {
        key: getattr(cell, key)
        for key in WALL_KEYS
        if getattr(cell, key, None) is not None
    }


def obstacles_of(cell: Cell) -> tuple[Obstacle, ...]:
    """The entries of `obstacles`, for any kind of cell."""
    given = getattr(cell, "obstacles", ())
    return (given,) if isinstance(given, Source) else tuple(given)


def depth_of(cell: Cell) -> Formula | None:
    """The `depth`, for any kind of cell."""
    return getattr(cell, "depth", None)


def has_vectors(cell: Cell) -> bool:
    """Whether `period` is written as two vectors."""
    return isinstance(cell.period, tuple) and isinstance(cell.period[0], tuple)
