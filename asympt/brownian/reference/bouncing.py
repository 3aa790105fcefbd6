"""Steps that bounce off the walls, for a step that resolves the layer at a wall."""

import numpy as np

from ..arrays import Array
from ..scheme import Scheme
from ..walls import LIFT, MAX_CONTACTS, NO_SEGMENT, PLATE, SIDE, Walls
from .diffusing import Rods
from .mirroring import Mirror
from .search import clearance, first_hits, or_plates
from .vectors import Moved, dot


def bounce(
    walls: Walls,
    scheme: Scheme,
    position: Array,
    drift: Array,
    jump: Array,
    rods: Rods,
    mirror: Mirror | None = None,
) -> Moved:
    """The displacement along x + s jump + s² drift, 0 ≤ s ≤ 1, with elastic bounces.

    This is the flight of a ball under a constant force. However long the step, it keeps
    the Boltzmann distribution of that force at a flat wall, and the uniform
    distribution of a passive particle in any cell. A wall pushes along D·n, which is
    its normal in the coordinates that make D isotropic. A `mirror` is told of each
    bounce.
    """
    displacement = drift + jump
    room = clearance(walls, scheme, position)
    room += clearance(walls, scheme, position + displacement)
    passes_plate = np.abs(position[2] + displacement[2]) > walls.ceiling
    may_hit = (np.linalg.norm(displacement, axis=0) > room) | passes_plate
    flying = np.flatnonzero(may_hit)
    point, chord, pull = position[:, flying], displacement[:, flying], drift[:, flying]
    left = np.ones(position.shape[1])
    bounced = np.zeros((1 + scheme.plates, len(left)))
    for _ in range(MAX_CONTACTS):
        hits = first_hits(walls, scheme, point, chord, cones=walls.tube)
        hits = or_plates(walls, hits, point, chord)
        met = np.isfinite(hits.fraction)
        if not met.any():
            return Moved(displacement, bounced)
        flying, fraction, normal = flying[met], hits.fraction[met], hits.normal[:, met]
        point, chord, pull = point[:, met], chord[:, met], pull[:, met]
        point = point + fraction * chord + LIFT * normal
        bounced[np.where(hits.segment[met] == NO_SEGMENT, PLATE, SIDE), flying] = 1
        left[flying] *= 1 - fraction
        if mirror:
            mirror.reflect(
                flying, hits.segment[met], hits.along[met], point, left[flying]
            )
        approach = dot(chord, normal)
        height = _rebound(-fraction * approach, approach, dot(pull, normal))
        away = rods[flying].push(normal)
        chord = (1 - fraction) * (chord - approach * away) + height * away
        pull = (1 - fraction) ** 2 * pull
        displacement[:, flying] = point + chord - position[:, flying]
    displacement[:, flying] -= chord
    return Moved(displacement, bounced)


def _rebound(height: Array, approach: Array, pull: Array) -> Array:
    """The final height of a bouncing ball.

    Its free path is height + s (approach − pull) + s² pull.
    """
    velocity = approach - pull
    impact = np.sqrt(np.maximum(velocity**2 - 4 * pull * height, 1e-300))
    with np.errstate(all="ignore"):
        falling = 2 * height / (impact - velocity)
        rising = (velocity + impact) / (-2 * pull)
        left = 1 - np.where(velocity < 0, falling, rising)
        bounces_again = impact + pull * left < 0
        left = np.where(bounces_again, left % (impact / -pull), left)
    return np.maximum(left * (impact + pull * left), 0)
