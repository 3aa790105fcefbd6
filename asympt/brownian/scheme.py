"""How a case is stepped: the choice of method, and the constants of one time step."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from ..formulas.expressions import X, Y, Z
from .forces import MOBILITY, ORIENTING, RATES, SWITCHES, TORQUES
from .state import LEVELS
from .system import System
from .tiling import Tiling, tiling_of
from .timetable import Stretch


@dataclass(frozen=True)
class Method:
    """The choices that `scales` makes for a case. They hold at every level."""

    #: Whether a step slides along the walls, or bounces off them.
    sliding: bool = False
    #: Whether Heun's rule is iterated until it is the implicit trapezoidal rule.
    implicit: bool = False


class Scheme(NamedTuple):
    """The constants of one time step.

    Its noise has rows for translation, for the path's excursion towards a side wall and
    towards a plate (two each), for crossing an interface (two), for the place at which
    it meets a mirror (two), for sticking and release (one each), for switching (one),
    for rotation and for tumbling, in this order. Events take two rows for a tumble, two
    for a reversal, and then the new direction.
    """

    dt: float
    #: The number of coordinates that matter, and of periodic ones among them.
    space: int
    periodic: int
    tiling: Tiling
    #: Of the orientation; 0 if translation does not depend on it.
    dimension: int
    noise_rows: int
    interface_row: int
    mirror_row: int
    sticking_row: int
    switching_row: int
    rotation_row: int
    event_row: int
    sliding: bool
    #: Whether there are plates, and how often they and the side walls take turns at
    #: pushing a step that slides.
    plates: bool
    sweeps: int
    #: Whether the walls mirror q, whether they absorb or catch, and whether they catch.
    mirrors: bool
    touches: bool
    sticks: bool
    #: The number of internal states, or 0; and whether their rates are not constant.
    states: int
    switching_varies: bool
    #: How often the drift is evaluated at the step's end; 0 if it is uniform.
    corrections: int
    #: Whether the mobility differs from 1, and whether its shape is read at the walls.
    has_mobility: bool
    reads_walls: bool
    #: Whether any formula depends on q.
    oriented_formulas: bool
    #: Whether a move may change a formula that is read after it.
    rereads: bool
    #: Whether any torque acts.
    turning: bool
    #: The standard deviation of the rotational noise along each tangent, if it is the
    #: same everywhere; else it is negative.
    spread: float
    #: At a constant rate, a particle tumbles when the last row of noise exceeds this.
    tumble_threshold: float
    #: The mean of q after rotational noise and such tumbles, over q before. With events
    #: it is 1, since that ratio is then found for each particle.
    persistence: float
    #: With rates that vary, with reversals or angles, or on a line, the jumps of q are
    #: drawn as events instead. This is the time for which the rates act; else it is 0.
    event_time: float
    #: The share of the mean of q that one tumble takes away.
    tumble_loss: float
    #: The variance of a step's kick along one axis; 0 if it has to be measured.
    kick_variance: float
    #: The time at which round 0 starts, and the bounds within which fields are read.
    origin: float
    earliest: float
    latest: float


#: A step that turns a streamline by θ changes areas by θ⁴/4 after one correction or
#: two, and by θ⁶/16 after three.
_IMPLICIT_CORRECTIONS = 3
#: Fields are read this share of a stretch away from its ends, where they jump.
_SWITCH_MARGIN = 1e-7
#: In an edge, the pushes of a plate and of a side wall agree to this share, unless that
#: takes more than so many sweeps.
_EDGE_TOLERANCE, _MOST_SWEEPS = 1e-3, 32


def schemes_of(
    system: System, method: Method, dt: float, stretch: Stretch | None = None
) -> tuple[Scheme, ...]:
    """The constants for each level, for all time or for one stretch of it."""
    schemes = tuple(scheme_of(system, method, dt * 2**level) for level in range(LEVELS))
    return schemes if stretch is None else within(schemes, stretch)


def within(schemes: tuple[Scheme, ...], stretch: Stretch) -> tuple[Scheme, ...]:
    """The same steps, counted from the start of a stretch, whose fields they read."""
    margin = _SWITCH_MARGIN * (stretch.end - stretch.start)
    return tuple(
        scheme._replace(
            kick_variance=0.0,  # it differs from one stretch to the next
            origin=float(stretch.start),
            earliest=stretch.start + margin,
            latest=stretch.end - margin,
        )
        for scheme in schemes
    )


def spread_of(diffusion: Any, dimension: int) -> Any:
    """The standard deviation of a step's turn along each tangent, given D_R dt."""
    variance = 2 * abs(diffusion)  # rounding may take a vanishing D_R below zero
    if dimension == 3:  # so that a geodesic step decorrelates q as diffusion does
        variance = variance / (1 + variance / 6 + 7 * variance**2 / 180)
    return np.sqrt(variance)


