"""The search from one start: descend, polish, look around, and at last confirm."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from spectral.spaces.space import Array

from .curvature import REACH, Curvature
from .descent import descend, within_cube
from .edges import Edge, edge_between
from .problem import Failure, Problem, Trial

#: Solves the design at a point to a tolerance, here or on a worker.
Solver = Callable[[Array, float], Trial | Failure]

#: A search may solve this many designs, and this many more for each varied name.
_DESIGNS, _DESIGNS_PER_NAME = 60, 30
#: A design that defeats the solver may take minutes to do so.
_MAX_UNSOLVED = 12
#: A start is drawn again this often if it is invalid, and if it cannot be solved.
_INVALID_STARTS, _UNSOLVED_STARTS = 200, 6
#: Descents, each of which ends at a new edge, a better probe or a poor model.
_ROUNDS = 60
#: Newton's steps go on, at most this many, until this share of the tolerance is left.
_POLISHES, _POLISHED = 4, 0.01
#: Pairs of designs from all over the box, with which to get off a plateau.
_FAR_PAIRS = 3
#: The confirming solve's tolerance, over that of the search.
_TIGHTER = 0.1


class _GaveUp(Exception):
    """The search cannot go on, for the reason given."""


@dataclass(frozen=True, eq=False)
class Ending:
    """The design at which a search stopped, and what is known of it."""

    trial: Trial
    #: Why it is not known to be an optimum. None if it is.
    shortfall: str | None = None
    #: None at an optimum only if the cost has reached zero and cannot be negative.
    curvature: Curvature | None = None
    #: Those that it presses against.
    edges: tuple[Edge, ...] = ()
    #: Whether some design well away from it is as good.
    is_flat: bool = False


class Search:
    """One start's search. Its attributes may be read at any time, to show progress.

    Start 0 is the case itself. All that is random depends on `seed` and `number` alone.
    """

    def __init__(self, problem: Problem, number: int, seed: int) -> None:
        self.problem, self.number = problem, number
        #: Each design that was tried, in order.
        self.history: list[Trial | Failure] = []
        self.ending: Ending | None = None
        self.notes: list[str] = []
        self._random = np.random.default_rng([seed, number])
        self._size = len(problem.box.ranges)
        self._edges: list[Edge] = []
        self._solver: Solver = problem.attempt

    @property
    def trials(self) -> list[Trial]:
        """The designs that were solved. The first is the start."""
        return [one for one in self.history if isinstance(one, Trial)]

    def so_far(self, shortfall: str) -> Ending | None:
        """The best design yet, if any was solved."""
        best = min(self.trials, key=lambda trial: trial.cost, default=None)
        return best and Ending(best, shortfall)

    def run(self, solver: Solver) -> None:
        """Search, and set `ending`. It stays None if no start could be solved."""
        self._solver = solver
        try:
            if start := self._start():
                self.ending = self._settle(start)
        except _GaveUp as reason:
            self.ending = self.so_far(str(reason))

    def _attempt(self, point: Array) -> Trial | Failure:
        failures = [one for one in self.history if isinstance(one, Failure)]
        unsolved = [one for one in failures if not one.is_refusal]
        if len(unsolved) >= _MAX_UNSOLVED:
            raise _GaveUp(
                f"{len(unsolved)} designs could not be solved; the last: "
                f"{unsolved[-1].reason}"
            )
        solves = len(self.history) - sum(one.is_invalid for one in failures)
        if solves >= _DESIGNS + _DESIGNS_PER_NAME * self._size:
            raise _GaveUp(f"it had not settled after {solves} designs")
        self.history.append(self._solver(point, self.problem.tol))
        return self.history[-1]

    def _start(self) -> Trial | None:
        """The first design that can be solved."""
        point = self._random.random(self._size)
        if self.number == 0:
            point = self.problem.box.point_of(self.problem.case)
        unsolved = 0
        while len(self.history) < _INVALID_STARTS and unsolved < _UNSOLVED_STARTS:
            if isinstance(outcome := self._attempt(point), Trial):
                return outcome
            if self.number == 0 and len(self.history) == 1:
                self.notes.append(
                    "the first start was drawn at random, since the case's own failed: "
                    f"{outcome.reason}"
                )
            unsolved += not outcome.is_invalid
            point = self._random.random(self._size)
        return None

    def _settle(self, start: Trial) -> Ending:
        """Descend until neither the curvature nor a probe shows anything better."""
        here, fault_at = start, self.problem.fault_at
        for _ in range(_ROUNDS):
            before, descent = here, descend(here, self._edges, self._attempt)
            here, obstacle = descent.end, descent.obstacle
            if self._is_unbeatable(here):
                return Ending(here)
            if obstacle and obstacle.is_invalid:
                here = self._keep_clear(here, obstacle)
                continue

            curvature = Curvature.measured(here, self.problem.box, self._attempt)
            here = self._polished(here, curvature, self._attempt)
            if not self._is_stationary(here, curvature):
                if not obstacle and here.cost < before.cost - here.tolerance:
                    continue
                if curvature.holds_at(here):
                    raise _GaveUp(_why_stuck(obstacle))
                continue

            pressed = [edge for edge in self._edges if edge.touches(here.point)]
            if stale := [e for e in pressed if not e.holds_at(here.point, fault_at)]:
                self._edges = [edge for edge in self._edges if edge not in stale]
                continue

            probes = self._solved(self._near_points(here, curvature))
            is_flat = any(_is_level(probe, here) for probe in probes)
            is_false_start = here is start and curvature.free.any()
            if is_flat or is_false_start:
                probes += self._solved(self._far_points())
            best = min(probes, key=lambda probe: probe.cost, default=here)
            if best.cost >= here.cost or _is_level(best, here):
                return Ending(here, None, curvature, tuple(pressed), is_flat)
            here = best
            self._edges = [edge for edge in self._edges if edge.room(here.point) > 0]
        raise _GaveUp(f"it had not settled after {_ROUNDS} descents")

    def _is_unbeatable(self, trial: Trial) -> bool:
        """As where abs(drift − 0.1) has reached zero, although its slope has not."""
        is_bounded = self.problem.objective.is_never_below_zero
        return is_bounded and trial.cost <= trial.tolerance

    def _keep_clear(self, here: Trial, obstacle: Failure) -> Trial:
        """Learn the edge toward an invalid design, and back off if it is too near."""
        edge = edge_between(here.point, obstacle.point, self.problem.fault_at)
        self._edges.append(edge)
        if (room := edge.room(here.point)) >= 0:
            return here
        retreat = self._attempt(within_cube(here.point + room * edge.normal))
        return retreat if isinstance(retreat, Trial) else here

    def _polished(
        self,
        here: Trial,
        curvature: Curvature,
        attempt: Callable[[Array], Trial | Failure],
    ) -> Trial:
        """Take Newton's steps. They use only slopes, so noise in the cost is no bar."""
        share = 1.0
        for _ in range(_POLISHES):
            prospect = curvature.prospect(here, self._edges)
            if prospect.gain <= _POLISHED * here.tolerance + prospect.noise:
                break
            there = attempt(within_cube(here.point + share * prospect.step))
            if isinstance(there, Trial):
                noise = here.error + there.error
                is_nearer = curvature.prospect(there, self._edges).gain < prospect.gain
                if there.cost < here.cost + (noise if is_nearer else -noise):
                    here = there
                    continue
            share /= 4
        return here

    def _is_stationary(self, trial: Trial, curvature: Curvature) -> bool:
        """Whether the projected gradient promises no gain that would count."""
        prospect = curvature.prospect(trial, self._edges)
        is_small = prospect.gain <= trial.resolution + prospect.noise
        return self._is_unbeatable(trial) or (is_small and curvature.holds_at(trial))

    def _near_points(self, here: Trial, curvature: Curvature) -> list[Array]:
        """Probes for a saddle or an inflection, as symmetry makes at a flat wall."""
        if not curvature.free.any():
            return []
        directions = [curvature.softest_direction()]
        if curvature.free.sum() > 1:
            directions.append(curvature.free * self._random.choice([-1, 1], self._size))
            directions[-1] = directions[-1] * self._random.uniform(0.5, 1, self._size)
        steps = [sign * REACH * one for one in directions for sign in (1, -1)]
        # A step that would leave the cube is mirrored in the face, from where it began.
        points = [
            here.point + np.where(np.abs(here.point + step - 0.5) > 0.5, -step, step)
            for step in steps
        ]
        return list(np.unique(points, axis=0))

    def _far_points(self) -> list[Array]:
        points = self._random.random((_FAR_PAIRS, self._size))
        return [*points, *(1 - points)]

    def _solved(self, points: Iterable[Array]) -> list[Trial]:
        return [one for one in map(self._attempt, points) if isinstance(one, Trial)]

    def confirm(self) -> None:
        """Solve the optimum more tightly, and judge it again by that gradient."""
        ending, tol = self.ending, _TIGHTER * self.problem.tol
        assert ending is not None

        def attempt(point: Array) -> Trial | Failure:
            self.history.append(self._solver(point, tol))
            return self.history[-1]

        tight = attempt(ending.trial.point)
        if isinstance(tight, Failure):
            if not tight.rough or tight.rough.error >= ending.trial.error:
                shortfall = f"a tighter solve could not confirm it: {tight.reason}"
                self.ending = Ending(ending.trial, shortfall)
                return
            self.notes.append(f"the confirming solve fell short of tol = {tol:g}")
            tight = tight.rough
        if abs(tight.cost - ending.trial.cost) > ending.trial.resolution + tight.error:
            shortfall = "a tighter solve disagrees with the search; use a smaller tol"
            self.ending = Ending(tight, shortfall)
            return
        if curvature := ending.curvature:
            if not self._is_stationary(tight, curvature):
                tight = self._polished(tight, curvature, attempt)
            if not self._is_stationary(tight, curvature):
                shortfall = "a tighter solve shows a slope there; use a smaller tol"
                self.ending = Ending(tight, shortfall)
                return
        self.ending = Ending(tight, None, curvature, ending.edges, ending.is_flat)


def _is_level(first: Trial, second: Trial) -> bool:
    """Whether two costs are the same, as far as that counts or can be told."""
    return abs(first.cost - second.cost) <= first.error + second.resolution


def _why_stuck(obstacle: Failure | None) -> str:
    if obstacle:
        return f"it presses against designs that have no result: {obstacle.reason}"
    return (
        "the objective has a slope there, yet no step gains; it may have a corner or "
        "a jump, or need a smaller tol"
    )
