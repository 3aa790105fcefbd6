"""The lines of half solidity on a periodic picture, joined across its edges."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import contourpy
import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...errors import InputError
from ...formulas.sampling import Array
from ...limits import MAX_EDGE_PIXELS

Points = NDArray[np.complex128]

#: Rows that are contoured at a time, to save memory.
_STRIP = 256
#: Just below the edge's level, so that solid pixels which meet at a corner are joined.
_LEVEL = -1e-4


@dataclass(frozen=True, eq=False)
class Contour:
    """Points with the solid on their right. The first + `shift` follows the last."""

    points: Points
    #: Zero, unless the contour winds round the cell.
    shift: complex

    @property
    def closed(self) -> Points:
        """The points, and the first one again."""
        return np.append(self.points, self.points[0] + self.shift)

    @cached_property
    def area(self) -> float:
        """What a closed contour encloses: positive for solid, negative for fluid."""
        offsets = self.closed - self.points[0]
        return float(np.sum(offsets[:-1] * offsets[1:].conj()).imag / 2)

    def smoothed(self, width: float) -> Points:
        """The points under a Gaussian, whose width is counted in points."""
        drift = self.shift * np.arange(len(self.points)) / len(self.points)
        periodic = self.points - drift
        return ndimage.gaussian_filter1d(periodic, width, mode="wrap") + drift

    def at(self, indices: NDArray[np.intp]) -> Points:
        """Points by their indices, which may run on into other periods."""
        turns, within = np.divmod(indices, len(self.points))
        return self.points[within] + turns * self.shift


def edge_jumps(solidity: Array) -> Array:
    """The difference in solidity of each two neighbours that the edge parts."""
    is_solid, jumps = solidity >= 0.5, []
    for axis in (0, 1):
        here = np.nonzero(is_solid != np.roll(is_solid, 1, axis))
        if len(here[0]) > MAX_EDGE_PIXELS / 2:
            raise InputError(
                f"the picture's edges are longer than the limit of {MAX_EDGE_PIXELS:,} "
                "pixels; if it is dithered or noisy, smooth it first"
            )
        before = (here[0] - (axis == 0), here[1] - (axis == 1))
        jumps.append(np.abs(solidity[here] - solidity[before]))
    return np.concatenate(jumps)


def find_contours(solidity: Array) -> list[Contour]:
    """All contours. The centre of the first pixel is at (½, ½)."""
    height, width = solidity.shape

    def place(point: complex) -> tuple[int, int]:
        """The pair of pixels between which a point on a strip's border lies."""
        x, y = (
            round(2 * one) if abs(one - round(one)) < 1e-9 else 2 * int(one) + 1
            for one in (point.real, point.imag)
        )
        return x % (2 * width), y % (2 * height)

    loops, pieces = [], {}
    for line in _lines(solidity):
        if line[0] == line[-1]:
            loops.append(Contour(line[:-1] + (0.5 + 0.5j), 0j))
        else:
            pieces[place(line[0])] = line
    while pieces:
        first, line = pieces.popitem()
        parts = [line]
        while (following := place(line[-1])) != first:
            line = pieces.pop(following)
            parts.append(line + _whole(parts[-1][-1] - line[0]))
        points = np.concatenate([part[:-1] for part in parts]) + (0.5 + 0.5j)
        loops.append(Contour(points, _whole(parts[-1][-1] - parts[0][0])))
    return loops


def _whole(shift: complex) -> complex:
    return complex(round(shift.real), round(shift.imag))


def _lines(solidity: Array) -> Iterator[Points]:
    """Marching squares, in strips. The first row and column are repeated at the end."""
    height, width = solidity.shape
    for first in range(0, height, _STRIP):
        rows = np.arange(first, min(first + _STRIP, height) + 1)
        excess = solidity[rows % height].astype(float) - 0.5
        excess = np.column_stack([excess, excess[:, 0]])
        # A pixel that an edge along the grid cuts has a neighbour at ±½. Between the
        # two, this function of the excess is zero exactly on the edge.
        levelled = excess / (1 - np.abs(excess))
        levelled[np.abs(levelled - _LEVEL) < 1e-6] = 0  # no line may meet a pixel
        generator = contourpy.contour_generator(
            np.arange(width + 1), rows, levelled, line_type="Separate"
        )
        for line in generator.lines(_LEVEL):
            x, y = np.asarray(line)[::-1].T  # contourpy has the higher side on its left
            yield x + 1j * y


def as_pairs(points: Points) -> np.ndarray:
    """Rows of x and y."""
    return np.column_stack([points.real, points.imag])
