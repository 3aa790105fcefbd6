"""Sums of Kronecker products of small dense matrices, and their factorisation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import permutations
from typing import NoReturn

import numpy as np
from scipy import sparse
from scipy.linalg import get_lapack_funcs

from ..spaces.space import MAX_FACTOR_BYTES, Array, FactorsTooLarge, Solve
from .sparse_lu import factorise_sums

# Operations for one factorisation, above which it is cheaper to iterate.
_MAX_WORK = 2e9
# A matrix goes to SuperLU if it fills less than this share of its band.
_SPARSE = 0.05
#: Many products with so few columns each wait on memory, so they are made into one.
_FEW_COLUMNS = 16


def apply_factors(factors: Sequence[Array], columns: Array) -> Array:
    """(factors[0] ⊗ factors[1] ⊗ …) @ columns."""
    done, result = 1, columns
    for factor in factors:
        result = result.reshape(done, factor.shape[1], -1)
        if result.shape[2] < _FEW_COLUMNS < factor.shape[1]:
            result = np.tensordot(result, factor, (1, 1)).swapaxes(1, 2)
        else:
            result = factor @ result
        done *= factor.shape[0]
    return result.reshape(done, *columns.shape[1:])


@dataclass(frozen=True, eq=False)
class KroneckerSum:
    """Σ_r products[r][0] ⊗ products[r][1] ⊗ …"""

    products: tuple[tuple[Array, ...], ...]
    #: Whether the factors are those of elements: sparse, though not banded.
    is_local: bool = False

    @property
    def T(self) -> "KroneckerSum":
        """The transpose."""
        flipped = (tuple(factor.T for factor in product) for product in self.products)
        return KroneckerSum(tuple(flipped), self.is_local)

    def __add__(self, other: "KroneckerSum") -> "KroneckerSum":
        return KroneckerSum(self.products + other.products, self.is_local)

    def __matmul__(self, columns: Array) -> Array:
        return reduce(
            np.add, (apply_factors(product, columns) for product in self.products)
        )

    def tocsr(self) -> sparse.csr_array:
        """The assembled matrix."""
        kron = partial(sparse.kron, format="csr")
        return sum(
            reduce(kron, map(sparse.csr_array, product)) for product in self.products
        )


@dataclass(frozen=True, eq=False)
class GridMatrix:
    """A matrix that is applied through its quadrature grid, and is never factorised.

    It holds a coefficient that no short sum of products does, as with a curved jump.
    """

    #: For each axis, the test and the trial functions (columns) at the points.
    tests: Sequence[Array]
    trials: Sequence[Array]
    #: The coefficient times the quadrature weights, flattened.
    weights: Array

    @property
    def T(self) -> "GridMatrix":
        """The transpose."""
        return GridMatrix(self.trials, self.tests, self.weights)

    def __matmul__(self, columns: Array) -> Array:
        weighted = (apply_factors(self.trials, columns).T * self.weights).T
        return apply_factors([table.T for table in self.tests], weighted)

    def __add__(self, other: object) -> NoReturn:
        raise TypeError("a matrix on the grid is only applied")

    def tocsr(self) -> NoReturn:
        """Refuses: it would be dense."""
        raise TypeError("a matrix on the grid is only applied")


class BandLayout:
    """The order of axes that gives Kronecker sums the narrowest band, and the band."""

    def __init__(self, matrices: Sequence[KroneckerSum]) -> None:
        products = [product for matrix in matrices for product in matrix.products]
        # For each axis, where any factor has an entry, and how far from the diagonal.
        patterns = [np.any(factors, axis=0) for factors in zip(*products, strict=True)]
        offsets = (np.subtract(*np.nonzero(pattern)) for pattern in patterns)
        reach = [int(np.abs(offset).max(initial=0)) for offset in offsets]
        self.shape = tuple(map(len, patterns))
        self.size = math.prod(self.shape)

        def width(order: tuple[int, ...]) -> int:
            return reduce(
                lambda outer, axis: outer * self.shape[axis] + reach[axis], order, 0
            )

        self._order = min(permutations(range(len(self.shape))), key=width)
        self.width = width(self._order)
        #: How many entries the matrices have together, at most.
        self.entries = math.prod(map(np.count_nonzero, patterns))
        #: How many they would have if all diagonals within reach were full.
        self.filled = self.size * math.prod(2 * one + 1 for one in reach)
        #: Whether a sparse factorisation would beat the banded one, as in a wide grid.
        self.is_sparse = self.entries < _SPARSE * self.size * (2 * self.width + 1)
        #: Position in the band's numbering -> position in the space's.
        self._source = (
            np.arange(self.size).reshape(self.shape).transpose(self._order).ravel()
        )

    def _band(self, matrix: KroneckerSum, above: int) -> Array:
        """The lower band and `above` upper diagonals, with a column in each row."""
        rows = np.arange(self.size)[:, None] + np.arange(-above, self.width + 1)
        exists = (rows >= 0) & (rows < self.size)
        indices = np.unravel_index(self._source, self.shape)
        entries = [
            i.take(rows, mode="clip") * n + i[:, None]
            for i, n in zip(indices, self.shape, strict=True)
        ]
        band = np.zeros(rows.shape)
        for product in matrix.products:
            band += reduce(np.multiply, map(np.take, product, entries))
        return band * exists

    def factorise(
        self, matrices: Sequence[KroneckerSum], weights: Array, pinned: Array
    ) -> list[Solve]:
        """Cholesky factors if all are symmetric, else LU; see `Space.factorise`."""
        probe = np.cos(np.arange(self.size) ** 2.0)[:, None]
        symmetric = not np.iscomplexobj(weights) and all(
            np.abs(m @ probe - m.T @ probe).max() <= 1e-13 * np.abs(m @ probe).max()
            for m in matrices
        )
        above = 0 if symmetric else self.width
        copies = len(weights) * weights.itemsize + 8 * (len(matrices) + 4)
        if copies * self.size * (2 * above + self.width + 1) > MAX_FACTOR_BYTES:
            raise FactorsTooLarge
        bands = np.array([self._band(matrix, above) for matrix in matrices])
        solves: list[Solve] = []
        for row, pin in zip(weights, pinned, strict=True):
            band = np.tensordot(row if row.imag.any() else row.real, bands, 1)
            band[0, above] += pin
            solves.append(self._cholesky(band) if symmetric else self._lu(band))
        return solves

    def _cholesky(self, band: Array) -> Solve:
        factorise, substitute = get_lapack_funcs(("pbtrf", "pbtrs"), (band,))
        factor, failed = factorise(band.T, lower=True, overwrite_ab=True)
        if failed:
            raise np.linalg.LinAlgError(
                "a diffusion matrix is singular to double precision"
            )
        return self._reordered(
            lambda columns, _: substitute(factor, columns, lower=True)[0]
        )

    def _lu(self, band: Array) -> Solve:
        factorise, substitute = get_lapack_funcs(("gbtrf", "gbtrs"), (band,))
        width = self.width
        factor, pivots, failed = factorise(
            np.pad(band, ((0, 0), (width, 0))).T, width, width, overwrite_ab=True
        )
        if failed:
            raise np.linalg.LinAlgError("a matrix is singular to double precision")
        return self._reordered(
            lambda columns, transposed: substitute(
                factor, width, width, columns, pivots, trans=transposed
            )[0]
        )

    def _reordered(self, solve: Solve) -> Solve:
        source, back = self._source, np.argsort(self._source)
        return lambda columns, transposed: solve(columns[source], transposed)[back]


def is_cheap_to_factorise(matrices: Sequence[KroneckerSum], effort: float) -> bool:
    """Whether `effort` times the work of factorising their sum takes a second or so."""
    if matrices[0].is_local:
        return True
    layout = BandLayout(matrices)
    work = layout.size * layout.width**2
    if layout.is_sparse and len(layout.shape) <= 2:  # a grid, by nested dissection
        # A few far diagonals, as from fine waves, fill the factors all the same.
        work = min(work, round(max(layout.entries, layout.filled / 8) ** 1.5 / 10))
    return effort * work <= _MAX_WORK


def factorise_kronecker_sums(
    matrices: Sequence[KroneckerSum], weights: Array, pinned: Array
) -> list[Solve]:
    """Banded or sparse factors, whichever are cheaper; see `Space.factorise`."""
    if matrices[0].is_local or (layout := BandLayout(matrices)).is_sparse:
        return factorise_sums([matrix.tocsr() for matrix in matrices], weights, pinned)
    return layout.factorise(matrices, weights, pinned)
