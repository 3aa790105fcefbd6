"""One round of steps at every level.

A step moves the particles with their orientations fixed, then turns them with their
positions fixed. The two are staggered like a leapfrog, so away from walls the weak
error is of second order.
"""

import numpy as np

from ..arrays import Array
from ..forces import ALONG, SPEED
from ..noise import CERTAIN, Streams, fill_normal
from ..scheme import Scheme
from ..state import HEADING, NOISE, POSITION, ROUND, TRAVEL
from ..system import System
from .bouncing import bounce
from .diffusing import cross, mobility_at, nearest_wall_point, shaped
from .sliding import slide
from .turning import turn
from .vectors import into_cell


def advance(
    system: System,
    schemes: tuple[Scheme, ...],
    states: Array,
    streams: Streams,
    start: int,
    rounds: int,
) -> None:
    """Advance each level's state by `rounds` rounds, after `start` rounds are done."""
    finest = schemes[0]
    fresh = np.empty((ROUND, finest.noise_rows, len(streams)))
    for index in range(start, start + rounds):
        fill_normal(streams, fresh.reshape(-1, len(streams)))
        noises = list(fresh)
        for scheme, state in zip(schemes, states, strict=True):
            events = np.split(fresh[:, scheme.event_row :], len(noises))
            for number, noise in enumerate(noises):
                now = scheme.origin + ROUND * index * finest.dt
                end = now + (number + 1) * scheme.dt
                _move(system, scheme, state, noise, end)
                if scheme.dimension:
                    time = _clock(scheme, end)
                    turn(system, scheme, state, noise, events[number], time)
            pairs = zip(noises[::2], noises[1::2], strict=False)
            noises = [_merge(finest, first, second) for first, second in pairs]


def _move(
    system: System, scheme: Scheme, state: Array, noise: Array, end: float
) -> None:
    """Move the particles, in place, until the time `end`.

    The drift is the mean of those at the step's two ends. One correction makes that
    Heun's rule. More make it the implicit trapezoidal rule, which keeps areas in a
    plane incompressible flow, and so neither gathers particles nor expels them.

    Where the mobility jumps, the drift is found without the noise, which then follows
    it: averaging drifts across an interface would leave a bias of order √dt.
    """
    position, heading = state[POSITION : POSITION + 3], state[HEADING : HEADING + 3]
    dt, space, walls = scheme.dt, scheme.space, system.walls
    start, end = _clock(scheme, end - dt), _clock(scheme, end)
    plain_jump = np.zeros_like(position)
    plain_jump[:space] = np.sqrt(2 * dt) * noise[:space]
    rods, across = mobility_at(system, scheme, position, heading, start)
    jump = shaped(rods, across, plain_jump)
    if scheme.reads_walls:
        foot = nearest_wall_point(system, scheme, position)
        rods, _ = mobility_at(system, scheme, foot, heading, start)

    def drift_at(where: Array, when: float) -> Array:
        values = system.forces.at(where, when, slice(ALONG), heading)
        drift = (values[:SPEED] + values[SPEED] * heading) * dt
        drift[space:] = 0
        return drift

    def exponential(row: int) -> Array:
        """As −ln u, for u uniform in (0, 1)."""
        return (noise[row] ** 2 + noise[row + 1] ** 2) / 2

    def displacement_with(drift: Array, jump: Array) -> Array:
        if scheme.sliding:
            excursion = dt * exponential(space) * across
            return slide(walls, scheme, position, drift + jump, excursion, rods)
        if len(walls.segments):
            return bounce(walls, scheme, position, drift, jump, rods)
        return drift + jump

    has_interfaces = len(system.interfaces.places) > 0
    drift = first_drift = drift_at(position, start)
    for _ in range(scheme.corrections):
        trial = displacement_with(drift, 0 * jump if has_interfaces else jump)
        drift = (first_drift + drift_at(into_cell(scheme, position + trial), end)) / 2
    if has_interfaces:
        chance = exponential(scheme.interface_row)
        jump = cross(system, scheme, position, heading, start, drift, jump, chance)
    displacement = displacement_with(drift, jump)
    position[:] = into_cell(scheme, position + displacement)
    state[TRAVEL : TRAVEL + scheme.periodic] += displacement[: scheme.periodic]
    state[NOISE : NOISE + 3] += plain_jump


def _clock(scheme: Scheme, time: float) -> float:
    """The time at which fields are read: never on the far side of a switch."""
    return min(max(time, scheme.earliest), scheme.latest)


def _merge(scheme: Scheme, first: Array, second: Array) -> Array:
    """The noise of a double step: the sum of two, but with the later tumble, if any."""
    merged = (first + second) * np.sqrt(0.5)
    if np.isfinite(scheme.tumble_threshold):
        merged[-1] = -CERTAIN
        direction = slice(scheme.rotation_row, -1)
        for single in (first, second):
            tumbles = single[-1] > scheme.tumble_threshold
            merged[direction, tumbles] = single[direction, tumbles]
            merged[-1, tumbles] = CERTAIN
    return merged
