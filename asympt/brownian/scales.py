"""The time scales of a case: the step that resolves it, the time it takes to relax, and a step's cost."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy

from ..errors import InputError
from ..model.formulas.expressions import X, Y, Z
from .forces import GRADIENT, ORIENTING, SPEED, forces_of
from .outline import Array
from .program import POWER
from .system import System

_SAMPLES = 4096
_BINS = 48


class Scales(NamedTuple):
    """All in scaled units."""

    dt: float
    relaxation: float
    #: Roughly, relative to a step in a smooth channel without fields.
    step_cost: float


def scales_of(system: System) -> Scales:
    """Measure the case at a fixed set of points in the fluid and in time."""
    rng = np.random.default_rng(0)
    position = system.scatter(rng, _SAMPLES)
    time = rng.uniform(0, system.scaled.time_period or 0, _SAMPLES)
    with np.errstate(all="ignore"):
        values = system.forces.at(position, time)
    if not np.isfinite(values).all():
        raise InputError(
            "a field or its gradient is not finite everywhere in the fluid"
        )
    dt = min(_wall_step(system, position, time, values), _turning_step(system, values))
    dt = _field_step(system, rng, position, time, values, dt)
    relaxation = max(_mixing_time(system, position), 4 * dt)
    if system.swims:
        relaxation = max(relaxation, 1 / system.reorientation_rate)
    return Scales(dt, relaxation, _step_cost(system, dt))


def _size(vectors: Array) -> float:
    """A typical length of the columns, which leans towards the largest."""
    return float(np.mean(np.sum(vectors**2, axis=0) ** 2) ** 0.25)


def _wall_step(system: System, position: Array, time: Array, values: Array) -> float:
    """A step is short beside the narrowest gap, the walls' bends, and the layer of particles at a wall."""
    if system.outline is None:
        return 5e-3
    gap, arcs = system.outline.narrowest_gap(0.5), np.geomspace(1e-4, 1, 81)
    straight = arcs[system.outline.crookedness(arcs) > 0.06].min(
        initial=1.0
    )  # 1.2 radii for a disc
    length = float(np.clip(0.2 * straight, 0.04 * gap, 0.17 * gap))
    pushes = forces_of(replace(system.scaled, mean_flow=sympy.S.Zero), None).at(
        position, time
    )
    speed = _size(pushes[:SPEED]) + _size(pushes[SPEED:ORIENTING]) + 1e-100
    return min(
        length**2 / 2,
        0.3 * length / speed,
        0.5 / speed**2,
        0.25 / (speed + _size(values[:SPEED])),
    )


def _turning_step(system: System, values: Array) -> float:
    """A step turns the particle through a small angle."""
    torque = _size(values[ORIENTING:GRADIENT]) + _size(values[GRADIENT:])
    return 1 / (50 * system.reorientation_rate * system.swims + 12 * torque + 1e-300)


def _field_step(
    system: System,
    rng: np.random.Generator,
    position: Array,
    time: Array,
    values: Array,
    dt: float,
) -> float:
    """Shorten `dt` until a step sees a small part of each field's range, and is hardly stretched."""
    periodic, (low, high) = len(system.scaled.periods), system.box[:, :, None]
    heading = system.release(rng, _SAMPLES)[3:]
    jump, velocity = (
        rng.standard_normal((3, _SAMPLES)),
        values[:SPEED] + values[SPEED] * heading,
    )
    parts = [slice(SPEED), slice(SPEED, ORIENTING), slice(ORIENTING, None)]
    ranges = [
        _size(values[part] - values[part].mean(axis=1, keepdims=True)) for part in parts
    ]

    def change(shift: Array, delay: float) -> Array:
        moved = position + shift
        moved[:periodic] %= high[:periodic]
        with np.errstate(all="ignore"):
            difference = (
                system.forces.at(np.clip(moved, low, high), time + delay) - values
            )
        return np.where(
            np.isfinite(difference), difference, 0
        )  # a formula need not hold outside the fluid

    for _ in range(200):
        step = velocity * dt + np.sqrt(2 * dt) * jump
        first = change(step, dt)
        second = change((first[:SPEED] + first[SPEED] * heading) * dt, 0)
        smooth = all(
            _size(first[part]) <= 0.45 * size + 1e-9
            for part, size in zip(parts, ranges, strict=True)
        )
        if smooth and _size(second[:ORIENTING]) * dt <= 0.012 * _size(step):
            break
        if system.forces.jumps and ranges[0] ** 2 * dt <= 0.02:
            break  # no step resolves a jump: it is enough that the jump hardly changes a step
        dt *= 0.85
    return dt


def _mixing_time(system: System, position: Array) -> float:
    """The slowest relaxation of diffusion along any one axis, through constrictions and over barriers.

    Along each axis the particle is taken to hop between bins, whose weights are their Boltzmann factors.
    """
    slowest, (low, high) = 0.0, system.box
    energy = system.potential(position)
    weight = np.exp(np.maximum(energy.min() - energy, -25))
    symbols = set().union(*(formula.free_symbols for formula in system.forces.formulas))
    for axis in np.flatnonzero(high > low):
        if system.outline is None and (X, Y, Z)[axis] not in symbols:
            continue
        span = (low[axis], high[axis])
        mass = (
            np.histogram(position[axis], _BINS, span, weights=weight)[0] + weight.min()
        )
        link = np.sqrt(mass * np.roll(mass, -1)) * (_BINS / (span[1] - span[0])) ** 2
        link[-1] *= axis < len(system.scaled.periods)
        difference = (np.roll(np.eye(_BINS), 1, axis=1) - np.eye(_BINS)) / np.sqrt(mass)
        rate = np.linalg.eigvalsh(difference.T * link @ difference)[1]
        slowest = max(slowest, 1 / max(rate, 1e-9))
    return slowest


def _step_cost(system: System, dt: float) -> float:
    scheme, walls, operations = (
        system.scheme(dt),
        system.walls,
        system.program.code[:, 0],
    )
    cost = (
        0.05
        + 0.05 * scheme.noise_rows
        + 0.15 * scheme.turning
        + 0.6 * bool(system.forces.flow.values.size)
    )
    cost += 0.012 * len(operations) + 0.5 * np.count_nonzero(operations >= POWER)
    if system.outline:
        step = np.sqrt(4 * dt)
        near = min(
            1.0,
            step
            * system.outline.perimeter
            / np.prod(system.outline.high - system.outline.low),
        )
        listed = len(walls.nearby) / np.count_nonzero(np.diff(walls.first))
        search = (
            near
            * (3 + listed)
            * (1 + step / walls.reach.min())
            * (2.5 if walls.tube else 1)
        )
        cost += (0.15 + 0.07 * search) * (1 + scheme.varying)
    return float(cost)
