"""Sparse LU factors."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..spaces.space import Solve


def sparse_lu(
    matrix: sparse.sparray, pinned: bool = False, pivoting: float = 0.01
) -> Solve:
    """Factorise a matrix with a symmetric pattern, with 1 added at (0, 0) if `pinned`."""
    if pinned:
        matrix = matrix + sparse.csc_array(([1.0], ([0], [0])), shape=matrix.shape)
    try:
        factors = splu(
            sparse.csc_array(matrix),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=pivoting,
            options={"SymmetricMode": True},
        )
    except RuntimeError as error:
        raise np.linalg.LinAlgError(
            "a matrix is singular to double precision"
        ) from error
    return lambda columns, transposed: factors.solve(
        columns, "T" if transposed else "N"
    )
