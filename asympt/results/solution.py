"""The result of a full solve."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spectral.spaces.space import Array

from ..model.case import Case
from .cell_fields import CellFields
from .text import entries, jsonable, table, with_error

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NEARLY_GAUSSIAN = 0.1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    """U and D in the case's units, with estimates of their largest absolute errors.

    The fields are methods. They take coordinates that broadcast together and give NaN outside the
    fluid. Without `t`, a time-periodic field is averaged over its period.
    """

    case: Case
    drift: Array
    dispersion: Array
    drift_error: float
    dispersion_error: float
    #: The estimated error of each entry.
    drift_errors: Array
    dispersion_errors: Array
    #: The "swimming", "external" and "diffusive" contributions, which add up to the whole.
    drift_parts: Mapping[str, Array]
    dispersion_parts: Mapping[str, Array]
    #: lim κ_j(X) / t for j = 1, 2, …, if asked for.
    cumulant_rates: Array | None
    cumulant_errors: Array | None
    engine: str
    resolution: Mapping[str, int]
    converged: bool
    #: What a reader should know of how the result came about, such as a change of engine.
    notes: tuple[str, ...] = ()
    _fields: CellFields

    @property
    def gaussian_time(self) -> float | None:
        """When skewness and excess kurtosis along x have both fallen to 0.1. Needs four cumulants."""
        if self.cumulant_rates is None or len(self.cumulant_rates) < 4:
            return None
        _, second, third, fourth = self.cumulant_rates[:4]
        return float(
            max(
                (third / _NEARLY_GAUSSIAN) ** 2 / second**3,
                abs(fourth) / second**2 / _NEARLY_GAUSSIAN,
            )
        )

    def density(
        self,
        x: ArrayLike,
        y: ArrayLike = 0,
        z: ArrayLike = 0,
        *,
        t: ArrayLike | None = None,
    ) -> Array:
        """ρ₀ = ∫ g dq, whose mean over the fluid is 1."""
        return self._fields.moments((x, y, z), t)[0]

    def polar_order(
        self,
        x: ArrayLike,
        y: ArrayLike = 0,
        z: ArrayLike = 0,
        *,
        t: ArrayLike | None = None,
    ) -> Array:
        """m₀ = ∫ q g dq, with its Cartesian components along the last axis."""
        return self._fields.moments((x, y, z), t)[1]

    def g(
        self, x: ArrayLike, y: ArrayLike = 0, z: ArrayLike = 0, *,
        theta: ArrayLike, psi: ArrayLike = 0, t: ArrayLike | None = None,
    ) -> Array:  # fmt: skip
        """The average field at q = (cos θ, sin θ cos ψ, sin θ sin ψ). On the circle ψ has no effect."""
        return self._fields.distribution(self._fields.g, (x, y, z), theta, psi, t)

    def b(
        self, x: ArrayLike, y: ArrayLike = 0, z: ArrayLike = 0, *,
        theta: ArrayLike, psi: ArrayLike = 0, t: ArrayLike | None = None,
    ) -> Array:  # fmt: skip
        """The displacement field, with one component for each periodic direction along the last axis."""
        components = [
            self._fields.distribution(field, (x, y, z), theta, psi, t)
            for field in self._fields.b
        ]
        return np.stack(components, axis=-1) * self._fields.case.length

    def plot(
        self,
        field: str = "density",
        *,
        theta: float = 0.0,
        psi: float = 0.0,
        t: float | None = None,
        ax: Any = None,
    ) -> "Axes":
        """Draw "density", "polar_order", or "g" or "b" (along x) at one orientation, in the plane z = 0.

        It goes on the axes `ax`, or on a new pyplot figure.
        """
        from .cell_plot import plot_field

        return plot_field(self._fields, field, theta, psi, t, ax)

    def to_dict(self) -> dict[str, Any]:
        """The numbers, ready for JSON."""
        names = [
            "drift",
            "dispersion",
            "drift_error",
            "dispersion_error",
            "engine",
            "converged",
            "resolution",
        ]
        names += [
            "drift_errors",
            "dispersion_errors",
            "drift_parts",
            "dispersion_parts",
        ]
        names += ["notes"] if self.notes else []
        if self.cumulant_rates is not None:
            names += ["cumulant_rates", "cumulant_errors", "gaussian_time"]
        return jsonable({name: getattr(self, name) for name in names})

    def __repr__(self) -> str:
        rows = [("", "drift U", "dispersion D")]
        rows.append(
            (
                "total",
                with_error(self.drift, self.drift_error),
                with_error(self.dispersion, self.dispersion_error),
            )
        )
        rows += [
            (
                part,
                entries(drift, self.drift_error),
                entries(self.dispersion_parts[part], self.dispersion_error),
            )
            for part, drift in self.drift_parts.items()
        ]
        lines = [table(rows)]
        if self.cumulant_rates is not None and self.cumulant_errors is not None:
            pairs = enumerate(
                zip(self.cumulant_rates, self.cumulant_errors, strict=True), 1
            )
            lines += [
                "",
                table(
                    [
                        ("cumulant", "rate along x"),
                        *((str(j), with_error(*pair)) for j, pair in pairs),
                    ]
                ),
            ]
        if self.gaussian_time is not None:
            lines.append(
                f"skewness and excess kurtosis fall to {_NEARLY_GAUSSIAN} by t = {self.gaussian_time:.3g}"
            )
        resolution = ", ".join(
            f"{name} {size}" for name, size in self.resolution.items()
        )
        lines += [
            "",
            f"engine: {self.engine} ({resolution})"
            + ("" if self.converged else "; NOT CONVERGED"),
        ]
        return "\n".join([*lines, *(f"note: {note}" for note in self.notes)])
