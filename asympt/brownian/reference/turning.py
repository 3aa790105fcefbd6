"""Turning the orientations: half the torque, the random turn, then the other half."""

import numpy as np

from ..arrays import Array
from ..forces import RATES, TORQUES
from ..scheme import Scheme
from ..state import HEADING, KICK_SQUARES, KICKS, POSITION
from ..system import System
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

    def steer() -> None:
        """For half a step. Torques that depend on q are read half way through that."""
        torques = system.forces.at(position, time, TORQUES, heading)
        if scheme.oriented_formulas:
            midway = _steered(heading, torques, scheme.dt / 4)
            torques = system.forces.at(position, time, TORQUES, midway)
        heading[:] = _steered(heading, torques, scheme.dt / 2)

    if scheme.turning:
        steer()
    scattered = _scatter(scheme, heading, noise[scheme.rotation_row :])
    expected = scheme.persistence * heading
    if scheme.event_time:
        rates = system.forces.at(position, time, RATES, heading)
        tumbling, reversing = rates * scheme.event_time
        for own in events:
            _undergo(scattered, tumbling / len(events), reversing / len(events), own)
        expected *= np.exp(-tumbling - 2 * reversing)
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


def _undergo(heading: Array, tumbling: Array, reversing: Array, noise: Array) -> None:
    """Tumble and reverse in place, given the mean number of each event.

    Every level draws its events from the noise of the finest steps, so that the levels
    part only where their rates differ.
    """
    tumble_wait, reversal_wait = (noise[0:4:2] ** 2 + noise[1:4:2] ** 2) / 2
    tumbles, direction = tumble_wait < tumbling, noise[4:]
    heading[: len(direction), tumbles] = unit(direction[:, tumbles])
    even = (1 + np.exp(-2 * reversing)) / 2  # the chance of an even number of reversals
    heading[:, np.exp(-reversal_wait) > even] *= -1


def _scatter(scheme: Scheme, heading: Array, noise: Array) -> Array:
    """Turn through a Gaussian angle along a great circle, or tumble."""
    if scheme.dimension == 2:
        direction = noise[0] * np.array([-heading[1], heading[0], heading[2]])
    else:
        direction = noise[:3] - dot(noise[:3], heading) * heading
    angle = scheme.spread * direction
    square = dot(angle, angle)
    tangent = angle * (1 / 2 + square / 24 + square**2 / 240)  # of half the angle
    turned = (1 - dot(tangent, tangent)) * heading + 2 * tangent
    if np.isfinite(scheme.tumble_threshold):
        tumbles = noise[-1] > scheme.tumble_threshold
        turned[: scheme.dimension, tumbles] = noise[:-1, tumbles]
    return unit(turned)
