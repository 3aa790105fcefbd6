"""The kinds of wall, in scaled units. All are sampled through the same methods."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
import shapely
import sympy
from numpy.typing import ArrayLike

from spectral.spaces.outline import Curve

from ..formulas.profiles import landmarks, traced
from ..formulas.sampling import Array, sample

#: How closely `SmoothWall.points` follows the wall when no tolerance is given.
CHORD_TOLERANCE = 1e-6
#: Douglas and Peucker's method takes n² steps on a zigzag, so it gets short runs.
_RUN = 1024


@dataclass(frozen=True)
class SmoothWall:
    """The wall y = height(x mod 1). In a series, its methods take SMALL as zero.

    `kinks` are the x in [0, 1) at which its slope or curvature jumps.
    """

    height: sympy.Expr
    kinks: tuple[float, ...] = ()

    def at(self, x: Array) -> Array:
        """The height at any x."""
        return sample(self.height, np.mod(x, 1))

    def points(self, tolerance: float = 0.0) -> Array:
        """One period as (n, 2) points on the wall, from x = 0 to 1, kinks included.

        The chords stay within `tolerance` of the wall. At zero no sample is dropped:
        there are 2,000 or more, and the chords are within 1e-6.
        """
        dense = _dense_points(self, tolerance / 10 or CHORD_TOLERANCE)
        at_kinks = np.searchsorted(dense[:, 0], self.kinks)
        return simplified(dense, 0.9 * tolerance, keep=at_kinks)

    def height_range(self) -> tuple[float, float]:
        """The lowest and the highest y."""
        heights = self.points()[:, 1]
        return float(heights.min()), float(heights.max())

    def mirrored(self) -> "SmoothWall":
        """The image under y → −y."""
        return SmoothWall(-self.height, self.kinks)


@dataclass(frozen=True, eq=False)
class PolylineWall:
    """One period of a wall as (n, 2) vertices; the last is the first moved by (1, 0).

    Segments may be vertical or overhang, and the first x may have any value.
    """

    vertices: Array

    def points(self, tolerance: float = 0.0) -> Array:
        """The vertices that are needed to stay within `tolerance` of the wall."""
        return simplified(self.vertices, tolerance)

    def height_range(self) -> tuple[float, float]:
        """The lowest and the highest y."""
        heights = self.vertices[:, 1]
        return float(heights.min()), float(heights.max())

    def mirrored(self) -> "PolylineWall":
        """The image under y → −y."""
        return PolylineWall(read_only(self.vertices * [1, -1]))


@dataclass(frozen=True, eq=False)
class CurvedWall(PolylineWall):
    """A wall of exact curves, from left to right, which a mesh follows.

    Its vertices stay within `CHORD_TOLERANCE` of them, for drawing and sampling.
    """

    curves: tuple[Curve, ...]

    def mirrored(self) -> "CurvedWall":
        """The image under y → −y."""
        curves = tuple(curve.reflected(0.0) for curve in self.curves)
        return CurvedWall(super().mirrored().vertices, curves)


ScaledWall = SmoothWall | PolylineWall


def simplified(points: Array, tolerance: float, keep: ArrayLike = ()) -> Array:
    """Those of a chain's points that are needed to stay within `tolerance` of it.

    Its two ends stay, and so do the points with the indices `keep`.
    """
    if tolerance == 0:
        return points
    stops = np.union1d(np.arange(0, len(points), _RUN), np.asarray(keep, int))
    stops = np.union1d(stops, [len(points) - 1])
    runs = [shapely.LineString(points[a : b + 1]) for a, b in pairwise(stops)]
    thinned = shapely.simplify(runs, tolerance, preserve_topology=False)
    starts = [shapely.get_coordinates(run)[:-1] for run in thinned]
    return np.vstack([*starts, points[-1]])


def read_only(array: Array) -> Array:
    """The array, protected from changes, since cases share it."""
    array = np.ascontiguousarray(array)
    array.flags.writeable = False
    return array


@lru_cache(maxsize=16)
def _dense_points(wall: SmoothWall, tolerance: float) -> Array:
    x = landmarks(wall.height)
    stops = np.array([0.0, *wall.kinks, 1.0])
    # No sample may all but repeat its neighbour, or a kink.
    following = np.searchsorted(stops, x).clip(1, len(stops) - 1)
    clearance = np.minimum(stops[following] - x, x - stops[following - 1])
    distinct = (clearance > 1e-12) & (np.diff(x, prepend=-1) > 1e-12)
    points = traced(wall.height, np.union1d(x[distinct], stops), tolerance)
    points[-1, 1] = points[0, 1]
    return read_only(points)
