"""Turning the orientations: half the torque, the random turn, then the other half."""

import numpy as np

from ..arrays import Array
from ..chains import first_link, next_link, uniform_at
from ..forces import RATES, TORQUES
from ..scheme import Scheme, spread_of
from ..state import HEADING, INTERNAL, KICK_SQUARES, KICKS, POSITION
from ..system import System
from ..tumbles import CHANCE, POLE
from .vectors import dot, unit


def turn(
    system: System,
    scheme: Scheme,
    state: Array,
    noise: Array,
    events: Array,
    time: float,
) -> None:
    """Turn the particles in place, and add up their random kicks.

    A kick is the new orientation less its expectation. `events` holds the rows of noise
    for events from each of the finest steps that this step spans.
    """
    position, heading = state[POSITION : POSITION + 3], state[HEADING : HEADING + 3]

    def read(rows: slice, q: Array) -> Array:
        return system.forces.at(position, time, rows, q, state[INTERNAL])

    def steer() -> None:
        """For half a step. Torques that depend on q are read half way through that."""
        torques = read(TORQUES, heading)
        if scheme.oriented_formulas:
            midway = _steered(heading, torques, scheme.dt / 4)
            torques = read(TORQUES, midway)
        heading[:] = _steered(heading, torques, scheme.dt / 2)

    if scheme.turning:
        steer()
    spread, expected = scheme.spread, scheme.persistence * heading
    if scheme.event_time:
        rates = read(RATES, heading) * scheme.event_time
        tumbling, reversing, diffusing = rates
        spread = spread_of(diffusing, scheme.dimension)
        expected *= np.exp(-system.forces.decay_rate(rates))
    scattered = _scatter(scheme, heading, spread, noise[scheme.rotation_row :])
    for own in events if scheme.event_time else ():
        _tumble(scattered, system.forces.tumbles, tumbling / len(events), own)
        _reverse(scattered, reversing / len(events), own)
    kick = (scattered - expected)[: scheme.periodic]
    for k, component in enumerate(kick):
        state[KICKS + k] += component
        state[KICK_SQUARES + 3 * k :][: len(kick)] += component * kick
    heading[:] = scattered
    if scheme.turning:
        steer()


def _steered(heading: Array, torques: Array, duration: float) -> Array:
    """Follow dq/dt = (I − qq)·(H + G·q) by the midpoint rule."""
    orienting, gradient = torques[:3], torques[3:].reshape(3, 3, -1)

    def rate(q: Array) -> Array:
        pull = orienting + np.einsum("ijm,jm->im", gradient, q)
        return pull - dot(pull, q) * q

    return unit(heading + duration * rate(heading + duration / 2 * rate(heading)))


def _tumble(heading: Array, table: Array, mean_count: Array, noise: Array) -> None:
    """Tumble in place, given the mean number of tumbles.

    Every level draws its events from the noise of the finest steps, so that the levels
    part only where their rates differ.
    """
    left = mean_count - (noise[0] ** 2 + noise[1] ** 2) / 2  # after the first wait
    direction = noise[4:]
    if not table.size:
        heading[: len(direction), left > 0] = unit(direction[:, left > 0])
        return
    link = first_link(direction[0])
    while (tumbles := left > 0).any():
        chance, side, wait = (uniform_at(link := next_link(link)) for _ in range(3))
        _, cosine, sine = table[:, np.searchsorted(table[CHANCE], chance)]
        sideways = _sideways(heading, side, len(direction))
        heading[:, tumbles] = (cosine * heading + sine * sideways)[:, tumbles]
        left += np.log(wait)


def _sideways(heading: Array, side: Array, dimension: int) -> Array:
    """Unit vectors normal to the headings, at fractions of a turn about them."""
    if dimension == 2:
        return np.sign(side - 0.5) * np.cross((0, 0, 1), heading, axis=0)
    first = unit(np.cross(POLE, heading, axis=0))
    second = np.cross(heading, first, axis=0)
    return np.cos(2 * np.pi * side) * first + np.sin(2 * np.pi * side) * second


def _reverse(heading: Array, mean_count: Array, noise: Array) -> None:
    """Reverse in place, given the mean number of reversals."""
    wait = (noise[2] ** 2 + noise[3] ** 2) / 2
    even = (1 + np.exp(-2 * mean_count)) / 2  # the chance of an even number of them
    heading[:, np.exp(-wait) > even] *= -1


def _scatter(
    scheme: Scheme, heading: Array, spread: Array | float, noise: Array
) -> Array:
    """Turn through a Gaussian angle along a great circle, or tumble."""
    if scheme.dimension == 2:
        direction = noise[0] * np.array([-heading[1], heading[0], heading[2]])
    else:
        direction = noise[:3] - dot(noise[:3], heading) * heading
    angle = spread * direction
    square = dot(angle, angle)
    tangent = angle * (1 / 2 + square / 24 + square**2 / 240)  # of half the angle
    turned = (1 - dot(tangent, tangent)) * heading + 2 * tangent
    if np.isfinite(scheme.tumble_threshold):
        tumbles = noise[-1] > scheme.tumble_threshold
        turned[: scheme.dimension, tumbles] = noise[:-1, tumbles]
    return unit(turned)
