"""`expand` where the walls meet at zero."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from spectral.estimates import Level
from spectral.hierarchy import Hierarchy
from spectral.refinement import Refined, RefinementInterrupted, refine
from spectral.solvability import NoSolution
from spectral.spaces.space import Array, TooLarge

from ...errors import InputError, Interrupted, ToleranceError
from ...model.case import Case
from ...model.formulas.laurent import NoSeries
from ...model.messages import located
from ...model.slender import SlenderCase, slender
from ...results.long_wave import LongWaveSeries
from ...results.truncation import Growth
from .. import transport
from ..discretisation import check_tolerance
from ..engines import ENGINES
from ..progress import current_progress
from ..reach import missed
from .discretisation import SlenderDiscretisation

ENGINE = "spectral"
#: Errors of the linear solves add up along the hierarchy, so they get this share of
#: the usual tolerance.
_CARE = 1e-3
#: A coefficient may vanish. Its error then counts against this share of its order.
_FLOOR = 1e-3
#: An order that was not asked for is zero below this share of what cancels in it.
_ROUGH = 1e-9


def long_wave_series(
    case: Case, name: str, order: int, tol: float, engine: str | None
) -> LongWaveSeries:
    """The series in a parameter for which `walls_meet`. The rest is as for `expand`."""
    check_tolerance(tol)
    if engine not in (None, *ENGINES):
        raise InputError(f"unknown engine {engine!r}: choose from {', '.join(ENGINES)}")
    if engine == "elements":
        raise InputError(
            "the long-wave series is not supported by the elements engine: "
            "it needs the spectral engine"
        )
    limit = slender(case, name)
    # The next terms are computed too, as they are the error of the sum.
    last = order + 2 * _step(limit)
    with (
        located(f"cannot expand in {name}"),
        threadpool_limits(limits=1, user_api="blas"),  # the matrices are small
        np.errstate(all="ignore"),
    ):
        try:
            discretisation = SlenderDiscretisation(limit, order, last, tol)
            build = partial(_series, case, name, limit, discretisation.is_regular)
            refined = _refined(discretisation, limit, order, last, tol)
        except RefinementInterrupted as interrupt:
            raise Interrupted(build(interrupt.best)) from None
        except NoSeries:
            raise InputError(f"a field has no Taylor series about {name} = 0") from None
        except (NoSolution, TooLarge) as error:
            raise InputError(f"{error}; try a lower order, or a sweep") from None
        except np.linalg.LinAlgError as error:
            raise ToleranceError(f"no value could be computed: {error}") from None
        series = build(refined)
    if refined.failure:
        raise ToleranceError(_missed(refined, tol), series)
    return series


def _step(limit: SlenderCase) -> int:
    """Between mirrored walls, the series is one in the square of the width."""
    return 2 * limit.power


@dataclass(frozen=True, eq=False)
class _Following:
    """Rough values of the orders after those asked for, and the size of their noise."""

    values: Array
    noise: Array


def _refined(
    discretisation: SlenderDiscretisation,
    limit: SlenderCase,
    order: int,
    last: int,
    tol: float,
) -> Refined[_Following]:
    def compute(resolution: Mapping[str, int], tolerance: float) -> Level[_Following]:
        hierarchy = discretisation.hierarchy(resolution, max(1e-14, _CARE * tolerance))
        level = _measure(hierarchy, order, last, transport.base_Pe(limit.scaled))
        return replace(level, tails={a: level.tails.get(a, 0.0) for a in resolution})

    def watch(best: Refined[_Following]) -> None:
        current_progress().estimate(transport.summary(best, limit.scaled))

    return refine(compute, discretisation.axes, tol, watch)


def _measure(
    hierarchy: Hierarchy, order: int, last: int, Pe: float
) -> Level[_Following]:
    values, gross = (
        np.array([transport.drift_and_dispersion(rate, 1, j) for j in range(last + 1)])
        for rate in (hierarchy.rate, hierarchy.gross_rate)
    )
    if not np.isfinite(gross).all():
        raise np.linalg.LinAlgError("the coefficients overflow; try a lower order")
    asked, following = slice(order + 1), slice(order + 1, None)
    leading = transport.error_scales(values[0], 1, Pe)
    sizes = _sizes_of_orders(np.abs(values[asked]) / leading)
    scales = np.maximum(np.abs(values[asked]), _FLOOR * np.outer(sizes, leading))
    scales[0] = leading
    noise = _ROUGH * np.maximum(np.abs(gross[following]), sizes[-1] * leading)

    # The coefficient of order N pairs fields of orders j and N − j, so the lower half
    # sets the resolution.
    lower = (
        hierarchy.field((kappa, j)) / sizes[j]
        for j in range((order + 1) // 2 + 1)
        for kappa in (0, 1)
    )
    return Level(
        values=values[asked],
        scales=scales,
        gross=np.abs(gross[asked]),
        solver_error=hierarchy.solver.error,
        tails=transport.worst_tails(hierarchy, lower),
        payload=_Following(values[following], noise),
    )


def _sizes_of_orders(relative: Array) -> Array:
    """The size that each order has over order zero, unless it vanishes by symmetry."""
    sizes = np.maximum.accumulate(np.maximum(relative.max(axis=1), 1.0))
    between = np.sqrt(sizes[:-2]) * np.sqrt(sizes[2:])
    sizes[1:-1] = np.maximum(sizes[1:-1], between)
    return sizes


def _missed(refined: Refined, tol: float) -> str:
    """What went wrong, and through which order all is well."""
    assert refined.failure is not None
    message = missed(tol, refined.failure, refined.relative_error)
    meets = np.all(refined.errors <= tol * refined.level.scales, axis=1)
    if not meets[0] or meets.all():
        return message
    message = message.removesuffix("; try `asympt simulate`")
    return f"{message}; the orders through {meets.argmin() - 1} meet it"


def _series(
    case: Case,
    name: str,
    limit: SlenderCase,
    is_regular: bool,
    refined: Refined[_Following],
) -> LongWaveSeries:
    following, asked = refined.level.payload, slice(len(refined.errors))
    values = np.vstack([refined.level.values, following.values])
    errors = np.vstack([refined.errors, following.noise])
    units = [limit.scaled.velocity_unit, limit.scaled.diffusivity]
    units = units * limit.unit ** -np.arange(len(values))[:, None]
    values, errors = values * units + 0.0, errors * np.abs(units)
    if not np.isfinite(values).all():
        raise InputError("the coefficients overflow; give it a unit of its own size")
    significant = values * (np.abs(values) > errors)
    growth = Growth(significant, errors, _step(limit), is_regular)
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
        radius=growth.radius(is_accurate=refined.failure is None),
        engine=ENGINE,
        converged=refined.failure is None,
        _growth=growth,
    )
