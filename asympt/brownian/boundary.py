"""Every wall as a chain of straight segments, with the fluid on its left.

In a tube the chain lies in the (x, r) plane, and each segment stands for a cone.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import cumulative_trapezoid
from scipy.spatial import KDTree

from ..model.geometry.walls import PolylineWall, ScaledWall, simplified
from ..model.scaled import ScaledCase, ScaledDisc, ScaledPolygon
from .arrays import Array, ranges

#: How far a chord may stray from a curved wall, and from a polyline's vertex that it
#: leaves out, relative to the period or to the cell's height if that is less.
CHORD_TOLERANCE, VERTEX_TOLERANCE = 1.5e-4, 1e-5
_DISC_SIDES = 128


class Image(NamedTuple):
    """A periodic copy of the chain with this number."""

    number: int
    chain: Array


@dataclass(frozen=True, eq=False)
class Boundary:
    """The walls of one cell, and the box in the plane that holds its fluid."""

    chains: tuple[Array, ...]
    low: Array
    high: Array
    lattice: bool
    tube: bool

    def images(self, margin: float) -> list[Image]:
        """The copies of the chains that come within `margin` of the box."""
        size, copies = self.high - self.low, []
        for number, chain in enumerate(self.chains):
            first = np.ceil((self.low - margin - chain.max(axis=0)) / size).astype(int)
            last = np.floor((self.high + margin - chain.min(axis=0)) / size).astype(int)
            columns = range(first[0], last[0] + 1)
            rows = range(first[1], last[1] + 1) if self.lattice else [0]
            for shift in product(columns, rows):
                copies.append(Image(number, chain + size * shift))
        return copies

    def project(self, position: Array) -> Array:
        """Positions (3, m) as points (2, m) in the plane of the chains."""
        x, y, z = position
        return np.array([x, np.hypot(y, z) if self.tube else y])

    def contains(self, position: Array) -> NDArray[np.bool_]:
        """Which positions (3, m) in the box lie in the fluid, by the winding number."""
        x, y = self.project(position)
        order = np.argsort(x)
        x0, y0, x1, y1 = segments([image.chain for image in self.images(0.0)]).T
        first, last = np.searchsorted(x[order], np.sort([x0, x1], axis=0))
        # Each segment, with each point above or below it.
        k, index = ranges(first, last - first)
        point = order[index]
        below = y[point] < y0[k] + (x[point] - x0[k]) * (y1 - y0)[k] / (x1 - x0)[k]
        winding = np.bincount(point, below * np.sign(x0 - x1)[k], len(x))
        return winding + self.lattice > 0

    @property
    def flat(self) -> bool:
        """Whether every wall is parallel to the x axis."""
        return all(np.ptp(chain[:, 1]) == 0 for chain in self.chains)

    @property
    def perimeter(self) -> float:
        """The length of the walls of one cell."""
        return float(sum(_arc_length(chain)[-1] for chain in self.chains))

    def narrowest_gap(self, most: float) -> float:
        """The least distance between two walls, or across a tube; at most `most`."""
        if self.tube:
            return min(most, 2 * float(self.chains[0][:, 1].min()))
        images, spacing = self.images(most), self.perimeter / 8000
        clouds = [_spread_along(image.chain, spacing) for image in images]
        numbers = [image.number for image in images]
        # An obstacle's copy is another wall, but a channel wall's copy continues it.
        walls = list(range(len(images))) if self.lattice else numbers
        labels = np.repeat(walls, [len(cloud) for cloud in clouds])
        points, gap = np.concatenate(clouds), most
        one_copy_of_each = dict(zip(numbers, walls, strict=True)).values()
        for label in one_copy_of_each:
            own = points[labels == label]
            low, high = own.min(axis=0) - gap, own.max(axis=0) + gap
            close = np.all((low < points) & (points < high), axis=1)
            others = points[close & (labels != label)]
            distances, _ = KDTree(own).query(others, eps=0.05, distance_upper_bound=gap)
            gap = float(distances.min(initial=gap))
        return gap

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


def boundary_of(scaled: ScaledCase) -> Boundary | None:
    """The walls of the case, or None for an open cell."""
    if scaled.obstacles:
        chains = tuple(_obstacle_chain(obstacle) for obstacle in scaled.obstacles)
        high = np.array(scaled.periods)
        return Boundary(chains, np.zeros(2), high, lattice=True, tube=False)
    if scaled.top is None:
        return None
    floor = scaled.bottom.height_range()[0] if scaled.bottom else 0.0
    size = min(1.0, scaled.top.height_range()[1] - floor)
    top = _wall_chain(scaled.top, size)[::-1]
    high = np.array([1, top[:, 1].max()])
    if scaled.bottom is None:
        return Boundary((top,), np.zeros(2), high, lattice=False, tube=True)
    bottom = _wall_chain(scaled.bottom, size)
    low = np.array([0, bottom[:, 1].min()])
    return Boundary((top, bottom), low, high, lattice=False, tube=False)


def segments(chains: list[Array]) -> Array:
    """Rows (x₀, y₀, x₁, y₁)."""
    return np.concatenate([np.hstack([chain[:-1], chain[1:]]) for chain in chains])


def _wall_chain(wall: ScaledWall, size: float) -> Array:
    if isinstance(wall, PolylineWall):
        return wall.points(VERTEX_TOLERANCE * size)
    # Shift the chords to lie as much outside the curve as inside it, which cancels
    # their leading error.
    curve = wall.points(CHORD_TOLERANCE * size / 20)
    x, y = simplified(curve, CHORD_TOLERANCE * size).T
    excess = curve[:, 1] - np.interp(curve[:, 0], x, y)
    missed = cumulative_trapezoid(excess, curve[:, 0], initial=0)
    area, width = np.diff(np.interp(x, curve[:, 0], missed)), np.diff(x)
    shift = (area + np.roll(area, 1)) / (width + np.roll(width, 1))
    return np.column_stack([x, y + np.append(shift, shift[0])])


def _obstacle_chain(obstacle: ScaledDisc | ScaledPolygon) -> Array:
    if isinstance(obstacle, ScaledPolygon):
        ring = np.vstack([obstacle.vertices, obstacle.vertices[:1]])[::-1]
        size = min(1.0, np.ptp(ring, axis=0).min())
        return simplified(ring, VERTEX_TOLERANCE * size, keep=[len(ring) // 2])
    # A disc becomes the regular polygon of the same area.
    turn = 2 * np.pi / _DISC_SIDES
    angles = -turn * (np.arange(_DISC_SIDES + 1) % _DISC_SIDES)
    radius = obstacle.radius * np.sqrt(turn / np.sin(turn))
    return obstacle.center + radius * np.column_stack([np.cos(angles), np.sin(angles)])


def _arc_length(chain: Array) -> Array:
    return np.append(0, np.cumsum(np.hypot(*np.diff(chain, axis=0).T)))


def _walk(chain: Array, distance: Array) -> NDArray[np.complex128]:
    """The points x + iy at these distances along a chain, which repeats for ever."""
    arc, points = _arc_length(chain), chain[:, 0] + 1j * chain[:, 1]
    laps, rest = np.divmod(distance, arc[-1])
    return np.interp(rest, arc, points) + laps * (points[-1] - points[0])


def _spread_along(chain: Array, spacing: float) -> Array:
    """Points (m, 2) on the chain, at most `spacing` apart."""
    length = _arc_length(chain)[-1]
    points = _walk(chain, np.linspace(0, length, 32 + int(length / spacing)))
    return np.column_stack([points.real, points.imag])
