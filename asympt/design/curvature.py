"""The cost near a design as a quadratic, which says how much is left to gain.

A small gradient alone proves little, since "small" depends on the bounds. The
curvature, from differences of gradients, turns it into a distance and a gain.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, minimize

from spectral.spaces.space import Array

from .box import Box
from .descent import Attempt
from .edges import Edge
from .problem import Trial

#: How far the quadratic is followed, in the unit cube.
REACH = 0.1
#: How far from where it was measured the curvature still judges a design.
_HOLDS_WITHIN = 0.03
#: A difference spans this share of the value, within these shares of the range.
_DIFFERENCE, _SHORTEST, _LONGEST = 0.02, 1e-5, 1e-2
#: A difference of slopes counts if it is this many times their errors.
_SIGNAL_TO_ERROR = 10


def free_axes(trial: Trial) -> NDArray[np.bool_]:
    """All but those on a bound that the cost clearly presses against."""
    noise = trial.slope_errors + trial.resolution
    held_low = (trial.point == 0) & (trial.slopes > noise)
    held_high = (trial.point == 1) & (trial.slopes < -noise)
    return ~(held_low | held_high)


@dataclass(frozen=True, eq=False)
class Prospect:
    """The best step from a design, and what it would gain."""

    step: Array
    gain: float
    #: How much of that gain may be due to the errors of the slopes.
    noise: float


@dataclass(frozen=True, eq=False)
class Curvature:
    """The second derivatives along the free axes, by eigenvalues and eigenvectors."""

    centre: Array
    free: NDArray[np.bool_]
    #: In rising order. The directions are columns, with a row for each free axis.
    eigenvalues: Array
    directions: Array

    @classmethod
    def measured(cls, trial: Trial, box: Box, attempt: Attempt) -> "Curvature":
        """At the price of one more design, or two, for each free axis."""
        free = free_axes(trial)
        values = np.abs(list(box.values(trial.point).values()))
        lengths = _DIFFERENCE * values / box.stretches(trial.point)
        rows = []
        for axis in np.flatnonzero(free).tolist():
            length = float(np.clip(lengths[axis], _SHORTEST, _LONGEST))
            row = _second_derivatives(trial, axis, length, attempt)
            is_clear = (
                abs(row[axis]) * length > _SIGNAL_TO_ERROR * trial.slope_errors[axis]
            )
            if length < _LONGEST and not is_clear:
                row = _second_derivatives(trial, axis, _LONGEST, attempt)
            rows.append(row[free])
        matrix = np.reshape(rows, (len(rows), len(rows)))
        return cls(trial.point, free, *np.linalg.eigh((matrix + matrix.T) / 2))

    def holds_at(self, trial: Trial) -> bool:
        """Whether a design is near, and no other axis has come free there."""
        is_near = np.abs(trial.point - self.centre).max() <= _HOLDS_WITHIN
        return bool(is_near and not np.any(free_axes(trial) & ~self.free))

    def softest_direction(self) -> Array:
        """The unit vector along which the cost curves upward least."""
        return self._on_all_axes(self.directions[:, 0])

    def prospect(self, trial: Trial, edges: Sequence[Edge]) -> Prospect:
        """Newton's step, within the bounds, the edges and `REACH`."""
        slopes, here = trial.slopes[self.free], trial.point[self.free]
        if not slopes.any():
            return Prospect(np.zeros_like(trial.point), 0.0, 0.0)
        matrix = self._convex(slopes)
        bounds = Bounds(np.maximum(-here, -REACH), np.minimum(1 - here, REACH))
        rooms = [
            LinearConstraint(edge.normal[self.free], ub=max(0, edge.room(trial.point)))
            for edge in edges
        ]
        step = -np.linalg.solve(matrix, slopes)
        if any(np.min(limits.residual(step)) < 0 for limits in (bounds, *rooms)):
            step = _least_of_quadratic(slopes, matrix, bounds, rooms)
        gain = -float(slopes @ step + step @ matrix @ step / 2)
        noise = float(trial.slope_errors[self.free] @ np.abs(step))
        return Prospect(self._on_all_axes(step), max(0.0, gain), noise)

    def distance_errors(self, trial: Trial) -> Array:
        """How far the true optimum may be along each axis, if no edge is near."""
        inverse = np.linalg.inv(self._convex(trial.slopes[self.free]))
        from_slopes = self._on_all_axes(np.abs(inverse) @ trial.slope_errors[self.free])
        # The curvature is known only roughly, and so is Newton's step: in its length,
        # and in its direction.
        step = np.abs(self.prospect(trial, []).step)
        return 2 * step + self.free * step.max() / 2 + from_slopes

    def _convex(self, slopes: Array) -> Array:
        """The matrix with positive eigenvalues. Saddles are left to probes."""
        sizes = np.abs(self.eigenvalues)
        floor = 1e-10 * np.max([*sizes, *np.abs(slopes)], initial=1e-290)
        return (self.directions * np.maximum(sizes, floor)) @ self.directions.T

    def _on_all_axes(self, vector: Array) -> Array:
        whole = np.zeros(self.free.size)
        whole[self.free] = vector
        return whole


def _second_derivatives(
    trial: Trial, axis: int, length: float, attempt: Attempt
) -> Array:
    """How the slopes change along an axis: uphill if possible, away from any edge.

    If neither side can be solved it is zero, which overstates what is left to gain.
    """
    uphill = length if trial.slopes[axis] >= 0 else -length
    for step in (uphill, -uphill):
        point = trial.point.copy()
        point[axis] += step
        neighbour = attempt(point) if 0 <= point[axis] <= 1 else None
        if isinstance(neighbour, Trial):
            return (neighbour.slopes - trial.slopes) / step
    return np.zeros_like(trial.slopes)


def _least_of_quadratic(
    slopes: Array, matrix: Array, bounds: Bounds, rooms: list[LinearConstraint]
) -> Array:
    unit = np.abs(slopes).max()
    slopes, matrix = slopes / unit, matrix / unit
    return minimize(
        lambda step: slopes @ step + step @ matrix @ step / 2,
        np.zeros_like(slopes),
        jac=lambda step: slopes + matrix @ step,
        method="SLSQP",
        bounds=bounds,
        constraints=rooms,
        options={"ftol": 1e-15, "maxiter": 500},
    ).x
