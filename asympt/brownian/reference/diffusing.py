"""The random jump of a step, for a diffusivity D = along qq + across (I − qq).

The jump has the covariance 2 D dt of the step's start (Itô's rule), and ∇·D is part of
the drift. Only the coordinates that matter are followed, so q stands for its
projection on them.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Indices
from ..forces import MOBILITY
from ..interfaces import BESIDE
from ..scheme import Scheme
from ..state import HEADING, INTERNAL, POSITION
from ..system import System
from .search import nearest_in_space, nearest_of_kind
from .vectors import dot, into_cell


@dataclass(frozen=True)
class Rods:
    """The shape of each particle's diffusivity, I + excess qq."""

    axis: Array
    #: along / across − 1.
    excess: Array

    def __getitem__(self, which: Indices) -> "Rods":
        return Rods(self.axis[:, which], self.excess[which])

    def normal_share(self, normal: Array) -> Array:
        """n·D·n / across."""
        return 1 + self.excess * dot(self.axis, normal) ** 2

    def push(self, normal: Array) -> Array:
        """D·n / n·D·n: how a wall moves the particle, for each unit along n."""
        skew = self.excess * dot(self.axis, normal) * self.axis
        return (normal + skew) / self.normal_share(normal)


def mobility_at(
    system: System, scheme: Scheme, position: Array, state: Array, time: float
) -> tuple[Rods, Array]:
    """The diffusivity's shape and its size across the axis, for particles put there."""
    along, across = system.forces.at(position, time, MOBILITY, internal=state[INTERNAL])
    axis = state[HEADING : HEADING + 3].copy()
    axis[scheme.space :] = 0
    return Rods(axis, along / across - 1), across


def shaped(rods: Rods, across: Array, jump: Array) -> Array:
    """√D · jump."""
    stretch = rods.excess / (1 + np.sqrt(1 + rods.excess * dot(rods.axis, rods.axis)))
    return np.sqrt(across) * (jump + stretch * dot(rods.axis, jump) * rods.axis)


def nearest_wall_point(system: System, scheme: Scheme, position: Array) -> Array:
    """Where D·n is read. Reading it at the particle would leave a bias of order √dt."""
    to_side, _ = nearest_in_space(system.walls, scheme, position)
    is_plate = system.walls.ceiling - np.abs(position[2]) < to_side
    distance, normal = nearest_of_kind(system.walls, scheme, position, is_plate)
    return into_cell(scheme, position - distance * normal)


def cross(
    system: System,
    scheme: Scheme,
    state: Array,
    time: float,
    drift: Array,
    jump: Array,
    exponential: Array,
) -> Array:
    """The jump that follows the drift, corrected at a plane where D jumps.

    Measured in units of √(n·D·n) on each side, the distance from the plane is a skew
    Brownian motion: from the plane it leaves for each side with a chance in proportion
    to that unit. So a free path that touched the plane and ended on the slower side is
    mirrored with the chance |√D₊ − √D₋| / (√D₊ + √D₋). Without drift that is exact for
    any step. On each side the distance is covered along that side's D·n.
    """
    axis, places = system.interfaces
    position = state[POSITION : POSITION + 3]
    normal = np.zeros_like(position)
    normal[axis] = 1
    middle = into_cell(scheme, position + drift + jump / 2)[axis]
    plane = places[np.abs(middle - places[:, None]).argmin(axis=0)]
    drifted = middle - jump[axis] / 2 - plane

    units, pushes = [], []
    for offset in (-BESIDE, BESIDE):
        beside = into_cell(scheme, position + (plane + offset - position) * normal)
        rods, across = mobility_at(system, scheme, beside, state, time)
        units.append(np.sqrt(across * rods.normal_share(normal)))
        pushes.append(rods.push(normal))

    def on_side(values: list[Array], distance: Array) -> Array:
        return np.where(distance > 0, values[1], values[0])

    started = drifted - drift[axis]
    first = drifted / on_side(units, drifted)
    last = first + jump[axis] / on_side(units, started)
    rods, across = mobility_at(system, scheme, position, state, time)
    variance = across * rods.normal_share(normal) / on_side(units, started) ** 2
    touching = np.maximum(first * last, 0) / (variance * scheme.dt)  # as −ln(chance)
    contrast = (on_side(units, -last) - on_side(units, last)) / (units[0] + units[1])
    with np.errstate(over="ignore"):
        last = np.where(np.exp(touching - exponential) < contrast, -last, last)

    sideways = jump - on_side(pushes, started) * jump[axis]
    to_plane = -on_side(pushes, drifted) * drifted
    from_plane = on_side(pushes, last) * on_side(units, last) * last
    return sideways + to_plane + from_plane
