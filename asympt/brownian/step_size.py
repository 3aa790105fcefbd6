"""The longest step that resolves the walls, the turning, and the fields."""

import math

import numpy as np
from numpy.typing import NDArray

from ..formulas.expressions import split_by_orientation
from ..formulas.probes import switches_in
from ..formulas.sampling import sample
from ..model.features import Features
from .arrays import Array
from .boundary import Boundary, segments
from .chords import GENTLE
from .contact import Contact, heights, onto_plates
from .edges import crosses_edge, has_edges, has_kinks, narrowest_stripe
from .forces import (
    ALONG,
    AT_WALLS,
    MOBILITY,
    RATES,
    SPEED,
    SWITCHES,
    TORQUES,
    forces_of,
)
from .probe import Probe, typical
from .system import System
from .tiling import tiling_of, wrapped

#: The step where nothing asks for a shorter one, in a cell of size 1.
_LONGEST = 5e-3
#: Bouncing off curved walls leaves a bias of order dt^(3/2) after the extrapolation.
#: This shortens the step until that is about 0.03% of D.
_ON_CURVES = 0.4
#: A step's length is at most this share of a gap, so that it meets one wall of the two.
_GAP_SHARE = 0.17
#: No step resolves a jump Δ of the drift. It is enough that Δ² dt / D stays below this.
_JUMP_PECLET_SQUARED = 0.02
#: For a jump too large for that, Δ dt may be these shares of the length beyond the
#: edge: for the swimming speed, and for a velocity, which may hold particles there.
_SPEED_SHARE, _VELOCITY_SHARE = 0.02, 5e-4
#: Over this share of the cell, little but an edge changes a field.
_EDGE_PROBE_LENGTH = 0.01
#: The mobility changes by about this fraction in a step at most.
_MOBILITY_CHANGE = 0.2
#: No simulation shows a change of this size, which may be the rounding of a tall peak.
_NEGLIGIBLE = 1e-5
#: The least number of steps in the period of a switched field.
_STEPS_PER_PERIOD = 32
#: Few of the probe's points fall in a feature whose panels are this share of the cell.
_UNPROBED = 1 / 200
#: The least number of steps in a stay in one internal state, and in a rest on a wall.
_STEPS_PER_STAY = 25
#: A step takes at most this share of the time in which a particle that is pressed to a
#: wall sticks to it, or is absorbed.
_PRESSED_SHARE = 0.1


def wall_step(system: System, probe: Probe, length: float, *, sliding: bool) -> float:
    """A step is short beside the side walls' `wall_length`, and beside the depth."""
    if system.boundary is None:
        dt = _LONGEST * system.size**2 / probe.high_mobility
    else:
        dt = _step_beside(system, probe, system.boundary, length, sliding)
    # Where nothing varies with z, steps of any length bounce rightly off the plates.
    if system.depth and (sliding or system.scaled.varies_with_depth):
        length = _GAP_SHARE * system.depth
        dt = min(dt, _step_beside(system, probe, None, length, sliding))
    return dt


def _step_beside(
    system: System, probe: Probe, sides: Boundary | None, length: float, sliding: bool
) -> float:
    """For some side walls, or else for the plates."""
    speed, is_flat = _wall_speed(system, probe), sides is None or sides.flat
    by_diffusion, by_drift = length**2 / (2 * probe.high_mobility), 0.3 * length / speed
    if system.touches:  # the local time is that of one flat wall
        by_diffusion *= _ON_CURVES if sliding or is_flat else 1
    if sliding:  # it follows the drift exactly along any wall
        return min(by_diffusion, 2 * by_drift)
    dt = min(by_diffusion, by_drift)
    curved = not is_flat and wall_power(sides, dt) == 1
    return _ON_CURVES * dt if curved else dt


def layer_step(system: System, probe: Probe) -> float:
    """A step that bounces must resolve the layer D_T / speed at a wall.

    Swimming builds no layer at a mirror, unless its speed depends on q, or particles
    leave from rests on the wall.
    """
    if not system.meets_walls:
        return math.inf
    swims = not system.mirrors or system.scaled.has("adsorption")
    swims |= system.forces.hold_orientation(slice(SPEED, ALONG))
    return 0.5 * probe.low_mobility / _wall_speed(system, probe, swims=swims) ** 2


def contact_step(system: System, probe: Probe, contact: Contact) -> float:
    """A step is short beside a rest, and beside the life of a particle at a wall."""
    if not system.touches:
        return math.inf
    # Pressed to a wall at the speed v, a particle meets a coefficient k at the rate
    # k v / D. Sticking changes v only by way of q.
    sticking = contact.adsorption * _wall_speed(system, probe) / probe.low_mobility
    # The survivors are those that swim away. A force absorbs at most at v² / 4D.
    push = _wall_speed(system, probe, swims=False)
    absorbing = min(contact.reactivity, push / 4) * push / probe.low_mobility
    pressed = absorbing + sticking * system.forces.is_oriented
    rate = max(pressed / _PRESSED_SHARE, _STEPS_PER_STAY * contact.fastest_release)
    return 1 / rate if rate else math.inf


