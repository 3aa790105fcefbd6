"""The fields g and b at physical coordinates."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spectral.basis import Basis
from spectral.spaces.prisms import PrismSpace
from spectral.spaces.space import Array

from ..errors import InputError
from ..formulas.sampling import sample
from ..geometry.domain import Domain
from ..model.scaled import ScaledCase

#: A point within this share of the depth from a plate is on it, despite rounding.
_ON_PLATE = 1e-9
#: Cartesian x, y and z in the case's units. They broadcast together. Between plates,
#: a z of None stands for the mean over the depth.
Position = tuple[ArrayLike, ArrayLike, ArrayLike | None]


@dataclass(frozen=True, eq=False)
class Places:
    """Points and times, as flat arrays in scaled units."""

    shape: tuple[int, ...]
    #: By axis, in the space's own coordinates. A tube's points are turned into z = 0.
    points: dict[str, Array]
    #: None stands for the mean over the period.
    times: Array | None
    #: In a tube, the angles by which the points were turned.
    azimuths: Array | None
    #: If so, the points' z plays no part.
    is_depth_mean: bool = False

    def cartesian(self, vectors: Array) -> Array:
        """Vectors (point, component) in the points' shape, turned back in a tube."""
        if self.azimuths is not None:
            across = (vectors[:, 1] + 1j * vectors[:, 2]) * np.exp(1j * self.azimuths)
            vectors = np.column_stack([vectors[:, 0], across.real, across.imag])
        return vectors.reshape(*self.shape, vectors.shape[1])


@dataclass(frozen=True, eq=False, kw_only=True)
class CellFields(ABC):
    """Coefficients of g (space, modes) and b (direction, space, modes); ⟨ρ₀⟩ = 1.

    With `extend`, a point beyond a wall gets the wall's value in place of NaN.
    """

    case: ScaledCase
    basis: Basis
    g: Array
    b: Array
    mapped: bool
    #: Those of the level before. The change from them estimates the fields' error.
    coarser: "CellFields | None" = None
    #: Solves again on a finer level, or gives None if that is too dear.
    solve_finer: "Callable[[], CellFields | None] | None" = None

    @cached_property
    def finer(self) -> "CellFields | None":
        """The result of `solve_finer`, which is kept."""
        return self.solve_finer() if self.solve_finer else None

    @abstractmethod
    def flow(
        self, position: Position, t: ArrayLike | None, extend: bool = False
    ) -> Array:
        """The fluid's velocity in the case's units, with its components last."""

    @abstractmethod
    def flux(
        self, position: Position, t: ArrayLike | None, extend: bool = False
    ) -> Array:
        """∫ j_T dq for the density g, likewise."""

    def moments(
        self, position: Position, t: ArrayLike | None, extend: bool = False
    ) -> tuple[Array, Array]:
        """The density, and the polar order with its components last."""
        q, used = self.basis.harmonics, self.basis.used
        matrices = [q.identity, *(getattr(q, axis) for axis in "xyz"[: q.dimension])]
        weights = np.column_stack(
            [matrix[:, [0]].toarray()[used, 0] for matrix in matrices]
        )
        modes = self.g.reshape(len(self.g), used.size, -1)
        places = self.places(position, t)
        values = self._sample(np.einsum("sht,hk->skt", modes, weights), places, extend)
        return values[:, 0].reshape(places.shape), places.cartesian(values[:, 1:])

    def distribution(
        self,
        field: Array,
        position: Position,
        theta: ArrayLike,
        psi: ArrayLike,
        t: ArrayLike | None,
        extend: bool = False,
    ) -> Array:
        """One of the fields as a density in position and orientation."""
        places, count = self.places(position, t), self.basis.used.size
        values = self._sample(field.reshape(len(field), count, -1), places, extend)
        if places.azimuths is not None:
            psi = psi - places.azimuths.reshape(places.shape)
        polar, about = np.broadcast_arrays(np.asarray(theta, dtype=float), psi)
        harmonics = self.basis.harmonics.evaluate(
            self.basis.used, polar.ravel(), about.ravel()
        )
        sums = np.einsum(
            "...h,...h->...",
            values.reshape(*places.shape, count),
            harmonics.reshape(*polar.shape, count),
        )
        return sums / self.basis.harmonics.measure

    def places(self, position: Position, t: ArrayLike | None) -> Places:
        """Check a user's coordinates, and turn them into the space's own."""
        is_depth_mean = position[2] is None and self.case.domain.depth is not None
        coordinates: Any = (*position[:2], 0) if is_depth_mean else position
        try:
            given = np.array(
                np.broadcast_arrays(*coordinates, 0 if t is None else t), dtype=float
            )
        except (TypeError, ValueError):
            raise InputError(
                "coordinates must be numbers, or arrays that broadcast together"
            ) from None
        if not np.isfinite(given).all():
            raise InputError("coordinates must be finite")
        x, y, z = given[:3].reshape(3, -1) / self.case.length
        azimuths = None
        if self.case.domain.is_tube:
            y, z, azimuths = np.hypot(y, z), 0 * z, np.arctan2(z, y)
        if self.mapped:
            top, bottom = (sample(one, x % 1) for one in self.case.domain.heights)
            y = (2 * y - top - bottom) / (top - bottom)
        times = None if t is None else given[3].ravel() / self.case.time_unit
        points = {"x": x, "y": y, "z": z}
        return Places(given.shape[1:], points, times, azimuths, is_depth_mean)

    def _sample(self, columns: Array, places: Places, extend: bool) -> Array:
        """Functions (space, function, time mode), as values (point, function)."""
        if places.times is None:  # the first mode in time is the mean
            columns = columns[..., :1]
        space: Any = self.basis.space
        flat = columns.reshape(len(columns), -1)
        if places.is_depth_mean and isinstance(space, PrismSpace):
            space, flat = space.plane, space.depth_mean(flat)
        modes, inside = space.evaluate(flat, places.points)
        modes = modes.reshape(-1, *columns.shape[1:])
        if places.times is None:
            values = modes[..., 0]
        else:
            phases = self.basis.time.evaluate(places.times)
            values = np.einsum("pkt,pt->pk", modes, phases)
        if not extend:
            inside &= is_between_plates(self.case.domain, places.points["z"])
            values[~inside] = np.nan
        return values


def is_between_plates(domain: Domain, z: Array) -> Array:
    """True everywhere without plates. A space need not know of them."""
    return np.abs(z) <= (domain.depth or np.inf) * (0.5 + _ON_PLATE)