def scheme_of(system: System, method: Method, dt: float) -> Scheme:
    """The constants of a step of length `dt`."""
    scaled, forces = system.scaled, system.forces
    space, plates = system.space, bool(system.depth)
    dimension = scaled.dimension if forces.is_oriented else 0

    # Reorienting for slightly longer than dt gives a free swimmer its exact D.
    half = system.reorientation_rate * dt / 2
    longer = dt * math.atanh(half) / half if 0 < half < 1 else dt
    tumbling, reversing, diffusing = forces.formulas[RATES]
    spread = -1.0
    if not diffusing.free_symbols:
        spread = spread_of(float(diffusing) * longer, dimension)

    sticks = scaled.has("adsorption")
    interface_row = space + (2 + 2 * plates if method.sliding or system.touches else 0)
    mirror_row = interface_row + (2 if len(system.interfaces.places) else 0)
    sticking_row = mirror_row + (2 if system.mirrors else 0)
    switching_row = sticking_row + (2 if sticks else 0)
    rotation_row = switching_row + (1 if scaled.states else 0)
    event_row = rotation_row + {0: 0, 1: 0, 2: 1, 3: 3}[dimension]
    rates_vary = bool(forces.symbols(RATES))
    has_events = rates_vary or not reversing.is_zero or dimension == 1
    has_events |= forces.tumbles.size > 0
    noise_rows, tumble_threshold = event_row, math.inf
    if has_events:
        noise_rows += 4 + dimension
    elif not tumbling.is_zero:
        tumble_threshold = -float(ndtri(-math.expm1(-float(tumbling) * longer)))
        noise_rows = rotation_row + dimension + 1  # a direction, and whether to take it

    persistence = math.exp(-system.reorientation_rate * longer)
    turning = not all(formula.is_zero for formula in forces.formulas[TORQUES])
    kick_variance = 0.0
    is_biased = turning or rates_vary or scaled.wall_keys()
    if dimension and not is_biased:  # all directions are as likely
        kick_variance = (1 - persistence**2) / dimension

    corrections = 0
    if forces.vary(slice(ORIENTING)):
        corrections = _IMPLICIT_CORRECTIONS if method.implicit else 1
    along, across = forces.formulas[MOBILITY]
    is_acted_on = system.mirrors or system.touches or scaled.states
    pushes_askew = scaled.domain.is_bounded and not system.mirrors

    return Scheme(
        dt=float(dt),
        space=space,
        periodic=scaled.directions,
        tiling=tiling_of(system.cell),
        dimension=dimension,
        noise_rows=noise_rows,
        interface_row=interface_row,
        mirror_row=mirror_row,
        sticking_row=sticking_row,
        switching_row=switching_row,
        rotation_row=rotation_row,
        event_row=event_row,
        sliding=method.sliding,
        plates=plates,
        sweeps=_sweeps(system) if method.sliding else 1,
        mirrors=system.mirrors,
        touches=system.touches,
        sticks=sticks,
        states=len(scaled.states),
        switching_varies=bool(forces.symbols(SWITCHES)),
        corrections=corrections,
        has_mobility=(along, across) != (1, 1),
        reads_walls=pushes_askew and (along / across).has(X, Y, Z),
        oriented_formulas=forces.hold_orientation(),
        rereads=bool(corrections or turning or has_events or is_acted_on),
        turning=turning,
        spread=float(spread),
        tumble_threshold=tumble_threshold,
        persistence=1.0 if has_events else persistence,
        event_time=float(longer) if has_events else 0.0,
        tumble_loss=float(forces.tumble_losses[0]),
        kick_variance=kick_variance,
        origin=0.0,
        earliest=-math.inf,
        latest=math.inf,
    )


def _sweeps(system: System) -> int:
    """See `reference.plates`. Each sweep leaves at most anisotropy² of the mismatch."""
    if not system.depth or not system.anisotropy:
        return 1
    if system.boundary is None:
        return 2
    needed = math.log(_EDGE_TOLERANCE) / math.log(min(system.anisotropy, 0.99) ** 2)
    return min(1 + math.ceil(needed), _MOST_SWEEPS)
