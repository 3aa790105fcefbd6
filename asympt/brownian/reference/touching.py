"""Walls that absorb or catch a particle, by the local time of its path there.

The walls push a reflected path along their normal by a length L. The mean of L per unit
time is n·D·n P, so a flux k P is a hazard of k times the exposure L / n·D·n. That
counts every touch, also those between the ends of a step.

An absorbing wall removes no particle here, but adds to its `LOSS`. A sticky wall
catches it after an exponentially distributed exposure. It then sits out whole steps,
and keeps the rest of its exposure until it leaves, when it may stick again. So the
number of rests is right, however many fall in one step.

A step in an edge may touch both a plate and a side wall, whose rates may differ. One of
the two, drawn in proportion to its push, then counts for both. That keeps the mean
exposure to each.
"""

import numpy as np

from ..arrays import Array
from ..chains import first_link, next_link, uniform_at
from ..forces import ADSORBING, AT_WALLS, DESORBING, MOBILITY, REACTING
from ..scheme import Scheme
from ..state import HEADING, INTERNAL, LOSS, ON_PLATE, POSITION, STUCK, TRAVEL
from ..system import System
from ..walls import PLATE, Walls
from .diffusing import Rods
from .mirroring import mirrored
from .search import nearest_of_kind
from .vectors import Moved, dot, into_cell


def bridge_push(
    system: System,
    scheme: Scheme,
    position: Array,
    moved: Moved,
    excursion: Array,
    rods: Rods,
) -> Array:
    """L for steps that bounce, drawn given their ends.

    They start and end at the distances a and b from the wall. Unfolded, the path is a
    Brownian bridge that rises by Δ = b − a, or by −(a + b) if it bounced. Its local
    time is L = √(Δ² − 4 n·D·n dt ln u) − (a + b), if that is positive.
    """
    walls, end = system.walls, position + moved.displacement
    pushes = np.zeros_like(moved.pushed)
    for kind, bounced in enumerate(moved.pushed):
        first, first_normal = nearest_of_kind(walls, scheme, position, kind == PLATE)
        last, last_normal = nearest_of_kind(walls, scheme, end, kind == PLATE)
        normal = np.where(first < last, first_normal, last_normal)
        depth = excursion[kind] * rods.normal_share(normal)
        with np.errstate(invalid="ignore"):  # a slit's side walls are infinitely far
            rise = np.where(bounced > 0, first + last, last - first)
            pushes[kind] = np.fmax(np.sqrt(rise**2 + 4 * depth) - (first + last), 0)
    return pushes


def to_touched_wall(walls: Walls, scheme: Scheme, state: Array) -> tuple[Array, Array]:
    """The distance and the normal of the wall that each particle touched last."""
    position = state[POSITION : POSITION + 3]
    return nearest_of_kind(walls, scheme, position, state[ON_PLATE] > 0)


def touch(
    system: System,
    scheme: Scheme,
    state: Array,
    pushes: Array,
    fine: Array,
    time: float,
) -> None:
    """Let the walls act, in place, on particles that they have pushed so far.

    `fine` is the noise of the finest steps that this step spans. The walls' formulas
    are read at the nearest point of the wall.
    """
    pushed = pushes.sum(axis=0)
    if scheme.plates:
        draw = uniform_at(next_link(first_link(fine[0, scheme.space])))
        state[ON_PLATE, pushed > 0] = (draw * pushed < pushes[PLATE])[pushed > 0]
    which = np.flatnonzero((pushed > 0) | (state[STUCK] > 0))
    own, fine, forces = state[:, which], fine[:, :, which], system.forces
    position, heading = own[POSITION : POSITION + 3], own[HEADING : HEADING + 3]
    distance, normal = to_touched_wall(system.walls, scheme, own)
    foot = into_cell(scheme, position - distance * normal)

    def read(rows: slice, q: Array) -> Array:
        return forces.at(foot, time, rows, q, own[INTERNAL])

    along, across = read(MOBILITY, heading)
    exposure = pushed[which] / (across + (along - across) * dot(heading, normal) ** 2)
    was_stuck = own[STUCK] > 0
    if scheme.sticks:
        # With the chance k_d dt in each step, a rest lasts 1 / k_d on average.
        (desorption,) = read(slice(DESORBING, DESORBING + 1), heading)
        chance, link = _luckiest(fine[:, scheme.sticking_row + 1])
        leaves = was_stuck & (chance > 1 - desorption * scheme.dt)
        exposure[leaves], own[STUCK, leaves] = own[STUCK, leaves], 0
        if scheme.dimension:
            heading[:, leaves] = _any_direction(link, scheme.dimension)[:, leaves]

    rates = read(AT_WALLS, heading)
    if scheme.mirrors:  # on the wall, the orientation is as often q′ as q
        rates = (rates + read(AT_WALLS, mirrored(heading, normal))) / 2
    reactivity, adsorption = rates[0], rates[ADSORBING - REACTING]
    if scheme.sticks:
        wait = -np.log(_luckiest(fine[:, scheme.sticking_row])[0])
        sticks = adsorption * exposure > wait
        spent = wait[sticks] / adsorption[sticks]
        own[STUCK, sticks], exposure[sticks] = exposure[sticks] - spent, spent
    own[LOSS] += reactivity * exposure

    # The displacement of a resting particle ends on the wall.
    to_wall = ((own[STUCK] > 0) * 1.0 - was_stuck) * -distance * normal
    own[TRAVEL : TRAVEL + scheme.periodic] += to_wall[: scheme.periodic]
    state[:, which] = own


def _luckiest(normals: Array) -> tuple[Array, Array]:
    """A uniform number from the noise (steps, m) of several steps, and its chain.

    It is large if that of any one step is, so that the levels share their events.
    """
    links = next_link(first_link(normals))
    best = uniform_at(links).argmax(axis=0)
    link = links[best, np.arange(len(best))]
    return uniform_at(link) ** len(normals), link


def _any_direction(link: Array, dimension: int) -> Array:
    """Uniform on the circle or on the sphere."""
    link = next_link(link)
    azimuth = 2 * np.pi * uniform_at(link)
    height = (dimension == 3) * (2 * uniform_at(next_link(link)) - 1)
    ring = np.sqrt(1 - height**2)
    return np.array([ring * np.cos(azimuth), ring * np.sin(azimuth), height])
