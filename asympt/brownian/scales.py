"""What a case asks of a simulation: its method, its step, and how long it must run."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..formulas.expressions import X, Y, Z
from .arrays import Array
from .compiled.interpreter import POWER
from .contact import Contact
from .edges import has_edges, has_kinks
from .facets import has_corners
from .forces import AT_WALLS, MOBILITY, RATES, SPEED, TORQUES
from .gaps import bottleneck, narrowest_gap
from .mixing import mixing_time, time_between_plates
from .probe import Probe, typical
from .scheme import Method, scheme_of
from .step_size import (
    contact_step,
    edge_step,
    feature_step,
    field_step,
    flow_step,
    is_pushed_at_walls,
    layer_step,
    switching_step,
    turning_step,
    wall_length,
    wall_power,
    wall_step,
)
from .switching import occupancy, slowest_decay, switching_time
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
    #: Roughly, the rate at which the walls absorb, if they do.
    decay_rate: float | None = None
    #: Roughly, that of the rarest event that a run must see: a switch, or a rest.
    rarest_rate: float = math.inf


class _State(NamedTuple):
    """The case in one internal state, or in its only one, as it was measured."""

    system: System
    probe: Probe
    contact: Contact

    @classmethod
    def of(cls, system: System) -> "_State":
        probe = Probe.of(system)
        return cls(system, probe, Contact.of(system, probe))


def scales_of(system: System, *, bounded_work: bool = True) -> Scales:
    """Measure the case at a fixed set of points in the fluid and in time.

    The step resolves every gap of a plain lattice, unless `bounded_work` forbids it.
    """
    states = [_State.of(own) for own in system.by_state]
    boundary, widest = system.boundary, system.size / 2
    if boundary is None:
        return _scales_for(system, states, math.inf)
    if not boundary.plain:
        return _scales_for(system, states, bottleneck(boundary, widest))
    gap = narrowest_gap(boundary, widest)
    scales = _scales_for(system, states, gap)
    work_to_relax = scales.relaxation / scales.dt * scales.step_cost
    if boundary.lattice and bounded_work and work_to_relax > _MOST_WORK_TO_RELAX:
        unavoidable = bottleneck(boundary, widest)
        if unavoidable > 1.1 * gap:  # the two are measured to within a tenth
            return _scales_for(system, states, unavoidable)
    return scales


def _scales_for(system: System, states: list[_State], gap: float) -> Scales:
    """With a step that resolves gaps of this width, in every internal state."""
    length = wall_length(system.boundary, gap) if system.boundary else math.inf
    for_either = [_step_for_any_method(state) for state in states]

    def step_in(state: _State, limit: float, sliding: bool) -> float:
        own, probe, _ = state
        dt = min(
            wall_step(own, probe, length, sliding=sliding),
            turning_step(own, probe, sliding=sliding),
            limit,
            math.inf if sliding else layer_step(own, probe),
        )
        return field_step(own, probe, dt)

    def longest_step(sliding: bool) -> float:
        pairs = zip(states, for_either, strict=True)
        return min(step_in(state, limit, sliding) for state, limit in pairs)

    if system.mirrors or system.touches:
        # Only bouncing mirrors q, and only sliding gives the local time at any drift.
        sliding = not system.mirrors
    else:
        layer = min(layer_step(own, probe) for own, probe, _ in states)
        sliding = layer < math.inf and longest_step(True) > _SLIDING_GAIN * layer
    dt = longest_step(sliding)
    method = Method(sliding=sliding, implicit=any(map(_is_stirred_hard, states)))
    decay_rate = max(state.contact.decay_rate for state in states)
    return Scales(
        method=method,
        dt=dt,
        wall_dt=min(
            wall_step(s.system, s.probe, length, sliding=sliding) for s in states
        ),
        relaxation=_relaxation_time(system, states, dt),
        step_cost=_step_cost(system, method, dt),
        switches=system.switches,
        decay_rate=decay_rate if system.scaled.absorbs else None,
        rarest_rate=_rarest_rate(system, states),
    )


def _step_for_any_method(state: _State) -> float:
    system, probe, contact = state
    return min(
        edge_step(system, probe),
        feature_step(system, probe),
        flow_step(system, probe),
        switching_step(system, probe),
        contact_step(system, probe, contact),
    )


def _is_stirred_hard(state: _State) -> bool:
    system, probe, _ = state
    velocity = probe.values[:SPEED]
    stirring = typical(velocity - velocity.mean(axis=1, keepdims=True))
    return stirring > _STRONG_FLOW * _mixing_diffusivity(system, probe, probe.torques)


def _relaxation_time(system: System, states: list[_State], dt: float) -> float:
    """The time to forget the place, the orientation and the internal state.

    What one state keeps, another may forget. A particle that rests forgets nothing.
    """
    switching = system.mean_switching
    mixing = [max(_time_to_mix(own, probe), 4 * dt) for own, probe, _ in states]
    in_fluid = max(
        1 / slowest_decay(switching, 1 / np.array(mixing)), switching_time(switching)
    )
    relaxation = in_fluid * (1 + max(state.contact.retention for state in states))
    if system.forces.is_oriented:
        turning = [_reorientation_rate(own, probe) for own, probe, _ in states]
        relaxation = max(relaxation, 1 / slowest_decay(switching, np.array(turning)))
    return relaxation + max(state.contact.longest_rest for state in states)


def _time_to_mix(system: System, probe: Probe) -> float:
    """The time in which diffusion and swimming spread a particle over its cell.

    The shear between plates keeps a swimmer from crossing the depth, but leaves it free
    to swim along the vorticity, and so across the streamlines in the plane.
    """
    diffusivity = _mixing_diffusivity(system, probe, probe.torques)
    if not system.depth:
        return mixing_time(system, probe.position) / diffusivity
    in_plane = _mixing_diffusivity(system, probe, probe.torques_in_plane)
    return max(
        mixing_time(system, probe.position) / in_plane,
        time_between_plates(system, probe.position) / diffusivity,
    )


def _rarest_rate(system: System, states: list[_State]) -> float:
    """How often a particle enters the state that it enters least often, or sticks."""
    shares = occupancy(system.mean_switching)
    rates = list(shares @ system.mean_switching) if system.scaled.states else []
    if system.scaled.has("adsorption"):
        rates.append(shares @ [state.contact.sticking_rate for state in states])
    return float(min(rates, default=math.inf))


def bias_power(system: System, scales: Scales, dt: float) -> float:
    """The leading power of dt in the time-step bias.

    It is 2 or 1 in the bulk. Walls lower it, unless they are smooth and a strong flow
    has made the step far shorter than they need.
    """
    is_first_order = _switches_lag(system) or any(map(_is_first_order, system.by_state))
    in_bulk = 1.0 if is_first_order else 2.0
    if not system.meets_walls:
        return in_bulk
    if _walls_push_across_interfaces(system) or _walls_act_roughly(system):
        return 0.5
    at_walls = wall_power(system.boundary, dt)
    if system.mirrors or system.touches:
        return at_walls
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


def _switches_lag(system: System) -> bool:
    """Whether a step switches the state just before or after something else changes."""
    has_more = system.forces.is_oriented or bool(system.switches)
    return bool(system.scaled.states) and has_more


def _walls_act_roughly(system: System) -> bool:
    """Whether each step that touches a wall errs by a share of order √dt."""
    is_curved = system.boundary is not None and not system.boundary.flat
    is_rod = not system.scaled.mobility.is_isotropic
    if is_rod and system.forces.symbols(AT_WALLS) & {X, Y, Z}:
        return True  # a rod meets the wall beside the foot of its normal
    if not system.mirrors:
        return False
    # The images are exact for swimming, and the bridge's local time at a flat wall.
    return (
        system.forces.hold_orientation(slice(SPEED))
        or has_corners(system.walls, system.facets)
        or (is_curved and (is_rod or system.touches))
        or (
            system.touches
            and any(is_pushed_at_walls(own, Probe.of(own)) for own in system.by_state)
        )
    )


def _walls_push_across_interfaces(system: System) -> bool:
    """Where the two meet, a step treats them one after the other."""
    if not len(system.interfaces.places):
        return False
    axis, is_round = system.interfaces.axis, system.scaled.mobility.is_isotropic
    if system.depth and axis != 2 and not is_round:
        return True
    if system.boundary is None or (axis == 2 and is_round):
        return False
    return not (system.boundary.flat and (axis == 1 or is_round))


def _mixing_diffusivity(system: System, probe: Probe, torques: Array) -> float:
    """A cautious estimate of the diffusivity that spreads a swimmer over its cell.

    Swimming adds s² / (d λ), where λ is the rate of reorientation. A torque ω divides
    that by 1 + ω²/λ², and no run helps beyond the cell's size. Only half is
    counted, since walls hold swimmers up. The slowest parts of the cell dominate.
    """
    if not system.forces.is_oriented:
        return probe.low_mobility
    rate, speed = system.reorientation_rate, np.abs(probe.values[SPEED])
    turning = system.scaled.dimension * (rate + np.median(torques) ** 2 / rate)
    swimming = speed**2 / (turning + 2 * speed)
    mobility = probe.values[MOBILITY].mean(axis=0)
    return float(1 / np.mean(1 / (mobility + swimming / 2)))


def _reorientation_rate(system: System, probe: Probe) -> float:
    """The rate at which a particle forgets both its direction and its axis.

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
    return rate


