"""How the solids of a cell bound its fluid: merged, checked and measured."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from spectral.spaces.periodicity import Periodicity

from ..errors import InputError
from ..formulas.sampling import Array
from .arcs import Arcs, Landmarks
from .chains import (
    Chain,
    ScaledDisc,
    ScaledObstacle,
    ScaledShape,
    chains_of,
    wall_chain,
)
from .connectivity import fluid_area, fluid_pieces, pockets, slivers
from .cover import Cover, Solid
from .gaps import narrowest, pinch
from .layout_messages import NO_FLUID, Messages
from .merging import Contact, Edge, LooseEnd, merge
from .torus import Mask, Torus, as_rows
from .walls import ScaledWall, SmoothWall


@dataclass(frozen=True)
class Gap:
    """A narrow place between solids: its width, and the point in its middle."""

    width: float
    place: tuple[float, float]


class Layout:
    """The fluid among obstacles and any walls. Building one checks it.

    `length` converts lengths for messages.

    Attributes
    ----------
    boundary
        If there are obstacles, the whole edge of the fluid, a channel's walls included.
    are_apart
        Whether no obstacle was merged, cut or left out.
    porosity
        The fluid's share of the cell, or of the channel. None without obstacles.
    narrowest_gap
        The least distance through the fluid between two chains of `boundary`, or from
        one to its periodic image. None without obstacles, or in an empty pocket.
    """

    def __init__(
        self,
        obstacles: Mapping[str, ScaledObstacle],
        walls: Sequence[ScaledWall],
        periodicity: Periodicity,
        length: float,
    ) -> None:
        """`obstacles` are by their names. `walls` start with the top one."""
        axes = np.eye(periodicity.directions)
        self.boundary: tuple[Chain, ...] = ()
        self.are_apart = True
        self.open_directions = tuple(map(tuple, axes.tolist()))
        self.porosity: float | None = None
        self.narrowest_gap: Gap | None = None
        self.notes: list[str] = []
        self._covers: list[Cover] = []
        self._obstacles, self._walls, self._periodicity = obstacles, walls, periodicity
        self._length = length
        if obstacles:
            self._messages = self._words()
            self._arrange(self._solids, periodicity)

    @cached_property
    def arcs(self) -> Arcs:
        """Those of all the solids' edges that the fluid touches."""
        return self._arcs(self.boundary or [wall.chains[0] for wall in self._solids])

    @cached_property
    def _solids(self) -> list[Solid]:
        return _solids(self._obstacles, self._walls)

    @cached_property
    def _torus(self) -> Torus:
        return Torus(self._periodicity)

    def covers(self, x: Array, y: Array) -> Mask:
        """Which points of the plane lie in an obstacle."""
        is_covered = np.zeros(np.broadcast(x, y).shape, bool)
        for cover in self._covers:
            is_covered |= cover.covers(x + 1j * y, with_walls=False)
        return is_covered

    def _words(self) -> Messages:
        return Messages(self._solids, self._periodicity, self._length)

    def _arrange(self, solids: list[Solid], periodicity: Periodicity) -> None:
        given = self._arcs([chain for solid in solids for chain in solid.chains])
        self._messages.check_outlines(given)
        cover = Cover(solids, given)
        self._covers.append(cover)
        edges = self._merged(given, cover)
        arcs = given if self.are_apart else self._arcs([edge.chain for edge in edges])
        if (is_sliver := slivers(arcs)).any():
            plugs = self._fill(arcs, is_sliver)
            place = plugs.boxes.centers[0]
            self.notes.append(self._messages.too_narrow_to_mesh(is_sliver.sum(), place))
            edges = list(compress(edges, ~is_sliver))
            arcs = self._arcs([edge.chain for edge in edges])
        pieces = fluid_pieces(arcs)
        if len(pieces) > 1:
            if sum(bool(piece.directions) for piece in pieces) != 1:
                raise self._messages.divided(pieces[:-1])
            edges = list(compress(edges, ~self._fill_pockets(arcs, given)))
            arcs = self._arcs([edge.chain for edge in edges])
        (fluid,) = fluid_pieces(arcs) if len(pieces) > 1 else pieces
        checked = {chain for one in solids if one.is_checked for chain in one.chains}
        if approach := pinch(arcs, np.array([one in checked for one in arcs.chains])):
            raise self._messages.too_narrow(arcs, edges, approach, cover)

        self.boundary = tuple(arcs.chains)
        directions = as_rows(fluid.directions)[:, : periodicity.directions] + 0.0
        self.open_directions = tuple(map(tuple, directions.tolist()))
        self.notes += self._messages.closed_directions(fluid.directions)
        self.porosity = fluid_area(arcs) / self._whole_area(given)
        if approach := narrowest(arcs, cover):
            x, y = periodicity.wrapped(as_rows(approach.middle)).tolist()
            self.narrowest_gap = Gap(approach.width, (x, y))

    def _arcs(self, chains: Sequence[Chain]) -> Arcs:
        if not chains:
            raise InputError(NO_FLUID)
        return Arcs(chains, self._torus, _landmarks(self._walls, self._solids))

    def _merged(self, given: Arcs, cover: Cover) -> list[Edge]:
        try:
            merged = merge(given, cover)
        except Contact as contact:
            raise self._messages.touching(contact) from None
        except LooseEnd as loose_end:
            raise self._messages.unclear(loose_end.place) from None
        are_all_kept = len(merged.edges) == len(given.chains)
        self.are_apart = are_all_kept and not len(merged.touched)
        if not self.are_apart:
            self.notes += self._messages.on_merging(given, merged, cover)
        return merged.edges

    def _whole_area(self, given: Arcs) -> float:
        """That of the cell, or that between the walls."""
        is_channel = self._torus.is_channel
        return float(given.areas()[-2:].sum() if is_channel else self._torus.area)

    def _fill(self, arcs: Arcs, is_filled: Mask) -> Arcs:
        """Make solid what some chains enclose, and return the edges of these plugs."""
        chains = [chain.reversed() for chain in compress(arcs.chains, is_filled)]
        plugs = self._arcs(chains)
        self._covers.append(Cover([Solid("", tuple(chains))], plugs))
        self.are_apart = False
        return plugs

    def _fill_pockets(self, arcs: Arcs, given: Arcs) -> Mask:
        """Fill what no particle can reach. Says which chains then bound no fluid."""
        is_pocket = pockets(arcs)
        plugs = self._fill(arcs, is_pocket)
        starts = np.array([line[0] for line in arcs.polylines(np.inf)])
        is_dropped = is_pocket | self._covers[-1].covers(starts)
        share = arcs.areas()[is_dropped].sum() / self._whole_area(given)
        place = plugs.boxes.centers[0]
        self.notes.append(self._messages.unreachable(is_pocket.sum(), place, share))
        return is_dropped


def _solids(
    obstacles: Mapping[str, ScaledObstacle], walls: Sequence[ScaledWall]
) -> list[Solid]:
    """The obstacles, and then any bottom and top walls."""
    solids = [
        Solid(
            name,
            chains_of(one),
            disc=one if isinstance(one, ScaledDisc) else None,
            is_checked=not isinstance(one, ScaledShape),
        )
        for name, one in obstacles.items()
    ]
    if walls:
        top, *bottom = map(wall_chain, walls)
        solids += [Solid("the bottom wall", (one,), is_wall=True) for one in bottom]
        solids.append(Solid("the top wall", (top.reversed(),), is_wall=True))
    return solids


def _landmarks(walls: Sequence[ScaledWall], solids: Sequence[Solid]) -> Landmarks:
    """For the curves of smooth walls, values of x that miss no narrow feature."""
    landmarks: dict[Callable[[Array], Array], Array] = {}
    for wall, solid in zip(walls, reversed(solids), strict=False):
        if isinstance(wall, SmoothWall):
            x = np.add.outer([-1, 0, 1], wall.points(1e-4)[:, 0]).ravel()
            landmarks |= {curve.trace: x for curve in solid.chains[0].curves}
    return landmarks
