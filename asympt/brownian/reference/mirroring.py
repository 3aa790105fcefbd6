"""Mirror walls, by the method of images.

Beyond a flat mirror lies the image of the fluid, in which the mirrored particle swims
straight on. So a step that bounces like a ball, with its swimming as part of the throw,
and that mirrors q at each bounce, is exact for any step. A path that touches the wall
and ends on its own side has crossed it an even number of times, and keeps its q.

On a curved wall the many reflections of one path have different normals. Seen from the
wall, q then diffuses at the rate κ² D, for the curvature κ. A straight chord that
bounces at the fraction f gives only (2f − 1)² of that, which leaves a bias of order
√dt. The Brownian bridge about the chord strays along the wall with the variance
2 D dt f (1 − f). Mirroring q in the normal at that place supplies the rest.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices
from ..facets import Facets
from ..walls import HIGH, LOW, NO_SEGMENT, Walls
from .vectors import dot, radius


@dataclass(frozen=True)
class Mirror:
    """The walls, and the orientations that they change in place."""

    walls: Walls
    facets: Facets
    heading: Array
    #: Normal numbers (2, m) of variance 2 D dt: along the wall, and round a tube.
    straying: Array

    def reflect(
        self, which: Indices, segment: Indices, along: Array, point: Array, left: Array
    ) -> None:
        """Mirror those particles that bounce here, with this share of the step left."""
        on_side = segment != NO_SEGMENT
        self.heading[2, which[~on_side]] *= -1
        which, segment, along = which[on_side], segment[on_side], along[on_side]
        point, left = point[:, on_side], left[on_side]
        share = np.sqrt(np.maximum(left * (1 - left), 0))
        lengthways, sideways = share * self.straying[:, which]
        angle = self._angle_at(segment, along + lengthways)
        normal = np.array([np.cos(angle), np.sin(angle), 0 * angle])
        if self.walls.tube:
            azimuth = np.arctan2(point[2], point[1]) + sideways / radius(point)
            normal[1:] = normal[1] * np.array([np.cos(azimuth), np.sin(azimuth)])
        self.heading[:, which] = mirrored(self.heading[:, which], normal)

    def _angle_at(self, segment: Indices, along: Array) -> Array:
        """That of the true normal, at a coordinate that may lie beyond the segment."""
        low, high = self.walls.segments[:, LOW], self.walls.segments[:, HIGH]
        length, offset = high - low, along - low[segment]
        while (behind := offset < 0).any():
            segment = np.where(behind, self.walls.neighbours[segment, 0], segment)
            offset = offset + behind * length[segment]
        while (ahead := offset > length[segment]).any():
            offset = offset - ahead * length[segment]
            segment = np.where(ahead, self.walls.neighbours[segment, 1], segment)
        first, last = self.facets.at_low[segment], self.facets.at_high[segment]
        return first + (last - first) * offset / length[segment]


def mirrored(heading: Array, normal: Array) -> Array:
    """q′ = q − 2 (q·n) n."""
    return heading - 2 * dot(heading, normal) * normal
