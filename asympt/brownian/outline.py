"""Every wall as a chain of straight segments, with the fluid on its left.

In a tube the chain lies in the (x, r) plane, and each segment stands for a cone.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import cumulative_trapezoid
from scipy.spatial import KDTree

from ..model.evaluate import evaluate
from ..model.formula import X
from ..model.scaled import PolylineWall, ScaledCase, ScaledDisc, ScaledPolygon, ScaledWall

Array = NDArray[np.float64]

#: How far a chord may stray from a curved wall, relative to the period or the mean width if that is less.
CHORD_TOLERANCE = 2e-4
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
                (number, chain + size * shift) for shift in product(range(first[0], last[0] + 1), rows)
            ]
        return copies

    def project(self, position: Array) -> Array:
        """Positions (3, m) as points (2, m) in the outline's plane."""
        return np.array([position[0], np.hypot(*position[1:])]) if self.tube else position[:2]

    def contains(self, position: Array) -> NDArray[np.bool_]:
        """Which positions (3, m) in the box lie in the fluid, by the walls' winding number."""
        x, y = self.project(position)
        order = np.argsort(x)
        x, y = x[order], y[order]
        winding = np.full(len(x), int(self.lattice))
        for x0, y0, x1, y1 in segments([chain for _, chain in self.images(0.0)]):
            span = slice(*np.searchsorted(x, sorted((x0, x1))))
            if span.stop > span.start:
                below = y[span] < y0 + (x[span] - x0) * (y1 - y0) / (x1 - x0)
                winding[span] += below * (1 if x1 < x0 else -1)
        inside = np.empty(len(x), dtype=bool)
        inside[order] = winding > 0
        return inside

    @property
    def perimeter(self) -> float:
        """The length of the walls of one cell."""
        return float(sum(_arc_length(chain)[-1] for chain in self.chains))

    def narrowest_gap(self) -> float:
        """The least distance between two different walls, or across a tube."""
        if self.tube:
            return 2 * float(self.chains[0][:, 1].min())
        gap, spacing = float((self.high - self.low).max()), self.perimeter / 4000
        copies = self.images(gap if self.lattice else 0.5)
        clouds = [subdivide(segments([chain]), spacing)[0] for _, chain in copies]
        points = np.concatenate(clouds)
        walls = range(len(copies)) if self.lattice else [number for number, _ in copies]
        labels = np.repeat(walls, [len(cloud) for cloud in clouds])
        for label in dict(zip([number for number, _ in copies][::-1], walls[::-1], strict=True)).values():
            own = points[labels == label]
            close = np.all((points > own.min(axis=0) - gap) & (points < own.max(axis=0) + gap), axis=1)
            distances, _ = KDTree(own).query(points[close & (labels != label)], distance_upper_bound=gap)
            gap = float(distances.min(initial=gap))
        return gap

    def straight_length(self) -> float:
        """The length of arc over which the walls are nearly straight: 1.2 radii for a disc.

        It is the arc whose chords fall short by 6% on average, which gives corners and roughness their due.
        """
        lengths = np.geomspace(1e-4, 1, 81)
        shortfall = np.zeros(len(lengths))
        for chain in self.chains:
            total = _arc_length(chain)[-1]
            start = (np.arange(1009) + 0.5) / 1009 * total
            chords = _walk(chain, start + lengths[:, None]) - _walk(chain, start)
            shortfall += total * (1 - np.abs(chords).mean(axis=1) / lengths)
        return float(lengths[shortfall > 0.06 * self.perimeter].min(initial=np.inf))

    def sharpest_corner(self, length: float) -> float:
        """The largest angle through which a wall turns away from the fluid, between chords of this length."""
        sharpest = 0.0
        for chain in self.chains:
            arc = _arc_length(chain)
            before, here, after = _walk(chain, arc + min(length, arc[-1] / 50) * np.array([[-1], [0], [1]]))
            sharpest = max(sharpest, float(np.angle((here - before) / (after - here)).max()))
        return sharpest


