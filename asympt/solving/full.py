"""The full g and b problems, with nothing expanded."""

from dataclasses import asdict, dataclass
from functools import partial

import numpy as np

from spectral.basis import Basis
from spectral.estimates import Level
from spectral.hierarchy import Hierarchy
from spectral.refinement import Refined
from spectral.spaces.space import Array

from ..cases.case import Case
from ..model.scaled import ScaledCase
from ..model.scaling import scale
from ..results.cell_fields import CellFields
from ..results.solution import Solution
from . import transport
from .closed_cells import along_open, cleared, confined
from .discretisation import Discretisation

PARTS = ("swimming", "external", "diffusive")


@dataclass(frozen=True, eq=False)
class Details:
    """What a level holds besides its values."""

    basis: Basis
    g: Array
    b: Array
    #: U and D as one flat array, for each of `PARTS`.
    parts: dict[str, Array]


def own_solution(
    case: Case, tol: float, engine: str | None, count: int, oriented: bool = False
) -> Solution:
    """By asympt's own engines, with `count` cumulants."""
    scaled = scale(case)
    discretisation = Discretisation(
        scaled,
        tol,
        engine,
        kappa_order=max(1, count - 1),
        oriented=oriented,
        folds=True,
    )
    solution = partial(solution_of, case, scaled, discretisation, tol, engine, count)
    return discretisation.result(partial(measure_level, scaled, count), solution)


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
    mapped = discretisation.setting.mapped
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
        _fields=CellFields(scaled, details.basis, details.g, details.b, mapped),
        _with_orientation=(
            partial(own_solution, case, tol, engine, 0, True)
            if has_unsolved_order
            else None
        ),
    )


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
    volume = float(np.vdot(hierarchy.solver.integral, hierarchy.basis.constant))
    level = Level(
        values=np.concatenate([values, rates]),
        scales=np.concatenate([scales, rate_scales]),
        own_scales=np.concatenate(
            [transport.own_scales(values, scales, n), rate_scales]
        ),
        gross=np.abs(gross),
        tails=transport.worst_tails(hierarchy, [g, *b, *higher]),
        solver_error=hierarchy.solver.error,
        payload=Details(hierarchy.basis, volume * g, volume * np.array(b), parts),
    )
    return confined(level, case)
