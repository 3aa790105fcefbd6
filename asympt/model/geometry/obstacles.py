"""The obstacles of a lattice.

Lengths are scaled; `length` converts them for messages.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
import shapely
from numpy.typing import NDArray

from spectral.spaces.periodicity import Periodicity

from ...errors import InputError
from ...limits import MIN_GAP
from ..formulas.sampling import Array
from ..scaled import ScaledDisc, ScaledPolygon
from .polylines import TOO_NARROW


def disc(
    center: Array, radius: float, periodicity: Periodicity, length: float
) -> ScaledDisc:
    """A disc with its centre moved into the cell."""
    if radius <= 0:
        raise InputError(f"radius must be positive, not {radius * length:g}")
    if radius < MIN_GAP:
        raise InputError(f"a radius of {radius * length:g} is {TOO_NARROW}")
    x, y = periodicity.wrapped(periodicity.wrapped(center)).tolist()
    # Any larger disc overlaps its image just the same.
    return ScaledDisc((x, y), min(radius, max(periodicity.lengths)))


class Obstacles:
    """The obstacles and their nearby images, each a shape and a radius round it."""

    def __init__(
        self, obstacles: Sequence[ScaledDisc | ScaledPolygon], periodicity: Periodicity
    ) -> None:
        self._count = len(obstacles)
        shapes = [
            shapely.Point(one.center)
            if isinstance(one, ScaledDisc)
            else shapely.Polygon(one.vertices)
            for one in obstacles
        ]
        radii = np.array([getattr(one, "radius", 0.0) for one in obstacles])
        vectors = np.eye(2)
        vectors[: periodicity.directions, : periodicity.directions] = periodicity.matrix
        cells = product(
            range(-4, 5), range(-4, 5) if periodicity.directions > 1 else [0]
        )
        shifts = sorted(cells, key=any)  # the originals first
        self._shapes = np.concatenate(
            [shapely.transform(shapes, (shift @ vectors).__add__) for shift in shifts]
        )
        self._radii = np.tile(radii, len(shifts))
        self._tree = shapely.STRtree(self._shapes)

    def check_apart(self, length: float) -> None:
        """Refuse obstacles that meet or nearly meet. No others can divide the fluid."""
        for index in range(self._count):
            _, others, gaps = self._near(
                self._shapes[index : index + 1], self._radii[index] + MIN_GAP
            )
            gaps = np.where(others == index, np.inf, gaps - self._radii[index])
            if gaps.min() >= 0.999 * MIN_GAP:
                continue
            image, other = divmod(others[gaps.argmin()], self._count)
            name = f"{'a periodic image of ' if image else ''}obstacle {other + 1}"
            if other == index:
                name = "its own periodic image"
            if gaps.min() > 1e-12:
                gap = f"the gap of {gaps.min() * length:.3g}"
                raise InputError(
                    f"{gap} between obstacle {index + 1} and {name} is {TOO_NARROW}"
                )
            outcome = ", which cuts the fluid in two" if other == index else ""
            raise InputError(
                f"obstacle {index + 1} overlaps or touches {name}{outcome}"
            )

    def cover(self, x: Array, y: Array) -> NDArray[np.bool_]:
        """Which points of the cell lie in an obstacle."""
        points, _, gaps = self._near(shapely.points(x, y), 0.0)
        return np.isin(np.arange(len(x)), points[gaps <= 0])

    def _near(self, shapes: Array, distance: float) -> tuple[Array, Array, Array]:
        """The pairs of a shape and an obstacle that may be near: indices, and gaps."""
        mine, others = self._tree.query(
            shapes, "dwithin", distance=distance + self._radii.max()
        )
        apart = shapely.distance(shapes[mine], self._shapes[others])
        return mine, others, apart - self._radii[others]
