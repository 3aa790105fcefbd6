"""Drift, dispersion and cumulants from the slowest eigenvalue, λ = κ·U − κ·D·κ + …"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from spectral.hierarchy import Hierarchy, Powers
from spectral.refinement import Refined
from spectral.spaces.space import Array

from ..formulas.expressions import SMALL
from ..model.scaled import ScaledCase
from ..results.definite import not_negative
from .closed_cells import cleared

#: Below this share of the norm of g, a field may be all error.
_NOISE_FLOOR = 1e-4


@dataclass(frozen=True, eq=False)
class SolvedRates:
    """U and D in the case's units, with each entry's error and the largest of them."""

    drift: Array
    dispersion: Array
    drift_error: float
    dispersion_error: float
    drift_errors: Array
    dispersion_errors: Array
    engine: str

    @classmethod
    def of(
        cls, values: Array, errors: Array, case: ScaledCase, engine: str
    ) -> "SolvedRates":
        """From flat arrays in scaled units."""
        drift_errors, dispersion_errors = in_case_units(errors, case)
        drift, dispersion = in_case_units(values, case)
        return cls(
            drift=drift,
            dispersion=not_negative(dispersion),
            drift_error=float(drift_errors.max()),
            dispersion_error=float(dispersion_errors.max()),
            drift_errors=drift_errors,
            dispersion_errors=dispersion_errors,
            engine=engine,
        )


def powers(directions: int, *axes: int, order: int | Powers = 0) -> Powers:
    """The index of κ along each given axis, times the series' variables to `order`."""
    of_variables = order if isinstance(order, tuple) else (order,)
    return (*(axes.count(axis) for axis in range(directions)), *of_variables)


def drift_and_dispersion(
    rate: Callable[[Powers], Any], directions: int, order: int | Powers = 0
) -> Array:
    """U, then the rows of the symmetric part of D, as one flat array."""
    axes = range(directions)
    drift = [rate(powers(directions, i, order=order)) for i in axes]
    spread = [
        -rate(powers(directions, i, j, order=order)) / (1 if i == j else 2)
        for i in axes
        for j in axes
    ]
    return np.array([*drift, *spread]) + 0  # without negative zeros


def cumulant_rates(
    rate: Callable[[Powers], float], directions: int, count: int
) -> Array:
    """lim κ_j(X) / t for j = 1 … count, from the generating function −λ(−κ) t."""
    return np.array(
        [
            -((-1) ** j) * math.factorial(j) * rate(powers(directions, *[0] * j))
            for j in range(1, count + 1)
        ]
    )


def unpack(values: Array, directions: int) -> tuple[Array, Array]:
    """The drift and the dispersion from flat arrays, along the last axis."""
    square = values[..., directions : directions + directions**2]
    return values[..., :directions], square.reshape(
        *values.shape[:-1], directions, directions
    )


def in_case_units(values: Array, case: ScaledCase) -> tuple[Array, Array]:
    """`unpack`, then from scaled units to the case's.

    Entries that a closed cell rules out are zero, and so are their errors.
    """
    drift, dispersion = unpack(cleared(values, case), case.directions)
    return drift * case.velocity_unit, dispersion * case.diffusivity


def error_scales(values: Array, directions: int, Pe: float) -> Array:
    """What the tolerance is relative to: the largest entry, with a floor for U."""
    drift, dispersion = unpack(np.abs(values), directions)
    sizes = [max(drift.max(), 0.01 * (Pe + 1)), max(dispersion.max(), 1e-300)]
    return np.repeat(sizes, [directions, directions**2])


def own_scales(values: Array, scales: Array, directions: int) -> Array:
    """`scales`, but with √(D_ii D_jj) for D_ij, which may be far below the largest."""
    diagonal = np.diagonal(unpack(np.abs(values), directions)[1], axis1=-2, axis2=-1)
    products = np.sqrt(diagonal[..., :, None] * diagonal[..., None, :])
    own = scales.copy()
    own[..., directions:] = products.reshape(*values.shape[:-1], -1)
    return np.clip(own, 1e-300, scales)


def base_Pe(case: ScaledCase) -> float:
    """Pe where the series' variable is zero."""
    return abs(float(case.Pe.subs(SMALL, 0)))


def worst_tails(hierarchy: Hierarchy, fields: Iterable[Array]) -> dict[str, float]:
    """For each kind of resolution, the largest tail of any field.

    A field that is far below the first may be all error, as where it should vanish.
    Its tail counts in proportion to its energy.
    """
    fields = list(fields)
    first = np.linalg.norm(fields[0])
    worst: dict[str, float] = {}
    for field in fields:
        if (norm := np.linalg.norm(field)) > 1e-9 * first:
            weight = min(1.0, float(norm / (_NOISE_FLOOR * first)) ** 2)
            for axis, tail in hierarchy.basis.tails(field).items():
                worst[axis] = max(weight * tail, worst.get(axis, 0.0))
    return worst


def leading_fields(hierarchy: Hierarchy) -> list[Array]:
    """g, and those b that are more than its error, at the origin of any series."""
    known = hierarchy.known_fields().items()
    fields = [field for at, field in known if sum(at[:-1]) <= 1 and not at[-1]]
    fields = list(map(hierarchy.basis.free, fields))
    least = _NOISE_FLOOR * max(map(np.linalg.norm, fields), default=0.0)
    return [field for field in fields if np.linalg.norm(field) > least]


def summary(best: Refined, case: ScaledCase) -> str:
    """The x components so far and their relative error, for a line of progress.

    Of a series or a curve, it gives only the error.
    """
    parts = []
    if best.level.values.ndim == 1:
        drift, dispersion = in_case_units(best.level.values, case)
        parts = [f"U = {drift[0]:.5g}", f"D = {dispersion[0, 0]:.5g}"]
    if math.isfinite(best.relative_error):
        parts.append(f"error {best.relative_error:.0e}")
    return ", ".join(parts)
