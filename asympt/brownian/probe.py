"""A case's formulas at a fixed set of points, from which its scales are judged."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from .arrays import Array
from .forces import GRADIENT, MOBILITY, ORIENTING, TUMBLING
from .state import HEADING
from .system import SAMPLES, System


@dataclass(frozen=True, eq=False)
class Probe:
    """The forces (rows, m) at random positions, times and orientations."""

    position: Array
    time: Array
    heading: Array
    values: Array
    #: Standard normal numbers (3, m), for a trial step from each position.
    noise: Array

    @classmethod
    def of(cls, system: System) -> "Probe":
        """Measure the case. Raises an InputError if a formula is not finite."""
        points, rng = system.samples(), np.random.default_rng(1)
        position, time = points[:3], points[3]
        heading = system.release(rng, SAMPLES)[HEADING : HEADING + 3]
        with np.errstate(all="ignore"):
            values = system.forces.at(position, time, heading=heading)
        if not np.isfinite(values).all():
            raise InputError(
                "a field or its gradient is not finite everywhere in the fluid"
            )
        return cls(position, time, heading, values, rng.standard_normal((3, SAMPLES)))

    @property
    def torques(self) -> Array:
        """The rates (m,) at which the fields and the flow turn the particle."""
        orienting = np.linalg.norm(self.values[ORIENTING:GRADIENT], axis=0)
        return orienting + np.linalg.norm(self.values[GRADIENT:TUMBLING], axis=0)

    @property
    def torques_in_plane(self) -> Array:
        """The same, without the part of the flow's gradient that involves z."""
        gradient = self.values[GRADIENT:TUMBLING].reshape(3, 3, -1)
        orienting = np.linalg.norm(self.values[ORIENTING:GRADIENT], axis=0)
        return orienting + np.linalg.norm(gradient[:2, :2], axis=(0, 1))

    @property
    def high_mobility(self) -> float:
        """A typical mobility in the faster direction, leaning towards the largest."""
        return typical(self.values[MOBILITY].max(axis=0, keepdims=True))

    @property
    def low_mobility(self) -> float:
        """The harmonic mean of the mobility in the slower direction."""
        return float(1 / np.mean(1 / self.values[MOBILITY].min(axis=0)))


def typical(vectors: Array) -> float:
    """A typical length of the columns, which leans towards the largest."""
    return float(np.mean(np.sum(vectors**2, axis=0) ** 2) ** 0.25)
