"""U and D at many values of Pe for the price of a few.

The operator is A₀ + Pe A₁, and A₀ can be factorised. With K = A₀⁺A₁, a field that is
x₀ at Pe = 0 is x₀ + Pe y at any other, where (I + Pe K) y = r and r does not depend on
Pe. So one Arnoldi basis gives g for every Pe.

The b problem has a source s that depends on g, but D needs only the functional w·b,
where w gives the flux. That equals a·s, with the adjoint field a = (A⁺)ᵀw, and a's
problem has the same form as g's.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from spectral.estimates import Level
from spectral.hierarchy import Hierarchy, Powers
from spectral.linalg.krylov import Arnoldi
from spectral.spaces.space import Array

from ..cases.case import Case
from ..model.scaled import ScaledCase
from ..model.scaling import scale
from . import transport
from .closed_cells import confined
from .discretisation import Discretisation
from .invariants import breach_of_rates


def solve_along_Pe(
    case: Case, values: Sequence[float], tol: float, engine: str | None
) -> list[transport.SolvedRates] | None:
    """U and D at each Pe, or None if this method misses `tol` or does not apply."""
    if engine == "dedalus":  # its scripts solve one Pe at a time
        return None
    scaled = scale(case, "Pe")
    discretisation = Discretisation(
        scaled, tol, engine, order=1, top_Pe=max(values), folds=True
    )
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
    """One level, with a row of U and D for each Pe."""
    if not hierarchy.solver.is_direct:
        raise _NotFactorised
    n = case.directions
    curve = _Curve(hierarchy, n)
    # The largest Pe comes first: the basis that it needs then serves all the others.
    largest, *others = sorted(set(values), reverse=True)
    fields = curve.fields(largest)
    tails = transport.worst_tails(hierarchy, [fields.g, *fields.adjoints])
    sums = {largest: curve.rates(largest, fields)}
    sums |= {Pe: curve.rates(Pe, curve.fields(Pe)) for Pe in others}

    rates = np.array([sums[Pe].rates for Pe in values])
    scales = np.array([transport.error_scales(sums[Pe].rates, n, Pe) for Pe in values])
    level = Level(
        values=rates,
        scales=scales,
        own_scales=transport.own_scales(rates, scales, n),
        gross=np.array([sums[Pe].gross for Pe in values]),
        solver_error=curve.solver_error,
        tails=tails,
        breach=breach_of_rates(rates, case),
        payload=None,
    )
    return confined(level, case)


@dataclass(frozen=True, eq=False)
class _Family:
    """A field at any Pe: `passive` + Pe y, with y from an Arnoldi basis."""

    passive: Array
    basis: Arnoldi


@dataclass(frozen=True, eq=False)
class _Fields:
    """g, and the adjoint field for each periodic direction, at one Pe."""

    g: Array
    adjoints: list[Array]


@dataclass(frozen=True, eq=False)
class _Sums:
    """U and D as a flat array, and the sums of the magnitudes that cancel to them."""

    rates: Array
    gross: Array


class _Curve:
    """The fields and the rates at any Pe, from a first-order hierarchy in Pe."""

    def __init__(self, hierarchy: Hierarchy, directions: int) -> None:
        self._hierarchy, self._n = hierarchy, directions
        #: The largest relative error of any field so far.
        self.solver_error = 0.0
        solver = hierarchy.solver
        swimming = hierarchy.operator(transport.powers(directions, order=1))

        def K(field: Array) -> Array:
            return solver.solve(swimming @ field)

        def adjoint_K(field: Array) -> Array:
            return solver.solve(swimming.T @ field, transposed=True)

        passive_g = hierarchy.field(transport.powers(directions))
        self._g = _Family(passive_g, Arnoldi(K, -K(passive_g)))
        self._adjoints = []
        for axis in range(directions):
            passive = solver.solve(self._row(axis), transposed=True)
            driven = solver.solve(self._row(axis, order=1), transposed=True)
            basis = Arnoldi(adjoint_K, driven - adjoint_K(passive))
            self._adjoints.append(_Family(passive, basis))

    def _row(self, *axes: int, order: int = 0) -> Array:
        """The w with w·x = ∫A x, for the part of A with κ along these axes."""
        rows = self._hierarchy.rows(transport.powers(self._n, *axes, order=order))
        return sum(rows.values(), np.zeros(self._hierarchy.basis.shape))

    def fields(self, Pe: float) -> _Fields:
        """The fields at one Pe. The bases grow if it needs them to."""

        def member(family: _Family) -> Array:
            step, error = family.basis.solve(Pe, self._hierarchy.solver.tolerance)
            self.solver_error = max(self.solver_error, error)
            return family.passive + Pe * step

        return _Fields(member(self._g), [member(family) for family in self._adjoints])

    def rates(self, Pe: float, fields: _Fields) -> _Sums:
        """U and D at one Pe."""
        hierarchy, n, g = self._hierarchy, self._n, fields.g
        index, axes = partial(transport.powers, n), range(n)
        # Each coefficient of the eigenvalue is the sum of one array's entries.
        summands: dict[Powers, Array] = {}
        for i in axes:
            summands[index(i)] = (self._row(i) + Pe * self._row(i, order=1)) * g
            summands |= {index(i, j): self._row(i, j) * g for j in axes}
        weighted_g = hierarchy.mass @ g
        for j in axes:
            drift = summands[index(j)].sum()
            carried = hierarchy.operator(index(j)) @ g
            swum = hierarchy.operator(index(j, order=1)) @ g
            source_of_b = drift * weighted_g - carried - Pe * swum
            for i in axes:
                summands[index(i, j)] += fields.adjoints[i] * source_of_b
        rates = transport.drift_and_dispersion(lambda k: summands[k].sum(), n)
        gross = transport.drift_and_dispersion(lambda k: np.abs(summands[k]).sum(), n)
        return _Sums(rates, np.abs(gross))
