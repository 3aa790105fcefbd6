"""`solve` and `expand` by Dedalus, and the handover where it gives no result."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from spectral.estimates import Level
from spectral.spaces.space import Array

from ...cases.case import Case
from ...errors import ToleranceError
from ...model.scaled import ScaledCase
from ...model.scaling import scale
from ...model.slender_walls import walls_meet
from ...results.series import Series
from ...results.solution import Solution
from ...symbolic.dedalus.scope import NotCovered
from ...symbolic.dedalus.script import Script
from ...symbolic.dedalus.translation import label
from .. import transport
from ..coefficients import effects_of
from ..discretisation import check_tolerance
from ..expansion import series_level, series_of_levels
from ..full_level import PARTS
from .fields import cell_fields
from .hierarchies import MAX_ORDERS, hierarchy_for
from .levels import MAX_WORK, refine_script, tails_of
from .process import DedalusFailed, Output

ENGINE = "dedalus"

Result = TypeVar("Result", bound=Any)


def or_else(by_dedalus: Callable[[], Result], own: Callable[[], Result]) -> Result:
    """Dedalus's result or, with a note that says why not, that of asympt's engine."""
    try:
        return by_dedalus()
    except (NotCovered, DedalusFailed) as error:
        reason = reason_for(error)

    def noted(result: Result) -> Result:
        note = f"the {result.engine} engine took over from Dedalus: {reason}"
        return replace(result, notes=(*result.notes, note))

    try:
        return noted(own())
    except ToleranceError as error:
        error.result = error.result and noted(error.result)
        raise


def reason_for(error: NotCovered | DedalusFailed) -> str:
    """Why Dedalus gave no result, as a clause."""
    if isinstance(error, NotCovered):
        return f"its scripts do not cover {error.cause}"
    return " ".join(str(error).split())


def solve_by_dedalus(
    case: Case, tol: float, cumulants: int = 0, work: float = MAX_WORK
) -> Solution:
    """The full problem, or `NotCovered` or `DedalusFailed`."""
    check_tolerance(tol)
    scaled = scale(case)
    script = Script("cell-problem", scaled, effects_of(scaled))
    if cumulants:
        raise NotCovered("cumulants")
    refined = refine_script(script, case, tol, partial(_full_level, script), work)

    output, resolution = refined.level.payload, dict(refined.resolution)
    parts = {
        part: transport.in_case_units(
            _flat(script, partial(_part, output, part)), scaled
        )
        for part in PARTS
    }
    rates = transport.SolvedRates.of(
        refined.level.values, refined.errors, scaled, ENGINE
    )
    return Solution(
        case=case,
        **asdict(rates),
        drift_parts={part: drift for part, (drift, _) in parts.items()},
        dispersion_parts={part: spread for part, (_, spread) in parts.items()},
        cumulant_rates=None,
        cumulant_errors=None,
        resolution=resolution,
        converged=True,
        _fields=cell_fields(script.scope, refined),
    )


def expand_by_dedalus(
    case: Case, name: str, order: int, tol: float, work: float = MAX_WORK
) -> Series:
    """A series, or `NotCovered` or `DedalusFailed`."""
    check_tolerance(tol)
    if walls_meet(case, name):
        raise NotCovered("the long-wave hierarchy")
    scaled = scale(case, name)
    expansion = hierarchy_for(scaled, name)
    kind, units = expansion.kind, expansion.unit ** np.arange(order + 1)[:, None]
    if order > MAX_ORDERS[kind]:
        raise DedalusFailed(f"orders above {MAX_ORDERS[kind]} are out of its reach")
    script = Script(kind, scaled, effects_of(scaled), order)
    measure = partial(_series_level, script, units)
    refined = refine_script(script, case.set(**{name: 0.0}), tol, measure, work)

    output = refined.level.payload
    if output.uncertainty is not None:
        refined = replace(refined, errors=refined.errors + output.uncertainty)
        if np.any(refined.errors > tol * refined.level.scales):
            raise DedalusFailed(
                f"at order {order}, the walls' Taylor series magnify its rounding "
                "beyond the tolerance"
            )
    sizes = _sizes(script, output) * abs(units)
    by_size: Any = replace(refined, level=replace(refined.level, payload=sizes))
    return series_of_levels(by_size, case, scaled, name, ENGINE)


def _flat(
    script: Script, rate: Callable[[str], float], order: int | None = None
) -> Array:
    """U, then the rows of the symmetric part of D, from their names in the script."""
    scope, axes = script.scope, script.scope.directions
    drift = [rate(label("U", scope, i, order)) for i in axes]
    spread = np.array(
        [[rate(label("D", scope, i + j, order)) for j in axes] for i in axes]
    )
    return np.array([*drift, *np.ravel(spread + spread.T) / 2])


def _part(output: Output, part: str, name: str) -> float:
    return output.parts[name].get(part, 0.0)


def _gross(output: Output, name: str) -> float:
    """The sum of the magnitudes that cancel down to a rate."""
    return sum(map(abs, output.parts.get(name, {}).values()))


def _values(case: ScaledCase, output: Output) -> Array:
    """The script's printed result as flat arrays, back in scaled units."""
    spread = output.dispersion.reshape(*output.drift.shape[:-1], -1)
    return np.hstack([output.drift / case.velocity_unit, spread / case.diffusivity])


def _full_level(script: Script, output: Output, solver_error: float) -> Level[Output]:
    case = script.scope.case
    values, Pe = _values(case, output), transport.base_Pe(case)
    return Level(
        values=values,
        scales=transport.error_scales(values, case.directions, Pe),
        # Within each part, fluxes of about the swim speed cancel over the cell.
        gross=_flat(script, partial(_gross, output)) + Pe + 1,
        solver_error=solver_error,
        tails=tails_of(script, output),
        payload=output,
    )


def _sizes(script: Script, output: Output) -> Array:
    """For each order, the norms of g and of the largest b, over that of g[0]."""
    scope, norms = script.scope, output.norms
    sizes = [
        (
            norms[label("g", scope, order=n)],
            max(norms[label("b", scope, axis, n)] for axis in scope.directions),
        )
        for n in script.orders
    ]
    return np.array(sizes) / sizes[0][0]


def _series_level(
    script: Script, units: Array, output: Output, solver_error: float
) -> Level[Output]:
    case = script.scope.case
    gross = [_flat(script, partial(_gross, output), n) for n in script.orders]
    level = series_level(
        case,
        values=_values(case, output) * units,
        gross=np.array(gross) * abs(units),
        sizes=_sizes(script, output) * abs(units),
        tails=tails_of(script, output),
        solver_error=solver_error,
    )
    return replace(level, payload=output)
