"""What one level of a full solve gives: U, D, their shares, and the fields."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from spectral.basis import Basis
from spectral.estimates import Level
from spectral.hierarchy import Hierarchy
from spectral.spaces.space import Array

from ..model.scaled import ScaledCase
from . import transport
from .closed_cells import along_open, confined

PARTS = ("swimming", "external", "diffusive")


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
