"""Sparse LU factors, from SuperLU."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from ..spaces.space import MAX_FACTOR_BYTES, Array, FactorsTooLarge, Solve

#: A row is swapped in only if the diagonal is below this share of its column.
_PIVOTING = 0.01


def _factors(matrix: sparse.sparray, ordering: str, pivoting: float) -> SuperLU:
    try:
        return splu(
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


def _substitute(factors: SuperLU, columns: Array, transposed: bool) -> Array:
    return factors.solve(columns, "T" if transposed else "N")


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
    pattern, entries = _on_one_pattern(matrices)

    def summed(index: int, layout: sparse.csc_array, pin: int) -> sparse.csc_array:
        row = weights[index]
        data = (row if row.imag.any() else row.real) @ entries
        matrix = sparse.csc_array(
            (data[layout.data], layout.indices, layout.indptr), layout.shape
        )
        return matrix + _pin(matrix.shape[0], pin) if pinned[index] else matrix

    first = _factors(summed(0, pattern.tocsc(), 0), "MMD_AT_PLUS_A", _PIVOTING)
    if first.nnz * (weights.itemsize + 4) * len(weights) > MAX_FACTOR_BYTES:
        raise FactorsTooLarge
    solves: list[Solve] = [partial(_substitute, first)]
    if len(weights) > 1:
        place = first.perm_c.astype(int)  # unknown i moves to place[i]
        source = np.argsort(place)
        reordered = pattern[source].tocsc()[:, source]
        for index in range(1, len(weights)):
            factors = _factors(summed(index, reordered, place[0]), "NATURAL", _PIVOTING)
            solves.append(partial(_reordered, factors, source, place))
    return solves


def _on_one_pattern(
    matrices: Sequence[sparse.csr_array],
) -> tuple[sparse.csr_array, Array]:
    """A matrix that numbers all their entries, and each one's values on those."""
    union = matrices[0]
    if not all(_same_pattern(union, matrix) for matrix in matrices):
        union = sum(abs(matrix) for matrix in matrices)
    rows = np.repeat(np.arange(union.shape[0]), np.diff(union.indptr))
    entries = [
        matrix.data if _same_pattern(union, matrix) else matrix[rows, union.indices]
        for matrix in matrices
    ]
    numbers = np.arange(union.nnz), union.indices, union.indptr
    return sparse.csr_array(numbers, shape=union.shape), np.array(entries)


def _same_pattern(first: sparse.csr_array, second: sparse.csr_array) -> bool:
    same_rows = np.array_equal(first.indptr, second.indptr)
    return same_rows and np.array_equal(first.indices, second.indices)


def _reordered(
    factors: SuperLU, source: Array, place: Array, columns: Array, transposed: bool
) -> Array:
    solved = _substitute(factors, columns.T.take(source, axis=-1).T, transposed)
    return solved.T.take(place, axis=-1).T  # SuperLU works column by column
