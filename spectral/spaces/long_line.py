"""One periodic line of so many elements that its tables must be sparse."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ..linalg.sparse_lu import factorise_sums
from .lines import Line
from .piecewise_line import gauss_points, periodic_table
from .space import Array, Solve
from .tensor import TensorSpace


class LongLineSpace(TensorSpace):
    """The functions of `piecewise_line`, with integrals over so many `repeats`."""

    def __init__(self, axis: str, ends: Array, order: int, repeats: int = 1) -> None:
        points, weights = gauss_points(ends, 2 * order)
        table: Any = partial(periodic_table, ends, order)
        self._count = len(ends) - 1
        self._line = Line(
            periodic=True,
            points=points,
            weights=repeats * weights,
            values=table(points, 0),
            slopes=table(points, 1),
            finest=np.empty(0),  # see `tails`
            table=table,
            hats=self._count,
            repeats=repeats,
        )
        super().__init__({axis: self._line}, is_local=True)

    def _table(self, derivative: str) -> Any:
        return self._line.slopes if derivative else self._line.values

    def matrix(self, coefficient: Array, test: str, trial: str) -> Any:
        """See `Space.matrix`."""
        weighted = sparse.diags_array(self.weights * np.squeeze(coefficient))
        return sparse.csr_array(self._table(test).T @ weighted @ self._table(trial))

    def diagonal(self, weights: Array, derivative: str) -> Array:
        """See `TensorSpace.diagonal`."""
        return np.asarray(self._table(derivative).power(2).T @ weights)

    def factorise(
        self, matrices: Sequence[Any], weights: Array, pinned: Array
    ) -> list[Solve]:
        """See `Space.factorise`."""
        return factorise_sums(matrices, weights, pinned)

    def values(self, coefficients: Array, derivative: str = "") -> Array:
        """See `Space.values`."""
        values = self._table(derivative) @ coefficients.reshape(self.size, -1)
        return np.reshape(values, (-1, *coefficients.shape[1:]))

    def evaluate(
        self, columns: Array, points: Mapping[str, Array], derivative: str = ""
    ) -> tuple[Array, Array]:
        """See `Space.evaluate`."""
        where = points[self.axes]
        values = self._line.table(where, derivative == self.axes) @ columns
        varies = derivative in ("", self.axes)
        return varies * values, np.ones(len(where), bool)

    def tails(self, columns: Array) -> dict[str, float]:
        """See `Space.tails`. The finest functions are the last bubbles."""
        names, last = ("", self.axes), slice(-self._count, None)
        norms = sum(self.diagonal(self.weights, name)[last] for name in names)
        squares = sum(self.values(columns, name) ** 2 for name in names)
        share = np.sum(norms @ columns[last] ** 2) / np.sum(self.weights @ squares)
        return {self.axes: float(share)}

    def energies(self, columns: Array) -> Array:
        """See `Space.energies`."""
        return self.diagonal(self.weights, "") @ columns**2
