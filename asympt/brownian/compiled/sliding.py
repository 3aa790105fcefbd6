"""Steps that slide along the walls. `reference.sliding` states the method."""

import math

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..jit import inlined, jitted, optional
from ..scheme import Scheme
from ..tiling import Tiling
from ..walls import (
    HIGH,
    LIFT,
    LOW,
    MAX_CONTACTS,
    NORMAL_X,
    NORMAL_Y,
    OVERLAP,
    SIDESTEP,
    Walls,
)
from .diffusing import EXCESS, push
from .parts import Part
from .search import first_hit, nearest, square_of
from .vectors import Vector, add, dot, into_cell, radius, read, times, unit, write


@optional
def slide(
    part: Part,
    walls: Walls,
    scheme: Scheme,
    position: Array,
    rods: Array,
    excursion: Array,
    chords: Array,
    pushes: Array,
    near: NDArray[np.uint32],
) -> None:
    """Replace each free chord by the true displacement. `near` is work space.

    For the particles near a wall, `pushes` gets how far it pushed them.
    """
    # List the particles near a wall first: a branch here could not be predicted.
    count, tiling = 0, scheme.tiling
    for i in range(chords.shape[1]):
        start, chord = read(position, i), read(chords, i)
        end = into_cell(add(start, 1.0, chord), tiling)
        before = walls.clearance[square_of(walls, start)]
        after = walls.clearance[square_of(walls, end)]
        near[count] = i
        crosses = dot(chord, chord) > (before + after) ** 2
        deepest = excursion[i] * (1 + max(rods[EXCESS, i], 0.0))
        count += crosses | (before * after < deepest)
    for i in near[:count]:
        origin = read(position, i)
        free_end = add(origin, 1.0, read(chords, i))
        start, goal = origin, free_end
        axis, excess, around = read(rods, i), rods[EXCESS, i], (0.0, 0.0, 0.0)
        if walls.tube:
            start, goal = (start[0], radius(start), 0.0), (goal[0], radius(goal), 0.0)
        if walls.tube and excess:
            _, y, z = add(origin, 1.0, free_end)
            _, cos, sin = unit((0.0, y, z))
            around = times(cos * axis[2] - sin * axis[1], (0.0, -sin, cos))
            axis = (axis[0], cos * axis[1] + sin * axis[2], 0.0)
        chord = add(goal, -1.0, start)
        end, pushed = _follow(walls, tiling, start, chord, axis, excess)

        first, last = nearest(walls, tiling, start), nearest(walls, tiling, end)
        normal = first.normal if first.distance < last.distance else last.normal
        rise = last.distance - first.distance - pushed
        depth = excursion[i] * (1 + excess * dot(axis, normal) ** 2)
        lift = (rise + math.sqrt(rise**2 + 4 * depth)) / 2 - last.distance
        if lift > 0:
            chord = times(lift, push(axis, excess, normal))
            end, _ = _follow(walls, tiling, end, chord, axis, excess)
        pushes[i] = pushed + max(lift, 0.0)

        if walls.tube:
            r = max(end[1], 0.0)
            share = (radius(free_end) - r) / (2 * start[1] + 1e-150)
            axial = excess * dot(add(end, -1.0, goal), axis)
            axial /= 1 + excess * dot(axis, axis)
            outward = add(add(free_end, -share, origin), axial, around)
            scale = r / radius(outward)
            end = (end[0], scale * outward[1], scale * outward[2])
        write(chords, i, add(end, -1.0, origin))


@inlined
def _follow(
    walls: Walls,
    tiling: Tiling,
    point: Vector,
    chord: Vector,
    axis: Vector,
    excess: float,
) -> tuple[Vector, float]:
    """Where a frictionless path along the chord ends, and how far the walls pushed."""
    lines, left, pushed = walls.segments, 1.0, 0.0
    for _ in range(MAX_CONTACTS):
        hit = first_hit(walls, tiling, point, times(left, chord), False)
        if hit.fraction == math.inf:
            return add(point, left, chord), pushed
        point = add(point, left * hit.fraction, chord)
        left *= 1 - hit.fraction

        k, normal = hit.segment, hit.normal
        gliding = _gliding(chord, axis, excess, normal)
        forward = dot(gliding, _tangent(normal, 1.0)) > 0
        sense = 1.0 if forward else -1.0
        room = lines[k, HIGH] - hit.along if forward else hit.along - lines[k, LOW]
        while True:
            tangent = _tangent(normal, sense)
            speed, approach = dot(gliding, tangent), dot(chord, normal)
            room -= OVERLAP
            if speed * left <= room:
                point = add(add(point, speed * left, tangent), LIFT, normal)
                return point, pushed - approach * left
            duration = max(room, 0.0) / (speed + 1e-300)
            point = add(point, room, tangent)
            left, pushed = left - duration, pushed - approach * duration

            k = walls.neighbours[k, 1 if forward else 0]
            ahead = (lines[k, NORMAL_X], lines[k, NORMAL_Y], 0.0)
            if dot(ahead, tangent) > 0 and dot(chord, ahead) >= 0:  # it takes off
                point = add(point, SIDESTEP, tangent)
                break
            gliding = _gliding(chord, axis, excess, ahead)
            if dot(gliding, _tangent(ahead, sense)) <= 0:  # it is caught in the corner
                point = add(add(point, -SIDESTEP, tangent), LIFT, normal)
                return point, pushed - approach * left
            normal, room = ahead, lines[k, HIGH] - lines[k, LOW] - OVERLAP
    return point, pushed


@jitted
def _gliding(chord: Vector, axis: Vector, excess: float, normal: Vector) -> Vector:
    """A vector whose part along the wall is that of the chord and the wall's push."""
    if excess == 0:
        return chord
    return add(chord, -dot(chord, normal), push(axis, excess, normal))


@jitted
def _tangent(normal: Vector, sense: float) -> Vector:
    return sense * normal[1], -sense * normal[0], 0.0
