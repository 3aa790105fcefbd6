"""Walls that absorb or catch a particle. `reference.touching` states the method."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Indices
from ..chains import first_link, next_link, uniform_at
from ..forces import ACROSS, ADSORBING, ALONG, DESORBING, REACTING
from ..jit import inlined, jitted, optional
from ..scheme import Scheme
from ..state import HEADING, LOSS, ON_PLATE, STUCK, TRAVEL
from ..walls import PLATE, SIDE, Walls
from .diffusing import EXCESS
from .interpreter import Bytecode, orient, update
from .mirroring import mirrored
from .parts import Part
from .search import Nearest, nearest_in_space, nearest_plate, square_of
from .vectors import Vector, add, dot, into_cell, read, write


class Contacts(NamedTuple):
    """Work space. The last axis counts particles."""

    #: The nearest point of the wall, with its normal and its distance.
    feet: Array
    normals: Array
    distances: Array
    mirrored: Array
    exposure: Array
    reactivity: Array
    adsorption: Array

    @classmethod
    def zeros(cls, count: int) -> "Contacts":
        """For so many particles."""
        return cls(
            feet=np.zeros((3, count)),
            normals=np.zeros((3, count)),
            distances=np.zeros(count),
            mirrored=np.zeros((3, count)),
            exposure=np.zeros(count),
            reactivity=np.zeros(count),
            adsorption=np.zeros(count),
        )


@optional
def forget_pushes(part: Part, pushes: Array) -> None:
    """Clear what the trial steps left."""
    for kind in range(len(pushes)):
        for i in range(pushes.shape[1]):
            pushes[kind, i] = 0.0


@optional
def measure_pushes(
    part: Part,
    walls: Walls,
    scheme: Scheme,
    state: Array,
    rods: Array,
    excursion: Array,
    displacement: Array,
    pushes: Array,
) -> None:
    """Hold the resting particles still, and draw the push on steps that bounce."""
    tiling = scheme.tiling
    for i in range(state.shape[1]):
        if state[STUCK, i] > 0:
            write(displacement, i, (0.0, 0.0, 0.0))
            for kind in range(len(pushes)):
                pushes[kind, i] = 0.0
        if state[STUCK, i] > 0 or scheme.sliding:
            continue
        start, axis, excess = read(state, i), read(rods, i), rods[EXCESS, i]
        end = into_cell(add(start, 1.0, read(displacement, i)), tiling)
        if scheme.plates:
            first, last = nearest_plate(walls, start), nearest_plate(walls, end)
            pushes[PLATE, i] = _bridge_push(
                first, last, pushes[PLATE, i], excursion[PLATE, i], axis, excess
            )
        room = walls.clearance[square_of(walls, start)]
        room *= walls.clearance[square_of(walls, end)]
        if pushes[SIDE, i] or room < excursion[SIDE, i] * (1 + max(excess, 0.0)):
            first = nearest_in_space(walls, tiling, start)
            last = nearest_in_space(walls, tiling, end)
            pushes[SIDE, i] = _bridge_push(
                first, last, pushes[SIDE, i], excursion[SIDE, i], axis, excess
            )


@inlined
def _bridge_push(
    first: Nearest,
    last: Nearest,
    bounced: float,
    excursion: float,
    axis: Vector,
    excess: float,
) -> float:
    normal = first.normal if first.distance < last.distance else last.normal
    depth = excursion * (1 + excess * dot(axis, normal) ** 2)
    both = first.distance + last.distance
    rise = both if bounced else last.distance - first.distance
    return max(math.sqrt(rise**2 + 4 * depth) - both, 0.0)


@optional
def touch(
    part: Part,
    walls: Walls,
    bytecode: Bytecode,
    scheme: Scheme,
    state: Array,
    pushes: Array,
    fine: Array,
    time: float,
    registers: Array,
    contacts: Contacts,
) -> None:
    """Let the walls act. The registers are left out of date."""
    heading, outputs = state[HEADING : HEADING + 3], bytecode.outputs
    if scheme.plates:
        _choose_walls(scheme, state, pushes, fine)
    _find_feet(walls, scheme, state, pushes[SIDE], contacts)
    update(bytecode, contacts.feet, heading, time, registers)
    _expose(scheme, state, pushes[SIDE], fine, registers, outputs, contacts)

    # On a mirror, the orientation is as often q′ as q.
    reactivity, adsorption = registers[outputs[REACTING]], registers[outputs[ADSORBING]]
    sides = 2 if scheme.mirrors and scheme.oriented_formulas else 1
    for side in range(sides):
        if scheme.oriented_formulas:
            q = contacts.mirrored if side else heading
            orient(bytecode.parts.oriented, bytecode, q, registers)
        for i in range(state.shape[1]):
            contacts.reactivity[i] = (
                side * contacts.reactivity[i] + reactivity[i] / sides
            )
            contacts.adsorption[i] = (
                side * contacts.adsorption[i] + adsorption[i] / sides
            )
    _spend(scheme, state, fine, contacts)


@jitted
def _choose_walls(scheme: Scheme, state: Array, pushes: Array, fine: Array) -> None:
    """Draw the kind of wall that counts, and add up the pushes in the first row."""
    for i in range(state.shape[1]):
        pushed = pushes[SIDE, i] + pushes[PLATE, i]
        if pushed > 0:
            draw = uniform_at(next_link(first_link(fine[0, scheme.space, i])))
            state[ON_PLATE, i] = draw * pushed < pushes[PLATE, i]
        pushes[SIDE, i] = pushed


@jitted
def _find_feet(
    walls: Walls, scheme: Scheme, state: Array, pushes: Array, contacts: Contacts
) -> None:
    for i in range(state.shape[1]):
        point = read(state, i)
        if pushes[i] > 0 or state[STUCK, i] > 0:
            if state[ON_PLATE, i]:
                wall = nearest_plate(walls, point)
            else:
                wall = nearest_in_space(walls, scheme.tiling, point)
            point = into_cell(add(point, -wall.distance, wall.normal), scheme.tiling)
            write(contacts.normals, i, wall.normal)
            contacts.distances[i] = wall.distance
        write(contacts.feet, i, point)


@jitted
def _expose(
    scheme: Scheme,
    state: Array,
    pushes: Array,
    fine: Array,
    registers: Array,
    outputs: Indices,
    contacts: Contacts,
) -> None:
    """Find the exposure of the free particles, and of those that end their rest."""
    along, across = registers[outputs[ALONG]], registers[outputs[ACROSS]]
    desorption = registers[outputs[DESORBING]]
    for i in range(state.shape[1]):
        q, normal, exposure = read(state, i, HEADING), read(contacts.normals, i), 0.0
        if pushes[i] > 0:
            excess = along[i] - across[i]
            exposure = pushes[i] / (across[i] + excess * dot(q, normal) ** 2)
        elif state[STUCK, i] > 0:
            chance, link = _luckiest(fine, scheme.sticking_row + 1, i)
            if chance > 1 - desorption[i] * scheme.dt:
                exposure, state[STUCK, i] = state[STUCK, i], 0.0
                _move_off_wall(scheme, state, i, 1.0, contacts)
                if scheme.dimension:
                    q = _any_direction(link, scheme.dimension)
                    write(state[HEADING:], i, q)
        contacts.exposure[i] = exposure
        write(contacts.mirrored, i, mirrored(q, normal))


@jitted
def _spend(scheme: Scheme, state: Array, fine: Array, contacts: Contacts) -> None:
    """Spend each exposure until the particle sticks, and add up the loss."""
    for i in range(state.shape[1]):
        exposure, adsorption = contacts.exposure[i], contacts.adsorption[i]
        if exposure == 0:
            continue
        if scheme.sticks:
            wait = -math.log(_luckiest(fine, scheme.sticking_row, i)[0])
            if adsorption * exposure > wait:
                spent = wait / adsorption
                state[STUCK, i], exposure = exposure - spent, spent
                _move_off_wall(scheme, state, i, -1.0, contacts)
        state[LOSS, i] += contacts.reactivity[i] * exposure


@inlined
def _move_off_wall(
    scheme: Scheme, state: Array, i: int, sense: float, contacts: Contacts
) -> None:
    """Count the way from the foot to the particle, or with the sense −1 back."""
    for k in range(scheme.periodic):
        state[TRAVEL + k, i] += sense * contacts.distances[i] * contacts.normals[k, i]


@inlined
def _luckiest(fine: Array, row: int, i: int) -> tuple[float, np.uint64]:
    best, chosen = 0.0, np.uint64(0)
    for n in range(len(fine)):
        link = next_link(first_link(fine[n, row, i]))
        if uniform_at(link) > best:
            best, chosen = uniform_at(link), link
    return best ** len(fine), chosen


@inlined
def _any_direction(link: np.uint64, dimension: int) -> Vector:
    link = next_link(link)
    azimuth = 2 * math.pi * uniform_at(link)
    height = (dimension == 3) * (2 * uniform_at(next_link(link)) - 1)
    ring = math.sqrt(1 - height**2)
    return ring * math.cos(azimuth), ring * math.sin(azimuth), height
