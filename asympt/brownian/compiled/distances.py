"""The nearest wall, for formulas. The reference stepper asks the domain itself."""

import math

from ..arrays import Array
from ..distances import BULGE, CHORD, CORNERS, MIDDLE, NORMAL, START, DistanceTable
from ..jit import inlined, optional
from .parts import Part
from .search import square_of
from .vectors import radius, read

#: Nearer to a corner than this, the direction from it is lost in rounding.
_ON_CORNER = 1e-13


@optional
def measure_distances(
    part: Part, table: DistanceTable, position: Array, nearest: Array
) -> None:
    """Put `NEAREST` into the first rows of `nearest`, for positions in the cell."""
    arcs = table.arcs
    for i in range(position.shape[1]):
        point = read(position, i)
        x, y = point[0], radius(point) if table.tube else point[1]
        square, least, best, end = int(square_of(table, point)), math.inf, 0, 0.0
        for entry in range(table.first[square], table.first[square + 1]):
            k = int(table.nearby[entry])
            dx, dy = x - arcs[k, START], y - arcs[k, START + 1]
            cx, cy = arcs[k, CHORD], arcs[k, CHORD + 1]
            share = min(max((dx * cx + dy * cy) / (cx**2 + cy**2), 0.0), 1.0)
            squared = (dx - share * cx) ** 2 + (dy - share * cy) ** 2
            if squared < least:
                least, best, end = squared, k, share
        distance = math.sqrt(least)
        is_at_end = end == 0 or end == 1
        if is_at_end and arcs[best, CORNERS + int(end)] and distance > _ON_CORNER:
            nx = (x - arcs[best, START] - end * arcs[best, CHORD]) / distance
            ny = (y - arcs[best, START + 1] - end * arcs[best, CHORD + 1]) / distance
            bend = 1 / distance
        else:
            distance, nx, ny, bend = _from_circle(arcs, best, x, y)
        nearest[0, i], nearest[1, i] = max(distance, 0.0), nx
        nearest[2, i], nearest[3, i] = ny, bend


@inlined
def _from_circle(
    arcs: Array, k: int, x: float, y: float
) -> tuple[float, float, float, float]:
    """`NEAREST` for the circle that fits the middle of an arc, which may be a line."""
    dx, dy = x - arcs[k, MIDDLE], y - arcs[k, MIDDLE + 1]
    nx, ny, bulge = arcs[k, NORMAL], arcs[k, NORMAL + 1], arcs[k, BULGE]
    # The vector from the centre, in radii.
    ux, uy = nx + bulge * dx, ny + bulge * dy
    size = math.sqrt(ux**2 + uy**2) + 1e-100
    distance = (2 * (nx * dx + ny * dy) + bulge * (dx**2 + dy**2)) / (1 + size)
    return distance, ux / size, uy / size, bulge / size
