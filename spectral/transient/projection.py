"""The moment equations projected on a few fields.

The fields are orthonormal under M and have no integral, so the projected A is a small
regular matrix.
"""

import numpy as np

from ..spaces.space import Array, TooLarge
from .equations import MomentEquations

MAX_FIELDS = 1200
MAX_BYTES = 1.5e9
#: A field is new if orthogonalising it again leaves this share of its norm.
_KEPT = 0.5


class NoRoom(TooLarge):
    """The projection cannot take another field."""


class Projection:
    """Fields V, and the small matrices Vᵀ A V and Vᵀ C_j V."""

    def __init__(self, equations: MomentEquations) -> None:
        self.equations = equations
        unknowns, axes = equations.g.size, range(equations.directions)
        capacity = min(MAX_FIELDS, unknowns, int(MAX_BYTES // equations.g.nbytes))
        self._fields = np.empty((capacity, unknowns))  # pages are taken when touched
        self.size = 0
        #: Vᵀ A V and, if p changes in time, each Vᵀ C_j V.
        self.operator = np.zeros((0, 0))
        self.couplings = [np.zeros((0, 0)) for _ in axes if equations.uniform]

    @property
    def is_complete(self) -> bool:
        """Whether it spans every field that has no integral."""
        return self.size == self.equations.g.size - 1

    def projected(self, rows: Array) -> Array:
        """Vᵀ times a source or a row, or each of an array of them, as the last axis."""
        return rows.reshape(*rows.shape[:-2], -1) @ self._fields[: self.size].T

    def field(self, coordinates: Array) -> Array:
        """V times coordinates, of which those left out at the end are zero."""
        flat = coordinates @ self._fields[: len(coordinates)]
        return flat.reshape(self.equations.basis.shape)

    def add(self, field: Array, adjoint: bool) -> Array:
        """Take in what is new in a field, if anything is, and give its coordinates."""
        equations = self.equations
        coordinates, norm = np.zeros(self.size), np.inf
        for _ in range(3):
            field = equations.without_integral(field, adjoint)
            weighted = equations.mass @ field
            overlap = self.projected(weighted)
            norm, before = np.sqrt(abs(np.vdot(field, weighted))), norm
            if not np.isfinite(norm):
                raise np.linalg.LinAlgError("the iteration overflowed")
            coordinates += overlap
            field = field - self.field(overlap)
            left = np.sqrt(max(0.0, norm**2 - overlap @ overlap))
            if left > _KEPT * norm and np.isfinite(before) and not self.is_complete:
                self._append(field / left)
                return np.append(coordinates, left)
        return coordinates

    def _append(self, field: Array) -> None:
        if self.size == len(self._fields):
            raise NoRoom(f"the curves would need over {self.size:,} fields")
        self._fields[self.size] = field.ravel()
        self.size += 1

        def bordered(matrix: Array, image: Array, transposed_image: Array) -> Array:
            larger = np.pad(matrix, (0, 1))
            images = np.array([image, transposed_image])
            larger[:, -1], larger[-1] = self.projected(images)
            return larger

        A, C = self.equations.operator, self.equations.coupling
        self.operator = bordered(self.operator, A @ field, A.T @ field)
        self.couplings = [
            bordered(matrix, C(j, field), C(j, field, transposed=True))
            for j, matrix in enumerate(self.couplings)
        ]
