"""What a user should know about how a case was understood."""

from collections.abc import Iterator

import numpy as np
import sympy

from ..formulas.expressions import T
from ..formulas.functions import STEPS, Floor
from ..formulas.sampling import AXES, Array, sample
from ..formulas.seams import Seam
from ..formulas.steps import steps_in
from ..geometry.smooth_walls import wall_seam
from ..geometry.walls import SmoothWall
from ..io.wall_file import WallFile
from .cells import walls_of
from .description import Description, first_period
from .flow_notes import flow_notes
from .fluid import Fluid
from .idle_keys import ORIENTATION_SPACES, idle_keys
from .particle import Unstated
from .scaled import ScaledCase
from .scaling import field_seams, fluid_for, geometry_for, scale
from .units import seems_dimensional


def gamma_of(case: Description) -> float | None:
    """gamma, or None for a particle that has none or is on a line."""
    particle = case.particle
    if particle.dimension == 1:
        return None
    has_none = particle.gamma is None and particle.rotational_diffusivity is None
    return None if has_none else case.get("gamma")


def summary(case: Description) -> str:
    """A line each for the cell and the particle, and for any states and wall keys."""
    scaled, Pe, gamma = scale(case), case.get("Pe"), gamma_of(case)
    cell = f"{case.name}: {scaled.domain.name}, period {_periods(case, scaled)}"
    if depth := scaled.domain.true_cell.depth:
        cell += f", depth {depth * scaled.length:g}"
    if count := len(scaled.domain.true_cell.obstacles):
        cell += f", {count:,} obstacle{'s' if count > 1 else ''}"
        cell += f", porosity {scaled.domain.true_cell.layout.porosity:.4g}"
    particle = [f"Pe = {Pe:.6g}" if Pe else "Pe = 0 (passive)"]
    if gamma is not None:
        particle.append(f"gamma = {gamma:.6g}")
    particle.append(f"D_T = {scaled.diffusivity:g}")
    if scaled.has("diameter"):
        particle.append(f"diameter {float(scaled['diameter']) * scaled.length:.6g}")
    along, across = scaled.mobility.along, scaled.mobility.across
    if along != across and along.is_Number and across.is_Number:
        particle.append(f"mobility {float(along):g} along and {float(across):g} across")
    if scaled.orientation_matters:
        particle.append(ORIENTATION_SPACES[scaled.dimension])
    lines = [cell, ", ".join(particle)]
    if scaled.states:
        lines.append(f"states: {', '.join(scaled.states)}")
    if keys := scaled.wall_keys():
        given = (f"{key} = {_short(getattr(case.walls, key))}" for key in keys)
        lines.append(f"walls: {', '.join(given)}")
    return "\n".join(lines)


def _short(formula: float | str) -> str:
    return formula if isinstance(formula, str) else f"{formula:g}"


def _periods(case: Description, scaled: ScaledCase) -> str:
    vectors = first_period(case) * scaled.domain.periodicity.matrix
    if scaled.domain.is_oblique:
        return " and ".join(f"({x:g}, {y:g})" for x, y in vectors)
    return " x ".join(f"{period:g}" for period in vectors.diagonal())


def notes_on(case: Description) -> list[str]:
    """How the cell was read, where formulas have corners, and what has no effect."""
    scaled = scale(case)
    notes = [
        f"{key}: {note}"
        for key, wall in walls_of(case.cell).items()
        if isinstance(wall, WallFile)
        for note in wall._notes
    ]
    notes += geometry_for(case).notes
    if scaled.domain.around and scaled.domain.has_solids:
        notes += scaled.domain.layout.notes
    if isinstance(case.particle.diffusivity, Unstated) and seems_dimensional(case):
        notes.append(
            "diffusivity is not given, so D_T = 1 in the case's units, which in metres "
            "and seconds is 1 m²/s; if that is not meant, set `diffusivity`"
        )
    if scaled.length != (period := first_period(case)):
        notes.append(
            f"nothing varies along x, so the period ({period:g}) only defines Pe and "
            f"gamma; the work and its plots use L = {scaled.length:.4g}"
        )
    fluid = fluid_for(scaled)
    notes += [*_corners(case, scaled, fluid), *_cut_patterns(scaled, fluid)]
    return [
        *notes,
        *flow_notes(scaled, fluid, geometry_for(case)),
        *idle_keys(case, scaled),
    ]


def _corners(case: Description, scaled: ScaledCase, fluid: Fluid) -> Iterator[str]:
    """A corner on a face of the cell may be meant, or may come from a wrong period."""
    formulas, seams = scaled.present_fields(), field_seams(scaled)
    walls = scaled.domain.true_cell.walls
    for key, wall in zip(walls_of(case.cell), walls, strict=False):
        if isinstance(wall, SmoothWall) and wall.kinks:
            formulas[key], seams[key] = (wall.height,), {"x": wall_seam(wall.height)}
    for key, by_axis in seams.items():
        makes_corners = sympy.Tuple(*formulas[key]).has(sympy.Abs, *STEPS)
        for axis, seam in by_axis.items():
            if seam is Seam.CORNER and not makes_corners:
                period = "time_period" if axis == "t" else "period"
                where = f"at {axis} = 0, where it meets its next period"
                if vector := fluid.vector_name("xyzt".index(axis)):
                    where = f"where it meets its next period along {vector}"
                yield (
                    f"{key} has a corner {where}; if that is not meant, "
                    f"check `{period}`"
                )


def _cut_patterns(scaled: ScaledCase, fluid: Fluid) -> Iterator[str]:
    """A pattern of steps that has a period of its own, which the cell does not fit."""
    for key, components in scaled.present_fields().items():
        steps = steps_in(sympy.Tuple(*components))
        for axis, period in fluid.periods.items():
            here = fluid.points[:, :256]
            changed = fluid.changed_by(axis)
            if any(_is_cut(step, changed, here, here + period) for step in steps):
                name = "time_period" if AXES[axis] == T else "period"
                repeat = fluid.vector_name(axis) or f"the period in {AXES[axis]}"
                yield (
                    f"the steps of {key} do not repeat with {repeat}, and are cut off "
                    f"there; if that is not meant, check `{name}`"
                )


def _is_cut(
    step: sympy.Expr, coordinates: list[sympy.Symbol], here: Array, beyond: Array
) -> bool:
    """Whether a step that recurs in some coordinate is out of phase a period later."""
    change = sample(step, *beyond) - sample(step, *here)
    if isinstance(step, Floor):
        return bool(np.ptp(change) > 0)
    waves = step.args[0].atoms(sympy.sin, sympy.cos)
    return any(wave.has(*coordinates) for wave in waves) and bool(change.any())
