"""The plane of a cell, with opposite faces joined. Points are complex, x + iy."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from spectral.spaces.periodicity import Periodicity

from ..formulas.sampling import Array

Points = NDArray[np.complex128]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def as_complex(rows: Array) -> Points:
    """From an array whose last axis is x, y."""
    return rows[..., 0] + 1j * rows[..., 1]


def as_rows(points: ArrayLike) -> Array:
    """To an array whose last axis is x, y."""
    return np.stack([np.real(points), np.imag(points)], axis=-1)


def cross(first: ArrayLike, second: ArrayLike) -> Array:
    """Positive where the second vector points to the left of the first."""
    return np.imag(np.conj(first) * np.asarray(second))


def dot(first: ArrayLike, second: ArrayLike) -> Array:
    """The scalar product."""
    return np.real(np.conj(first) * np.asarray(second))


def runs(counts: Indices) -> tuple[Indices, Indices]:
    """For items listed `counts` times each: the item, and which of its copies it is."""
    items = np.repeat(np.arange(len(counts)), counts)
    return items, np.arange(len(items)) - (np.cumsum(counts) - counts)[items]


class Torus:
    """A lattice's translations, by its two shortest vectors; or a channel's."""

    def __init__(self, periodicity: Periodicity) -> None:
        self.is_channel = periodicity.directions == 1
        if self.is_channel:
            self._given = self.vectors = np.array([1, 1j])
        else:
            self._given = as_complex(periodicity.matrix)
            self.vectors = as_complex(periodicity.reduced().matrix)
        self.area = float(cross(*self.vectors))
        #: From x, y to multiples of the vectors. A channel's second is always zero.
        self._inverse = np.linalg.inv(as_rows(self.vectors))
        self._inverse[:, periodicity.directions :] = 0

    def fractions(self, points: ArrayLike) -> Array:
        """Points as multiples of the two vectors, along a new last axis."""
        return as_rows(points) @ self._inverse

    def translation(self, cells: Array) -> Points:
        """The translations by these multiples of the two vectors."""
        return cells[..., 0] * self.vectors[0] + cells[..., 1] * self.vectors[1]

    def nearest_translation(self, vectors: ArrayLike) -> Points:
        """The translations that these vectors are, to within a small error."""
        return self.translation(np.rint(self.fractions(vectors)))

    def displacement(self, winding: tuple[int, int]) -> complex:
        """From the start of a chain to its end. A winding counts the user's vectors."""
        return complex(self._given @ winding)

    def winding(self, displacement: complex) -> tuple[int, int]:
        """The inverse of `displacement`."""
        counts = np.linalg.solve(as_rows(self._given).T, as_rows(displacement))
        return round(counts[0]), round(counts[1])

    def reach(self, half_sizes: ArrayLike) -> Array:
        """How many cells a box reaches from its centre, along each vector."""
        return as_rows(half_sizes) @ np.abs(self._inverse)


@dataclass(frozen=True)
class Boxes:
    """Upright rectangles. Each half size is half the width + i half the height."""

    centers: Points
    half_sizes: Points

    @classmethod
    def around(cls, points: Points, reach: ArrayLike) -> "Boxes":
        """Squares that reach this far from each point."""
        return cls(points, np.broadcast_to(np.multiply(reach, 1 + 1j), points.shape))

    @classmethod
    def of_shapes(cls, shapes: ArrayLike) -> "Boxes":
        """The bounds of Shapely's geometries."""
        low, high = as_complex(shapely.bounds(shapes).reshape(-1, 2, 2)).T
        return cls((low + high) / 2, (high - low) / 2)

    def grown(self, margin: float) -> "Boxes":
        """Larger by a margin on every side."""
        return Boxes(self.centers, self.half_sizes + margin * (1 + 1j))


@dataclass(frozen=True)
class Pairs:
    """Item `first` of one list is near item `second` of another, moved by `shift`."""

    first: Indices
    second: Indices
    shift: Points

    def __getitem__(self, chosen: Mask | Indices) -> "Pairs":
        return Pairs(self.first[chosen], self.second[chosen], self.shift[chosen])

    def __len__(self) -> int:
        return len(self.first)

    def swapped(self) -> "Pairs":
        """The same pairs, seen from their second items."""
        return Pairs(self.second, self.first, -self.shift)

    def each_once(self) -> "Pairs":
        """Of a list's pairs with itself: one order of each, and no item with itself."""
        x, y = self.shift.real, self.shift.imag
        is_forward = (x > 1e-9) | ((x > -1e-9) & (y > 1e-9))
        is_image = (self.first == self.second) & is_forward
        return self[(self.first < self.second) | is_image]


class BoxTree:
    """Boxes and their periodic images, for queries that reach `margin` cells."""

    def __init__(self, torus: Torus, boxes: Boxes, margin: ArrayLike = 0.0) -> None:
        self._torus = torus
        centers = torus.fractions(boxes.centers)
        reach = torus.reach(boxes.half_sizes) + np.asarray(margin) + 1e-9
        first, last = np.ceil(-centers - reach), np.floor(1 - centers + reach)
        counts = (last - first + 1).astype(int)
        if torus.is_channel:
            counts[:, 1] = 1
        self._box, copy = runs(counts.prod(axis=1))
        steps = np.column_stack(np.divmod(copy, counts[self._box, 1]))
        self._cells = first[self._box] + steps
        images = boxes.centers[self._box] + torus.translation(self._cells)
        self._tree = shapely.STRtree(_diagonals(images, boxes.half_sizes[self._box]))

    def meeting(self, boxes: Boxes) -> Pairs:
        """The pairs of one of these boxes and an image, in the tree, that it meets."""
        cells = np.floor(self._torus.fractions(boxes.centers))
        wrapped = boxes.centers - self._torus.translation(cells)
        asked, found = self._tree.query(_diagonals(wrapped, boxes.half_sizes))
        shift = self._torus.translation(cells[asked] + self._cells[found])
        return Pairs(asked, self._box[found], shift)


def meeting(torus: Torus, first: Boxes, second: Boxes) -> Pairs:
    """The pairs of a first box and an image of a second one that meet."""
    margin = torus.reach(first.half_sizes).max(axis=0, initial=0)
    return BoxTree(torus, second, margin).meeting(first)


def _diagonals(centers: Points, half_sizes: Points) -> Array:
    """A tree looks only at bounds, and a line is cheaper to make than a rectangle."""
    ends = np.stack([centers - half_sizes, centers + half_sizes], axis=1)
    return shapely.linestrings(as_rows(ends))
