"""One round of steps at every level.

A step moves the particles with their orientations fixed, then turns them with their
positions fixed. The two are staggered like a leapfrog, so away from walls the weak
error is of second order. The internal state switches between the two.
"""

import numpy as np

from ..arrays import Array
from ..forces import ALONG, SPEED
from ..noise import CERTAIN, Streams, fill_normal
from ..scheme import Scheme
from ..state import HEADING, INTERNAL, NOISE, POSITION, ROUND, STUCK, TRAVEL
from ..system import System
from ..walls import SIDE
from .bouncing import bounce
from .diffusing import Rods, cross, mobility_at, nearest_wall_point, shaped
from .mirroring import Mirror
from .plates import slide_between_plates
from .sliding import slide
from .switching import switch
from .touching import bridge_push, touch
from .turning import turn
from .vectors import Moved, into_cell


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
            for number, fine in enumerate(np.split(fresh, len(noises))):
                now = scheme.origin + ROUND * index * finest.dt
                end = now + (number + 1) * scheme.dt
                noise, time = noises[number], _clock(scheme, end)
                pushed = _move(system, scheme, state, noise, end)
                if scheme.touches:
                    midway = _clock(scheme, end - scheme.dt / 2)
                    touch(system, scheme, state, pushed, fine, midway)
                if scheme.states:
                    switch(system, scheme, state, fine, time)
                if scheme.dimension:
                    events = fine[:, scheme.event_row :]
                    turn(system, scheme, state, noise, events, time)
            pairs = zip(noises[::2], noises[1::2], strict=False)
            noises = [_merge(finest, first, second) for first, second in pairs]


def _move(
    system: System, scheme: Scheme, state: Array, noise: Array, end: float
) -> Array:
    """Move the particles, in place, until the time `end`. Returns the walls' push.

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
    own_rods, across = mobility_at(system, scheme, position, state, start)
    jump, rods = shaped(own_rods, across, plain_jump), own_rods
    if scheme.reads_walls:
        foot = nearest_wall_point(system, scheme, position)
        rods, _ = mobility_at(system, scheme, foot, state, start)
    if scheme.mirrors:  # the image of a rod is a rod, so its path is mirrored too
        rods = Rods(rods.axis, 0 * rods.excess)

    def drift_at(where: Array, when: float, *, swims: bool = True) -> Array:
        values = system.forces.at(where, when, slice(ALONG), heading, state[INTERNAL])
        drift = (values[:SPEED] + swims * values[SPEED] * heading) * dt
        drift[space:] = 0
        return drift

    def exponential(row: int) -> Array:
        """As −ln u, for u uniform in (0, 1)."""
        return (noise[row] ** 2 + noise[row + 1] ** 2) / 2

    def excursion() -> Array:
        rows = range(space, scheme.interface_row, 2)  # one for each kind of wall
        return dt * np.array([exponential(row) for row in rows]) * across

    def moved_by(drift: Array, jump: Array, mirror: Mirror | None = None) -> Moved:
        if scheme.sliding and scheme.plates:
            chord = drift + jump
            return slide_between_plates(
                walls, scheme, position, chord, excursion(), rods
            )
        if scheme.sliding:
            return slide(walls, scheme, position, drift + jump, excursion()[SIDE], rods)
        if scheme.mirrors:  # swimming is mirrored with the jump, and is no force
            pull = drift_at(position, start, swims=False)
            drift, jump = pull, jump + drift - pull
        if system.scaled.domain.is_bounded:
            return bounce(walls, scheme, position, drift, jump, rods, mirror)
        return Moved(drift + jump, np.zeros_like(across)[None])

    has_interfaces = len(system.interfaces.places) > 0
    drift = first_drift = drift_at(position, start)
    for _ in range(scheme.corrections):
        trial = moved_by(drift, 0 * jump if has_interfaces else jump).displacement
        drift = (first_drift + drift_at(into_cell(scheme, position + trial), end)) / 2
    if has_interfaces:
        chance = exponential(scheme.interface_row)
        jump = cross(system, scheme, state, start, drift, jump, chance)
    mirror = None
    if scheme.mirrors:
        straying = np.sqrt(2 * dt * across) * noise[scheme.mirror_row :][:2]
        mirror = Mirror(walls, system.facets, heading, straying)
    displacement, pushed = moved = moved_by(drift, jump, mirror)
    if scheme.touches and not scheme.sliding:
        pushed = bridge_push(system, scheme, position, moved, excursion(), own_rods)
    is_stuck = state[STUCK] > 0
    displacement[:, is_stuck] = pushed[:, is_stuck] = 0
    position[:] = into_cell(scheme, position + displacement)
    state[TRAVEL : TRAVEL + scheme.periodic] += displacement[: scheme.periodic]
    state[NOISE : NOISE + 3] += plain_jump
    return pushed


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