def _step_cost(system: System, method: Method, dt: float) -> float:
    """A fit to measured times. It only shares out the work, so it may be rough."""
    scheme, operations = scheme_of(system, method, dt), system.bytecode.code[:, 0]
    formulas = 0.012 * len(operations) + 0.5 * np.count_nonzero(operations >= POWER)
    formulas += system.forces.flow.cost
    formulas += 0.4 * system.bytecode.has_distances
    flights = 1 + scheme.corrections
    cost = 0.05 + 0.05 * scheme.noise_rows + 0.15 * scheme.turning
    cost += formulas * max(1, flights / 2)
    cost += 0.1 * scheme.has_mobility + 0.15 * bool(scheme.event_time)
    if system.forces.tumbles.size:  # each of its tumbles is drawn
        cost += system.mean_rates[0] * dt
    if scheme.states:
        cost += 0.15 + formulas / 2 * scheme.switching_varies
    if scheme.touches:
        cost += 0.3 + formulas / 2
    if len(system.interfaces.places):
        cost += 0.3 + formulas
    if scheme.reads_walls:
        cost += 0.3 + formulas / 2
    if scheme.oriented_formulas:
        cost += 0.15 * scheme.turning + formulas / 2
    if scheme.plates:
        flights *= scheme.sweeps
        cost += 0.15 * flights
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
