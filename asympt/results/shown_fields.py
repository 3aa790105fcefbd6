"""Which field a plot shows, and how its error is judged."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np

from spectral.spaces.space import Array

from ..errors import InputError
from ..formulas.expressions import SMALL
from ..messages import quote
from ..model.scaled import ScaledCase
from ..plotting.units import Units
from .cell_fields import CellFields

#: The error of a picture is what this percentage of its points stay within. The rest
#: may lie at corners, where no level converges point by point.
_PERCENTILE = 99
#: The least range of a scale, as a share of the field's natural size: for a vector, for
#: a scalar, and for a scalar that is shown as uniform.
_VECTOR_RANGE, _SCALAR_RANGE, _UNIFORM_RANGE = 1e-3, 1e-6, 0.1
#: A scalar that varies by less than this share shows no pattern on the last of those.
_NEARLY_UNIFORM = 3e-3
#: A density that spans a larger ratio gets a logarithmic scale.
_LARGE_RATIO = 30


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
    #: Where the cell is cut, if it is. Between plates, a view along z is otherwise the
    #: mean over the depth.
    x: float | None = None
    z: float | None = None
    #: Whether the scale is so wide that a nearly uniform field looks so.
    as_uniform: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or self.name not in KINDS:
            choices = ", ".join(KINDS)
            raise InputError(f"cannot plot {self.name!r}: choose one of {choices}")
        for name in ("theta", "psi", "t", "x", "z"):
            value = getattr(self, name)
            if value is not None and not (
                isinstance(value, Real) and math.isfinite(value)
            ):
                raise InputError(f"{name} must be a finite number, not {quote(value)}")
        if self.x is not None and self.z is not None:
            raise InputError("a plot cuts the cell at x or at z, not at both")

    @property
    def kind(self) -> Kind:
        """Its names and its unit."""
        return KINDS[self.name]

    @property
    def is_oriented(self) -> bool:
        """Whether it needs the orientations of a passive particle too."""
        return self.name in ("polar_order", "g", "b")

    def is_logarithmic(self, case: ScaledCase, least: float, most: float) -> bool:
        """Whether it is a density that spans a large ratio, and is nowhere zero."""
        is_density = self.name in ("density", "g") and not case.absorbs_all
        return is_density and bool(most > _LARGE_RATIO * least > 0)

    def label(self, part: str = "#", where: str = "") -> str:
        """Its name and symbol, or else its symbol and `where`; then its unit.

        `part` is the LaTeX of what is drawn of a vector, with # for the vector.
        """
        words, symbol, unit, is_vector = self.kind
        symbol = f"${part.replace('#', symbol) if is_vector else symbol}$"
        text = f"{symbol} {where}" if where else f"{words} {symbol}"
        if self.name in ("g", "b") and not where:
            text += rf" at $\theta = {self.theta:.3g}$"
        return self.units.label(text, unit)

    def caption(self, fields: CellFields, axes: str) -> str:
        """Where a picture with these axes lies along the others, if that matters."""
        varying = set(fields.basis.space.axes) - set(axes)
        if "x" in varying and self.x is not None:
            return f"at $x$ = {self.units.length_of(self.x)}"
        if "z" not in varying:
            return ""
        if self.z is None and fields.case.domain.depth:
            return "mean over the depth"
        return f"at $z$ = {self.units.length_of(self.z or 0)}"

    def at(self, fields: CellFields, **places: Array) -> Array:
        """Its components, last, at places along some axes, in the case's units.

        A point beyond a wall gets the value at the wall.
        """
        height = self.z if fields.case.domain.depth else self.z or 0.0
        x, y = places.get("x", self.x or 0.0), places.get("y", 0.0)
        position, t = (x, y, places.get("z", height)), self.t
        if self.name in ("flow", "flux"):
            return getattr(fields, self.name)(position, t, extend=True)
        if self.name in ("density", "polar_order"):
            density, polar = fields.moments(position, t, extend=True)
            return density[..., None] if self.name == "density" else polar
        field = fields.g if self.name == "g" else fields.b[0] * fields.case.length
        values = fields.distribution(field, position, self.theta, self.psi, t, True)
        return values[..., None]

    def least_range(self, case: ScaledCase) -> float:
        """A scale spans at least this, so that it does not magnify mere errors."""
        share = _UNIFORM_RANGE if self.as_uniform else _SCALAR_RANGE
        return (_VECTOR_RANGE if self.kind.is_vector else share) * self._size(case)

    def is_nearly_uniform(self, case: ScaledCase, span: float) -> bool:
        """Whether it is a scalar whose values span next to nothing."""
        return not self.kind.is_vector and span < _NEARLY_UNIFORM * self._size(case)

    def _size(self, case: ScaledCase) -> float:
        """What the field is small or large against."""
        if self.name == "flux":  # in which swimming and diffusion may cancel
            return (1 + abs(float(case.Pe.subs(SMALL, 0)))) * case.velocity_unit
        sizes = {"flow": _VECTOR_RANGE * case.velocity_unit, "b": case.length}
        return sizes.get(self.name, 1.0)


def typical_error(errors: Array) -> float:
    """That of a picture, given those of its points as shares of its scale."""
    errors = errors[np.isfinite(errors)]
    return float(np.percentile(errors, _PERCENTILE)) if errors.size else 0.0
