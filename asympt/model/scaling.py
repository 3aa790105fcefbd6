"""From a case as it was written to the scaled case, refusing whatever is invalid."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import sympy

from ..errors import InputError
from ..formulas.expressions import SMALL, Formula, X, parse, symbolic, value_of
from ..formulas.functions import Hazard
from ..formulas.parameters import names_within
from ..formulas.sampling import guards, sample
from ..formulas.seams import Seam
from ..formulas.tokens import plain_name
from ..formulas.turns import ANGLE, Turn
from ..geometry.smooth_walls import smooth_wall
from ..messages import choose, located
from ..physics.effects import KEYS
from ..physics.keys import Components, Form
from .cell_geometry import Geometry, geometry_of
from .cells import WALL_KEYS, depth_of, walls_of
from .combinations import check_large_enough, check_release, sole_noise
from .description import Description, first_period, parameters_of
from .field_checks import check_field, check_noise_suffices, check_symmetries
from .field_steps import steps_of_field
from .fluid import Fluid, fluid_of
from .scaled import FieldSteps, ScaledCase
from .scaled_keys import scaled_on
from .state_checks import check_state_names, check_states, label_of
from .units import unit_length
from .wall_names import check_walls_stay

#: Keys that set the cell's extent, which the hierarchy holds fixed.
_FIXED_KEYS = ("period", "time_period")
#: Keys whose series is about some other value than zero.
_NONZERO_KEYS = (
    *("gamma", "rotational_diffusivity", "diffusivity", *WALL_KEYS),
    *(key.name for key in KEYS.values() if key.absent),
)
#: Those that may be one number, on which the particle's motion then depends.
_SERIES_KEYS = [
    key.name
    for key in KEYS.values()
    if key.form in (Form.SCALAR, Form.PAIR, Form.ANGLE) and not key.by_gradient
]
#: How far from the origin of a series its symmetries are tried, relative to the size
#: of its variable. No formula is likely to single this number out.
_PROBE = 0.0731


def scale(
    case: Description, small: str | None = None, about: float = 0.0
) -> ScaledCase:
    """Scale to L = D_T = 1.

    `small` names a parameter or a scalar key. It stays as `about` + `SMALL`, in the
    case's own units, and the case must be valid where `SMALL` is zero.
    """
    if small is None:
        return _checked(case)
    return scale_along(case, {series_name(case, small): symbolic(about) + SMALL})


def series_name(case: Description, given: str) -> str:
    """The proper spelling of a parameter, or of a key that may have a series."""
    name = plain_name(str(given))
    if name in case.parameters:
        return name
    keys = (*_SERIES_KEYS, *WALL_KEYS, "period")
    return choose("quantity to expand in:", name, keys, also=case.parameters)


def scale_along(case: Description, values: Mapping[str, sympy.Expr]) -> ScaledCase:
    """`scale`, with a polynomial in `SMALL` for each of some parameters or keys."""
    with located(f"cannot expand in {' and '.join(values)}"):
        return _expandable(case, _Path(values))


@dataclass(frozen=True)
class _Path:
    """The values that some parameters or keys take as SMALL changes."""

    values: Mapping[str, sympy.Expr]

    def at(self, small: float) -> dict[str, float]:
        """Each one's value."""
        return {
            name: float(one.subs(SMALL, small)) for name, one in self.values.items()
        }

    def place(self, small: float = 0.0, digits: int = 6) -> str:
        """Those values in words."""
        pairs = self.at(small).items()
        return " and ".join(f"{name} = {value:.{digits}g}" for name, value in pairs)


def geometry_for(case: Description) -> Geometry:
    """The case's cell, in its unit of length."""
    return geometry_of(case.cell, case.parameters, unit_length(case))


def field_seams(scaled: ScaledCase) -> dict[str, dict[str, Seam]]:
    """Check the fields. Returns, by key and axis, the seams that are not smooth."""
    seams = {}
    for key, components in scaled.present_fields().items():
        with located(key):
            seams[key] = check_field(
                fluid_for(scaled), label_of(scaled, key), components
            )
    return seams


