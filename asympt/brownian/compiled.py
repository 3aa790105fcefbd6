"""The time step as Numba kernels. `reference` states the method, and follows the same trajectories.

Each stage loops over a block of particles, so that most of the work is done by vector instructions.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .flight import Vector, add, dot, fly, times, wrap
from .forces import GRADIENT, ORIENTING, SPEED, VELOCITY
from .jit import kernel
from .noise import Streams, fill_normal
from .outline import Array
from .program import Program, run
from .system import (
    CERTAIN,
    HEADING,
    KICK_SQUARES,
    KICKS,
    LEVELS,
    NOISE,
    POSITION,
    ROUND,
    STAGES,
    TRAVEL,
    Scheme,
    System,
)
from .walls import Walls


def advance(
    system: System,
    schemes: tuple[Scheme, ...],
    states: Array,
    streams: Streams,
    start: int,
    rounds: int,
) -> None:
    """Do what `reference.advance` does."""
    registers = np.tile(system.program.initial[:, None], (LEVELS, 1, len(streams)))
    noise, vectors = (
        np.zeros((len(STAGES), schemes[0].noise_rows, len(streams))),
        np.zeros((4, 3, len(streams))),
    )
    work = (
        noise[:ROUND].reshape(-1, len(streams)),
        noise,
        vectors,
        np.zeros(len(streams), np.uint32),
    )
    _advance(
        system.walls,
        system.program,
        schemes,
        states,
        streams,
        start,
        rounds,
        registers,
        work,
    )


@kernel
def _advance(
    walls: Walls,
    program: Program,
    schemes: tuple[Scheme, ...],
    states: Array,
    streams: Streams,
    start: int,
    rounds: int,
    registers: Array,
    work: tuple[Array, Array, Array, NDArray[np.uint32]],
) -> None:
    everything, outputs = len(program.code), program.outputs
    fresh_noise, noise, vectors, near = work
    drift, jump, displacement, trial = vectors[0], vectors[1], vectors[2], vectors[3]
    for level in range(LEVELS):
        run(
            program,
            everything,
            states[level],
            ROUND * start * schemes[0].dt,
            registers[level],
        )
    for index in range(start, start + rounds):
        fill_normal(streams, fresh_noise)
        for stage in range(len(STAGES)):
            level, steps = STAGES[stage]
            scheme, state, values = schemes[level], states[level], registers[level]
            end = (ROUND * index + steps) * schemes[0].dt
            if level:
                _merge(schemes[0], noise, 2 * (stage - ROUND), noise[stage])
            _jump(scheme, noise[stage], jump, state)
            _drift(scheme, state, values, outputs, 0.0, drift)
            if scheme.varying:
                fly(walls, scheme, state, drift, jump, displacement, near)
                _displace(scheme, state, displacement, trial)
                run(program, program.translation, trial, end, values)
                _drift(scheme, state, values, outputs, 0.5, drift)
            fly(walls, scheme, state, drift, jump, displacement, near)
            _displace(scheme, state, displacement, state)
            for k in range(scheme.periodic):
                for i in range(len(streams)):
                    state[TRAVEL + k, i] += displacement[k, i]
            if scheme.varying or scheme.turning:
                run(program, everything, state, end, values)
            if scheme.turning:
                _steer(state, values, outputs, scheme.dt / 2, trial)
            if scheme.dimension:
                _scatter(scheme, state, noise[stage], trial)
            if scheme.turning:
                _steer(state, values, outputs, scheme.dt / 2, trial)


@kernel
def _jump(scheme: Scheme, noise: Array, jump: Array, state: Array) -> None:
    size = math.sqrt(2 * scheme.dt)
    for k in range(scheme.space):
        for i in range(state.shape[1]):
            jump[k, i] = size * noise[k, i]
            state[NOISE + k, i] += jump[k, i]


@kernel
def _drift(
    scheme: Scheme,
    state: Array,
    values: Array,
    outputs: NDArray[np.int64],
    kept: float,
    drift: Array,
) -> None:
    """Blend (u + s q) dt into `drift`, of which the share `kept` remains."""
    speed, weight = values[outputs[SPEED]], (1 - kept) * scheme.dt
    for k in range(scheme.space):
        velocity, heading, out = (
            values[outputs[VELOCITY + k]],
            state[HEADING + k],
            drift[k],
        )
        for i in range(len(out)):
            out[i] = kept * out[i] + weight * (velocity[i] + speed[i] * heading[i])


@kernel
def _displace(scheme: Scheme, state: Array, displacement: Array, out: Array) -> None:
    for k in range(scheme.space):
        period = scheme.periods[k]
        for i in range(state.shape[1]):
            out[k, i] = wrap(state[POSITION + k, i] + displacement[k, i], period)


@kernel
def _rate(
    orienting: Vector, gradient: tuple[Vector, Vector, Vector], q: Vector
) -> Vector:
    pull = add(
        orienting, 1.0, (dot(gradient[0], q), dot(gradient[1], q), dot(gradient[2], q))
    )
    return add(pull, -dot(pull, q), q)


@kernel
def _steer(
    state: Array,
    values: Array,
    outputs: NDArray[np.int64],
    duration: float,
    turned: Array,
) -> None:
    hx, hy, hz = (
        values[outputs[ORIENTING]],
        values[outputs[ORIENTING + 1]],
        values[outputs[ORIENTING + 2]],
    )
    xx, xy, xz = (
        values[outputs[GRADIENT]],
        values[outputs[GRADIENT + 1]],
        values[outputs[GRADIENT + 2]],
    )
    yx, yy, yz = (
        values[outputs[GRADIENT + 3]],
        values[outputs[GRADIENT + 4]],
        values[outputs[GRADIENT + 5]],
    )
    zx, zy, zz = (
        values[outputs[GRADIENT + 6]],
        values[outputs[GRADIENT + 7]],
        values[outputs[GRADIENT + 8]],
    )
    for i in range(state.shape[1]):
        q = (state[HEADING, i], state[HEADING + 1, i], state[HEADING + 2, i])
        orienting = (hx[i], hy[i], hz[i])
        gradient = ((xx[i], xy[i], xz[i]), (yx[i], yy[i], yz[i]), (zx[i], zy[i], zz[i]))
        midway = add(q, duration / 2, _rate(orienting, gradient, q))
        q = add(q, duration, _rate(orienting, gradient, midway))
        turned[0, i], turned[1, i], turned[2, i] = times(1 / math.sqrt(dot(q, q)), q)
    for k in range(3):
        for i in range(state.shape[1]):
            state[HEADING + k, i] = turned[k, i]


@kernel
def _scatter(scheme: Scheme, state: Array, noise: Array, turned: Array) -> None:
    count, first, circle = state.shape[1], scheme.space, scheme.dimension == 2
    a, b, c = (
        noise[first],
        noise[first if circle else first + 1],
        noise[first if circle else first + 2],
    )
    for i in range(count):
        q, random = (
            (state[HEADING, i], state[HEADING + 1, i], state[HEADING + 2, i]),
            (a[i], b[i], c[i]),
        )
        direction = (
            times(a[i], (-q[1], q[0], 0.0))
            if circle
            else add(random, -dot(random, q), q)
        )
        angle = times(scheme.spread, direction)
        square = dot(angle, angle)
        tangent = times(1 / 2 + square * (1 / 24) + square**2 * (1 / 240), angle)
        turned[0, i], turned[1, i], turned[2, i] = add(
            times(1 - dot(tangent, tangent), q), 2.0, tangent
        )
    if scheme.tumble_threshold < math.inf:
        for i in range(count):
            if noise[-1, i] > scheme.tumble_threshold:
                for k in range(scheme.dimension):
                    turned[k, i] = noise[first + k, i]
    for i in range(count):
        q = (turned[0, i], turned[1, i], turned[2, i])
        turned[0, i], turned[1, i], turned[2, i] = times(1 / math.sqrt(dot(q, q)), q)
    for k in range(3):
        heading, kick = state[HEADING + k], turned[k]
        for i in range(count):
            heading[i], kick[i] = kick[i], kick[i] - scheme.persistence * heading[i]
    for k in range(scheme.periodic):
        for i in range(count):
            state[KICKS + k, i] += turned[k, i]
        for j in range(scheme.periodic):
            for i in range(count):
                state[KICK_SQUARES + 3 * k + j, i] += turned[k, i] * turned[j, i]


@kernel
def _merge(scheme: Scheme, noise: Array, first: int, merged: Array) -> None:
    rows, count = merged.shape
    for k in range(rows):
        a, b, out = noise[first, k], noise[first + 1, k], merged[k]
        for i in range(count):
            out[i] = (a[i] + b[i]) * math.sqrt(0.5)
    if scheme.tumble_threshold < math.inf:
        for i in range(count):
            merged[-1, i] = -CERTAIN
            for single in range(first, first + 2):
                if noise[single, -1, i] > scheme.tumble_threshold:
                    for k in range(scheme.space, rows - 1):
                        merged[k, i] = noise[single, k, i]
                    merged[-1, i] = CERTAIN
