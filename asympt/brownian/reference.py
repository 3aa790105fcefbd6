"""The time step in plain NumPy: the readable statement of what `compiled` does.

A step moves the particles with their orientations fixed (Heun's rule), then turns them with their positions
fixed. The two are staggered like a leapfrog, so away from walls the weak error is of second order.
Vectors have shape (3, m).
"""

import numpy as np
from numpy.typing import NDArray

from .forces import GRADIENT, ORIENTING, SPEED
from .noise import Streams, fill_normal
from .outline import Array, ranges
from .system import (
    CERTAIN,
    HEADING,
    KICK_SQUARES,
    KICKS,
    NOISE,
    POSITION,
    ROUND,
    STAGES,
    TRAVEL,
    Scheme,
    System,
)
from .walls import LIFT, MAX_BOUNCES, OVERLAP, Walls


def advance(
    system: System,
    schemes: tuple[Scheme, ...],
    states: Array,
    streams: Streams,
    start: int,
    rounds: int,
) -> None:
    """Advance the state of each level by `rounds` rounds, after the `start` rounds already done."""
    noise = np.empty((len(STAGES), schemes[0].noise_rows, len(streams)))
    for index in range(start, start + rounds):
        fill_normal(streams, noise[:ROUND].reshape(-1, len(streams)))
        for stage, (level, end) in enumerate(STAGES):
            if level:
                noise[stage] = _merge(schemes[0], noise[2 * (stage - ROUND) :][:2])
            step(
                system,
                schemes[level],
                states[level],
                noise[stage],
                (ROUND * index + end) * schemes[0].dt,
            )


def step(
    system: System, scheme: Scheme, state: Array, noise: Array, end: float
) -> None:
    """Take, in place, the step that ends at the time `end`."""
    position, heading = state[POSITION : POSITION + 3], state[HEADING : HEADING + 3]
    dt, space = scheme.dt, scheme.space

    def drift_at(where: Array, when: float) -> Array:
        values = system.forces.at(where, when, slice(ORIENTING))
        drift = (values[:SPEED] + values[SPEED] * heading) * dt
        drift[space:] = 0
        return drift

    jump = np.zeros_like(position)
    jump[:space] = np.sqrt(2 * dt) * noise[:space]
    drift = drift_at(position, end - dt)
    if scheme.varying:
        trial = _wrap(
            scheme, position + fly(system.walls, scheme, position, drift, jump)
        )
        drift = (drift + drift_at(trial, end)) / 2
    displacement = fly(system.walls, scheme, position, drift, jump)
    position[:] = _wrap(scheme, position + displacement)
    state[TRAVEL:][: scheme.periodic] += displacement[: scheme.periodic]
    state[NOISE : NOISE + 3] += jump
    if not scheme.dimension:
        return
    if scheme.turning:
        values = system.forces.at(position, end)
        heading[:] = _steer(heading, values, dt / 2)
    scattered = _scatter(scheme, heading, noise[space:])
    kick = (scattered - scheme.persistence * heading)[: scheme.periodic]
    for k, component in enumerate(kick):
        state[KICKS + k] += component
        state[KICK_SQUARES + 3 * k :][: len(kick)] += component * kick
    heading[:] = _steer(scattered, values, dt / 2) if scheme.turning else scattered


