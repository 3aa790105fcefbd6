"""An operator on a mesh, arranged to be applied many times."""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy import sparse

from ..spaces.space import Array
from ..threads import in_parallel, thread_count
from .machine_code import LANES, Code, Kernel, Memory, Sum, Value
from .mirror import Parity
from .operators import DENSE_MODES, DiscreteOperator, Product
from .sparse_lu import common_pattern, on_one_pattern

#: So many matrices share one pass over a field; their sums fill the registers.
_IN_ONE_PASS = 5
#: Rows are finished so many numbers at a time, which then stay in the cache.
_CHUNK = 60_000
#: Below so many multiplications, handing work to a thread takes longer than doing it.
_WORTH_A_THREAD = 2e6


@dataclass(frozen=True, eq=False)
class StackedOperator:
    """Σ_p S_p ⊗ M_p, as one pass over the pattern of the S_p and one dense product.

    With a parity, only the rows of one half of the mesh are computed.
    """

    rows: Array
    row_starts: Array
    columns: Array
    #: The entries of the S_p, indexed (entry, p), for each pass.
    entries: tuple[Array, ...]
    modes: tuple[sparse.csr_array, ...]
    #: The transposes of the M_p, one below the other.
    mixing: Array | sparse.csr_array
    parity: Parity | None

    def __matmul__(self, field: Array) -> Array:
        width = field.shape[1]
        if width < LANES:
            field = np.hstack([field, np.zeros((len(field), LANES - width))])
        field = np.ascontiguousarray(field)
        result = np.empty((len(self.rows), self.mixing.shape[1]))

        def finish(some: slice) -> None:
            products = self._in_space(self.rows[some], field)[..., :width]
            result[some] = products.reshape(len(products), -1) @ self.mixing

        def finish_part(part: range) -> None:
            for first in part:
                finish(slice(first, min(first + part.step, part.stop)))

        work = len(self.columns) * len(self.modes) * width
        count = int(np.clip(work // _WORTH_A_THREAD, 1, thread_count()))
        ends = np.linspace(0, len(self.rows), count + 1).astype(int)
        step = max(1, _CHUNK // self.mixing.shape[0])
        in_parallel(finish_part, [range(*ends[k : k + 2], step) for k in range(count)])
        return self.parity.unfolded(result) if self.parity else result

    def _in_space(self, rows: Array, field: Array) -> Array:
        """S_p field on some rows, indexed (row, p, mode)."""
        width = field.shape[1]
        products = np.empty((len(rows), len(self.modes), width))
        done = 0
        for entries in self.entries:
            _multiplying(entries.shape[1])(
                *(len(rows), rows, self.row_starts, self.columns, entries),
                *(width, field, len(self.modes) * width),
                products.reshape(-1)[done * width :],
            )
            done += entries.shape[1]
        return products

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
    spaces = [product.space.tocsr() for product in operator.products]
    pattern = common_pattern(spaces)
    modes, sums = _merged(operator.products)
    entries = on_one_pattern(spaces, pattern).T @ sums
    passes = np.array_split(entries, -(-len(modes) // _IN_ONE_PASS), axis=1)
    for one in passes:
        _multiplying(one.shape[1])  # compiled once, before the threads need it
    rows = parity.half if parity else np.arange(pattern.shape[0])
    return StackedOperator(
        *(one.astype(np.int32) for one in (rows, pattern.indptr, pattern.indices)),
        entries=tuple(map(np.ascontiguousarray, passes)),
        modes=modes,
        mixing=_mixing(modes),
        parity=parity,
    )


def _mixing(modes: tuple[sparse.csr_array, ...]) -> Array | sparse.csr_array:
    mixing = sparse.vstack([matrix.T for matrix in modes], format="csr")
    return mixing.toarray() if mixing.shape[1] < 2 * DENSE_MODES else mixing


def _merged(products: tuple[Product, ...]) -> tuple[tuple[sparse.csr_array, ...], Array]:
    """The distinct matrices on the modes, and each product's multiple (rows) of them."""
    distinct: list[sparse.csr_array] = []
    multiples = np.zeros((len(products), len(products)))
    for row, product in zip(multiples, products, strict=True):
        for index, other in enumerate(distinct):
            ratio = (product.modes * other).sum() / (other**2).sum()
            misfit = abs(product.modes - ratio * other).max()
            if misfit <= 1e-14 * abs(product.modes).max():
                row[index] = ratio
                break
        else:
            row[len(distinct)] = 1
            distinct.append(product.modes)
    return tuple(distinct), multiples[:, : len(distinct)]


def write_products(
    matrices: int,
    code: Code,
    count: Value,
    rows: Memory,
    row_starts: Memory,
    columns: Memory,
    entries: Memory,
    width: Value,
    field: Memory,
    stride: Value,
    products: Memory,
) -> None:
    """Several matrices of one pattern times a field, eight of its columns at a time."""
    with code.loop(0, count) as number, code.loop(0, width, LANES) as start:
        # The last eight may overlap those before, and then repeat their results.
        row, first = rows[number], start.at_most(width - LANES)
        sums = [Sum(code.constant(0)) for _ in range(matrices)]
        with code.loop(row_starts[row], row_starts[row + 1]) as entry:
            values = field.from_offset(columns[entry] * width + first)
            for index, total in enumerate(sums):
                total.add(entries.in_all_lanes(entry * matrices + index) * values)
        for index, total in enumerate(sums):
            products.put(number * stride + width * index + first, total.value)


@cache
def _multiplying(matrices: int) -> Kernel:
    pattern = (np.int32,) * 3
    write = partial(write_products, matrices)
    return Kernel(write, int, *pattern, float, int, float, int, float)
