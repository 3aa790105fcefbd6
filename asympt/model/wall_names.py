"""The names `distance`, `nx`, `ny` and `nz` in the formulas of a case."""

from collections.abc import Collection, Sequence

import sympy

from ..errors import InputError
from ..formulas.distance import WALL_NAMES, WallDistance
from ..formulas.expressions import X, Y, Z, symbolic
from ..formulas.functions import FUNCTIONS, Step, absolute
from ..formulas.parameters import names_within
from ..geometry.distance import distance_field
from ..geometry.domain import Domain
from .description import Description, keys_of


def wall_names_in(case: Description, also: Collection[str] = ()) -> list[str]:
    """Those in the case's formulas or in `also` that are none of its parameters."""
    keys = (key for key in keys_of(case) if key not in ("cell", "parameters"))
    used = names_within(tuple(getattr(case, key) for key in keys), case.parameters)
    used = {*used, *also} - {*case.parameters}
    return [name for name in WALL_NAMES if name in used]


def wall_values(names: Sequence[str], domain: Domain) -> dict[str, sympy.Expr]:
    """What some of them stand for, in the case's units and of scaled coordinates."""
    if not names:
        return {}
    if not domain.is_bounded:
        raise InputError(
            f"{names[0]} belongs to the nearest wall or obstacle, and this cell has "
            "none; for a number of that name, define it under [parameters]"
        )
    nearest = _nearest_wall(domain.true_cell)
    nearest["distance"] *= symbolic(domain.length)
    return {name: nearest[name] for name in names}


def _nearest_wall(cell: Domain) -> dict[str, sympy.Expr]:
    """The scaled distance and the normal, to the solids or to a plate if nearer."""
    side = dict.fromkeys(WALL_NAMES, sympy.S.Zero)
    if cell.has_solids:
        walls = distance_field(cell)
        side = {n: WallDistance.of(walls, a, X, Y, Z) for n, a in WALL_NAMES.items()}
    if not cell.depth:
        return side
    plate = dict.fromkeys(WALL_NAMES, sympy.S.Zero)
    plate["distance"] = symbolic(cell.depth / 2) - absolute(Z)
    plate["nz"] = 1 - 2 * Step(Z, 1)
    if not cell.has_solids:
        return plate
    excess = side["distance"] - plate["distance"]
    nearest = {
        name: side[name] * Step(-excess, 0) + plate[name] * Step(excess, 1)
        for name in WALL_NAMES
    }
    least = FUNCTIONS["min"].symbolic(side["distance"], plate["distance"])
    return nearest | {"distance": least}


def check_walls_stay(case: Description) -> None:
    """Refuse, in a series that moves the walls, the formulas that would follow them."""
    if names := wall_names_in(case):
        raise InputError(
            f"it moves the walls, and {names[0]} has no series in their shape; "
            "use a sweep instead"
        )
