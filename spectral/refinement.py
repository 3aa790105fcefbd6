"""Refine a discretisation until two levels agree, and estimate the error that is left."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from .spaces.space import Array, TooLarge

Payload = TypeVar("Payload")

MAX_LEVELS = 30
ROUNDING_LIMITS = "rounding in double precision limits the accuracy"
_ROUNDING = 20 * np.finfo(float).eps
# An axis lags if its tail is within this factor of the worst one.
_LAG = 30.0
# Two levels with more than this share of energy in their finest modes may agree by chance.
_RESOLVED = 1e-2


@dataclass(frozen=True)
class Axis:
    """One kind of resolution. It grows by at least `step`, or by a share of its size if `geometric`."""

    size: int
    limit: int
    step: int = 2
    geometric: bool = True

    def grown(self, boldly: bool) -> "Axis":
        """The next size: by half if `boldly`, else by just enough to expose the error."""
        gentle = max(self.step, math.ceil(self.size / 6) if self.geometric else 0)
        bold = max(gentle, math.ceil(self.size * 0.4) if self.geometric else 0)
        room = max(gentle, self.limit - self.size)
        return replace(self, size=self.size + min(bold if boldly else gentle, room))

    def below(self, size: int) -> int:
        """A size that is clearly coarser than the given one."""
        return size - max(self.step, size // 5 if self.geometric else 0)


@dataclass(frozen=True, eq=False)
class Level(Generic[Payload]):
    """What one discretisation gave.

    An error counts against `scales`; `gross` sums the magnitudes that cancel down to `values`.
    """

    values: Array
    scales: Array
    gross: Array
    solver_error: float
    tails: Mapping[str, float]
    payload: Payload

    @property
    def worst_tail(self) -> float:
        """The largest share of energy in the finest modes along any axis."""
        return max(self.tails.values(), default=0.0)

    @property
    def noise(self) -> Array:
        """The error from rounding and from the linear solver."""
        return (_ROUNDING + self.solver_error) * self.gross


@dataclass(frozen=True, eq=False)
class Refined(Generic[Payload]):
    """The finest level and its estimated errors. `failure` says why the tolerance was missed."""

    level: Level[Payload]
    errors: Array
    resolution: Mapping[str, int]
    failure: str | None


def _estimate_errors(coarse: Level, fine: Level, last_change: float) -> Array:
    """The change between two levels, as a bound on the finer one's error, guarded against luck."""
    changes = np.abs(fine.values - coarse.values)
    change, tail = float(np.max(changes / fine.scales)), fine.worst_tail
    # If changes shrink only by the ratio r, those still to come add up to r / (1 − r) times this one.
    ratio = (
        min(change / last_change, 0.9)
        if last_change and np.any(changes > fine.noise)
        else 0.0
    )
    slowness = max(1.0, 1.5 * ratio / (1 - ratio))
    # One value may stand still by chance, so it gets a share of the worst change. So may all of them,
    # so a sudden drop is believed only as far as the fields' finest modes have died out too.
    floor = max(0.1 * change * slowness, min(0.5 * tail, 0.1 * last_change))
    if tail > _RESOLVED:
        floor = max(floor, min(1.0, 10 * tail))
    return np.maximum(slowness * changes, floor * fine.scales) + fine.noise


def _solver_tolerance(tolerance: float, level: Level | None) -> float:
    """How well to solve the linear systems, given how much cancels in the values."""
    cancellation = (
        10.0 if level is None else max(1.0, float(np.max(level.gross / level.scales)))
    )
    return float(np.clip(0.03 * tolerance / cancellation, 1e-14, 1e-4))


def refine(
    compute: Callable[[Mapping[str, int], float], Level[Payload]],
    axes: Mapping[str, Axis],
    tolerance: float,
) -> Refined[Payload]:
    """Call compute(resolution, solver tolerance) on ever finer levels.

    While a few axes are far from resolved, only those grow. An error estimate that meets the tolerance
    always comes from a step in which every axis grew.
    """

    def sizes() -> dict[str, int]:
        return {name: axis.size for name, axis in axes.items()}

    def next_level(previous: Level | None) -> Level[Payload]:
        for name, axis in axes.items():
            if axis.size > axis.limit:
                raise TooLarge(
                    f"the resolution in {name} would pass its limit of {axis.limit}"
                )
        return compute(sizes(), _solver_tolerance(tolerance, previous))

    level = next_level(None)
    best = Refined(level, np.full(level.values.shape, np.inf), sizes(), None)
    change = last_change = math.inf
    stalls = 0
    for _ in range(MAX_LEVELS):
        lagging = {
            name
            for name in axes
            if level.tails.get(name, 0.0) * _LAG > max(level.worst_tail, tolerance)
        }
        complete = (
            level.worst_tail < 300 * tolerance
            or change < tolerance
            or lagging == set(axes)
        )
        axes = {
            n: axis.grown(n in lagging) if complete or n in lagging else axis
            for n, axis in axes.items()
        }
        try:
            level = next_level(level)
        except (TooLarge, np.linalg.LinAlgError) as error:
            if np.isinf(
                best.errors
            ).all():  # no room above the first level, so compare it with one below
                with suppress(TooLarge, np.linalg.LinAlgError):
                    below = {
                        name: axes[name].below(size)
                        for name, size in best.resolution.items()
                    }
                    coarse = compute(below, _solver_tolerance(tolerance, level))
                    best = replace(
                        best, errors=_estimate_errors(coarse, level, math.inf)
                    )
                if np.all(best.errors <= tolerance * level.scales):
                    return best
            return replace(best, failure=str(error))

        change = float(np.max(np.abs(level.values - best.level.values) / level.scales))
        errors = _estimate_errors(
            best.level, level, last_change if complete else math.inf
        )
        best = Refined(
            level, np.maximum(errors, best.errors) if stalls else errors, sizes(), None
        )
        if complete and np.all(errors <= tolerance * level.scales):
            return best

        if level.solver_error > max(tolerance, 1e-3):
            return replace(best, failure="the linear solver did not converge")
        noise, tail = float(np.max(level.noise / level.scales)), level.worst_tail
        stalls = (
            stalls + 1
            if tail < 1e-20 and (change > 0.3 * last_change or change < noise)
            else 0
        )
        hopeless = (
            np.any(_ROUNDING * level.gross > tolerance * level.scales) and tail < 1e-13
        )
        if stalls >= 3 or hopeless:
            return replace(best, failure=ROUNDING_LIMITS)
        last_change = change if complete else math.inf
    return replace(best, failure=f"{MAX_LEVELS} refinements were not enough")
