"""A channel or a tube whose width vanishes with a parameter: the long-wave limit."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy

from ..errors import InputError
from ..formulas.evaluate import evaluate
from ..formulas.expressions import ORIENTATION, SMALL, T, X, Y, Z, split_by_orientation
from ..formulas.functions import STEPS, Hazard
from ..formulas.laurent import Laurent, NoSeries, as_laurent
from ..formulas.parameters import names_within
from ..formulas.profiles import GRID, landmarks
from ..formulas.sampling import Array, guards, sample
from ..formulas.seams import Seam
from ..formulas.tokens import plain_name
from ..formulas.turns import Turn
from ..geometry.smooth_walls import wall_seam
from ..geometry.walls import SmoothWall
from ..messages import located
from ..physics.keys import OF_WALLS_AND_STATES, Range
from ..power_series import PowerSeries, as_series
from .cells import obstacles_of
from .description import Description, given_keys
from .field_checks import check_symmetries
from .scaled import ScaledCase
from .scaled_keys import scaled_on
from .scaling import check_size_fixed, field_seams, fluid_for, geometry_for, scale
from .slender_walls import slender_heights
from .wall_names import check_walls_stay

#: Symmetries are tried at this multiple of the case's own value, where they may hold
#: by chance.
_PROBE = 1.0731
#: A width or a mobility this far below its largest value counts as zero.
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class Section:
    """The map y = centre + s × half_width at some x, as series. A tube's y is r."""

    centre: Laurent
    half_width: Laurent


@dataclass(frozen=True)
class SlenderCase:
    """A scaled case whose walls meet where `SMALL` is zero.

    Its series are in ε, where `SMALL` = unit × ε. The unit makes the width about
    ε^power L/π, so that nothing hangs on the size or the sign of the user's parameter.
    """

    scaled: ScaledCase
    power: int
    unit: float

    @property
    def small(self) -> Laurent:
        """`SMALL`, as a series."""
        return Laurent(PowerSeries.of(self.unit), lead=1)

    def _walls(self, x: Array, derivatives: int) -> list[Laurent]:
        heights = [one.diff(X, derivatives) for one in self.scaled.domain.heights]
        where = {X: x, SMALL: self.small}
        return [as_laurent(evaluate(one, where)) for one in heights]

    def section(self, x: Array, derivatives: int = 0) -> Section:
        """The map across the fluid, or one of its derivatives along x."""
        top, bottom = self._walls(x, derivatives)
        half_width = (top + bottom * -1) * 0.5
        from_lead = PowerSeries(lambda n: half_width.coefficient(self.power + n))
        return Section((top + bottom) * 0.5, Laurent(from_lead, self.power))

    def where(self, x: Array, s: Array, t: Array) -> dict[sympy.Symbol, Any]:
        """The symbols of a formula, at the place s from −1 to 1 across the fluid."""
        section = self.section(x)
        y = section.centre + section.half_width * s
        return {X: x, Y: y, Z: 0.0, T: t, SMALL: self.small}


def slender(
    case: Description, name: str, tied: Mapping[str, sympy.Expr] | None = None
) -> SlenderCase:
    """Scale a case for which `walls_meet`, refusing one without a long-wave series.

    `tied` is as `values` is for `scaled_on`.
    """
    name = plain_name(str(name))
    values = {name: SMALL, **(tied or {})}
    with located(f"cannot expand in {name}"), np.errstate(all="ignore"):
        _check_cell(case, name)
        for variable in values:
            check_size_fixed(case, variable)
        check_walls_stay(case)
        walls = list(map(SmoothWall, _checked_heights(case, name, values)))
        scaled = scaled_on(case, geometry_for(case).domain, values)
        if len(walls) < len(scaled.domain.walls):
            walls.append(walls[0].mirrored())
        scaled = replace(scaled, domain=scaled.domain.with_walls(walls))
        result = _with_its_width(scaled, name, case.parameters[name])
        _check_smooth_fields(case, name, scaled)
        _check_limits(result, name)
    return result


def _check_cell(case: Description, name: str) -> None:
    if obstacles_of(case.cell):
        raise InputError("the long-wave series does not support obstacles")
    for record in given_keys(case):
        if record.role in OF_WALLS_AND_STATES:
            raise InputError(f"the long-wave series does not support {record.name}")
    fixed = {
        "period": case.cell.period,
        "diffusivity": case.particle.diffusivity,
        "time_period": case.fields.time_period,
    }
    for key, value in fixed.items():
        if name in names_within(value, case.parameters):
            raise InputError(f"{key} depends on it; use a sweep instead")


