"""LU factors of many matrices with one pattern, eight at a time in vector lanes.

A = L D U, with unit triangles and no pivoting. The factors are stored in single
precision, since reading them is what takes the time. All arithmetic is in double
precision, so a solve is an exactly linear map, as GMRES needs.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import sparse

from ..spaces.space import MAX_FACTOR_BYTES, Array, FactorsTooLarge, Solve
from ..threads import in_parallel
from .machine_code import LANES, Code, Kernel, Memory, Sum, Value, aligned_zeros
from .sparse_lu import factorise_sums, fill_of, on_one_pattern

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

    def fits(self, pattern: sparse.csr_array) -> bool:
        """Whether this is the pattern that was eliminated."""
        same_rows = np.array_equal(pattern.indptr, self.row_starts)
        return same_rows and np.array_equal(pattern.indices, self.columns)


def _numbered(pattern: sparse.csr_array) -> sparse.csr_array:
    numbers = np.arange(pattern.nnz), pattern.indices, pattern.indptr
    return sparse.csr_array(numbers, shape=pattern.shape)


class LaneFactors:
    """Solves Σ_k weights[i, k] matrices[k] x_i = b_i for all i together.

    The matrices are real, and their entries lie within the elimination's pattern.
    """

    def __init__(
        self,
        elimination: Elimination,
        matrices: Sequence[sparse.csr_array],
        weights: Array,
    ) -> None:
        self._count, size = len(weights), len(elimination.pivots)
        firsts = range(0, self._count, LANES)
        if 2 * 4 * LANES * len(firsts) * len(elimination.partners) > MAX_FACTOR_BYTES:
            raise FactorsTooLarge
        layout = (
            np.ones(len(elimination.columns)),
            elimination.columns,
            elimination.row_starts,
        )
        entries = on_one_pattern(matrices, sparse.csr_array(layout, (size, size)))
        entries = np.ascontiguousarray(entries.T)
        _factorising(), _substituting()  # compiled once, before the threads need them

        def group(first: int) -> _Group | _PivotedGroup:
            own = weights[first : first + LANES]
            in_lanes = _Group(elimination, entries, own)
            if in_lanes.error(matrices) < _LARGEST_ERROR:
                return in_lanes
            return _PivotedGroup(
                factorise_sums(matrices, own, np.zeros(len(own), bool))
            )

        self._groups = in_parallel(group, firsts)

    @property
    def are_in_lanes(self) -> bool:
        """Whether no group had to be left to SuperLU."""
        return all(isinstance(group, _Group) for group in self._groups)

    def solve(self, sources: Array, mixing: Array, transposed: bool) -> Array:
        """The solutions (columns) for the right sides `sources` @ `mixing`."""
        solutions = np.empty((len(sources), self._count))

        def solve_group(index: int) -> None:
            own = slice(index * LANES, (index + 1) * LANES)
            count = mixing[:, own].shape[1]
            vectors = aligned_zeros((len(sources), LANES))
            np.matmul(sources, mixing[:, own], out=vectors[:, :count])
            self._groups[index].substitute(vectors, transposed)
            solutions[:, own] = vectors[:, :count]

        in_parallel(solve_group, range(len(self._groups)))
        return solutions


class _Group:
    """Up to eight matrices. Spare lanes repeat the first ones."""

    def __init__(self, plan: Elimination, entries: Array, weights: Array) -> None:
        self._plan, size = plan, len(plan.pivots)
        self._weights = np.resize(weights, (LANES, weights.shape[1])).T.copy()
        self._lower = aligned_zeros((len(plan.partners), LANES), np.float32)
        self._upper = aligned_zeros((len(plan.partners), LANES), np.float32)
        self._diagonal = aligned_zeros((size, LANES))
        _factorising()(
            *(size, len(self._weights), plan.row_starts, plan.columns, plan.opposites),
            *(entries, self._weights, plan.pivots, plan.starts, plan.partners),
            *(plan.earlier_starts, plan.earlier_steps, plan.earlier_entries),
            *(self._lower, self._upper, self._diagonal),
            *(aligned_zeros((size, LANES)) for _ in ("row", "column")),
        )

    def substitute(self, vectors: Array, transposed: bool) -> None:
        """Turn right sides into solutions. The transpose has L and U change places."""
        plan, triangles = self._plan, (self._lower, self._upper)
        _substituting()(
            *(len(vectors), plan.pivots, plan.starts, plan.partners),
            *triangles[:: -1 if transposed else 1],
            *(self._diagonal, vectors),
        )

    def error(self, matrices: Sequence[sparse.csr_array]) -> float:
        """How far the solve is from giving back a known field. NaN counts as far."""
        size = len(self._diagonal)
        known = 1 + np.cos(np.arange(size) ** 2.0)
        vectors = (
            np.column_stack([matrix @ known for matrix in matrices]) @ self._weights
        )
        self.substitute(vectors, transposed=False)
        return float(np.nan_to_num(np.abs(vectors - known[:, None]).max(), nan=np.inf))


class _PivotedGroup:
    """The same from SuperLU, which pivots and keeps double precision."""

    def __init__(self, solves: list[Solve]) -> None:
        self._solves = solves

    def substitute(self, vectors: Array, transposed: bool) -> None:
        """Turn right sides into solutions."""
        for lane, solve in enumerate(self._solves):
            vectors[:, lane] = solve(vectors[:, lane].copy(), transposed)


def write_factorisation(
    code: Code,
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

    with code.loop(0, size) as step:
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


@cache
def _factorising() -> Kernel:
    matrix = (np.int32,) * 3 + (float, float)
    factors = (np.float32, np.float32, float)
    return Kernel(
        write_factorisation, int, int, *matrix, *(np.int32,) * 6, *factors, float, float
    )


@cache
def _substituting() -> Kernel:
    factors = (np.float32, np.float32, float)
    return Kernel(write_substitution, int, *(np.int32,) * 3, *factors, float)
