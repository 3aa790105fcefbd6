"""The translations that leave a cell unchanged."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .space import Array


@dataclass(frozen=True)
class Periodicity:
    """One vector for each periodic direction. Only a pair of them may be oblique."""

    vectors: tuple[tuple[float, ...], ...]

    @classmethod
    def along_axes(cls, periods: Sequence[float]) -> "Periodicity":
        """A rectangular cell with these periods along x, y and z."""
        return cls.of(np.diag(np.array(periods, float)))

    @classmethod
    def of(cls, vectors: Array) -> "Periodicity":
        """From a square array whose rows are the vectors."""
        return cls(tuple(map(tuple, vectors.tolist())))

    @property
    def directions(self) -> int:
        """How many directions are periodic."""
        return len(self.vectors)

    @property
    def matrix(self) -> Array:
        """The vectors as rows: a point is its fractions of them times this."""
        return np.array(self.vectors)

    @property
    def is_oblique(self) -> bool:
        """Whether any vector leaves the positive direction of its own axis."""
        return bool(np.any(self.matrix != np.diag(self.lengths)))

    @property
    def lengths(self) -> tuple[float, ...]:
        """The length of each vector."""
        return tuple(np.linalg.norm(self.matrix, axis=1).tolist())

    @property
    def periods(self) -> tuple[float, ...]:
        """The periods along the axes, which only a rectangular cell has."""
        if self.is_oblique:
            raise RuntimeError("an oblique cell has no periods along the axes")
        return self.lengths

    def fractions(self, points: Array) -> Array:
        """Points (last axis x, y, …) as multiples of the vectors."""
        return points[..., : self.directions] @ np.linalg.inv(self.matrix)

    def wrapped(self, points: Array) -> Array:
        """Points moved into the cell that the vectors span from the origin."""
        moved = np.array(points, float)
        moved[..., : self.directions] -= np.floor(self.fractions(moved)) @ self.matrix
        return moved

    def reduced(self) -> "Periodicity":
        """The same lattice from its two shortest vectors, anticlockwise.

        They are 60° to 120° apart (Lagrange's reduction). A rectangular cell is kept.
        """
        if not self.is_oblique:
            return self
        short, long = sorted(self.matrix, key=np.linalg.norm)
        while abs(overlap := long @ short / (short @ short)) > 0.5 + 1e-9:
            pair = (short, long - round(overlap) * short)
            short, long = sorted(pair, key=np.linalg.norm)
        handedness = np.sign(np.linalg.det([short, long]))
        return Periodicity.of(np.array([short, handedness * long]) + 0.0)
