"""Refines the long-wave series, and measures what rounding does to its high orders."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from spectral.estimates import Level
from spectral.hierarchy import Hierarchy
from spectral.refinement import ROUNDING_LIMITS, Refined, RefinementInterrupted, refine
from spectral.spaces.space import Array

from ...progress import current_progress
from .. import transport
from ..invariants import breach_of_rates
from .discretisation import SlenderDiscretisation

#: Errors of the linear solves add up along the hierarchy, so they get this share of
#: the usual tolerance.
_CARE = 1e-3
#: A coefficient may vanish. Its error then counts against this share of its order.
_FLOOR = 1e-3
#: An order that was not asked for is zero below this share of what cancels in it.
_CANCELLATION_FLOOR = 1e-9
#: From this order on, the last level is solved again with this much more rounding.
_SENSITIVE_ORDER, _BLUNTING = 6, 30.0


@dataclass(frozen=True, eq=False)
class Following:
    """Rough values of the orders after those asked for, and the size of their noise."""

    values: Array
    noise: Array


def refined_series(problem: SlenderDiscretisation, tol: float) -> Refined[Following]:
    """U and D (columns) by order, to the tolerance if rounding allows."""
    levels: list[Level[Following]] = []

    def compute(
        resolution: Mapping[str, int], tolerance: float, blunting: float = 1.0
    ) -> Level[Following]:
        accuracy = max(1e-14, _CARE * tolerance)
        level = _measure(problem, problem.hierarchy(resolution, accuracy, blunting))
        tails = {axis: level.tails.get(axis, 0.0) for axis in resolution}
        levels.append(replace(level, tails=tails))
        return levels[-1]

    def watch(best: Refined[Following]) -> None:
        current_progress().estimate(transport.summary(best, problem.case.scaled))

    refined = refine(compute, problem.axes, tol, watch)
    fine, errors = refined.level, refined.errors
    if refined.failure == ROUNDING_LIMITS:
        # Refinement shares the worst error among all values, but this one is the high
        # orders' alone.
        gaps = [_gaps(fine, coarse) for coarse in levels[-3:-1]]
        errors = 2 * np.max(gaps, axis=0) + fine.noise
    if problem.order >= _SENSITIVE_ORDER and "x" in problem.axes:
        # Every level drops the same faint harmonics of the coefficients, which the
        # high orders differentiate many times. So no change of level shows that error.
        try:
            blunt = compute(refined.resolution, 0.03 * tol, _BLUNTING)
        except KeyboardInterrupt:
            raise RefinementInterrupted(refined) from None
        errors = errors + _gaps(fine, blunt)
    refined = replace(refined, errors=errors)
    if refined.failure is None and refined.relative_error > tol:
        return replace(refined, failure=ROUNDING_LIMITS)
    return refined


def _gaps(level: Level, other: Level) -> Array:
    """The differences. One may vanish by chance, so a lower order sets its floor."""
    relative = (np.abs(level.values - other.values) / level.scales).max(axis=1)
    return np.maximum.accumulate(relative)[:, None] * level.scales


def _measure(problem: SlenderDiscretisation, hierarchy: Hierarchy) -> Level[Following]:
    orders = range(problem.last + 1)
    values, gross = (
        np.array([transport.drift_and_dispersion(rate, 1, j) for j in orders])
        for rate in (hierarchy.rate, hierarchy.gross_rate)
    )
    if not np.isfinite(gross).all():
        raise np.linalg.LinAlgError("the coefficients overflow; try a lower order")
    asked, following = slice(problem.order + 1), slice(problem.order + 1, None)
    leading = transport.error_scales(
        values[0], 1, transport.base_Pe(problem.case.scaled)
    )
    growth = 1.0 if "x" in problem.axes else _slow_growth(np.abs(gross) / leading)
    least = growth ** np.arange(len(values))
    sizes = _sizes_of_orders(np.abs(values[asked]) / leading, least[asked])
    scales = np.maximum(np.abs(values[asked]), _FLOOR * np.outer(sizes, leading))
    scales[0] = leading
    expected = np.outer(sizes[-1] * least[following] / least[problem.order], leading)
    noise = _CANCELLATION_FLOOR * np.maximum(np.abs(gross[following]), expected)

    # The coefficient of order N pairs fields of orders j and N − j, so the lower half
    # sets the resolution.
    lower = (
        hierarchy.field((kappa, j)) / sizes[j]
        for j in range((problem.order + 1) // 2 + 1)
        for kappa in (0, 1)
    )
    return Level(
        values=values[asked],
        scales=scales,
        gross=np.abs(gross[asked]),
        solver_error=hierarchy.solver.error,
        tails=transport.worst_tails(hierarchy, lower),
        breach=breach_of_rates(values[0], problem.case.scaled),
        payload=Following(values[following], noise),
    )


def _slow_growth(relative: Array) -> float:
    """The factor per order, up to 1.

    The unit of the width gives at least 1 if anything varies on the scale of a period.
    """
    factors = relative[1:].max(axis=1) ** (1 / np.arange(1, len(relative)))
    return float(min(factors.max(), 1.0)) or 1.0


def _sizes_of_orders(relative: Array, least: Array) -> Array:
    """The size that each order has over order zero, unless it vanishes by symmetry."""
    sizes = least * np.maximum.accumulate(np.maximum(relative.max(axis=1) / least, 1))
    between = np.sqrt(sizes[:-2]) * np.sqrt(sizes[2:])
    sizes[1:-1] = np.maximum(sizes[1:-1], between)
    return sizes
