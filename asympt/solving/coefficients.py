"""A case's formulas as the coefficients that the generated code reads."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import sympy

from spectral.spaces.cell_axes import CellAxes
from spectral.spaces.oblique_space import transformed

from ..formulas.evaluate import evaluate
from ..formulas.expressions import ORIENTATION, SMALL, T, X, Y, Z, split_by_orientation
from ..formulas.states import IN_STATE, TO_STATE, blended, of_state, only_to
from ..formulas.turns import Turn
from ..model.scaled import ScaledCase
from ..physics.effects import COEFFICIENTS, EFFECTS, records_of
from ..physics.records import Coefficient, Effect
from ..physics.symbols import DIFFUSIVITY, MEAN_FLOW, ROTATIONAL_DIFFUSIVITY, SPEED
from ..power_series import PowerSeries
from ..symbolic.weak_form import RADIUS, SHEAR, STRETCH, Setting
from .orientation_polynomial import Monomial, series_of_polynomials, series_of_turn


def spans_of(case: ScaledCase) -> dict[str, float]:
    """The period of each periodic axis in space.

    In an oblique cell, the axes "x" and "y" of a grid lie along the two shortest
    vectors of the lattice.
    """
    return dict(zip("xyz", case.domain.periodicity.reduced().lengths, strict=False))


def off_the_grid(case: ScaledCase, points: Mapping[str, Any]) -> Mapping[str, Any]:
    """Points that are given along the axes of `spans_of`, in Cartesian coordinates."""
    if not case.domain.is_oblique or "x" not in points:
        return points
    return transformed(points, CellAxes.along(case.domain.periodicity.reduced()).units)


def within_cell(case: ScaledCase, points: Mapping[str, Any]) -> dict[str, Any]:
    """Cartesian points moved into the one cell that the formulas describe."""
    inside = case.domain.wrapped(*(points.get(axis, 0.0) for axis in "xyz"))
    moved = {axis: x for axis, x in zip("xyz", inside, strict=True) if axis in points}
    return {**points, **moved}


def _formulas_of(
    coefficient: Coefficient, case: ScaledCase
) -> dict[sympy.Symbol, sympy.Expr]:
    given: Any = coefficient.formula(case.formulas[coefficient.key.name])
    if coefficient.is_solved_for:
        return {}
    if coefficient.key.by_gradient:
        slopes = [given.diff(coordinate) for coordinate in (X, Y, Z)]
        return dict(zip(coefficient.gradient, slopes, strict=True))
    if not coefficient.is_vector:
        return {coefficient.components: given}
    formulas = dict(zip(coefficient.components, given, strict=True))
    if coefficient.with_gradient:
        slopes = [part.diff(coordinate) for part in given for coordinate in (X, Y, Z)]
        formulas |= zip(coefficient.gradient, slopes, strict=True)
    return formulas


def case_formulas(case: ScaledCase) -> dict[sympy.Symbol, sympy.Expr]:
    """The formula for each symbol of the fluxes, apart from the Stokes flow."""
    formulas = {
        SPEED: case.local("Pe"),
        DIFFUSIVITY: sympy.S.One,
        ROTATIONAL_DIFFUSIVITY: case.local("rotational_diffusivity"),
    }
    for coefficient in COEFFICIENTS:
        formulas |= _formulas_of(coefficient, case)
    # No term reads these, but the surveys of the coefficients then see them.
    watched = (*case.watched, *case.present_fields().get("mean_flow", ()))
    return formulas | {sympy.Symbol(f"watched_{k}"): f for k, f in enumerate(watched)}


def field_formulas(case: ScaledCase) -> dict[sympy.Symbol, sympy.Expr]:
    """Those that the weak form reads, blended over the states, and any watched ones.

    Factors enter only through what they multiply.
    """
    factors = {c.components for c in COEFFICIENTS if c.key.is_factor}
    read = {s: f for s, f in case_formulas(case).items() if s not in factors}
    return {
        s: blended(f, len(case.states)) if case.states else f for s, f in read.items()
    }


def degree_in_q(case: ScaledCase) -> int:
    """The highest degree in q of any formula."""
    formulas = (f for f in field_formulas(case).values() if f.has(*ORIENTATION))
    return max((sum(m) for f in formulas for m in split_by_orientation(f)), default=0)


def effects_of(case: ScaledCase) -> frozenset[str]:
    """The names of the effects that the case switches on."""

    def is_present(effect: Effect) -> bool:
        given = [case.formulas[one.key.name] for one in effect.coefficients]
        is_set = not given or effect.coefficients[0].is_set(given[0])
        return is_set and (
            not effect.without_q or sympy.Tuple(*given).has(*ORIENTATION)
        )

    present = {name for name, effect in EFFECTS.items() if is_present(effect)}
    if not any(formula.has(T) for formula in field_formulas(case).values()):
        present.remove("time")
    return frozenset(effect.name for effect in records_of(present))


def _axes_between_plates(case: ScaledCase) -> str:
    """A straight duct has no x axis, and a plain slit has only z."""
    domain, formulas = case.domain, sympy.Tuple(*field_formulas(case).values())
    if domain.is_straight and not formulas.has(X):
        return "yz"
    return "xyz" if domain.has_solids or formulas.has(X, Y) else "z"


def setting_of(case: ScaledCase, engine: str) -> Setting:
    """The problem to derive. Without a mesh, axes on which nothing depends drop out."""
    walled = bool(case.domain.walls)
    if case.varies_with_depth:
        axes, walled = _axes_between_plates(case), False
    elif case.domain.has_solids and (engine == "elements" or not walled):
        axes = "xy"
    else:
        formulas = [*field_formulas(case).values(), *case.domain.heights]
        candidates = {"x": X} if walled else {"x": X, "y": Y, "z": Z}
        everything = sympy.Tuple(*formulas)
        axes = "".join(axis for axis, x in candidates.items() if everything.has(x))
        axes += "y" if walled else ""
        if axes and case.domain.is_oblique:  # x and y both vary along an edge
            axes = "xy"
    return Setting(
        dimension=case.dimension,
        effects=effects_of(case),
        axes=axes,
        directions=case.directions,
        mapped=walled and engine == "spectral",
        tube=case.domain.is_tube,
    )


@lru_cache(maxsize=1024)
def monomials_of(formula: sympy.Expr, states: int) -> dict[Monomial, sympy.Expr]:
    """What multiplies each monomial, in a case with so many internal states."""
    if formula.free_symbols.isdisjoint((*IN_STATE, *TO_STATE)):
        parts = split_by_orientation(formula).items()
        return {Monomial(powers): part for powers, part in parts}
    found = {}
    for state in range(states):
        own = of_state(formula, state)
        targets = [j for j in range(states) if own.has(TO_STATE[j])]
        for target in targets or (None,):
            piece = own if target is None else only_to(own, target)
            for powers, part in split_by_orientation(piece).items():
                found[Monomial(powers, None, state, target)] = part
    return found


def values_of(
    formula: sympy.Expr, where: Mapping[sympy.Symbol, Any], states: int = 0
) -> Any:
    """Evaluate a formula that may hold q and the state, or is a law of angles."""
    if isinstance(formula, Turn):
        return series_of_turn(formula, where)
    if formula.free_symbols.isdisjoint((*ORIENTATION, *IN_STATE, *TO_STATE)):
        return evaluate(formula, where)
    parts = monomials_of(formula, states).items()
    return series_of_polynomials({m: evaluate(part, where) for m, part in parts})


class Coefficients:
    """Evaluates a case's formulas. What depends on `SMALL` comes as a power series.

    So does what depends on q, and the series' terms are `OrientationPolynomial`s.
    """

    def __init__(self, case: ScaledCase, setting: Setting) -> None:
        self.case, self._setting = case, setting
        self._formulas = case_formulas(case) | {MEAN_FLOW: case.mean_flow}
        heights = case.domain.heights if setting.mapped else []
        self._walls = [(height, height.diff(X)) for height in heights]

    def at(self, points: Mapping[str, Any]) -> dict[str, Any]:
        """Values by name, at points in the space's own coordinates and in time."""
        where, values = self.placed(points)
        return values | {
            symbol.name: values_of(formula, where, len(self.case.states))
            for symbol, formula in self._formulas.items()
        }

    def placed(
        self, points: Mapping[str, Any]
    ) -> tuple[dict[sympy.Symbol, Any], dict[str, Any]]:
        """The variables of the formulas at such points, and the map's coefficients."""
        points = within_cell(self.case, points)
        where = {symbol: points.get(symbol.name, 0.0) for symbol in (X, Y, Z, T)}
        where[SMALL] = PowerSeries.of(0.0, 1.0)
        values = {}
        if self._setting.mapped:
            (top, top_slope), (bottom, bottom_slope) = (
                [evaluate(f, where) for f in wall] for wall in self._walls
            )
            upper, lower = (1 + where[Y]) / 2, (1 - where[Y]) / 2
            where[Y] = upper * top + lower * bottom
            values[STRETCH.name] = (top - bottom) / 2
            values[SHEAR.name] = upper * top_slope + lower * bottom_slope
        values[RADIUS.name] = where[Y]
        return where, values
