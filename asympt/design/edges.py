"""The edge of the valid designs, as planes along which a search can slide.

Checking a case costs far less than solving it, so the edge is found by bisection.
Walls and fields that are linear in their parameters have a convex valid region, which
its tangent planes enclose.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import LinearConstraint

from spectral.spaces.space import Array

#: How far a search keeps from the edge, in the unit cube. A channel that is any nearer
#: to closing is slow to solve, and of no more use.
MARGIN = 1e-3
#: The plane is seen from a point this far inside, which is near enough to see it flat.
_DEPTH = 1e-4
#: The range of distances from there to the edge along an axis, and how many times it
#: is halved on a logarithmic scale. That leaves an error of 0.3%.
_NEAREST, _FARTHEST, _HALVINGS = 1e-7, 2e-2, 11

#: Why the design at a point is invalid, or None if it is valid.
FaultAt = Callable[[Array], str | None]


@dataclass(frozen=True, eq=False)
class Edge:
    """A search keeps to normal · point ≤ limit, `MARGIN` short of the edge."""

    normal: Array
    limit: float
    #: What is wrong beyond it.
    reason: str

    def room(self, point: Array) -> float:
        """The distance that is left to the limit."""
        return float(self.limit - self.normal @ point)

    def touches(self, point: Array) -> bool:
        """Whether a point is on the limit."""
        return self.room(point) < 0.1 * MARGIN

    def holds_at(self, point: Array, fault_at: FaultAt) -> bool:
        """Whether invalid designs do lie just beyond a point on the limit."""
        return fault_at(np.clip(point + 2 * MARGIN * self.normal, 0, 1)) is not None


def constraints_of(edges: Sequence[Edge]) -> list[LinearConstraint]:
    """The edges as SciPy takes them."""
    return [LinearConstraint(edge.normal, ub=edge.limit) for edge in edges]


def edge_between(valid: Array, invalid: Array, fault_at: FaultAt) -> Edge:
    """The tangent plane where the line between two designs crosses the edge."""
    length = float(np.linalg.norm(invalid - valid))
    heading = (invalid - valid) / length
    inside, outside, reason = 0.0, length, fault_at(invalid)
    while outside - inside > 0.1 * _DEPTH:
        middle = (inside + outside) / 2
        if fault := fault_at(valid + middle * heading):
            outside, reason = middle, fault
        else:
            inside = middle

    # A plane that cuts the axes from a point at distances tᵢ has the normal (1/tᵢ).
    viewpoint = valid + max(0.0, inside - _DEPTH) * heading
    normal = np.array(
        [
            _nearness(viewpoint, axis, fault_at) - _nearness(viewpoint, -axis, fault_at)
            for axis in np.eye(len(valid))
        ]
    )
    normal = normal / np.linalg.norm(normal) if normal.any() else heading
    crossing = valid + inside * heading
    return Edge(normal, float(normal @ crossing) - MARGIN, str(reason))


def _nearness(point: Array, direction: Array, fault_at: FaultAt) -> float:
    """One over the distance to the edge along a direction, or 0 if it is far."""
    inside, outside = _NEAREST, _FARTHEST
    if not fault_at(point + outside * direction):
        return 0.0
    for _ in range(_HALVINGS):
        middle = (inside * outside) ** 0.5
        if fault_at(point + middle * direction):
            outside = middle
        else:
            inside = middle
    return (inside * outside) ** -0.5
