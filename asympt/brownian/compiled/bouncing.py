"""Steps that bounce off the walls. `reference.bouncing` states the method."""

import math

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..jit import jitted, optional
from ..scheme import Scheme
from ..walls import LIFT, MAX_CONTACTS, NO_SEGMENT, PLATE, SIDE, Walls
from .diffusing import EXCESS, push
from .mirroring import Mirror, reflect
from .parts import Part
from .search import first_hit, or_plate, square_of
from .vectors import add, dot, into_cell, read, times, write


@optional
def bounce(
    part: Part,
    mirroring: Part,
    walls: Walls,
    scheme: Scheme,
    position: Array,
    rods: Array,
    drift: Array,
    chords: Array,
    mirror: Mirror,
    is_mirrored: bool,
    bounced: Array,
    near: NDArray[np.uint32],
) -> None:
    """Replace each free chord by the true displacement. `near` is work space.

    `bounced` is set to 1 for the particles that do, in the row of that kind of wall. If
    the step `is_mirrored`, so is their orientation, which is in the same state as their
    `position`.
    """
    # List the particles near a wall first: a branch here could not be predicted.
    count = 0
    for i in range(chords.shape[1]):
        start, chord = read(position, i), read(chords, i)
        end = into_cell(add(start, 1.0, chord), scheme.tiling)
        before = walls.clearance[square_of(walls, start)]
        after = walls.clearance[square_of(walls, end)]
        near[count] = i
        passes_plate = abs(end[2]) > walls.ceiling
        count += (dot(chord, chord) > (before + after) ** 2) | passes_plate
    for i in near[:count]:
        point, chord, pull = read(position, i), read(chords, i), read(drift, i)
        left_of_step = 1.0
        for _ in range(MAX_CONTACTS):
            hit = first_hit(walls, scheme.tiling, point, chord, walls.tube)
            hit = or_plate(walls, hit, point, chord)
            if hit.fraction == math.inf:
                point = add(point, 1.0, chord)
                break
            normal, left = hit.normal, 1 - hit.fraction
            point = add(add(point, hit.fraction, chord), LIFT, normal)
            bounced[PLATE if hit.segment == NO_SEGMENT else SIDE, i] = 1.0
            left_of_step *= left
            if is_mirrored:
                reflect(mirroring, walls, mirror, position, i, hit, point, left_of_step)
            approach = dot(chord, normal)
            height = _rebound(-hit.fraction * approach, approach, dot(pull, normal))
            away = push(read(rods, i), rods[EXCESS, i], normal)
            tangential = add(chord, -approach, away)
            chord = add(times(left, tangential), height, away)
            pull = times(left**2, pull)
        write(chords, i, add(point, -1.0, read(position, i)))


@jitted
def _rebound(height: float, approach: float, pull: float) -> float:
    velocity = approach - pull
    impact = math.sqrt(max(velocity**2 - 4 * pull * height, 1e-300))
    if velocity < 0:
        left = 1 - 2 * height / (impact - velocity)
    else:
        left = 1 - (velocity + impact) / (-2 * pull)
    if impact + pull * left < 0:
        left %= impact / -pull
    return max(left * (impact + pull * left), 0.0)
