"""An operator on a mesh, arranged to be applied many times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from itertools import pairwise

import numpy as np
from scipy import sparse

from ..spaces.space import Array
from ..threads import in_parallel, thread_count
from .by_levels import OperatorByLevels
from .machine_code import LANES, Code, Kernel, Memory, Sum, Value
from .mirror import Parity
from .operators import DiscreteOperator
from .sparse_lu import common_pattern, on_one_pattern

#: So many matrices share one pass over a field; their sums fill the registers.
_IN_ONE_PASS = 5
#: Below so many multiplications, handing work to a thread takes longer than doing it.
_WORTH_A_THREAD = 2_000_000


@dataclass(frozen=True, eq=False)
class _Mixing:
    """Σ_p M_p y_p, as sums over diagonals: each term weighs eight neighbouring entries.

    The y_p lie side by side in one row, with eight zeros before and after them.
    """

    #: The first of each eight modes of the result, and where their terms start.
    firsts: Array
    term_starts: Array
    #: For each term, the place of its first entry in that row, and its eight weights.
    places: Array
    weights: Array

    @classmethod
    def of(cls, modes: Sequence[sparse.csr_array]) -> "_Mixing":
        count, width = (max(LANES, size) for size in modes[0].shape)
        side_by_side = sparse.hstack(
            [_padded(one, count, width) for one in modes], "csr"
        )
        # The last eight may overlap those before, and then repeat their results.
        firsts = np.minimum(np.arange(0, count, LANES), count - LANES)
        entries = side_by_side[np.add.outer(firsts, np.arange(LANES)).ravel()].tocoo()
        eights, lanes = np.divmod(entries.row, LANES)
        keys = np.column_stack([eights, LANES + entries.col - lanes])
        terms, term_of = np.unique(keys, axis=0, return_inverse=True)
        weights = np.zeros((len(terms), LANES))
        weights[term_of.ravel(), lanes] = entries.data
        term_starts = np.searchsorted(terms[:, 0], np.arange(len(firsts) + 1))
        indices = (one.astype(np.int32) for one in (firsts, term_starts, terms[:, 1]))
        return cls(next(indices), next(indices), next(indices), weights)


def _padded(matrix: sparse.csr_array, rows: int, columns: int) -> sparse.csr_array:
    starts = np.pad(matrix.indptr, (0, rows - matrix.shape[0]), "edge")
    return sparse.csr_array((matrix.data, matrix.indices, starts), (rows, columns))


@dataclass(frozen=True, eq=False)
class StackedOperator:
    """Σ_p S_p ⊗ M_p, applied in one pass over the pattern that the S_p share.

    It takes and gives the halves that hold fields of one parity.
    """

    row_starts: Array
    columns: Array
    #: The entries of the S_p, indexed (entry, p).
    entries: Array
    modes: tuple[sparse.csr_array, ...]
    parity: Parity

    @cached_property
    def _mixing(self) -> _Mixing:
        return _Mixing.of(self.modes)

    def __matmul__(self, field: Array) -> Array:
        field, mixing = self.parity.unfolded(field), self._mixing
        if field.shape[1] < LANES:
            narrow, field = field, np.zeros((len(field), LANES))
            field[:, : narrow.shape[1]] = narrow
        field, width = np.ascontiguousarray(field), field.shape[1]
        count, kernel = self.modes[0].shape[0], _multiplying(len(self.modes))
        result = np.empty((self.parity.half, max(LANES, count)))

        def apply(rows: tuple[int, int]) -> None:
            kernel(
                *(*rows, self.row_starts, self.columns, self.entries, width, field),
                *(len(mixing.firsts), mixing.firsts, mixing.term_starts),
                *(mixing.places, mixing.weights, result.shape[1], result),
                np.zeros(len(self.modes) * width + 2 * LANES),
            )

        parts = np.clip(self.entries.size * width // _WORTH_A_THREAD, 1, thread_count())
        shares = np.linspace(0, len(self.columns), parts + 1)
        in_parallel(apply, list(pairwise(np.searchsorted(self.row_starts, shares))))
        return result[:, :count]

    def block(self, rows: slice, columns: Array | slice) -> "StackedOperator":
        """The part that takes the modes `columns` to the first few, `rows`."""
        modes = tuple(matrix[rows][:, columns] for matrix in self.modes)
        return replace(self, modes=modes, parity=self.parity.of_modes(columns))


FastOperator = StackedOperator | OperatorByLevels | DiscreteOperator


def stacked(operator: DiscreteOperator, parity: Parity) -> FastOperator:
    """The operator in its fastest form. Kronecker sums are left as they are."""
    if operator.is_between_plates:
        return OperatorByLevels.of(operator, parity, stacked)
    if not sparse.issparse(operator.products[0].space):
        return operator
    spaces = [product.space.tocsr() for product in operator.products]
    pattern = common_pattern(spaces)
    row_starts = pattern.indptr[: parity.half + 1].astype(np.int32)
    entries = on_one_pattern(spaces, pattern)[:, : row_starts[-1]]
    entries, modes = _merged(entries, [product.modes for product in operator.products])
    columns = pattern.indices[: row_starts[-1]].astype(np.int32)
    return StackedOperator(row_starts, columns, entries.T.copy(), modes, parity)


def _merged(
    entries: Array, modes: list[sparse.csr_array]
) -> tuple[Array, tuple[sparse.csr_array, ...]]:
    """The same sum with fewer products, where some have proportional factors."""
    on_modes = on_one_pattern(modes, common_pattern(modes))
    kept, multiples = _distinct(on_modes)
    entries, modes = multiples.T @ entries, [modes[index] for index in kept]
    kept, multiples = _distinct(entries)
    sums = (
        sum(c * matrix for c, matrix in zip(one, modes, strict=True) if c)
        for one in multiples.T
    )
    return entries[kept], tuple(map(sparse.csr_array, sums))


def _distinct(rows: Array) -> tuple[list[int], Array]:
    """The rows that are no multiple of an earlier one, and all in terms of those."""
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


def write_application(
    matrices: int,
    code: Code,
    first_row: Value,
    last_row: Value,
    row_starts: Memory,
    columns: Memory,
    entries: Memory,
    width: Value,
    field: Memory,
    eights: Value,
    firsts: Memory,
    term_starts: Memory,
    places: Memory,
    weights: Memory,
    result_width: Value,
    result: Memory,
    products: Memory,
) -> None:
    """For each row: y_p = S_p field, eight modes at a time, and then Σ_p M_p y_p."""
    passes = np.array_split(np.arange(matrices), -(-matrices // _IN_ONE_PASS))
    with code.loop(first_row, last_row) as row:
        for together in passes:
            with code.loop(0, width, LANES) as start:
                first = start.at_most(width - LANES)
                sums = {p: Sum(code.constant(0)) for p in together.tolist()}
                with code.loop(row_starts[row], row_starts[row + 1]) as entry:
                    values = field.from_offset(columns[entry] * width + first)
                    for p, total in sums.items():
                        total.add(entries.in_all_lanes(entry * matrices + p) * values)
                for p, total in sums.items():
                    products.put(width * p + first + LANES, total.value)

        with code.loop(0, eights) as eight:
            total = Sum(code.constant(0))
            with code.loop(term_starts[eight], term_starts[eight + 1]) as term:
                total.add(weights[term] * products.from_offset(places[term]))
            result.put(row * result_width + firsts[eight], total.value)


@cache
def _multiplying(matrices: int) -> Kernel:
    in_space = (int, int, np.int32, np.int32, float, int, float)
    mixing = (int, np.int32, np.int32, np.int32, float)
    write = partial(write_application, matrices)
    return Kernel(write, *in_space, *mixing, int, float, float)
