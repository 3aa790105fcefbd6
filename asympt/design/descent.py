"""Going downhill with SciPy's SLSQP, and stepping back from designs that fail.

SLSQP suits this better than L-BFGS-B. Its line search only ever shortens a step, and
needs no slope where it rejects one. And it takes the edges as linear constraints.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, minimize

from spectral.spaces.space import Array

from .edges import MARGIN, Edge, constraints_of
from .problem import Failure, Trial

#: Solves the design at a point of the unit cube.
Attempt = Callable[[Array], Trial | Failure]

#: The length of the first step, along the steepest axis of the unit cube.
_FIRST_STEP = 0.15
#: A step is not tried if it promises less than this share of the tolerance.
_WORTH_TRYING = 0.3
#: An invalid design this near is worth the cost of finding the edge.
_EDGE_DISTANCE = 0.01
#: SLSQP reaches a bound only to rounding.
_ON_BOUND = 1e-9


@dataclass(frozen=True, eq=False)
class Descent:
    """Where a descent ended, and the design that blocked it, if one did."""

    end: Trial
    obstacle: Failure | None = None


def within_cube(point: Array) -> Array:
    """The nearest point of the unit cube, exactly on any face that it nearly is on."""
    return np.where(point < _ON_BOUND, 0.0, np.where(point > 1 - _ON_BOUND, 1.0, point))


def descend(start: Trial, edges: Sequence[Edge], attempt: Attempt) -> Descent:
    """Lower the cost until the steps gain too little, or are blocked."""
    held_low = (start.point == 0) & (start.slopes > 0)
    held_high = (start.point == 1) & (start.slopes < 0)
    is_of_use = ~(held_low | held_high) & (np.abs(start.slopes) > start.slope_errors)
    if not is_of_use.any():
        return Descent(start)
    # SLSQP's first step is minus the gradient, so this unit sets its length.
    unit = np.abs(start.slopes[is_of_use]).max() / _FIRST_STEP
    walk = _Walk(start, edges, attempt, unit)
    with suppress(_Halt):
        minimize(
            walk.cost,
            start.point,
            jac=walk.slopes,
            method="SLSQP",
            bounds=Bounds(0, 1),
            constraints=constraints_of(edges),
            options={"ftol": 1e-14, "maxiter": 10_000},  # `_Walk` says when to stop
        )
    return Descent(walk.best, walk.obstacle)


class _Halt(Exception):
    """Ends SLSQP from inside one of its calls."""


class _Walk:
    """The cost and its slopes as SLSQP sees them: from the start's, in a given unit."""

    def __init__(
        self, start: Trial, edges: Sequence[Edge], attempt: Attempt, unit: float
    ) -> None:
        self._edges, self._attempt, self._unit = edges, attempt, unit
        self._zero = start.cost
        #: The design from which the present step is taken, and the last one tried.
        self._base: Trial = start
        self._latest: Trial | Failure = start
        self._outcomes: dict[bytes, Trial | Failure] = {}
        self.best: Trial = start
        self.obstacle: Failure | None = None

    def cost(self, point: Array) -> float:
        point, base = within_cube(point), self._base
        if not np.array_equal(point, self._latest.point):
            self._check_promise(point)
            self._latest = self._outcome_at(point)
        # A cost that has neither fallen nor risen makes SLSQP halve its step.
        unchanged = (base.cost - self._zero) / self._unit
        if isinstance(self._latest, Failure):
            self._check_blocked(self._latest)
            return unchanged
        if self._latest.cost < self.best.cost:
            self.best = self._latest
        # A cost may soar on a bound alone, as 1/drift does. SLSQP would then cut every
        # step toward it to a tenth, and creep.
        meets_bound = np.any(np.isin(point, (0, 1)) & (point != base.point))
        if meets_bound and self._latest.cost > base.cost:
            return unchanged
        return (self._latest.cost - self._zero) / self._unit

    def _outcome_at(self, point: Array) -> Trial | Failure:
        """Steps that the bounds cut short may end at one design again and again."""
        if (key := point.tobytes()) not in self._outcomes:
            self._outcomes[key] = self._attempt(point)
        return self._outcomes[key]

    def slopes(self, point: Array) -> Array:
        """SLSQP asks for these only at a design that it accepts."""
        self.cost(point)
        if isinstance(self._latest, Failure):  # it has run out of halvings
            self.obstacle = self._latest
            raise _Halt
        self._base = self._latest
        return self._base.slopes / self._unit

    def _check_promise(self, point: Array) -> None:
        """Stop if a step cannot gain enough, or is being shortened for mere noise."""
        base = self._base
        promise = -float(base.slopes @ (point - base.point))
        is_retry = self._latest is not base
        if promise <= max(_WORTH_TRYING * base.tolerance, is_retry * base.error):
            if isinstance(self._latest, Failure):
                self.obstacle = self._latest
            raise _Halt

    def _check_blocked(self, failure: Failure) -> None:
        """Stop if stepping back from a failure would leave next to no step."""
        here = self._base.point
        distance = np.abs(failure.point - here).max()
        is_sliding = any(edge.touches(here) for edge in self._edges)
        meets_edge = failure.is_invalid and (is_sliding or distance < _EDGE_DISTANCE)
        # A design that defeats the solver is dear, so these are not closed in on.
        if meets_edge or (not failure.is_refusal and distance < 2 * MARGIN):
            self.obstacle = failure
            raise _Halt
