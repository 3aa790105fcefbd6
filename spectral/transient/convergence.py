"""Grow the projection, shift by shift, until the curves stand still."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..spaces.space import Array
from .curves import Curves, curves_of
from .equations import MomentEquations
from .ladder import Ladder, Rung
from .projection import NoRoom, Projection
from .sequences import Step, first_sequences

#: The curves are watched on a grid with this many times in each decade. It starts this
#: far ahead of the earliest time, and ends this many of the slowest decay times on.
_PER_DECADE, _AHEAD, _BEYOND = 10, 1e-4, 1e3
#: A shift's effect is this multiple of the change that it made, which is about the
#: error before that. It is at least this share of its last one: it may drop by luck.
_MARGIN, _MEMORY = 2.0, 0.003
#: A visit to a shift adds about this share or more to the fields.
_GROWTH = 0.03
#: The error of a linear solve, as a share of what the curves allow in the fields.
_SOLVER_SHARE, _LOOSEST_SOLVE = 0.2, 0.02
#: Relative changes below this may be rounding in the modes.
_NOISE = 1e-8
#: A linear solve that misses its tolerance by this factor has failed.
_FAILED_SOLVE = 10.0
#: On the effort of all linear solves, which keeps a hopeless level to some minutes.
_MAX_EFFORT = 5e10

#: allowed(curves, times, moments): the error that each moment may have. A row of
#: `moments` has the mean of Y, and then the rows of the covariance.
Allowed = Callable[[Curves, Array, Array], Array]


@dataclass(frozen=True, eq=False)
class Converged:
    """The curves, with their rows of moments and those rows' errors at rising times."""

    projection: Projection
    curves: Curves
    times: Array
    moments: Array
    errors: Array
    #: Why the errors are larger than allowed, if they are.
    failure: str | None
    #: As that of a `CellSolver`, for all shifts together.
    effort: float


def converge(
    equations: MomentEquations,
    dispersion: Array,
    times: Array,
    earliest: float,
    tolerance: float,
    allowed: Allowed,
) -> Converged:
    """Solve for the moments at any time.

    Parameters
    ----------
    equations, dispersion
        What is to be solved, and its D.
    times
        Positive times, at which the moments are watched besides those of a grid.
    earliest
        The first of those that must be resolved.
    tolerance
        About the least relative error that `allowed` asks for.
    """
    growth = _Growth(equations, dispersion, times, earliest, tolerance)
    failure = None
    try:
        while growth.improve(allowed):
            pass
    except NoRoom as error:
        failure = str(error)
    return growth.result(failure)


