"""From a case as the user wrote it to the scaled case, refusing whatever is invalid or unsupported."""

from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import sympy

from ..errors import InputError
from ..limits import MAX_MAGNITUDE
from .cells import walls_of
from .field_checks import Fluid, check_field, fluid_of
from .formulas.expressions import (
    COORDINATES,
    SMALL,
    Formula,
    T,
    Value,
    X,
    Y,
    Z,
    parse,
    symbolic,
    value_of,
)
from .formulas.sampling import guards
from .formulas.syntax import plain_name
from .geometry.cell_geometry import Geometry, geometry_of
from .geometry.smooth_walls import smooth_wall
from .messages import choose, located
from .scaled import ScaledCase
from .values import check_range, names_within

if TYPE_CHECKING:
    from .case import Case

EXPANDABLE_KEYS = (
    "Pe",
    "speed",
    "tumble_rate",
    "shape_factor",
    "rotation",
    "mean_flow",
)
_SCALARS = ("Pe", "rotational_diffusivity", "tumble_rate", "shape_factor", "mean_flow")


def scale(case: "Case", small: str | None = None) -> ScaledCase:
    """Scale to L = D_T = 1.

    `small` names a parameter or one of `EXPANDABLE_KEYS`. It stays as the symbol `SMALL`, in the case's own
    units, and the case must be valid where it is zero.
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


@lru_cache(maxsize=32)
def _checked(case: "Case") -> ScaledCase:
    geometry = geometry_of(case.cell, case.parameters)
    scaled = _scaled(case, geometry, None)
    for key, components in _fields(scaled).items():
        with located(key):
            check_field(_fluid(scaled, geometry), key, components)
    return scaled


def _expandable(case: "Case", name: str) -> ScaledCase:
    walls = walls_of(case.cell)
    fixed = {
        "period": case.cell.period,
        "diffusivity": case.particle.diffusivity,
        "time_period": case.fields.time_period,
        "an obstacle": getattr(case.cell, "obstacles", None),
    } | {
        f"a vertex of {key}": wall
        for key, wall in walls.items()
        if not isinstance(wall, Formula)
    }
    for label, value in fixed.items():
        if name in names_within(value):
            raise InputError(f"{label} depends on it; use a sweep instead")
    # Symmetries must hold for every value. They may do so by chance at zero and at the case's own value.
    probe = 0.0731 * (case.get(name) or 1.0)
    with located(f"at {name} = 0"):
        origin = case.set(**{name: 0.0})
    geometry = geometry_of(origin.cell, origin.parameters)
    scaled = _scaled(origin, geometry, name)
    fluid = _fluid(scaled, geometry)

    names = {**origin.parameters, name: SMALL, "x": symbolic(scaled.length) * X}
    heights = {
        key: parse(wall, names, key) * symbolic(1 / scaled.length)
        for key, wall in walls.items()
        if isinstance(wall, str) and name in names_within(wall)
    }
    scalars = {key: getattr(scaled, key) for key in _SCALARS}
    if scaled.mean_flow == 0:
        del scalars["shape_factor"]
    parts = {key: (value,) for key, value in (scalars | heights).items()} | _fields(
        scaled
    )
    parts = {
        key: components
        for key, components in parts.items()
        if any(c.has(SMALL) for c in components)
    }
    if not parts:
        raise InputError("nothing in the case depends on it")
    for key, components in parts.items():
        for guard in guards(sympy.Tuple(*components)):
            if (
                guard.expression.has(SMALL)
                and fluid.zero_of(guard.expression) is not None
            ):
                raise InputError(f"{key} has no Taylor series about {name} = 0")
        with located(f"{key}, at {name} = {probe:.3g}"):
            if key in heights:
                wall = smooth_wall(heights[key], scaled.length, probe)
                scaled = (
                    replace(scaled, bottom=wall)
                    if key == "bottom"
                    else replace(scaled, top=wall)
                )
            elif key not in scalars:
                fluid.check_symmetries(key, components, probe)
    if scaled.top is not None and list(walls) == ["top"]:
        scaled = replace(scaled, bottom=scaled.top.mirrored())
    return scaled


def _fluid(scaled: ScaledCase, geometry: Geometry) -> Fluid:
    return fluid_of(geometry, scaled.time_period, scaled.time_unit)


def _fields(scaled: ScaledCase) -> dict[str, tuple[sympy.Expr, ...]]:
    """The components of each field that is present and may vary in space and time."""
    fields = {
        "activity": (scaled.activity,) if scaled.activity != 1 else (),
        "potential": (scaled.potential,),
        "velocity": scaled.velocity,
        "orienting": scaled.orienting,
        "rotation": (scaled.rotation,),
    }
    return {
        key: components
        for key, components in fields.items()
        if any(c != 0 for c in components)
    }


def _scaled(case: "Case", geometry: Geometry, small: str | None) -> ScaledCase:
    particle, fields, length = case.particle, case.fields, geometry.length
    given = vars(particle) | vars(fields)
    constants: dict[str, Value] = {
        key: SMALL if key == small else v for key, v in case.parameters.items()
    }

    def number(key: str) -> float:
        return check_range(float(value_of(given[key], case.parameters, key)), key)

    diffusivity = number("diffusivity")
    slowness = length / diffusivity
    tau = length * slowness
    if not 1e-150 < min(tau, slowness) <= max(tau, slowness) < 1e150:
        raise InputError(
            "period and diffusivity are too far apart for double precision; change the units"
        )
    units = {"x": length, "y": length, "z": length, "t": tau}
    variables = constants | {
        name: symbolic(units[name]) * symbol for name, symbol in COORDINATES.items()
    }

    def term(
        key: str,
        unit: float = 1.0,
        names: dict[str, Value] = constants,
        formula: Any = None,
    ) -> sympy.Expr:
        value = (
            SMALL
            if key == small
            else value_of(given[key] if formula is None else formula, names, key)
        )
        if not isinstance(value, float):
            return value * symbolic(unit)
        if abs(check_range(value, key) * unit) > MAX_MAGNITUDE:
            raise InputError(
                f"{key} is {value * unit:.3g} in scaled units, above the limit of {MAX_MAGNITUDE:g}"
            )
        return symbolic(value * unit)

    def vector(key: str, unit: float) -> Any:
        return tuple(
            term(key, unit, variables, formula)
            for formula in (*given[key], 0.0, 0.0, 0.0)[:3]
        )

    top, bottom = (*geometry.walls, None, None)[:2]
    kind: Any = type(case.cell).__name__.lower()
    scaled = ScaledCase(
        kind=kind,
        periods=geometry.periods,
        top=top,
        bottom=bottom,
        obstacles=geometry.obstacles,
        dimension=particle.dimension,
        Pe=term("speed", slowness) if particle.Pe is None else term("Pe"),
        activity=term("activity", 1.0, variables),
        rotational_diffusivity=term("rotational_diffusivity", tau)
        if particle.gamma is None
        else term("gamma") ** 2,
        tumble_rate=term("tumble_rate", tau),
        shape_factor=term("shape_factor"),
        potential=term("potential", 1.0, variables),
        velocity=vector("velocity", slowness),
        orienting=vector("orienting", tau),
        rotation=term("rotation", tau, variables),
        mean_flow=term("mean_flow", slowness),
        time_period=None if fields.time_period is None else number("time_period") / tau,
        length=length,
        diffusivity=diffusivity,
    )
    used = {
        key: sympy.Tuple(*components).free_symbols
        for key, components in _fields(scaled).items()
    }
    _check_coordinates(scaled, used)
    _check_combination(scaled)
    return (
        scaled
        if any(T in symbols for symbols in used.values())
        else replace(scaled, time_period=None)
    )


def _check_coordinates(scaled: ScaledCase, used: dict[str, set[sympy.Symbol]]) -> None:
    """Refuse a field that varies along a direction that is neither periodic nor bounded."""
    directions = {"channel": 2, "tube": 3}.get(scaled.kind, len(scaled.periods))
    for key, symbols in used.items():
        if T in symbols and scaled.time_period is None:
            raise InputError(f"{key} depends on t, so the fields need a time_period")
        for axis in (X, Y, Z)[directions:]:
            if axis in symbols and scaled.kind == "open":
                raise InputError(
                    f"{key} depends on {axis}, but `period` has no entry for {axis}; make it a list"
                )
            if axis in symbols:
                raise InputError(
                    f"{key} depends on z, but a {scaled.kind} is uniform along z"
                )
    if (
        scaled.time_period is not None
        and not 1 / MAX_MAGNITUDE <= scaled.time_period <= MAX_MAGNITUDE
    ):
        raise InputError(
            f"time_period must be within a factor {MAX_MAGNITUDE:g} of L²/D_T"
        )


def _check_combination(scaled: ScaledCase) -> None:
    on_circle, in_tube = scaled.dimension == 2, scaled.kind == "tube"
    refusals = {
        "gamma (or rotational_diffusivity) must be positive, unless tumble_rate is": (
            scaled.rotational_diffusivity == 0 and scaled.tumble_rate == 0
        ),
        "a tube needs orientations on the sphere: set dimension = 3": in_tube
        and on_circle,
        "rotation is not supported in a tube, since turning about z breaks its axial symmetry": (
            in_tube and scaled.rotation != 0
        ),
        "mean_flow needs walls or obstacles; for a uniform flow use velocity": (
            scaled.mean_flow != 0 and scaled.top is None and not scaled.obstacles
        ),
        "orienting has a z component, which needs orientations on the sphere: set dimension = 3": (
            on_circle and scaled.orienting[2] != 0
        ),
        "a swimmer in a cell with three periods needs orientations on the sphere: set dimension = 3": (
            on_circle and len(scaled.periods) == 3 and scaled.Pe != 0
        ),
    }
    for message, applies in refusals.items():
        if applies:
            raise InputError(message)