def fly(
    walls: Walls, scheme: Scheme, position: Array, drift: Array, jump: Array
) -> Array:
    """The displacement along the path x + s jump + s² drift, 0 ≤ s ≤ 1, with elastic bounces.

    This is the flight of a ball under a constant force. It keeps the Boltzmann distribution of that force
    at a flat wall, and the uniform distribution of a passive particle in any cell, however long the step.
    """
    chord = drift + jump
    if not len(walls.segments):
        return chord
    displacement = chord.copy()
    clearance = sum(
        walls.clearance[_square(walls, end)]
        for end in (position, _wrap(scheme, position + chord))
    )
    flying = np.flatnonzero(np.linalg.norm(chord, axis=0) > clearance)
    start, chord, drift = position[:, flying], chord[:, flying], drift[:, flying]
    for _ in range(MAX_BOUNCES):
        fraction, normal = _first_hit(walls, scheme, start, chord)
        hit = np.isfinite(fraction)
        flying, fraction = flying[hit], fraction[hit]
        if not len(flying):
            return displacement
        start, chord, drift, normal = (
            vector[:, hit] for vector in (start, chord, drift, normal)
        )
        start = start + fraction * chord + LIFT * normal
        approach = _dot(chord, normal)
        height = _rebound(-fraction * approach, approach, _dot(drift, normal))
        chord = (1 - fraction) * (chord - approach * normal) + height * normal
        drift = (1 - fraction) ** 2 * drift
        displacement[:, flying] = start + chord - position[:, flying]
    displacement[:, flying] -= chord
    return displacement


def _rebound(height: Array, approach: Array, pull: Array) -> Array:
    """The final height of a bouncing ball whose free path is height + s (approach − pull) + s² pull."""
    velocity = approach - pull
    impact = np.sqrt(np.maximum(velocity**2 - 4 * pull * height, 1e-300))
    with np.errstate(all="ignore"):
        left = 1 - np.where(
            velocity < 0,
            2 * height / (impact - velocity),
            (velocity + impact) / (-2 * pull),
        )
        left = np.where(impact + pull * left < 0, left % (impact / -pull), left)
    return np.maximum(left * (impact + pull * left), 0)


def _first_hit(
    walls: Walls, scheme: Scheme, start: Array, chord: Array
) -> tuple[Array, Array]:
    """The fraction of each chord that comes before a wall (infinite if none does), and the normal there."""
    length = np.linalg.norm(chord, axis=0)
    fraction, normal = np.full(len(length), np.inf), np.zeros_like(chord)
    done, going = np.zeros(len(length)), np.flatnonzero(length)
    while len(
        going
    ):  # each pass covers the stretch for which the grid lists the segments
        point = _wrap(scheme, start[:, going] + done[going] * chord[:, going])
        square = _square(walls, point)
        stretch = np.minimum(walls.reach[square] / length[going], 1 - done[going])
        first = walls.first[square].astype(int)
        owner, entry = ranges(first, walls.first[square + 1] - first)
        listed, particle = walls.nearby[entry], going[owner]
        meet = _meet_cones if walls.tube else _meet_lines
        with np.errstate(all="ignore"):
            t, normals = meet(
                walls.segments[listed].T, point[:, owner], chord[:, particle]
            )
        hits = np.flatnonzero(t <= stretch[owner])
        t, particle = t[hits] + done[particle[hits]], particle[hits]
        np.minimum.at(fraction, particle, t)
        earliest = t == fraction[particle]
        normal[:, particle[earliest]] = normals[:, hits[earliest]]
        unfinished = np.isinf(fraction[going]) & (stretch < 1 - done[going])
        done[going] += stretch
        going = going[unfinished]
    return fraction, normal


def _meet_lines(lines: Array, point: Array, chord: Array) -> tuple[Array, Array]:
    """Where each chord leaves the fluid through its segment, as a multiple of the chord, and the normal."""
    nx, ny, offset, low, high = lines
    approach = nx * chord[0] + ny * chord[1]
    t = (offset - nx * point[0] - ny * point[1]) / approach
    along = ny * (point[0] + t * chord[0]) - nx * (point[1] + t * chord[1])
    valid = (
        (approach < 0) & (t * approach <= OVERLAP) & (low <= along) & (along <= high)
    )
    return np.where(valid, t, np.inf), np.array([nx, ny, np.zeros_like(nx)])