class _Growth:
    """The state between visits to the shifts."""

    def __init__(
        self,
        equations: MomentEquations,
        dispersion: Array,
        times: Array,
        earliest: float,
        tolerance: float,
    ) -> None:
        self._equations, self._dispersion = equations, dispersion
        self._projection = Projection(equations)
        self._tightest = _SOLVER_SHARE * math.sqrt(tolerance)
        self._sequences = first_sequences(self._projection, self._tightest)
        self._tolerance, self._effort = tolerance, 0.0
        #: Before each visit, the worst ratio of a change to what was allowed.
        self._excesses: list[float] = []
        #: How many visits in a row have added no field.
        self._fruitless = 0

        rates = np.abs(np.linalg.eigvals(self._projection.operator))
        slowest = float(rates.min()) if rates.size else 1.0
        fastest = max(1 / earliest, slowest)
        self._ladder = Ladder(equations, slowest, fastest)
        self._middle_rate = math.sqrt(slowest * fastest)

        first, last = _AHEAD / fastest, _BEYOND / slowest
        grid = np.geomspace(first, last, round(_PER_DECADE * math.log10(last / first)))
        self._times = np.union1d(times, grid)
        self._evaluate()

    def _evaluate(self) -> None:
        curves = curves_of(self._projection, self._dispersion, self._middle_rate)
        lead, variance = curves.lead(self._times), curves.variance(self._times)

        def rows(of_lead: Array, of_variance: Array) -> Array:
            return np.hstack([of_lead, of_variance.reshape(len(of_lead), -1)])

        self._curves, self._moments = curves, rows(lead.values, variance.values)
        self._rounding = rows(lead.rounding, variance.rounding)
        self._spurious = rows(lead.spurious, variance.spurious)

    def improve(self, allowed: Allowed) -> bool:
        """Visit the shift that had the most effect, unless all have little enough."""
        if self._projection.is_complete:
            return False
        if unvisited := [rung for rung in self._ladder.rungs if rung.effect is None]:
            self._visit(unvisited[0], self._tightest)
            return True
        bounds = allowed(self._curves, self._times, self._moments)
        bounds += 3 * self._rounding
        lasting = self._lasting()
        bounds[lasting] = np.minimum.accumulate(bounds[lasting][::-1])[::-1]
        effects = np.array([rung.effect for rung in self._ladder.rungs])
        excess = ((effects.sum(axis=0) + self._spurious) / bounds).max(axis=1)
        if excess.max() <= 1 or self._has_stalled(float(excess.max())):
            return False

        worst = excess.argmax()
        slowest = np.abs(self._curves.second.rates).min(initial=np.inf)
        if self._ladder.extend(1 / self._times[worst], slowest):
            return True
        # The nearer the curves are to their goal, the less a new field's errors count.
        tolerance = _SOLVER_SHARE / math.sqrt(excess.max())
        shares = (effects[:, worst] / bounds[worst]).max(axis=1)
        rung = self._ladder.rungs[shares.argmax()]
        self._visit(rung, min(max(tolerance, self._tightest), _LOOSEST_SOLVE))
        return True

    def _lasting(self) -> Array:
        """Which times are late enough for an oscillation to show.

        One that is wrong there may be as wrong at any later time. No frequency passes
        the norm of the operator's antisymmetric part.
        """
        operator = self._projection.operator
        fastest = np.abs(operator - operator.T).sum(axis=1).max(initial=0) / 2
        return self._times * fastest > 1

    def _has_stalled(self, excess: float) -> bool:
        """Whether no new field is found, or the changes are only rounding's."""
        self._excesses.append(excess)
        patience = 2 * len(self._ladder.rungs) + 2
        if self._fruitless > patience:
            return True
        earlier, recent = self._excesses[:-patience], self._excesses[-patience:]
        is_tiny = excess * self._tolerance < _NOISE
        return is_tiny and min(recent) > 0.5 * min(earlier, default=np.inf)

    def _visit(self, rung: Rung, tolerance: float) -> None:
        projection, before = self._projection, self._moments
        if self._effort > _MAX_EFFORT:
            raise NoRoom("the curves would take too long to converge")
        solver = self._ladder.solver(rung)
        spent = solver.effort if solver.iterations else 0.0
        size = projection.size
        fields_per_step = sum(sequence.width for sequence in self._sequences)
        for _ in range(1 + int(_GROWTH * size / fields_per_step)):
            for sequence in self._sequences:
                sequence.advance(Step(rung.shift, solver, tolerance))
        self._fruitless = self._fruitless + 1 if projection.size == size else 0
        self._effort += solver.effort - spent
        self._evaluate()
        change = _MARGIN * np.abs(self._moments - before)
        earlier = 0.0 if rung.change is None else rung.change
        rung.change, rung.effect = change, np.maximum(change, _MEMORY * earlier)

    def result(self, failure: str | None) -> Converged:
        """The curves as they stand."""
        errors, lasting = self._spurious.copy(), self._lasting()
        if not self._projection.is_complete:
            for rung in self._ladder.rungs:
                errors = errors + (np.inf if rung.effect is None else rung.effect)
        errors[lasting] = np.maximum.accumulate(errors[lasting])
        if max(sequence.shortfall for sequence in self._sequences) > _FAILED_SOLVE:
            failure = "the linear solver did not converge"
        return Converged(
            projection=self._projection,
            curves=self._curves,
            times=self._times,
            moments=self._moments,
            errors=errors + self._rounding,
            failure=failure,
            effort=self._effort,
        )
