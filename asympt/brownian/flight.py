"""Compiled flights between walls. `reference.fly` states the method."""

import math

import numpy as np
from numpy.typing import NDArray

from .jit import inlined, kernel
from .outline import Array
from .system import Scheme
from .walls import LIFT, MAX_BOUNCES, OVERLAP, Walls

Vector = tuple[float, float, float]
Line = tuple[float, float, float, float, float]


@kernel
def fly(
    walls: Walls,
    scheme: Scheme,
    position: Array,
    drift: Array,
    jump: Array,
    out: Array,
    near: NDArray[np.uint32],
) -> None:
    """Put each particle's displacement into `out`. `near` is work space."""
    for k in range(scheme.space):
        for i in range(out.shape[1]):
            out[k, i] = drift[k, i] + jump[k, i]
    if not len(walls.segments):
        return
    # List the particles near a wall first: a branch here could not be predicted.
    count, (period_x, period_y, _) = 0, scheme.periods
    for i in range(out.shape[1]):
        start, chord = (
            (position[0, i], position[1, i], position[2, i]),
            (out[0, i], out[1, i], out[2, i]),
        )
        x, y, z = add(start, 1.0, chord)
        end = (wrap(x, period_x), wrap(y, period_y), z)
        clearance = (
            walls.clearance[_square(walls, start)]
            + walls.clearance[_square(walls, end)]
        )
        near[count] = i
        count += dot(chord, chord) > clearance**2
    for i in near[:count]:
        start = (position[0, i], position[1, i], position[2, i])
        chord, pull = (
            (out[0, i], out[1, i], out[2, i]),
            (drift[0, i], drift[1, i], drift[2, i]),
        )
        for _ in range(MAX_BOUNCES):
            fraction, normal = _first_hit(walls, scheme, start, chord)
            if fraction == math.inf:
                start = add(start, 1.0, chord)
                break
            start = add(add(start, fraction, chord), LIFT, normal)
            approach = dot(chord, normal)
            height = _rebound(-fraction * approach, approach, dot(pull, normal))
            chord = add(
                times(1 - fraction, add(chord, -approach, normal)), height, normal
            )
            pull = times((1 - fraction) ** 2, pull)
        for k in range(3):
            out[k, i] = start[k] - position[k, i]


@kernel
def add(a: Vector, factor: float, b: Vector) -> Vector:
    """a + factor b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@kernel
def times(factor: float, a: Vector) -> Vector:
    """factor a."""
    return factor * a[0], factor * a[1], factor * a[2]


@kernel
def dot(a: Vector, b: Vector) -> float:
    """a·b."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def wrap(x: float, period: float) -> float:
    """x brought into the cell; a period of 0 leaves it as it is."""
    return x - period * np.floor(x * (1 / period)) if period else x


@kernel
def _rebound(height: float, approach: float, pull: float) -> float:
    velocity = approach - pull
    impact = math.sqrt(max(velocity**2 - 4 * pull * height, 1e-300))
    left = 1 - (
        2 * height / (impact - velocity)
        if velocity < 0
        else (velocity + impact) / (-2 * pull)
    )
    if impact + pull * left < 0:
        left %= impact / -pull
    return max(left * (impact + pull * left), 0.0)


@inlined
def _square(walls: Walls, point: Vector) -> np.uint64:
    y = math.sqrt(point[1] ** 2 + point[2] ** 2) if walls.tube else point[1]
    column = max(0, min(int(point[0] * walls.squares_per_length), walls.columns - 1))
    row = max(
        0, min(int((y - walls.bottom) * walls.squares_per_length), walls.rows - 1)
    )
    return np.uint64(column * walls.rows + row)


@inlined
def _first_hit(
    walls: Walls, scheme: Scheme, start: Vector, chord: Vector
) -> tuple[float, Vector]:
    per_length = 1 / math.sqrt(dot(chord, chord))
    done, fraction, normal = 0.0, math.inf, (0.0, 0.0, 0.0)
    while done < 1 and fraction == math.inf and per_length > 0:
        x, y, z = add(start, done, chord)
        point = (wrap(x, scheme.periods[0]), wrap(y, scheme.periods[1]), z)
        square = _square(walls, point)
        reach = walls.reach[square] * per_length
        limit = min(reach, 1 - done)
        x, y, z = add(point, limit, chord)
        least = most = (
            y  # in a tube, the ends of the tangent and of the chord that enclose r(t)
        )
        if walls.tube:
            least = (point[1] * y + point[2] * z) / math.sqrt(
                point[1] ** 2 + point[2] ** 2 + 1e-300
            )
            most = math.sqrt(y * y + z * z)
        for entry in range(walls.first[square], walls.first[square + np.uint64(1)]):
            lines, k = walls.segments, walls.nearby[entry]
            if (
                lines[k, 0] * x + min(lines[k, 1] * least, lines[k, 1] * most)
                > lines[k, 2] + OVERLAP
            ):
                continue  # the stretch ends on the fluid's side
            line = (lines[k, 0], lines[k, 1], lines[k, 2], lines[k, 3], lines[k, 4])
            if walls.tube:
                t, direction = _meet_cone(line, point, chord, limit)
            else:
                t, direction = _meet_line(line, point, chord, limit)
            if t <= limit:
                limit, fraction, normal = t, done + t, direction
        done += reach
    return fraction, normal


@inlined
def _meet_line(
    line: Line, point: Vector, chord: Vector, limit: float
) -> tuple[float, Vector]:
    nx, ny, offset, low, high = line
    approach, height = (
        nx * chord[0] + ny * chord[1],
        nx * point[0] + ny * point[1] - offset,
    )
    t = -height / approach
    along = ny * (point[0] + t * chord[0]) - nx * (point[1] + t * chord[1])
    valid = (
        (approach < 0)
        & (height >= -OVERLAP)
        & (t <= limit)
        & (low <= along)
        & (along <= high)
    )
    return t if valid else math.inf, (nx, ny, 0.0)


@inlined
def _meet_cone(
    line: Line, point: Vector, chord: Vector, limit: float
) -> tuple[float, Vector]:
    nx, nr, offset, low, high = line
    a, c = chord[1] ** 2 + chord[2] ** 2, point[1] ** 2 + point[2] ** 2
    b = chord[1] * point[1] + chord[2] * point[2]
    s0, s1 = offset - nx * point[0], -nx * chord[0]
    root = nr * math.sqrt(
        a * s0**2 - 2 * b * s0 * s1 + c * s1**2 - nr**2 * (a * c - b**2)
    )
    half = nr**2 * b - s0 * s1
    t = (
        -(half + root) / (nr**2 * a - s1**2)
        if half * root > 0
        else (nr**2 * c - s0**2) / (root - half)
    )
    x, y, z = add(point, t, chord)
    r = math.sqrt(y * y + z * z)
    along = nr * x - nx * r
    if (
        (t <= limit)
        & (low <= along)
        & (along <= high)
        & (nr * (s0 + s1 * t) >= -OVERLAP * abs(nr))
    ):
        normal = (nx, nr * y / r, nr * z / r)
        approach = dot(normal, chord)
        if approach < 0 and t * approach <= OVERLAP:
            return t, normal
    return math.inf, chord
