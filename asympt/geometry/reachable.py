"""The region that the centre of a particle with a size can reach."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..errors import InputError
from ..limits import MIN_DIAMETER, MIN_GAP
from ..messages import located
from .arcs import Arcs
from .chains import Chain, ScaledShape, moved
from .connectivity import FluidPiece
from .cover import Cover
from .domain import Domain
from .gaps import Approach
from .layout import Layout
from .layout_messages import CHECK_UNITS, Messages, direction_name
from .merging import Edge, LooseEnd, whole_edge
from .polylines import TOO_NARROW
from .torus import Torus, as_rows
from .walls import CHORD_TOLERANCE, CurvedWall, ScaledWall, SmoothWall, read_only

_FITS_NOWHERE = f"the particle fits nowhere in the cell; {CHECK_UNITS}"


def reachable(cell: Domain, diameter: float) -> Domain:
    """The part of a cell that is half a scaled diameter or more from every solid."""
    if not diameter or not cell.is_bounded:
        return cell
    with located(f"diameter = {diameter * cell.length:.6g}"):
        return _reachable(cell, diameter / 2)


@lru_cache(maxsize=32)
def _reachable(cell: Domain, clearance: float) -> Domain:
    region = replace(cell, around=cell, clearance=clearance)
    if cell.depth:
        _check_passes(cell.depth - 2 * clearance, "gap between the plates")
        region = replace(region, depth=cell.depth - 2 * clearance)
    if not cell.has_solids:
        return region
    if cell.is_tube:
        _check_passes(cell.walls[0].height_range()[0] - clearance, "tube")
    if cell.is_straight:
        return _between(region, _straight_walls(cell, clearance))
    layout = _OffsetLayout(cell, clearance)
    if cell.obstacles or not layout.open_directions:
        # A channel that is blocked has no walls left, and is held as one obstacle.
        obstacles = cell.obstacles or (ScaledShape(layout.boundary),)
        return replace(region, obstacles=obstacles, layout=layout)
    bottom, top = sorted(layout.boundary, key=lambda chain: -chain.winding[0])
    chains = [top.reversed(), bottom][: len(cell.walls)]
    return _between(region, [_wall_along(one, cell) for one in chains], layout.notes)


def _between(
    region: Domain, walls: Sequence[ScaledWall], notes: Sequence[str] = ()
) -> Domain:
    layout = Layout({}, walls, region.periodicity, region.length)
    layout.notes += notes
    return replace(region, walls=tuple(walls), layout=layout)


def _check_passes(room: float, name: str) -> None:
    """`room` is what the centre has across the narrowest place."""
    if room <= 0:
        raise InputError(f"the particle is too wide to pass the {name}")
    if room < 0.999 * MIN_GAP:
        raise InputError(
            f"the room that the particle has in the {name} is {TOO_NARROW}"
        )


def _straight_walls(cell: Domain, clearance: float) -> list[SmoothWall]:
    top, bottom = cell.heights
    if cell.is_tube:
        return [SmoothWall(top - clearance)]
    _check_passes(float(top - bottom) - 2 * clearance, "channel")
    return [SmoothWall(top - clearance), SmoothWall(bottom + clearance)]


def _wall_along(chain: Chain, cell: Domain) -> CurvedWall:
    """The wall of a chain that runs toward larger x, starting in the first period."""
    shift = np.array([-np.floor(chain.curves[0].at([0.0])[0, 0] + 1e-9), 0.0])
    curves = tuple(moved(curve, shift) for curve in chain.curves)
    arcs = Arcs([Chain(curves, (1, 0))], Torus(cell.periodicity), {})
    (points,) = arcs.polylines(CHORD_TOLERANCE)
    return CurvedWall(read_only(as_rows(np.append(points, points[0] + 1))), curves)


class _OffsetMessages(Messages):
    """The words for gaps that the particle's size closes, and that the fluid passes."""

    def __init__(self, cell: Domain) -> None:
        super().__init__([], cell.periodicity, cell.length)
        self._cell = cell

    def check_outlines(self, given: Arcs) -> None:
        """Those of the true cell were checked."""

    def too_narrow(
        self, arcs: Arcs, edges: Sequence[Edge], approach: Approach, cover: Cover
    ) -> InputError:
        return self.unclear(approach.middle)

    def unclear(self, place: complex) -> InputError:
        return InputError(
            f"the particle fits the gap or the bend at {self._place(place)} almost "
            f"exactly, and what is left is {TOO_NARROW}; change the diameter a little"
        )

    def divided(self, smaller: Sequence[FluidPiece]) -> InputError:
        return InputError(
            "the particle cannot pass the gaps, which leaves its centre "
            f"{len(smaller) + 1} separate regions; the smallest is at "
            f"{self._place(smaller[0].place)}"
        )

    def _pockets(self, count: int, place: complex) -> str:
        return f"with this diameter, {super()._pockets(count, place)}"

    def closed_directions(self, open_ones: Sequence[complex]) -> Iterator[str]:
        if len(open_ones) == len(self._cell.open_directions):
            return
        if not open_ones:
            yield (
                "with this diameter, the particle cannot pass the gaps, so the drift "
                "and D are zero"
            )
            return
        along = direction_name(as_rows(open_ones[0]))
        yield (
            f"with this diameter, the particle passes the gaps only along {along}, so "
            "the drift and D are zero across that direction"
        )


class _OffsetLayout(Layout):
    """The solids of a cell, grown by a clearance. Together they are one shape."""

    def __init__(self, cell: Domain, clearance: float) -> None:
        if 2 * clearance < MIN_DIAMETER:
            raise InputError(
                f"it is below the limit of {MIN_DIAMETER:g} of the period; leave it "
                "out for a point particle"
            )
        from .offset_edges import offset_edges  # SciPy's splines are slow to import

        self._cell = cell
        if 2 * clearance > np.linalg.norm(cell.sides, axis=1).sum():
            raise InputError(_FITS_NOWHERE)
        try:
            chains = offset_edges(cell.layout.arcs, clearance)
        except LooseEnd as loose_end:
            raise self._words().unclear(loose_end.place) from None
        if not chains:
            raise InputError(_FITS_NOWHERE)
        axis = cell.boundary[:1] if cell.is_tube else ()
        shape = ScaledShape((*axis, *chains))
        super().__init__({"": shape}, (), cell.periodicity, cell.length)
        self.are_apart &= cell.layout.are_apart and len(chains) == len(cell.boundary)

    def _words(self) -> Messages:
        return _OffsetMessages(self._cell)

    def _merged(self, given: Arcs, cover: Cover) -> list[Edge]:
        return [whole_edge(given, chain) for chain in range(len(given.chains))]

    def _whole_area(self, given: Arcs) -> float:
        if not given.torus.is_channel:
            return given.torus.area
        between_walls = replace(self._cell, obstacles=()).boundary
        return float(Arcs(between_walls, given.torus, {}).areas().sum())
