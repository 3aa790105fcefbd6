"""An operator arranged to be applied many times."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..spaces.space import Array
from .mirror import Parity
from .operators import DENSE_MODES, DiscreteOperator, Product


@dataclass(frozen=True, eq=False)
class StackedOperator:
    """Σ_p S_p ⊗ M_p as one sparse product and one dense one.

    With a parity, only the rows of one half of the mesh are computed.
    """

    #: Row (i, p) is row i of S_p.
    spaces: sparse.csr_array
    modes: tuple[sparse.csr_array, ...]
    #: The transposes of the M_p, one below the other.
    mixing: Array | sparse.csr_array
    parity: Parity | None

    def __matmul__(self, field: Array) -> Array:
        rows = (self.spaces @ field).reshape(-1, self.mixing.shape[0]) @ self.mixing
        return self.parity.unfolded(rows) if self.parity else rows

    def block(self, rows: slice, columns: Array | slice) -> "StackedOperator":
        """The part that takes the modes `columns` to the first few, `rows`."""
        modes = tuple(matrix[rows][:, columns] for matrix in self.modes)
        return replace(self, modes=modes, mixing=_mixing(modes))


def stacked(
    operator: DiscreteOperator, parity: Parity | None
) -> StackedOperator | DiscreteOperator:
    """The operator in its fastest form. Kronecker sums are left as they are."""
    if not sparse.issparse(operator.products[0].space):
        return operator
    merged = _merged(operator.products)
    size = merged[0].space.tocsr().shape[0]
    rows = parity.half if parity else np.arange(size)
    interleaved = (rows[:, None] + size * np.arange(len(merged))).ravel()
    spaces = sparse.vstack([p.space for p in merged], format="csr")[interleaved]
    modes = tuple(product.modes for product in merged)
    return StackedOperator(spaces, modes, _mixing(modes), parity)


def _mixing(modes: tuple[sparse.csr_array, ...]) -> Array | sparse.csr_array:
    mixing = sparse.vstack([matrix.T for matrix in modes], format="csr")
    return mixing.toarray() if mixing.shape[1] < 2 * DENSE_MODES else mixing


def _merged(products: tuple[Product, ...]) -> list[Product]:
    """With the products whose matrices on the modes are proportional made one."""
    merged: list[Product] = []
    for product in products:
        for index, other in enumerate(merged):
            ratio = (product.modes * other.modes).sum() / (other.modes**2).sum()
            misfit = abs(product.modes - ratio * other.modes).max()
            if misfit <= 1e-14 * abs(product.modes).max():
                space = other.space.tocsr() + ratio * product.space.tocsr()
                merged[index] = replace(other, space=space)
                break
        else:
            merged.append(product)
    return merged
