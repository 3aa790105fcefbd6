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
from ..state import HEADING, INTERNAL, LEVELS, NOISE, POSITION, ROUND, TRAVEL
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
from .interpreter import POWER, STATE_REGISTER, Bytecode, execute, orient, update
from .mirroring import Mirror, prepare
from .parts import Part, Parts, parts_to_compile
from .sliding import slide
from .switching import switch
from .touching import Contacts, forget_pushes, measure_pushes, touch
from .turning import turn
from .vectors import into_parallelogram, read, wrap, write


class _Cell(NamedTuple):
    """What a particle can meet as it moves, and the table of its tumbles' angles."""

    walls: Walls
    interfaces: Interfaces
    tumbles: Array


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
    #: What a bouncing step takes for a force: at a mirror, the drift without swimming.
    pull: Array
    #: How far the walls pushed each particle.
    pushes: Array
    #: None in a stepper that lacks the part, which then compiles faster.
    contacts: Contacts | None
    mirror: Mirror | None


def advance(
    system: System,
    schemes: tuple[Scheme, ...],
    states: Array,
    streams: Streams,
    start: int,
    rounds: int,
) -> None:
    """Do what `reference.step.advance` does."""
    count, parts = len(streams), _parts_for(_needs(system, schemes))
    distances = system.bytecode.distances if parts.distances else None
    bytecode = system.bytecode._replace(parts=parts, distances=distances)
    noise = np.zeros((2 * ROUND - 1, schemes[0].noise_rows, count))
    rods = np.zeros((ROD_ROWS, count))
    registers = np.tile(bytecode.initial[:, None], (LEVELS, 1, count))
    for number in range(schemes[0].states):
        registers[:, STATE_REGISTER + number] = states[:, INTERNAL] == number
    drift, mirrors = np.zeros((3, count)), schemes[0].mirrors
    scratch = _Scratch(
        registers=registers,
        noise=noise,
        fresh_noise=noise[:ROUND].reshape(-1, count),
        first_drift=np.zeros((3, count)),
        drift=drift,
        jump=np.zeros((3, count)),
        displacement=np.zeros((3, count)),
        trial=np.zeros((3, count)),
        excursion=np.zeros(count),
        near=np.zeros(count, np.uint32),
        rods=rods,
        # Those at a mirror stay round, so that it pushes along its normal.
        wall_rods=rods.copy() if schemes[0].reads_walls or mirrors else rods,
        sides=np.zeros((2, ROD_ROWS, count)),
        drifted=np.zeros(count),
        pull=drift.copy() if mirrors else drift,
        pushes=np.zeros(count),
        contacts=Contacts.zeros(count) if parts.touches else None,
        mirror=Mirror(system.facets, np.zeros((2, count))) if parts.mirrors else None,
    )
    cell = _Cell(system.walls, system.interfaces, system.forces.tumbles)
    _advance(cell, bytecode, schemes, states, streams, start, rounds, scratch)


def _needs(system: System, schemes: tuple[Scheme, ...]) -> Parts:
    """The parts that a step would reach, by the conditions on which it calls them."""
    operations, has_walls = system.bytecode.code[:, 0], len(system.walls.segments)
    needs = {
        "sliding": any(one.sliding for one in schemes),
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
    scratch: _Scratch,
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
    scratch: _Scratch,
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
        _try_step(parts, cell.walls, scheme, state, with_jump, is_last, scratch)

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
def _draw_jump(scheme: Scheme, state: Array, noise: Array, scratch: _Scratch) -> None:
    """√(2 dt) times the noise; and where the walls ask for it, the path's excursion."""
    count, size, jump = state.shape[1], math.sqrt(2 * scheme.dt), scratch.jump
    for k in range(scheme.space):
        for i in range(count):
            jump[k, i] = size * noise[k, i]
            state[NOISE + k, i] += jump[k, i]
    if scheme.sliding or scheme.touches:
        a, b = noise[scheme.space], noise[scheme.space + 1]
        for i in range(count):
            scratch.excursion[i] = scheme.dt * (a[i] ** 2 + b[i] ** 2) / 2


@optional
def _apply_mobility(
    part: Part,
    cell: _Cell,
    bytecode: Bytecode,
    scheme: Scheme,
    state: Array,
    time: float,
    registers: Array,
    scratch: _Scratch,
) -> None:
    """Stretch the jump by the mobility, and read the one with which walls push."""
    outputs, axis = bytecode.outputs, cell.interfaces.axis
    read_mobility(scheme, state, registers, outputs, axis, scratch.rods)
    shape(scratch.rods, scratch.jump, scratch.excursion)
    if scheme.reads_walls:
        nearest_wall_points(cell.walls, scheme, state, scratch.trial)
        execute(bytecode, bytecode.translation, scratch.trial, time, registers)
        read_mobility(scheme, state, registers, outputs, axis, scratch.wall_rods)


@optional
def _drift_at_end(
    part: Part,
    bytecode: Bytecode,
    scheme: Scheme,
    state: Array,
    time: float,
    registers: Array,
    scratch: _Scratch,
) -> None:
    """The drift at the end of the step that was tried last."""
    _displace(scheme, state, scratch.displacement, scratch.trial)
    execute(bytecode, bytecode.translation, scratch.trial, time, registers)
    if scheme.oriented_formulas:
        orient(
            bytecode.parts.oriented, bytecode, state[HEADING : HEADING + 3], registers
        )
    _drift(scheme, state, registers, bytecode.outputs, scratch.drift)


@merged
def _mean_drift(scheme: Scheme, scratch: _Scratch, last_drift: Array) -> None:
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
    scratch: _Scratch,
) -> None:
    """Change the jump by the mobilities on the two sides of the nearest interface."""
    planes, axis = cell.interfaces, cell.interfaces.axis
    drift, jump, drifted = scratch.drift, scratch.jump, scratch.drifted
    sides, trial = scratch.sides, scratch.trial
    for side in range(2):
        offset = BESIDE if side else -BESIDE
        beside_planes(planes, scheme, state, drift, jump, offset, drifted, trial)
        execute(bytecode, bytecode.translation, trial, time, registers)
        read_mobility(scheme, state, registers, bytecode.outputs, axis, sides[side])
    cross(axis, scheme, scratch.rods, sides, drift, drifted, noise, jump)


@merged
def _try_step(
    parts: Parts,
    walls: Walls,
    scheme: Scheme,
    state: Array,
    with_jump: bool,
    is_last: bool,
    scratch: _Scratch,
) -> None:
    """Find the displacement that the walls leave of the drift and the jump."""
    drift, jump, displacement = scratch.drift, scratch.jump, scratch.displacement
    rods, near = scratch.wall_rods, scratch.near
    for k in range(scheme.space):
        for i in range(state.shape[1]):
            displacement[k, i] = drift[k, i] + with_jump * jump[k, i]
    if scheme.sliding:
        slide(
            parts.sliding,
            walls,
            scheme,
            state,
            rods,
            scratch.excursion,
            displacement,
            scratch.pushes,
            near,
        )
    elif len(walls.segments):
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
            scratch.pushes,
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
