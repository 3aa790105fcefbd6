"""Every wall as a chain of straight segments, with the fluid on its left.

In a tube the chain lies in the (x, r) plane, and each segment stands for a cone.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import cumulative_trapezoid
from scipy.spatial import KDTree

from ..model.formulas.evaluate import evaluate
from ..model.formulas.expressions import X
from ..model.scaled import (
    PolylineWall,
    ScaledCase,
    ScaledDisc,
    ScaledPolygon,
    ScaledWall,
)

Array = NDArray[np.float64]
Indices = NDArray[np.int64]

#: How far a chord may stray from a curved wall, and from a polyline's vertex that it leaves out, relative to
#: the period or the cell's height if that is less.
CHORD_TOLERANCE, VERTEX_TOLERANCE = 1.5e-4, 1e-5
_WALL_SAMPLES = 2**14
_DISC_SIDES = 128


@dataclass(frozen=True, eq=False)
class Outline:
    """The walls of one cell, and the box in the plane that holds its fluid."""

    chains: tuple[Array, ...]
    low: Array
    high: Array
    lattice: bool
    tube: bool

    def images(self, margin: float) -> list[tuple[int, Array]]:
        """The periodic copies of the chains that come within `margin` of the box, each with its number."""
        size, copies = self.high - self.low, []
        for number, chain in enumerate(self.chains):
            first = np.ceil((self.low - margin - chain.max(axis=0)) / size).astype(int)
            last = np.floor((self.high + margin - chain.min(axis=0)) / size).astype(int)
            rows = range(first[1], last[1] + 1) if self.lattice else [0]
            copies += [
                (number, chain + size * shift)
                for shift in product(range(first[0], last[0] + 1), rows)
            ]
        return copies

    def project(self, position: Array) -> Array:
        """Positions (3, m) as points (2, m) in the outline's plane."""
        return (
            np.array([position[0], np.hypot(*position[1:])])
            if self.tube
            else position[:2]
        )

    def contains(self, position: Array) -> NDArray[np.bool_]:
        """Which positions (3, m) in the box lie in the fluid, by the walls' winding number."""
        x, y = self.project(position)
        order = np.argsort(x)
        x0, y0, x1, y1 = segments([chain for _, chain in self.images(0.0)]).T
        first, last = np.searchsorted(x[order], np.sort([x0, x1], axis=0))
        k, index = ranges(
            first, last - first
        )  # each segment, with each point above or below it
        point = order[index]
        below = y[point] < y0[k] + (x[point] - x0[k]) * (y1 - y0)[k] / (x1 - x0)[k]
        return (
            np.bincount(point, below * np.sign(x0 - x1)[k], len(x)) + self.lattice > 0
        )

    @property
    def perimeter(self) -> float:
        """The length of the walls of one cell."""
        return float(sum(_arc_length(chain)[-1] for chain in self.chains))

    def narrowest_gap(self, most: float) -> float:
        """The least distance between two different walls, or across a tube, if that is less than `most`."""
        if self.tube:
            return min(most, 2 * float(self.chains[0][:, 1].min()))
        gap, spacing, copies = most, self.perimeter / 8000, self.images(most)
        clouds = []
        for _, chain in copies:
            length = _arc_length(chain)[-1]
            points = _walk(chain, np.linspace(0, length, 32 + int(length / spacing)))
            clouds.append(np.column_stack([points.real, points.imag]))
        numbers, cloud = [number for number, _ in copies], np.concatenate(clouds)
        walls = (
            list(range(len(copies))) if self.lattice else numbers
        )  # an obstacle's copy is another wall
        labels = np.repeat(walls, [len(part) for part in clouds])
        for label in dict(zip(numbers, walls, strict=True)).values():
            own = cloud[labels == label]
            close = np.all(
                (cloud > own.min(axis=0) - gap) & (cloud < own.max(axis=0) + gap),
                axis=1,
            )
            distances, _ = KDTree(own).query(
                cloud[close & (labels != label)], eps=0.05, distance_upper_bound=gap
            )
            gap = float(distances.min(initial=gap))
        return gap

    def crookedness(self, lengths: Array) -> Array:
        """By what fraction the chords of arcs of these lengths fall short, on average over the walls."""
        shortfall, perimeter = np.zeros(len(lengths)), self.perimeter
        for chain in self.chains:
            total = _arc_length(chain)[-1]
            count = 16 + int(2000 * total / perimeter)
            start = (np.arange(count) + 0.5) / count * total
            chords = _walk(chain, start + lengths[:, None]) - _walk(chain, start)
            shortfall += total * (1 - np.abs(chords).mean(axis=1) / lengths)
        return shortfall / perimeter

    def sharpest_corner(self, length: float) -> float:
        """The largest angle through which a wall turns away from the fluid, between chords of this length."""
        sharpest = 0.0
        for chain in self.chains:
            arc = _arc_length(chain)
            before, here, after = _walk(
                chain, arc + min(length, arc[-1] / 50) * np.array([[-1], [0], [1]])
            )
            sharpest = max(
                sharpest, float(np.angle((here - before) / (after - here)).max())
            )
        return sharpest


