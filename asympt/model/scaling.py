"""From a case as it was written to the scaled case, refusing whatever is invalid."""

from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import sympy

from ..errors import InputError
from .cells import walls_of
from .combinations import only_tumbles
from .field_checks import check_field, check_symmetries, check_tumbles_suffice
from .field_steps import steps_of_field
from .fluid import Fluid, fluid_of
from .formulas.expressions import (
    SMALL,
    Formula,
    X,
    parse,
    symbolic,
)
from .formulas.functions import Hazard
from .formulas.sampling import guards, sample
from .formulas.seams import Seam
from .formulas.tokens import plain_name
from .geometry.cell_geometry import Geometry, geometry_of
from .geometry.smooth_walls import smooth_wall
from .messages import choose, located
from .scaled import FieldSteps, ScaledCase
from .scaled_keys import scaled_on
from .units import first_period, unit_length
from .values import names_within

if TYPE_CHECKING:
    from .case import Case

EXPANDABLE_KEYS = (
    "Pe",
    "speed",
    "tumble_rate",
    "shape_factor",
    "rotation",
    "mean_flow",
    "reversal_rate",
)
_SCALARS = (
    *("Pe", "rotational_diffusivity", "tumble_rate", "reversal_rate", "shape_factor"),
    *("mean_flow", "mean_flow_y"),
)


def scale(case: "Case", small: str | None = None) -> ScaledCase:
    """Scale to L = D_T = 1.

    `small` names a parameter or one of `EXPANDABLE_KEYS`. It stays as the symbol
    `SMALL`, in the case's own units, and the case must be valid where it is zero.
    """
    if small is None:
        return _checked(case)
    name = plain_name(str(small))
    if name not in case.parameters:
        name = choose(
            "quantity to expand in:", name, EXPANDABLE_KEYS, also=case.parameters
        )
    with located(f"cannot expand in {name}"):
        return _expandable(case, name)


def geometry_for(case: "Case") -> Geometry:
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
def _checked(case: "Case") -> ScaledCase:
    geometry = geometry_for(case)
    scaled = scaled_on(case, geometry, None)
    fluid, seams = fluid_for(scaled, geometry), field_seams(scaled, geometry)
    steps = FieldSteps()
    for key in seams:
        with located(key):
            steps |= steps_of_field(scaled, fluid, key, seams[key])
    if "tumble_rate" in seams and only_tumbles(scaled):
        with located("tumble_rate"):
            check_tumbles_suffice(fluid, scaled.tumble_rate, scaled.dimension)
    kinked_seams = tuple(sorted(set().union(*seams.values())))
    return replace(scaled, kinked_seams=kinked_seams, steps=steps)


def _expandable(case: "Case", name: str) -> ScaledCase:
    _check_fixed(case, name)
    # Symmetries must hold for every value. They may do so by chance at zero, and at the
    # case's own value.
    probe = 0.0731 * (case.get(name) or 1.0)
    with located(f"at {name} = 0"):
        origin = case.set(**{name: 0.0})
    geometry, scaled = _scaled_about_zero(origin, name, unit_length(case))
    fluid = fluid_for(scaled, geometry)

    heights = _small_heights(origin, name, scaled.length)
    scalars = {key: getattr(scaled, key) or sympy.S.Zero for key in _SCALARS}
    fields = scaled.present_fields()
    if not scaled.has_mean_flow and "flow" not in fields:
        del scalars["shape_factor"]
    parts = {key: (value,) for key, value in (scalars | heights).items()}
    parts |= fields
    parts = {key: part for key, part in parts.items() if sympy.Tuple(*part).has(SMALL)}
    if not parts:
        raise InputError("nothing in the case depends on it")

    seams = set(scale(origin).kinked_seams)
    for key, components in parts.items():
        _check_analytic(fluid, key, components, name)
        with located(f"{key}, at {name} = {probe:.3g}"):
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
        with located(f"{key}, at {name} = {probe:.3g}"):
            if key in parts:
                own_seams = check_symmetries(fluid, key, components, probe)
            else:
                own_seams = check_field(fluid, key, components)
            steps |= steps_of_field(scaled, fluid, key, own_seams, probe)
        seams.update(own_seams)
    if scaled.top is not None and list(walls_of(case.cell)) == ["top"]:
        scaled = replace(scaled, bottom=scaled.top.mirrored())
    return replace(scaled, kinked_seams=tuple(sorted(seams)), steps=steps)


def _check_analytic(
    fluid: Fluid, key: str, components: tuple[sympy.Expr, ...], name: str
) -> None:
    """Refuse a series in something that moves a step, a corner or a pole."""
    for guard in guards(sympy.Tuple(*components)):
        if not guard.expression.has(SMALL):
            continue
        is_step = guard.hazard is Hazard.JUMP
        switches = is_step and np.ptp(sample(guard.part, *fluid.points)) > 0
        if not switches and fluid.zero_of(guard.expression) is None:
            continue
        if is_step:
            raise InputError(f"it moves a step of {key}; use a sweep instead")
        raise InputError(f"{key} has no Taylor series about {name} = 0")


def _check_fixed(case: "Case", name: str) -> None:
    """Refuse a series in something that sets the units or moves a corner."""
    fixed = {
        "period": case.cell.period,
        "diffusivity": case.particle.diffusivity,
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
    origin: "Case", name: str, length: float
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


def _small_heights(origin: "Case", name: str, length: float) -> dict[str, sympy.Expr]:
    """The scaled formulas of the walls that depend on the small parameter."""
    names = {**origin.parameters, name: SMALL, "x": symbolic(length) * X}
    return {
        key: parse(wall, names, key) * symbolic(1 / length)
        for key, wall in walls_of(origin.cell).items()
        if isinstance(wall, str) and name in names_within(wall, origin.parameters)
    }


def fluid_for(scaled: ScaledCase, geometry: Geometry) -> Fluid:
    """The points on which the fields are checked."""
    return fluid_of(geometry, scaled.time_period, scaled.time_unit, scaled.dimension)
