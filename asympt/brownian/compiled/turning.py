"""Turning the orientations. `reference.turning` states the method."""

import math

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..chains import first_link, next_link, uniform_at
from ..forces import DIFFUSING, GRADIENT, ORIENTING, REVERSING, TUMBLING
from ..jit import jitted, merged, optional
from ..scheme import Scheme, spread_of
from ..state import HEADING, KICK_SQUARES, KICKS
from ..tumbles import CHANCE, COSINE, POLE, SINE
from .interpreter import Bytecode, orient
from .parts import Part
from .vectors import Vector, add, cross, dot, read, times, unit, write

Matrix = tuple[Vector, Vector, Vector]

_spread_of = jitted(spread_of)


@merged
def turn(
    bytecode: Bytecode,
    tumbles: Array,
    scheme: Scheme,
    state: Array,
    noise: Array,
    events: Array,
    registers: Array,
    spare: Array,
) -> None:
    """Turn the particles in place, and add up their kicks. `spare` is work space.

    `events` is the noise of the finest steps that this step spans. The registers must
    be up to date with q, and are left so.
    """
    heading, outputs = state[HEADING : HEADING + 3], bytecode.outputs
    for is_second_half in (False, True):
        if is_second_half:
            _scatter(scheme, state, noise, registers[outputs[DIFFUSING]], spare)
            if scheme.event_time:
                _undergo(
                    bytecode.parts.events,
                    scheme,
                    tumbles,
                    state,
                    events,
                    registers,
                    outputs,
                    spare,
                )
            _kick(scheme, state, spare)
            if scheme.oriented_formulas:
                orient(bytecode.parts.oriented, bytecode, heading, registers)
        if not scheme.turning:
            continue
        if scheme.oriented_formulas:
            _steer(
                bytecode.parts.torques, state, registers, outputs, scheme.dt / 4, spare
            )
            orient(bytecode.parts.oriented, bytecode, spare, registers)
        _steer(bytecode.parts.torques, state, registers, outputs, scheme.dt / 2, spare)
        for k in range(3):
            for i in range(state.shape[1]):
                heading[k, i] = spare[k, i]
        if scheme.oriented_formulas:
            orient(bytecode.parts.oriented, bytecode, heading, registers)


@optional
def _steer(
    part: Part,
    state: Array,
    registers: Array,
    outputs: NDArray[np.int64],
    duration: float,
    turned: Array,
) -> None:
    """Put into `turned` the orientations after the torques have acted so long."""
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


@jitted
def _rate(orienting: Vector, gradient: Matrix, q: Vector) -> Vector:
    sheared = (dot(gradient[0], q), dot(gradient[1], q), dot(gradient[2], q))
    pull = add(orienting, 1.0, sheared)
    return add(pull, -dot(pull, q), q)


@jitted
def _scatter(
    scheme: Scheme, state: Array, noise: Array, diffusivity: Array, turned: Array
) -> None:
    count, first, circle = state.shape[1], scheme.rotation_row, scheme.dimension == 2
    a = noise[first]
    b, c = noise[first if circle else first + 1], noise[first if circle else first + 2]
    for i in range(count):
        q, random = read(state, i, HEADING), (a[i], b[i], c[i])
        if circle:
            direction = times(a[i], (-q[1], q[0], 0.0))
        else:
            direction = add(random, -dot(random, q), q)
        spread = scheme.spread
        if spread < 0:
            spread = _spread_of(diffusivity[i] * scheme.event_time, scheme.dimension)
        angle = times(spread, direction)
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


@optional
def _undergo(
    part: Part,
    scheme: Scheme,
    tumbles: Array,
    state: Array,
    events: Array,
    registers: Array,
    outputs: NDArray[np.int64],
    turned: Array,
) -> None:
    """Tumble and reverse `turned`, and shrink the old headings as its mean shrinks."""
    row, duration = scheme.event_row, scheme.event_time / len(events)
    tumble_rate = registers[outputs[TUMBLING]]
    reversal_rate = registers[outputs[REVERSING]]
    diffusivity = registers[outputs[DIFFUSING]]
    for i in range(state.shape[1]):
        tumbling, reversing = tumble_rate[i] * duration, reversal_rate[i] * duration
        for n in range(len(events)):
            left = tumbling - (events[n, row, i] ** 2 + events[n, row + 1, i] ** 2) / 2
            if left > 0 and tumbles.size:
                q, normal = read(turned, i), events[n, row + 4, i]
                write(turned, i, _tumbled(q, tumbles, scheme.dimension, left, normal))
            elif left > 0:
                for k in range(scheme.dimension):
                    turned[k, i] = events[n, row + 4 + k, i]
                write(turned, i, unit(read(turned, i)))
            wait = (events[n, row + 2, i] ** 2 + events[n, row + 3, i] ** 2) / 2
            # The first condition follows from the second, and is far cheaper.
            if wait < reversing and 2 * math.exp(-wait) > 1 + math.exp(-2 * reversing):
                write(turned, i, times(-1.0, read(turned, i)))
        by_jumps = len(events) * (scheme.tumble_loss * tumbling + 2 * reversing)
        by_diffusion = (scheme.dimension - 1) * diffusivity[i] * scheme.event_time
        survival = math.exp(-by_jumps - by_diffusion)
        for k in range(3):
            state[HEADING + k, i] *= survival


@jitted
def _tumbled(
    q: Vector, table: Array, dimension: int, left: float, normal: float
) -> Vector:
    """q after a tumble, and after any more that come within the `left` mean waits."""
    link = first_link(normal)
    while left > 0:
        link = next_link(link)
        column = np.searchsorted(table[CHANCE], uniform_at(link))
        link = next_link(link)
        sideways = _sideways(q, uniform_at(link), dimension)
        q = add(times(table[COSINE, column], q), table[SINE, column], sideways)
        link = next_link(link)
        left += math.log(uniform_at(link))
    return q


@jitted
def _sideways(q: Vector, side: float, dimension: int) -> Vector:
    if dimension == 2:
        return times(math.copysign(1.0, side - 0.5), cross((0.0, 0.0, 1.0), q))
    first, azimuth = unit(cross(POLE, q)), 2 * math.pi * side
    return add(times(math.cos(azimuth), first), math.sin(azimuth), cross(q, first))


@jitted
def _kick(scheme: Scheme, state: Array, turned: Array) -> None:
    """Take `turned` as the new headings, and add up the kicks."""
    count, kicks = state.shape[1], turned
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