def switching_step(system: System, probe: Probe) -> float:
    """A step is short beside the stay in any internal state."""
    count = math.isqrt(len(probe.values[SWITCHES]))
    leaving = probe.values[SWITCHES].reshape(count, count, len(probe.time)).sum(axis=1)
    rate = max((typical(one[None]) for one in leaving), default=0.0)
    return 1 / (_STEPS_PER_STAY * rate) if rate else math.inf


def is_pushed_at_walls(system: System, probe: Probe) -> bool:
    """Whether anything but swimming may carry the particle to a wall, or from it."""
    return _wall_speed(system, probe, swims=False) > _NEGLIGIBLE


def flow_step(system: System, probe: Probe) -> float:
    """Among walls, nothing carries a particle through much of the cell in one step."""
    if system.boundary is None:
        return math.inf
    speed = _wall_speed(system, probe) + typical(probe.values[:SPEED])
    return 0.25 * system.size / speed


def wall_power(boundary: Boundary | None, dt: float) -> float:
    """The leading power of dt in the bias that the walls cause.

    It is 1 at a smooth wall. Where the fluid wraps round a corner through an angle α,
    the density varies as r^(π/α), and the power is π/α. A wall that is rough on a scale
    below the step hinders motion in a layer one step thick, and the power is 1/2.
    Plates are smooth, and so are the right angles in which they meet the side walls.
    """
    if boundary is None:
        return 1.0
    length = math.sqrt(2 * dt) / 4
    near, farther = boundary.crookedness(np.array([length, 2 * length]))
    if near > max(0.01, 0.7 * farther):
        return 0.5
    turn = boundary.sharpest_corner(length)
    return 1.0 if turn < GENTLE else math.pi / (math.pi + turn)


def turning_step(system: System, probe: Probe, *, sliding: bool) -> float:
    """A step turns the particle through a small angle."""
    if not system.forces.is_oriented:
        return math.inf
    rate = typical(system.forces.decay_rate(probe.values[RATES])[None])
    # A torque of higher degree in q changes over a smaller angle.
    formulas = system.forces.formulas[TORQUES]
    degrees = [sum(powers) for one in formulas for powers in split_by_orientation(one)]
    torque = max([1, *degrees]) * typical(probe.torques[None])
    steps_per_run = 25 if sliding else 50
    return 1 / (steps_per_run * rate + 12 * torque) if rate or torque else math.inf


def field_step(system: System, probe: Probe, dt: float) -> float:
    """Shorten `dt` until a step sees little of any field's range, and hardly bends.

    What step functions do is left to `edge_step`.
    """
    values = probe.values
    parts = [slice(SPEED), slice(SPEED, ALONG), TORQUES, RATES, SWITCHES]
    parts += [slice(row, row + 1) for row in range(AT_WALLS.start, AT_WALLS.stop)]
    varying = values - values.mean(axis=1, keepdims=True)
    ranges = [typical(varying[part]) for part in parts]
    kinks = has_kinks(system)
    for _ in range(200):
        step = _trial_step(probe, dt)
        change = _smooth_change(system, probe, step, dt)
        smooth = all(
            typical(change[part]) <= 0.45 * size + _NEGLIGIBLE
            for part, size in zip(parts, ranges, strict=True)
        )
        even = typical(change[MOBILITY] / values[MOBILITY]) <= _MOBILITY_CHANGE
        # What a second correction of Heun's rule would still add to the step.
        correction = _velocity(probe, change) * dt
        neglected = _smooth_change(system, probe, correction, 0)[:ALONG] * dt
        if even and smooth and typical(neglected) <= 0.012 * typical(step):
            break
        if (
            even
            and kinks
            and ranges[0] ** 2 * dt <= _JUMP_PECLET_SQUARED * probe.low_mobility
        ):
            break
        dt *= 0.85
    return dt


def feature_step(system: System, probe: Probe) -> float:
    """A step is short beside a feature in space that is too narrow for the probe."""
    features = Features(system.scaled)
    widths = [features.finest(axis) for axis in "xyz" if features.is_narrow(axis)]
    if any(switches_in(one) for key, one in features.formulas if key == "potential"):
        widths += [np.diff(features.stops(a)).min() for a in features.axes if a != "t"]
    width = min(widths, default=math.inf)
    if width > _UNPROBED * system.size:
        return math.inf
    return (width / 5) ** 2 / (2 * probe.high_mobility)


