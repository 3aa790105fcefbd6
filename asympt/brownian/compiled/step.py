"""One round of steps at every level. `reference.step` states the method.

Each part of a step loops over a block of particles, so that vector instructions do most
of the work.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numba.core.types import none
from numpy.typing import NDArray

from ..arrays import Array
from ..forces import SPEED, VELOCITY
from ..interfaces import BESIDE, Interfaces
from ..jit import entry_point, inlined, jitted, known_signatures, merged, optional
from ..noise import CERTAIN, Streams, fill_normal
from ..scheme import Scheme
from ..state import HEADING, LEVELS, NOISE, POSITION, ROUND, TRAVEL
from ..system import System
from ..walls import SIDE, Walls
from .bouncing import bounce
from .diffusing import (
    beside_planes,
    cross,
    nearest_wall_points,
    read_mobility,
    shape,
)
from .interpreter import POWER, Bytecode, execute, orient, update
from .mirroring import prepare
from .parts import Part, Parts, parts_to_compile
from .plates import begin_sweep, meet_plates
from .scratch import Scratch, scratch_for
from .sliding import slide
from .switching import switch
from .touching import forget_pushes, measure_pushes, touch
from .turning import turn
from .vectors import into_parallelogram, read, wrap, write


class _Cell(NamedTuple):
    """What a particle can meet as it moves, and the table of its tumbles' angles."""

    walls: Walls
    interfaces: Interfaces
    tumbles: Array


def advance(
    system: System,
    schemes: tuple[Scheme, ...],
    states: Array,
    streams: Streams,
    start: int,
    rounds: int,
) -> None:
    """Do what `reference.step.advance` does."""
    parts = _parts_for(_needs(system, schemes))
    distances = system.bytecode.distances if parts.distances else None
    bytecode = system.bytecode._replace(parts=parts, distances=distances)
    scratch = scratch_for(system, schemes[0], parts, states)
    cell = _Cell(system.walls, system.interfaces, system.forces.tumbles)
    _advance(cell, bytecode, schemes, states, streams, start, rounds, scratch)


def _needs(system: System, schemes: tuple[Scheme, ...]) -> Parts:
    """The parts that a step would reach, by the conditions on which it calls them."""
    operations, has_walls = system.bytecode.code[:, 0], system.scaled.domain.is_bounded
    slides = any(one.sliding for one in schemes)
    needs = {
        "sliding": slides and system.boundary,
        "bouncing": has_walls and not all(one.sliding for one in schemes),
        "mobility": any(one.has_mobility for one in schemes),
        "interfaces": len(system.interfaces.places),
        "corrections": any(one.corrections for one in schemes),
        "formulas": len(operations),
        "library": np.any(operations >= POWER),
        "oriented": any(one.oriented_formulas for one in schemes),
        "flow": system.bytecode.flow.values.size,
        "torques": any(one.turning for one in schemes),
        "events": any(one.event_time for one in schemes),
        "mirrors": system.mirrors,
        "touches": system.touches,
        "states": system.scaled.states,
        "distances": system.bytecode.has_distances,
        "plates": slides and system.depth,
    }
    return Parts(**{name: True if need else None for name, need in needs.items()})


@cache
def _parts_for(needed: Parts) -> Parts:
    """Those of a stepper that has been compiled, or of the one to compile."""
    of_bytecode = (signature[1].types[-1] for signature in known_signatures(_advance))
    compiled = (Parts(*(one != none or None for one in kinds)) for kinds in of_bytecode)
    return parts_to_compile(needed, compiled)


