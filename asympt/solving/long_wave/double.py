"""A double series of which one variable closes the walls.

The other variable is made a multiple c of that one. Order n of such a long-wave series
is a polynomial of degree n in c, whose coefficients are the double series' of total
order n. So a few long-wave series give them all, and their errors with them.
"""

from dataclasses import replace

import numpy as np

from ...cases.case import Case
from ...errors import InputError, ToleranceError
from ...formulas.expressions import SMALL, symbolic
from ...model.scaling import check_fixed
from ...model.slender import slender
from ...model.slender_walls import walls_meet
from ...results.double_series import DoubleSeries
from ...results.long_wave import LongWaveSeries
from ..discretisation import check_tolerance
from ..reach import missed
from ..series_request import SeriesRequest
from .series import ENGINE, long_wave_series

#: Each single series gets this share of the tolerance, since the fit magnifies errors;
#: but no less than the second number, which rounding allows.
_CARE, _FINEST = 1e-3, 1e-11
#: A coefficient that vanishes counts against this share of the largest of its order.
_FLOOR = 1e-2


def double_long_wave_series(
    case: Case, request: SeriesRequest, tol: float, engine: str | None
) -> DoubleSeries:
    """The rest is as for `expand`."""
    check_tolerance(tol)
    closing = [
        not about and walls_meet(case, name) for name, _, about in request.variables
    ]
    if all(closing):
        names = " and ".join(request.names)
        raise InputError(
            f"the walls meet where either of {names} is zero; expand in one"
        )
    width, other = request.variables[:: 1 if closing[0] else -1]
    check_fixed(case, other.name, other.about)
    # Both are then about as strong. Chebyshev's points keep the fit well conditioned.
    unit = abs(slender(case, width.name).unit)
    strength = abs(case.get(other.name) - other.about) or 1.0
    total = width.order + other.order
    nodes = np.cos(np.pi * (np.arange(total + 1) + 0.5) / (total + 1))
    origin = case.set(**{other.name: other.about})

    def single(node: float) -> LongWaveSeries:
        offset = symbolic(float(node * strength / unit)) * SMALL
        tied = {other.name: symbolic(other.about) + offset}
        try:
            return long_wave_series(
                origin, width.name, total, max(_FINEST, _CARE * tol), engine, tied
            )
        except ToleranceError as error:  # its errors are judged below
            if error.result is None:
                raise
            return error.result

    singles = list(map(single, nodes))
    # Axes: the node, the order, and U or D.
    sums = np.array([np.hstack([one.drift, one.dispersion[:, 0]]) for one in singles])
    bounds = np.array(
        [np.hstack([one.drift_errors, one.dispersion_errors[:, 0]]) for one in singles]
    )
    values, errors, scales = np.zeros((3, width.order + 1, other.order + 1, 2))
    for i, j in np.ndindex(values.shape[:2]):
        fit = np.linalg.pinv(np.vander(nodes, i + j + 1, increasing=True))[j]
        size = (strength / unit) ** j
        values[i, j] = fit @ sums[:, i + j] / size
        errors[i, j] = np.abs(fit) @ (bounds + 1e-15 * np.abs(sums))[:, i + j] / size
        in_units = np.abs(sums[:, : i + j + 1]) * unit ** np.arange(i + j + 1)[:, None]
        largest = in_units.max() / unit ** (i + j) / size
        scales[i, j] = np.maximum(np.abs(values[i, j]), _FLOOR * largest)

    reached = float(np.max(errors / scales))
    radii = (singles[0].radius, np.nan)
    if not closing[0]:
        values, errors, radii = (
            values.swapaxes(0, 1),
            errors.swapaxes(0, 1),
            radii[::-1],
        )
    series = DoubleSeries(
        case=case,
        names=request.names,
        about=request.abouts,
        drift=values[..., :1],
        dispersion=values[..., 1:, None],
        drift_errors=errors[..., :1],
        dispersion_errors=errors[..., 1:, None],
        radii=radii,
        engine=ENGINE,
        converged=True,
        notes=(
            f"the series in {width.name} is a long-wave one, which as a rule diverges",
        ),
    )
    if not reached <= tol:
        reason = "the long-wave series that it is fitted to are not that accurate"
        raise ToleranceError(
            missed(tol, reason, reached), replace(series, converged=False)
        )
    return series
