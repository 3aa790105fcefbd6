"""What a case asks of a simulation: its method, its step, and how long it must run."""

import math
from dataclasses import dataclass

import numpy as np

from .compiled.interpreter import POWER
from .edges import has_edges, has_kinks
from .forces import MOBILITY, RATES, SPEED, TORQUES
from .gaps import bottleneck, narrowest_gap
from .mixing import mixing_time
from .probe import Probe, typical
from .scheme import Method, scheme_of
from .step_size import (
    edge_step,
    feature_step,
    field_step,
    flow_step,
    layer_step,
    turning_step,
    wall_length,
    wall_power,
    wall_step,
)
from .system import System
from .traps import escape_rate
from .tumbles import DEGREES

#: A sliding step costs more, so it must be this much longer to be chosen.
_SLIDING_GAIN = 3
#: From this Péclet number of a flow, Heun's rule visibly gathers or expels particles.
_STRONG_FLOW = 200
#: At this fraction of the step that smooth walls allow, they bias D by about 0.04%.
_FAR_SHORTER = 1 / 12
#: If a particle's relaxation time takes more work than this, a default run must more
#: than double the step, and so warns that it does not resolve the case.
_MOST_WORK_TO_RELAX = 9e4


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
    #: The times in one period on which steps must end, for a jump or a pulse.
    switches: tuple[float, ...] = ()


def scales_of(system: System, *, bounded_work: bool = True) -> Scales:
    """Measure the case at a fixed set of points in the fluid and in time.

    The step resolves every gap of a plain lattice, unless `bounded_work` forbids it.
    """
    probe, boundary, widest = Probe.of(system), system.boundary, system.size / 2
    if boundary is None:
        return _scales_for(system, probe, math.inf)
    if not boundary.plain:
        return _scales_for(system, probe, bottleneck(boundary, widest))
    gap = narrowest_gap(boundary, widest)
    scales = _scales_for(system, probe, gap)
    work_to_relax = scales.relaxation / scales.dt * scales.step_cost
    if boundary.lattice and bounded_work and work_to_relax > _MOST_WORK_TO_RELAX:
        unavoidable = bottleneck(boundary, widest)
        if unavoidable > 1.1 * gap:  # the two are measured to within a tenth
            return _scales_for(system, probe, unavoidable)
    return scales


def _scales_for(system: System, probe: Probe, gap: float) -> Scales:
    """With a step that resolves gaps of this width."""
    length = wall_length(system.boundary, gap) if system.boundary else math.inf
    at_edges = min(edge_step(system, probe), feature_step(system, probe))

    def longest_step(sliding: bool) -> float:
        dt = min(
            wall_step(system, probe, length, sliding=sliding),
            turning_step(system, probe, sliding=sliding),
            flow_step(system, probe),
            at_edges,
            math.inf if sliding else layer_step(system, probe),
        )
        return field_step(system, probe, dt)

    worthwhile = _SLIDING_GAIN * layer_step(system, probe)
    sliding = worthwhile < math.inf and longest_step(True) > worthwhile
    dt, wall_dt = (
        longest_step(sliding),
        wall_step(system, probe, length, sliding=sliding),
    )

    diffusivity = _mixing_diffusivity(system, probe)
    velocity = probe.values[:SPEED]
    stirring = typical(velocity - velocity.mean(axis=1, keepdims=True))
    method = Method(sliding=sliding, implicit=stirring > _STRONG_FLOW * diffusivity)

    relaxation = max(mixing_time(system, probe.position) / diffusivity, 4 * dt)
    if system.forces.is_oriented:
        relaxation = max(relaxation, _reorientation_time(system, probe))
    cost, switches = _step_cost(system, method, dt), system.switches
    return Scales(method, dt, wall_dt, relaxation, cost, switches)


def bias_power(system: System, scales: Scales, dt: float) -> float:
    """The leading power of dt in the time-step bias.

    It is 2 or 1 in the bulk. Walls lower it, unless they are smooth and a strong flow
    has made the step far shorter than they need.
    """
    in_bulk = 1.0 if _is_first_order(system) else 2.0
    if system.boundary is None:
        return in_bulk
    if _walls_push_across_interfaces(system):
        return 0.5
    at_walls = wall_power(system.boundary, dt)
    if scales.method.implicit and at_walls == 1 and dt < _FAR_SHORTER * scales.wall_dt:
        return in_bulk
    return at_walls


