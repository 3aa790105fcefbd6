"""How the shapes of a file sit in a cell: its frame, repeats, and a wrong scale."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ...errors import InputError
from ...formulas.sampling import Array
from ...geometry.source_shapes import CellFrame, SourceShapes, counted
from ...geometry.torus import Mask
from .fluid import solids_round_fluid
from .open_lines import check_open_lines
from .segments import Stroke, as_line, solid_chain

#: A frame may fall short of the cell by this share, as when a period is rounded.
_SLACK = 2e-3
#: Shapes that are further apart than this many periods may be in other units.
_MANY_CELLS = 3
#: So may shapes that all lie within this share of a period.
_ONE_SPOT = 0.005


@dataclass(frozen=True, eq=False)
class FileShapes:
    """A file's shapes in the case's units, and how to take them."""

    #: Rows x, y, radius.
    discs: Array
    outlines: list[Stroke]
    open_lines: Sequence[shapely.LineString]
    #: Whether the outlines bound the fluid.
    is_fluid: bool
    #: Whether what lies outside a frame is left out.
    is_cropped: bool


class Framing:
    """Sorts a file's shapes into the cell's frame, what is outside it, and the rest."""

    def __init__(self, given: FileShapes, frame: CellFrame) -> None:
        self._given, self._frame = given, frame
        self._areas = np.array(
            [shapely.Polygon(as_line(one)) for one in given.outlines], object
        )
        self._is_frame = np.array(
            [_frames_the_cell(one, frame, given.is_fluid) for one in self._areas], bool
        )
        self._border = self._innermost_frame()
        is_outside = self._outside()
        #: Which discs and which outlines are obstacles, or bound the fluid.
        self.has_disc = ~is_outside[: len(given.discs)]
        self.has_outline = ~is_outside[len(given.discs) :] & ~self._is_frame

    def _reach(self, area: shapely.Geometry) -> Mask:
        """Which discs, and then which outlines, reach into an area."""
        discs, others = self._given.discs, self._areas
        to_discs = shapely.distance(area, shapely.points(discs[:, :2]))
        return np.append(to_discs < discs[:, 2], shapely.intersects(area, others))

    def _innermost_frame(self) -> shapely.Geometry | None:
        """The smallest frames that hold a shape. A sheet's border may be larger."""
        is_shape = np.append(np.ones(len(self._given.discs), bool), ~self._is_frame)
        frames = [
            one
            for one in self._areas[self._is_frame]
            if self._reach(one)[is_shape].any()
        ]
        least = min((one.area for one in frames), default=0)
        inner = [one for one in frames if one.area < (1 + 2 * _SLACK) * least]
        return shapely.union_all(shapely.make_valid(inner)) if inner else None

    def _outside(self) -> Mask:
        if self._border is None or not self._given.is_cropped:
            return np.zeros(len(self._given.discs) + len(self._areas), bool)
        # A shape that only lies against the frame, from outside, is outside too.
        inset = self._border.buffer(-1e-6 * self._border.length)
        return ~self._reach(inset)

    def shapes(self) -> SourceShapes:
        """The obstacles, without outlines that repeat another, and the notes."""
        given, frame = self._given, self._frame
        distinct = {
            _likeness(self._areas[k], frame): k
            for k in np.flatnonzero(self.has_outline)
        }
        kept, discs = sorted(distinct.values()), given.discs[self.has_disc]
        if not kept and not len(discs):
            advice = (
                "" if given.is_fluid else '; if it shows the fluid, say drawn = "fluid"'
            )
            raise InputError(
                "every shape covers the whole cell; check `scale`, `layer` and `period`"
                + advice
            )
        areas, outlines = self._areas[kept], [given.outlines[k] for k in kept]
        check_open_lines(given.open_lines, discs, areas, self._border, frame)
        notes = [*self._left_out(len(kept)), *self._doubts(discs, areas)]
        if given.is_fluid and not self._is_frame.any():
            return solids_round_fluid(discs, outlines, notes)
        solids = tuple((solid_chain(one),) for one in outlines)
        return SourceShapes(discs, solids, tuple(notes))

    def _left_out(self, kept: int) -> Iterator[str]:
        if frames := int(self._is_frame.sum()):
            left, bottom, right, top = self._areas[self._is_frame][0].bounds
            size = f"({right - left:.6g} x {top - bottom:.6g})"
            yield (
                f"the outline round the whole cell {size} bounds the fluid, so the "
                "shapes in it are solid; if it only marks the cell, choose a `layer`"
                if self._given.is_fluid
                else f"left out {counted(frames, 'outline')} round the whole cell "
                f"{size}, taken for its frame"
            )
        if outside := np.sum(~self.has_disc) + np.sum(~self.has_outline) - frames:
            yield (
                f"left out {counted(outside, 'shape')} outside the cell's frame; "
                "crop = false folds such shapes into the cell"
            )
        if repeats := self.has_outline.sum() - kept:
            yield (
                f"left out {counted(repeats, 'polyline')} drawn again, in the same "
                "place or whole periods away"
            )

    def _doubts(self, discs: Array, areas: np.ndarray) -> Iterator[str]:
        frame, inverse = self._frame, np.linalg.inv(self._frame.edges)
        middles = shapely.get_coordinates(shapely.centroid(areas))
        centres = np.vstack([discs[:, :2], middles])
        fractions = (centres - frame.origin) @ inverse
        spans = np.ptp(fractions, axis=0) * frame.periodic
        radii = discs[:, 2:]
        extremes = np.vstack(
            [discs[:, :2] - radii, discs[:, :2] + radii, shapely.get_coordinates(areas)]
        )
        extent = np.ptp(extremes @ inverse, axis=0).max()
        if spans.max() > _MANY_CELLS:
            yield (
                f"the shapes span {spans.max():.3g} periods, and are folded into one "
                "cell; if that is not meant, check `scale` and `period`"
            )
        elif len(areas) and self._border is None:
            corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) @ frame.edges
            cell = shapely.Polygon(frame.origin + corners)
            is_outside = ~shapely.intersects(cell, areas)
            if is_outside.any() and is_outside.sum() < self._reach(cell).sum():
                yield (
                    f"folded {counted(is_outside.sum(), 'outline')} from outside the "
                    "cell into it; to leave such shapes out, draw the cell's frame"
                )
        if extent < _ONE_SPOT:
            yield (
                f"all shapes lie within {extent:.2g} of a period; if that is not "
                "meant, check `scale` and `period`"
            )
        if len(areas) and len(centres) > 2 and not self._given.is_fluid:
            largest = areas[shapely.area(areas).argmax()]
            if shapely.contains_xy(largest, *centres.T).all():
                yield (
                    "one polyline surrounds all other shapes, and is taken for a "
                    "solid; if it is the cell's frame, check `scale` and `period`"
                )


