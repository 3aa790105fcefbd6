"""The full g and b problems, with nothing expanded."""

from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from spectral.estimates import Level
from spectral.hierarchy import Hierarchy
from spectral.refinement import Refined

from ..cases.case import Case
from ..errors import ToleranceError
from ..model.observables import watching
from ..model.scaled import ScaledCase
from ..model.scaling import scale
from ..results.solution import Solution
from . import transport
from .closed_cells import cleared
from .discretisation import Discretisation
from .extras import Estimates, Extras, Wanted
from .finer_fields import fields_of
from .full_level import Details, measure_level
from .reach import missed

#: A finite tilt has all orders in κ, and this many reach every harmonic that they do.
_EVERY_ORDER = 10_000


def own_solution(
    case: Case, tol: float, engine: str | None, wanted: Wanted, oriented: bool = False
) -> Solution:
    """By asympt's own engines."""
    scaled = watching(scale(case), wanted.averages) if wanted.averages else scale(case)
    discretisation = Discretisation(
        scaled,
        tol,
        engine,
        kappa_order=_EVERY_ORDER if wanted.tilts else max(1, wanted.cumulants - 1),
        oriented=oriented or wanted.needs_orientation,
        folds=True,
    )
    extras = Extras(scaled, wanted, discretisation)

    def measure(hierarchy: Hierarchy) -> Level[Details]:
        level = measure_level(scaled, wanted.cumulants, hierarchy)
        return extras.added_to(level, hierarchy)

    def build(refined: Refined[Details]) -> Solution:
        own = slice(len(refined.errors) - extras.count)
        level = replace(refined.level, values=refined.level.values[own])
        plain = replace(refined, level=level, errors=refined.errors[own])
        solution = solution_of(
            case, scaled, discretisation, tol, engine, wanted.cumulants, plain
        )
        estimates = extras.estimates(refined.level.values, refined.errors)
        return _with_extras(solution, estimates, wanted, scaled)

    solution = discretisation.result(measure, build)
    if extras.fixed_error > tol:
        reason = "an average changes too abruptly with the direction"
        message = missed(tol, reason, extras.fixed_error)
        raise ToleranceError(message, replace(solution, converged=False))
    return solution


def _with_extras(
    solution: Solution, found: dict[str, Estimates], wanted: Wanted, case: ScaledCase
) -> Solution:
    """In the case's units."""
    extras: dict[str, Any] = {}
    for name, unit in (("decay_rate", 1 / case.time_unit), ("stuck_fraction", 1.0)):
        if name in found:
            extras[name] = float(found[name].values[0] * unit)
            extras[f"{name}_error"] = float(found[name].errors[0] * unit)
    if averages := found.get("averages"):
        extras["averaged"] = tuple(str(one.text) for one in wanted.averages)
        extras |= {"averages": averages.values, "average_errors": averages.errors}
    if growth := found.get("growth_rates"):
        extras["tilts"] = np.array(wanted.tilts)
        extras["growth_rates"] = growth.values / case.time_unit
        extras["growth_rate_errors"] = growth.errors / case.time_unit
    return replace(solution, **extras)


def solution_of(
    case: Case,
    scaled: ScaledCase,
    discretisation: Discretisation,
    tol: float,
    engine: str | None,
    count: int,
    refined: Refined[Details],
) -> Solution:
    """The result of refining levels from `measure_level`, with `count` cumulants."""
    values, errors, details = (
        refined.level.values,
        refined.errors,
        refined.level.payload,
    )
    rates = transport.SolvedRates.of(values, errors, scaled, discretisation.engine)
    drift_parts, dispersion_parts = {}, {}
    for part, share in details.parts.items():
        drift_parts[part], dispersion_parts[part] = transport.in_case_units(
            share, scaled
        )
    units = scaled.length ** np.arange(1, count + 1) / scaled.time_unit
    errors = cleared(errors, scaled)
    # A torque orients even a passive particle. That is solved for only if asked for.
    has_unsolved_order = discretisation.aligns and not discretisation.oriented
    return Solution(
        case=case,
        **asdict(rates),
        drift_parts=drift_parts,
        dispersion_parts=dispersion_parts,
        cumulant_rates=values[-count:] * units if count else None,
        cumulant_errors=errors[-count:] * units if count else None,
        porosity=scaled.domain.true_cell.layout.porosity,
        resolution={"orientation": 0, **refined.resolution},
        converged=refined.failure is None,
        _fields=fields_of(refined, discretisation),
        _with_orientation=(
            partial(own_solution, case, tol, engine, Wanted(), True)
            if has_unsolved_order
            else None
        ),
    )
