"""The walls y = ±W, on which the nearly-flat hierarchy poses its conditions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy

from spectral.linalg.kronecker import KroneckerSum
from spectral.spaces.space import Array
from spectral.spaces.spectral_lines import fourier_line, legendre_line

from ...formulas.evaluate import evaluate
from ...formulas.expressions import T, X, Y, Z
from ...model.scaled import ScaledCase
from ...solving.coefficients import case_formulas, values_of
from ...symbolic.linear_forms import WALL_SHAPE, WALL_SLOPE, AcrossWall
from ..cases import Modulation

#: The top wall and the bottom wall, in the coordinate that runs from −1 to 1.
_SIDES = np.array([1.0, -1.0])


class FlatWalls:
    """A space whose integrals run along the top wall, less the same along the bottom.

    It has the basis of the channel, and takes derivatives of any order in y.
    """

    def __init__(self, resolution: Mapping[str, int], walls: Modulation) -> None:
        self._along = fourier_line(resolution.get("x", 0), 1.0)
        self._across = legendre_line(resolution["y"])
        self._walls, self._half_width = walls, float(walls.half_width)
        self.size = self._along.size * self._across.size
        self.constant = np.eye(1, self.size)[0]

    def matrix(self, coefficient: Array, test: str, trial: str) -> KroneckerSum:
        """The integral of coefficient × v × ∂_trial f. No derivative acts on v."""
        line, count = self._along, trial.count("y")
        test_values = self._across.table(_SIDES, 0)
        trial_values = self._across.table(_SIDES, count) / self._half_width**count
        columns = line.slopes if "x" in trial else line.values
        on_both = np.broadcast_to(coefficient, (line.points.size, 2))
        weights = on_both * line.weights[:, None] * _SIDES
        products = []
        for side in (0, 1):
            along = line.values.T @ (weights[:, [side]] * columns)
            products.append((along, np.outer(test_values[side], trial_values[side])))
        return KroneckerSum(tuple(products))

    def values(self, symbol: sympy.Symbol, case: ScaledCase, times: Array) -> Any:
        """A coefficient, with axes for x, for the two walls and for time."""
        walls = self._walls
        heights = float(walls.centre) + self._half_width * _SIDES[:, None]
        where = {X: self._along.points[:, None, None], Y: heights, Z: 0.0, T: times}
        if symbol in (WALL_SHAPE, WALL_SLOPE):
            count = int(symbol == WALL_SLOPE)
            top = evaluate(walls.top.diff(X, count), where)
            bottom = evaluate(walls.bottom.diff(X, count), where)
            return np.where(_SIDES[:, None] > 0, top, bottom)
        derivative = AcrossWall.of(symbol)
        formula = case_formulas(case)[derivative.coefficient]
        return values_of(formula.diff(Y, derivative.times), where)