def _checked_heights(
    case: Description, name: str, values: Mapping[str, sympy.Expr]
) -> Iterator[sympy.Expr]:
    for key, height in slender_heights(case, values).items():
        if _turns_at_zero(height):
            raise InputError(f"{key} has no Taylor series about {name} = 0")
        if wall_seam(height, _PROBE * case.parameters[name]) is not Seam.SMOOTH:
            raise InputError(f"{key} is not smooth and periodic for every {name}")
        yield height


def _turns_at_zero(height: sympy.Expr) -> bool:
    """Whether a corner or a step of the formula reaches the wall in the limit."""
    for guard in guards(height):
        if guard.hazard in (Hazard.KINK, Hazard.JUMP) and guard.expression.has(SMALL):
            signs = np.sign(sample(guard.expression, GRID))
            if np.ptp(signs) or not signs.all():
                return True
    return False


def _with_its_width(scaled: ScaledCase, name: str, own_value: float) -> SlenderCase:
    """Find the power with which the width vanishes, and the unit that suits it."""
    sign = np.sign(own_value)
    x = np.union1d(GRID, landmarks(scaled.domain.heights[0].subs(SMALL, own_value)))
    try:
        top, bottom = SlenderCase(scaled, 0, sign)._walls(x, 0)
        width = (top + bottom * -1).stripped()
        leading = np.broadcast_to(width.regular[0], x.shape)
        is_finite = all(np.isfinite(wall[width.lead]).all() for wall in (top, bottom))
    except NoSeries:
        is_finite = False
    if not is_finite or width.lead < 1:
        raise InputError(f"the walls have no Taylor series about {name} = 0")
    if leading.max() < 0 and width.lead % 2:  # the cell is open on the other side
        sign, leading = -sign, -leading
    if leading.min() <= _NEGLIGIBLE * np.abs(leading).max():
        raise InputError(
            f"the width vanishes faster than {name}^{width.lead} at "
            f"x = {x[leading.argmin()] * scaled.length:.4g}, or the walls cross there"
        )
    size = (np.pi * leading.mean()) ** (-1 / width.lead)
    # A power of two changes no digit.
    return SlenderCase(scaled, width.lead, float(sign * 2.0 ** np.round(np.log2(size))))


def _check_smooth_fields(case: Description, name: str, scaled: ScaledCase) -> None:
    """Every order differentiates the fields once more, in space and in time."""
    own = scale(case)
    fluid = fluid_for(replace(scaled, domain=own.domain))
    seams = field_seams(own)
    probe = _PROBE * case.parameters[name]
    for key, components in scaled.acting_fields().items():
        with located(f"{key}, at {name} = {probe:.3g}"):
            has_seam = seams.get(key) or check_symmetries(fluid, key, components, probe)
        if has_seam or sympy.Tuple(*components).has(sympy.Abs, *STEPS):
            raise InputError(
                f"the long-wave series needs smooth fields, but {key} has a step or "
                "a corner"
            )
    if own.has_field_kinks or own.field_kinks("y"):
        raise InputError("the long-wave series needs smooth fields, without corners")


def _check_limits(case: SlenderCase, name: str) -> None:
    """Refuse a coefficient that has no limit, or leaves the axis without noise."""
    scaled = case.scaled
    x, s, t = np.ix_(GRID[::16], np.linspace(-0.99, 0.99, 6), np.arange(7) / 7)
    where = case.where(x, s, t * (scaled.time_period or 0))

    def limit(label: str, formula: sympy.Expr) -> Array:
        """The values where the walls meet, of the factor of each monomial in q."""
        has_q = formula.has(*ORIENTATION)
        parts = split_by_orientation(formula).values() if has_q else [formula]
        try:
            series = [as_series(evaluate(part, where)) for part in parts]
            if all(np.isfinite(one[n]).all() for one in series for n in (0, 1)):
                return np.concatenate([np.ravel(one[0]) for one in series])
        except NoSeries:
            pass
        raise InputError(f"{label} has no Taylor series about {name} = 0")

    for key in scaled.set_keys():
        for component in scaled.formulas[key.name]:
            if isinstance(component, Turn) and component.has(SMALL):
                raise InputError(f"{key.name} depends on it; use a sweep instead")
            if isinstance(component, Turn):
                continue
            values = limit(key.name, component)
            if (
                key.range is Range.POSITIVE
                and values.min() <= _NEGLIGIBLE * values.max()
            ):
                raise InputError(
                    f"{key.name} vanishes where the walls meet, {name} = 0"
                )
    limit("the force of potential across the fluid", scaled["potential"].diff(Y))
    rates = scaled.noise_rates().values()
    if scaled.orientation_matters and not any(limit("", one).any() for one in rates):
        raise InputError(f"gamma and tumble_rate both vanish at {name} = 0")