def may_be_cropped(discs: Array, outlines: list[Stroke]) -> bool:
    """Whether some outline holds a shape, as a frame does, and leaves another out."""
    areas = [shapely.Polygon(as_line(one)) for one in outlines]
    inner = [*shapely.points(discs[:, :2]), *shapely.point_on_surface(areas)]
    holders = shapely.STRtree(inner).query(np.array(areas, object), "contains")[0]
    counts = np.bincount(holders)
    return bool(np.any((counts > 1) & (counts < len(inner))))


def _frames_the_cell(area: shapely.Polygon, frame: CellFrame, is_fluid: bool) -> bool:
    """Whether a whole cell fits into the middle of an area, or the area is a cell.

    A hexagon or a rectangle is the cell of an oblique lattice too, if it has its area.
    """
    size, hull = area.area, area.convex_hull.area
    if is_fluid and size < (1 - 1e-6) * hull:  # its notches, however small, are posts
        return False
    if np.allclose([size, hull], abs(np.linalg.det(frame.edges)), 2 * _SLACK, atol=0):
        return True
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2 @ frame.edges
    low, high = np.reshape(area.bounds, (2, 2))
    if np.any(high - low < (1 - _SLACK) * np.ptp(corners, axis=0)):
        return False
    cell = shapely.Polygon((low + high) / 2 + (1 - _SLACK) * corners)
    return bool(shapely.make_valid(area).contains(cell))


def _likeness(area: shapely.Polygon, frame: CellFrame) -> frozenset[tuple[float, ...]]:
    """What an area shares with its periodic images, from any start and either way."""
    fractions = shapely.get_coordinates(area)[:-1] @ np.linalg.inv(frame.edges)
    # The odd offset keeps a shape that is centred on a face clear of the rounding.
    cell = np.floor(fractions.mean(axis=0) + 0.1234) * frame.periodic
    return frozenset(map(tuple, (fractions - cell + 1.234e-8).round(6).tolist()))
