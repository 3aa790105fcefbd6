"""Steps that slide along the walls, and need not resolve the layer at a wall.

A wall pushes a reflected path back by the depth of its deepest excursion. For the
straight chord that is frictionless sliding, which `_follow` does exactly, round any
corners. The Brownian bridge about the chord goes deeper. If the free step changes the
distance from a flat wall by Δ, the reflected one ends no nearer to it than

    h = [Δ + √(Δ² − 4 dt ln u)] / 2,        u uniform in (0, 1),

so the end is lifted to that height. At a flat wall this is exact for any step.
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
from .search import clearance, first_hits, nearest
from .vectors import dot, radius


@dataclass(frozen=True)
class _Paths:
    """Frictionless paths in the plane, part of the way along their chords."""

    point: Array
    chord: Array
    #: The fraction of the step that remains.
    left: Array
    #: How far the walls have pushed so far.
    pushed: Array


def slide(
    walls: Walls, scheme: Scheme, position: Array, chord: Array, excursion: Array
) -> Array:
    """The displacement of particles with these free chords; `excursion` is −dt ln u."""
    before = clearance(walls, scheme, position)
    after = clearance(walls, scheme, position + chord)
    crosses = np.linalg.norm(chord, axis=0) > before + after
    near = crosses | (before * after < excursion)
    origin, free_end = position[:, near], (position + chord)[:, near]
    start, end = _in_plane(walls, origin), _in_plane(walls, free_end)
    paths = _follow(walls, scheme, start, end - start)

    first, first_normal = nearest(walls, scheme, start)
    last, last_normal = nearest(walls, scheme, paths.point)
    rise = last - first - paths.pushed
    height = (rise + np.sqrt(rise**2 + 4 * excursion[near])) / 2
    normal = np.where(first < last, first_normal, last_normal)
    end = _follow(
        walls, scheme, paths.point, np.maximum(height - last, 0) * normal
    ).point

    if walls.tube:
        # Half of the radial push acts at the first azimuth, and half at the last.
        r = np.maximum(end[1], 0)
        share = (radius(free_end) - r) / (2 * start[1] + 1e-150)
        outward = free_end - share * origin
        end[1:] = outward[1:] * r / radius(outward)
    displacement = chord.copy()
    displacement[:, near] = end - origin
    return displacement


def _in_plane(walls: Walls, point: Array) -> Array:
    """In a tube, the path is followed in the plane (x, r)."""
    if not walls.tube:
        return point
    return np.array([point[0], radius(point), np.zeros_like(point[0])])


def _follow(walls: Walls, scheme: Scheme, start: Array, chord: Array) -> _Paths:
    """Fly to a wall, slide along it, and fly on where it falls away."""
    count = start.shape[1]
    paths = _Paths(start.copy(), chord, np.ones(count), np.zeros(count))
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
    forward = dot(paths.chord[:, which], _tangent(_normal(walls, segment), True)) > 0
    room = np.where(forward, lines[segment, HIGH] - along, along - lines[segment, LOW])
    room -= OVERLAP
    while len(which):
        chord, left = paths.chord[:, which], paths.left[which]
        normal = _normal(walls, segment)
        tangent = _tangent(normal, forward)
        speed = dot(chord, tangent)
        ends = speed * left <= room

        # What lies beyond the vertex at the end of the segment.
        segment = walls.neighbours[segment, forward.astype(int)]
        ahead = _normal(walls, segment)
        takes_off = ~ends & (dot(ahead, tangent) > 0) & (dot(chord, ahead) >= 0)
        caught = ~ends & ~takes_off & (dot(chord, _tangent(ahead, forward)) <= 0)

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


def _normal(walls: Walls, segment: Indices) -> Array:
    lines = walls.segments[segment]
    return np.array([lines[:, NORMAL_X], lines[:, NORMAL_Y], np.zeros(len(lines))])


def _tangent(normal: Array, forward: ArrayLike) -> Array:
    return np.where(forward, 1, -1) * np.array([normal[1], -normal[0], normal[2]])
