"""`expand` where the walls meet at zero."""

from collections.abc import Mapping

import numpy as np
from sympy import Expr
from threadpoolctl import threadpool_limits

from spectral.refinement import Refined, RefinementInterrupted
from spectral.solvability import NoSolution
from spectral.spaces.space import TooLarge

from ...cases.case import Case
from ...errors import InputError, Interrupted, ToleranceError
from ...formulas.laurent import NoSeries
from ...messages import located
from ...model.cells import depth_of
from ...model.slender import SlenderCase, slender
from ...results.long_wave import LongWaveSeries
from ...results.truncation import Growth, Outlook
from .. import transport
from ..discretisation import check_tolerance
from ..engines import ENGINES
from ..powers import is_in_equilibrium, proved_degree, slender_onsets
from ..reach import missed
from .discretisation import SlenderDiscretisation
from .levels import Following, refined_series

ENGINE = "spectral"


def long_wave_series(
    case: Case,
    name: str,
    order: int,
    tol: float,
    engine: str | None,
    tied: Mapping[str, Expr] | None = None,
) -> LongWaveSeries:
    """The series in a parameter for which `walls_meet`. The rest is as for `expand`.

    `tied` is as for `slender`.
    """
    check_tolerance(tol)
    if engine not in (None, *ENGINES):
        raise InputError(f"unknown engine {engine!r}: choose from {', '.join(ENGINES)}")
    if depth_of(case.cell) is not None:
        raise InputError("the long-wave series does not support depth")
    if engine == "elements":
        raise InputError(
            "the long-wave series is not supported by the elements engine: "
            "it needs the spectral engine"
        )
    limit = slender(case, name, tied)
    with (
        located(f"cannot expand in {name}"),
        threadpool_limits(limits=1, user_api="blas"),  # the matrices are small
        np.errstate(all="ignore"),
    ):
        try:
            problem = SlenderDiscretisation(limit, order, tol)
            refined = refined_series(problem, tol)
        except RefinementInterrupted as interrupt:
            raise Interrupted(_series(case, name, problem, interrupt.best)) from None
        except NoSeries:
            raise InputError(f"a field has no Taylor series about {name} = 0") from None
        except (NoSolution, TooLarge) as error:
            raise InputError(f"{error}; try a lower order, or a sweep") from None
        except np.linalg.LinAlgError as error:
            raise ToleranceError(f"no value could be computed: {error}") from None
        series = _series(case, name, problem, refined)
    if refined.failure:
        raise ToleranceError(_missed(refined, tol), series)
    return series


def _missed(refined: Refined, tol: float) -> str:
    """What went wrong, and through which order all is well."""
    message = missed(tol, refined.reason(tol), refined.relative_error)
    meets = np.all(refined.errors <= tol * refined.level.scales, axis=1)
    if not meets[0] or meets.all():
        return message
    message = message.removesuffix("; try `asympt simulate`")
    return f"{message}; the orders through {meets.argmin() - 1} meet it"


def _outlook(limit: SlenderCase) -> Outlook:
    onsets = slender_onsets(limit)
    return Outlook(
        degree=proved_degree(limit.scaled),
        last_onset=onsets.last,
        felt_by=onsets.felt_by,
        strength=onsets.strength,
        is_in_equilibrium=is_in_equilibrium(limit.scaled),
        length=limit.scaled.length,
    )


def _series(
    case: Case, name: str, problem: SlenderDiscretisation, refined: Refined[Following]
) -> LongWaveSeries:
    limit = problem.case
    following, asked = refined.level.payload, slice(len(refined.errors))
    values = np.vstack([refined.level.values, following.values])
    errors = np.vstack([refined.errors, following.noise])
    of_rates = np.array([limit.scaled.velocity_unit, limit.scaled.diffusivity])
    units = of_rates * limit.unit ** -np.arange(len(values))[:, None]
    values, errors = values * units + 0.0, errors * np.abs(units)
    if not np.isfinite(values).all():
        raise InputError("the coefficients overflow; give it a unit of its own size")
    significant = values * (np.abs(values) > errors)
    growth = Growth(
        significant, errors, problem.step, problem.is_regular, _outlook(limit)
    )
    drift, dispersion = transport.unpack(values[asked], 1)
    drift_errors, dispersion_errors = transport.unpack(errors[asked], 1)
    return LongWaveSeries(
        case=case,
        name=name,
        drift=drift,
        dispersion=dispersion,
        drift_error=errors[asked, 0],
        dispersion_error=errors[asked, 1],
        drift_errors=drift_errors,
        dispersion_errors=dispersion_errors,
        radius=growth.radius(),
        engine=ENGINE,
        converged=refined.failure is None,
        _growth=growth,
    )
