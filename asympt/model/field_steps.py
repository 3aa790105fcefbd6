"""Where the fields jump: on planes across an axis, along curves, or with the normal."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy
from numpy.typing import NDArray

from ..errors import InputError
from ..formulas.distance import WallDistance
from ..formulas.expressions import SMALL, Z
from ..formulas.sampling import AXES, Array, sample
from ..formulas.seams import Seam
from ..formulas.steps import jumps_at, state_of, steps_in, switches
from ..geometry.creases import search_across
from ..geometry.distance import distance_field
from ..geometry.rays import WallRays
from ..geometry.torus import as_rows
from ..physics.effects import KEYS
from ..physics.keys import Role
from .beside_walls import is_of_distance
from .combinations import has_torques
from .field_checks import check_sign_at
from .fluid import Fluid
from .scaled import FieldSteps, ScaledCase
from .state_checks import label_of

#: Lines along each axis, on which steps in several coordinates are looked for.
_LINES = 48
#: Points of a plane, at which a field is compared on both sides.
_PLANE_POINTS = 64
#: Switches on two lines are on one plane if they agree to this fraction of the cell.
_SAME_PLACE = 1e-12
#: Ridges are tried at the ends of rays that start this far, or this angle, apart.
_RAY_SPACING, _RAY_TURN = 0.005, 0.05
#: Their place is less exact than a plane's, so the two sides are this much further off.
_ACROSS_RIDGE = 1e4


@dataclass(frozen=True)
class _Crossings:
    """The points at which lines along one axis meet the steps of a field."""

    axis: int
    points: Array
    is_on_plane: NDArray[np.bool_]


def steps_of_field(
    scaled: ScaledCase,
    fluid: Fluid,
    key: str,
    seams: dict[str, Seam],
    small: float = 0.0,
) -> FieldSteps:
    """A field's planes and jumps. Refuses a jump in space that has no meaning."""
    components = scaled.present_fields()[key]
    found = FieldSteps()
    if steps_in(sympy.Tuple(*components)):
        found, place = _located(fluid, label_of(scaled, key), components, small)
        found = _with_faces(found, fluid, seams)
        if found.jump_axes - {"t"}:
            where = f"at {place}" if place else "where the cell meets the next"
            _check_may_jump(scaled, key, where, "as with a steep ramp or tanh")
    is_in_fluid = KEYS[key].role is not Role.AT_WALLS
    if is_in_fluid and (place := _jump_on_a_ridge(fluid, components, small)):
        where = f"at {place}, where the nearest wall changes"
        _check_may_jump(scaled, key, where, "as with a factor max(0, a - distance)^2")
        found |= _on_ridges(fluid)
    return FieldSteps() if scaled.is_idle(key) else found


def steps_of_formulas(
    fluid: Fluid, formulas: tuple[sympy.Expr, ...], seams: dict[str, Seam]
) -> FieldSteps:
    """The planes and jumps of formulas that belong to no key."""
    found = _with_faces(_located(fluid, "", formulas, 0.0)[0], fluid, seams)
    return (
        found | _on_ridges(fluid) if _jump_on_a_ridge(fluid, formulas, 0.0) else found
    )


def _with_faces(found: FieldSteps, fluid: Fluid, seams: dict[str, Seam]) -> FieldSteps:
    faces = frozenset(axis for axis, seam in seams.items() if seam is Seam.JUMP)
    found |= FieldSteps(jump_axes=faces)
    if found.jump_axes & {"x", "y"} and fluid.is_oblique:
        found |= FieldSteps(jump_axes=frozenset("xy"), is_curved=True)
    return found


def _on_ridges(fluid: Fluid) -> FieldSteps:
    if (middle := distance_field(fluid.domain.true_cell).middle) is None:
        return FieldSteps(jump_axes=frozenset("xy"), is_curved=True)
    return FieldSteps(frozenset([("y", middle)]), frozenset("y"))


def _check_may_jump(scaled: ScaledCase, key: str, where: str, remedy: str) -> None:
    if KEYS[key].by_gradient:
        raise InputError(
            f"it jumps in space, {where}, which is an infinite force; make it "
            f"continuous, {remedy}"
        )
    if key == "flow" and (scaled.orientation_matters or has_torques(scaled)):
        raise InputError(
            f"it jumps in space, {where}, so it would turn the particle infinitely "
            "fast; make it continuous, or give it as `velocity`, which only carries"
        )


@lru_cache(maxsize=128)
def _jump_on_a_ridge(
    fluid: Fluid, components: tuple[sympy.Expr, ...], small: float
) -> str:
    """In words, a place at which a field jumps with the normal, if there is one."""
    if not any(part.axes for part in sympy.Tuple(*components).atoms(WallDistance)):
        return ""
    domain = fluid.domain
    walls = WallRays(search_across(domain))
    rays = walls.at(
        walls.evenly(_RAY_SPACING, _RAY_TURN), 2 * distance_field(domain).farthest
    )
    rays = rays[rays.end.imag > _ACROSS_RIDGE * 1e-10] if domain.is_tube else rays
    points = np.take(fluid.points, range(len(rays.end)), axis=1, mode="wrap")
    points[:2] = domain.wrapped(rays.end.real, rays.end.imag)
    across = np.zeros_like(points)
    across[:2] = _ACROSS_RIDGE * as_rows(rays.direction).T
    for component in components:
        size = fluid.size_of(component, small)
        if (jumps := jumps_at(component, points, across, size, small)).any():
            return fluid.describe(component, points[:, jumps.argmax()])
    return ""


