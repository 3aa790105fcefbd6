"""Taylor series of U and D in Pe, in a wall's amplitude or in a field's strength."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from spectral.estimates import Level
from spectral.hierarchy import Hierarchy
from spectral.recurrence import Powers, divisors
from spectral.refinement import Refined
from spectral.spaces.space import Array

from ..cases.case import Case
from ..model.scaled import ScaledCase
from ..model.scaling import scale
from ..results.definite import not_negative
from ..results.series import Series
from . import transport
from .closed_cells import confined
from .discretisation import Discretisation
from .powers import last_onset, proved_degree

#: Errors of the linear solves add up along the hierarchy, and must not pass for a
#: coefficient. So their tolerance is this share of the series'.
CARE = 1e-3
#: A decay rate below this is rounding, as at the origin of a series in the reactivity.
_NO_DECAY = 1e-10


def own_series(
    case: Case, name: str, order: int, about: float, tol: float, engine: str | None
) -> Series:
    """By asympt's own engines."""
    scaled = scale(case, name, about)
    discretisation = Discretisation(scaled, tol, engine, order=order, folds=True)
    return series_from(discretisation, case, name, order, about)


def series_from(
    discretisation: Discretisation,
    case: Case,
    name: str,
    order: int,
    about: float = 0.0,
) -> Series:
    """Refine until the coefficients meet the tolerance, or raise `ToleranceError`."""
    scaled = discretisation.case

    def series(refined: Refined[Array]) -> Series:
        result = series_of_levels(refined, case, scaled, name, discretisation.engine)
        return replace(result, about=about)

    return discretisation.result(
        partial(measure_series, scaled, (order,)), series, care=CARE
    )


def series_of_levels(
    refined: Refined[Array], case: Case, scaled: ScaledCase, name: str, engine: str
) -> Series:
    """The result of refining levels from `series_level`."""
    drift, dispersion = transport.in_case_units(refined.level.values, scaled)
    dispersion[0] = not_negative(dispersion[0])
    drift_error, dispersion_error = transport.in_case_units(refined.errors, scaled)
    return Series(
        case=case,
        name=name,
        drift=drift,
        dispersion=dispersion,
        drift_error=drift_error.max(axis=1),
        dispersion_error=dispersion_error.max(axis=(1, 2)),
        drift_errors=drift_error,
        dispersion_errors=dispersion_error,
        radius=radius_of(refined.level.payload, scaled),
        engine=engine,
        converged=refined.failure is None,
        **decay_of(refined, scaled, -1),
    )


def measure_series(
    case: ScaledCase, highest: Powers, hierarchy: Hierarchy
) -> Level[Array]:
    """A row for each order, through the `highest` power of each variable."""
    n, orders = case.directions, list(divisors(highest))
    values = np.array(
        [transport.drift_and_dispersion(hierarchy.rate, n, j) for j in orders]
    )
    gross = np.abs(
        [transport.drift_and_dispersion(hierarchy.gross_rate, n, j) for j in orders]
    )
    # For each order: g, then b along each periodic direction.
    kappas = [(), *((axis,) for axis in range(n))]
    fields = [
        [hierarchy.field(transport.powers(n, *axes, order=j)) for axes in kappas]
        for j in orders
    ]

    def norm(field: Array) -> float:
        return abs(np.vdot(field, hierarchy.mass @ field)) ** 0.5

    norms = np.array([[norm(field) for field in row] for row in fields])
    if not np.isfinite(norms).all():
        raise np.linalg.LinAlgError(
            "the coefficients overflow; give the parameter a unit of its own size"
        )
    sizes = np.column_stack([norms[:, 0], norms[:, 1:].max(axis=1)]) / norms[0, 0]

    sizes = sizes.reshape(*(order + 1 for order in highest), 2)

    # The coefficient of order N pairs fields of orders j and N − j, so the lower half
    # sets the resolution.
    growths, half = growths_of(sizes), (sum(highest) + 1) // 2
    lower = (
        field / np.prod(growths**powers)
        for powers, row in zip(orders, fields, strict=True)
        for field in row
        if sum(powers) <= half
    )
    tails = transport.worst_tails(hierarchy, lower)
    level = series_level(case, values, gross, sizes, tails, hierarchy.solver.error)
    return _with_decay(level, case, orders, hierarchy) if hierarchy.mode else level


def _with_decay(
    level: Level[Array], case: ScaledCase, orders: list[Powers], hierarchy: Hierarchy
) -> Level[Array]:
    """With the coefficients of the decay rate, as a last column."""
    assert hierarchy.mode
    assert level.own_scales is not None
    n, Pe, first = case.directions, transport.base_Pe(case), hierarchy.mode.rate
    without_kappa = [transport.powers(n, order=j) for j in orders[1:]]
    rates = np.array([first, *map(hierarchy.rate, without_kappa)])
    # Without cancellation, the coefficients would grow as the fields do.
    growth = _natural_sizes(level.payload, Pe, n)[:, 0] / (Pe + 1)
    natural = growth * (first if first > _NO_DECAY else 1.0)
    scales = np.maximum(np.abs(rates), 1e-2 * natural)
    gross = np.maximum(
        [first, *map(hierarchy.gross_rate, without_kappa)], 0.1 * natural
    )
    left = hierarchy.basis.tails(hierarchy.mode.left)
    return replace(
        level,
        values=np.column_stack([level.values, rates]),
        scales=np.column_stack([level.scales, scales]),
        own_scales=np.column_stack([level.own_scales, scales]),
        gross=np.column_stack([level.gross, gross]),
        tails={
            kind: max(one, left.get(kind, 0.0)) for kind, one in level.tails.items()
        },
    )


