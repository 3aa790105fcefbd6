"""A grid over the cell that tells a step which wall segments it could meet."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from .outline import Array, Indices, Outline, ranges, segments

#: Segments are longer by this at each end, and a path may start this far past one, so rounding opens no leak.
OVERLAP = 1e-9
#: A reflected particle restarts this far from the wall.
LIFT = 1e-11
#: A step ends where it is after this many reflections, which only the tip of a very sharp wedge can cause.
MAX_BOUNCES = 2000


class Walls(NamedTuple):
    """From any point of grid square c, a path of length `reach[c]` can meet only the segments
    `nearby[first[c]:first[c + 1]]`, and one of length `clearance[c]` can meet none.
    """

    #: Rows (n_x, n_y, n·p, start, end): the unit normal into the fluid, and the extent along (n_y, −n_x).
    segments: Array
    clearance: NDArray[np.float32]
    reach: NDArray[np.float32]
    first: NDArray[np.uint32]
    nearby: NDArray[np.uint32]
    bottom: float
    squares_per_length: float
    columns: int
    rows: int
    tube: bool


def index_walls(outline: Outline | None) -> Walls:
    """Build the grid. Without an outline it has no segments."""
    if outline is None:
        far, none = np.full(1, np.inf, np.float32), np.zeros(2, np.uint32)
        return Walls(np.zeros((0, 5)), far, far, none, none, 0.0, 0.0, 1, 1, False)
    size = outline.high - outline.low
    typical = outline.perimeter / sum(len(chain) - 1 for chain in outline.chains)
    side = float(np.clip(typical, *np.sqrt(size.prod() / [2**18, 2**14])))
    reach = float(np.clip(2 * typical, side, 32 * side))
    margin = max(min(0.25, 64 * side), reach + 2 * side)
    ends = segments([chain for _, chain in outline.images(margin)])
    pieces, parent = _subdivide(ends, side / 2)
    columns, rows = (int(count) + 1 for count in size / side)
    centres = outline.low + side * (np.indices((columns, rows)).reshape(2, -1).T + 0.5)
    slack = side * (np.sqrt(0.5) + 0.26)  # half a square's diagonal and half a piece
    tree = KDTree(pieces)
    distance = tree.query(centres, eps=0.1, distance_upper_bound=margin)[
        0
    ]  # at most a tenth too long
    clearance = np.maximum(np.minimum(distance, margin) / 1.1 - slack, 0)
    near = np.flatnonzero(clearance < reach)
    pairs = KDTree(centres[near]).sparse_distance_matrix(
        tree, reach + slack, output_type="ndarray"
    )
    square, nearby = np.divmod(
        np.unique(near[pairs["i"]] * len(ends) + parent[pairs["j"]]), len(ends)
    )
    first = np.searchsorted(square, np.arange(len(centres) + 1))
    return Walls(
        _lines(ends),
        clearance.astype(np.float32),
        np.maximum(clearance, reach).astype(np.float32),
        first.astype(np.uint32),
        nearby.astype(np.uint32),
        float(outline.low[1]),
        1 / side,
        columns,
        rows,
        outline.tube,
    )


def _subdivide(ends: Array, spacing: float) -> tuple[Array, Indices]:
    """Cut segments into pieces no longer than `spacing`; return their midpoints and their segments."""
    along = ends[:, 2:] - ends[:, :2]
    counts = np.ceil(np.hypot(*along.T) / spacing).astype(int)
    parent, number = ranges(np.zeros_like(counts), counts)
    return ends[parent, :2] + ((number + 0.5) / counts[parent])[:, None] * along[
        parent
    ], parent


def _lines(ends: Array) -> Array:
    x0, y0, x1, y1 = ends.T
    length = np.hypot(x1 - x0, y1 - y0)
    nx, ny = (y0 - y1) / length, (x1 - x0) / length
    start = ny * x0 - nx * y0
    return np.column_stack(
        [nx, ny, nx * x0 + ny * y0, start - OVERLAP, start + length + OVERLAP]
    )
