"""A case in units with L = D_T = 1 and all parameters put in.

This is what the solvers and the simulator read.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
import sympy
from numpy.typing import NDArray

from spectral.spaces.periodicity import Periodicity

from ..formulas.expressions import COORDINATES, ORIENTATION, SMALL, Z
from ..formulas.functions import STEPS
from ..formulas.profiles import distinct, kinks_along
from ..formulas.sampling import Array
from ..geometry.chains import Chain, ScaledObstacle
from ..geometry.layout import Gap
from ..geometry.walls import ScaledWall

Vector = tuple[sympy.Expr, sympy.Expr, sympy.Expr]
ZERO_VECTOR: Vector = (sympy.S.Zero,) * 3


@dataclass(frozen=True)
class Mobility:
    """The diffusivity is D_T (along qq + across (I − qq))."""

    along: sympy.Expr = sympy.S.One
    across: sympy.Expr = sympy.S.One

    @property
    def is_isotropic(self) -> bool:
        """Whether it is the same in all directions."""
        return bool(self.along == self.across)

    @property
    def anisotropy(self) -> sympy.Expr:
        """along / across − 1. SymPy would not always cancel it to exactly zero."""
        return sympy.S.Zero if self.is_isotropic else self.along / self.across - 1


@dataclass(frozen=True)
class FieldSteps:
    """Where the step functions of some fields switch, in the fluid."""

    #: Pairs of an axis and a place on it, strictly inside the cell.
    planes: frozenset[tuple[str, float]] = frozenset()
    #: The axes along which a field jumps: on a plane, a face of the cell or a curve.
    jump_axes: frozenset[str] = frozenset()
    #: Whether a field jumps on anything but such planes and faces.
    is_curved: bool = False

    def __or__(self, other: "FieldSteps") -> "FieldSteps":
        return FieldSteps(
            self.planes | other.planes,
            self.jump_axes | other.jump_axes,
            self.is_curved or other.is_curved,
        )


@dataclass(frozen=True)
class ScaledCase:
    """Its expressions hold the scaled x, y, z and t and, for a series, `SMALL`.

    Those of `ORIENTED_KEYS` may be polynomials in the components of q that the
    dimension has.

    They describe one cell, the one that its vectors span from the origin: wrap
    coordinates and time into it before evaluating. An absent effect is exactly
    `sympy.S.Zero`. In a tube `top` is the radius and `bottom` is None. A particle whose
    orientation plays no part has no torques and, so that its orientations are uniform,
    some rotational diffusivity (on a line, some tumbling).
    """

    kind: Literal["channel", "tube", "open", "lattice"]
    periodicity: Periodicity
    top: ScaledWall | None
    bottom: ScaledWall | None
    #: The shapes as they were given. They may overlap: see `boundary`.
    obstacles: tuple[ScaledObstacle, ...]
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
    #: Which points (x, y) lie in the fluid. In a tube y is the radius.
    is_fluid: Callable[[Array, Array], NDArray[np.bool_]] = field(
        compare=False, repr=False
    )
    #: The axes, "t" included, across whose faces some field is not smooth. In an
    #: oblique cell, "x" and "y" stand for the first and the second vector.
    kinked_seams: tuple[str, ...] = ()
    mobility: Mobility = Mobility()
    reversal_rate: sympy.Expr = sympy.S.Zero
    #: The prescribed flow. It adds to the Stokes flow of `mean_flow`.
    flow: Vector = ZERO_VECTOR
    #: None if the pressure gradient is along x. Else the mean velocity is prescribed.
    mean_flow_y: sympy.Expr | None = None
    steps: FieldSteps = FieldSteps()

    # The rest follows from the cell, and plays no part in comparisons.
    #: If there are obstacles, the whole edge of the fluid, a channel's walls included.
    boundary: tuple[Chain, ...] = field(default=(), compare=False, repr=False)
    #: Whether no obstacle was merged, cut or left out.
    obstacles_are_apart: bool = field(default=True, compare=False)
    #: Orthonormal vectors that span the directions in which the fluid goes on.
    open_directions: tuple[tuple[float, ...], ...] = field(default=(), compare=False)
    #: The fluid's share of the cell, or of the channel. None without obstacles.
    porosity: float | None = field(default=None, compare=False)
    #: The least distance through the fluid between two chains of `boundary`, or from
    #: one to its periodic image. None without obstacles, or in an empty pocket.
    narrowest_gap: Gap | None = field(default=None, compare=False)

    @property
    def directions(self) -> int:
        """How many directions are periodic."""
        return self.periodicity.directions

    @property
    def periods(self) -> tuple[float, ...]:
        """The periods along the axes, which only a rectangular cell has."""
        return self.periodicity.periods

    @property
    def has_mean_flow(self) -> bool:
        """Whether a pressure gradient drives a Stokes flow."""
        return self.mean_flow != 0 or self.mean_flow_y not in (None, 0)

    @property
    def orientation_matters(self) -> bool:
        """Whether the particle's translation depends on q."""
        return (
            self.Pe != 0
            or not self.mobility.is_isotropic
            or sympy.Tuple(*self.velocity).has(*ORIENTATION)
        )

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
        """By key, the components of each field that is present and is free to vary.

        A rate counts only if it does vary. An isotropic mobility has one component.
        """
        mobility = tuple(dict.fromkeys((self.mobility.along, self.mobility.across)))
        rates = {"tumble_rate": self.tumble_rate, "reversal_rate": self.reversal_rate}
        fields = {
            "activity": (self.activity,) if self.activity != 1 else (),
            "potential": (self.potential,),
            "velocity": self.velocity,
            "orienting": self.orienting,
            "rotation": (self.rotation,),
            "flow": self.flow,
            "mobility": mobility if mobility != (1,) else (),
        }
        for key, rate in rates.items():
            fields[key] = (rate,) if rate.free_symbols - {SMALL} else ()
        return {
            key: components
            for key, components in fields.items()
            if any(component != 0 for component in components)
        }

    def acting_fields(self) -> dict[str, tuple[sympy.Expr, ...]]:
        """`present_fields`, without the activity of a particle that does not swim."""
        fields = self.present_fields()
        if self.Pe == 0:
            fields.pop("activity", None)
        return fields

    @cached_property
    def has_field_kinks(self) -> bool:
        """Whether a field may have a corner or a jump, in space or in time."""
        axes = "xyz"[: self.directions] + ("t" if self.time_period else "")
        return (
            bool(self.kinked_seams)
            or self._acting_fields.has(sympy.Abs, *STEPS)
            or any(self._inner_kinks(axis) for axis in axes)
        )

    @property
    def has_field_jumps(self) -> bool:
        """Whether a field jumps, in space or in time."""
        return bool(self.steps.jump_axes)

    @property
    def has_curved_jumps(self) -> bool:
        """Whether a field jumps off the planes of `field_kinks`, as at moving edges."""
        return self.steps.is_curved

    def jumps_along(self, axis: str) -> bool:
        """Whether a line along "x", "y", "z" or "t" may meet a jump of a field."""
        return axis in self.steps.jump_axes

    def field_kinks(self, axis: str) -> list[float]:
        """The planes across an axis on which a field may have a corner or a jump.

        They are sorted. On a periodic axis the first is always the seam at 0. Between
        walls they are the values of y, or of r in a tube, strictly within `y_range`.
        An oblique cell has none in space.
        """
        if axis != "t" and self.periodicity.is_oblique:
            return []
        stepped = [place for name, place in self.steps.planes if name == axis]
        if axis == "y" and self.top is not None:
            low, high = self.y_range()
            in_plane = self._acting_fields.xreplace({Z: sympy.S.Zero})
            corners = kinks_along(in_plane, COORDINATES[axis], high - low, low)
            fractions = [(y - low) / (high - low) for y in (*stepped, *corners)]
            return (low + (high - low) * distinct([0.0, *fractions])[1:]).tolist()
        period = self._period(axis)
        fractions = [0.0, *self._inner_kinks(axis), *(one / period for one in stepped)]
        return (distinct(fractions) * period).tolist()

    @property
    def _acting_fields(self) -> sympy.Tuple:
        fields = self.acting_fields().values()
        return sympy.Tuple(*(one for parts in fields for one in parts))

    def _period(self, axis: str) -> float:
        if axis == "t":
            return self.time_period or 1.0
        return float(np.abs(self.periodicity.matrix[:, "xyz".index(axis)]).sum())

    def _inner_kinks(self, axis: str) -> list[float]:
        """As fractions of the cell's extent along the axis."""
        period, start = self._period(axis), 0.0
        if axis != "t":
            start = self.periodicity.matrix[:, "xyz".index(axis)].clip(max=0).sum()
        places = kinks_along(self._acting_fields, COORDINATES[axis], period, start)
        return [(place - start) / period for place in places]
