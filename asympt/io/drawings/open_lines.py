"""Whether a line that closes no outline is only a mark, or the edge of a lost solid."""

from collections.abc import Sequence

import numpy as np
import shapely

from ...errors import InputError
from ...formulas.sampling import Array
from ...geometry.source_shapes import CellFrame

#: Lines this close, as a share of the cell's size, meet.
_NEAR = 2e-3
#: A line that is half as long again as its chord, as a half circle is, wraps a solid.
_WRAPPING = 1.5
#: Lines that only leave a frame's margin, this share of the cell, run along the frame.
_MARGIN = 0.02


def check_open_lines(
    lines: Sequence[shapely.LineString],
    discs: Array,
    areas: np.ndarray,
    border: shapely.Geometry | None,
    frame: CellFrame,
) -> None:
    """Refuse a line that nearly closes, or that cuts a piece off the cell.

    `discs` and `areas` are the shapes that were read, and `border` is their frame.
    """
    if not len(lines):
        return
    edges = np.array(frame.edges)
    size = np.linalg.norm(edges, axis=1).min()
    corners = frame.origin + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) @ edges
    cell = shapely.Polygon(corners) if border is None else border
    interior = cell.buffer(-_MARGIN * size)
    rounds = shapely.buffer(shapely.points(discs[:, :2]), discs[:, 2], quad_segs=32)
    shapes = shapely.STRtree(shapely.buffer([*rounds, *areas], _NEAR * size))
    rims = shapely.STRtree(shapely.boundary([cell, *rounds, *areas]))
    centres = shapely.STRtree(shapely.centroid([cell, *rounds, *areas]))

    for line in lines:
        is_in_cell = interior.intersects(line)
        if not is_in_cell and (border is not None or cell.dwithin(line, _NEAR * size)):
            continue
        if len(shapes.query(line, "within")):
            continue
        ends = shapely.get_point(line, [0, -1])
        first, last = shapely.get_coordinates(ends)
        chord = np.linalg.norm(last - first)
        is_bent = line.length > (1 + 1e-6) * chord
        is_axis = not is_bent and len(centres.query(line, "dwithin", _NEAR * size))
        is_held = len(set(rims.query(ends, "dwithin", _NEAR * size)[0])) == 2
        misses = np.abs(np.abs(edges) - np.abs(last - first)).max(axis=1)
        is_wall = is_bent and misses.min() < _NEAR * size
        # A straight line between two posts may be that of a dimension.
        cuts_cell = shapely.dwithin(cell.boundary, ends, _NEAR * size).all()
        cuts = is_held and not is_axis and (is_bent or cuts_cell)
        if line.length > _WRAPPING * chord or is_wall or cuts:
            raise InputError(_refusal(first, last, chord == 0))


def _refusal(first: Array, last: Array, is_closed: bool) -> str:
    start, end = (f"({x:.6g}, {y:.6g})" for x, y in (first, last))
    if is_closed:
        return (
            f"the outline through {start} is a hole, or has lines that overshoot, so "
            "it bounds no solid; mend it or, if the drawing shows the fluid, say "
            'drawn = "fluid"'
        )
    return (
        f"the line from {start} to {end} looks like a solid's edge, but is open; close "
        "it round the solid, or leave it out with `layer`"
    )
