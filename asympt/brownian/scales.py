"""What a case asks of a simulation: its method, its step, and how long it must run."""

import math
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..model.formulas.expressions import X, Y, Z
from .arrays import Array
from .compiled.interpreter import POWER
from .forces import SPEED
from .scheme import Method, scheme_of
from .step_size import (
    Probe,
    field_step,
    flow_step,
    has_jumps,
    layer_step,
    turning_step,
    typical,
    wall_power,
    wall_step,
)
from .system import System

_SAMPLES = 4096
_BINS = 48
#: A sliding step costs more, so it must be this much longer to be chosen.
_SLIDING_GAIN = 3
#: From this Péclet number of a flow, Heun's rule visibly gathers or expels particles.
_STRONG_FLOW = 200
#: At this fraction of the step that smooth walls allow, they bias D by about 0.04%.
_FAR_SHORTER = 1 / 12


@dataclass(frozen=True)
class Scales:
    """All in scaled units."""

    method: Method
    #: The step that resolves the case.
    dt: float
    #: The step that would resolve the shape of its walls.
    wall_dt: float
    #: The time in which a particle forgets its orientation and its place in the cell.
    relaxation: float
    #: Roughly, relative to a step in a smooth channel without fields.
    step_cost: float


def scales_of(system: System) -> Scales:
    """Measure the case at a fixed set of points in the fluid and in time."""
    rng = np.random.default_rng(0)
    position = system.scatter(rng, _SAMPLES)
    time = rng.uniform(0, system.scaled.time_period or 0, _SAMPLES)
    with np.errstate(all="ignore"):
        probe = Probe(position, time, system.forces.at(position, time))
    if not np.isfinite(probe.values).all():
        raise InputError(
            "a field or its gradient is not finite everywhere in the fluid"
        )

    def longest_step(sliding: bool) -> float:
        dt = min(
            wall_step(system, probe, sliding=sliding),
            turning_step(system, probe, sliding=sliding),
            flow_step(system, probe),
            math.inf if sliding else layer_step(system, probe),
        )
        return field_step(system, probe, dt)

    worthwhile = _SLIDING_GAIN * layer_step(system, probe)
    sliding = worthwhile < math.inf and longest_step(True) > worthwhile
    dt, wall_dt = longest_step(sliding), wall_step(system, probe, sliding=sliding)

    diffusivity = _mixing_diffusivity(system, probe)
    velocity = probe.values[:SPEED]
    stirring = typical(velocity - velocity.mean(axis=1, keepdims=True))
    method = Method(sliding=sliding, implicit=stirring > _STRONG_FLOW * diffusivity)

    relaxation = max(_mixing_time(system, position) / diffusivity, 4 * dt)
    if system.swims:
        relaxation = max(relaxation, 1 / system.reorientation_rate)
    return Scales(method, dt, wall_dt, relaxation, _step_cost(system, method, dt))


def bias_power(system: System, scales: Scales, dt: float) -> float:
    """The leading power of dt in the time-step bias.

    It is 2 in the bulk and 1 where a force jumps. Walls lower it, unless they are
    smooth and a strong flow has made the step far shorter than they need.
    """
    in_bulk = 1.0 if has_jumps(system) else 2.0
    if system.boundary is None:
        return in_bulk
    at_walls = wall_power(system.boundary, dt)
    if scales.method.implicit and at_walls == 1 and dt < _FAR_SHORTER * scales.wall_dt:
        return in_bulk
    return at_walls


def _mixing_diffusivity(system: System, probe: Probe) -> float:
    """A cautious estimate of the diffusivity that spreads a swimmer over its cell.

    Swimming adds s² / (d λ), where λ is the rate of reorientation. A torque ω divides
    that by 1 + ω²/λ², and no run helps beyond the cell's size. Only half is
    counted, since walls hold swimmers up. The slowest parts of the cell dominate.
    """
    if not system.swims:
        return 1.0
    rate, speed = system.reorientation_rate, np.abs(probe.values[SPEED])
    turning = system.scaled.dimension * (rate + np.median(probe.torques) ** 2 / rate)
    swimming = speed**2 / (turning + 2 * speed)
    return float(1 / np.mean(1 / (1 + swimming / 2)))


def _mixing_time(system: System, position: Array) -> float:
    """The slowest relaxation of passive diffusion along any one axis.

    The particle is taken to hop between bins, whose weights are their Boltzmann
    factors. That accounts for constrictions and barriers.
    """
    slowest, (low, high) = 0.0, system.box
    energy = system.potential(position)
    weight = np.exp(np.maximum(energy.min() - energy, -25))
    symbols = set().union(*(formula.free_symbols for formula in system.forces.formulas))
    for axis in np.flatnonzero(high > low):
        if system.boundary is None and (X, Y, Z)[axis] not in symbols:
            continue
        span = (low[axis], high[axis])
        mass, _ = np.histogram(position[axis], _BINS, span, weights=weight)
        mass += weight.min()  # an empty bin must not cut the cell in two
        link = np.sqrt(mass * np.roll(mass, -1)) * (_BINS / (span[1] - span[0])) ** 2
        link[-1] *= axis < len(system.scaled.periods)
        difference = (np.roll(np.eye(_BINS), 1, axis=1) - np.eye(_BINS)) / np.sqrt(mass)
        rate = np.linalg.eigvalsh(difference.T * link @ difference)[1]
        slowest = max(slowest, 1 / max(float(rate), 1e-9))
    return slowest


def _step_cost(system: System, method: Method, dt: float) -> float:
    """A fit to measured times. It only shares out the work, so it may be rough."""
    scheme, operations = scheme_of(system, method, dt), system.bytecode.code[:, 0]
    formulas = 0.012 * len(operations) + 0.5 * np.count_nonzero(operations >= POWER)
    formulas += 0.6 * bool(system.forces.flow.values.size)
    flights = 1 + scheme.corrections
    cost = 0.05 + 0.05 * scheme.noise_rows + 0.15 * scheme.turning
    cost += formulas * max(1, flights / 2)
    if system.boundary is None:
        return float(cost)
    walls, boundary = system.walls, system.boundary
    length = np.sqrt(4 * dt)
    area = np.prod(boundary.high - boundary.low)
    near_a_wall = min(1.0, length * boundary.perimeter / area)
    listed = np.diff(walls.first)[walls.clearance == 0].mean()
    search = (3 + listed) * (1 + length / walls.reach.min())
    if method.sliding:  # fast swimmers stay on the walls, and search them repeatedly
        near_a_wall = 1.0
        search *= 1.7
    elif walls.tube:
        search *= 2.5
    return float(cost + (0.15 + 0.07 * near_a_wall * search) * flights)
