"""What the derivations read from a case."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import sympy
from sympy import Expr

from ..errors import InputError
from ..formulas.expressions import SMALL, X
from ..geometry.walls import SmoothWall
from ..model.scaled import ScaledCase
from ..physics.effects import records_of
from ..physics.keys import OF_WALLS_AND_STATES, Role
from ..solving.coefficients import setting_of
from ..solving.engines import choose_engine
from ..symbolic.weak_form import Setting


def solver_setting(scaled: ScaledCase) -> Setting:
    """The weak form that `solve` runs for the case."""
    return setting_of(scaled, choose_engine(scaled, None))


def check_plain(what: str, effects: Collection[str]) -> None:
    """Refuse walls that act and internal states, by their effects and keys."""
    for effect in records_of(effects):
        for key in (one.key for one in effect.coefficients[:1]):
            if key.role in OF_WALLS_AND_STATES:
                subject = "walls" if key.role is Role.AT_WALLS else "states"
                raise InputError(
                    f"{what} does not support {effect.without_q or effect.name} "
                    f"({key.name} in [{subject}]); the documents of cell-problem and "
                    "weak-swimming do"
                )


def check_point_in_plane(what: str, scaled: ScaledCase) -> None:
    """Refuse a diameter or a depth, in a series that moves the walls."""
    for key in filter(scaled.has, ("diameter", "depth")):
        raise InputError(f"{what} does not support {key}")


@dataclass(frozen=True)
class Modulation:
    """The walls y = centre + half_width (±1 + ε w±(x)), in units of the period."""

    centre: Expr
    half_width: Expr
    top: Expr
    bottom: Expr


def modulation(scaled: ScaledCase, name: str) -> Modulation:
    """The walls of a case that was scaled with `name` as its small parameter."""
    check_point_in_plane("a nearly flat channel", scaled)
    if scaled.domain.name != "channel":
        raise InputError(
            "a nearly flat cell must be a channel, "
            f"and this one's kind is {scaled.domain.name!r}"
        )
    if scaled.domain.obstacles:
        raise InputError("a nearly flat channel cannot hold obstacles")
    heights = scaled.domain.heights
    if not scaled.domain.is_smooth or sympy.Tuple(*heights).has(sympy.Abs):
        raise InputError("a nearly flat channel needs smooth walls, without corners")
    flat = [height.subs(SMALL, 0) for height in heights]
    shapes = [height.diff(SMALL) for height in heights]
    if not any(shapes):
        raise InputError(f"the walls do not depend on {name!r}")
    if any(height.has(X) for height in flat):
        raise InputError(f"the walls are not flat at {name} = 0")
    if any(shape.has(SMALL) for shape in shapes):
        raise InputError(
            f"the walls must be linear in {name!r} here; `expand` takes any dependence"
        )
    if sympy.Tuple(*scaled.formulas.values()).has(SMALL):
        raise InputError(
            f"only the walls may depend on {name!r} here; `expand` takes any dependence"
        )
    half_width = (flat[0] - flat[1]) / 2
    if half_width <= 0:
        raise InputError(f"the channel is closed at {name} = 0")
    return Modulation(
        sum(flat) / 2, half_width, shapes[0] / half_width, shapes[1] / half_width
    )


def check_slender(
    cell: str, effects: frozenset[str], scaled: ScaledCase | None
) -> None:
    """Refuse what the long-wave derivation does not describe."""
    what = "the long-wave derivation"
    if cell not in ("channel", "tube"):
        raise InputError(
            f"{what} needs a channel or a tube, and this cell's kind is {cell!r}"
        )
    if "flow" in effects:
        raise InputError(
            f"{what} does not support flow (mean_flow), which changes with the width; "
            "`expand` computes that series"
        )
    if scaled is None:
        return
    if scaled.domain.obstacles:
        raise InputError(f"{what} does not support obstacles")
    for wall in scaled.domain.walls:
        has_corners = not isinstance(wall, SmoothWall) or wall.kinks
        if has_corners and np.ptp(wall.height_range()):
            raise InputError(f"{what} needs smooth walls, without corners")
    if scaled.has_field_kinks:
        raise InputError(f"{what} needs smooth fields, without steps or corners")
