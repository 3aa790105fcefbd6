"""A table from which the compiled stepper reads `distance`, `nx`, `ny` and `nz`.

The true walls are cut into short arcs. A point's nearest arc is found by the arcs'
chords, and is then taken for a circle. So the ridges on which the nearest wall changes
stay sharp, as they would not in a table of values.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ..formulas.distance import WallDistance
from ..formulas.expressions import X, Y, Z
from ..geometry.domain import Domain
from ..geometry.torus import Points, as_rows
from .arrays import Array, Indices
from .walls import Walls

#: What the table gives in the plane of the walls: the distance, its gradient, and the
#: curvature of the line of equal distance.
NEAREST = DISTANCE, IN_X, IN_Y, BEND = sympy.symbols("_nearest:4", real=True)
#: The columns of `DistanceTable.arcs`. Points and vectors take two. The wall bulges
#: into the fluid with the curvature `BULGE`. Either end may be a corner that juts.
START, CHORD, MIDDLE, NORMAL, BULGE, CORNERS = 0, 2, 4, 6, 8, 9
#: The cells round the first in which the nearest wall may lie.
_CELLS = range(-2, 3)


class DistanceTable(NamedTuple):
    """On the grid of the `Walls`, the arcs that may be the nearest within a square.

    Those of square c are `nearby[first[c]:first[c + 1]]`.
    """

    arcs: Array
    first: NDArray[np.uint32]
    nearby: NDArray[np.uint32]
    left: float = 0.0
    bottom: float = 0.0
    squares_per_length: float = 0.0
    columns: int = 1
    rows: int = 1
    tube: bool = False


NO_DISTANCES = DistanceTable(
    np.zeros((0, CORNERS + 2)), np.zeros(0, np.uint32), np.zeros(0, np.uint32)
)


def in_table_terms(formula: sympy.Expr, tube: bool) -> sympy.Expr:
    """The formula, with the distance and its derivatives written in `NEAREST`."""
    r = sympy.sqrt(Y**2 + Z**2 + 1e-300)
    outward = {X: 0, Y: Y / r, Z: Z / r} if tube else {X: 0, Y: 1, Z: 0}
    hoop = {X: 0, Y: -Z / r, Z: Y / r}

    def component(
        along_x: sympy.Expr, across: sympy.Expr, axis: sympy.Symbol
    ) -> sympy.Expr:
        return along_x if axis == X else across * outward[axis]

    def written(part: WallDistance) -> sympy.Expr:
        axes = [(X, Y, Z)["xyz".index(name)] for name in part.axes]
        if len(axes) < 2:
            return component(IN_X, IN_Y, *axes) if axes else DISTANCE
        # ∇n = κ t t for the wall's tangent t, and in a tube n_r / r more round it.
        i, j = axes
        slope = BEND * component(IN_Y, -IN_X, i) * component(IN_Y, -IN_X, j)
        return slope + hoop[i] * hoop[j] * IN_Y / r if tube else slope

    return formula.xreplace({one: written(one) for one in formula.atoms(WallDistance)})


def tabulate_distances(domain: Domain, walls: Walls) -> DistanceTable:
    """For the true cell of a domain, on the grid of its `walls`."""
    search = domain.true_cell.wall_search
    arcs, every = search.arcs, np.arange(len(search.arcs))
    start, middle, end = (arcs.jet(every, share) for share in (0.0, 0.5, 1.0))
    bulge = np.where(arcs.is_straight[arcs.curve], 0, -middle.curvature)

    torus = arcs.torus
    cells = np.array(list(product(_CELLS, (0,) if torus.is_channel else _CELLS)))
    shifts = torus.translation(cells[:, None] - np.floor(torus.fractions(middle.point)))
    starts, middles = (start.point + shifts).ravel(), (middle.point + shifts).ravel()
    original = np.tile(every, len(cells))
    chords = (end.point - start.point)[original]

    square, image = _candidates(walls, starts, chords)
    used, nearby = np.unique(image, return_inverse=True)
    own = original[used]
    vectors = (starts[used], chords[used], middles[used], 1j * middle.tangent[own])
    corners = (search.turns[own] < 0, search.turns[search.following[own]] < 0)
    squares = np.arange(walls.columns * walls.rows + 1)
    return DistanceTable(
        arcs=np.column_stack([*map(as_rows, vectors), bulge[own], *corners]),
        first=np.searchsorted(square, squares).astype(np.uint32),
        nearby=nearby.astype(np.uint32),
        left=walls.left,
        bottom=walls.bottom,
        squares_per_length=walls.squares_per_length,
        columns=walls.columns,
        rows=walls.rows,
        tube=walls.tube,
    )


def _candidates(
    walls: Walls, starts: Points, chords: Points
) -> tuple[Indices, Indices]:
    """Each square, in order, with each chord that may be the nearest within it."""
    column, row = np.indices((walls.columns, walls.rows)).reshape(2, -1) + 0.5
    centres = (
        walls.left + 1j * walls.bottom + (column + 1j * row) / walls.squares_per_length
    )
    radius = np.sqrt(0.5) / walls.squares_per_length
    tree = KDTree(as_rows(starts + chords / 2))
    reach = tree.query(as_rows(centres))[0] + 2 * radius + np.abs(chords).max() / 2
    lists = tree.query_ball_point(as_rows(centres), reach, return_sorted=True)
    square = np.repeat(np.arange(len(centres)), [len(one) for one in lists])
    chord = np.concatenate(lists)

    offsets = centres[square] - starts[chord]
    offsets -= np.real(offsets / chords[chord]).clip(0, 1) * chords[chord]
    distance = np.abs(offsets) + 1e-100
    order = np.lexsort((distance, square))
    best = order[np.searchsorted(square, square)]
    # Within the square, the difference of two distances changes by no more than this.
    change = radius * np.abs(offsets / distance - (offsets / distance)[best])
    change += np.minimum(radius**2 / (2 * distance[best]), 2 * radius)
    may_win = distance - distance[best] <= change
    return square[may_win], chord[may_win]
