"""Mirror walls. `reference.mirroring` states the method."""

import math
from typing import NamedTuple

from ..arrays import Array, Indices
from ..facets import Facets
from ..forces import ACROSS, VELOCITY
from ..jit import inlined, optional
from ..scheme import Scheme
from ..state import HEADING
from ..walls import HIGH, LOW, NO_SEGMENT, Walls
from .parts import Part
from .search import Hit
from .vectors import Vector, add, dot, radius, read


class Mirror(NamedTuple):
    """The true normals, and what a step needs for each particle to meet them."""

    facets: Facets
    #: Normal numbers (2, m) of variance 2 D dt: along the wall, and round a tube.
    straying: Array


@optional
def prepare(
    part: Part,
    scheme: Scheme,
    noise: Array,
    registers: Array,
    outputs: Indices,
    pull: Array,
    mirror: Mirror,
) -> None:
    """Find the `pull` and the straying, from the registers at the start of a step."""
    count, across = noise.shape[1], registers[outputs[ACROSS]]
    for k in range(scheme.space):
        velocity = registers[outputs[VELOCITY + k]]
        for i in range(count):
            pull[k, i] = scheme.dt * velocity[i]
    for k in range(2):
        normal = noise[scheme.mirror_row + k]
        for i in range(count):
            mirror.straying[k, i] = math.sqrt(2 * scheme.dt * across[i]) * normal[i]


@optional
def reflect(
    part: Part,
    walls: Walls,
    mirror: Mirror,
    state: Array,
    i: int,
    hit: Hit,
    point: Vector,
    left: float,
) -> None:
    """Mirror particle i, which bounces at `point` with this share of the step left."""
    if hit.segment == NO_SEGMENT:
        state[HEADING + 2, i] *= -1
        return
    share = math.sqrt(max(left * (1 - left), 0.0))
    along = hit.along + share * mirror.straying[0, i]
    angle = _angle_at(walls, mirror.facets, hit.segment, along)
    nx, ny, nz = math.cos(angle), math.sin(angle), 0.0
    if walls.tube:
        sideways = share * mirror.straying[1, i]
        azimuth = math.atan2(point[2], point[1]) + sideways / radius(point)
        ny, nz = ny * math.cos(azimuth), ny * math.sin(azimuth)
    q = mirrored(read(state, i, HEADING), (nx, ny, nz))
    state[HEADING, i], state[HEADING + 1, i], state[HEADING + 2, i] = q


@inlined
def mirrored(q: Vector, normal: Vector) -> Vector:
    """q′ = q − 2 (q·n) n."""
    return add(q, -2 * dot(q, normal), normal)


@inlined
def _angle_at(walls: Walls, facets: Facets, k: int, along: float) -> float:
    lines = walls.segments
    offset = along - lines[k, LOW]
    while offset < 0:
        k = walls.neighbours[k, 0]
        offset += lines[k, HIGH] - lines[k, LOW]
    while offset > lines[k, HIGH] - lines[k, LOW]:
        offset -= lines[k, HIGH] - lines[k, LOW]
        k = walls.neighbours[k, 1]
    first, last = facets.at_low[k], facets.at_high[k]
    return first + (last - first) * offset / (lines[k, HIGH] - lines[k, LOW])
