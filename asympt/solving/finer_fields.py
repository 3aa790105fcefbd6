"""The fields of a solve, which can solve again more finely for a picture."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from spectral.estimates import Level
from spectral.hierarchy import Hierarchy
from spectral.refinement import Refined

from ..errors import InputError, ToleranceError
from ..model.scaled import ScaledCase
from ..progress import showing_progress
from .currents import SolvedFields
from .discretisation import Discretisation
from .full_level import Details, measure_level

#: The fields' error is about the root of that in U and D, so a solve for a picture
#: divides the tolerance by this, to gain a digit; but it keeps well clear of rounding.
_FINER_TOLERANCE, _LEAST_TOLERANCE = 100, 1e-9
#: No level of such a solve has more unknowns, which take several seconds.
_MOST_FOR_PICTURES = 700_000
#: After so many levels, the picture is looked at again, whatever U and D do.
_LEVELS_FOR_PICTURES = 3


def fields_of(refined: Refined[Details], solved: Discretisation) -> SolvedFields:
    """Those of the last level, with the level before and a way to the next."""
    details, finer = refined.level.payload, None
    coarser = fields_of(refined.coarser, solved) if refined.coarser else None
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
    return fields_of(refined, discretisation) if is_finer else None
