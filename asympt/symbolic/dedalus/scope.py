"""Which cases a script covers, and what it reads from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import sympy
from sympy import Expr, S

from ...errors import InputError
from ...formulas.distance import WallDistance
from ...formulas.expressions import COORDINATES, SMALL, X
from ...formulas.functions import STEPS
from ...model.scaled import ScaledCase
from ...physics.effects import COEFFICIENTS
from ...physics.keys import DEDALUS
from ...physics.quantities import D_R, D_T, U_S, Quantity

#: A scalar, or the three Cartesian components of a vector.
Given: TypeAlias = Expr | tuple[Expr, ...]


class NotCovered(InputError):
    """No script can be written. `cause` names the part of the case at fault."""

    def __init__(self, cause: str) -> None:
        super().__init__(
            "a Dedalus script covers smooth channels and open cells with steady "
            f"fields, not {cause}"
        )
        self.cause = cause


@dataclass(frozen=True)
class WallShapes:
    """A channel's walls. In a nearly flat one they move by ε W w(x) from there."""

    top: Expr
    bottom: Expr
    top_modulation: Expr = S.Zero
    bottom_modulation: Expr = S.Zero

    @property
    def are_curved(self) -> bool:
        """Whether the channel must be mapped to a rectangle."""
        return self.top.has(X) or self.bottom.has(X)


@dataclass(frozen=True)
class Scope:
    """Where a script solves, and with which coefficients, in scaled units."""

    case: ScaledCase
    #: The formulas of the coefficients, but for the Stokes flow.
    formulas: Mapping[Quantity, Given]
    walls: WallShapes | None
    #: The Cartesian axes along which anything varies. Dedalus needs at least one.
    axes: str

    @property
    def directions(self) -> str:
        """The axes along which the particle spreads."""
        return "xyz"[: self.case.directions]

    @property
    def is_mapped(self) -> bool:
        """Whether the coordinate s, from −1 to 1 between the walls, replaces y."""
        return self.walls is not None and self.walls.are_curved

    @property
    def coordinates(self) -> str:
        """The names of Dedalus's coordinates, one for each of `axes`."""
        return self.axes.replace("y", "s") if self.is_mapped else self.axes

    @property
    def has_flow(self) -> bool:
        """Whether a Stokes flow must be solved for."""
        return self.case.mean_flow != 0


def scope_of(case: ScaledCase) -> Scope:
    """Read a case, or raise `NotCovered`. Only its walls may depend on `SMALL`."""
    domain = case.domain
    if domain.name not in ("channel", "open"):
        raise NotCovered(f"a {domain.name}")
    if domain.obstacles:
        raise NotCovered("a channel with obstacles")
    if domain.is_oblique:
        raise NotCovered("an oblique cell")
    if case.time_period is not None:
        raise NotCovered("fields that vary in time")
    for key in case.set_keys():
        if DEDALUS not in key.commands:
            raise NotCovered(key.name)
    formulas: dict[Quantity, Given] = {
        U_S: case.Pe,
        D_T: S.One,
        D_R: case["rotational_diffusivity"],
    }
    for coefficient in COEFFICIENTS:
        name = coefficient.key.name
        formula = coefficient.formula(case.formulas[name])
        if sympy.Tuple(formula).has(WallDistance):
            raise NotCovered(f"the nearest wall (distance, nx, ny) in {name}")
        if sympy.Tuple(formula).has(*STEPS):
            raise NotCovered(f"a step (such as where or mod) in {name}")
        if sympy.Tuple(formula).has(sympy.Abs, sympy.sign):
            raise NotCovered(f"a corner (abs, min or max) in {name}")
        if not coefficient.is_solved_for:
            formulas[coefficient.quantity] = formula

    walls = _walls_of(case) if domain.walls else None
    everything = sympy.Tuple(*formulas.values())
    if walls:
        everything += (*vars(walls).values(), COORDINATES["y"])
    axes = "".join(axis for axis in "xyz" if everything.has(COORDINATES[axis]))
    return Scope(case, formulas, walls, axes or "x")


def _walls_of(case: ScaledCase) -> WallShapes:
    if not case.domain.is_smooth:
        raise NotCovered("a wall with corners")
    heights = case.domain.heights
    top, bottom = (height.subs(SMALL, 0) for height in heights)
    if not any(height.has(SMALL) for height in heights):
        return WallShapes(top, bottom)
    shifts = [height.diff(SMALL) for height in heights]
    if WallShapes(top, bottom).are_curved:
        raise NotCovered("a series about a channel that is not flat")
    if any(shift.has(SMALL) for shift in shifts):
        raise NotCovered("walls that are not linear in the parameter of the series")
    half_width = (top - bottom) / 2
    return WallShapes(top, bottom, *(shift / half_width for shift in shifts))
