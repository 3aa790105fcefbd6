"""Periodic functions of time, orthonormal under the mean over a period."""

import numpy as np
from scipy import sparse

from .harmonics import Harmonics, tidy
from .space import Array


class TimeModes:
    """1, cos ωt, sin ωt, … up to `count` multiples of ω. A steady case has only 1."""

    def __init__(self, period: float = 1.0, count: int = 0) -> None:
        self._circle = Harmonics(2, count)
        self.period, self.size = period, 2 * count + 1
        self.degrees = self._circle.degrees[: self.size]
        #: Each mode's angular frequency.
        self.frequencies = 2 * np.pi / period * self.degrees
        self.points = np.arange(4 * count + 1) * period / (4 * count + 1)
        self.identity = sparse.eye_array(self.size, format="csr")
        self.derivative = self._circle.R_z[: self.size, : self.size] * (
            2 * np.pi / period
        )

    def evaluate(self, times: Array) -> Array:
        """The modes (columns) at the given times."""
        phase = 2 * np.pi * times / self.period
        return self._circle.evaluate(np.arange(self.size), phase, phase)

    def multiplication(self, values: Array) -> sparse.csr_array:
        """The matrix of a function given at `points`."""
        table = self.evaluate(self.points)
        return tidy(table.T @ (values[:, None] * table) / values.size)
