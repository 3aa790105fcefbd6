"""Refine a discretisation until two levels agree."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from .estimates import (
    ROUNDING,
    Level,
    Payload,
    errors_between,
    first_order_errors,
    least_after,
    relative_change,
)
from .spaces.space import Array, TooLarge

MAX_LEVELS = 30
ROUNDING_LIMITS = "rounding in double precision limits the accuracy"
_NOT_SOLVED = "the linear solver did not converge"
#: An axis lags if its tail is within this factor of the worst one.
_LAG = 30.0
#: While the worst tail is this many tolerances or more, only lagging axes grow.
_FAR_FROM_RESOLVED = 300.0
#: By what share an axis grows: if it lags; to expose its error; and if it is spent,
#: with a tail below `_SPENT` tolerances.
_FULL_GROWTH, _MILD_GROWTH, _LEAST_GROWTH = 0.4, 1 / 6, 1 / 16
_SPENT = 1e-3
#: By what share every rough axis grows, in every step.
_ROUGH_GROWTH = 0.5
#: Beside rough axes, one whose tail is below this stops growing.
_RESTING_TAIL = 1e-9
#: A tail this small is rounding: more modes will not help.
_EMPTY_TAIL = 1e-20
#: With a tail below this, a large rounding error ends the refinement at once.
_ROUNDED_TAIL = 1e-13
_MAX_STALLS = 3
#: More than this many tails outside the basis is no smooth continuation of the tail.
_UNFORESEEN = 3.0
#: The energy outside comes from a diagonal, which may understate it by this factor.
_OUTSIDE = 4.0


@dataclass(frozen=True)
class Axis:
    """One kind of resolution. It grows by `step`, or by a share if `geometric`.

    Along an axis that is `rough`, the error falls only as one over the size.
    """

    size: int
    limit: int
    step: int = 2
    geometric: bool = True
    #: The unknowns go as this power of the size.
    dimensions: int = 1
    rough: bool = False
    #: If so, it starts at zero, and grows by one only when a level `demands` it.
    on_demand: bool = False
    #: If so, it grows to even sizes only, since an odd one may add nothing.
    is_even: bool = False

    def grown(self, share: float) -> "Axis":
        """The next size. Near the limit it is no more than exposes the error."""
        if self.rough:
            return replace(self, size=math.ceil((1 + _ROUGH_GROWTH) * self.size))

        def increase(share: float) -> int:
            return max(self.step, math.ceil(share * self.size) if self.geometric else 0)

        room = max(increase(min(share, _MILD_GROWTH)), self.limit - self.size)
        size = self.size + min(increase(share), room)
        return replace(self, size=size + size % 2 * self.is_even)

    def at_least(self, size: int) -> "Axis":
        """With no smaller start than this, unless only demands make it grow."""
        return self if self.on_demand else replace(self, size=max(self.size, size))

    def coarser(self) -> "Axis":
        """A size that is clearly below this one."""
        if self.on_demand:
            return self
        drop = max(self.step, self.size // 5 if self.geometric else 0)
        return replace(self, size=self.size - drop)


@dataclass(frozen=True, eq=False)
class Refined(Generic[Payload]):
    """The finest level and its errors. `failure` says why they are too large."""

    level: Level[Payload]
    errors: Array
    resolution: Mapping[str, int]
    failure: str | None = None
    #: The level that it was compared with, if that is coarser along every axis.
    coarser: "Refined[Payload] | None" = None

    @property
    def relative_error(self) -> float:
        """The least tolerance that the errors meet."""
        return float(np.max(self.errors / self.level.scales))

    def reason(self, tolerance: float) -> str:
        """The `failure`, with any invariant that is broken by more than this."""
        breach = self.level.breach
        is_broken = breach.share > tolerance
        return f"{breach.what}, and {self.failure}" if is_broken else f"{self.failure}"


class RefinementInterrupted(KeyboardInterrupt):
    """Ctrl-C came after at least one level. `best` is what had been reached."""

    def __init__(self, best: Refined) -> None:
        super().__init__()
        self.best = replace(best, failure="interrupted")


#: compute(size of each axis, tolerance for the linear solves)
Compute = Callable[[Mapping[str, int], float], Level[Payload]]


def refine(
    compute: Compute[Payload],
    axes: Mapping[str, Axis],
    tolerance: float,
    watch: Callable[[Refined[Payload]], None] = lambda _: None,
) -> Refined[Payload]:
    """Compute ever finer levels, until the estimated errors meet the tolerance.

    While a few axes are far from resolved, only those grow. An estimate that meets the
    tolerance always comes from a *complete* step, in which every axis grew. It is no
    less than a level's `breach`, or than what lies `outside` its basis.

    Parameters
    ----------
    compute
        Solves one level. It may raise `TooLarge` or `LinAlgError`, which is passed on
        for the first level, and ends the refinement for a later one.
    axes
        The first size and the limit of each kind of resolution.
    tolerance
        On the errors, relative to the levels' scales.
    watch
        Is shown the best result after each level.
    """
    refinement = _Refinement(compute, axes, tolerance)
    try:
        for _ in range(MAX_LEVELS):
            watch(before := refinement.best)
            try:
                refinement.step()
            except (TooLarge, np.linalg.LinAlgError) as error:
                return refinement.at_limit(str(error))
            if refinement.has_converged():
                return refinement.best
            if reason := refinement.reason_to_stop():
                # A level that was not solved says nothing against the one before.
                is_spoilt = reason == _NOT_SOLVED and before.coarser is not None
                return replace(before if is_spoilt else refinement.best, failure=reason)
    except KeyboardInterrupt:
        raise RefinementInterrupted(refinement.best) from None
    return replace(refinement.best, failure=f"{MAX_LEVELS} refinements were not enough")


def _sizes(axes: Mapping[str, Axis]) -> dict[str, int]:
    return {name: a.size for name, a in axes.items() if a.size or not a.on_demand}


class _Refinement(Generic[Payload]):
    """The state between steps. Building it computes the first level."""

    def __init__(
        self, compute: Compute[Payload], axes: Mapping[str, Axis], tolerance: float
    ) -> None:
        self._compute, self._axes, self._tolerance = compute, axes, tolerance
        level = self._level(axes, previous=None)
        self.best = Refined(level, np.full(level.values.shape, np.inf), _sizes(axes))
        #: The relative change in the last step, and whether that step was complete.
        self._change, self._was_complete = math.inf, False
        #: The level from which that step started, if it was complete.
        self._earlier: Level | None = None
        #: How many steps in a row changed nothing but rounding.
        self._stalls = 0
        #: With rough axes, the values of all levels so far.
        self._is_rough = any(axis.rough for axis in axes.values())
        self._history = [level.values]

    def _level(
        self, axes: Mapping[str, Axis], previous: Level | None
    ) -> Level[Payload]:
        for name, axis in axes.items():
            if axis.size > axis.limit:
                raise TooLarge(
                    f"the resolution in {name} would pass its limit of {axis.limit}"
                )
        # The more that cancels in the values, the better the systems must be solved.
        cancellation = previous.cancellation if previous else 10.0
        accuracy = np.clip(0.03 * self._tolerance / cancellation, 1e-14, 1e-4)
        return self._compute(_sizes(axes), float(accuracy))

    def _next_axes(self) -> dict[str, Axis]:
        level, tolerance = self.best.level, self._tolerance
        lagging = {
            name
            for name in self._axes
            if _LAG * level.tails.get(name, 0.0) > max(level.worst_tail, tolerance)
        }
        nearly_there = (
            level.worst_tail < _FAR_FROM_RESOLVED * tolerance
            or self._change < tolerance
            or not lagging
            or self._is_rough
        )
        axes = dict(self._axes)
        for name in level.demands():
            axes[name] = replace(axes[name], size=axes[name].size + 1)
        for name, axis in self._axes.items():
            if self._rests(name):
                continue
            if name in lagging:
                axes[name] = axis.grown(_FULL_GROWTH / axis.dimensions)
            elif nearly_there:
                spent = level.tails.get(name, 1.0) < _SPENT * tolerance
                axes[name] = axis.grown(_LEAST_GROWTH if spent else _MILD_GROWTH)
        return axes

    def _rests(self, name: str) -> bool:
        """Whether an axis need not grow: only a demand makes it, or it is resolved far
        beyond anything that rough ones can reach.
        """
        if self._axes[name].on_demand:
            return True
        if len(self._history) < 2 or self._axes[name].rough:
            return False
        return self.best.level.tails.get(name, 1.0) < _RESTING_TAIL

    def step(self) -> None:
        """Compute the next level, and estimate its errors from the change."""
        coarse, axes = self.best.level, self._next_axes()
        fine = self._level(axes, previous=coarse)
        complete = all(
            axes[name].size > self._axes[name].size or self._rests(name)
            for name in axes
        )

        # Only changes in complete steps show the rate of convergence.
        earlier_change = self._change if self._was_complete else math.inf
        errors = errors_between(coarse, fine, earlier_change if complete else math.inf)
        if self._earlier is not None:
            errors = np.maximum(errors, least_after(self._earlier, coarse, fine))
        self._earlier = coarse if complete else None
        if self._stalls:  # rounding goes up and down, so keep its largest effect
            errors = np.maximum(errors, self.best.errors)

        if self._is_rough:
            errors = (
                first_order_errors(self._history, fine, 1 + _ROUGH_GROWTH) + fine.noise
            )
            self._history.append(fine.values)

        change = relative_change(coarse, fine)
        noise = float(np.max(fine.noise / fine.scales))
        stagnates = change > 0.3 * earlier_change or change < noise
        self._axes, self._change, self._was_complete = axes, change, complete
        self._accept(fine, errors, self.best if complete else None)
        stalled = stagnates and self.best.level.worst_tail < _EMPTY_TAIL
        self._stalls = self._stalls + 1 if stalled else 0

    def _accept(
        self, level: Level[Payload], errors: Array, coarser: Refined[Payload] | None
    ) -> None:
        """Make a level the best. One with a `coarser` may be the last, so look outside
        its basis.
        """
        errors = np.maximum(errors, level.breach.share * level.scales)
        coarser = coarser and replace(coarser, coarser=None)  # which frees older levels
        self.best = Refined(level, errors, _sizes(self._axes), coarser=coarser)
        is_met = self.best.relative_error <= self._tolerance
        if not coarser or not (is_met or level.worst_tail < _ROUNDED_TAIL):
            return
        outside = level.outside()
        unforeseen = {
            name: share
            for name, share in outside.items()
            if share > _UNFORESEEN * level.tails.get(name, 0.0)
        }
        own_scales = level.scales if level.own_scales is None else level.own_scales
        errors = np.maximum(errors, _OUTSIDE * sum(outside.values()) * own_scales)
        errors = np.maximum(errors, sum(unforeseen.values()) * level.gross)
        level = replace(level, tails={**level.tails, **unforeseen})
        self.best = replace(self.best, level=level, errors=errors)

    def has_converged(self) -> bool:
        """Whether a complete step has met the tolerance."""
        if self._is_rough and len(self._history) < 3:  # two may agree by luck
            return False
        return self._was_complete and self.best.relative_error <= self._tolerance

    def reason_to_stop(self) -> str | None:
        """Why finer levels would not help, if so."""
        level = self.best.level
        if level.solver_error > max(self._tolerance, 1e-3):
            return _NOT_SOLVED
        if level.breach.lasts and level.breach.share > self._tolerance:
            return "no finer level would help" if self._was_complete else None
        rounding_is_too_large = ROUNDING * level.cancellation > self._tolerance
        hopeless = rounding_is_too_large and level.worst_tail < _ROUNDED_TAIL
        return ROUNDING_LIMITS if hopeless or self._stalls >= _MAX_STALLS else None

    def at_limit(self, reason: str) -> Refined[Payload]:
        """The result when there is no room for a finer level."""
        best = self.best
        if self._was_complete or self._is_rough:
            return replace(best, failure=reason)
        # No complete step led here, so take one down instead.
        below = {name: axis.coarser() for name, axis in self._axes.items()}
        try:
            coarse = self._level(below, previous=best.level)
        except (TooLarge, np.linalg.LinAlgError):
            return replace(best, failure=reason)
        errors = errors_between(coarse, best.level, math.inf)
        self._accept(best.level, errors, Refined(coarse, errors, _sizes(below)))
        met = self.best.relative_error <= self._tolerance
        return self.best if met else replace(self.best, failure=reason)
