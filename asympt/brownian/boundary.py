"""Every wall as a chain of straight segments, with the fluid on its left.

In a tube the chain lies in the (x, r) plane, and each segment stands for a cone.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from spectral.spaces.periodicity import Periodicity

from .arrays import Array, Indices, ranges
from .tiling import tiling_of, wrapped

#: A fraction of a length at which no vertex is likely to lie.
_ANYWHERE = 1 / np.e
#: The area of the fluid is measured at this many points.
_AREA_POINTS = 4096


class Image(NamedTuple):
    """A periodic copy of the chain with this number, so many cells away."""

    number: int
    chain: Array
    cells: Indices


@dataclass(frozen=True, eq=False)
class Boundary:
    """The walls of one cell, and the box in the plane that holds its fluid.

    A chain is closed, or ends on a periodic image of its start.
    """

    chains: tuple[Array, ...]
    low: Array
    high: Array
    #: The translations that repeat the chains. An oblique pair is the shortest one.
    cell: Periodicity
    tube: bool = False
    #: Whether the walls are just those of a channel, of a tube, or of a few separate
    #: obstacles in a rectangular lattice. Then a step resolves every gap; else only
    #: those that particles cannot avoid.
    plain: bool = True

    @property
    def lattice(self) -> bool:
        """Whether the walls repeat along two directions."""
        return self.cell.directions == 2

    @property
    def edges(self) -> Array:
        """As rows, the sides of one cell: a parallelogram, or else the box."""
        return self.cell.matrix if self.lattice else np.diag(self.high - self.low)

    @property
    def vectors(self) -> Array:
        """The translations, as rows in the plane."""
        return self.edges[: self.cell.directions]

    @property
    def cell_area(self) -> float:
        """That of the fluid and the solids together."""
        (a, b), (c, d) = self.edges
        return float(a * d - b * c)

    def at(self, fractions: Array) -> Array:
        """The positions (3, m) at fractions (2, m) of the cell's sides."""
        x, y = self.edges.T @ fractions
        return np.array([x, y if self.lattice else y + self.low[1], np.zeros_like(x)])

    def wrapped(self, position: Array) -> Array:
        """Positions (3, m), moved by whole periods into the cell."""
        return wrapped(tiling_of(self.cell), position)

    def images(self, margin: float) -> list[Image]:
        """The copies of the chains whose bounds come within `margin` of the box."""
        vectors, copies = self.vectors, []
        duals = np.linalg.inv(self.edges)[:, : len(vectors)]
        for number, chain in enumerate(self.chains):
            least = self.low - margin - chain.max(axis=0)
            most = self.high + margin - chain.min(axis=0)
            corners = np.array(list(product(*zip(least, most, strict=True)))) @ duals
            first, last = np.floor(corners.min(axis=0)), np.ceil(corners.max(axis=0))
            counts = (last - first + 1).astype(int)
            cells = np.indices(counts).reshape(len(vectors), -1).T + first.astype(int)
            shifts = cells @ vectors
            for k in np.flatnonzero(np.all((least <= shifts) & (shifts <= most), 1)):
                copies.append(Image(number, chain + shifts[k], cells[k]))
        return copies

    def project(self, position: Array) -> Array:
        """Positions (3, m) as points (2, m) in the plane of the chains."""
        x, y, z = position
        return np.array([x, np.hypot(y, z) if self.tube else y])

    def contains(self, position: Array) -> NDArray[np.bool_]:
        """Which positions (3, m) in the box lie in the fluid."""
        return self._entries(*self.project(position)) >= self._entries_to_fluid

    def _entries(self, x: Array, y: Array) -> Array:
        """How often a path enters the fluid, less how often it leaves it.

        It runs from the left at a fixed height, and then up or down to each point. A
        winding number would not do, since a chain may wind round the cell.
        """
        x0, y0, x1, y1 = self._segments_in_box.T
        level = self.low[1] + _ANYWHERE * (self.high[1] - self.low[1])
        k = np.flatnonzero((y0 < level) != (y1 < level))
        places = x0[k] + (level - y0[k]) * (x1 - x0)[k] / (y1 - y0)[k]
        order = np.argsort(places)
        entered = np.append(0, np.cumsum(np.sign(y0 - y1)[k][order]))
        sideways = entered[np.searchsorted(places[order], x)]

        order = np.argsort(x)
        first, last = np.searchsorted(x[order], np.sort([x0, x1], axis=0))
        # Each segment, with each point above or below it.
        k, index = ranges(first, last - first)
        point = order[index]
        height = y0[k] + (x[point] - x0[k]) * (y1 - y0)[k] / (x1 - x0)[k]
        passed = (y[point] < height).astype(int) - (level < height)
        return sideways + np.bincount(point, passed * np.sign(x0 - x1)[k], len(x))

    @cached_property
    def _entries_to_fluid(self) -> float:
        """The `_entries` of points that lie just to the left of some walls."""
        ends = segments(list(self.chains))
        along = ends[:, 2:] - ends[:, :2]
        longest = np.argsort(np.hypot(*along.T))[-7:]
        (x, y), (dx, dy) = ends[longest, :2].T, along[longest].T
        x, y = x + _ANYWHERE * dx - 1e-7 * dy, y + _ANYWHERE * dy + 1e-7 * dx
        x, y, _ = self.wrapped(np.array([x, y, np.zeros_like(x)]))
        return float(np.median(self._entries(x, y)))

    @cached_property
    def _segments_in_box(self) -> Array:
        return segments([image.chain for image in self.images(1e-9)])

    def crossed_chains(self) -> set[int]:
        """The numbers of the chains that cross themselves or another."""
        images, lines = self.images(1e-9), []
        for image in images:  # stop short of the copy that continues the chain
            *_, before, end = image.chain
            end = end + 1e-9 * (before - end) / np.hypot(*(before - end))
            lines.append(shapely.LineString(np.vstack([image.chain[:-1], end])))
        first, second = shapely.STRtree(lines).query(lines, "intersects")
        crossed = [*first[first != second], *np.flatnonzero(~shapely.is_simple(lines))]
        return {images[k].number for k in crossed}

    @property
    def flat(self) -> bool:
        """Whether every wall is parallel to the x axis."""
        return all(np.ptp(chain[:, 1]) == 0 for chain in self.chains)

    @cached_property
    def perimeter(self) -> float:
        """The length of the walls of one cell."""
        return float(sum(_arc_length(chain)[-1] for chain in self.chains))

    @cached_property
    def pore_width(self) -> float:
        """The hydraulic diameter: four times the fluid's area over the perimeter."""
        position = self.at(np.random.default_rng(0).random((2, _AREA_POINTS)))
        porosity = max(float(self.contains(position).mean()), 1 / _AREA_POINTS)
        return 4 * porosity * self.cell_area / self.perimeter

    def crookedness(self, lengths: Array) -> Array:
        """By what fraction, on average, the chords of arcs this long fall short."""
        shortfall, perimeter = np.zeros(len(lengths)), self.perimeter
        for chain in self.chains:
            total = _arc_length(chain)[-1]
            count = 16 + int(2000 * total / perimeter)
            start = (np.arange(count) + 0.5) / count * total
            chords = _walk(chain, start + lengths[:, None]) - _walk(chain, start)
            shortfall += total * (1 - np.abs(chords).mean(axis=1) / lengths)
        return shortfall / perimeter

    def sharpest_corner(self, length: float) -> float:
        """The largest turn of a wall away from the fluid, between chords this long."""
        sharpest = 0.0
        for chain in self.chains:
            arc = _arc_length(chain)
            offsets = min(length, arc[-1] / 50) * np.array([[-1], [0], [1]])
            before, here, after = _walk(chain, arc + offsets)
            turns = np.angle((here - before) / (after - here))
            sharpest = max(sharpest, float(turns.max()))
        return sharpest


def segments(chains: list[Array]) -> Array:
    """Rows (x₀, y₀, x₁, y₁)."""
    return np.concatenate([np.hstack([chain[:-1], chain[1:]]) for chain in chains])


def _arc_length(chain: Array) -> Array:
    return np.append(0, np.cumsum(np.hypot(*np.diff(chain, axis=0).T)))


def _walk(chain: Array, distance: Array) -> NDArray[np.complex128]:
    """The points x + iy at these distances along a chain, which repeats for ever."""
    arc, points = _arc_length(chain), chain[:, 0] + 1j * chain[:, 1]
    laps, rest = np.divmod(distance, arc[-1])
    return np.interp(rest, arc, points) + laps * (points[-1] - points[0])


def spread_along(chain: Array, spacing: float) -> Array:
    """Points (m, 2) on the chain, at most `spacing` apart."""
    length = _arc_length(chain)[-1]
    points = _walk(chain, np.linspace(0, length, 32 + int(length / spacing)))
    return np.column_stack([points.real, points.imag])
