"""An operator on a mesh, arranged to be applied many times."""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy import sparse

from ..spaces.space import Array
from ..threads import in_parallel, thread_count
from .machine_code import LANES, Code, Kernel, Memory, Sum, Value
from .mirror import Parity
from .operators import DENSE_MODES, DiscreteOperator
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

    It takes and gives the halves that hold fields of one parity.
    """

    row_starts: Array
    columns: Array
    #: The entries of the S_p, indexed (entry, p), for each pass.
    entries: tuple[Array, ...]
    modes: tuple[sparse.csr_array, ...]
    #: The transposes of the M_p, one below the other.
    mixing: Array | sparse.csr_array
    parity: Parity

    def __matmul__(self, field: Array) -> Array:
        width, field = field.shape[1], self.parity.unfolded(field)
        if width < LANES:
            field = np.hstack([field, np.zeros((len(field), LANES - width))])
        field = np.ascontiguousarray(field)
        result = np.empty((self.parity.half, self.mixing.shape[1]))

        def finish(some: slice) -> None:
            products = self._in_space(some, field)[..., :width]
            products = products.reshape(len(products), -1)
            if isinstance(self.mixing, np.ndarray):
                np.matmul(products, self.mixing, out=result[some])
            else:
                result[some] = products @ self.mixing

        def finish_part(part: range) -> None:
            for first in part:
                finish(slice(first, min(first + part.step, part.stop)))

        work = len(self.columns) * len(self.modes) * width
        count = int(np.clip(work // _WORTH_A_THREAD, 1, thread_count()))
        ends = np.linspace(0, len(result), count + 1).astype(int)
        step = max(1, _CHUNK // self.mixing.shape[0])
        in_parallel(finish_part, [range(*ends[k : k + 2], step) for k in range(count)])
        return result

    def _in_space(self, rows: slice, field: Array) -> Array:
        """S_p field on some rows, indexed (row, p, mode)."""
        count, width = rows.stop - rows.start, field.shape[1]
        products = np.empty((count, len(self.modes), width))
        done = 0
        for entries in self.entries:
            _multiplying(entries.shape[1])(
                *(count, self.row_starts[rows.start :], self.columns, entries),
                *(width, field, len(self.modes) * width),
                products.reshape(-1)[done * width :],
            )
            done += entries.shape[1]
        return products

    def block(self, rows: slice, columns: Array | slice) -> "StackedOperator":
        """The part that takes the modes `columns` to the first few, `rows`."""
        modes = tuple(matrix[rows][:, columns] for matrix in self.modes)
        parity = self.parity.of_modes(columns)
        return replace(self, modes=modes, mixing=_mixing(modes), parity=parity)


def stacked(
    operator: DiscreteOperator, parity: Parity
) -> StackedOperator | DiscreteOperator:
    """The operator in its fastest form. Kronecker sums are left as they are."""
    if not sparse.issparse(operator.products[0].space):
        return operator
    spaces = [product.space.tocsr() for product in operator.products]
    pattern = common_pattern(spaces)
    row_starts = pattern.indptr[: parity.half + 1].astype(np.int32)
    entries = on_one_pattern(spaces, pattern)[:, : row_starts[-1]]
    entries, modes = _merged(entries, [product.modes for product in operator.products])
    passes = np.array_split(entries.T, -(-len(modes) // _IN_ONE_PASS), axis=1)
    for one in passes:
        _multiplying(one.shape[1])  # compiled once, before the threads need it
    return StackedOperator(
        row_starts=row_starts,
        columns=pattern.indices[: row_starts[-1]].astype(np.int32),
        entries=tuple(map(np.ascontiguousarray, passes)),
        modes=modes,
        mixing=_mixing(modes),
        parity=parity,
    )


def _mixing(modes: tuple[sparse.csr_array, ...]) -> Array | sparse.csr_array:
    mixing = sparse.vstack([matrix.T for matrix in modes], format="csr")
    return mixing.toarray() if mixing.shape[1] < 2 * DENSE_MODES else mixing


def _merged(
    entries: Array, modes: list[sparse.csr_array]
) -> tuple[Array, tuple[sparse.csr_array, ...]]:
    """The same sum with fewer products, where some have proportional factors."""
    on_modes = on_one_pattern(modes, common_pattern(modes))
    kept, multiples = _distinct(on_modes)
    entries, modes = multiples.T @ entries, [modes[index] for index in kept]
    kept, multiples = _distinct(entries)
    sums = (sum(c * matrix for c, matrix in zip(one, modes, strict=True) if c) for one in multiples.T)
    return entries[kept], tuple(map(sparse.csr_array, sums))


def _distinct(rows: Array) -> tuple[list[int], Array]:
    """The rows that are no multiple of an earlier one, and all rows in terms of them."""
    kept: list[int] = []
    multiples = np.zeros((len(rows), len(rows)))
    for index, row in enumerate(rows):
        for place, other in enumerate(rows[one] for one in kept):
            ratio = row @ other / (other @ other or 1)
            if np.abs(row - ratio * other).max() <= 1e-14 * np.abs(row).max():
                multiples[index, place] = ratio
                break
        else:
            multiples[index, len(kept)] = 1
            kept.append(index)
    return kept, multiples[:, : len(kept)]


def write_products(
    matrices: int,
    code: Code,
    count: Value,
    row_starts: Memory,
    columns: Memory,
    entries: Memory,
    width: Value,
    field: Memory,
    stride: Value,
    products: Memory,
) -> None:
    """Several matrices of one pattern times a field, eight of its columns at a time."""
    with code.loop(0, count) as row, code.loop(0, width, LANES) as start:
        # The last eight may overlap those before, and then repeat their results.
        first = start.at_most(width - LANES)
        sums = [Sum(code.constant(0)) for _ in range(matrices)]
        with code.loop(row_starts[row], row_starts[row + 1]) as entry:
            values = field.from_offset(columns[entry] * width + first)
            for index, total in enumerate(sums):
                total.add(entries.in_all_lanes(entry * matrices + index) * values)
        for index, total in enumerate(sums):
            products.put(row * stride + width * index + first, total.value)


@cache
def _multiplying(matrices: int) -> Kernel:
    pattern = (np.int32,) * 2
    write = partial(write_products, matrices)
    return Kernel(write, int, *pattern, float, int, float, int, float)
