"""Factors of matrices between plates, one for each group of functions in z.

Terms that are the same at every height mix no eigenfunctions of ∂²/∂z², and leave one
problem in the plane for each. Terms that are symmetric in z keep even and odd functions
apart. A group is factorised only when a source first has a part in it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import linalg

from ..spaces.interval import Interval
from ..spaces.space import MAX_FACTOR_BYTES, Array, FactorsTooLarge, Solve
from .prism_matrix import KroneckerPattern, PrismMatrix
from .sparse_lu import factorise_sums

#: A link between groups, or a source's part in one, is rounding below this share.
_ROUNDING = 1e-12
#: With thinner elements than this share of the depth, rounding spoils eigenfunctions.
_THINNEST_FOR_MODES = 1e-4


def has_sound_modes(across: Interval) -> bool:
    """Whether its eigenfunctions are accurate enough to solve with."""
    return bool(np.diff(across.ends).min() > _THINNEST_FOR_MODES * np.ptp(across.ends))


def even_and_odd(across: Interval) -> list[Array]:
    """Columns that span the even functions, and the odd ones."""
    assert across.mirror_image is not None
    same = np.eye(across.size)
    images, half = same[across.mirror_image], (across.size + 1) // 2
    return [
        np.sign(same + images)[:, :half],
        (same - images)[:, across.size % 2 : half],
    ]


@dataclass(frozen=True, eq=False)
class Modes:
    """Eigenfunctions of −∂²/∂z² (columns) of unit norm, by rising eigenvalue."""

    functions: Array
    eigenvalues: Array

    @classmethod
    def within(cls, across: Interval, span: Array) -> "Modes":
        """Those among the combinations of some columns."""
        mass, stiffness = (span.T @ across.dense(1.0, d, d) @ span for d in ("", "z"))
        # In this form the slowest are the most accurate, however thin an element is.
        shift = np.ptp(across.ends) ** -2.0
        vectors = linalg.eigh(mass, stiffness + shift * mass)[1][:, ::-1]
        vectors /= np.sqrt(np.sum(vectors * (mass @ vectors), axis=0))
        return cls(span @ vectors, np.sum(vectors * (stiffness @ vectors), axis=0))


def _keeps_parity(matrix: PrismMatrix, even: Array, odd: Array) -> bool:
    along_z = np.abs(matrix.entries).max(axis=1)[:, None, None] * matrix.along_z
    links = (np.abs(even.T @ one @ odd).max() for one in (along_z, along_z.mT))
    return bool(max(links) <= _ROUNDING * np.abs(along_z).max())


def _groups_for(matrices: Sequence[PrismMatrix]) -> list[Array]:
    """The smallest that the matrices keep apart. The first holds the constant."""
    across = matrices[0].patterns.across
    halves = even_and_odd(across)
    if has_sound_modes(across) and all(one.is_separable for one in matrices):
        modes = np.hstack([Modes.within(across, one).functions for one in halves])
        return np.hsplit(modes, across.size)
    if all(_keeps_parity(matrix, *halves) for matrix in matrices):
        return halves
    return [np.eye(across.size)]


class _Group:
    """All problems, on the functions in z that some columns span."""

    def __init__(
        self,
        span: Array,
        matrices: Sequence[PrismMatrix],
        weights: Array,
        pinned: Array,
    ) -> None:
        self._span, self._matrices = span, matrices
        self._weights, self._pinned = weights, pinned

    @cached_property
    def solves(self) -> list[Solve]:
        """Those of the problems, in the coordinates of the columns."""
        span, patterns = self._span, self._matrices[0].patterns
        links = np.abs(span.T) @ patterns.across.on_pattern(None) @ np.abs(span)
        pattern = KroneckerPattern(links, patterns.plane)
        blocks = [
            pattern.assembled(span.T @ matrix.along_z @ span, matrix.entries)
            for matrix in self._matrices
        ]
        return factorise_sums(blocks, self._weights, self._pinned)

    def solve(self, problem: int, part: Array, least: Array, transposed: bool) -> Array:
        """For columns on its functions. Those that are below `least` give zero."""
        solved, present = np.zeros_like(part), np.abs(part).max(axis=0) > least
        if present.any():
            solved[:, present] = self.solves[problem](part[:, present], transposed)
        return solved


def factorise_in_groups(
    matrices: Sequence[PrismMatrix], weights: Array, pinned: Array
) -> list[Solve]:
    """See `Space.factorise`."""
    patterns, spans = matrices[0].patterns, _groups_for(matrices)
    memory = sum(patterns.factor_bytes(span.shape[1]) for span in spans)
    if memory * len(weights) * weights.itemsize / 8 > MAX_FACTOR_BYTES:
        raise FactorsTooLarge
    groups = [
        _Group(span, matrices, weights, pinned & (span is spans[0])) for span in spans
    ]

    whole, size = np.hstack(spans), patterns.plane.shape[0]
    starts = size * np.cumsum([span.shape[1] for span in spans[:-1]], dtype=int)

    def solve(problem: int, columns: Array, transposed: bool) -> Array:
        given = (whole.T @ columns.reshape(len(whole), -1)).reshape(len(columns), -1)
        given = given + 0j if weights[problem].imag.any() else given
        least = _ROUNDING * np.abs(given).max(axis=0)
        parts = zip(groups, np.split(given, starts), strict=True)
        solved = [group.solve(problem, one, least, transposed) for group, one in parts]
        return (whole @ np.vstack(solved).reshape(len(whole), -1)).reshape(
            columns.shape
        )

    solves: list[Solve] = [partial(solve, problem) for problem in range(len(weights))]
    # The first group is pinned at its own first unknown, which this source alone meets.
    along_z = np.linalg.inv(whole)[0]
    pin = np.outer(along_z, np.eye(1, size)).ravel()
    return [
        _PinnedAtFirst(one, pin) if is_pinned else one
        for one, is_pinned in zip(solves, pinned, strict=True)
    ]


class _PinnedAtFirst:
    """The solve with a conservative matrix plus 1 at (0, 0), from one with another pin.

    `source` is what makes that one give the null vector.
    """

    def __init__(self, solve: Solve, source: Array) -> None:
        self._solve, null = solve, solve(source, False)
        self._null = null / null[0]

    def __call__(self, columns: Array, transposed: bool) -> Array:
        left, right = np.ones(len(columns)), self._null
        if transposed:
            left, right = right, left
        # The pin takes what the source has in excess, which fixes the first unknown.
        excess, balanced = left @ columns, columns.copy()
        balanced[0] -= excess
        field = self._solve(balanced, transposed)
        return field + np.multiply.outer(right, excess - field[0])