@lru_cache(maxsize=32)
def _checked(case: Description) -> ScaledCase:
    check_state_names(case)
    scaled = scaled_on(case, geometry_for(case).domain)
    fluid = fluid_for(scaled)
    check_states(scaled, fluid)
    check_release(scaled, fluid)
    seams = field_seams(scaled)
    check_large_enough(scaled.blended, fluid.size_of)
    steps = FieldSteps()
    for key in seams:
        with located(key):
            steps |= steps_of_field(scaled, fluid, key, seams[key])
    noise = sole_noise(scaled)
    for key in seams:
        if noise is not None and noise in (key, *KEYS[key].needs):
            with located(key):
                check_noise_suffices(
                    fluid, scaled.blended.local(noise), scaled.dimension
                )
    kinked_seams = tuple(sorted(set().union(*seams.values())))
    return replace(scaled, kinked_seams=kinked_seams, steps=steps)


def _expandable(case: Description, path: _Path) -> ScaledCase:
    """The case along a path, checked near its origin too."""
    abouts = path.at(0.0)
    for name, about in abouts.items():
        check_fixed(case, name, about)
    own_values = list(map(case.get, abouts))
    with located(f"at {path.place()}"):
        origin = case.set(**abouts)
    is_about_zero = not any(abouts.values())
    if is_about_zero:
        scaled = _scaled_about_zero(origin, path, unit_length(case))
    else:
        scaled = scaled_on(origin, geometry_for(origin).domain, path.values)
    fluid = fluid_for(scaled)
    check_release(scaled, fluid)

    heights = _small_heights(origin, path, scaled.length)
    if heights:
        check_walls_stay(case)
    changing = _changing_parts(scaled, heights)
    for key, components in changing.items():
        _check_analytic(fluid, key, components, path)

    # Symmetries must hold for every value. They may do so by chance at the origin, and
    # at the case's own value. So they are tried at a third one.
    # A path in several variables has their sizes within it.
    probe = _PROBE * (own_values[0] or 1.0) if len(abouts) == 1 else _PROBE
    if not is_about_zero:
        size = max(map(abs, [*abouts.values(), *own_values])) if len(abouts) == 1 else 1
        probe = _probe_within_reach(fluid, changing.values(), size)
    at_probe = f"at {path.place(probe, 3 if is_about_zero else 6)}"
    scaled = _with_moving_walls(scaled, case, heights, probe, at_probe)
    scaled = replace(scaled, kinked_seams=scale(origin).kinked_seams)
    return _with_field_breaks(scaled, fluid, probe, at_probe)


def _changing_parts(
    scaled: ScaledCase, heights: dict[str, sympy.Expr]
) -> dict[str, Components]:
    """By key, the formulas that hold the variable of the series."""
    if heights and scaled.domain.obstacles:
        raise InputError(
            "it moves the walls of a channel with obstacles; use a sweep instead"
        )
    parts: dict[str, Components] = {key: (height,) for key, height in heights.items()}
    for key, components in scaled.blended.formulas.items():
        is_idle = scaled.is_idle(key) and not KEYS[key].is_factor
        if sympy.Tuple(*components).has(SMALL) and not is_idle:
            parts[key] = components
    if not parts:
        raise InputError("nothing in the case depends on it")
    return parts


def _with_moving_walls(
    scaled: ScaledCase,
    case: Description,
    heights: dict[str, sympy.Expr],
    probe: float,
    at_probe: str,
) -> ScaledCase:
    """With the walls that hold SMALL, which must be valid where that is `probe`."""
    if not heights:
        return scaled
    walls = list(scaled.domain.walls)
    for key, height in heights.items():
        with located(f"{key}, {at_probe}"):
            walls[key == "bottom"] = smooth_wall(height, scaled.length, probe)
    if list(walls_of(case.cell)) == ["top"]:
        walls[1] = walls[0].mirrored()
    return replace(scaled, domain=scaled.domain.with_walls(walls))


def _with_field_breaks(
    scaled: ScaledCase, fluid: Fluid, probe: float, at_probe: str
) -> ScaledCase:
    """With the seams and the steps that the fields have where SMALL is `probe`.

    At zero the orientation may play no part, and the fields that turn it are then
    absent. So every field is looked at, and not only those that hold SMALL.
    """
    seams, steps = set(scaled.kinked_seams), FieldSteps()
    for key, components in scaled.present_fields().items():
        with located(f"{key}, {at_probe}"):
            if sympy.Tuple(*components).has(SMALL):
                own_seams = check_symmetries(fluid, key, components, probe)
            else:
                own_seams = check_field(fluid, label_of(scaled, key), components)
            steps |= steps_of_field(scaled, fluid, key, own_seams, probe)
        seams.update(own_seams)
    return replace(scaled, kinked_seams=tuple(sorted(seams)), steps=steps)


