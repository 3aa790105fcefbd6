"""From a case as it was written to the scaled case, refusing whatever is invalid."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy

from ..errors import InputError
from ..formulas.expressions import SMALL, Formula, X, parse, symbolic
from ..formulas.functions import Hazard
from ..formulas.sampling import guards, sample
from ..formulas.seams import Seam
from ..formulas.tokens import plain_name
from ..formulas.values import names_within
from ..geometry.smooth_walls import smooth_wall
from ..messages import choose, located
from .cell_geometry import Geometry, geometry_of
from .cells import walls_of
from .combinations import check_large_enough, only_tumbles
from .description import Description, first_period
from .field_checks import check_field, check_symmetries, check_tumbles_suffice
from .field_steps import steps_of_field
from .fluid import Fluid, fluid_of
from .scaled import FieldSteps, ScaledCase
from .scaled_keys import scaled_on
from .units import unit_length

EXPANDABLE_KEYS = (
    "Pe",
    "speed",
    "tumble_rate",
    "shape_factor",
    "rotation",
    "mean_flow",
    "reversal_rate",
)
#: Keys whose series is about some other value than zero.
_NONZERO_KEYS = (
    *("gamma", "rotational_diffusivity", "diffusivity", "mobility", "activity"),
    *("top", "bottom", "radius"),
)
#: Keys that set the cell's extent, which the hierarchy holds fixed.
_FIXED_KEYS = ("period", "time_period")
#: How far from the origin of a series its symmetries are tried, relative to the size
#: of its variable. No formula is likely to single this number out.
_PROBE = 0.0731
_SCALARS = (
    *("Pe", "rotational_diffusivity", "tumble_rate", "reversal_rate", "shape_factor"),
    *("mean_flow", "mean_flow_y"),
)


def scale(
    case: Description, small: str | None = None, about: float = 0.0
) -> ScaledCase:
    """Scale to L = D_T = 1.

    `small` names a parameter or a scalar key. It stays as `about` + `SMALL`, in the
    case's own units, and the case must be valid where `SMALL` is zero.
    """
    if small is None:
        return _checked(case)
    name = plain_name(str(small))
    if name not in case.parameters:
        keys = (*EXPANDABLE_KEYS, *_NONZERO_KEYS, *_FIXED_KEYS)
        name = choose("quantity to expand in:", name, keys, also=case.parameters)
    with located(f"cannot expand in {name}"):
        return _expandable(case, name, about)


def geometry_for(case: Description) -> Geometry:
    """The case's cell, in its unit of length."""
    return geometry_of(case.cell, case.parameters, unit_length(case))


def field_seams(scaled: ScaledCase, geometry: Geometry) -> dict[str, dict[str, Seam]]:
    """Check the fields. Returns, by key and axis, the seams that are not smooth."""
    seams = {}
    for key, components in scaled.present_fields().items():
        with located(key):
            seams[key] = check_field(fluid_for(scaled, geometry), key, components)
    return seams


@lru_cache(maxsize=32)
def _checked(case: Description) -> ScaledCase:
    geometry = geometry_for(case)
    scaled = scaled_on(case, geometry, None)
    fluid, seams = fluid_for(scaled, geometry), field_seams(scaled, geometry)
    check_large_enough(scaled, fluid.size_of)
    steps = FieldSteps()
    for key in seams:
        with located(key):
            steps |= steps_of_field(scaled, fluid, key, seams[key])
    if "tumble_rate" in seams and only_tumbles(scaled):
        with located("tumble_rate"):
            check_tumbles_suffice(fluid, scaled.tumble_rate, scaled.dimension)
    kinked_seams = tuple(sorted(set().union(*seams.values())))
    return replace(scaled, kinked_seams=kinked_seams, steps=steps)


def _expandable(case: Description, name: str, about: float) -> ScaledCase:
    _check_fixed(case, name, about)
    own_value = case.get(name)
    with located(f"at {name} = {about:g}"):
        origin = case.set(**{name: about})
    if about:
        geometry = geometry_for(origin)
        scaled = scaled_on(origin, geometry, name, about)
    else:
        geometry, scaled = _scaled_about_zero(origin, name, unit_length(case))
    fluid = fluid_for(scaled, geometry)

    heights = _small_heights(origin, name, about, scaled.length)
    if heights and scaled.obstacles:
        raise InputError(
            "it moves the walls of a channel with obstacles; use a sweep instead"
        )
    scalars = {key: getattr(scaled, key) or sympy.S.Zero for key in _SCALARS}
    fields = scaled.present_fields()
    if not scaled.has_mean_flow and "flow" not in fields:
        del scalars["shape_factor"]
    parts = {key: (value,) for key, value in (scalars | heights).items()}
    parts |= fields
    parts = {key: part for key, part in parts.items() if sympy.Tuple(*part).has(SMALL)}
    if not parts:
        raise InputError("nothing in the case depends on it")

    # Symmetries must hold for every value. They may do so by chance at the origin, and
    # at the case's own value.
    probe = _PROBE * (own_value or 1.0)
    if about:
        formulas = [formula for part in parts.values() for formula in part]
        probe = _probe_within_reach(fluid, formulas, max(abs(about), abs(own_value)))
    at_probe = f"at {name} = {about + probe:.{6 if about else 3}g}"

    seams = set(scale(origin).kinked_seams)
    for key, components in parts.items():
        _check_analytic(fluid, key, components, name, about)
        with located(f"{key}, {at_probe}"):
            if key == "bottom":
                wall = smooth_wall(heights[key], scaled.length, probe)
                scaled = replace(scaled, bottom=wall)
            elif key in heights:
                wall = smooth_wall(heights[key], scaled.length, probe)
                scaled = replace(scaled, top=wall)
    # At zero the orientation may play no part, and the fields that turn it are then
    # absent. So every field is looked at again, and not only those that hold SMALL.
    steps = FieldSteps()
    for key, components in fields.items():
        with located(f"{key}, {at_probe}"):
            if key in parts:
                own_seams = check_symmetries(fluid, key, components, probe)
            else:
                own_seams = check_field(fluid, key, components)
            steps |= steps_of_field(scaled, fluid, key, own_seams, probe)
        seams.update(own_seams)
    if scaled.top is not None and list(walls_of(case.cell)) == ["top"]:
        scaled = replace(scaled, bottom=scaled.top.mirrored())
    return replace(scaled, kinked_seams=tuple(sorted(seams)), steps=steps)


