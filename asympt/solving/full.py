"""The full g and b problems, with nothing expanded."""

import itertools
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from spectral.basis import Basis
from spectral.estimates import Level
from spectral.hierarchy import Hierarchy
from spectral.refinement import Refined
from spectral.spaces.space import Array

from ..cases.case import Case
from ..errors import InputError, ToleranceError
from ..model.observables import watching
from ..model.scaled import ScaledCase
from ..model.scaling import scale
from ..progress import showing_progress
from ..results.solution import Solution
from . import transport
from .closed_cells import along_open, cleared, confined
from .currents import SolvedFields
from .discretisation import Discretisation
from .extras import Estimates, Extras, Wanted
from .reach import missed

PARTS = ("swimming", "external", "diffusive")
#: A finite tilt has all orders in κ, and this many reach every harmonic that they do.
_EVERY_ORDER = 10_000
#: The fields' error is about the root of that in U and D, so a solve for a picture
#: divides the tolerance by this, to gain a digit; but it keeps well clear of rounding.
_FINER_TOLERANCE, _LEAST_TOLERANCE = 100, 1e-9
#: No level of such a solve has more unknowns, which take several seconds.
_MOST_FOR_PICTURES = 700_000
#: After so many levels, the picture is looked at again, whatever U and D do.
_LEVELS_FOR_PICTURES = 3


@dataclass(frozen=True, eq=False)
class Details:
    """What a level holds besides its values."""

    basis: Basis
    g: Array
    b: Array
    #: U and D as one flat array, for each of `PARTS`.
    parts: dict[str, Array]
    #: See `SolvedFields`.
    g_by_state: Array
    basis_by_state: Basis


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
        _fields=_fields_of(refined, discretisation),
        _with_orientation=(
            partial(own_solution, case, tol, engine, Wanted(), True)
            if has_unsolved_order
            else None
        ),
    )


def _fields_of(refined: Refined[Details], solved: Discretisation) -> SolvedFields:
    details, finer = refined.level.payload, None
    coarser = _fields_of(refined.coarser, solved) if refined.coarser else None
    unknowns = details.g_by_state.size
    growth = unknowns / coarser.g_by_state.size if coarser else 1
    if growth * unknowns <= _MOST_FOR_PICTURES and not refined.failure:
        request = solved.case, solved.tolerance, solved.engine, solved.oriented
        finer = partial(_finer, *request, refined.resolution, unknowns)
    return SolvedFields(
        case=solved.case,
        basis=details.basis,
        g=details.g,
        b=details.b,
        mapped=solved.setting.mapped,
        resolution=refined.resolution,
        g_by_state=details.g_by_state,
        basis_by_state=details.basis_by_state,
        coarser=coarser,
        solve_finer=finer,
    )


def _finer(
    case: ScaledCase,
    tol: float,
    engine: str,
    oriented: bool,
    sizes: Mapping[str, int],
    unknowns: int,
) -> SolvedFields | None:
    """The fields on a level beyond these sizes, if one is cheap enough."""
    tol = max(tol / _FINER_TOLERANCE, _LEAST_TOLERANCE)
    levels = itertools.count(1)

    def measure(hierarchy: Hierarchy) -> Level[Details]:
        level = measure_level(case, 0, hierarchy)
        # The mesh starts afresh, and must first regain its local refinements.
        is_larger = level.payload.g_by_state.size > unknowns
        is_enough = next(levels) >= _LEVELS_FOR_PICTURES and is_larger
        return replace(level, scales=level.scales / tol) if is_enough else level

    try:
        discretisation = Discretisation(
            case,
            tol,
            engine,
            oriented=oriented,
            folds=True,
            most_unknowns=_MOST_FOR_PICTURES,
        )
        # U and D may hardly depend on the fields, and then no tolerance refines them.
        discretisation.axes = {
            name: axis.at_least(sizes.get(name, 0))
            for name, axis in discretisation.axes.items()
        }
        with showing_progress(None):
            refined = discretisation.refine(measure)
    except (InputError, ToleranceError):  # not even the first level is within reach
        return None
    is_finer = refined.coarser is not None and refined.resolution != sizes
    return _fields_of(refined, discretisation) if is_finer else None


def measure_level(
    case: ScaledCase, cumulants: int, hierarchy: Hierarchy
) -> Level[Details]:
    """U, D and the rates of this many cumulants, with the fields behind them."""
    n = case.directions
    hierarchy.solve_together([transport.powers(n, axis) for axis in range(n)])
    values = transport.drift_and_dispersion(hierarchy.rate, n)
    rates = transport.cumulant_rates(hierarchy.rate, n, cumulants)
    gross = [
        *transport.drift_and_dispersion(hierarchy.gross_rate, n),
        *transport.cumulant_rates(hierarchy.gross_rate, n, cumulants),
    ]
    scales = transport.error_scales(values, n, transport.base_Pe(case))
    # A cumulant's error counts against the largest rate up to its own, and at least
    # against that of the variance.
    rate_scales = np.maximum(np.maximum.accumulate(np.abs(rates)), 2 * scales[-1])

    g = hierarchy.field(transport.powers(n))
    b = [hierarchy.field(transport.powers(n, axis)) for axis in range(n)]
    higher = [
        hierarchy.field(transport.powers(n, *[0] * j)) for j in range(2, cumulants)
    ]
    parts = {
        part: transport.drift_and_dispersion(partial(hierarchy.rate, part=part), n)
        for part in PARTS
    }
    parts = {part: along_open(share, case) for part, share in parts.items()}
    # The fields that users see are those of the free particles, in all states together.
    basis, constant = hierarchy.basis, hierarchy.basis.constant
    volume = np.vdot(hierarchy.solver.integral, constant)
    volume /= np.vdot(hierarchy.solver.integral, basis.free(g))
    shown = [volume * sum(basis.by_state(field)) for field in (g, *b)]
    by_state = shown[0] if basis.plain is basis else volume * basis.free(g)
    details = Details(
        basis.plain, shown[0], np.array(shown[1:]), parts, by_state, basis
    )
    level = Level(
        values=np.concatenate([values, rates]),
        scales=np.concatenate([scales, rate_scales]),
        own_scales=np.concatenate(
            [transport.own_scales(values, scales, n), rate_scales]
        ),
        gross=np.abs(gross),
        tails=transport.worst_tails(hierarchy, [g, *b, *higher]),
        solver_error=hierarchy.solver.error,
        payload=details,
    )
    return confined(level, case)
