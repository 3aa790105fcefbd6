"""A tensor-product space along the edges of an oblique cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from ..linalg.kronecker import GridMatrix, KroneckerSum
from .cell_axes import CellAxes
from .lines import Line
from .space import Array
from .tensor import TensorSpace


class ObliqueSpace(TensorSpace):
    """The lines "x" and "y" lie along `edges`; points and derivatives are Cartesian."""

    def __init__(
        self, lines: Mapping[str, Line], edges: CellAxes, on_grid: bool = False
    ) -> None:
        super().__init__(lines, on_grid=on_grid)
        self.edges = edges
        self.points = transformed(self.points, edges.units)

    def _chain_rule(self, derivative: str) -> dict[str, float]:
        """A Cartesian derivative, or "" for none, as a sum of those along the lines."""
        if not derivative:
            return {"": 1.0}
        factors = self.edges.gradients["xy".index(derivative)]
        return {line: f for line, f in zip("xy", factors, strict=True) if f}

    def matrix(
        self, coefficient: Array, test: str, trial: str
    ) -> KroneckerSum | GridMatrix:
        """See `Space.matrix`."""
        along_lines = super().matrix
        parts: list[Any] = [
            along_lines(left * right * coefficient, i, j)
            for i, left in self._chain_rule(test).items()
            for j, right in self._chain_rule(trial).items()
        ]
        if isinstance(parts[0], GridMatrix):
            return _GridSum(
                parts[0].tests, parts[0].trials, parts[0].weights, parts[1:]
            )
        return reduce(add, parts)

    def scattered(self, fractions: Mapping[str, float]) -> dict[str, Array]:
        """See `Space.scattered`."""
        return transformed(super().scattered(fractions), self.edges.units)

    def values(self, coefficients: Array, derivative: str = "") -> Array:
        """See `Space.values`."""
        along_lines, factors = super().values, self._chain_rule(derivative).items()
        return reduce(add, (f * along_lines(coefficients, line) for line, f in factors))

    def evaluate(
        self, columns: Array, points: Mapping[str, Array], derivative: str = ""
    ) -> tuple[Array, Array]:
        """See `Space.evaluate`."""
        along_lines, factors = super().evaluate, self._chain_rule(derivative).items()
        where = transformed(points, self.edges.gradients)
        parts = (f * along_lines(columns, where, line)[0] for line, f in factors)
        return reduce(add, parts), np.ones(len(where["x"]), bool)


def transformed(points: Mapping[str, Array], matrix: Array) -> dict[str, Array]:
    """The points with (x, y) times a matrix. Any other coordinate stays."""
    x, y = (points["x"] * column[0] + points["y"] * column[1] for column in matrix.T)
    return {**points, "x": x, "y": y}


@dataclass(frozen=True, eq=False)
class _GridSum(GridMatrix):
    """A matrix on the grid, plus `others`."""

    others: Sequence[GridMatrix]

    @property
    def T(self) -> "_GridSum":
        """The transpose."""
        others = [other.T for other in self.others]
        return _GridSum(self.trials, self.tests, self.weights, others)

    def __matmul__(self, columns: Array) -> Array:
        own = super().__matmul__(columns)
        return sum((other @ columns for other in self.others), own)