@lru_cache(maxsize=128)
def _located(
    fluid: Fluid, key: str, components: tuple[sympy.Expr, ...], small: float
) -> tuple[FieldSteps, str]:
    """The steps inside the cell, and in words one place of a jump in space."""
    found, place = FieldSteps(), ""
    for crossings in _crossings(fluid, sympy.Tuple(*components)):
        axis, points = crossings.axis, crossings.points
        name = AXES[axis].name
        across = np.zeros_like(fluid.low)
        across[axis] = fluid.high[axis] - fluid.low[axis]
        sides = (points - 1e-10 * across, points + 1e-10 * across)
        in_fluid = fluid.holds(sides[0]) & fluid.holds(sides[1])
        jumps = np.zeros_like(in_fluid)
        for component in components:
            size = fluid.size_of(component, small)
            jumps |= in_fluid & jumps_at(component, points, across, size, small)
            # A thin stripe of the wrong sign may lie between the fluid's points.
            check_sign_at(fluid, key, component, fluid.inside(np.hstack(sides)))
        # The periodic images of a plane of an oblique cell do not line up.
        is_on_plane = crossings.is_on_plane & (name in "zt" or not fluid.is_oblique)
        planes = np.unique(points[axis, is_on_plane])
        found |= FieldSteps(
            frozenset((name, float(f"{plane:.15g}")) for plane in planes),
            frozenset(name if jumps.any() else ()),
            bool(np.any(jumps & ~is_on_plane)),
        )
        if jumps.any() and name != "t" and not place:
            first = jumps.argmax()
            shown = AXES[axis] if crossings.is_on_plane[first] else components
            place = fluid.describe(sympy.Tuple(shown), points[:, first])
    return found, place


def _crossings(fluid: Fluid, field: sympy.Tuple) -> Iterator[_Crossings]:
    if fluid.domain.is_tube:  # y stands for the radius
        field = field.xreplace({Z: sympy.S.Zero})
    steps = steps_in(field)
    mixed = [step for step in steps if len(step.free_symbols - {SMALL}) > 1]
    lines = _lines(fluid, mixed)
    for axis, coordinate in enumerate(AXES):
        start, end = float(fluid.low[axis, 0]), float(fluid.high[axis, 0])
        along = [step for step in steps if step.has(coordinate)]
        if alone := [step for step in along if step not in mixed]:
            places = switches(alone, lines[:, :1], axis, start, end)[axis]
            points = np.tile(_spread_points(fluid, _PLANE_POINTS), len(places))
            points[axis] = places.repeat(points.shape[1] // max(len(places), 1))
            yield _Crossings(axis, points, np.ones(points.shape[1], bool))
        if shared := [step for step in along if step in mixed]:
            points = switches(shared, lines, axis, start, end)
            # A contour of the distance is a curve, even where it runs straight.
            plain = [step for step in shared if not is_of_distance(step)]
            is_on_plane = _lie_on_planes(plain, points, axis, fluid)
            yield _Crossings(axis, points, is_on_plane)


def _spread_points(fluid: Fluid, count: int) -> Array:
    """Points throughout the cell, solid or not, in general position."""
    fractions = np.sqrt([[2], [3], [5], [7]]) * np.arange(1.0, count + 1) % 1
    points = np.take(fluid.points, range(count), axis=1, mode="wrap")
    points[:4] = fluid.spread(fractions)
    return points


def _lines(fluid: Fluid, mixed: list[sympy.Expr]) -> Array:
    """A point of each line. Some lie in spots so small that others may miss them."""
    lines = [_spread_points(fluid, _LINES)]
    for step in mixed:
        values = sample(step, *fluid.points[:, :2048])
        is_rare = values != np.median(values)
        if not is_rare.any():
            for measure in (np.positive, np.negative):
                lines.append(fluid.minimum(step.args[0], measure).point[:, None])
        elif is_rare.mean() < 0.05:
            lines.append(fluid.points[:, [is_rare.argmax()]])
    return np.unique(np.hstack(lines), axis=1)


def _lie_on_planes(
    steps: list[sympy.Expr], points: Array, axis: int, fluid: Fluid
) -> NDArray[np.bool_]:
    """Which switches stay in place when their line is moved a little, either way."""
    extent = fluid.high - fluid.low
    across, aside = np.zeros((2, *extent.shape))
    across[axis] = _SAME_PLACE * extent[axis]
    aside[:4, 0] = 1e-5 * np.sqrt([2, 3, 5, 7]) * extent[:4, 0]
    aside[axis] = 0
    state = state_of(steps)
    stays = np.zeros(points.shape[1], bool)
    for moved in (points + aside, points - aside):
        stays |= sample(state, *(moved - across)) != sample(state, *(moved + across))
    return stays
