"""A case in units with L = D_T = 1 and all parameters put in: what the solvers and the simulator read."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import sympy
from numpy.typing import NDArray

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
    """A simple polygon as (n, 2) anticlockwise vertices, the first not repeated. It may cross the edge."""

    vertices: NDArray[np.float64]


Vector = tuple[sympy.Expr, sympy.Expr, sympy.Expr]


@dataclass(frozen=True)
class ScaledCase:
    """Expressions hold the scaled Cartesian coordinates, the scaled time and, for a series, `SMALL`.

    They describe one cell, 0 ≤ x ≤ 1 and so on: wrap coordinates and time into it before evaluating.
    An absent effect is exactly `sympy.S.Zero`. In a tube `top` is the radius and `bottom` is None.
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
    #: L and D_T in the case's units.
    length: float
    diffusivity: float

    def y_range(self) -> tuple[float, float]:
        """The lowest and the highest y in a channel, or the range of r in a tube."""
        assert self.top is not None
        lowest = 0.0 if self.bottom is None else self.bottom.height_range()[0]
        return lowest, self.top.height_range()[1]

    @property
    def velocity_unit(self) -> float:
        """D_T / L in the case's units."""
        return self.diffusivity / self.length

    @property
    def time_unit(self) -> float:
        """L² / D_T in the case's units."""
        return self.length**2 / self.diffusivity
