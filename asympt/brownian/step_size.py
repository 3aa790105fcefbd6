"""The longest step that resolves the walls, the turning, and the fields."""

import math
from dataclasses import dataclass

import numpy as np

from .arrays import Array
from .boundary import Boundary
from .forces import GRADIENT, ORIENTING, SPEED, forces_of
from .system import System

#: The step where nothing asks for a shorter one.
_LONGEST = 5e-3
#: A wall that turns by less than this many radians at once is a curve, not a corner.
_GENTLE = 0.35
#: Bouncing off curved walls leaves a bias of order dt^(3/2) after the extrapolation.
#: This shortens the step until that is about 0.03% of D.
_ON_CURVES = 0.4
#: `has_jumps` looks along this many lines parallel to each axis, at so many points.
_LINES, _LINE_POINTS = 8, 4096


@dataclass(frozen=True, eq=False)
class Probe:
    """The values (16, m) of the forces at random positions (3, m) and times."""

    position: Array
    time: Array
    values: Array

    @property
    def torques(self) -> Array:
        """The rates (m,) at which the fields and the flow turn the particle."""
        orienting, gradient = self.values[ORIENTING:GRADIENT], self.values[GRADIENT:]
        return np.linalg.norm(orienting, axis=0) + np.linalg.norm(gradient, axis=0)


def typical(vectors: Array) -> float:
    """A typical length of the columns, which leans towards the largest."""
    return float(np.mean(np.sum(vectors**2, axis=0) ** 2) ** 0.25)


def wall_step(system: System, probe: Probe, *, sliding: bool) -> float:
    """A step is short beside the narrowest gap and the walls' bends."""
    if system.boundary is None:
        return _LONGEST
    length, speed = _wall_length(system.boundary), _wall_speed(system, probe)
    by_diffusion, by_drift = length**2 / 2, 0.3 * length / speed
    if sliding:  # it follows the drift exactly along any wall
        return min(by_diffusion, 2 * by_drift)
    dt = min(by_diffusion, by_drift)
    curved = not system.boundary.flat and wall_power(system.boundary, dt) == 1
    return _ON_CURVES * dt if curved else dt


def layer_step(system: System, probe: Probe) -> float:
    """A step that bounces must resolve the layer D_T / speed at a wall."""
    return 0.5 / _wall_speed(system, probe) ** 2 if system.boundary else math.inf


def flow_step(system: System, probe: Probe) -> float:
    """Among walls, nothing carries a particle through much of the cell in one step."""
    if system.boundary is None:
        return math.inf
    return 0.25 / (_wall_speed(system, probe) + typical(probe.values[:SPEED]))


def wall_power(boundary: Boundary, dt: float) -> float:
    """The leading power of dt in the bias that the walls cause.

    It is 1 at a smooth wall. Where the fluid wraps round a corner through an angle α,
    the density varies as r^(π/α), and the power is π/α. A wall that is rough on a scale
    below the step hinders motion in a layer one step thick, and the power is 1/2.
    """
    length = math.sqrt(2 * dt) / 4
    near, farther = boundary.crookedness(np.array([length, 2 * length]))
    if near > max(0.01, 0.7 * farther):
        return 0.5
    turn = boundary.sharpest_corner(length)
    return 1.0 if turn < _GENTLE else math.pi / (math.pi + turn)


def turning_step(system: System, probe: Probe, *, sliding: bool) -> float:
    """A step turns the particle through a small angle."""
    if not system.swims:
        return math.inf
    steps_per_run = 25 if sliding else 50
    return 1 / (
        steps_per_run * system.reorientation_rate + 12 * typical(probe.torques[None])
    )