def decay_of(refined: Refined[Array], case: ScaledCase, *shape: int) -> dict[str, Any]:
    """A series' coefficients of the decay rate and their errors, if it has any."""
    if not case.absorbs:
        return {}
    columns = {"decay_rate": refined.level.values, "decay_rate_error": refined.errors}
    return {
        name: one[:, -1].reshape(shape) / case.time_unit
        for name, one in columns.items()
    }


def series_level(
    case: ScaledCase,
    values: Array,
    gross: Array,
    sizes: Array,
    tails: dict[str, float],
    solver_error: float,
) -> Level:
    """One level of a series. `sizes`, the norms of g and b by order, is its payload."""
    n, Pe = case.directions, transport.base_Pe(case)
    natural = _natural_sizes(sizes, Pe, n)
    scales = _error_scales(values, natural, Pe, n)
    # A coefficient may vanish by symmetry, so its own size has a floor.
    own_scales = np.maximum(transport.own_scales(values, scales, n), 1e-3 * scales)
    level = Level(
        values=values,
        scales=scales,
        own_scales=own_scales,
        gross=np.maximum(gross, 0.1 * natural),
        tails=tails,
        solver_error=solver_error,
        payload=sizes,
    )
    return confined(level, case)


def growths_of(sizes: Array) -> Array:
    """For each variable, a bound on the factor by which fields grow with its order."""
    totals, growths = sizes.sum(axis=-1), []
    for axis in range(totals.ndim):
        alone = np.moveaxis(totals, axis, 0).reshape(totals.shape[axis], -1)[:, 0]
        roots = (alone[1:] / alone[0]) ** (1 / np.arange(1, len(alone)))
        growths.append(np.max(roots, initial=0) or 1.0)
    return np.array(growths)


def _natural_sizes(sizes: Array, Pe: float, n: int) -> Array:
    """Each coefficient's size without cancellation, from the norms of g and b."""
    g, b = np.moveaxis(sizes, -1, 0)
    of_rates = [(Pe + 1) * (g + b / (1 + b.flat[0])), g + (Pe + 1) * b]
    natural = np.repeat(np.stack(of_rates, axis=-1), [n, n * n], axis=-1)
    for axis, growth in enumerate(growths_of(sizes)):
        by_order = np.moveaxis(natural, axis, 0)
        for j in range(1, len(by_order)):  # fields that vanish leave only rounding
            by_order[j] = np.maximum(by_order[j], 1e-2 * growth * by_order[j - 1])
    return natural.reshape(-1, n + n * n)


def _error_scales(values: Array, natural: Array, Pe: float, n: int) -> Array:
    drift, dispersion = transport.unpack(np.abs(values), n)
    largest = np.repeat(
        np.column_stack([drift.max(axis=1), dispersion.max(axis=(1, 2))]),
        [n, n * n],
        axis=1,
    )
    floors = np.clip(1e-3, 1e-4 * natural, 1e-2 * natural) * min(1.0, largest[0, -1])
    scales = np.maximum(np.maximum(largest, floors), 1e-300)
    scales[0] = transport.error_scales(values[0], n, Pe)
    return scales


def radius_of(sizes: Array, case: ScaledCase) -> float:
    """The radius of convergence, from how fast the last orders of g and b grow.

    Norms of whole fields do not vanish by accident, as coefficients of U and D may.
    It is infinite only if the series is proved to end, and NaN if it is too short.
    """
    order, degree = len(sizes) - 1, proved_degree(case)
    if degree is not None:
        return np.inf if order >= degree else np.nan
    onset = last_onset(case)
    if order < 2 * onset:  # a term must act twice to show how it makes the orders grow
        return np.nan
    sizes = sizes * (sizes >= 1e-10 * sizes.max(axis=1, keepdims=True))  # rounding
    # The parameter may enter only as a power, which is then the true variable.
    stride = int(np.gcd.reduce(np.flatnonzero(sizes.any(axis=1)))) or 1
    g, b = sizes[::stride].T
    # The poles of b are multiple, which adds a factor that grows as the order.
    b = b / np.arange(1, len(b) + 1)
    run = math.ceil(onset / stride)
    radii = [_ratio_of_runs(norms, run) for norms in (g, b)]
    return float(np.fmin.reduce(radii) ** (1 / stride))


def _ratio_of_runs(norms: Array, run: int) -> float:
    """The value at which the last `run` terms peak as high as an earlier run does.

    A formula such as a + a⁶ makes the norms rise and fall within every six orders.
    """
    last = len(norms) - 1
    # An even lag, since symmetry may empty every other order. Order 0 shows no growth.
    lag = min(2 * max(run, last // 6), last - run)
    late = np.arange(last - run + 1, last + 1)
    early = late - lag
    late, early = late[norms[late] > 0], early[norms[early] > 0]
    if lag < run or not (late.size and early.size):
        return np.nan
    ratios = (norms[early] / norms[late, None]) ** (1 / (late[:, None] - early))
    return float(ratios.max(axis=1).min())
