"""U and D at many values of Pe for the price of a few.

The operator is A₀ + Pe A₁, and A₀ can be factorised. So g solves (I + Pe K) x = r with K and r that do
not depend on Pe, and one Arnoldi basis serves every Pe. The b problem has a source that depends on g,
but D needs only one functional of b, and the adjoint problem for it has the same form as that for g.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from spectral.hierarchy import Hierarchy
from spectral.linalg.krylov import Arnoldi
from spectral.refinement import Level
from spectral.spaces.space import Array

from ..model.case import Case
from ..model.scaled import ScaledCase
from ..model.scaling import scale
from . import transport
from .discretisation import Discretisation


def solve_along_Pe(
    case: Case, values: Sequence[float], tol: float, engine: str | None
) -> list[transport.SolvedRates] | None:
    """An estimate for each Pe, or None if this method misses the tolerance or does not apply."""
    if engine == "dedalus":  # its scripts solve one Pe at a time
        return None
    scaled = scale(case, "Pe")
    discretisation = Discretisation(scaled, tol, engine, order=1, top_Pe=max(values))
    try:
        refined = discretisation.refine(partial(_measure, scaled, values))
    except _NotFactorised:
        return None
    if refined.failure:
        return None
    return [
        transport.SolvedRates.of(value, errors, scaled, discretisation.engine)
        for value, errors in zip(refined.level.values, refined.errors, strict=True)
    ]


class _NotFactorised(Exception):
    """The problem without swimming needs an iteration of its own."""


def _measure(
    case: ScaledCase, values: Sequence[float], hierarchy: Hierarchy
) -> Level[None]:
    solver, n = hierarchy.solver, len(case.periods)
    if not solver.is_direct:
        raise _NotFactorised
    axes, swimming = range(n), hierarchy.operator(transport.powers(n, order=1))

    def row(*along: int, order: int = 0) -> Array:
        return sum(
            hierarchy.rows(transport.powers(n, *along, order=order)).values(),
            np.zeros(hierarchy.basis.shape),
        )

    def forward(field: Array) -> Array:
        return solver.solve(swimming @ field)

    def backward(field: Array) -> Array:
        return solver.solve(swimming.T @ field, transposed=True)

    rows = [(row(i), row(i, order=1)) for i in axes]
    second_rows = {transport.powers(n, i, j): row(i, j) for i in axes for j in axes}
    passive = hierarchy.field(transport.powers(n))
    passive_adjoints = [solver.solve(still, transposed=True) for still, _ in rows]
    bases = [Arnoldi(forward, -forward(passive))] + [
        Arnoldi(backward, solver.solve(moving, transposed=True) - backward(adjoint))
        for (_, moving), adjoint in zip(rows, passive_adjoints, strict=True)
    ]

    results, worst_error = {}, 0.0
    tails: dict[str, float] = {}
    for Pe in sorted(set(values), reverse=True):
        steps, errors = zip(
            *(basis.solve(Pe, solver.tolerance) for basis in bases), strict=True
        )
        g, *adjoints = (
            start + Pe * step
            for start, step in zip([passive, *passive_adjoints], steps, strict=True)
        )
        worst_error, tails = (
            max(worst_error, *errors),
            tails or transport.worst_tails(hierarchy, [g, *adjoints]),
        )

        summands = {
            transport.powers(n, i): (still + Pe * moving) * g
            for i, (still, moving) in enumerate(rows)
        }
        summands |= {key: second * g for key, second in second_rows.items()}
        weighted = hierarchy.mass @ g
        for j in axes:  # the source of b along j
            still, moving = (
                hierarchy.operator(transport.powers(n, j, order=order))
                for order in (0, 1)
            )
            source = (
                summands[transport.powers(n, j)].sum() * weighted
                - still @ g
                - Pe * (moving @ g)
            )
            for i in axes:
                summands[transport.powers(n, i, j)] += adjoints[i] * source
        rates = transport.drift_and_dispersion(
            {k: s.sum() for k, s in summands.items()}.__getitem__, n
        )
        gross = transport.drift_and_dispersion(
            {k: abs(s).sum() for k, s in summands.items()}.__getitem__, n
        )
        results[Pe] = rates, transport.error_scales(rates, n, Pe), np.abs(gross)
    rates, scales, gross = np.stack([results[Pe] for Pe in values], axis=1)
    return Level(rates, scales, gross, worst_error, tails, None)
