"""One round of steps at every level.

A step moves the particles with their orientations fixed, then turns them with their
positions fixed. The two are staggered like a leapfrog, so away from walls the weak
error is of second order.
"""

import numpy as np

from ..arrays import Array
from ..forces import ORIENTING, SPEED
from ..noise import CERTAIN, Streams, fill_normal
from ..scheme import Scheme
from ..state import HEADING, NOISE, POSITION, ROUND, TRAVEL
from ..system import System
from .bouncing import bounce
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
            for number, noise in enumerate(noises, start=1):
                end = ROUND * index * finest.dt + number * scheme.dt
                _move(system, scheme, state, noise, end)
                if scheme.dimension:
                    turn(system, scheme, state, noise, end)
            pairs = zip(noises[::2], noises[1::2], strict=False)
            noises = [_merge(finest, first, second) for first, second in pairs]


def _move(
    system: System, scheme: Scheme, state: Array, noise: Array, end: float
) -> None:
    """Move the particles, in place, until the time `end`.

    The drift is the mean of those at the step's two ends. One correction makes that
    Heun's rule. More make it the implicit trapezoidal rule, which keeps areas in a
    plane incompressible flow, and so neither gathers particles nor expels them.
    """
    position, heading = state[POSITION : POSITION + 3], state[HEADING : HEADING + 3]
    dt, space, walls = scheme.dt, scheme.space, system.walls
    jump = np.zeros_like(position)
    jump[:space] = np.sqrt(2 * dt) * noise[:space]

    def drift_at(where: Array, when: float) -> Array:
        values = system.forces.at(where, when, slice(ORIENTING))
        drift = (values[:SPEED] + values[SPEED] * heading) * dt
        drift[space:] = 0
        return drift

    def displacement_with(drift: Array) -> Array:
        if scheme.sliding:
            exponential = (noise[space] ** 2 + noise[space + 1] ** 2) / 2  # as −ln u
            return slide(walls, scheme, position, drift + jump, dt * exponential)
        if len(walls.segments):
            return bounce(walls, scheme, position, drift, jump)
        return drift + jump

    first_drift = drift_at(position, end - dt)
    displacement = displacement_with(first_drift)
    for _ in range(scheme.corrections):
        last_drift = drift_at(into_cell(scheme, position + displacement), end)
        displacement = displacement_with((first_drift + last_drift) / 2)
    position[:] = into_cell(scheme, position + displacement)
    state[TRAVEL : TRAVEL + scheme.periodic] += displacement[: scheme.periodic]
    state[NOISE : NOISE + 3] += jump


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
