"""Turning the orientations. `reference.turning` states the method."""

import math

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..forces import GRADIENT, ORIENTING
from ..jit import jitted
from ..scheme import Scheme
from ..state import HEADING, KICK_SQUARES, KICKS
from .vectors import Vector, add, dot, read, times, unit, write

Matrix = tuple[Vector, Vector, Vector]


@jitted
def turn(
    scheme: Scheme,
    state: Array,
    noise: Array,
    registers: Array,
    outputs: NDArray[np.int64],
    spare: Array,
) -> None:
    """Turn the particles in place, and add up their kicks. `spare` is work space."""
    if scheme.turning:
        _steer(state, registers, outputs, scheme.dt / 2, spare)
    _scatter(scheme, state, noise, spare)
    if scheme.turning:
        _steer(state, registers, outputs, scheme.dt / 2, spare)


@jitted
def _steer(
    state: Array,
    registers: Array,
    outputs: NDArray[np.int64],
    duration: float,
    turned: Array,
) -> None:
    h, g = outputs[ORIENTING:], outputs[GRADIENT:]
    hx, hy, hz = registers[h[0]], registers[h[1]], registers[h[2]]
    xx, xy, xz = registers[g[0]], registers[g[1]], registers[g[2]]
    yx, yy, yz = registers[g[3]], registers[g[4]], registers[g[5]]
    zx, zy, zz = registers[g[6]], registers[g[7]], registers[g[8]]
    for i in range(state.shape[1]):
        q, orienting = read(state, i, HEADING), (hx[i], hy[i], hz[i])
        gradient = ((xx[i], xy[i], xz[i]), (yx[i], yy[i], yz[i]), (zx[i], zy[i], zz[i]))
        midway = add(q, duration / 2, _rate(orienting, gradient, q))
        write(turned, i, unit(add(q, duration, _rate(orienting, gradient, midway))))
    for k in range(3):
        for i in range(state.shape[1]):
            state[HEADING + k, i] = turned[k, i]


@jitted
def _rate(orienting: Vector, gradient: Matrix, q: Vector) -> Vector:
    sheared = (dot(gradient[0], q), dot(gradient[1], q), dot(gradient[2], q))
    pull = add(orienting, 1.0, sheared)
    return add(pull, -dot(pull, q), q)


@jitted
def _scatter(scheme: Scheme, state: Array, noise: Array, turned: Array) -> None:
    count, first, circle = state.shape[1], scheme.rotation_row, scheme.dimension == 2
    a = noise[first]
    b, c = noise[first if circle else first + 1], noise[first if circle else first + 2]
    for i in range(count):
        q, random = read(state, i, HEADING), (a[i], b[i], c[i])
        if circle:
            direction = times(a[i], (-q[1], q[0], 0.0))
        else:
            direction = add(random, -dot(random, q), q)
        angle = times(scheme.spread, direction)
        square = dot(angle, angle)
        tangent = times(1 / 2 + square * (1 / 24) + square**2 * (1 / 240), angle)
        write(turned, i, add(times(1 - dot(tangent, tangent), q), 2.0, tangent))
    if scheme.tumble_threshold < math.inf:
        for i in range(count):
            if noise[-1, i] > scheme.tumble_threshold:
                for k in range(scheme.dimension):
                    turned[k, i] = noise[first + k, i]
    for i in range(count):
        write(turned, i, unit(read(turned, i)))

    kicks = turned
    for k in range(3):
        heading, kick = state[HEADING + k], kicks[k]
        for i in range(count):
            heading[i], kick[i] = kick[i], kick[i] - scheme.persistence * heading[i]
    for k in range(scheme.periodic):
        for i in range(count):
            state[KICKS + k, i] += kicks[k, i]
        for j in range(scheme.periodic):
            for i in range(count):
                state[KICK_SQUARES + 3 * k + j, i] += kicks[k, i] * kicks[j, i]
