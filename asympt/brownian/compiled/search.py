"""Finding the wall that a chord meets first, and the wall nearest to a point."""

import math
from typing import NamedTuple

import numpy as np

from ..distances import DistanceTable
from ..jit import inlined, jitted
from ..tiling import Tiling
from ..walls import HIGH, LOW, NO_SEGMENT, NORMAL_X, NORMAL_Y, OFFSET, OVERLAP, Walls
from .vectors import Vector, add, dot, into_cell, radius


class Hit(NamedTuple):
    """Where a chord leaves the fluid."""

    #: Of the chord, before the wall; infinite if it meets none.
    fraction: float
    normal: Vector
    segment: int
    #: The coordinate along the segment, between its `LOW` and `HIGH`.
    along: float


class Nearest(NamedTuple):
    """The distance to the walls, and the direction in which it grows."""

    distance: float
    normal: Vector


@inlined
def square_of(walls: Walls | DistanceTable, point: Vector) -> np.uint64:
    """The number of the grid square that holds a point of the cell."""
    y = radius(point) if walls.tube else point[1]
    column = int((point[0] - walls.left) * walls.squares_per_length)
    row = int((y - walls.bottom) * walls.squares_per_length)
    column = max(0, min(column, walls.columns - 1))
    row = max(0, min(row, walls.rows - 1))
    return np.uint64(column * walls.rows + row)


@inlined
def first_hit(
    walls: Walls, tiling: Tiling, start: Vector, chord: Vector, cones: bool
) -> Hit:
    """Segments stand for cones about the x axis if `cones`, and else for planes."""
    lines, per_length = walls.segments, 1 / math.sqrt(dot(chord, chord))
    goal = square_of(walls, into_cell(add(start, 1.0, chord), tiling))
    clear_from = 1 - walls.clearance[goal] * per_length
    done, hit = 0.0, Hit(math.inf, chord, 0, 0.0)
    while done < clear_from and hit.fraction == math.inf and per_length > 0:
        point = into_cell(add(start, done, chord), tiling)
        square = square_of(walls, point)
        reach = walls.reach[square] * per_length
        if walls.clearance[square] == walls.reach[square]:
            done += reach
            continue
        limit = min(reach, 1 - done)
        end = add(point, limit, chord)
        least = most = end[1]
        if cones:  # r(t) is convex: it lies above its tangent and below its chord
            least = (point[1] * end[1] + point[2] * end[2]) / (radius(point) + 1e-150)
            most = radius(end)
        for entry in range(walls.first[square], walls.first[square + np.uint64(1)]):
            k = walls.nearby[entry]
            nx, ny = lines[k, NORMAL_X], lines[k, NORMAL_Y]
            if nx * end[0] + min(ny * least, ny * most) > lines[k, OFFSET] + OVERLAP:
                continue  # the stretch ends on the fluid's side
            if cones:
                met = _meet_cone(nx, ny, lines[k, OFFSET], point, chord)
            else:
                met = _meet_plane(nx, ny, lines[k, OFFSET], point, chord)
            within = (lines[k, LOW] <= met.along) & (met.along <= lines[k, HIGH])
            if within & (met.fraction <= limit):
                limit = met.fraction
                hit = Hit(done + limit, met.normal, np.int64(k), met.along)  # type: ignore[arg-type]
        done += reach
    return hit


@inlined
def or_plate(walls: Walls, hit: Hit, start: Vector, chord: Vector) -> Hit:
    """The hit on the side walls, or that on a plate if it comes first."""
    side = math.copysign(1.0, chord[2])
    if side * (start[2] + chord[2]) > walls.ceiling:
        fraction = max((side * walls.ceiling - start[2]) / chord[2], 0.0)
        if fraction < hit.fraction:
            return Hit(fraction, (0.0, 0.0, -side), NO_SEGMENT, 0.0)
    return hit


@inlined
def _meet_plane(
    nx: float, ny: float, offset: float, point: Vector, chord: Vector
) -> Hit:
    approach = nx * chord[0] + ny * chord[1]
    height = nx * point[0] + ny * point[1] - offset
    t = -height / approach
    along = ny * (point[0] + t * chord[0]) - nx * (point[1] + t * chord[1])
    leaves = (approach < 0) & (height >= -OVERLAP)
    return Hit(t if leaves else math.inf, (nx, ny, 0.0), 0, along)


@inlined
def _meet_cone(
    nx: float, nr: float, offset: float, point: Vector, chord: Vector
) -> Hit:
    a = chord[1] ** 2 + chord[2] ** 2
    b = chord[1] * point[1] + chord[2] * point[2]
    c = point[1] ** 2 + point[2] ** 2
    s0, s1 = offset - nx * point[0], -nx * chord[0]
    root = nr * math.sqrt(
        a * s0**2 - 2 * b * s0 * s1 + c * s1**2 - nr**2 * (a * c - b**2)
    )
    half = nr**2 * b - s0 * s1
    if half * root > 0:
        t = -(half + root) / (nr**2 * a - s1**2)
    else:
        t = (nr**2 * c - s0**2) / (root - half)
    there = add(point, t, chord)
    r = radius(there)
    normal = (nx, nr * there[1] / r, nr * there[2] / r)
    approach = dot(normal, chord)
    leaves = (approach < 0) & (t * approach <= OVERLAP)
    right_half = nr * (s0 + s1 * t) >= -OVERLAP * abs(nr)
    return Hit(
        t if leaves & right_half else math.inf, normal, 0, nr * there[0] - nx * r
    )


@inlined
def nearest(walls: Walls, tiling: Tiling, point: Vector) -> Nearest:
    """The nearest side wall to a point in the plane of the boundary."""
    point = into_cell(point, tiling)
    x, y, square, lines = point[0], point[1], square_of(walls, point), walls.segments
    least, normal = walls.horizon**2, (0.0, 0.0, 0.0)
    for entry in range(walls.first[square], walls.first[square + np.uint64(1)]):
        k = walls.nearby[entry]
        nx, ny = lines[k, NORMAL_X], lines[k, NORMAL_Y]
        height, along = nx * x + ny * y - lines[k, OFFSET], ny * x - nx * y
        beyond = along - min(max(along, lines[k, LOW]), lines[k, HIGH])
        if (height**2 + beyond**2 < least) & (height >= -OVERLAP):
            least = height**2 + beyond**2
            height = max(height, OVERLAP)  # a point on the wall still gets a direction
            normal = (height * nx + beyond * ny, height * ny - beyond * nx, 0.0)
    scale = 1 / math.sqrt(dot(normal, normal) + 1e-300)
    return Nearest(math.sqrt(least), (scale * normal[0], scale * normal[1], 0.0))


@jitted
def nearest_in_space(walls: Walls, tiling: Tiling, position: Vector) -> Nearest:
    """The same for a position in space, which differs from that point in a tube."""
    r = radius(position)
    wall = nearest(walls, tiling, (position[0], r, 0.0) if walls.tube else position)
    if not walls.tube:
        return wall
    nx, outward = wall.normal[0], wall.normal[1] / r
    return Nearest(wall.distance, (nx, outward * position[1], outward * position[2]))


@inlined
def nearest_plate(walls: Walls, position: Vector) -> Nearest:
    """The same for the plates."""
    z = position[2]
    return Nearest(walls.ceiling - abs(z), (0.0, 0.0, -math.copysign(1.0, z)))