def outline_of(scaled: ScaledCase) -> Outline | None:
    """The walls of the case, or None for an open cell."""
    if scaled.obstacles:
        chains = tuple(_obstacle_chain(obstacle) for obstacle in scaled.obstacles)
        return Outline(
            chains, np.zeros(2), np.array(scaled.periods), lattice=True, tube=False
        )
    if scaled.top is None:
        return None
    walls = [scaled.top] if scaled.bottom is None else [scaled.top, scaled.bottom]
    samples = [_sample(wall) for wall in walls]
    size = min(
        1.0,
        np.ptp(np.concatenate(samples)[:, 1])
        if scaled.bottom
        else samples[0][:, 1].max(),
    )
    top, *bottom = (
        (_thin if isinstance(wall, PolylineWall) else _chords)(points, size)
        for wall, points in zip(walls, samples, strict=True)
    )
    low, high = (
        np.array([0, bottom[0][:, 1].min() if bottom else 0.0]),
        np.array([1, top[:, 1].max()]),
    )
    return Outline((top[::-1], *bottom), low, high, lattice=False, tube=not bottom)


def segments(chains: list[Array]) -> Array:
    """Rows (x₀, y₀, x₁, y₁)."""
    return np.concatenate([np.hstack([chain[:-1], chain[1:]]) for chain in chains])


def ranges(first: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """Every pair (k, i) with first[k] ≤ i < first[k] + counts[k]."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (first + counts - np.cumsum(counts))[owner]


def _arc_length(chain: Array) -> Array:
    return np.append(0, np.cumsum(np.hypot(*np.diff(chain, axis=0).T)))


def _walk(chain: Array, distance: Array) -> NDArray[np.complex128]:
    """The points x + iy at these distances along a chain, which repeats beyond its ends."""
    arc, points = _arc_length(chain), chain[:, 0] + 1j * chain[:, 1]
    laps, rest = np.divmod(distance, arc[-1])
    return np.interp(rest, arc, points) + laps * (points[-1] - points[0])


def _obstacle_chain(obstacle: ScaledDisc | ScaledPolygon) -> Array:
    if isinstance(obstacle, ScaledPolygon):
        chain = np.vstack([obstacle.vertices, obstacle.vertices[:1]])[::-1]
        return _thin(chain, min(1.0, np.ptp(chain, axis=0).min()))
    # A disc becomes the regular polygon of the same area.
    turn = 2 * np.pi / _DISC_SIDES
    angles = -turn * (np.arange(_DISC_SIDES + 1) % _DISC_SIDES)
    radius = obstacle.radius * np.sqrt(turn / np.sin(turn))
    return obstacle.center + radius * np.column_stack([np.cos(angles), np.sin(angles)])


def _sample(wall: ScaledWall) -> Array:
    if isinstance(wall, PolylineWall):
        return wall.vertices
    x = np.unique(np.round([*np.linspace(0, 1, _WALL_SAMPLES + 1), *wall.kinks], 12))
    y = evaluate(wall.height, {X: x}) + np.zeros_like(x)
    y[-1] = y[0]
    return np.column_stack([x, y])


def _essential(points: Array, tolerance: float) -> list[int]:
    """Which points are needed to stay within `tolerance` of the chain (Ramer, Douglas and Peucker)."""
    z = points[:, 0] + 1j * points[:, 1]
    keep, pending = [0, len(z) - 1], [(0, len(z) - 1)]
    while pending:
        first, last = pending.pop()
        offsets, chord = z[first:last] - z[first], z[last] - z[first]
        distance = np.abs(
            offsets - (np.clip((offsets / chord).real, 0, 1) * chord if chord else 0)
        )
        if distance.max() > tolerance:
            # Of nearly equal candidates the middle one, or a fine zigzag would be peeled one point at a time.
            farthest = np.flatnonzero(distance > max(tolerance, 0.999 * distance.max()))
            split = first + int(farthest[len(farthest) // 2])
            keep.append(split)
            pending += [(first, split), (split, last)]
    return sorted(keep)


def _thin(points: Array, size: float) -> Array:
    """A polyline without the vertices that make no difference to its shape."""
    return points[_essential(points, VERTEX_TOLERANCE * size)]


def _chords(points: Array, size: float) -> Array:
    """Chords that lie as much outside a sampled curve as inside it, which cancels their leading error."""
    keep = _essential(points, CHORD_TOLERANCE * size)
    x, y = points[keep].T
    missed = cumulative_trapezoid(
        points[:, 1] - np.interp(points[:, 0], x, y), points[:, 0], initial=0
    )
    area, width = np.diff(missed[keep]), np.diff(x)
    shift = (area + np.roll(area, 1)) / (width + np.roll(width, 1))
    return np.column_stack([x, y + np.append(shift, shift[0])])
