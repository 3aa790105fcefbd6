"""How a case is stepped: the choice of method, and the constants of one time step."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .forces import ORIENTING
from .state import LEVELS
from .system import System


@dataclass(frozen=True)
class Method:
    """The choices that `scales` makes for a case. They hold at every level."""

    #: Whether a step slides along the walls, or bounces off them.
    sliding: bool = False
    #: Whether Heun's rule is iterated until it is the implicit trapezoidal rule.
    implicit: bool = False


class Scheme(NamedTuple):
    """The constants of one time step.

    Its noise has rows for translation, for the excursion of a sliding step (two), for
    rotation and for tumbling, in this order.
    """

    dt: float
    #: The number of coordinates that matter, and of periodic ones among them.
    space: int
    periodic: int
    #: Along each axis; 0 where the cell is not periodic.
    periods: tuple[float, float, float]
    #: Of the orientation; 0 for a particle that does not swim.
    dimension: int
    noise_rows: int
    rotation_row: int
    sliding: bool
    #: How often the drift is evaluated at the step's end; 0 if it is uniform.
    corrections: int
    #: Whether any torque acts.
    turning: bool
    #: The standard deviation of the rotational noise along each tangent.
    spread: float
    #: A particle tumbles when the last row of the noise exceeds this.
    tumble_threshold: float
    #: The mean orientation after rotational noise and tumbling, over the one before.
    persistence: float


#: A step that turns a streamline by θ changes areas by θ⁴/4 after one correction or
#: two, and by θ⁶/16 after three.
_IMPLICIT_CORRECTIONS = 3


def schemes_of(system: System, method: Method, dt: float) -> tuple[Scheme, ...]:
    """The constants for each level."""
    return tuple(scheme_of(system, method, dt * 2**level) for level in range(LEVELS))


def scheme_of(system: System, method: Method, dt: float) -> Scheme:
    """The constants of a step of length `dt`."""
    scaled, formulas = system.scaled, system.forces.formulas
    space = int(np.count_nonzero(np.ptp(system.box, axis=0)))
    period_x, period_y, period_z = map(float, (*scaled.periods, 0, 0)[:3])
    dimension = scaled.dimension if system.swims else 0

    # Reorienting for slightly longer than dt gives a free swimmer its exact D.
    half = system.reorientation_rate * dt / 2
    longer = dt * math.atanh(half) / half if 0 < half < 1 else dt
    variance = 2 * float(scaled.rotational_diffusivity) * longer
    if dimension == 3:  # so that a geodesic step decorrelates q as diffusion does
        variance /= 1 + variance / 6 + 7 * variance**2 / 180

    rotation_row = space + (2 if method.sliding else 0)
    if system.swims and not scaled.tumble_rate.is_zero:
        chance = -math.expm1(-float(scaled.tumble_rate) * longer)
        tumble_threshold = -float(ndtri(chance))
        turning_rows = dimension + 1  # the new direction, and whether to take it
    else:
        tumble_threshold = math.inf
        turning_rows = 1 if dimension == 2 else dimension

    corrections = 0
    if any(formula.free_symbols for formula in formulas[:ORIENTING]):
        corrections = _IMPLICIT_CORRECTIONS if method.implicit else 1

    return Scheme(
        dt=float(dt),
        space=space,
        periodic=len(scaled.periods),
        periods=(period_x, period_y, period_z),
        dimension=dimension,
        noise_rows=rotation_row + turning_rows,
        rotation_row=rotation_row,
        sliding=method.sliding,
        corrections=corrections,
        turning=not all(formula.is_zero for formula in formulas[ORIENTING:]),
        spread=math.sqrt(variance),
        tumble_threshold=tumble_threshold,
        persistence=math.exp(-system.reorientation_rate * longer),
    )