def _is_first_order(system: System) -> bool:
    """Whether something in the bulk keeps a step from being of second order."""
    forces = system.forces
    return (
        forces.vary(MOBILITY)  # it is read at the start of a step,
        or forces.hold_orientation(RATES)  # as is the q on which a rate depends
        or (forces.is_oriented and bool(system.switches))  # turns lag
        or has_edges(system)
        or has_kinks(system)
    )


def _walls_push_across_interfaces(system: System) -> bool:
    """Where the two meet, a step treats them one after the other."""
    if system.boundary is None or not len(system.interfaces.places):
        return False
    is_parallel = system.interfaces.axis == 1
    is_square = is_parallel or system.scaled.mobility.is_isotropic
    return not (system.boundary.flat and is_square)


def _mixing_diffusivity(system: System, probe: Probe) -> float:
    """A cautious estimate of the diffusivity that spreads a swimmer over its cell.

    Swimming adds s² / (d λ), where λ is the rate of reorientation. A torque ω divides
    that by 1 + ω²/λ², and no run helps beyond the cell's size. Only half is
    counted, since walls hold swimmers up. The slowest parts of the cell dominate.
    """
    if not system.forces.is_oriented:
        return probe.low_mobility
    rate, speed = system.reorientation_rate, np.abs(probe.values[SPEED])
    turning = system.scaled.dimension * (rate + np.median(probe.torques) ** 2 / rate)
    swimming = speed**2 / (turning + 2 * speed)
    mobility = probe.values[MOBILITY].mean(axis=0)
    return float(1 / np.mean(1 / (mobility + swimming / 2)))


def _reorientation_time(system: System, probe: Probe) -> float:
    """The time in which a particle forgets both its direction and its axis.

    Reversals keep the axis, and tumbles through one angle may keep a higher harmonic.
    Where noise is weak a particle waits longer, until it has moved on to where it is
    not.
    """
    forces = system.forces
    local = forces.decay_rate(probe.values[RATES]).clip(system.reorientation_rate / 10)
    rate = float(1 / np.mean(1 / local))
    if system.scaled.dimension > 1:
        higher = (forces.decay_rate(system.mean_rates, n) for n in DEGREES.tolist())
        rate = min(rate, *map(float, higher))
    if system.forces.hold_orientation(TORQUES):
        rate = min(rate, escape_rate(system, probe))
    return 1 / rate


def _step_cost(system: System, method: Method, dt: float) -> float:
    """A fit to measured times. It only shares out the work, so it may be rough."""
    scheme, operations = scheme_of(system, method, dt), system.bytecode.code[:, 0]
    formulas = 0.012 * len(operations) + 0.5 * np.count_nonzero(operations >= POWER)
    formulas += 0.6 * bool(system.forces.flow.values.size)
    flights = 1 + scheme.corrections
    cost = 0.05 + 0.05 * scheme.noise_rows + 0.15 * scheme.turning
    cost += formulas * max(1, flights / 2)
    cost += 0.1 * scheme.has_mobility + 0.15 * bool(scheme.event_time)
    if system.forces.tumbles.size:  # each of its tumbles is drawn
        cost += system.mean_rates[0] * dt
    if len(system.interfaces.places):
        cost += 0.3 + formulas
    if scheme.reads_walls:
        cost += 0.3 + formulas / 2
    if scheme.oriented_formulas:
        cost += 0.15 * scheme.turning + formulas / 2
    if system.boundary is None:
        return float(cost)
    walls, boundary = system.walls, system.boundary
    length = np.sqrt(4 * dt)
    near_a_wall = min(1.0, length * boundary.perimeter / boundary.cell_area)
    listed = np.diff(walls.first)[walls.clearance == 0].mean()
    search = (3 + listed) * (1 + length / walls.reach.min())
    if method.sliding:  # fast swimmers stay on the walls, and search them repeatedly
        near_a_wall = 1.0
        search *= 1.7
    elif walls.tube:
        search *= 2.5
    return float(cost + (0.15 + 0.07 * near_a_wall * search) * flights)
