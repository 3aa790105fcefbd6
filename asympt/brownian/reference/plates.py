"""Steps that slide between two plates.

A plate is a flat wall, so `sliding` gives its push exactly. With one mobility that push
is along z, and the side walls' is in the plane, so the two do not interfere. A rod is
pushed along D·n, and so by each kind of wall towards the other or away from it. They
then take turns, each with the other's last push added to the free step.
"""

import numpy as np

from ..arrays import Array
from ..scheme import Scheme
from ..walls import PLATE, SIDE, Walls
from .diffusing import Rods
from .sliding import slide
from .vectors import Moved, dot

_UP, _IN_PLANE = np.array([[0.0], [0.0], [1.0]]), np.array([[1.0], [1.0], [0.0]])


def slide_between_plates(
    walls: Walls,
    scheme: Scheme,
    position: Array,
    chord: Array,
    excursion: Array,
    rods: Rods,
) -> Moved:
    """As `slide`, with a row of `excursion` for each kind of wall."""
    up, level_axis = np.broadcast_to(_UP, chord.shape), _IN_PLANE * rods.axis
    depth = excursion[PLATE] * rods.normal_share(up)
    lift = np.zeros(chord.shape[1])
    for _ in range(scheme.sweeps):
        level_chord = _IN_PLANE * (chord + lift * rods.push(up))
        slid = slide(walls, scheme, position, level_chord, excursion[SIDE], rods)
        # The side walls' push is (I + excess qq)·m for some m in the plane.
        along_axis = dot(slid.displacement - level_chord, level_axis)
        along_axis /= 1 + rods.excess * dot(level_axis, level_axis)
        rise = chord[2] + rods.excess * along_axis * rods.axis[2]
        lift = _lift(walls.ceiling, position[2], rise, depth)
    displacement = _IN_PLANE * slid.displacement + _UP * (rise + lift)
    return Moved(displacement, np.vstack([slid.pushed, np.abs(lift)]))


def _lift(ceiling: float, z: Array, rise: Array, depth: Array) -> Array:
    """The push along z of the plate that is nearer to the middle of the step."""
    normal = -np.copysign(1.0, z + rise / 2)
    start, away = ceiling + normal * z, normal * rise
    push = np.maximum((np.sqrt(away**2 + 4 * depth) - away) / 2 - start, 0)
    # Only a step that is far too long is pushed as far as the other plate.
    return normal * np.minimum(push, 2 * ceiling - start - away)
