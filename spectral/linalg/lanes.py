"""LU factors of many matrices with one pattern, eight at a time in vector lanes.

A = L D U, with unit triangles and no pivoting. The factors are stored in single
precision, since reading them is what takes the time. All arithmetic is in double
precision, so a solve is an exactly linear map, as GMRES needs.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import sparse

from ..spaces.space import Array
from .machine_code import LANES, Code, Kernel, Memory, Sum, Value, aligned_zeros
from .sparse_lu import fill_of, on_one_pattern

#: Factors must give back a known field to this share, which is enough for a smoother.
#: Otherwise a pivot was too small, or single precision too coarse for the matrix.
_LARGEST_ERROR = 0.25
#: Factors are asked for so many entries before they are needed.
_AHEAD = 48


class Elimination:
    """The order in which a symmetric pattern is eliminated, and where that fills it.

    Step k eliminates the unknown `pivots[k]`. Its entries of L and of U both lie from
    `starts[k]` to `starts[k + 1]`, and belong to the later unknowns `partners`.
    """

    def __init__(self, pattern: sparse.csr_array) -> None:
        self.pattern = pattern
        self.row_starts = pattern.indptr.astype(np.int32)
        self.columns = pattern.indices.astype(np.int32)
        #: For each entry (i, j) of the pattern, the number of (j, i).
        self.opposites = _numbered(pattern).T.tocsr().data.astype(np.int32)

        pivots, upper = fill_of(pattern)
        self.pivots = pivots.astype(np.int32)
        self.starts = upper.indptr.astype(np.int32)
        self.partners = self.pivots[upper.indices]
        #: For each step, the earlier ones that have it as a partner, and where.
        by_partner = _numbered(upper).tocsc()
        self.earlier_starts = by_partner.indptr.astype(np.int32)
        self.earlier_steps = by_partner.indices.astype(np.int32)
        self.earlier_entries = by_partner.data.astype(np.int32)

    @property
    def factor_bytes(self) -> int:
        """The memory that the factors of one matrix take."""
        return 2 * 4 * len(self.partners) + 8 * len(self.pivots)


def _numbered(pattern: sparse.csr_array) -> sparse.csr_array:
    numbers = np.arange(pattern.nnz), pattern.indices, pattern.indptr
    return sparse.csr_array(numbers, shape=pattern.shape)


class LaneFactors:
    """The factors of Σ_k weights[i, k] matrices[k], for each i.

    The matrices are real, and their entries lie within the elimination's pattern. The
    sums are taken in groups of eight, and any spare lanes repeat the first sums.
    """

    def __init__(
        self, plan: Elimination, matrices: Sequence[sparse.csr_array], weights: Array
    ) -> None:
        self._plan, self._matrices = plan, matrices
        groups, terms, size = -(-len(weights) // LANES), len(matrices), len(plan.pivots)
        self._weights = in_groups(np.resize(weights, (groups * LANES, terms)))
        entries = on_one_pattern(matrices, plan.pattern).T.copy()
        self._lower, self._upper = (
            aligned_zeros((groups, len(plan.partners), LANES), np.float32) for _ in "LU"
        )
        self._diagonal = aligned_zeros((groups, size, LANES))
        _factorising()(
            *(groups, size, terms, plan.row_starts, plan.columns, plan.opposites),
            *(entries, self._weights, plan.pivots, plan.starts, plan.partners),
            *(plan.earlier_starts, plan.earlier_steps, plan.earlier_entries),
            *(self._lower, self._upper, self._diagonal),
            *(aligned_zeros((size, LANES)) for _ in ("row", "column")),
        )

    def substitute(self, vectors: Array, transposed: bool) -> None:
        """Turn right sides, indexed (group, unknown, lane), into solutions."""
        plan = self._plan
        if vectors.shape != self._diagonal.shape:
            raise ValueError(f"the right sides need the shape {self._diagonal.shape}")
        # In the transpose, L and U change places.
        triangles = (self._lower, self._upper)[:: -1 if transposed else 1]
        _substituting()(
            *(*vectors.shape[:2], plan.pivots, plan.starts, plan.partners),
            *(*triangles, self._diagonal, vectors),
        )

    def are_sound(self) -> bool:
        """Whether each solve gives back a known field."""
        known = 1 + np.cos(np.arange(len(self._plan.pivots)) ** 2.0)
        images = np.column_stack([matrix @ known for matrix in self._matrices])
        vectors = images @ self._weights
        self.substitute(vectors, transposed=False)
        return bool(np.abs(vectors - known[:, None]).max() < _LARGEST_ERROR)


def in_groups(rows: Array) -> Array:
    """Rows, eight at a time, indexed (group, column, lane). Zeros fill the last."""
    vectors = aligned_zeros((-(-len(rows) // LANES), rows.shape[1], LANES))
    for lane in range(min(LANES, len(rows))):
        own = rows[lane::LANES]
        vectors[: len(own), :, lane] = own
    return vectors


def write_factorisation(
    code: Code,
    groups: Value,
    size: Value,
    terms: Value,
    row_starts: Memory,
    columns: Memory,
    opposites: Memory,
    entries: Memory,
    weights: Memory,
    pivots: Memory,
    starts: Memory,
    partners: Memory,
    earlier_starts: Memory,
    earlier_steps: Memory,
    earlier_entries: Memory,
    lower: Memory,
    upper: Memory,
    diagonal: Memory,
    row: Memory,
    column: Memory,
) -> None:
    """Crout's method: each step finishes one row of U and one column of L."""

    def matrix_entry(number: Value) -> Value:
        total = Sum(code.constant(0))
        with code.loop(0, terms) as term:
            total.add(weights[term] * entries.in_all_lanes(number * terms + term))
        return total.value

    all_groups = weights, lower, upper, diagonal
    with code.loop(0, groups) as group, code.loop(0, size) as step:
        lengths = terms, starts[size], starts[size], size
        weights, lower, upper, diagonal = _of_group(group, all_groups, lengths)
        pivot = pivots[step]
        with code.loop(starts[step], starts[step + 1]) as entry:
            row[partners[entry]] = column[partners[entry]] = code.constant(0)
        with code.loop(row_starts[pivot], row_starts[pivot + 1]) as number:
            row[columns[number]] = matrix_entry(number)
            column[columns[number]] = matrix_entry(opposites[number])

        with code.loop(earlier_starts[step], earlier_starts[step + 1]) as link:
            earlier, first = earlier_steps[link], earlier_entries[link]
            to_row = lower[first] * diagonal[earlier]
            to_column = upper[first] * diagonal[earlier]
            with code.loop(first, starts[earlier + 1]) as entry:
                partner = partners[entry]
                row[partner] -= to_row * upper[entry]
                column[partner] -= to_column * lower[entry]

        diagonal[step] = row[pivot]
        inverse = code.constant(1) / row[pivot]
        with code.loop(starts[step], starts[step + 1]) as entry:
            upper[entry] = row[partners[entry]] * inverse
            lower[entry] = column[partners[entry]] * inverse


