"""One round of steps at every level. `reference.step` states the method.

Each part of a step loops over a block of particles, so that vector instructions do most
of the work.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..forces import SPEED, VELOCITY
from ..interfaces import BESIDE, Interfaces
from ..jit import entry_point, inlined, jitted, merged
from ..noise import CERTAIN, Streams, fill_normal
from ..scheme import Scheme
from ..state import HEADING, LEVELS, NOISE, POSITION, ROUND, TRAVEL
from ..system import System
from ..walls import Walls
from .bouncing import bounce
from .diffusing import (
    ROD_ROWS,
    beside_planes,
    cross,
    nearest_wall_points,
    read_mobility,
    shape,
)
from .interpreter import Bytecode, execute, orient
from .sliding import slide
from .turning import turn
from .vectors import into_parallelogram, read, wrap, write


class _Cell(NamedTuple):
    """What a moving particle can meet."""

    walls: Walls
    interfaces: Interfaces


class _Scratch(NamedTuple):
    """Work space, since kernels cannot allocate. The last axis counts particles."""

    #: For each level, the interpreter's registers at the present position.
    registers: Array
    #: The rows of noise for each step of a round, level after level; and those of the
    #: first level as one matrix.
    noise: Array
    fresh_noise: Array
    first_drift: Array
    drift: Array
    jump: Array
    displacement: Array
    trial: Array
    excursion: Array
    near: NDArray[np.uint32]
    #: The mobility at the particle, at the nearest wall, and on both sides of the
    #: nearest interface; and the distance from that interface.
    rods: Array
    wall_rods: Array
    sides: Array
    drifted: Array


def advance(
    system: System,
    schemes: tuple[Scheme, ...],
    states: Array,
    streams: Streams,
    start: int,
    rounds: int,
) -> None:
    """Do what `reference.step.advance` does."""
    count, bytecode = len(streams), system.bytecode
    noise = np.zeros((2 * ROUND - 1, schemes[0].noise_rows, count))
    rods = np.zeros((ROD_ROWS, count))
    scratch = _Scratch(
        registers=np.tile(bytecode.initial[:, None], (LEVELS, 1, count)),
        noise=noise,
        fresh_noise=noise[:ROUND].reshape(-1, count),
        first_drift=np.zeros((3, count)),
        drift=np.zeros((3, count)),
        jump=np.zeros((3, count)),
        displacement=np.zeros((3, count)),
        trial=np.zeros((3, count)),
        excursion=np.zeros(count),
        near=np.zeros(count, np.uint32),
        rods=rods,
        wall_rods=rods.copy() if schemes[0].reads_walls else rods,
        sides=np.zeros((2, ROD_ROWS, count)),
        drifted=np.zeros(count),
    )
    cell = _Cell(system.walls, system.interfaces)
    _advance(cell, bytecode, schemes, states, streams, start, rounds, scratch)


@entry_point
def _advance(
    cell: _Cell,
    bytecode: Bytecode,
    schemes: tuple[Scheme, ...],
    states: Array,
    streams: Streams,
    start: int,
    rounds: int,
    scratch: _Scratch,
) -> None:
    finest, noise = schemes[0], scratch.noise
    now = finest.origin + ROUND * start * finest.dt
    for level in range(LEVELS):
        _update(bytecode, finest, states[level], now, scratch.registers[level])
    for index in range(start, start + rounds):
        fill_normal(streams, scratch.fresh_noise)
        now, stage = finest.origin + ROUND * index * finest.dt, 0
        for level in range(LEVELS):
            scheme, state = schemes[level], states[level]
            registers = scratch.registers[level]
            for number in range(1, (ROUND >> level) + 1):
                end, own = now + number * scheme.dt, noise[stage]
                if level:
                    first = 2 * (stage - ROUND)
                    _merge(finest, noise[first], noise[first + 1], own)
                _move(cell, bytecode, scheme, state, own, end, registers, scratch)
                if scheme.corrections or scheme.turning or scheme.event_time:
                    _update(bytecode, scheme, state, end, registers)
                if scheme.dimension:
                    events = noise[(number - 1) << level : number << level]
                    turn(bytecode, scheme, state, own, events, registers, scratch.trial)
                stage += 1


@merged
def _update(
    bytecode: Bytecode, scheme: Scheme, state: Array, time: float, registers: Array
) -> None:
    """Evaluate every formula for the particles as they are."""
    execute(bytecode, bytecode.unoriented, state, _clock(scheme, time), registers)
    if scheme.oriented_formulas:
        orient(bytecode, state[HEADING : HEADING + 3], registers)


@inlined
def _clock(scheme: Scheme, time: float) -> float:
    return min(max(time, scheme.earliest), scheme.latest)


@merged
def _move(
    cell: _Cell,
    bytecode: Bytecode,
    scheme: Scheme,
    state: Array,
    noise: Array,
    end: float,
    registers: Array,
    scratch: _Scratch,
) -> None:
    """Move the particles, with their orientations fixed, until the time `end`."""
    count, size = state.shape[1], math.sqrt(2 * scheme.dt)
    jump, drift, displacement = scratch.jump, scratch.drift, scratch.displacement
    walls, interfaces = cell
    outputs, trial, axis = bytecode.outputs, scratch.trial, interfaces.axis
    start, end = _clock(scheme, end - scheme.dt), _clock(scheme, end)
    for k in range(scheme.space):
        for i in range(count):
            jump[k, i] = size * noise[k, i]
            state[NOISE + k, i] += jump[k, i]
    if scheme.sliding:
        a, b = noise[scheme.space], noise[scheme.space + 1]
        for i in range(count):
            scratch.excursion[i] = scheme.dt * (a[i] ** 2 + b[i] ** 2) / 2

    first_drift, rods = scratch.first_drift, scratch.wall_rods
    _drift(scheme, state, registers, outputs, first_drift)
    if scheme.has_mobility:
        read_mobility(scheme, state, registers, outputs, axis, scratch.rods)
        shape(scratch.rods, jump, scratch.excursion)
    if scheme.reads_walls:
        nearest_wall_points(walls, scheme, state, trial)
        execute(bytecode, bytecode.translation, trial, start, registers)
        read_mobility(scheme, state, registers, outputs, axis, rods)

    for attempt in range(scheme.corrections + 1):
        if attempt:
            _displace(scheme, state, displacement, trial)
            execute(bytecode, bytecode.translation, trial, end, registers)
            if scheme.oriented_formulas:
                orient(bytecode, state[HEADING : HEADING + 3], registers)
            _drift(scheme, state, registers, outputs, drift)
        last_drift = drift if attempt else first_drift
        for k in range(scheme.space):
            for i in range(count):
                drift[k, i] = (first_drift[k, i] + last_drift[k, i]) / 2

        noisy = attempt == scheme.corrections or not len(interfaces.places)
        if noisy and len(interfaces.places):
            sides, drifted = scratch.sides, scratch.drifted
            for side in range(2):
                offset = BESIDE if side else -BESIDE
                beside_planes(
                    interfaces, scheme, state, drift, jump, offset, drifted, trial
                )
                execute(bytecode, bytecode.translation, trial, start, registers)
                read_mobility(scheme, state, registers, outputs, axis, sides[side])
            cross(axis, scheme, scratch.rods, sides, drift, drifted, noise, jump)
        for k in range(scheme.space):
            for i in range(count):
                displacement[k, i] = drift[k, i] + noisy * jump[k, i]
        if scheme.sliding:
            excursion = scratch.excursion
            slide(walls, scheme, state, rods, excursion, displacement, scratch.near)
        elif len(walls.segments):
            bounce(walls, scheme, state, rods, drift, displacement, scratch.near)

    _displace(scheme, state, displacement, state)
    for k in range(scheme.periodic):
        for i in range(count):
            state[TRAVEL + k, i] += displacement[k, i]


@jitted
def _drift(
    scheme: Scheme,
    state: Array,
    registers: Array,
    outputs: NDArray[np.int64],
    drift: Array,
) -> None:
    """Put (u + s q) dt into `drift`."""
    speed = registers[outputs[SPEED]]
    for k in range(scheme.space):
        velocity, heading = registers[outputs[VELOCITY + k]], state[HEADING + k]
        for i in range(state.shape[1]):
            drift[k, i] = scheme.dt * (velocity[i] + speed[i] * heading[i])


@jitted
def _displace(scheme: Scheme, state: Array, displacement: Array, out: Array) -> None:
    for k in range(scheme.space):
        period = scheme.tiling.periods[k]
        for i in range(state.shape[1]):
            out[k, i] = wrap(state[POSITION + k, i] + displacement[k, i], period)
    if scheme.tiling.oblique:
        for i in range(state.shape[1]):
            write(out, i, into_parallelogram(read(out, i), scheme.tiling))


@jitted
def _merge(scheme: Scheme, first: Array, second: Array, merged: Array) -> None:
    rows, count = merged.shape
    for k in range(rows):
        for i in range(count):
            merged[k, i] = (first[k, i] + second[k, i]) * math.sqrt(0.5)
    if scheme.tumble_threshold < math.inf:
        for i in range(count):
            merged[-1, i] = -CERTAIN
            for single in (first, second):
                if single[-1, i] > scheme.tumble_threshold:
                    for k in range(scheme.rotation_row, rows - 1):
                        merged[k, i] = single[k, i]
                    merged[-1, i] = CERTAIN
