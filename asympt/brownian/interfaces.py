"""The planes across which the mobility jumps, and where ∇·D is therefore singular."""

from typing import NamedTuple

import numpy as np
import sympy

from ..errors import InputError
from ..formulas.distance import WallDistance
from ..formulas.expressions import X, Y, Z
from ..formulas.sampling import sample
from ..formulas.steps import jumps_at, steps_in
from ..model.scaled import ScaledCase
from .arrays import Array

#: The mobility on either side of a plane is read this far from it.
BESIDE = 1e-9

_ADVICE = "smooth the jump, as with tanh, or use `solve`"


class Interfaces(NamedTuple):
    """Parallel planes."""

    axis: int
    #: Sorted. On a periodic axis the nearest copy beyond each face is included.
    places: Array


NO_INTERFACES = Interfaces(0, np.zeros(0))


def interfaces_of(scaled: ScaledCase, fluid: Array) -> Interfaces:
    """Find the planes, given points (4, m) spread over the fluid and over time.

    Raises an InputError for a jump that a step cannot cross without bias.
    """
    mobilities = sympy.Tuple(scaled.mobility.along, scaled.mobility.across)
    steps = [step for step in steps_in(mobilities) if step.has(X, Y, Z)]
    # The normal steps too, where the nearest wall changes.
    steps += [part for part in mobilities.atoms(WallDistance) if part.axes]
    jumps_in_plane = scaled.jumps_along("x") or scaled.jumps_along("y")
    if scaled.domain.is_oblique and steps and jumps_in_plane:
        raise InputError(
            f"mobility cannot be simulated with a step in an oblique cell; {_ADVICE}"
        )
    if scaled.has_curved_jumps and any(len(step.free_symbols) > 1 for step in steps):
        raise InputError(
            "mobility cannot be simulated with a step that is curved, slanted or "
            f"moving; {_ADVICE}"
        )
    found = {
        axis: places
        for axis, name in enumerate("xyz")
        if steps and scaled.jumps_along(name)
        if (places := _planes(scaled, fluid, axis))
    }
    if len(found) > 1:
        raise InputError(
            f"mobility cannot be simulated with jumps along several axes; {_ADVICE}"
        )
    if not found:
        return NO_INTERFACES
    ((axis, places),) = found.items()
    if scaled.domain.is_tube and axis:
        raise InputError(
            f"mobility cannot be simulated with a jump along the radius; {_ADVICE}"
        )
    if axis < scaled.directions:
        period = scaled.domain.periods[axis]
        places = [places[-1] - period, *places, places[0] + period]
    return Interfaces(axis, np.array(places))


def _planes(scaled: ScaledCase, fluid: Array, axis: int) -> list[float]:
    """Those of the case's planes across an axis on which the mobility jumps."""
    periodic = axis < scaled.directions
    across = np.zeros((4, 1))
    across[axis] = scaled.domain.periods[axis] if periodic else 1.0
    points = fluid.copy()
    if scaled.domain.is_tube and axis:
        points[2] = 0  # so that y is the radius

    def jumps(mobility: sympy.Expr, place: float) -> bool:
        size = float(np.median(sample(mobility, *fluid)))
        points[axis] = place
        if place or not periodic:
            return bool(jumps_at(mobility, points, across, size).any())
        after = sample(mobility, *(points + 1e-12 * across))
        before = sample(mobility, *(points + (1 - 1e-12) * across))
        return bool(np.any(np.abs(after - before) > 1e-6 * size))

    mobilities = {scaled.mobility.along, scaled.mobility.across}
    return [
        place
        for place in scaled.field_kinks("xyz"[axis])
        if any(jumps(mobility, place) for mobility in mobilities)
    ]