def field_step(system: System, probe: Probe, dt: float) -> float:
    """Shorten `dt` until a step sees little of any field's range, and hardly bends."""
    count, values = probe.position.shape[1], probe.values
    rng = np.random.default_rng(1)
    heading = system.release(rng, count)[3:]
    jump = rng.standard_normal((3, count))
    parts = [slice(SPEED), slice(SPEED, ORIENTING), slice(ORIENTING, None)]
    varying = values - values.mean(axis=1, keepdims=True)
    ranges = [typical(varying[part]) for part in parts]
    jumps = has_jumps(system)

    def velocity(values: Array) -> Array:
        return values[:SPEED] + values[SPEED] * heading

    for _ in range(200):
        step = velocity(values) * dt + np.sqrt(2 * dt) * jump
        change = _change(system, probe, step, dt)
        smooth = all(
            typical(change[part]) <= 0.45 * size + 1e-9
            for part, size in zip(parts, ranges, strict=True)
        )
        # What a second correction of Heun's rule would still add to the step.
        neglected = _change(system, probe, velocity(change) * dt, 0)[:ORIENTING] * dt
        if smooth and typical(neglected) <= 0.012 * typical(step):
            break
        # No step resolves a jump: it is enough that the jump hardly changes a step.
        if jumps and ranges[0] ** 2 * dt <= 0.02:
            break
        dt *= 0.85
    return dt


def has_jumps(system: System) -> bool:
    """Whether a force jumps, as at a kink of the potential, inside or at the seam.

    Between neighbouring points a jump keeps its size as they close in.
    """
    forces, (low, high) = forces_of(system.scaled, None), system.box
    if not any(formula.free_symbols for formula in forces.formulas):
        return False
    through = system.scatter(np.random.default_rng(0), _LINES)
    fractions = (np.arange(_LINE_POINTS) + 0.5) / _LINE_POINTS
    for axis in np.flatnonzero(high > low):
        along = low[axis] + (high[axis] - low[axis]) * fractions
        if axis < len(system.scaled.periods):
            along = np.append(along, along[:4])
        position = np.repeat(through, len(along), axis=1)
        position[axis] = np.tile(along, _LINES)
        with np.errstate(all="ignore"):
            values = forces.at(position, forces.time_period / math.pi)
        if system.boundary:
            values[:, ~system.boundary.contains(position)] = np.nan
        lines = values.reshape(-1, _LINES, len(along))
        fine = _largest(lines[..., 1:] - lines[..., :-1])
        coarse = _largest(lines[..., 4:] - lines[..., :-4])
        if np.any(fine > 0.6 * coarse + 1e-6 * _largest(lines)):
            return True
    return False


def _largest(lines: Array) -> Array:
    """For each formula, leaving out the points that are not in the fluid."""
    return np.abs(np.nan_to_num(lines)).max(axis=(1, 2))


def _wall_length(boundary: Boundary) -> float:
    """A fifth of the length over which the walls bend, within bounds set by the gap."""
    gap, arcs = boundary.narrowest_gap(0.5), np.geomspace(1e-4, 1, 81)
    bent = boundary.crookedness(arcs) > 0.06  # on a disc, from 1.2 radii
    return float(np.clip(0.2 * arcs[bent].min(initial=1.0), 0.04 * gap, 0.17 * gap))


def _wall_speed(system: System, probe: Probe) -> float:
    """The speed at which particles meet the walls, where the Stokes flow vanishes."""
    pushes = forces_of(system.scaled, None).at(probe.position, probe.time)
    return typical(pushes[:SPEED]) + typical(pushes[SPEED:ORIENTING]) + 1e-100


def _change(system: System, probe: Probe, shift: Array, delay: float) -> Array:
    """By how much the forces differ after a shift in space and a delay."""
    periodic, (low, high) = len(system.scaled.periods), system.box[:, :, None]
    moved = probe.position + shift
    moved[:periodic] %= high[:periodic]
    with np.errstate(all="ignore"):
        values = system.forces.at(np.clip(moved, low, high), probe.time + delay)
    # A formula need not hold outside the fluid.
    return np.where(np.isfinite(values), values - probe.values, 0)
