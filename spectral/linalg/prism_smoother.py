"""The smoother's problems on a mesh between plates, as problems in the plane.

A direction's matrix, averaged over the plane, is a small matrix along z. In the basis
of its Schur vectors that is triangular. So one sweep through them, with a problem in
the plane for each, solves exactly for diffusion and for swimming against the plates. Of
a term that varies both in the plane and with z, as the flow does, it keeps only the
diagonal. The factors are then smaller than the exact ones by the number of nodes in z.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import linalg

from ..spaces.prisms import PrismSpace
from ..spaces.space import Array
from .lanes import LaneFactors
from .machine_code import LANES, aligned_zeros
from .prism_matrix import PrismMatrix


class SweepAlongZ:
    """`DirectionFactors` of Σ_k weights[i, k] matrices[k], for up to eight i."""

    def __init__(
        self,
        space: PrismSpace,
        matrices: Sequence[PrismMatrix],
        weights: Array,
    ) -> None:
        plane: Any = space.plane
        self._mass, plan = plane.matrix(np.ones(()), "", ""), plane.elimination
        along_z = np.concatenate([matrix.along_z for matrix in matrices])
        entries = np.vstack([matrix.entries for matrix in matrices])
        weights = weights.repeat([len(matrix.entries) for matrix in matrices], axis=1)

        means = (
            np.tensordot(weights * entries.sum(axis=1), along_z, 1) / self._mass.sum()
        )
        orthonormal = linalg.inv(linalg.cholesky(space.across.dense(1.0, "", "")))
        forms = [linalg.schur(orthonormal.T @ one @ orthonormal) for one in means]
        #: For each direction: the Schur vectors (columns), and the links among them.
        self._vectors = np.array([orthonormal @ vectors for _, vectors in forms])
        self._links = np.triu([triangle for triangle, _ in forms], k=1)

        images = along_z[:, None] @ self._vectors
        diagonals = np.einsum("rdzj,dzj->jdr", images, self._vectors)
        in_plane = [space.patterns.in_plane(one) for one in entries]
        self._factors = [
            LaneFactors(plan, in_plane, weights * one) for one in diagonals
        ]

    def are_sound(self) -> bool:
        """See `LaneFactors.are_sound`."""
        return all(factors.are_sound() for factors in self._factors)

    def solve(self, sources: Array, mixing: Array, transposed: bool) -> Array:
        """See `DirectionFactors.solve`."""
        count, nodes = self._vectors.shape[:2]
        given = (mixing.T @ sources.T).reshape(count, nodes, -1)
        #: Indexed (direction, Schur vector, function in the plane).
        field = self._vectors.mT @ given
        links = self._links.mT if transposed else self._links
        lanes = aligned_zeros((1, field.shape[2], LANES))
        for j in range(nodes) if transposed else reversed(range(nodes)):
            known = (links[:, None, j] @ field)[:, 0]
            lanes[0, :, :count] = field[:, j].T - self._mass @ known.T
            self._factors[j].substitute(lanes, transposed)
            field[:, j] = lanes[0, :, :count].T
        return (self._vectors @ field).reshape(count, -1).T
