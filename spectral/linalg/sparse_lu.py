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


def _pin(size: int) -> sparse.csc_array:
    return sparse.csc_array(([1.0], ([0], [0])), shape=(size, size))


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
    size = matrices[0].shape[0]
    parts = [sparse.coo_array(matrix) for matrix in (*matrices, _pin(size))]
    weights = np.column_stack([weights, pinned])
    rows, columns = np.concatenate([part.coords for part in parts], axis=1).astype(int)
    owners = np.repeat(np.arange(len(parts)), [part.nnz for part in parts])
    values = np.concatenate([part.data for part in parts])

    def summer(place: Array) -> "partial[sparse.csc_array]":
        """From a row of weights to the sum, with unknown i moved to place[i]."""
        keys, slots = np.unique(
            place[columns] * size + place[rows], return_inverse=True
        )
        entries = sparse.csr_array((values, (slots, owners)), (len(keys), len(parts)))
        starts = np.searchsorted(keys, np.arange(size + 1) * size)
        return partial(_weighted_sum, entries, keys % size, starts)

    first = _factors(summer(np.arange(size))(weights[0]), "MMD_AT_PLUS_A", _PIVOTING)
    if first.nnz * (weights.itemsize + 4) * len(weights) > MAX_FACTOR_BYTES:
        raise FactorsTooLarge
    solves: list[Solve] = [partial(_substitute, first)]
    if len(weights) > 1:
        place = first.perm_c.astype(int)
        reordered_sum, source = summer(place), np.argsort(place)
        for row in weights[1:]:
            factors = _factors(reordered_sum(row), "NATURAL", _PIVOTING)
            solves.append(partial(_reordered, factors, source, place))
    return solves


def _weighted_sum(
    entries: sparse.csr_array, rows: Array, starts: Array, weights: Array
) -> sparse.csc_array:
    data = entries @ (weights if weights.imag.any() else weights.real)
    return sparse.csc_array((data, rows, starts), shape=(len(starts) - 1,) * 2)


def _reordered(
    factors: SuperLU, source: Array, place: Array, columns: Array, transposed: bool
) -> Array:
    return _substitute(factors, columns[source], transposed)[place]
