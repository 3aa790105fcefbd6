"""How the shapes of a file sit in a cell: its frame, repeats, and a wrong scale."""

from collections.abc import Iterator

import numpy as np
import shapely

from ..errors import InputError
from ..formulas.sampling import Array
from ..geometry.source_shapes import CellFrame, SourceShapes, counted
from .arcs import arc_chain, points_round

#: A frame may fall short of the cell by this share, as when a period is rounded.
_SLACK = 2e-3
#: Shapes that are further apart than this many periods may be in other units.
_MANY_CELLS = 3
#: So may shapes that all lie within this share of a period.
_ONE_SPOT = 0.005


def framed(discs: Array, polylines: list[Array], frame: CellFrame) -> SourceShapes:
    """The shapes, without polylines that frame the cell or that repeat another."""
    rings = [points_round(vertices) for vertices in polylines]
    frames = [k for k, ring in enumerate(rings) if frames_the_cell(ring, frame)]
    distinct = {
        _likeness(ring, frame): k for k, ring in enumerate(rings) if k not in frames
    }
    kept = sorted(distinct.values())
    if not kept and not len(discs):
        raise InputError(
            "every shape covers the whole cell; check `scale`, `layer` and `period`"
        )

    notes = []
    if frames:
        width, height = np.ptp(rings[frames[0]], axis=0)
        notes.append(
            f"left out {counted(len(frames), 'outline')} round the whole cell "
            f"({width:.6g} x {height:.6g}), taken for its frame"
        )
    if repeats := len(rings) - len(frames) - len(kept):
        notes.append(
            f"left out {counted(repeats, 'polyline')} drawn again, in the same place "
            "or whole periods away"
        )
    notes += _doubts(discs, [rings[k] for k in kept], frame)
    solids = tuple((arc_chain(polylines[k]),) for k in kept)
    return SourceShapes(discs, solids, tuple(notes))


def frames_the_cell(ring: Array, frame: CellFrame) -> bool:
    """Whether a whole cell fits into the middle of a ring, or the ring is a cell.

    A hexagon or a rectangle is the cell of an oblique lattice too, if it has its area.
    """
    outline = shapely.Polygon(ring)
    areas = [outline.area, outline.convex_hull.area]
    if np.allclose(areas, abs(np.linalg.det(frame.edges)), rtol=2 * _SLACK, atol=0):
        return True
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2 @ frame.edges
    if np.any(np.ptp(ring, axis=0) < (1 - _SLACK) * np.ptp(corners, axis=0)):
        return False
    middle = (ring.min(axis=0) + ring.max(axis=0)) / 2
    cell = shapely.Polygon(middle + (1 - _SLACK) * corners)
    return bool(shapely.make_valid(outline).contains(cell))


def _likeness(ring: Array, frame: CellFrame) -> frozenset[tuple[float, ...]]:
    """What a ring shares with its periodic images, from any start and either way."""
    fractions = ring @ np.linalg.inv(frame.edges)
    # The odd offset keeps a shape that is centred on a face clear of the rounding.
    cell = np.floor(fractions.mean(axis=0) + 0.1234) * frame.periodic
    return frozenset(map(tuple, (fractions - cell + 1.234e-8).round(6).tolist()))


def _doubts(discs: Array, rings: list[Array], frame: CellFrame) -> Iterator[str]:
    centres = np.vstack([discs[:, :2], *(ring.mean(axis=0) for ring in rings)])
    spans = np.ptp(centres @ np.linalg.inv(frame.edges), axis=0) * frame.periodic
    if spans.max() > _MANY_CELLS:
        yield (
            f"the shapes span {spans.max():.3g} periods, and are folded into one cell; "
            "if that is not meant, check `scale` and `period`"
        )
    radii = discs[:, 2:]
    extremes = np.vstack([discs[:, :2] - radii, discs[:, :2] + radii, *rings])
    extent = np.ptp(extremes @ np.linalg.inv(frame.edges), axis=0).max()
    if extent < _ONE_SPOT:
        yield (
            f"all shapes lie within {extent:.2g} of a period; if that is not meant, "
            "check `scale` and `period`"
        )
    if rings and len(centres) > 2:
        largest = max(rings, key=lambda ring: np.ptp(ring, axis=0).prod())
        if shapely.contains_xy(shapely.Polygon(largest), *centres.T).all():
            yield (
                "one polyline surrounds all other shapes, and is taken for a solid; if "
                "it is the cell's frame, check `scale` and `period`"
            )
