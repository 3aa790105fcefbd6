"""What a user should know about how a case was understood."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import sympy

from .cells import walls_of
from .files.wall_file import WallFile
from .formulas.expressions import X, Y, Z
from .formulas.seams import Seam
from .geometry.smooth_walls import wall_seam
from .scaled import ScaledCase, SmoothWall
from .scaling import field_seams, geometry_for, scale
from .units import first_period
from .values import names_within

if TYPE_CHECKING:
    from .case import Case


def gamma_of(case: "Case") -> float | None:
    """gamma, or None for a passive particle that has none."""
    particle = case.particle
    has_none = particle.gamma is None and particle.rotational_diffusivity is None
    return None if has_none else case.get("gamma")


def summary(case: "Case") -> str:
    """Two lines: the cell, and the particle."""
    scaled, Pe, gamma = scale(case), case.get("Pe"), gamma_of(case)
    periods = " x ".join(f"{first_period(case) * ratio:g}" for ratio in scaled.periods)
    cell = f"{case.name}: {scaled.kind}, period {periods}"
    if count := len(scaled.obstacles):
        cell += f", {count} obstacle{'s' if count > 1 else ''}"
    particle = [f"Pe = {Pe:.6g}" if Pe else "Pe = 0 (passive)"]
    if gamma is not None:
        particle.append(f"gamma = {gamma:.6g}")
    particle.append(f"D_T = {scaled.diffusivity:g}")
    if Pe:
        particle.append(f"on the {'circle' if scaled.dimension == 2 else 'sphere'}")
    return f"{cell}\n{', '.join(particle)}"


def notes_on(case: "Case") -> list[str]:
    """How walls were read, where formulas have corners, and what has no effect."""
    scaled = scale(case)
    notes = [
        f"{key}: {note}"
        for key, wall in walls_of(case.cell).items()
        if isinstance(wall, WallFile)
        for note in wall._notes
    ]
    notes += geometry_for(case).notes
    if scaled.length != (period := first_period(case)):
        notes.append(
            f"nothing varies along x, so the period ({period:g}) only defines Pe and "
            f"gamma; the work and its plots use L = {scaled.length:.4g}"
        )
    return [*notes, *_corners(case, scaled), *_idle_keys(case, scaled)]


def _corners(case: "Case", scaled: ScaledCase) -> Iterator[str]:
    """A corner on a face of the cell may be meant, or may come from a wrong period."""
    geometry = geometry_for(case)
    formulas, seams = scaled.present_fields(), field_seams(scaled, geometry)
    for key, wall in zip(walls_of(case.cell), geometry.walls, strict=False):
        if isinstance(wall, SmoothWall) and wall.kinks:
            formulas[key], seams[key] = (wall.height,), {"x": wall_seam(wall.height)}
    for key, by_axis in seams.items():
        makes_corners = sympy.Tuple(*formulas[key]).has(sympy.Abs)
        for axis, seam in by_axis.items():
            if seam is Seam.CORNER and not makes_corners:
                period = "time_period" if axis == "t" else "period"
                yield (
                    f"{key} has a corner at {axis} = 0, where it meets its next "
                    f"period; if that is not meant, check `{period}`"
                )


def _idle_keys(case: "Case", scaled: ScaledCase) -> Iterator[str]:
    if case.fields.time_period is not None and scaled.time_period is None:
        yield "time_period has no effect, since nothing depends on t"
    if scaled.Pe == 0 and (idle := _swimming_keys(case, scaled)):
        verb = "has" if len(idle) == 1 else "have"
        yield (
            f"{', '.join(idle)} {verb} no effect on drift or dispersion while the "
            "particle is passive (Pe = 0)"
        )
    elif scaled.shape_factor != 0 and not (scaled.has_mean_flow or any(scaled.flow)):
        yield "shape_factor has no effect without mean_flow or flow"
    if scaled.potential != 0 and not scaled.potential.has(X, Y, Z):
        yield "potential has no effect, since it is the same everywhere"

    directions = {"channel": 2, "tube": 3}.get(scaled.kind, len(scaled.periods))
    for axis, component in list(zip("xyz", scaled.velocity, strict=True))[directions:]:
        if component == 0:
            continue
        reason = f"a {scaled.kind} is uniform along z, and motion along z"
        if scaled.kind == "open":
            reason = f"`period` has no entry for {axis}, so motion along {axis}"
        yield (
            f"the {axis} component of velocity has no effect: {reason} is not reported"
        )

    used = names_within((case.cell, case.particle, case.fields), case.parameters)
    if unused := [name for name in case.parameters if name not in used]:
        more = f" and {len(unused) - 5} more" if len(unused) > 5 else ""
        subject = "parameter" if len(unused) == 1 else "parameters"
        yield f"no formula uses the {subject} {', '.join(unused[:5])}{more}"


def _swimming_keys(case: "Case", scaled: ScaledCase) -> list[str]:
    """The keys that were given, and that act only through swimming."""
    particle, fields = case.particle, case.fields
    # Beside Pe = 0, gamma and dimension are there for other values of Pe.
    never_swims = particle.Pe is None and particle.speed is None
    given = {
        "gamma": never_swims and particle.gamma is not None,
        "rotational_diffusivity": never_swims
        and particle.rotational_diffusivity is not None,
        "dimension": never_swims and particle.dimension == 3 and scaled.kind != "tube",
        "activity": particle.activity != 1,
        "tumble_rate": particle.tumble_rate != 0,
        "shape_factor": particle.shape_factor != 0,
        "orienting": any(fields.orienting),
        "rotation": fields.rotation != 0,
    }
    return [key for key, is_given in given.items() if is_given]
