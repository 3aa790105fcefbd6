"""Steps that slide between two plates. `reference.plates` states the method."""

import math
from typing import NamedTuple

from ..arrays import Array
from ..jit import inlined, optional
from ..walls import PLATE, SIDE, Walls
from .diffusing import EXCESS, push
from .parts import Part
from .vectors import add, dot, read, write


class Sweep(NamedTuple):
    """What one sweep keeps while the side walls have their turn."""

    #: The free steps, with the part of the plates' last push that lies in the plane.
    chords: Array
    #: The part of that push along z.
    lifts: Array


@optional
def begin_sweep(
    part: Part, number: int, rods: Array, sweep: Sweep, chords: Array, pushes: Array
) -> None:
    """Turn the free `chords` into those that slide along the side walls."""
    for i in range(chords.shape[1]):
        chord = read(chords, i)
        rise = chord[2]
        if number:
            away = push(read(rods, i), rods[EXCESS, i], (0.0, 0.0, 1.0))
            chord = add(chord, sweep.lifts[i], away)
        write(sweep.chords, i, (chord[0], chord[1], rise))
        write(chords, i, (chord[0], chord[1], 0.0))
        pushes[SIDE, i] = 0.0


@optional
def meet_plates(
    part: Part,
    walls: Walls,
    position: Array,
    rods: Array,
    excursion: Array,
    sweep: Sweep,
    displacement: Array,
    pushes: Array,
) -> None:
    """Complete the `displacement` in the plane with that along z."""
    for i in range(position.shape[1]):
        (qx, qy, qz), excess = read(rods, i), rods[EXCESS, i]
        level_axis, chord = (qx, qy, 0.0), read(sweep.chords, i)
        along_axis = dot(add(read(displacement, i), -1.0, chord), level_axis)
        along_axis /= 1 + excess * dot(level_axis, level_axis)
        rise = chord[2] + excess * along_axis * qz
        depth = excursion[PLATE, i] * (1 + excess * qz**2)
        lift = _lift(walls.ceiling, position[2, i], rise, depth)
        displacement[2, i] = rise + lift
        sweep.lifts[i], pushes[PLATE, i] = lift, abs(lift)


@inlined
def _lift(ceiling: float, z: float, rise: float, depth: float) -> float:
    normal = -math.copysign(1.0, z + rise / 2)
    start, away = ceiling + normal * z, normal * rise
    pushed = max((math.sqrt(away**2 + 4 * depth) - away) / 2 - start, 0.0)
    return normal * min(pushed, 2 * ceiling - start - away)
