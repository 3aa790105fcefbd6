"""Finding the wall that a chord meets first, and the wall nearest to a point."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array, Indices, ranges
from ..scheme import Scheme
from ..walls import HIGH, LOW, NO_SEGMENT, OVERLAP, Walls
from .vectors import dot, in_plane, into_cell, radius


@dataclass(frozen=True)
class Hits:
    """Where chords leave the fluid."""

    #: Of each chord, before the wall; infinite if it meets none.
    fraction: Array
    normal: Array
    segment: Indices
    #: The coordinate along the segment, between its `LOW` and `HIGH`.
    along: Array


def clearance(walls: Walls, scheme: Scheme, position: Array) -> NDArray[np.float32]:
    """A lower bound on the distance to the walls."""
    return walls.clearance[_square_of(walls, into_cell(scheme, position))]


def first_hits(
    walls: Walls, scheme: Scheme, start: Array, chord: Array, *, cones: bool
) -> Hits:
    """Segments stand for cones about the x axis if `cones`, and else for planes."""
    length, count = np.linalg.norm(chord, axis=0), chord.shape[1]
    hits = Hits(
        fraction=np.full(count, np.inf),
        normal=np.zeros((3, count)),
        segment=np.zeros(count, int),
        along=np.zeros(count),
    )
    meet = _meet_cones if cones else _meet_planes
    done, going = np.zeros(count), np.flatnonzero(length)
    while len(going):  # each pass covers the stretch whose segments the grid lists
        point = into_cell(scheme, start[:, going] + done[going] * chord[:, going])
        square = _square_of(walls, point)
        stretch = np.minimum(walls.reach[square] / length[going], 1 - done[going])
        owner, segment = _listed(walls, square)
        particle, lines = going[owner], walls.segments[segment].T
        with np.errstate(all="ignore"):
            t, normal = meet(lines, point[:, owner], chord[:, particle])
            x, y, z = point[:, owner] + t * chord[:, particle]
            along = lines[1] * x - lines[0] * (np.hypot(y, z) if cones else y)
        within = (lines[LOW] <= along) & (along <= lines[HIGH])
        fraction = np.where(within & (t <= stretch[owner]), done[particle] + t, np.inf)

        np.minimum.at(hits.fraction, particle, fraction)
        earliest = np.isfinite(fraction) & (fraction == hits.fraction[particle])
        hits.normal[:, particle[earliest]] = normal[:, earliest]
        hits.segment[particle[earliest]] = segment[earliest]
        hits.along[particle[earliest]] = along[earliest]
        unfinished = np.isinf(hits.fraction[going]) & (stretch < 1 - done[going])
        done[going] += stretch
        going = going[unfinished]
    return hits


def or_plates(walls: Walls, hits: Hits, start: Array, chord: Array) -> Hits:
    """The hits on the side walls, or those on a plate where they come first."""
    side = np.copysign(1.0, chord[2])
    with np.errstate(all="ignore"):
        fraction = np.maximum((side * walls.ceiling - start[2]) / chord[2], 0)
    is_first = (side * (start[2] + chord[2]) > walls.ceiling) & (
        fraction < hits.fraction
    )
    return Hits(
        fraction=np.where(is_first, fraction, hits.fraction),
        normal=np.where(is_first, np.outer([0, 0, -1], side), hits.normal),
        segment=np.where(is_first, NO_SEGMENT, hits.segment),
        along=hits.along,
    )


def nearest(walls: Walls, scheme: Scheme, point: Array) -> tuple[Array, Array]:
    """The distance to the side walls, in their plane, and its gradient."""
    point = into_cell(scheme, point)
    owner, segment = _listed(walls, _square_of(walls, point))
    nx, ny, offset, low, high = walls.segments[segment].T
    x, y = point[:2, owner]
    height, along = nx * x + ny * y - offset, ny * x - nx * y
    beyond = along - np.clip(along, low, high)
    distances = np.where(height >= -OVERLAP, np.hypot(height, beyond), np.inf)
    distance = np.full(point.shape[1], walls.horizon)
    np.minimum.at(distance, owner, distances)

    height = np.maximum(height, OVERLAP)  # a point on the wall still gets a direction
    away = np.array([height * nx + beyond * ny, height * ny - beyond * nx])
    closest = np.flatnonzero(distances == distance[owner])[::-1]  # the first one wins
    normal = np.zeros_like(point)
    normal[:2, owner[closest]] = away[:, closest] / np.hypot(*away[:, closest])
    return distance, normal


def nearest_in_space(
    walls: Walls, scheme: Scheme, position: Array
) -> tuple[Array, Array]:
    """The same for positions in space, which differ from those points in a tube."""
    distance, normal = nearest(walls, scheme, in_plane(walls, position))
    if walls.tube:
        normal[1:] = normal[1] * position[1:] / radius(position)
    return distance, normal


def nearest_of_kind(
    walls: Walls, scheme: Scheme, position: Array, is_plate: NDArray[np.bool_] | bool
) -> tuple[Array, Array]:
    """The same for the nearer plate where `is_plate`, and else for the side walls."""
    distance, normal = nearest_in_space(walls, scheme, position)
    to_plate = walls.ceiling - np.abs(position[2])
    inward = np.outer([0, 0, -1], np.copysign(1.0, position[2]))
    return np.where(is_plate, to_plate, distance), np.where(is_plate, inward, normal)


def _square_of(walls: Walls, point: Array) -> Indices:
    y = radius(point) if walls.tube else point[1]
    column = ((point[0] - walls.left) * walls.squares_per_length).astype(int)
    row = ((y - walls.bottom) * walls.squares_per_length).astype(int)
    return column.clip(0, walls.columns - 1) * walls.rows + row.clip(0, walls.rows - 1)


def _listed(walls: Walls, square: Indices) -> tuple[Indices, Indices]:
    """Every pair of a place in `square` and a segment that the grid lists for it."""
    first = walls.first[square].astype(int)
    owner, entry = ranges(first, walls.first[square + 1] - first)
    return owner, walls.nearby[entry].astype(int)


def _meet_planes(lines: Array, point: Array, chord: Array) -> tuple[Array, Array]:
    """The multiple of each chord at which it leaves through its plane; the normal."""
    nx, ny, offset, _, _ = lines
    approach = nx * chord[0] + ny * chord[1]
    t = (offset - nx * point[0] - ny * point[1]) / approach
    leaves = (approach < 0) & (t * approach <= OVERLAP)
    return np.where(leaves, t, np.inf), np.array([nx, ny, np.zeros_like(nx)])


def _meet_cones(lines: Array, point: Array, chord: Array) -> tuple[Array, Array]:
    """The same for cones n_r r = s₀ + s₁t, with r² = a t² + 2b t + c on the chord."""
    nx, nr, offset, _, _ = lines
    a = dot(chord[1:], chord[1:])
    b = dot(chord[1:], point[1:])
    c = dot(point[1:], point[1:])
    s0, s1 = offset - nx * point[0], -nx * chord[0]
    discriminant = a * s0**2 - 2 * b * s0 * s1 + c * s1**2 - nr**2 * (a * c - b**2)
    root, half = nr * np.sqrt(discriminant), nr**2 * b - s0 * s1
    # The root at which n_r r − s falls, in the form that does not cancel.
    t = np.where(
        half * root > 0,
        -(half + root) / (nr**2 * a - s1**2),
        (nr**2 * c - s0**2) / (root - half),
    )
    there = point + t * chord
    normal = np.array([nx, *(nr * there[1:] / radius(there))])
    approach = dot(normal, chord)
    leaves = (approach < 0) & (t * approach <= OVERLAP)
    right_half = nr * (s0 + s1 * t) >= -OVERLAP * np.abs(nr)
    return np.where(leaves & right_half, t, np.inf), normal