@entry_point
def _advance(
    cell: _Cell,
    bytecode: Bytecode,
    schemes: tuple[Scheme, ...],
    states: Array,
    streams: Streams,
    start: int,
    rounds: int,
    scratch: Scratch,
) -> None:
    finest, noise = schemes[0], scratch.noise
    now = finest.origin + ROUND * start * finest.dt
    for level in range(LEVELS):
        state, registers = states[level], scratch.registers[level]
        update(bytecode, state, state[HEADING:], _clock(finest, now), registers)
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
                fine = noise[(number - 1) << level : number << level]
                if scheme.touches:
                    touch(
                        bytecode.parts.touches,
                        cell.walls,
                        bytecode,
                        scheme,
                        state,
                        scratch.pushes,
                        fine,
                        _clock(scheme, end - scheme.dt / 2),
                        registers,
                        scratch.contacts,
                    )
                time = _clock(scheme, end)
                if scheme.states:
                    part = bytecode.parts.states
                    switch(part, bytecode, scheme, state, fine, time, registers)
                if scheme.rereads:
                    update(bytecode, state, state[HEADING:], time, registers)
                if scheme.dimension:
                    spare = scratch.trial
                    turn(
                        bytecode,
                        cell.tumbles,
                        scheme,
                        state,
                        own,
                        fine,
                        registers,
                        spare,
                    )
                stage += 1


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
    scratch: Scratch,
) -> None:
    """Move the particles, with their orientations fixed, until the time `end`.

    A step is a drift plus a jump, as far as the walls let it go. Each correction tries
    that step, and takes the mean of the drifts at its two ends.
    """
    start, end = _clock(scheme, end - scheme.dt), _clock(scheme, end)
    parts, has_interfaces = bytecode.parts, len(cell.interfaces.places) > 0
    _drift(scheme, state, registers, bytecode.outputs, scratch.first_drift)
    _draw_jump(scheme, state, noise, scratch)
    if scheme.mirrors:
        outputs, mirror = bytecode.outputs, scratch.mirror
        prepare(parts.mirrors, scheme, noise, registers, outputs, scratch.pull, mirror)
    if scheme.has_mobility:
        _apply_mobility(
            parts.mobility, cell, bytecode, scheme, state, start, registers, scratch
        )

    for attempt in range(scheme.corrections + 1):
        if attempt:
            _drift_at_end(
                parts.corrections, bytecode, scheme, state, end, registers, scratch
            )
        _mean_drift(scheme, scratch, scratch.drift if attempt else scratch.first_drift)
        # Trial steps leave out the jump where it could cross an interface.
        is_last = attempt == scheme.corrections
        if is_last and has_interfaces:
            _cross_interface(
                parts.interfaces,
                cell,
                bytecode,
                scheme,
                state,
                noise,
                start,
                registers,
                scratch,
            )
        if is_last and scheme.touches:
            forget_pushes(parts.touches, scratch.pushes)
        with_jump = is_last or not has_interfaces
        for sweep in range(scheme.sweeps):
            _free_step(scheme, with_jump, scratch)
            _meet_walls(parts, cell.walls, scheme, state, sweep, is_last, scratch)

    if scheme.touches:
        measure_pushes(
            parts.touches,
            cell.walls,
            scheme,
            state,
            scratch.rods,
            scratch.excursion,
            scratch.displacement,
            scratch.pushes,
        )
    _displace(scheme, state, scratch.displacement, state)
    for k in range(scheme.periodic):
        for i in range(state.shape[1]):
            state[TRAVEL + k, i] += scratch.displacement[k, i]


@merged
def _draw_jump(scheme: Scheme, state: Array, noise: Array, scratch: Scratch) -> None:
    """√(2 dt) times the noise; and where the walls ask for it, the path's excursion."""
    count, size, jump = state.shape[1], math.sqrt(2 * scheme.dt), scratch.jump
    for k in range(scheme.space):
        for i in range(count):
            jump[k, i] = size * noise[k, i]
            state[NOISE + k, i] += jump[k, i]
    for kind, row in enumerate(range(scheme.space, scheme.interface_row, 2)):
        a, b, excursion = noise[row], noise[row + 1], scratch.excursion[kind]
        for i in range(count):
            excursion[i] = scheme.dt * (a[i] ** 2 + b[i] ** 2) / 2