def write_substitution(
    code: Code,
    groups: Value,
    size: Value,
    pivots: Memory,
    starts: Memory,
    partners: Memory,
    lower: Memory,
    upper: Memory,
    diagonal: Memory,
    vectors: Memory,
) -> None:
    """Forward through L and D, then back through U."""
    all_groups = lower, upper, diagonal, vectors
    with code.loop(0, groups) as group:
        lengths = starts[size], starts[size], size, size
        lower, upper, diagonal, vectors = _of_group(group, all_groups, lengths)
        with code.loop(0, size) as step:
            known = vectors[pivots[step]]
            with code.loop(starts[step], starts[step + 1]) as entry:
                lower.prefetch(entry + _AHEAD)
                vectors[partners[entry]] -= lower[entry] * known
            vectors[pivots[step]] = known / diagonal[step]

        with code.loop(0, size) as done:
            step = size - done - 1
            first, stop = starts[step], starts[step + 1]
            total = Sum(code.constant(0))
            # From the last entry to the first, so that U is read in one sweep.
            with code.loop(0, stop - first) as count:
                entry = stop - count - 1
                upper.prefetch(entry - _AHEAD)
                total.add(upper[entry] * vectors[partners[entry]])
            vectors[pivots[step]] -= total.value


def _of_group(
    group: Value, arrays: Sequence[Memory], lengths: Sequence[Value]
) -> list[Memory]:
    pairs = zip(arrays, lengths, strict=True)
    return [array.after(group * length) for array, length in pairs]


@cache
def _factorising() -> Kernel:
    matrix = (np.int32,) * 3 + (float, float)
    factors = (np.float32, np.float32, float)
    return Kernel(
        write_factorisation,
        *(int,) * 3,
        *matrix,
        *(np.int32,) * 6,
        *factors,
        float,
        float,
    )


@cache
def _substituting() -> Kernel:
    factors = (np.float32, np.float32, float)
    return Kernel(write_substitution, int, int, *(np.int32,) * 3, *factors, float)
