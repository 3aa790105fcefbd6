"""The full g and b problems, with nothing expanded."""

from functools import partial

import numpy as np

from spectral.hierarchy import Hierarchy
from spectral.refinement import Level

from .. import limits
from ..errors import ToleranceError
from ..model.case import Case, require_case
from ..model.scaled import ScaledCase
from ..model.scaling import scale
from ..options import whole_number
from ..results.cell_fields import CellFields
from ..results.solution import Solution
from . import transport
from .discretisation import Discretisation

PARTS = ("swimming", "external", "diffusive")


def solve(
    case: Case,
    *,
    tol: float = 1e-6,
    engine: str | None = None,
    cumulants: int | None = None,
) -> Solution:
    """The long-time drift U and dispersion D, with the fields g and b in the cell.

    `tol` is relative to the largest entry of each; for the drift it has the floor
    tol × 0.01 (U_s + D_T / L). `engine` is "spectral" or "elements", chosen to suit the cell by default.
    `cumulants` = N adds the growth rates of the first N cumulants of the displacement along x.

    Raises `ToleranceError`, which holds the best result, if the limits on resolution come first.
    """
    require_case(case)
    count = (
        0
        if cumulants is None
        else whole_number("cumulants", cumulants, 1, limits.MAX_CUMULANTS)
    )
    own = partial(_solve, case, tol, engine, count)
    if engine == "dedalus":
        from .dedalus.engine import or_else, solve_by_dedalus

        return or_else(partial(solve_by_dedalus, case, tol, count), own)
    return own()


def _solve(case: Case, tol: float, engine: str | None, count: int) -> Solution:
    """By asympt's own engines, with `count` cumulants."""
    scaled = scale(case)
    discretisation = Discretisation(scaled, tol, engine, kappa_order=max(1, count - 1))
    refined = discretisation.refine(partial(_measure, scaled, count))

    (fields, parts), values = refined.level.payload, refined.level.values
    units = scaled.length ** np.arange(1, count + 1) / scaled.time_unit
    solution = Solution(
        case=case,
        **transport.SolvedRates.of(
            values, refined.errors, scaled, discretisation.engine
        )._asdict(),
        drift_parts={part: share[0] for part, share in parts.items()},
        dispersion_parts={part: share[1] for part, share in parts.items()},
        cumulant_rates=values[-count:] * units if count else None,
        cumulant_errors=refined.errors[-count:] * units if count else None,
        resolution=dict(refined.resolution),
        converged=refined.failure is None,
        _fields=fields(discretisation.setting.mapped),
    )
    if refined.failure:
        raise ToleranceError(
            f"tol = {tol:g} was not reached: {refined.failure}", solution
        )
    return solution


def _measure(case: ScaledCase, cumulants: int, hierarchy: Hierarchy) -> Level:
    n = len(case.periods)
    values = transport.drift_and_dispersion(hierarchy.rate, n)
    rates = transport.cumulant_rates(hierarchy.rate, n, cumulants)
    gross = [
        *transport.drift_and_dispersion(hierarchy.gross_rate, n),
        *transport.cumulant_rates(hierarchy.gross_rate, n, cumulants),
    ]
    scales = transport.error_scales(values, n, transport.base_Pe(case))
    # A cumulant's error counts against the largest rate up to its own, and at least that of the variance.
    rate_scales = np.maximum(np.maximum.accumulate(np.abs(rates)), 2 * scales[-1])

    g, *b = (
        hierarchy.field(transport.powers(n, *axes))
        for axes in [(), *((i,) for i in range(n))]
    )
    higher = (
        hierarchy.field(transport.powers(n, *[0] * j)) for j in range(2, cumulants)
    )
    parts = {
        part: transport.in_case_units(
            transport.drift_and_dispersion(partial(hierarchy.rate, part=part), n), case
        )
        for part in PARTS
    }
    volume = float(np.vdot(hierarchy.solver.integral, hierarchy.basis.constant))
    return Level(
        values=np.concatenate([values, rates]),
        scales=np.concatenate([scales, rate_scales]),
        gross=np.abs(gross),
        tails=transport.worst_tails(hierarchy, [g, *b, *higher]),
        solver_error=hierarchy.solver.error,
        payload=(
            partial(
                CellFields, case, hierarchy.basis, volume * g, volume * np.array(b)
            ),
            parts,
        ),
    )
