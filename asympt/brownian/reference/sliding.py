"""Steps that slide along the walls, and need not resolve the layer at a wall.

A wall pushes a reflected path back by the depth of its deepest excursion. For the
straight chord that is frictionless sliding, which `_follow` does exactly, round any
corners. The Brownian bridge about the chord goes deeper. If the free step changes the
distance from a flat wall by Δ, the reflected one ends no nearer to it than

    h = [Δ + √(Δ² − 4 n·D·n dt ln u)] / 2,        u uniform in (0, 1),

so the end is lifted to that height. Both pushes are along D·n. At a flat wall this is
exact for any step.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Indices
from ..scheme import Scheme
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
from .diffusing import Rods
from .search import clearance, first_hits, nearest
from .vectors import Moved, dot, in_plane, radius, unit


@dataclass(frozen=True)
class _Paths:
    """Frictionless paths in the plane, part of the way along their chords."""

    point: Array
    chord: Array
    rods: Rods
    #: The fraction of the step that remains.
    left: Array
    #: How far the walls have pushed so far.
    pushed: Array


def slide(
    walls: Walls,
    scheme: Scheme,
    position: Array,
    chord: Array,
    excursion: Array,
    rods: Rods,
) -> Moved:
    """The displacement of particles with these free chords, and the walls' push.

    `excursion` is −dt ln u, times the mobility across the axis.
    """
    before = clearance(walls, scheme, position)
    after = clearance(walls, scheme, position + chord)
    crosses = np.linalg.norm(chord, axis=0) > before + after
    deepest = excursion * (1 + np.maximum(rods.excess, 0))
    near = np.flatnonzero(crosses | (before * after < deepest))
    origin, free_end, rods = position[:, near], (position + chord)[:, near], rods[near]
    start, goal = in_plane(walls, origin), in_plane(walls, free_end)
    if walls.tube:  # resolve the axis into (x, r) and the azimuth, half way along
        _, cos, sin = unit((origin + free_end) * [[0], [1], [1]])
        qx, qy, qz = rods.axis
        rods = Rods(np.array([qx, cos * qy + sin * qz, 0 * qx]), rods.excess)
    paths = _follow(walls, scheme, start, goal - start, rods)

    first, first_normal = nearest(walls, scheme, start)
    last, last_normal = nearest(walls, scheme, paths.point)
    normal = np.where(first < last, first_normal, last_normal)
    rise = last - first - paths.pushed
    depth = excursion[near] * rods.normal_share(normal)
    lift = np.maximum((rise + np.sqrt(rise**2 + 4 * depth)) / 2 - last, 0)
    end = _follow(walls, scheme, paths.point, lift * rods.push(normal), rods).point

    if walls.tube:
        # Half of the radial push acts at the first azimuth, and half at the last.
        r = np.maximum(end[1], 0)
        share = (radius(free_end) - r) / (2 * start[1] + 1e-150)
        outward = free_end - share * origin
        # The pushes' parts along the axis of a rod also move it round the tube.
        axial = rods.excess * dot(end - goal, rods.axis)
        axial /= 1 + rods.excess * dot(rods.axis, rods.axis)
        outward[1:] += axial * (cos * qz - sin * qy) * np.array([-sin, cos])
        end[1:] = outward[1:] * r / radius(outward)
    displacement = chord.copy()
    displacement[:, near] = end - origin
    pushed = np.zeros_like(excursion)
    pushed[near] = paths.pushed + lift
    return Moved(displacement, pushed[None])


def _follow(
    walls: Walls, scheme: Scheme, start: Array, chord: Array, rods: Rods
) -> _Paths:
    """Fly to a wall, slide along it, and fly on where it falls away."""
    count = start.shape[1]
    paths = _Paths(start.copy(), chord, rods, np.ones(count), np.zeros(count))
    flying = np.arange(count)
    for _ in range(MAX_CONTACTS):
        if not len(flying):
            break
        rest = paths.left[flying] * chord[:, flying]
        hits = first_hits(walls, scheme, paths.point[:, flying], rest, cones=False)
        fraction, met = np.minimum(hits.fraction, 1), np.isfinite(hits.fraction)
        paths.point[:, flying] += fraction * rest
        paths.left[flying] *= 1 - fraction
        flying = _glide(walls, paths, flying[met], hits.segment[met], hits.along[met])
    return paths


def _glide(
    walls: Walls, paths: _Paths, which: Indices, segment: Indices, along: Array
) -> Indices:
    """Slide these paths from segment to segment, and return those that take off."""
    lines, flying = walls.segments, [which[:0]]
    normal = _normal(walls, segment)
    forward = _speed(paths, which, normal, _tangent(normal, True)) > 0
    room = np.where(forward, lines[segment, HIGH] - along, along - lines[segment, LOW])
    room -= OVERLAP
    while len(which):
        chord, left = paths.chord[:, which], paths.left[which]
        normal = _normal(walls, segment)
        tangent = _tangent(normal, forward)
        speed = _speed(paths, which, normal, tangent)
        ends = speed * left <= room

        # What lies beyond the vertex at the end of the segment.
        segment = walls.neighbours[segment, forward.astype(int)]
        ahead = _normal(walls, segment)
        takes_off = ~ends & (dot(ahead, tangent) > 0) & (dot(chord, ahead) >= 0)
        speed_ahead = _speed(paths, which, ahead, _tangent(ahead, forward))
        caught = ~ends & ~takes_off & (speed_ahead <= 0)

        duration = np.where(ends | caught, left, np.maximum(room, 0) / (speed + 1e-300))
        distance = np.minimum(speed * left, room)
        distance += SIDESTEP * takes_off - SIDESTEP * caught
        paths.point[:, which] += distance * tangent + LIFT * (ends | caught) * normal
        paths.pushed[which] -= dot(chord, normal) * duration
        paths.left[which] -= duration
        flying.append(which[takes_off])

        onward = ~(ends | takes_off | caught)
        which, segment, forward = which[onward], segment[onward], forward[onward]
        room = lines[segment, HIGH] - lines[segment, LOW] - 2 * OVERLAP
    return np.concatenate(flying)


def _speed(paths: _Paths, which: Indices, normal: Array, tangent: Array) -> Array:
    """What is left of the chords along a wall that pushes them back."""
    chord = paths.chord[:, which]
    return dot(chord - dot(chord, normal) * paths.rods[which].push(normal), tangent)


def _normal(walls: Walls, segment: Indices) -> Array:
    lines = walls.segments[segment]
    return np.array([lines[:, NORMAL_X], lines[:, NORMAL_Y], np.zeros(len(lines))])


def _tangent(normal: Array, forward: ArrayLike) -> Array:
    return np.where(forward, 1, -1) * np.array([normal[1], -normal[0], normal[2]])
