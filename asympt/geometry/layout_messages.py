"""The refusals and the notes about a cell's solids, in the case's own units."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from spectral.spaces.periodicity import Periodicity

from ..errors import InputError
from ..formulas.sampling import Array
from ..limits import MIN_GAP
from ..messages import listed, located
from .arcs import Arcs
from .connectivity import FluidPiece
from .cover import Cover, Solid
from .gaps import Approach
from .merging import SNAP, Contact, Edge, Merged, Origin
from .polylines import TOO_NARROW, check_simple, describe
from .torus import Indices, as_rows, runs

NO_FLUID = "the obstacles fill the whole cell, so there is no fluid"
CHECK_UNITS = "check `period` and the units"
#: Edges of total length P in an area A cross about P²/πA times. Beyond so many
#: crossings, solids that lie so many deep are refused without merging them.
_MAX_CROSSINGS, _MAX_DEPTH = 1e5, 5
_NAMED = 3


class Messages:
    """Words for the places and the solids of one cell."""

    def __init__(
        self, solids: Sequence[Solid], periodicity: Periodicity, length: float
    ) -> None:
        self._solids, self._periodicity, self._length = solids, periodicity, length
        #: For each chain, the number of its solid.
        self._owner, _ = runs(np.array([len(solid.chains) for solid in solids], int))

    def check_outlines(self, given: Arcs) -> None:
        """Refuse outlines that cross themselves, are too thin, or pile up absurdly."""
        areas, is_loop = np.abs(given.areas()), given.displacements == 0
        for chain, points in enumerate(given.polylines(MIN_GAP / 20)):
            solid = self._solids[self._owner[chain]]
            if solid.is_checked:
                continue
            end = points[0] + given.displacements[chain]
            line = shapely.LineString(as_rows(np.append(points, end)))
            with located(solid.name):
                if not line.is_simple:
                    check_simple(line, self._length)
                if is_loop[chain] and 4 * areas[chain] < MIN_GAP * line.length:
                    raise InputError(f"at {self._place(end)}, it is {TOO_NARROW}")
        room = given.torus.area
        if given.torus.is_channel:
            room = np.ptp(given.boxes.centers.imag) + MIN_GAP
        depth = areas[is_loop].sum() / room
        if (
            depth > _MAX_DEPTH
            and given.lengths.sum() ** 2 > np.pi * room * _MAX_CROSSINGS
        ):
            raise InputError(
                f"the obstacles would cover the cell {depth:.3g} times; {CHECK_UNITS}"
            )

    def touching(self, contact: Contact) -> InputError:
        """Two solids meet at a point."""
        return InputError(
            f"{self._pair(contact.first, contact.second)} touch at "
            f"{self._place(contact.place)}, and a gap of zero is {TOO_NARROW}; "
            "move them apart, or let them overlap"
        )

    def too_narrow(
        self, arcs: Arcs, edges: Sequence[Edge], approach: Approach, cover: Cover
    ) -> InputError:
        """Two edges come too close, across the fluid or across a solid."""
        origins = [origin for edge in edges for origin in edge.origins]
        first, second = (origins[arcs.curve[arc]] for arc in approach.arcs)
        second = Origin(second.chain, second.shift + approach.shift)
        if approach.width < SNAP:
            return self.touching(Contact(approach.middle, first, second))
        pair, place = self._pair(first, second), self._place(approach.middle)
        width = f"{approach.width * self._length:.3g}"
        if cover.covers(np.array([approach.middle]))[0]:
            return InputError(
                f"the solid is {width} thick at {place}, between the edges of {pair}: "
                f"{TOO_NARROW}; thicken it, or open a gap"
            )
        return InputError(
            f"the gap of {width} at {place}, between {pair}, is {TOO_NARROW}; "
            "widen it, or let them overlap"
        )

    def unclear(self, place: complex) -> InputError:
        """The merging failed."""
        return InputError(
            f"the edges of obstacles almost coincide near {self._place(place)}, and "
            "cannot be merged; let them overlap clearly, or move them apart"
        )

    def divided(self, smaller: Sequence[FluidPiece]) -> InputError:
        """The fluid has these pieces, smallest first, besides its largest."""
        return InputError(
            f"the obstacles cut the fluid into {len(smaller) + 1} separate pieces, and "
            f"the smallest is at {self._place(smaller[0].place)}; fill all but one "
            "with obstacles, or open passages between them"
        )

    def too_narrow_to_mesh(self, count: int, place: complex) -> str:
        """The note on pockets that were too narrow."""
        return f"{self._pockets(count, place)} too narrow to mesh, and taken as solid"

    def unreachable(self, count: int, place: complex, share: float) -> str:
        """The note on pockets beside the fluid that goes through."""
        return (
            f"{self._pockets(count, place)} beyond the particles' reach, and taken as "
            f"solid ({100 * share:.2g}% of the cell)"
        )

    def _pockets(self, count: int, place: complex) -> str:
        if count > 1:
            return f"{count:,} closed pockets, one of them at {self._place(place)}, are"
        return f"a closed pocket at {self._place(place)} is"

    def closed_directions(self, open_ones: Sequence[complex]) -> Iterator[str]:
        """The note on a cell that is closed along some direction."""
        if len(open_ones) == self._periodicity.directions:
            return
        if not open_ones:
            is_channel = self._periodicity.directions == 1
            cause = "block the channel" if is_channel else "enclose the fluid"
            yield f"the obstacles {cause}, so the drift and D are zero"
            return
        along = open_ones[0]
        across = along * (1j if along.imag <= 0 else -1j)
        yield (
            f"the fluid goes on only along {direction_name(as_rows(along))}, so the "
            f"drift and D are zero along {direction_name(as_rows(across))}"
        )

    def on_merging(self, given: Arcs, merged: Merged, cover: Cover) -> Iterator[str]:
        """The notes on obstacles that were merged, or that play no part."""
        chains = [origin.chain for edge in merged.edges for origin in edge.origins]
        is_obstacle = np.array([not solid.is_wall for solid in self._solids])
        # What surrounds a drawn fluid is no shape that the user drew.
        is_loop = given.displacements == 0
        is_obstacle &= np.bincount(self._owner, given.areas() * is_loop) <= 0
        is_seen = np.isin(np.arange(len(self._solids)), self._owner[chains])
        is_exposed = ~cover.in_walls(given.jet(np.arange(len(given)), 0.5).point)
        is_in_wall = np.bincount(self._owner[given.chain], is_exposed) == 0
        met = self._owner[merged.touched]
        if len(joined := np.unique(met[is_obstacle[met] & is_seen[met]])):
            names = self._names(joined, "meets", "meet")
            yield f"{names} other solids or periodic images; what overlaps is merged"
        for place, is_there in (("a wall", is_in_wall), ("other solids", ~is_in_wall)):
            if len(hidden := np.flatnonzero(is_obstacle & ~is_seen & is_there)):
                names = self._names(hidden, "has", "have")
                yield f"{names} no effect, lying wholly inside {place}"

    def _names(self, solids: Indices, singular: str, plural: str) -> str:
        """A few of their names, and the verb that goes with them."""
        names = [self._solids[solid].name for solid in solids[:_NAMED]]
        if len(solids) > _NAMED:
            names.append(f"{len(solids) - _NAMED:,} more")
        return f"{listed(names)} {singular if len(names) == 1 else plural}"

    def _pair(self, first: Origin, second: Origin) -> str:
        one, other = sorted(self._owner[[first.chain, second.chain]])
        name, partner = self._solids[one].name, self._solids[other]
        is_image = abs(first.shift - second.shift) > MIN_GAP and not partner.is_wall
        if one == other:
            return (
                f"{name} and its own periodic image"
                if is_image
                else f"two parts of {name}"
            )
        return f"{name} and {'a periodic image of ' if is_image else ''}{partner.name}"

    def _place(self, point: complex) -> str:
        # Rounding first keeps a point of a face of the cell on that face.
        fractions = self._periodicity.fractions(as_rows(point))
        place = as_rows(point)
        place[: len(fractions)] -= np.floor(fractions + 1e-7) @ self._periodicity.matrix
        return describe(place.round(5) + 0.0, self._length)


def direction_name(vector: Sequence[float] | Array) -> str:
    """An axis's name, or the components of a unit vector in the plane."""
    x, y = np.round(vector, 4) + 0.0
    return "x" if y == 0 else "y" if x == 0 else f"({x:g}, {y:g})"
