"""A case in units with L = D_T = 1 and all parameters put in.

This is what the solvers and the simulator read.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import sympy

from .formulas.expressions import COORDINATES
from .formulas.profiles import distinct, kinks_along
from .formulas.sampling import Array
from .geometry.walls import PolylineWall as PolylineWall
from .geometry.walls import ScaledWall as ScaledWall
from .geometry.walls import SmoothWall as SmoothWall


@dataclass(frozen=True)
class ScaledDisc:
    """A disc whose centre lies in the cell. It may cross the cell's edge."""

    center: tuple[float, float]
    radius: float


@dataclass(frozen=True, eq=False)
class ScaledPolygon:
    """A simple polygon as (n, 2) anticlockwise vertices, the first not repeated.

    It may cross the cell's edge.
    """

    vertices: Array


Vector = tuple[sympy.Expr, sympy.Expr, sympy.Expr]


@dataclass(frozen=True)
class ScaledCase:
    """Its expressions hold the scaled x, y, z and t and, for a series, `SMALL`.

    They describe one cell, 0 ≤ x ≤ 1 and so on: wrap coordinates and time into it
    before evaluating. An absent effect is exactly `sympy.S.Zero`. In a tube `top` is
    the radius and `bottom` is None. A particle whose orientation plays no part has
    no torques and, so that its orientations are uniform, some rotational diffusivity.
    """

    kind: Literal["channel", "tube", "open", "lattice"]
    periods: tuple[float, ...]
    top: ScaledWall | None
    bottom: ScaledWall | None
    obstacles: tuple[ScaledDisc | ScaledPolygon, ...]
    dimension: int
    Pe: sympy.Expr
    activity: sympy.Expr
    rotational_diffusivity: sympy.Expr
    tumble_rate: sympy.Expr
    shape_factor: sympy.Expr
    potential: sympy.Expr
    velocity: Vector
    orienting: Vector
    rotation: sympy.Expr
    mean_flow: sympy.Expr
    #: None unless some formula depends on time.
    time_period: float | None
    #: L and D_T in the case's units. L is the first period, unless nothing varies along
    #: x and that period is far from the case's own scale: see `units.unit_length`.
    length: float
    diffusivity: float
    #: The axes, "t" included, across whose faces some field is not smooth.
    kinked_seams: tuple[str, ...] = ()

    @property
    def velocity_unit(self) -> float:
        """D_T / L in the case's units."""
        return self.diffusivity / self.length

    @property
    def time_unit(self) -> float:
        """L² / D_T in the case's units."""
        return self.length**2 / self.diffusivity

    def y_range(self) -> tuple[float, float]:
        """The lowest and the highest y in a channel, or the range of r in a tube."""
        assert self.top is not None
        lowest = 0.0 if self.bottom is None else self.bottom.height_range()[0]
        return lowest, self.top.height_range()[1]

    def present_fields(self) -> dict[str, tuple[sympy.Expr, ...]]:
        """By key, the components of each field that is present and is free to vary."""
        fields = {
            "activity": (self.activity,) if self.activity != 1 else (),
            "potential": (self.potential,),
            "velocity": self.velocity,
            "orienting": self.orienting,
            "rotation": (self.rotation,),
        }
        return {
            key: components
            for key, components in fields.items()
            if any(component != 0 for component in components)
        }

    @cached_property
    def has_field_kinks(self) -> bool:
        """Whether a field may have a corner, in space or in time."""
        axes = "xyz"[: len(self.periods)] + ("t" if self.time_period else "")
        return (
            bool(self.kinked_seams)
            or self._acting_fields.has(sympy.Abs)
            or any(self._inner_kinks(axis) for axis in axes)
        )

    def field_kinks(self, axis: str) -> list[float]:
        """The planes across a periodic axis on which a field may have a corner.

        They are sorted, and the first is always the seam at 0.
        """
        fractions = distinct([0.0, *self._inner_kinks(axis)])
        return (fractions * self._period(axis)).tolist()

    @property
    def _acting_fields(self) -> sympy.Tuple:
        fields = self.present_fields()
        if self.Pe == 0:
            fields.pop("activity", None)
        return sympy.Tuple(*(one for field in fields.values() for one in field))

    def _period(self, axis: str) -> float:
        periods = dict(zip("xyz", self.periods, strict=False))
        return self.time_period or 1.0 if axis == "t" else periods[axis]

    def _inner_kinks(self, axis: str) -> list[float]:
        period = self._period(axis)
        places = kinks_along(self._acting_fields, COORDINATES[axis], period)
        return [place / period for place in places]