def _meet_cones(lines: Array, point: Array, chord: Array) -> tuple[Array, Array]:
    """The same for cones n_r r = s, where s = s₀ + s₁t and r² = a t² + 2b t + c along the chord."""
    nx, nr, offset, low, high = lines
    a, b, c = (
        _dot(chord[1:], chord[1:]),
        _dot(chord[1:], point[1:]),
        _dot(point[1:], point[1:]),
    )
    s0, s1 = offset - nx * point[0], -nx * chord[0]
    root = nr * np.sqrt(
        a * s0**2 - 2 * b * s0 * s1 + c * s1**2 - nr**2 * (a * c - b**2)
    )
    half = nr**2 * b - s0 * s1
    # Of the two roots, this is the one at which n_r r − s falls, in the form that does not cancel.
    t = np.where(
        half * root > 0,
        -(half + root) / (nr**2 * a - s1**2),
        (nr**2 * c - s0**2) / (root - half),
    )
    x, y, z = point + t * chord
    r = np.hypot(y, z)
    normal = np.array([nx, nr * y / r, nr * z / r])
    approach, along = _dot(normal, chord), nr * x - nx * r
    valid = (
        (approach < 0) & (t * approach <= OVERLAP) & (low <= along) & (along <= high)
    )
    return np.where(
        valid & (nr * (s0 + s1 * t) >= -OVERLAP * np.abs(nr)), t, np.inf
    ), normal


def _square(walls: Walls, point: Array) -> NDArray[np.int64]:
    y = np.hypot(point[1], point[2]) if walls.tube else point[1]
    column = np.clip(
        (point[0] * walls.squares_per_length).astype(int), 0, walls.columns - 1
    )
    row = np.clip(
        ((y - walls.bottom) * walls.squares_per_length).astype(int), 0, walls.rows - 1
    )
    return column * walls.rows + row


def _wrap(scheme: Scheme, position: Array) -> Array:
    for k, period in enumerate(scheme.periods[: scheme.periodic]):
        position[k] -= period * np.floor(position[k] / period)
    return position


def _steer(heading: Array, values: Array, duration: float) -> Array:
    """Follow dq/dt = (I − qq)·(H + G·q) by the midpoint rule."""

    def rate(q: Array) -> Array:
        pull = values[ORIENTING:GRADIENT] + np.einsum(
            "ijm,jm->im", values[GRADIENT:].reshape(3, 3, -1), q
        )
        return pull - _dot(pull, q) * q

    return _unit(heading + duration * rate(heading + duration / 2 * rate(heading)))


def _scatter(scheme: Scheme, heading: Array, noise: Array) -> Array:
    """Turn through a Gaussian angle along a great circle, or tumble."""
    if scheme.dimension == 2:
        angle = (
            scheme.spread * noise[0] * np.array([-heading[1], heading[0], heading[2]])
        )
    else:
        angle = scheme.spread * (noise[:3] - _dot(noise[:3], heading) * heading)
    square = _dot(angle, angle)
    tangent = angle * (1 / 2 + square / 24 + square**2 / 240)  # of half the angle
    turned = (1 - _dot(tangent, tangent)) * heading + 2 * tangent
    if np.isfinite(scheme.tumble_threshold):
        tumbles = noise[-1] > scheme.tumble_threshold
        turned[: scheme.dimension, tumbles] = noise[:-1, tumbles]
    return _unit(turned)


def _merge(scheme: Scheme, noise: Array) -> Array:
    """The noise of a double step: the sum of two, but with the later tumble if there is one."""
    merged = (noise[0] + noise[1]) * np.sqrt(0.5)
    if np.isfinite(scheme.tumble_threshold):
        merged[-1] = -CERTAIN
        for single in noise:
            tumbles = single[-1] > scheme.tumble_threshold
            merged[scheme.space : -1, tumbles] = single[scheme.space : -1, tumbles]
            merged[-1, tumbles] = CERTAIN
    return merged


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("im,im->m", a, b)


def _unit(vector: Array) -> Array:
    return vector / np.sqrt(_dot(vector, vector))
