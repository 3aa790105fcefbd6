"""Matrices between plates, kept as short sums of (along z) ⊗ (in the plane).

Assembled, each would have the plane's entries times the square of the nodes in z.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..spaces.interval import Interval
from ..spaces.space import Array
from .sparse_lu import on_one_pattern

#: The factors on a mesh have about this times log₂(unknowns) as many entries as its
#: matrix, each with a value and an index.
_FILL_PER_DOUBLING, _BYTES_PER_ENTRY = 0.22, 8 + 4
#: With no more entries in a row, the plane is a line.
_SPARSEST_MESH = 11


class KroneckerPattern:
    """Where the entries of (along z) ⊗ (in the plane) go in a sparse matrix."""

    def __init__(self, along_z: Array, plane: sparse.csr_array) -> None:
        self._links = np.nonzero(along_z)
        places = plane.tocoo()
        rows, columns = (
            np.add.outer(plane.shape[0] * in_z, in_plane).ravel()
            for in_z, in_plane in zip(self._links, places.coords, strict=True)
        )
        size = len(along_z) * plane.shape[0]
        #: It numbers the entries as the outer product of the two factors' does.
        self.pattern = sparse.csr_array(
            (np.arange(rows.size), (rows, columns)), shape=(size, size)
        )
        self.pattern.sort_indices()

    def assembled(self, along_z: Array, entries: Array) -> sparse.csr_array:
        """Σ_r along_z[r] ⊗ (the plane's matrix with entries[r])."""
        (rows, columns), pattern = self._links, self.pattern
        products = along_z[:, rows, columns].T @ entries
        data = products.ravel()[pattern.data]
        return sparse.csr_array((data, pattern.indices, pattern.indptr), pattern.shape)


class Patterns:
    """What all the matrices of one space share."""

    def __init__(self, plane: sparse.csr_array, across: Interval) -> None:
        self.plane, self.across = plane, across

    def in_plane(self, entries: Array) -> sparse.csr_array:
        """The plane's matrix with these entries."""
        plane = self.plane
        return sparse.csr_array((entries, plane.indices, plane.indptr), plane.shape)

    def entries_of(self, matrix: sparse.csr_array) -> Array:
        """The inverse of `in_plane`."""
        return on_one_pattern([matrix], self.plane)[0]

    @cached_property
    def opposites(self) -> Array:
        """For each entry (i, j) in the plane, the number of (j, i)."""
        return self.in_plane(np.arange(self.plane.nnz)).T.tocsr().data

    @cached_property
    def on_diagonal(self) -> Array:
        """The numbers of the entries (i, i) in the plane."""
        return np.flatnonzero(self.opposites == np.arange(self.plane.nnz))

    @cached_property
    def whole(self) -> KroneckerPattern:
        """That of the assembled matrices."""
        return KroneckerPattern(self.across.on_pattern(None).toarray(), self.plane)

    def factor_bytes(self, nodes: int) -> float:
        """About the memory of the factors of a matrix on so many nodes in z."""
        size, links = self.plane.shape[0], min(nodes, self.across.order + 2)
        is_mesh = self.plane.nnz > _SPARSEST_MESH * size and size > 100
        fill = max(1.0, _FILL_PER_DOUBLING * np.log2(size * nodes))
        # On a mesh, the factors soon link all the nodes of a column.
        entries = self.plane.nnz * nodes * (nodes if is_mesh else links)
        return float(_BYTES_PER_ENTRY * fill * entries)


@dataclass(frozen=True, eq=False)
class Profiles:
    """For each summand of a term in the fluid, its coefficient at the heights."""

    values: Array
    #: Whether the test and the trial function are differentiated along z.
    test_has_slope: bool
    trial_has_slope: bool


@dataclass(frozen=True, eq=False)
class PrismMatrix:
    """Σ_r along_z[r] ⊗ (the plane's matrix with entries[r])."""

    patterns: Patterns
    along_z: Array
    entries: Array
    #: What `along_z` was integrated from, unless it is a sum or belongs to the walls.
    profiles: Profiles | None = None
    #: Whether it mixes no eigenfunctions of ∂²/∂z², as it is the same at every height.
    is_separable: bool = False

    @classmethod
    def of(
        cls, patterns: Patterns, entries: Array, profiles: Profiles
    ) -> "PrismMatrix":
        """That of a term in the fluid."""
        test, trial = "z" * profiles.test_has_slope, "z" * profiles.trial_has_slope
        along_z = [patterns.across.dense(one, test, trial) for one in profiles.values]
        is_separable = test == trial and not np.ptp(profiles.values, axis=1).any()
        return cls(patterns, np.array(along_z), entries, profiles, is_separable)

    @property
    def T(self) -> "PrismMatrix":
        """The transpose."""
        profiles = self.profiles and Profiles(
            self.profiles.values,
            test_has_slope=self.profiles.trial_has_slope,
            trial_has_slope=self.profiles.test_has_slope,
        )
        entries = self.entries[:, self.patterns.opposites]
        return replace(
            self, along_z=self.along_z.mT, entries=entries, profiles=profiles
        )

    def __add__(self, other: "PrismMatrix") -> "PrismMatrix":
        along_z = np.concatenate([self.along_z, other.along_z])
        entries = np.vstack([self.entries, other.entries])
        is_separable = self.is_separable and other.is_separable
        return PrismMatrix(self.patterns, along_z, entries, None, is_separable)

    def __matmul__(self, columns: Array) -> Array:
        nodes, size = self.along_z.shape[1], self.patterns.plane.shape[0]
        by_plane = columns.reshape(nodes, size, -1).swapaxes(0, 1).reshape(size, -1)
        result = np.zeros((nodes, columns.size // nodes), by_plane.dtype)
        for along_z, entries in zip(self.along_z, self.entries, strict=True):
            image = (self.patterns.in_plane(entries) @ by_plane).reshape(
                size, nodes, -1
            )
            result += along_z @ image.swapaxes(0, 1).reshape(nodes, -1)
        return result.reshape(columns.shape)

    def tocsr(self) -> sparse.csr_array:
        """The assembled matrix."""
        return self.patterns.whole.assembled(self.along_z, self.entries)

    def diagonal(self) -> Array:
        """That of the assembled matrix."""
        along_z = np.diagonal(self.along_z, axis1=1, axis2=2)
        return (along_z.T @ self.entries[:, self.patterns.on_diagonal]).ravel()

    def parted(self) -> tuple["PrismMatrix | None", "PrismMatrix | None"]:
        """A separable part, with the coefficient's mean over depth, and any rest."""
        profiles = self.profiles
        if profiles is None or profiles.test_has_slope != profiles.trial_has_slope:
            return None, self
        if self.is_separable:
            return self, None
        weights = self.patterns.across.weights
        means = profiles.values @ weights / weights.sum()
        uniform = replace(profiles, values=np.ones((1, weights.size)))
        varying = replace(profiles, values=profiles.values - means[:, None])
        return (
            PrismMatrix.of(self.patterns, (means @ self.entries)[None], uniform),
            PrismMatrix.of(self.patterns, self.entries, varying),
        )
