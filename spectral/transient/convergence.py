"""Grow the projection until the curves stand still.

The shifts are real, and form a ladder. The imaginary axis is then never approached, so
eigenvalues far off the real one make the work longer, and not wrong.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..linalg.solver import CellSolver
from ..spaces.space import MAX_FACTOR_BYTES, Array
from .curves import Curves, curves_of
from .equations import MomentEquations
from .projection import NoRoom, Projection
from .sequences import Step, first_sequences

#: The ratio of neighbouring shifts, and the highest one times the earliest time.
_SPACING, _TOP = 15.0, 3.0
#: Below this multiple of the slowest rate, a shift does little that none does not.
_CLEAR = 6.0
#: The curves are watched on a grid with this many times in each decade. It starts this
#: far ahead of the earliest time, and ends this many of the slowest decay times on.
_PER_DECADE, _AHEAD, _BEYOND = 10, 1e-4, 1e3
#: A shift's effect counts as at least this share of its last one: it may drop by luck.
_MEMORY = 0.003
#: A visit to a shift adds at least this share to the fields.
_GROWTH = 0.03
#: The error of a linear solve, as a share of what the curves allow in the fields.
_SOLVER_SHARE, _LOOSEST_SOLVE = 0.2, 0.02
#: Relative changes below this may be rounding in the modes.
_NOISE = 1e-8
#: About the memory that a solver takes for each unknown, if its space does not say.
_BYTES_PER_UNKNOWN = 1000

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


@dataclass(eq=False)
class _Rung:
    """A shift, and by how much the last visit to it changed the moments."""

    shift: float
    solver: CellSolver | None = None
    change: Array | None = None
    effect: Array | None = None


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
    ladder = _Ladder(equations, dispersion, times, earliest, tolerance)
    failure = None
    try:
        while ladder.improve(allowed):
            pass
    except NoRoom as error:
        failure = str(error)
    return ladder.result(failure)


class _Ladder:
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

        rates = np.abs(np.linalg.eigvals(self._projection.operator))
        slowest = float(rates.min()) if rates.size else 1.0
        top = max(_TOP / earliest, _SPACING * slowest)
        count = 1 + math.floor(math.log(top / (_CLEAR * slowest), _SPACING))
        shifts = top / _SPACING ** np.arange(count)[::-1]
        self._rungs = [_Rung(0.0, equations.solver), *map(_Rung, shifts.tolist())]
        self._middle_rate = math.sqrt(top * slowest)

        first, last = _AHEAD * _TOP / top, _BEYOND / slowest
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
        if unvisited := [rung for rung in self._rungs if rung.effect is None]:
            self._visit(unvisited[0], self._tightest)
            return True
        bounds = allowed(self._curves, self._times, self._moments)
        bounds += 3 * self._rounding
        lasting = self._lasting()
        bounds[lasting] = np.minimum.accumulate(bounds[lasting][::-1])[::-1]
        effects = np.array([rung.effect for rung in self._rungs])
        excess = ((effects.sum(axis=0) + self._spurious) / bounds).max(axis=1)
        if excess.max() <= 1 or self._has_stalled(float(excess.max())):
            return False

        worst = excess.argmax()
        if self._extend(1 / self._times[worst]):
            return True
        # The nearer the curves are to their goal, the less a new field's errors count.
        tolerance = _SOLVER_SHARE / math.sqrt(excess.max())
        rung = self._rungs[(effects[:, worst] / bounds[worst]).max(axis=1).argmax()]
        self._visit(rung, min(max(tolerance, self._tightest), _LOOSEST_SOLVE))
        return True

    def _extend(self, rate: float) -> bool:
        """Add a shift at either end, if the ladder falls short of a rate that counts."""
        lowest, highest = self._rungs[1].shift, self._rungs[-1].shift
        slowest = np.abs(self._curves.second.rates).min(initial=np.inf)
        if rate > highest:
            self._rungs.append(_Rung(highest * _SPACING))
        elif lowest > _SPACING * max(rate, _CLEAR * slowest):
            self._rungs.insert(1, _Rung(lowest / _SPACING))
        else:
            return False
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
        """Whether the changes are tiny and no longer shrink, as rounding's are."""
        self._excesses.append(excess)
        patience = 2 * len(self._rungs) + 2
        earlier, recent = self._excesses[:-patience], self._excesses[-patience:]
        is_tiny = excess * self._tolerance < _NOISE
        return is_tiny and min(recent) > 0.5 * min(earlier, default=np.inf)

    def _visit(self, rung: _Rung, tolerance: float) -> None:
        projection, before = self._projection, self._moments
        solver = rung.solver or self._solver(rung)
        spent = solver.effort if solver.iterations else 0.0
        goal = (1 + _GROWTH) * projection.size
        while True:
            size = projection.size
            for sequence in self._sequences:
                sequence.advance(Step(rung.shift, solver, tolerance))
            if projection.size == size or projection.size >= goal:
                break
        self._effort += solver.effort - spent
        self._evaluate()
        change = np.abs(self._moments - before)
        earlier = 0.0 if rung.change is None else rung.change
        rung.change, rung.effect = change, np.maximum(change, _MEMORY * earlier)

    def _solver(self, rung: _Rung) -> CellSolver:
        """That of a shift. The rung keeps it, if there is room."""
        equations = self._equations
        mass, basis = equations.mass, equations.basis
        operator = equations.operator.shifted(rung.shift, mass)
        fast = equations.solver.uses_multigrid
        solver = CellSolver(operator, mass, basis, _LOOSEST_SOLVE, fast)
        in_space = basis.space.factor_bytes or _BYTES_PER_UNKNOWN * basis.space.size
        kept = sum(one.solver is not None for one in self._rungs)
        if (kept + 2) * in_space * basis.shape[1] <= MAX_FACTOR_BYTES:
            rung.solver = solver
        return solver

    def result(self, failure: str | None) -> Converged:
        """The curves as they stand."""
        errors, lasting = self._spurious.copy(), self._lasting()
        if not self._projection.is_complete:
            for rung in self._rungs:
                errors = errors + (np.inf if rung.effect is None else rung.effect)
        errors[lasting] = np.maximum.accumulate(errors[lasting])
        if max(sequence.shortfall for sequence in self._sequences) > 10:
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
