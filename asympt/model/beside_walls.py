"""Formulas seen from walls of any shape: the distance is then one more coordinate.

A formula's own features, such as a thin layer, show when the distance and the normal
are free to take any value. How those vary in the cell is a matter of geometry alone.
The formulas are taken in a plane of constant z, which leaves z to be the distance.
"""

import numpy as np
import sympy

from ..formulas.distance import WallDistance
from ..formulas.expressions import SMALL, Z, symbolic
from ..formulas.functions import STEPS, absolute
from ..formulas.profiles import kinks_along
from ..formulas.steps import steps_in, switches
from ..geometry.distance import distance_field
from ..geometry.domain import Domain

#: By their axes, what stands for the components of the normal and for their slopes.
SLOPES = {
    axes: sympy.Symbol(f"_slope_{axes}", real=True)
    for axes in ("x", "y", "z", "xx", "xy", "xz", "yy", "yz", "zz")
}
#: Values for them, at which no usual formula vanishes.
SOME_SLOPES = {symbol: (2.3 + k) ** -0.5 for k, symbol in enumerate(SLOPES.values())}


def follows_shapes(formula: sympy.Basic) -> bool:
    """Whether it holds the distance to any but straight walls, which depends on x."""
    return any("x" in part.walls.axes for part in formula.atoms(WallDistance))


def seen_from_walls(formula: sympy.Basic, *others: sympy.Basic) -> sympy.Basic:
    """A formula at one height, with z for the distance that it or others hold."""
    distances = sympy.Tuple(formula, *others).atoms(WallDistance)
    heights = (part.walls.some_height for part in distances)
    in_plane = formula.xreplace({Z: symbolic(max(heights, default=0.0))})
    parts = in_plane.atoms(WallDistance)
    return in_plane.xreplace({part: SLOPES.get(part.axes, Z) for part in parts})


def seen_from_plates(formula: sympy.Basic, depth: float) -> sympy.Basic:
    """A formula that `follows_shapes`, where the plates are the nearest walls."""
    parts = formula.atoms(WallDistance)
    return formula.xreplace({p: SLOPES.get(p.axes, symbolic(depth)) for p in parts})


def is_of_distance(formula: sympy.Basic) -> bool:
    """Whether it `follows_shapes`, and depends on nothing but the distance."""
    is_tube = any("z" in part.walls.axes for part in formula.atoms(WallDistance))
    if not follows_shapes(formula) or (formula.has(Z) and not is_tube):
        return False
    return seen_from_walls(formula).free_symbols - {SMALL} == {Z}


def is_ridge_of_plates(switch: sympy.Expr) -> bool:
    """Whether it only says if a plate or a side wall is nearer: see `wall_names`."""
    argument = switch.args[0]
    distances = argument.atoms(WallDistance)
    rest = argument.xreplace(dict.fromkeys([*distances, absolute(Z)], sympy.S.One))
    is_plain = argument.atoms(sympy.Abs) == {absolute(Z)} and rest.is_Number
    return bool(distances and is_plain and not argument.atoms(*STEPS))


def distance_range(domain: Domain) -> tuple[float, float]:
    """The least distance of the particle's centre, and a bound on the greatest."""
    return domain.clearance, distance_field(domain.true_cell).farthest


def contours_of(formula: sympy.Basic, domain: Domain) -> list[float]:
    """The distances at which a part that `is_of_distance` has a step or a corner."""
    seen, (low, high) = seen_from_walls(formula), distance_range(domain)
    places = kinks_along(seen, Z, high - low, low)
    if steps := [one for one in steps_in(seen) if one.free_symbols - {SMALL} == {Z}]:
        places += switches(steps, np.zeros((4, 1)), 2, low, high)[2].tolist()
    inner = np.sort([place for place in places if low + 1e-9 < place < high - 1e-9])
    return inner[np.diff(inner, prepend=-1) > 1e-9].tolist()