def edge_step(system: System, probe: Probe) -> float:
    """A step is short beside the stripes between edges, and hardly feels a jump."""
    dt = math.inf
    if switches := system.switches:
        dt = switches[-1] / _STEPS_PER_PERIOD
    if not has_edges(system):
        return dt
    stripe, mobility = narrowest_stripe(system), probe.low_mobility
    if system.scaled.has_curved_jumps:
        stripe = min(stripe, _spot_width(system, probe))
    speed = typical(_velocity(probe, probe.values)) + 1e-100
    dt = min(dt, (stripe / 5) ** 2 / (2 * probe.high_mobility), 0.2 * stripe / speed)

    # Trial steps, short enough that only the edges change the forces much.
    shift = min(stripe / 5, _EDGE_PROBE_LENGTH * system.size) * probe.noise
    crossing = _crosses(system, probe, shift, 0)
    if not crossing.any():
        return dt
    jumps = _change(system, probe, shift, 0)[:, crossing]
    depth = stripe  # to which a swimmer enters the slower side
    if system.forces.is_oriented:
        run_time = 1 / system.reorientation_rate
        slowest = float(np.abs(probe.values[SPEED]).min())
        depth = min(stripe, slowest * run_time + math.sqrt(mobility * run_time))
    allowed = (
        (jumps[:SPEED], _VELOCITY_SHARE * stripe),
        (jumps[SPEED:ALONG], _SPEED_SHARE * depth),
    )
    for jump, length in allowed:
        size = typical(jump) / 2 + 1e-100
        dt = min(dt, max(_JUMP_PECLET_SQUARED * mobility / size**2, length / size))
    return dt


def _spot_width(system: System, probe: Probe) -> float:
    """Roughly, the area that the edges set apart over their length.

    A pair of distant points measures the first, and a pair of close ones the second.
    """
    to_another = np.roll(probe.position, 1, axis=1) - probe.position
    distant = np.count_nonzero(_crosses(system, probe, to_another, 0))
    distance = _EDGE_PROBE_LENGTH * system.size
    close = np.count_nonzero(_crosses(system, probe, distance * probe.noise, 0))
    return distance * distant / close if distant and close else math.inf


def wall_length(boundary: Boundary, gap: float) -> float:
    """A fifth of the length over which the walls bend, within bounds set by the gap."""
    arcs = np.geomspace(1e-4, 1, 81)
    bent = boundary.crookedness(arcs) > 0.06  # on a disc, from 1.2 radii
    return float(
        np.clip(0.2 * arcs[bent].min(initial=1.0), 0.04 * gap, _GAP_SHARE * gap)
    )


def _wall_speed(system: System, probe: Probe, *, swims: bool = True) -> float:
    """The speed at which particles meet the walls, where the Stokes flow vanishes.

    A prescribed flow counts as it is on the walls, unless it runs along flat ones.
    """
    without_flows = system.scaled.without(lambda key: key.name in ("flow", "mean_flow"))
    forces = forces_of(without_flows, None)
    pushes = forces.at(probe.position, probe.time, heading=probe.heading)
    speed = typical(pushes[:SPEED]) + swims * typical(pushes[SPEED:ALONG]) + 1e-100
    if not system.scaled.has("flow"):
        return speed
    if system.depth:
        points = (*onto_plates(system, probe.position), probe.time)
        speed += typical(np.nan_to_num([sample(system.scaled["flow"][2], *points)]))
    if system.boundary is None:
        return speed
    count = len(probe.time)
    ends = np.resize(segments(list(system.boundary.chains)), (count, 4)).T
    x, y = ends[:2] + (ends[2:] - ends[:2]) * np.linspace(0, 1, count)
    points = (*_into_box(system, np.array([x, y, heights(system, probe)])), probe.time)
    flow = np.nan_to_num([sample(one, *points) for one in system.scaled["flow"]])
    return speed + typical(flow[1:2] if system.boundary.flat else flow)


def _velocity(probe: Probe, values: Array) -> Array:
    return values[:SPEED] + values[SPEED] * probe.heading


def _trial_step(probe: Probe, dt: float) -> Array:
    spread = np.sqrt(2 * dt * probe.values[MOBILITY].max(axis=0))
    return _velocity(probe, probe.values) * dt + spread * probe.noise


def _into_box(system: System, position: Array) -> Array:
    periodic, (low, high) = system.scaled.directions, system.box[:, :, None]
    if system.cell.is_oblique:
        inside = wrapped(tiling_of(system.cell), position)
    else:
        inside = np.vstack([position[:periodic] % high[:periodic], position[periodic:]])
    return np.clip(inside, low, high)


def _change(system: System, probe: Probe, shift: Array, delay: float) -> Array:
    """By how much the forces differ after a shift in space and a delay."""
    moved = _into_box(system, probe.position + shift)
    with np.errstate(all="ignore"):
        values = system.forces.at(moved, probe.time + delay, heading=probe.heading)
    # A formula need not hold outside the fluid.
    return np.where(np.isfinite(values), values - probe.values, 0)


def _crosses(
    system: System, probe: Probe, shift: Array, delay: float
) -> NDArray[np.bool_]:
    start = np.vstack([probe.position, probe.time])
    end = np.vstack([probe.position + shift, probe.time + delay])
    return crosses_edge(system, start, end)


def _smooth_change(system: System, probe: Probe, shift: Array, delay: float) -> Array:
    """The `_change` on those steps that meet no edge and no switch."""
    crossing = _crosses(system, probe, shift, delay)
    return np.where(crossing, 0, _change(system, probe, shift, delay))
