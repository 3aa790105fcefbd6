"""The keys of a case, put into scaled units on a checked geometry."""

from dataclasses import replace
from typing import Any

import sympy

from ..errors import InputError
from ..formulas.expressions import (
    COORDINATES,
    ORIENTATION,
    ORIENTATION_NAMES,
    SMALL,
    Formula,
    T,
    Value,
    symbolic,
    value_of,
)
from ..formulas.orientation import ORIENTED_KEYS, check_polynomial
from ..formulas.values import check_range
from ..limits import MAX_MAGNITUDE
from ..messages import located
from .cell_geometry import Geometry
from .combinations import (
    check_combination,
    check_coordinates,
    check_gamma_given,
    on_a_line,
    with_orientation_settled,
)
from .description import Description, first_period
from .key_table import PLAIN_KEYS, Key, Kind
from .scaled import Mobility, ScaledCase, Vector
from .units import diffusivity_of


class _Keys:
    """The keys of the particle and the fields, as scaled expressions."""

    def __init__(
        self,
        case: Description,
        length: float,
        time: float,
        small: str | None,
        about: float,
    ) -> None:
        self._variable = symbolic(about) + SMALL
        self._given, self._small = vars(case.particle) | vars(case.fields), small
        self._constants: dict[str, Value] = dict(case.parameters)
        if small in self._constants:
            self._constants[small] = self._variable
            self._small = None  # a parameter wins over a key of the same name
        self._lacking = dict.fromkeys(
            ORIENTATION[case.particle.dimension :], sympy.S.Zero
        )
        units = {"x": length, "y": length, "z": length, "t": time}
        self._variables = self._constants | {
            name: symbolic(units[name]) * symbol for name, symbol in COORDINATES.items()
        }

    def constant(self, key: str, factor: float = 1.0) -> sympy.Expr:
        """A key that may not vary, times a factor. One that is absent is zero."""
        return self._term(key, self._given[key] or 0.0, self._constants, factor)

    def plain(self, key: Key, factor: float) -> sympy.Expr | Vector:
        """One of `PLAIN_KEYS`, times a factor. A vector has three components."""
        name, given = key.name, self._given[key.name]
        if key.kind is Kind.CONSTANT:
            return self.constant(name, factor)
        if key.kind is Kind.SCALAR_FIELD:
            return self._varying(name, given, factor)
        formulas = (*given, 0.0, 0.0, 0.0)[:3]
        x, y, z = (self._varying(name, one, factor) for one in formulas)
        return x, y, z

    def relative_diffusivity(self, unit: float) -> sympy.Expr:
        """D_T over its unit: exactly 1, unless it holds the variable of a series."""
        ratio = self.constant("diffusivity", 1 / unit)
        return ratio if ratio.has(SMALL) else sympy.S.One

    def mobility(self, factor: sympy.Expr) -> Mobility:
        """The mobilities along and across q, times a factor."""
        given = self._given["mobility"]
        pair = given if isinstance(given, tuple) else (given, given)
        return Mobility(*(factor * self._varying("mobility", one, 1.0) for one in pair))

    def mean_flow(self, factor: float) -> tuple[sympy.Expr, sympy.Expr | None]:
        """Its x component, and its y component if that is given."""
        given = self._given["mean_flow"]
        if not isinstance(given, tuple):
            return self.constant("mean_flow", factor), None
        x, y = (self._term("mean_flow", one, self._constants, factor) for one in given)
        return x, y

    def _varying(self, key: str, formula: Formula, factor: float) -> sympy.Expr:
        if key not in ORIENTED_KEYS:
            return self._term(key, formula, self._variables, factor)
        value = self._term(key, formula, ORIENTATION_NAMES | self._variables, factor)
        if not value.has(*ORIENTATION):
            return value
        with located(key):
            check_polynomial(value)
        value = value.xreplace(self._lacking)
        if value.is_Number:
            return symbolic(check_range(float(value) / factor, key) * factor)
        return value

    def _term(
        self, key: str, formula: Formula, names: dict[str, Value], factor: float
    ) -> sympy.Expr:
        value = self._variable if key == self._small else value_of(formula, names, key)
        if not isinstance(value, float):
            return value * symbolic(factor)
        if abs(check_range(value, key) * factor) > MAX_MAGNITUDE:
            raise InputError(
                f"{key} is {value * factor:.3g} in scaled units, above the limit "
                f"of {MAX_MAGNITUDE:g}; check `period` and the units"
            )
        return symbolic(value * factor)


def scaled_on(
    case: Description, geometry: Geometry, small: str | None, about: float = 0.0
) -> ScaledCase:
    """The scaled case, with `small` as `about` + SMALL. No field is yet sampled."""
    particle, length, diffusivity = case.particle, geometry.length, diffusivity_of(case)
    slowness = length / diffusivity
    time = length * slowness
    period = first_period(case)  # which defines Pe and gamma, even where it is not L
    units = (slowness, time, period / diffusivity, period * (period / diffusivity))
    if not 1e-150 < min(units) <= max(units) < 1e150:
        raise InputError(
            "period and diffusivity are too far apart for double precision; "
            "change the units"
        )
    keys = _Keys(case, length, time, small, about)
    # Of each pair of keys, at most one is given. Pe and gamma refer to the period.
    shrink = length / period
    D_T = keys.relative_diffusivity(diffusivity)
    Pe = keys.constant("Pe", shrink) * D_T + keys.constant("speed", slowness)
    D_R = keys.constant("gamma", shrink) ** 2 * D_T
    D_R += keys.constant("rotational_diffusivity", time)
    mean_flow, mean_flow_y = keys.mean_flow(slowness)

    time_period = None
    if case.fields.time_period is not None:
        duration = value_of(case.fields.time_period, case.parameters, "time_period")
        time_period = check_range(float(duration), "time_period") / time

    plain: dict[str, Any] = {
        key.name: keys.plain(key, key.factor(slowness, time)) for key in PLAIN_KEYS
    }
    top, bottom = (*geometry.walls, None, None)[:2]
    kind: Any = type(case.cell).__name__.lower()
    scaled = ScaledCase(
        kind=kind,
        periodicity=geometry.periodicity,
        top=top,
        bottom=bottom,
        obstacles=geometry.obstacles,
        boundary=geometry.layout.boundary,
        obstacles_are_apart=geometry.layout.are_apart,
        open_directions=geometry.layout.open_directions,
        porosity=geometry.layout.porosity,
        narrowest_gap=geometry.layout.narrowest_gap,
        dimension=particle.dimension,
        Pe=Pe,
        rotational_diffusivity=D_R,
        mobility=keys.mobility(D_T),
        mean_flow=mean_flow,
        mean_flow_y=mean_flow_y,
        time_period=time_period,
        length=length,
        diffusivity=diffusivity,
        is_fluid=geometry.is_fluid,
        **plain,
    )
    if scaled.mean_flow_y == 0 and scaled.top is not None:
        scaled = replace(scaled, mean_flow_y=None)  # the walls see to that
    if scaled.dimension == 1:
        scaled = on_a_line(scaled)
    else:
        check_gamma_given(scaled, particle)
    check_coordinates(scaled)
    scaled = with_orientation_settled(scaled, is_rescaled=shrink != 1)
    check_combination(scaled)
    fields = scaled.present_fields().values()
    is_steady = not any(sympy.Tuple(*components).has(T) for components in fields)
    return replace(scaled, time_period=None) if is_steady else scaled
