"""Which field a plot shows, and how its error is judged."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spectral.spaces.space import Array

from ..errors import InputError
from ..formulas.expressions import SMALL
from ..plotting.units import Units
from .cell_fields import CellFields

#: The error of a picture is what this percentage of its points stay within. The rest
#: may lie at corners, where no level converges point by point.
_PERCENTILE = 99
#: A field that varies by less than this share of its size is shown as uniform.
_UNIFORM = 1e-3


class Kind(NamedTuple):
    """What a field is called, in words and in LaTeX, and the kind of its unit."""

    words: str
    symbol: str
    unit: str = "number"
    is_vector: bool = False


KINDS = {
    "density": Kind("density", r"\rho_0"),
    "polar_order": Kind("polar order", r"\mathbf{m}_0", is_vector=True),
    "g": Kind("average field", "g"),
    "b": Kind("displacement field", "b_x", "length"),
    "flow": Kind("flow", r"\mathbf{u}", "velocity", is_vector=True),
    "flux": Kind("particle flux", r"\mathbf{j}", "velocity", is_vector=True),
}


@dataclass(frozen=True)
class Shown:
    """A field at one orientation and time. See `Solution.plot`."""

    name: str
    theta: float
    psi: float
    t: float | None
    units: Units

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or self.name not in KINDS:
            choices = ", ".join(KINDS)
            raise InputError(f"cannot plot {self.name!r}: choose one of {choices}")
        if any(np.array(one).ndim for one in (self.theta, self.psi, self.t)):
            raise InputError("a plot takes one number each for theta, psi and t")

    @property
    def kind(self) -> Kind:
        """Its names and its unit."""
        return KINDS[self.name]

    @property
    def is_oriented(self) -> bool:
        """Whether it needs the orientations of a passive particle too."""
        return self.name in ("polar_order", "g", "b")

    @property
    def is_density(self) -> bool:
        """Whether it is positive, and so may have a logarithmic scale."""
        return self.name in ("density", "g")

    def label(self, of_magnitude: bool = False, where: str = "") -> str:
        """Its name and symbol, or else its symbol and `where`; then its unit."""
        words, symbol, unit, is_vector = self.kind
        symbol = f"$|{symbol}|$" if of_magnitude and is_vector else f"${symbol}$"
        text = f"{symbol} {where}" if where else f"{words} {symbol}"
        if self.name in ("g", "b") and not where:
            text += rf" at $\theta = {self.theta:.3g}$"
        return self.units.label(text, unit)

    def at(self, fields: CellFields, x: Array, y: Array) -> Array:
        """Its components, last, at x and y in the case's units.

        A point beyond a wall gets the value at the wall.
        """
        position, t = (x, y, 0.0), self.t
        if self.name in ("flow", "flux"):
            return getattr(fields, self.name)(position, t, extend=True)
        if self.name in ("density", "polar_order"):
            density, polar = fields.moments(position, t, extend=True)
            return density[..., None] if self.name == "density" else polar
        field = fields.g if self.name == "g" else fields.b[0] * fields.case.length
        values = fields.distribution(field, position, self.theta, self.psi, t, True)
        return values[..., None]

    def least_range(self, fields: CellFields) -> float:
        """A scale spans at least this, so that it does not magnify mere errors."""
        case = fields.case
        speed = (1 + abs(float(case.Pe.subs(SMALL, 0)))) * case.velocity_unit
        sizes = {"flux": speed, "flow": _UNIFORM * case.velocity_unit, "b": case.length}
        return _UNIFORM * sizes.get(self.name, 1.0)


def typical_error(errors: Array) -> float:
    """That of a picture, given those of its points as shares of its scale."""
    errors = errors[np.isfinite(errors)]
    return float(np.percentile(errors, _PERCENTILE)) if errors.size else 0.0
