"""The fields g and b at physical coordinates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spectral.basis import Basis
from spectral.spaces.space import Array

from ..errors import InputError
from ..formulas.sampling import sample
from ..model.scaled import ScaledCase


@dataclass(frozen=True, eq=False)
class CellFields:
    """Coefficients of g (space, modes) and b (direction, space, modes); ⟨ρ₀⟩ = 1."""

    case: ScaledCase
    basis: Basis
    g: Array
    b: Array
    mapped: bool

    def moments(
        self, position: tuple[ArrayLike, ...], t: ArrayLike | None, extend: bool = False
    ) -> tuple[Array, Array]:
        """The density, and the polar order with its components last.

        With `extend`, a point beyond a wall gets the wall's value in place of NaN.
        """
        q, used = self.basis.harmonics, self.basis.used
        matrices = [q.identity, *(getattr(q, axis) for axis in "xyz"[: q.dimension])]
        weights = np.column_stack(
            [matrix[:, [0]].toarray()[used, 0] for matrix in matrices]
        )
        modes = self.g.reshape(len(self.g), used.size, -1)
        values, azimuth = self._sample(
            np.einsum("sht,hk->skt", modes, weights), position, t, extend
        )
        polar = values[..., 1:]
        if self.case.domain.is_tube:
            across = (polar[..., 1] + 1j * polar[..., 2]) * np.exp(1j * azimuth)
            polar = np.stack([polar[..., 0], across.real, across.imag], axis=-1)
        return values[..., 0], polar

    def distribution(
        self,
        field: Array,
        position: tuple[ArrayLike, ...],
        theta: ArrayLike,
        psi: ArrayLike,
        t: ArrayLike | None,
        extend: bool = False,
    ) -> Array:
        """One of the fields as a density in position and orientation."""
        values, azimuth = self._sample(
            field.reshape(len(field), self.basis.used.size, -1), position, t, extend
        )
        polar, about = np.broadcast_arrays(
            np.asarray(theta, dtype=float), np.asarray(psi) - azimuth
        )
        harmonics = self.basis.harmonics.evaluate(
            self.basis.used, polar.ravel(), about.ravel()
        )
        sums = np.einsum("...h,...h->...", values, harmonics.reshape(*polar.shape, -1))
        return sums / self.basis.harmonics.measure

    def _sample(
        self,
        columns: Array,
        position: tuple[ArrayLike, ...],
        t: ArrayLike | None,
        extend: bool = False,
    ) -> tuple[Array, Array | float]:
        """Functions (space, function, time mode) at points, and a tube's azimuths."""
        x, y, z, times = np.broadcast_arrays(
            *(np.asarray(c, dtype=float) for c in (*position, 0 if t is None else t))
        )
        if not np.isfinite([x, y, z, times]).all():
            raise InputError("coordinates must be finite")
        x, y, z = (c / self.case.length for c in (x, y, z))
        azimuth: Array | float = 0.0
        if self.case.domain.is_tube:
            y, azimuth = np.hypot(y, z), np.arctan2(z, y)
        if self.mapped:
            top, bottom = (sample(one, x % 1) for one in self.case.domain.heights)
            y = (2 * y - top - bottom) / (top - bottom)
        if t is None:
            columns = columns[..., :1]
        points = {"x": x.ravel(), "y": y.ravel(), "z": z.ravel()}
        values, inside = self.basis.space.evaluate(
            columns.reshape(len(columns), -1), points
        )
        phases = self.basis.time.evaluate(times.ravel() / self.case.time_unit)[
            :, : columns.shape[2]
        ]
        values = np.einsum("pkt,pt->pk", values.reshape(-1, *columns.shape[1:]), phases)
        if not extend:
            values[~inside] = np.nan
        return values.reshape(*x.shape, columns.shape[1]), azimuth