def outline_of(scaled: ScaledCase) -> Outline | None:
    """The walls of the case, or None for an open cell."""
    if scaled.obstacles:
        chains = tuple(_obstacle_chain(obstacle) for obstacle in scaled.obstacles)
        return Outline(chains, np.zeros(2), np.array(scaled.periods), lattice=True, tube=False)
    if scaled.top is None:
        return None
    walls = [scaled.top] if scaled.bottom is None else [scaled.top, scaled.bottom]
    samples = [_sample(wall) for wall in walls]
    width = samples[0][:, 1].mean() - sum(bottom[:, 1].mean() for bottom in samples[1:])
    tolerance = CHORD_TOLERANCE * min(1.0, abs(width))
    top, *bottom = (
        points if isinstance(wall, PolylineWall) else _simplify(points, tolerance)
        for wall, points in zip(walls, samples, strict=True)
    )
    low, high = np.array([0, bottom[0][:, 1].min() if bottom else 0.0]), np.array([1, top[:, 1].max()])
    return Outline((top[::-1], *bottom), low, high, lattice=False, tube=not bottom)


def segments(chains: list[Array]) -> Array:
    """Rows (x₀, y₀, x₁, y₁)."""
    return np.concatenate([np.hstack([chain[:-1], chain[1:]]) for chain in chains])


def subdivide(ends: Array, spacing: float) -> tuple[Array, NDArray[np.int64]]:
    """Cut segments into pieces no longer than `spacing`; return their midpoints and their segments."""
    along = ends[:, 2:] - ends[:, :2]
    counts = np.ceil(np.hypot(*along.T) / spacing).astype(int)
    parent = np.repeat(np.arange(len(ends)), counts)
    fraction = (np.arange(len(parent)) - (np.cumsum(counts) - counts)[parent] + 0.5) / counts[parent]
    return ends[parent, :2] + fraction[:, None] * along[parent], parent


def _arc_length(chain: Array) -> Array:
    return np.append(0, np.cumsum(np.hypot(*np.diff(chain, axis=0).T)))


def _walk(chain: Array, distance: Array) -> NDArray[np.complex128]:
    """The points x + iy at these distances along a chain, which repeats beyond its ends."""
    arc, points = _arc_length(chain), chain[:, 0] + 1j * chain[:, 1]
    laps, rest = np.divmod(distance, arc[-1])
    return np.interp(rest, arc, points) + laps * (points[-1] - points[0])


def _obstacle_chain(obstacle: ScaledDisc | ScaledPolygon) -> Array:
    if isinstance(obstacle, ScaledPolygon):
        vertices = obstacle.vertices[::-1]
    else:  # the regular polygon of the same area
        turn = 2 * np.pi / _DISC_SIDES
        angles, radius = -turn * np.arange(_DISC_SIDES), obstacle.radius * np.sqrt(turn / np.sin(turn))
        vertices = obstacle.center + radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.vstack([vertices, vertices[:1]])


def _sample(wall: ScaledWall) -> Array:
    if isinstance(wall, PolylineWall):
        return wall.vertices
    x = np.unique(np.round([*np.linspace(0, 1, _WALL_SAMPLES + 1), *wall.kinks], 12))
    y = evaluate(wall.height, {X: x}) + np.zeros_like(x)
    y[-1] = y[0]
    return np.column_stack([x, y])


def _simplify(points: Array, tolerance: float) -> Array:
    """Keep the points needed to stay within `tolerance` of the curve (Ramer, Douglas and Peucker).

    Then move them so that the chords lie as much outside the curve as inside, which cancels the leading error.
    """
    keep, pending = [0, len(points) - 1], [(0, len(points) - 1)]
    while pending:
        first, last = pending.pop()
        offsets = points[first : last + 1] - points[first]
        dx, dy = offsets[-1]
        distance = np.abs(offsets @ [-dy, dx]) / np.hypot(dx, dy)
        if distance.max() > tolerance:
            farthest = first + int(distance.argmax())
            keep.append(farthest)
            pending += [(first, farthest), (farthest, last)]
    x, y = points[sorted(keep)].T
    missed = cumulative_trapezoid(points[:, 1] - np.interp(points[:, 0], x, y), points[:, 0], initial=0)
    area, width = np.diff(missed[sorted(keep)]), np.diff(x)
    shift = (area + np.roll(area, 1)) / (width + np.roll(width, 1))
    return np.column_stack([x, y + np.append(shift, shift[0])])
