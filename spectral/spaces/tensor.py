"""Tensor products of lines: open cells, and channels mapped to a rectangle."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from ..linalg.kronecker import (
    GridMatrix,
    KroneckerSum,
    apply_factors,
    factorise_kronecker_sums,
)
from .lines import Line, within_shares
from .space import Array, Solve, TooLarge

_ROUNDING = 1e-14
#: Most formulas are sums of fewer products than this.
_LOW_RANK = 16
#: The multiplications that one matrix may take to assemble, which is about a second's.
_MAX_ASSEMBLY = 2e10
_ONE = np.ones((1, 1))
_POINT = Line(True, np.zeros(1), np.ones(1), _ONE, 0 * _ONE, 0 * _ONE, np.outer)


def _short_svd(matrix: Array) -> tuple[Array, Array, Array]:
    """The SVD; of a large matrix of low rank, only the part that is not rounding."""
    if min(matrix.shape) > 8 * _LOW_RANK:
        probes = np.random.default_rng(0).normal(size=(matrix.shape[1], _LOW_RANK))
        span = np.linalg.qr(matrix @ probes).Q
        reduced = span.T @ matrix
        if np.linalg.norm(matrix - span @ reduced) <= _ROUNDING * np.linalg.norm(
            reduced
        ):
            left, sizes, right = np.linalg.svd(reduced, full_matrices=False)
            return span @ left, sizes, right
    return np.linalg.svd(matrix, full_matrices=False)


def separate(values: Array, floor: float | None = None) -> list[tuple[Array, ...]]:
    """Write an array as a short sum of outer products of vectors, to rounding."""
    if values.ndim == 1:
        return [(values,)]
    left, sizes, right = _short_svd(values.reshape(len(values), -1))
    floor = _ROUNDING * sizes[0] if floor is None else floor
    return [
        (left[:, k], *rest)
        for k in range(max(1, int(np.sum(sizes > floor))))
        for rest in separate((sizes[k] * right[k]).reshape(values.shape[1:]), floor)
    ]


class TensorSpace:
    """The `Space` spanned by products of one line's functions for each axis.

    If `is_local`, some lines have elements that end on planes, and matrices are sparse.
    If `on_grid`, matrices are only applied, on the grid where that saves work.
    """

    def __init__(
        self, lines: Mapping[str, Line], is_local: bool = False, on_grid: bool = False
    ) -> None:
        self.is_local, self._on_grid = is_local, on_grid
        self.axes = "".join(lines)
        self.lines = dict(lines) or {
            "none": _POINT
        }  # a uniform cell has a single unknown
        self.shape = tuple(line.size for line in self.lines.values())
        self.size = math.prod(self.shape)
        grids = np.ix_(*(line.points for line in self.lines.values()))
        self.points = dict(zip(self.lines, grids, strict=True))
        weights = np.ix_(*(line.weights for line in self.lines.values()))
        self.weights = reduce(np.multiply, weights)
        self.constant = reduce(np.kron, (one.constant for one in self.lines.values()))
        self.shares = np.ones(self.size)
        self.tail_weight, self.factor_bytes = 1.0, 0.0
        self.mirror_image: Array | None = None
        self.elimination: Any = None

    def _tables(self, derivative: str) -> list[Array]:
        return [
            line.slopes if axis == derivative else line.values
            for axis, line in self.lines.items()
        ]

    def matrix(
        self, coefficient: Array, test: str, trial: str
    ) -> KroneckerSum | GridMatrix:
        """See `Space.matrix`."""
        if self._on_grid and (np.squeeze(coefficient).ndim > 1 or len(self.axes) == 1):
            weighted = (self.weights * coefficient).ravel()
            return GridMatrix(self._tables(test), self._tables(trial), weighted)
        tables = list(
            zip(
                self.lines.values(),
                self._tables(test),
                self._tables(trial),
                strict=True,
            )
        )
        summands = separate(np.array(coefficient, ndmin=len(self.shape), dtype=float))
        work = sum(left.size * right.shape[1] for _, left, right in tables)
        if (len(summands) - 1) * work > _MAX_ASSEMBLY:
            raise TooLarge("a field varies too finely along several axes at once")
        products = []
        for vectors in summands:
            factors = tuple(
                left.T @ ((line.weights * vector)[:, None] * right)
                for vector, (line, left, right) in zip(vectors, tables, strict=True)
            )
            products.append(factors)
        # Rounding is cleared against the whole sum, so that it does not widen the band.
        sizes = [
            math.prod(np.abs(factor).max() for factor in factors)
            for factors in products
        ]
        for factors, size in zip(products, sizes, strict=True):
            for factor, line in zip(factors, self.lines.values(), strict=True):
                factor[
                    np.abs(factor) * size
                    < line.rounding * max(sizes) * np.abs(factor).max()
                ] = 0
        return KroneckerSum(tuple(products), self.is_local)

    def diagonal(self, weights: Array, derivative: str) -> Array:
        """The sums of the weights times the square of each function or its slope."""
        squares = [table.T**2 for table in self._tables(derivative)]
        return apply_factors(squares, weights.ravel()).reshape(self.shape)

    def scattered(self, fractions: Mapping[str, float]) -> dict[str, Array]:
        """See `Space.scattered`."""
        moved = (
            within_shares(line.points, line.weights, fractions.get(axis, 0.5))
            for axis, line in self.lines.items()
        )
        return dict(zip(self.lines, np.ix_(*moved), strict=True))

    def factorise(
        self, matrices: Sequence[KroneckerSum], weights: Array, pinned: Array
    ) -> list[Solve]:
        """See `Space.factorise`."""
        return factorise_kronecker_sums(matrices, weights, pinned)

    def values(self, coefficients: Array, derivative: str = "") -> Array:
        """See `Space.values`."""
        values = apply_factors(self._tables(derivative), coefficients)
        return values.reshape(*self.weights.shape, *coefficients.shape[1:])

    def evaluate(
        self, columns: Array, points: Mapping[str, Array], derivative: str = ""
    ) -> tuple[Array, Array]:
        """See `Space.evaluate`."""
        count = len(next(iter(points.values())))
        inside, tables = np.ones(count, dtype=bool), []
        for axis, line in self.lines.items():
            where = points[axis] if axis in self.axes else np.ones(count)
            if not line.periodic:
                inside &= np.abs(where) <= 1 + 1e-9
                where = np.clip(where, -1, 1)
            tables.append(
                line.table(where, axis == derivative if axis in self.axes else True)
            )
        result = np.empty((count, columns.shape[1]))
        step = max(1, 2**22 // columns.size * self.shape[0])
        for start in range(0, count, step):
            chunk = slice(start, start + step)
            partial = tables[0][chunk] @ columns.reshape(self.shape[0], -1)
            for table in tables[1:]:
                partial = np.einsum(
                    "pi,pij->pj",
                    table[chunk],
                    partial.reshape(len(partial), table.shape[1], -1),
                )
            result[chunk] = partial
        return result, inside

    def tails(self, columns: Array) -> dict[str, float]:
        """See `Space.tails`. The energy is the H¹ norm, as for an orthogonal basis."""
        masses = np.ix_(
            *(line.weights @ line.values**2 for line in self.lines.values())
        )
        stiffnesses = np.ix_(
            *(line.weights @ line.slopes**2 for line in self.lines.values())
        )
        norms = reduce(np.multiply, masses) * (
            1 + sum(k / m for k, m in zip(stiffnesses, masses, strict=True))
        )
        field, tails = columns.reshape(*self.shape, -1), dict[str, float]()
        total = np.sum(norms[..., None] * field**2)
        if self.is_local:  # the hats of thin elements are far from orthogonal
            total = self._energy(columns)
        for index, axis in enumerate(self.axes):
            others = reduce(np.multiply, masses) / masses[index]
            line, scaled = self.lines[axis], np.sqrt(others)[..., None] * field
            for name, rows in {
                axis: line.finest,
                "corners": line.finest_at_corners,
            }.items():
                if rows is not None:
                    share = np.sum(np.tensordot(rows, scaled, (1, index)) ** 2) / total
                    tails[name] = tails.get(name, 0.0) + float(share)
        return tails

    def _energy(self, columns: Array) -> float:
        """The square of the H¹ norm."""
        total = 0.0
        for derivative in ("", *self.axes):
            pairs = zip(self.lines.values(), self._tables(derivative), strict=True)
            grams = [table.T * line.weights @ table for line, table in pairs]
            total += np.vdot(columns, apply_factors(grams, columns))
        return total

    def energies(self, columns: Array) -> Array:
        """See `Space.energies`."""
        if not self.is_local:
            return (columns**2).sum(axis=0)
        masses = (line.weights @ line.values**2 for line in self.lines.values())
        return reduce(np.kron, masses) @ columns**2

    def _across(self, columns: Array) -> sparse.csr_array:
        """The subspace with these functions of the last, bounded axis."""
        return sparse.kron(
            sparse.eye_array(self.size // len(columns)), columns, format="csr"
        )

    def vanishing(self, on_axis: bool) -> sparse.csr_array:
        """See `FlowSpace.vanishing`. A tube's axis is the end s = −1."""
        columns = np.eye(self.shape[-1])
        columns[0, 1] = -1
        return self._across(columns[:, 2 if on_axis else 1 :])

    def pressures(self) -> sparse.csr_array:
        """See `FlowSpace.pressures`: a lower degree across the channel."""
        *_, across = self.lines.values()
        return self._across(np.eye(across.size)[:, : -across.unpaired])
