"""A case's formulas as the coefficients that the generated code reads."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy

from ..model.formulas.evaluate import evaluate
from ..model.formulas.expressions import COORDINATES, SMALL, T, X, Y, Z
from ..model.geometry.smooth_walls import kinks_along
from ..model.scaled import ScaledCase, SmoothWall
from ..physics import fluxes
from ..power_series import PowerSeries
from ..symbolic.weak_form import RADIUS, SHEAR, STRETCH, Setting


def wall_heights(case: ScaledCase) -> list[sympy.Expr]:
    """The formulas of the smooth walls, top first. A tube's axis counts as its bottom."""
    heights = [
        wall.height for wall in (case.top, case.bottom) if isinstance(wall, SmoothWall)
    ]
    return [*heights, sympy.S.Zero] if case.kind == "tube" else heights


def field_formulas(case: ScaledCase) -> dict[sympy.Symbol, sympy.Expr]:
    """The formula for each symbol of the fluxes, apart from the Stokes flow."""
    return {
        fluxes.SPEED: case.Pe * case.activity,
        fluxes.D_T: sympy.S.One,
        fluxes.D_R: case.rotational_diffusivity,
        fluxes.TUMBLE_RATE: case.tumble_rate,
        fluxes.SHAPE_FACTOR: case.shape_factor,
        fluxes.ROTATION: case.rotation,
        **dict(
            zip(
                fluxes.POTENTIAL_GRADIENT,
                (case.potential.diff(c) for c in (X, Y, Z)),
                strict=True,
            )
        ),
        **dict(zip(fluxes.EXTERNAL_VELOCITY, case.velocity, strict=True)),
        **dict(zip(fluxes.ORIENTING, case.orienting, strict=True)),
    }


def has_kinks(case: ScaledCase) -> bool:
    """Whether a field has an absolute value in it."""
    return any(
        formula.has(sympy.Abs, sympy.sign) for formula in field_formulas(case).values()
    )


def field_kinks(case: ScaledCase, axis: str) -> list[float]:
    """The planes across a periodic axis on which the fields may have corners, the seam included."""
    coordinate, period = COORDINATES[axis], case.periods["xyz".index(axis)]
    places = [
        place
        for f in field_formulas(case).values()
        for place in kinks_along(f, coordinate, period)
    ]
    inner = np.sort([0.0, *(place for place in places if place < period * (1 - 1e-9))])
    return inner[np.diff(inner, prepend=-1) > 1e-9 * period].tolist()


def effects_of(case: ScaledCase) -> frozenset[str]:
    """The terms of the fluxes that the case switches on."""
    present = {
        "activity": case.activity.has(X, Y, Z, T),
        "potential": case.potential != 0,
        "velocity": any(component != 0 for component in case.velocity),
        "orienting": any(component != 0 for component in case.orienting),
        "rotation": case.rotation != 0,
        "flow": case.mean_flow != 0,
        "tumbling": case.tumble_rate != 0,
        "time": any(formula.has(T) for formula in field_formulas(case).values()),
    }
    return frozenset(effect for effect, on in present.items() if on)


def setting_of(case: ScaledCase, engine: str) -> Setting:
    """The problem to derive. An axis on which nothing depends is left out, unless there is a mesh."""
    walled = case.kind in ("channel", "tube")
    if case.kind == "lattice" or (walled and engine == "elements"):
        axes = "xy"
    else:
        formulas = [*field_formulas(case).values(), *wall_heights(case)]
        candidates = {"x": X} if walled else {"x": X, "y": Y, "z": Z}
        axes = "".join(
            axis
            for axis, symbol in candidates.items()
            if any(f.has(symbol) for f in formulas)
        )
        axes += "y" if walled else ""
    mapped = walled and engine == "spectral"
    return Setting(
        case.dimension,
        effects_of(case),
        axes,
        len(case.periods),
        mapped,
        case.kind == "tube",
    )


class Coefficients:
    """Evaluates a case's formulas. Whatever depends on `SMALL` comes as a power series."""

    def __init__(self, case: ScaledCase, setting: Setting) -> None:
        self._setting, self._formulas = setting, field_formulas(case)
        self._formulas |= {
            sympy.Symbol("mean_flow"): case.mean_flow,
            sympy.Symbol("activity"): case.activity,
        }
        self._periods = list(
            zip((X, Y, Z), case.periods, strict=False)
        )  # formulas describe one cell
        self._walls = (
            [(height, height.diff(X)) for height in wall_heights(case)]
            if setting.mapped
            else []
        )

    def at(self, points: Mapping[str, Any]) -> dict[str, Any]:
        """Values by name, at points in the space's own coordinates and in time."""
        where = {symbol: points.get(symbol.name, 0.0) for symbol in (X, Y, Z, T)}
        where |= {symbol: where[symbol] % period for symbol, period in self._periods}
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
        return values | {
            symbol.name: evaluate(formula, where)
            for symbol, formula in self._formulas.items()
        }
