"""Sparse LU factors, from SuperLU."""

import threading
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from ..spaces.space import MAX_FACTOR_BYTES, Array, FactorsTooLarge, Solve

#: A row is swapped in only if the diagonal is below this share of its column.
_PIVOTING = 0.01


class _Returned(threading.local):
    """The factors that this thread made, and that others have finished with."""

    def __init__(self) -> None:
        self.factors: list[SuperLU] = []


_returned = _Returned()


class _Factors:
    """SciPy frees SuperLU's memory only in the thread that took it, so it goes back."""

    def __init__(self, lu: SuperLU) -> None:
        self.lu, self._threads, self._home = lu, _returned, _returned.factors

    def __del__(self) -> None:
        if self._home is not self._threads.factors:
            self._home.append(self.lu)


def _factors(matrix: sparse.sparray, ordering: str, pivoting: float) -> _Factors:
    _returned.factors.clear()
    try:
        lu = splu(
            sparse.csc_array(matrix),
            permc_spec=ordering,
            diag_pivot_thresh=pivoting,
            options={"SymmetricMode": True},
        )
    except (RuntimeError, MemoryError, SystemError) as error:
        if "singular" in str(error):
            message = "a matrix is singular to double precision"
            raise np.linalg.LinAlgError(message) from error
        raise MemoryError("out of memory while factorising a matrix") from error
    return _Factors(lu)


def _substitute(factors: _Factors, columns: Array, transposed: bool) -> Array:
    return factors.lu.solve(columns, "T" if transposed else "N")


def _pin(size: int, place: int = 0) -> sparse.csc_array:
    return sparse.csc_array(([1.0], ([place], [place])), shape=(size, size))


def sparse_lu(
    matrix: sparse.sparray, pinned: bool = False, pivoting: float = _PIVOTING
) -> Solve:
    """Factorise a matrix of symmetric pattern, with 1 added at (0, 0) if `pinned`."""
    if pinned:
        matrix = matrix + _pin(matrix.shape[0])
    return partial(_substitute, _factors(matrix, "MMD_AT_PLUS_A", pivoting))


def factorise_sums(
    matrices: Sequence[sparse.csr_array], weights: Array, pinned: Array
) -> list[Solve]:
    """Factorise Σ_k weights[i, k] matrices[k] for each i; see `Space.factorise`.

    The sums share one pattern, so the first one's ordering serves for all.
    """
    pattern = common_pattern(matrices)
    entries = on_one_pattern(matrices, pattern)

    def summed(index: int, layout: sparse.csc_array, pin: int) -> sparse.csc_array:
        row = weights[index]
        data = (row if row.imag.any() else row.real) @ entries
        matrix = sparse.csc_array(
            (data[layout.data], layout.indices, layout.indptr), layout.shape
        )
        return matrix + _pin(matrix.shape[0], pin) if pinned[index] else matrix

    first = _factors(summed(0, pattern.tocsc(), 0), "MMD_AT_PLUS_A", _PIVOTING)
    if first.lu.nnz * (weights.itemsize + 4) * len(weights) > MAX_FACTOR_BYTES:
        raise FactorsTooLarge
    solves: list[Solve] = [partial(_substitute, first)]
    if len(weights) > 1:
        place = first.lu.perm_c.astype(int)  # unknown i moves to place[i]
        source = np.argsort(place)
        reordered = pattern[source].tocsc()[:, source]
        for index in range(1, len(weights)):
            factors = _factors(summed(index, reordered, place[0]), "NATURAL", _PIVOTING)
            solves.append(partial(_reordered, factors, source, place))
    return solves


def fill_of(pattern: sparse.csr_array) -> tuple[Array, sparse.csr_array]:
    """A good order of elimination for a symmetric pattern, and where U has entries.

    They are read off the factors of the pattern's graph Laplacian, in which no entry
    can cancel.
    """
    links = sparse.csr_array((np.ones(pattern.nnz), pattern.indices, pattern.indptr))
    laplacian = sparse.diags_array(1.001 * np.diff(pattern.indptr)) - links
    factors = _factors(laplacian, "MMD_AT_PLUS_A", pivoting=0.0).lu
    upper = sparse.csr_array(sparse.triu(factors.U, k=1))
    upper.sort_indices()
    return np.argsort(factors.perm_c), upper


def common_pattern(matrices: Sequence[sparse.csr_array]) -> sparse.csr_array:
    """A matrix that numbers the entries of all of these."""
    union = matrices[0]
    if not all(_same_pattern(union, matrix) for matrix in matrices):
        union = sum(abs(matrix) for matrix in matrices)
    numbers = np.arange(union.nnz), union.indices, union.indptr
    return sparse.csr_array(numbers, shape=union.shape)


def on_one_pattern(
    matrices: Sequence[sparse.csr_array], pattern: sparse.csr_array
) -> Array:
    """Each matrix's values (rows) at the entries of a pattern."""

    def values(matrix: sparse.csr_array) -> Array:
        if _same_pattern(pattern, matrix):
            return matrix.data
        rows = np.repeat(np.arange(pattern.shape[0]), np.diff(pattern.indptr))
        return matrix[rows, pattern.indices]

    return np.array([values(matrix) for matrix in matrices])


def _same_pattern(first: sparse.csr_array, second: sparse.csr_array) -> bool:
    same_rows = np.array_equal(first.indptr, second.indptr)
    return same_rows and np.array_equal(first.indices, second.indices)


def _reordered(
    factors: _Factors, source: Array, place: Array, columns: Array, transposed: bool
) -> Array:
    solved = _substitute(factors, columns.T.take(source, axis=-1).T, transposed)
    return solved.T.take(place, axis=-1).T  # SuperLU works column by column