def _probe_within_reach(fluid: Fluid, formulas: list[sympy.Expr], size: float) -> float:
    """A value of SMALL where the formulas are real, though a root may end nearby."""
    for share in (1, -1, 0.1, -0.1, 0.01, -0.01):
        probe = share * _PROBE * size
        values = (sample(formula, *fluid.points, small=probe) for formula in formulas)
        if all(np.isfinite(value).all() for value in values):
            break
    return probe


def _check_analytic(
    fluid: Fluid, key: str, components: tuple[sympy.Expr, ...], name: str, about: float
) -> None:
    """Refuse a series in something that moves a step, a corner or a pole."""
    for guard in guards(sympy.Tuple(*components)):
        if not guard.expression.has(SMALL):
            continue
        is_step = guard.hazard is Hazard.JUMP
        switches = is_step and np.ptp(sample(guard.part, *fluid.points)) > 0
        # Rounding may keep a guard such as 3 a − 0.3 from vanishing at a = 0.1.
        below, above = (
            np.sign(sample(guard.expression, *fluid.points, small=nudge * about))
            for nudge in (-1e-14, 1e-14)
        )
        crosses = np.any(below * above < 0)
        if not (switches or crosses) and fluid.zero_of(guard.expression) is None:
            continue
        if is_step:
            raise InputError(f"it moves a step of {key}; use a sweep instead")
        raise InputError(f"{key} has no Taylor series about {name} = {about:g}")


def _check_fixed(case: Description, name: str, about: float) -> None:
    """Refuse a series in something that sets the units or moves a corner."""
    is_key = name not in case.parameters
    if is_key and name in _FIXED_KEYS:
        raise InputError("a series holds the periods fixed; use a sweep instead")
    if is_key and name in _NONZERO_KEYS and not about:
        raise InputError("a series in this key needs a value other than 0 for `about`")
    fixed = {
        "period": case.cell.period,
        "diffusivity": None if about else case.particle.diffusivity,
        "time_period": case.fields.time_period,
        "an obstacle": getattr(case.cell, "obstacles", None),
    }
    for key, wall in walls_of(case.cell).items():
        if not isinstance(wall, Formula):
            fixed[f"a vertex of {key}"] = wall
    for label, value in fixed.items():
        if name in names_within(value, case.parameters):
            raise InputError(f"{label} depends on it; use a sweep instead")


def _scaled_about_zero(
    origin: Description, name: str, length: float
) -> tuple[Geometry, ScaledCase]:
    """The case with `name` as SMALL. A series in Pe has the period as its unit."""
    period = first_period(origin)
    try:
        unit = period if name == "Pe" else length
        geometry = geometry_of(origin.cell, origin.parameters, unit)
        return geometry, scaled_on(origin, geometry, name)
    except InputError as error:
        if name != "Pe" or length == period:
            raise
        raise InputError(
            f"{error}; Pe is measured with the period, {period:g}, so set `period` "
            f"near {length:.2g}, or expand in speed"
        ) from None


def _small_heights(
    origin: Description, name: str, about: float, length: float
) -> dict[str, sympy.Expr]:
    """The scaled formulas of the walls that depend on the series' variable."""
    walls, variable = walls_of(origin.cell), symbolic(about) + SMALL
    if name in walls and name not in origin.parameters:  # a straight wall's own key
        return {name: variable * symbolic(1 / length)}
    names = {**origin.parameters, name: variable, "x": symbolic(length) * X}
    return {
        key: parse(wall, names, key) * symbolic(1 / length)
        for key, wall in walls.items()
        if isinstance(wall, str) and name in names_within(wall, origin.parameters)
    }


def fluid_for(scaled: ScaledCase, geometry: Geometry) -> Fluid:
    """The points on which the fields are checked."""
    return fluid_of(geometry, scaled.time_period, scaled.time_unit, scaled.dimension)
