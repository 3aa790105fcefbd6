"""The search from one start: descend, polish, look around, and at last confirm."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from spectral.spaces.space import Array

from .curvature import Curvature
from .descent import Attempt, descend, within_cube
from .edges import MARGIN, Edge, edge_between
from .probes import far_points, near_points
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

    @property
    def failures(self) -> list[Failure]:
        """The designs that were tried in vain."""
        return [one for one in self.history if isinstance(one, Failure)]

    def so_far(self, shortfall: str) -> Ending | None:
        """The best design yet, if any was solved."""
        best = min(self.trials, key=lambda trial: trial.cost, default=None)
        return Ending(best, shortfall) if best else None

    def run(self, solver: Solver) -> None:
        """Search, and set `ending`. It stays None if no start could be solved."""
        self._solver = solver
        try:
            if start := self._start():
                self.ending = self._settle(start)
        except _GaveUp as reason:
            self.ending = self.so_far(str(reason))

    def _attempt(self, point: Array) -> Trial | Failure:
        unsolved = [one for one in self.failures if not one.is_refusal]
        if len(unsolved) >= _MAX_UNSOLVED:
            raise _GaveUp(
                f"{len(unsolved)} designs could not be solved; the last: "
                f"{unsolved[-1].reason}"
            )
        solves = len(self.history) - sum(one.is_invalid for one in self.failures)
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
        here, was_blocked = start, False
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
            if self._is_unbeatable(here):
                return Ending(here)
            if not self._is_stationary(here, curvature):
                has_gained = here.cost < before.cost - here.tolerance
                is_stuck = not has_gained and curvature.holds_at(here)
                if is_stuck or (obstacle and was_blocked):
                    raise _GaveUp(self._why_stuck(here, obstacle))
                was_blocked = obstacle is not None
            elif not self._drop_false_edges(here):
                outcome = self._look_around(here, curvature, is_start=here is start)
                if isinstance(outcome, Ending):
                    return outcome
                here = outcome
                self._edges = [e for e in self._edges if e.room(here.point) > 0]
        raise _GaveUp(f"it had not settled after {_ROUNDS} descents")

    def _why_stuck(self, here: Trial, obstacle: Failure | None) -> str:
        for failure in self.failures:
            if not failure.is_invalid and max(abs(failure.point - here.point)) < MARGIN:
                obstacle = failure
        if obstacle:
            return f"it presses against designs that have no result: {obstacle.reason}"
        return (
            "the objective has a slope there, yet no step gains; it may have a corner "
            "or a jump, or need a smaller tol"
        )

    def _drop_false_edges(self, here: Trial) -> bool:
        """Forget planes that bar valid designs here. Returns whether there were any."""
        fault_at, count = self.problem.fault_at, len(self._edges)
        self._edges = [
            edge
            for edge in self._edges
            if not edge.touches(here.point) or edge.holds_at(here.point, fault_at)
        ]
        return len(self._edges) < count

    def _look_around(
        self, here: Trial, curvature: Curvature, is_start: bool
    ) -> Ending | Trial:
        """A stationary design as the optimum, unless a probe finds a better one."""
        probes = self._solved(near_points(here.point, curvature, self._random))
        is_flat = any(_is_level(probe, here) for probe in probes)
        # A start is seldom stationary but by symmetry.
        if is_flat or (is_start and curvature.free.any()):
            probes += self._solved(far_points(self._size, self._random))
        best = min(probes, key=lambda probe: probe.cost, default=here)
        if best.cost < here.cost and not _is_level(best, here):
            return best
        pressed = tuple(edge for edge in self._edges if edge.touches(here.point))
        return Ending(here, None, curvature, pressed, is_flat)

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

    def _polished(self, here: Trial, curvature: Curvature, attempt: Attempt) -> Trial:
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
        return is_small and curvature.holds_at(trial)

    def _solved(self, points: Iterable[Array]) -> list[Trial]:
        return [one for one in map(self._attempt, points) if isinstance(one, Trial)]

    def confirm(self) -> None:
        """Solve the optimum more tightly, and judge it again by that gradient."""
        ending = self.ending
        assert ending is not None
        tol = _TIGHTER * ending.trial.tol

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
