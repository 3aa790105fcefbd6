"""The plates, and a grid that tells a step which segments of side wall it can meet."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from .arrays import Array, Indices, ranges
from .boundary import Boundary, segments

#: Segments are longer by this at each end, and a path may start this far past one, so
#: that rounding opens no leak.
OVERLAP = 1e-9
#: A particle that met a wall goes on from this far inside the fluid.
LIFT = 1e-11
#: A sliding particle keeps this far from a vertex, to be clear of the other segment.
SIDESTEP = 3 * OVERLAP
#: A step ends where it is after meeting this many walls, which only the tip of a very
#: sharp wedge can cause.
MAX_CONTACTS = 2000

#: The columns of `Walls.segments`: the unit normal n into the fluid, n·p for any point
#: p of the segment, and its extent along the tangent (n_y, −n_x).
NORMAL_X, NORMAL_Y, OFFSET, LOW, HIGH = range(5)
#: What a step keeps for each kind of wall has a row for the side walls, and between
#: plates a second row for those.
SIDE, PLATE = range(2)
#: The segment of a hit on a plate.
NO_SEGMENT = -1

#: The grid has between these numbers of squares.
_MOST_SQUARES, _FEWEST_SQUARES = 2**18, 2**14
#: Distances to the walls may be too long by this fraction, which speeds up the search.
_ROUGHLY = 0.1


class Walls(NamedTuple):
    """The segments in and around the cell, listed by grid square.

    From any point of square c, a path of length `reach[c]` can meet only the segments
    `nearby[first[c]:first[c + 1]]`, and one of length `clearance[c]` can meet none.
    The list holds the nearest segment, unless that is beyond the `horizon`.
    """

    segments: Array
    #: For each segment, those before and after it, or periodic copies of them.
    neighbours: Indices
    clearance: NDArray[np.float32]
    reach: NDArray[np.float32]
    first: NDArray[np.uint32]
    nearby: NDArray[np.uint32]
    horizon: float
    left: float
    bottom: float
    squares_per_length: float
    columns: int
    rows: int
    tube: bool
    #: The plates are at z = ±ceiling, which is infinite if there are none.
    ceiling: float


_NO_WALLS = Walls(
    segments=np.zeros((0, 5)),
    neighbours=np.zeros((0, 2), np.int64),
    clearance=np.full(1, np.inf, np.float32),
    reach=np.full(1, np.inf, np.float32),
    first=np.zeros(2, np.uint32),
    nearby=np.zeros(2, np.uint32),
    horizon=np.inf,
    left=0.0,
    bottom=0.0,
    squares_per_length=0.0,
    columns=1,
    rows=1,
    tube=False,
    ceiling=np.inf,
)


def index_walls(boundary: Boundary | None, depth: float | None) -> Walls:
    """Build the grid. An open cell or a slit has no boundary, and gets no segments."""
    # Rounding must not take a point of a plate to where a formula may not hold.
    ceiling = float(depth / 2 - LIFT) if depth else np.inf
    if boundary is None:
        return _NO_WALLS._replace(ceiling=ceiling)
    size = boundary.high - boundary.low
    typical = boundary.perimeter / sum(len(chain) - 1 for chain in boundary.chains)
    finest, coarsest = np.sqrt(size.prod() / [_MOST_SQUARES, _FEWEST_SQUARES])
    side = float(np.clip(typical, finest, coarsest))
    reach = float(np.clip(2 * typical, side, 32 * side))
    horizon = max(min(0.25, 64 * side), reach + 2 * side)
    columns, rows = (int(count) + 1 for count in size / side)
    centres = boundary.low + side * (np.indices((columns, rows)).reshape(2, -1).T + 0.5)

    # Measure from the squares' centres to the midpoints of short pieces of wall.
    chains = [image.chain for image in boundary.images(horizon)]
    ends = segments(chains)
    pieces, parent = _subdivide(ends, side / 2)
    slack = side * (np.sqrt(0.5) + 0.26)  # half a square's diagonal and half a piece
    tree = KDTree(pieces)
    distance, closest = tree.query(centres, eps=_ROUGHLY, distance_upper_bound=horizon)
    clearance = np.maximum(np.minimum(distance, horizon) / (1 + _ROUGHLY) - slack, 0)

    near, seen = np.flatnonzero(clearance < reach), np.flatnonzero(distance < np.inf)
    pairs = KDTree(centres[near]).sparse_distance_matrix(
        tree, reach + slack, output_type="ndarray"
    )
    square = np.append(near[pairs["i"]], seen)
    segment = parent[np.append(pairs["j"], closest[seen])]
    square, nearby = np.divmod(np.unique(square * len(ends) + segment), len(ends))
    return Walls(
        segments=_lines(ends),
        neighbours=_neighbours(chains),
        clearance=clearance.astype(np.float32),
        reach=np.maximum(clearance, reach).astype(np.float32),
        first=np.searchsorted(square, np.arange(len(centres) + 1)).astype(np.uint32),
        nearby=nearby.astype(np.uint32),
        horizon=horizon,
        left=float(boundary.low[0]),
        bottom=float(boundary.low[1]),
        squares_per_length=1 / side,
        columns=columns,
        rows=rows,
        tube=boundary.tube,
        ceiling=ceiling,
    )


def _subdivide(ends: Array, spacing: float) -> tuple[Array, Indices]:
    """The midpoints of pieces no longer than `spacing`, and the segment of each."""
    along = ends[:, 2:] - ends[:, :2]
    counts = np.ceil(np.hypot(*along.T) / spacing).astype(int)
    parent, number = ranges(np.zeros_like(counts), counts)
    fraction = (number + 0.5) / counts[parent]
    return ends[parent, :2] + fraction[:, None] * along[parent], parent


def _lines(ends: Array) -> Array:
    x0, y0, x1, y1 = ends.T
    length = np.hypot(x1 - x0, y1 - y0)
    nx, ny = (y0 - y1) / length, (x1 - x0) / length
    start = ny * x0 - nx * y0
    return np.column_stack(
        [nx, ny, nx * x0 + ny * y0, start - OVERLAP, start + length + OVERLAP]
    )


def _neighbours(chains: list[Array]) -> Indices:
    """Every chain is closed or periodic, so its first segment follows its last."""
    counts = np.array([len(chain) - 1 for chain in chains])
    owner, number = ranges(np.zeros_like(counts), counts)
    first = np.arange(len(owner)) - number
    return first[:, None] + (number[:, None] + [-1, 1]) % counts[owner, None]
