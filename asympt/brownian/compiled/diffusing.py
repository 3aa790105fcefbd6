"""Jumps for any mobility. `reference.diffusing` states the method."""

import math

from ..arrays import Array, Indices
from ..forces import ACROSS, ALONG
from ..interfaces import Interfaces
from ..jit import inlined, jitted
from ..scheme import Scheme
from ..state import HEADING
from ..walls import Walls
from .search import nearest_in_space, nearest_plate
from .vectors import Vector, add, dot, into_cell, read, times, wrap, write

#: The shapes of the diffusivities, I + excess qq, are kept as q and then these rows.
#: `NORMAL` is n·D·n for the normal of the interfaces.
EXCESS, SIZE, NORMAL, ROD_ROWS = 3, 4, 5, 6


@inlined
def push(axis: Vector, excess: float, normal: Vector) -> Vector:
    """D·n / n·D·n."""
    if excess == 0:
        return normal
    lean = dot(axis, normal)
    return times(1 / (1 + excess * lean**2), add(normal, excess * lean, axis))


@jitted
def read_mobility(
    scheme: Scheme,
    state: Array,
    registers: Array,
    outputs: Indices,
    normal_axis: int,
    rods: Array,
) -> None:
    """Fill `rods` from the registers."""
    along, across = registers[outputs[ALONG]], registers[outputs[ACROSS]]
    for i in range(state.shape[1]):
        for k in range(scheme.space):
            rods[k, i] = state[HEADING + k, i]
        excess = along[i] / across[i] - 1
        rods[EXCESS, i], rods[SIZE, i] = excess, across[i]
        rods[NORMAL, i] = across[i] * (1 + excess * rods[normal_axis, i] ** 2)


@jitted
def shape(rods: Array, jumps: Array, excursion: Array) -> None:
    """Multiply the jumps by √D, and the excursions by the mobility across the axis."""
    for i in range(jumps.shape[1]):
        axis, jump, excess = read(rods, i), read(jumps, i), rods[EXCESS, i]
        stretch = excess / (1 + math.sqrt(1 + excess * dot(axis, axis)))
        jump = add(jump, stretch * dot(axis, jump), axis)
        write(jumps, i, times(math.sqrt(rods[SIZE, i]), jump))
    for kind in range(len(excursion)):
        for i in range(jumps.shape[1]):
            excursion[kind, i] *= rods[SIZE, i]


@jitted
def nearest_wall_points(walls: Walls, scheme: Scheme, state: Array, out: Array) -> None:
    """Put into `out` the point of the walls that is nearest to each particle."""
    for i in range(state.shape[1]):
        position = read(state, i)
        wall = nearest_in_space(walls, scheme.tiling, position)
        plate = nearest_plate(walls, position)
        if plate.distance < wall.distance:
            wall = plate
        foot = add(position, -wall.distance, wall.normal)
        write(out, i, into_cell(foot, scheme.tiling))


@jitted
def beside_planes(
    interfaces: Interfaces,
    scheme: Scheme,
    state: Array,
    drift: Array,
    jumps: Array,
    offset: float,
    drifted: Array,
    out: Array,
) -> None:
    """Put into `out` points at this offset from the plane nearest to each jump.

    `drifted` gets the distances from that plane at which the jumps start.
    """
    axis, places = interfaces
    period = scheme.tiling.periods[axis]
    for i in range(state.shape[1]):
        middle = wrap(state[axis, i] + drift[axis, i] + jumps[axis, i] / 2, period)
        k = 0
        while k + 1 < len(places) and places[k] + places[k + 1] < 2 * middle:
            k += 1
        drifted[i] = middle - jumps[axis, i] / 2 - places[k]
        write(out, i, read(state, i))
        out[axis, i] = wrap(places[k] + offset, period)


@jitted
def cross(
    axis: int,
    scheme: Scheme,
    rods: Array,
    sides: Array,
    drift: Array,
    drifted: Array,
    noise: Array,
    jumps: Array,
) -> None:
    """Correct the jumps in place. `sides` holds `rods` below and above the plane."""
    a, b = noise[scheme.interface_row], noise[scheme.interface_row + 1]
    for i in range(jumps.shape[1]):
        started, jump = int(drifted[i] > drift[axis, i]), jumps[axis, i]
        entered = int(drifted[i] > 0)
        units = math.sqrt(sides[0, NORMAL, i]), math.sqrt(sides[1, NORMAL, i])
        first = drifted[i] / units[entered]
        last = first + jump / units[started]
        ended = int(last > 0)
        variance = rods[NORMAL, i] / sides[started, NORMAL, i]
        touching = max(first * last, 0.0) / (variance * scheme.dt)
        contrast = (units[1 - ended] - units[ended]) / (units[0] + units[1])
        margin = touching - (a[i] ** 2 + b[i] ** 2) / 2
        if margin < 0 and math.exp(margin) < contrast:
            last, ended = -last, 1 - ended

        legs = ((started, -jump), (entered, -drifted[i]), (ended, units[ended] * last))
        for side, distance in legs:
            share = sides[side, SIZE, i] / sides[side, NORMAL, i]
            skew = sides[side, EXCESS, i] * rods[axis, i]
            jumps[axis, i] += distance * share
            for k in range(scheme.space):
                jumps[k, i] += distance * share * skew * rods[k, i]