@optional
def _apply_mobility(
    part: Part,
    cell: _Cell,
    bytecode: Bytecode,
    scheme: Scheme,
    state: Array,
    time: float,
    registers: Array,
    scratch: Scratch,
) -> None:
    """Stretch the jump by the mobility, and read the one with which walls push."""
    outputs, axis = bytecode.outputs, cell.interfaces.axis
    read_mobility(scheme, state, registers, outputs, axis, scratch.rods)
    shape(scratch.rods, scratch.jump, scratch.excursion)
    if scheme.reads_walls:
        nearest_wall_points(cell.walls, scheme, state, scratch.trial)
        execute(bytecode, False, scratch.trial, time, registers)
        read_mobility(scheme, state, registers, outputs, axis, scratch.wall_rods)


@optional
def _drift_at_end(
    part: Part,
    bytecode: Bytecode,
    scheme: Scheme,
    state: Array,
    time: float,
    registers: Array,
    scratch: Scratch,
) -> None:
    """The drift at the end of the step that was tried last."""
    _displace(scheme, state, scratch.displacement, scratch.trial)
    execute(bytecode, False, scratch.trial, time, registers)
    if scheme.oriented_formulas:
        orient(
            bytecode.parts.oriented, bytecode, state[HEADING : HEADING + 3], registers
        )
    _drift(scheme, state, registers, bytecode.outputs, scratch.drift)


@merged
def _mean_drift(scheme: Scheme, scratch: Scratch, last_drift: Array) -> None:
    drift, first_drift = scratch.drift, scratch.first_drift
    for k in range(scheme.space):
        for i in range(drift.shape[1]):
            drift[k, i] = (first_drift[k, i] + last_drift[k, i]) / 2


@optional
def _cross_interface(
    part: Part,
    cell: _Cell,
    bytecode: Bytecode,
    scheme: Scheme,
    state: Array,
    noise: Array,
    time: float,
    registers: Array,
    scratch: Scratch,
) -> None:
    """Change the jump by the mobilities on the two sides of the nearest interface."""
    planes, axis = cell.interfaces, cell.interfaces.axis
    drift, jump, drifted = scratch.drift, scratch.jump, scratch.drifted
    sides, trial = scratch.sides, scratch.trial
    for side in range(2):
        offset = BESIDE if side else -BESIDE
        beside_planes(planes, scheme, state, drift, jump, offset, drifted, trial)
        execute(bytecode, False, trial, time, registers)
        read_mobility(scheme, state, registers, bytecode.outputs, axis, sides[side])
    cross(axis, scheme, scratch.rods, sides, drift, drifted, noise, jump)


@merged
def _free_step(scheme: Scheme, with_jump: bool, scratch: Scratch) -> None:
    drift, jump, displacement = scratch.drift, scratch.jump, scratch.displacement
    for k in range(scheme.space):
        for i in range(drift.shape[1]):
            displacement[k, i] = drift[k, i] + with_jump * jump[k, i]


@merged
def _meet_walls(
    parts: Parts,
    walls: Walls,
    scheme: Scheme,
    state: Array,
    sweep: int,
    is_last: bool,
    scratch: Scratch,
) -> None:
    """Replace the free displacement by what the walls leave of it."""
    displacement, pushes = scratch.displacement, scratch.pushes
    rods, near = scratch.wall_rods, scratch.near
    if scheme.sliding:
        if scheme.plates:
            begin_sweep(parts.plates, sweep, rods, scratch.sweep, displacement, pushes)
        slide(
            parts.sliding,
            walls,
            scheme,
            state,
            rods,
            scratch.excursion[SIDE],
            displacement,
            pushes[SIDE],
            near,
        )
        if scheme.plates:
            meet_plates(
                parts.plates,
                walls,
                state,
                rods,
                scratch.excursion,
                scratch.sweep,
                displacement,
                pushes,
            )
    elif len(walls.segments) or scheme.plates:
        bounce(
            parts.bouncing,
            parts.mirrors,
            walls,
            scheme,
            state,
            rods,
            scratch.pull,
            displacement,
            scratch.mirror,
            is_last and scheme.mirrors,
            pushes,
            near,
        )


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
