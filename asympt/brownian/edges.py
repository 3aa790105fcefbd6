"""Where the forces jump: at the edges that steps draw, and at kinks of the fields."""

import math
from itertools import pairwise

import numpy as np
import sympy
from numpy.typing import NDArray

from ..formulas.expressions import X, Y, Z
from ..formulas.sampling import sample
from ..formulas.steps import state_of, steps_in
from .arrays import Array
from .forces import forces_of
from .system import System
from .tiling import tiling_of, wrapped

#: `has_kinks` looks along this many lines parallel to each axis, at so many points.
_LINES, _LINE_POINTS = 8, 4096
#: It looks within this many of the stretches between switches.
_STRETCHES = 8


def has_edges(system: System) -> bool:
    """Whether a step function of position acts on the particle."""
    return any(step.has(X, Y, Z) for step in _steps(system))


def crosses_edge(system: System, start: Array, end: Array) -> NDArray[np.bool_]:
    """Which pairs of points (4, m) in space and time a step function parts.

    The points need not lie in the cell. A face parts them if a field may jump there.
    """
    crosses, scaled = np.zeros(start.shape[1], bool), system.scaled
    if not (steps := _steps(system)):
        return crosses
    start, end = start.copy(), end.copy()
    periods, cell = {3: system.forces.time_period}, scaled.domain.periodicity
    if cell.is_oblique:
        jumps = scaled.jumps_along("x") or scaled.jumps_along("y")
        if jumps and set(scaled.kinked_seams) - {"t"}:
            before, after = (np.floor(cell.fractions(at.T)) for at in (start, end))
            crosses |= np.any(before != after, axis=1)
        start, end = cell.wrapped(start.T).T, cell.wrapped(end.T).T
    else:
        periods.update(enumerate(scaled.domain.periods))
    for axis, period in periods.items():
        if scaled.jumps_along("xyzt"[axis]) and "xyzt"[axis] in scaled.kinked_seams:
            crosses |= start[axis] // period != end[axis] // period
        start[axis] %= period
        end[axis] %= period
    state = state_of(steps)
    return crosses | (sample(state, *start) != sample(state, *end))


def narrowest_stripe(system: System) -> float:
    """The least distance between parallel planes on which a field steps.

    It is at most the cell's size.
    """
    scaled, narrowest = system.scaled, system.size
    for axis, name in enumerate("xyz"):
        places = sorted(place for on, place in scaled.steps.planes if on == name)
        if not places:
            continue
        if axis >= scaled.directions:
            low, high = scaled.domain.extent(name if system.depth else "y")
            places = [low, *(y for y in places if low < y < high), high]
        elif name in scaled.kinked_seams:
            places = [0.0, *places, scaled.domain.periods[axis]]
        else:
            places.append(places[0] + scaled.domain.periods[axis])
        widths = np.diff(places)
        narrowest = float(widths[widths > 1e-9].min(initial=narrowest))
    return narrowest


def has_kinks(system: System) -> bool:
    """Whether a force jumps away from any edge, as at a kink of the potential.

    Between neighbouring points a jump keeps its size as they close in.
    """
    still = system.scaled.without(lambda key: key.name == "mean_flow")
    forces, (low, high) = forces_of(still, None), system.box
    if not forces.vary():
        return False
    rng = np.random.default_rng(0)
    through = system.scatter(rng, _LINES)
    headings = system.headings(rng, _LINES)
    fractions = (np.arange(_LINE_POINTS) + 0.5) / _LINE_POINTS
    switches = system.switches or (0.0, forces.time_period)
    times = [start + (end - start) / math.pi for start, end in pairwise(switches)]
    for axis in np.flatnonzero(high > low):
        along = low[axis] + (high[axis] - low[axis]) * fractions
        if system.cell.is_oblique:  # go on past the faces
            along = low[axis] + (high[axis] - low[axis]) * (1.02 * fractions - 0.01)
        elif axis < system.scaled.directions:
            along = np.append(along, along[:4])
        position = np.repeat(through, len(along), axis=1)
        position[axis] = np.tile(along, _LINES)
        if system.cell.is_oblique:
            position = wrapped(tiling_of(system.cell), position)
        heading = np.repeat(headings, len(along), axis=1)
        for time in times[:_STRETCHES]:
            with np.errstate(all="ignore"):
                values = forces.at(position, time, heading=heading)
            if system.boundary:
                values[:, ~system.boundary.contains(position)] = np.nan
            points = np.vstack([position, np.full(position.shape[1], time)])
            shift = np.zeros((4, 1))
            shift[axis] = 1.01 * (along[1] - along[0])
            values[:, crosses_edge(system, points, points + shift)] = np.nan
            lines = values.reshape(-1, _LINES, len(along))
            fine = _largest(lines[..., 1:] - lines[..., :-1])
            coarse = _largest(lines[..., 4:] - lines[..., :-4])
            if np.any(fine > 0.6 * coarse + 1e-6 * _largest(lines)):
                return True
    return False


def _steps(system: System) -> list[sympy.Expr]:
    return steps_in(sympy.Tuple(*system.forces.formulas))


def _largest(lines: Array) -> Array:
    """For each formula, leaving out the points that are not in the fluid."""
    return np.abs(np.nan_to_num(lines)).max(axis=(1, 2))