def _probe_within_reach(
    fluid: Fluid, parts: Iterable[Components], size: float
) -> float:
    """A value of SMALL where the formulas are real, though a root may end nearby."""
    formulas = [one for part in parts for one in part if not isinstance(one, Turn)]
    for share in (1, -1, 0.1, -0.1, 0.01, -0.01):
        probe = share * _PROBE * size
        values = (sample(formula, *fluid.points, small=probe) for formula in formulas)
        if all(np.isfinite(value).all() for value in values):
            break
    return probe


def _check_analytic(
    fluid: Fluid, key: str, components: Components, path: _Path
) -> None:
    """Refuse a series in something that moves a step, a corner or a pole."""
    about = max(path.at(0.0).values(), key=abs)
    formulas = sympy.Tuple(*components)
    if turns := formulas.atoms(Turn):  # whose angles are sampled as x is
        formulas = turns.pop().law.xreplace({ANGLE: np.pi * X})
    for guard in guards(formulas):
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
        raise InputError(f"{key} has no Taylor series about {path.place()}")


def check_fixed(case: Description, name: str, about: float) -> None:
    """Refuse a series in something that sets the units or moves a corner."""
    is_key = name not in case.parameters
    if is_key and name in _FIXED_KEYS:
        raise InputError("a series holds the periods fixed; use a sweep instead")
    if is_key and name == "depth":
        raise InputError("a series holds depth fixed; use a sweep instead")
    check_size_fixed(case, name)
    if is_key and name in _NONZERO_KEYS and not about:
        raise InputError("a series in this key needs a value other than 0 for `about`")
    fixed = {
        "period": case.cell.period,
        "depth": depth_of(case.cell),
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


def check_size_fixed(case: Description, name: str) -> None:
    """Refuse a series that moves the edge of what a particle with a size can reach."""
    diameter, walls = case.particle.diameter, walls_of(case.cell)
    is_key = name not in case.parameters
    if (is_key and name == "diameter") or name in names_within(
        diameter, case.parameters
    ):
        raise InputError("a series holds diameter fixed; use a sweep instead")
    in_walls = walls if is_key else names_within(tuple(walls.values()), case.parameters)
    if name in in_walls and value_of(diameter, case.parameters, "diameter"):
        raise InputError(
            "a series that moves the walls does not support diameter; "
            "use a sweep instead"
        )


def _scaled_about_zero(origin: Description, path: _Path, length: float) -> ScaledCase:
    """A series in Pe has the period as its unit, and any other this length."""
    period, is_in_Pe = first_period(origin), "Pe" in path.values
    try:
        unit = period if is_in_Pe else length
        domain = geometry_of(origin.cell, origin.parameters, unit).domain
        return scaled_on(origin, domain, path.values)
    except InputError as error:
        if not is_in_Pe or length == period:
            raise
        raise InputError(
            f"{error}; Pe is measured with the period, {period:g}, so set `period` "
            f"near {length:.2g}, or expand in speed"
        ) from None


def _small_heights(
    origin: Description, path: _Path, length: float
) -> dict[str, sympy.Expr]:
    """The scaled formulas of the walls that depend on the series' variables."""
    parameters, heights = parameters_of(origin), {}
    variables = {name: one for name, one in path.values.items() if name in parameters}
    names = {**parameters.with_values(variables), "x": symbolic(length) * X}
    for key, wall in walls_of(origin.cell).items():
        if key in path.values and key not in parameters:  # a straight wall's own key
            heights[key] = path.values[key]
        elif isinstance(wall, str) and variables.keys() & names_within(
            wall, parameters
        ):
            heights[key] = parse(wall, names, key)
    return {key: height * symbolic(1 / length) for key, height in heights.items()}


def fluid_for(scaled: ScaledCase) -> Fluid:
    """The points on which the fields are checked."""
    domain, dimension = scaled.domain, scaled.dimension
    return fluid_of(domain, scaled.time_period, scaled.time_unit, dimension)
