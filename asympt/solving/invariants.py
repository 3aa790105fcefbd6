"""What must hold in any case. By how much it fails bounds the error from below."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import sympy

from spectral.estimates import Breach
from spectral.hierarchy import Hierarchy
from spectral.spaces.space import Array
from spectral.spaces.walls import Walls

from ..formulas.expressions import SMALL
from ..formulas.sampling import sample
from ..model.scaled import ScaledCase
from ..power_series import as_series
from ..symbolic.weak_form import RADIUS
from . import transport
from .closed_cells import along_open
from .coefficients import within_cell
from .powers import is_in_equilibrium


def breach_of_rates(values: Array, case: ScaledCase) -> Breach:
    """The worst in any row of U and D: D ≥ 0, and U = 0 in equilibrium."""
    rows = along_open(np.atleast_2d(values), case)
    breaches = (one for row in rows for one in _of_row(row, case))
    return max(breaches, default=Breach())


def breach_of_fields(
    hierarchy: Hierarchy, values: Mapping[str, Any], case: ScaledCase
) -> Breach:
    """The worst at order zero, with g ∝ exp(−V). `values` are the coefficients."""
    n = case.directions
    rates = transport.drift_and_dispersion(hierarchy.rate, n, hierarchy.zero[n:])
    breach = breach_of_rates(rates, case)
    potential = case.present_fields().get("potential")
    if not potential or not is_in_equilibrium(case):
        return breach
    space = hierarchy.basis.space
    points = dict(within_cell(case, space.points))
    heights = np.asarray(as_series(values[RADIUS.name])[0])
    points["y"] = heights[..., 0] if heights.ndim else heights
    formula = potential[0].xreplace({SMALL: sympy.S.Zero})
    where = (np.broadcast_to(points.get(a, 0.0), space.weights.shape) for a in "xyzt")
    energy = sample(formula, *where)
    exact = np.exp(energy.min() - energy)
    g = space.values(hierarchy.field(hierarchy.zero)[:, 0])

    def product(first: Array, second: Array) -> float:
        return float(np.sum(space.weights * first * second))

    misfit = g - exact * product(g, exact) / product(exact, exact)
    # Errors in U and D go as the square of those in the fields.
    share = product(misfit, misfit) / product(g, g)
    return max(breach, Breach(share, "g is not proportional to exp(-V)"))


def _of_row(values: Array, case: ScaledCase) -> Iterator[Breach]:
    if not case.domain.open_directions or not np.isfinite(values).all():
        return
    n = case.directions
    drift, dispersion = transport.unpack(values, n)
    scales = transport.error_scales(values, n, transport.base_Pe(case))
    lowest = np.linalg.eigvalsh(dispersion)[0]
    yield Breach(max(0.0, -lowest / scales[-1]) / n, "D came out negative")
    if is_in_equilibrium(case):
        yield Breach(np.abs(drift).max() / scales[0], "U is not zero in equilibrium")


def breach_at_corners(hierarchy: Hierarchy, case: ScaledCase) -> Breach:
    """The share of the fields' energy that a mesh misses where mirror walls meet."""
    basis, share = hierarchy.basis, 0.0
    if basis.constraint is None or basis.constraint.fixes_all:
        return Breach()
    operator, by_order = hierarchy.operator(hierarchy.zero), defaultdict(list)
    for powers, field in hierarchy.known_fields().items():
        if sum(powers[: case.directions]) <= 1:
            by_order[powers[case.directions :]].append(field)
    least = 0.0
    for _, fields in sorted(by_order.items()):
        missed = sum(basis.constraint.unresolved(f, basis.time.size) for f in fields)
        # With the mass, a field that is nearly uniform has a size too.
        whole = sum(abs(np.vdot(f, operator @ f + hierarchy.mass @ f)) for f in fields)
        share, least = max(share, missed / (whole + least)), least or 1e-14 * whole
    what = "mirror walls converge slowly at corners (smooth walls would not)"
    return Breach(float(share), what, lasts=_is_fully_graded(basis.constraint.walls))


def _is_fully_graded(walls: Walls) -> bool:
    if walls.tangents is None:
        return False
    from spectral.spaces.corners import SMALLEST_EDGE  # with the mesh, which is there

    return bool(walls.tangents.lengths.min() < SMALLEST_EDGE)
