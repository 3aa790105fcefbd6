"""Turning the orientations: half the torque, the random turn, then the other half."""

import numpy as np

from ..arrays import Array
from ..forces import GRADIENT, ORIENTING
from ..scheme import Scheme
from ..state import HEADING, KICK_SQUARES, KICKS, POSITION
from ..system import System
from .vectors import dot, unit


def turn(
    system: System, scheme: Scheme, state: Array, noise: Array, time: float
) -> None:
    """Turn the particles in place, and add up their random kicks."""
    heading = state[HEADING : HEADING + 3]
    if scheme.turning:
        values = system.forces.at(state[POSITION : POSITION + 3], time)
        heading[:] = _steer(heading, values, scheme.dt / 2)
    scattered = _scatter(scheme, heading, noise[scheme.rotation_row :])
    kick = (scattered - scheme.persistence * heading)[: scheme.periodic]
    for k, component in enumerate(kick):
        state[KICKS + k] += component
        state[KICK_SQUARES + 3 * k :][: len(kick)] += component * kick
    heading[:] = scattered
    if scheme.turning:
        heading[:] = _steer(heading, values, scheme.dt / 2)


def _steer(heading: Array, values: Array, duration: float) -> Array:
    """Follow dq/dt = (I − qq)·(H + G·q) by the midpoint rule."""
    orienting, gradient = values[ORIENTING:GRADIENT], values[GRADIENT:]

    def rate(q: Array) -> Array:
        pull = orienting + np.einsum("ijm,jm->im", gradient.reshape(3, 3, -1), q)
        return pull - dot(pull, q) * q

    return unit(heading + duration * rate(heading + duration / 2 * rate(heading)))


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
