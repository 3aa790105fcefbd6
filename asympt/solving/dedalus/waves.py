"""What a script's walls and coefficients alone ask of its resolution."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from sympy import Expr

from spectral.spaces.space import Array

from ...formulas.evaluate import evaluate
from ...formulas.expressions import COORDINATES, Y
from ...formulas.spectra import fine_spectrum, wave_span
from ...model.features import Features
from ...symbolic.dedalus.scope import NotCovered, Scope
from ...symbolic.dedalus.script import Script

#: Along one axis. With more, an LBVP's matrices are large and nearly dense.
MAX_WAVENUMBER = 500
#: A feature whose panels are below this share of the axis may lie between the samples.
_UNSEEN = 2**-13


@dataclass(frozen=True)
class Waves:
    """The waves of all walls and coefficients along one axis."""

    #: The wavenumber, or the degree across a channel, up to which modes are needed.
    highest: int
    #: How many wavenumbers in a row are sure to include one that the solution holds.
    span: int


def waves_along(script: Script, axis: str, remainder: float) -> Waves:
    """The waves that leave out no more than this share of any formula.

    Raises `NotCovered` for a formula that would take too many.
    """
    scope = script.scope
    features = Features(scope.case, script.orders[-1] or 0, scope.walls is not None)
    if features.finest(axis) < _UNSEEN * features.span(axis):
        raise NotCovered(
            f"a feature so narrow that it takes more than {MAX_WAVENUMBER} waves "
            f"along {axis}"
        )
    highest, span = 0, 2
    for name, formula in _formulas(script).items():
        spectrum = fine_spectrum(
            formula, scope.axes.index(axis), _bounds(scope), scope.walls is not None
        )
        left_out = np.sqrt(np.cumsum(spectrum[::-1] ** 2)[::-1])
        last = int(np.flatnonzero(~(left_out <= remainder)).max(initial=0))
        if last > MAX_WAVENUMBER:
            raise NotCovered(
                f"a corner or a feature as narrow as that in {name}, which takes "
                f"more than {MAX_WAVENUMBER} waves along {axis}"
            )
        highest = max(highest, last)
        if axis in scope.directions:  # polynomials have no gaps but those of parity
            span = max(span, wave_span(spectrum[: MAX_WAVENUMBER + 1]))
    return Waves(highest, span)


def _bounds(scope: Scope) -> list[tuple[float, float]]:
    """The ends of each coordinate. Across a channel, that is s."""
    periods = dict(zip("xyz", scope.case.domain.periods, strict=False))
    return [(0, periods[axis]) if axis in periods else (-1, 1) for axis in scope.axes]


def _formulas(script: Script) -> dict[str, Callable[..., Array]]:
    """What the script checks, by its name there, as functions of the coordinates."""
    scope, walls = script.scope, script.scope.walls
    formulas = {
        f"the coefficient {symbol}": formula
        for symbol, formula in script.formulas.items()
        if formula.free_symbols
    }
    if walls and walls.are_curved:
        formulas["the walls"] = Y
    elif walls:
        upper = walls.top_modulation * (Y - walls.bottom)
        formulas["the walls"] = upper + walls.bottom_modulation * (walls.top - Y)

    def function(formula: Expr) -> Callable[..., Array]:
        def values(*coordinates: Array) -> Array:
            symbols = (COORDINATES[axis] for axis in scope.axes)
            where = dict(zip(symbols, coordinates, strict=True))
            if walls:
                top, bottom = evaluate(walls.top, where), evaluate(walls.bottom, where)
                s = where[Y]
                where[Y] = (top * (1 + s) + bottom * (1 - s)) / 2
            return evaluate(formula, where)

        return values

    return {name: function(formula) for name, formula in formulas.items()}
