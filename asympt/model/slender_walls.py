"""Walls that meet where a parameter is zero, as formulas in that parameter."""

from collections.abc import Mapping

import numpy as np
import sympy

from ..errors import InputError
from ..formulas.expressions import SMALL, Formula, Value, X, parse, symbolic, value_of
from ..formulas.parameters import names_within
from ..formulas.profiles import GRID
from ..formulas.sampling import sample
from ..formulas.tokens import plain_name
from ..geometry.walls import ScaledWall, SmoothWall
from ..io.wall_file import WallFile
from .cells import Wall, walls_of
from .description import Description, parameters_of
from .scaling import scale

#: A gap below this share of the one at the case's own value is rounding.
_CLOSED = 1e-9


def walls_meet(case: Description, name: str) -> bool:
    """Whether the walls meet all along the cell where the parameter `name` is zero."""
    name, walls = plain_name(str(name)), walls_of(case.cell)
    in_walls = names_within(tuple(walls.values()), case.parameters)
    if name not in case.parameters or name not in in_walls:
        return False
    scaled = scale(case)
    x = GRID * scaled.length
    try:
        at_zero = parameters_of(case).with_values({name: 0.0}, only=in_walls)
        heights = [_sampled(wall, at_zero, x) for wall in walls.values()]
    except InputError:  # as for 1/name, which the ordinary series refuses
        return False
    gap = heights[0] - sum(heights[1:])
    rounding = _CLOSED * np.ptp(scaled.domain.extent("y")) * scaled.length
    return bool(np.all(np.abs(gap) <= rounding))


def _sampled(wall: Wall, parameters: Mapping[str, float], x: np.ndarray) -> np.ndarray:
    """A wall's heights at x. Of one that is given by points, NaN unless it is flat."""
    if isinstance(wall, Formula):
        return sample(parse(wall, {**parameters, "x": X}, "wall"), x)
    points = wall.points if isinstance(wall, WallFile) else wall
    heights = np.array([float(value_of(y, parameters, "wall")) for _, y in points])
    if isinstance(wall, WallFile):
        factor, shift = _rescaling(wall, parameters)
        heights = heights * float(factor) + float(shift)
    return np.full(x.shape, np.nan if np.ptp(heights) else heights[0])


def _along(axis: int, given: object, default: float) -> Formula:
    """What a wall file's `scale` or `offset` gives for x (0) or y (1)."""
    value = given[axis] if isinstance(given, tuple) else given
    return value if isinstance(value, Formula) else default


def _rescaling(wall: WallFile, names: Mapping[str, Value]) -> list[sympy.Expr]:
    """The factor on a wall file's heights, and their offset."""
    formulas = _along(1, wall.scale, 1.0), _along(1, wall.offset, 0.0)
    return [parse(formula, names, "wall") for formula in formulas]


def slender_heights(
    case: Description, values: Mapping[str, sympy.Expr]
) -> dict[str, sympy.Expr]:
    """By key, the scaled formula of each wall that is given, with these `values`."""
    scaled = scale(case)
    name, *_ = variables = [name for name in values if name in case.parameters]
    names = parameters_of(case).with_values(values) | {"x": symbolic(scaled.length) * X}
    heights = {}
    shapes = scaled.domain.walls
    for (key, wall), shape in zip(walls_of(case.cell).items(), shapes, strict=False):
        if isinstance(shape, SmoothWall) and not shape.kinks:
            if isinstance(wall, WallFile):
                if others := names_within(wall, case.parameters) & {*variables[1:]}:
                    raise InputError(
                        f"{key} is fitted to points, which {min(others)} moves"
                    )
                height = _fitted(case, name, key, wall, shape.height * scaled.length)
            else:
                assert isinstance(wall, Formula)
                height = parse(wall, names, key)
            heights[key] = height * symbolic(1 / scaled.length)
        elif _is_flat(shape) and name not in names_within(wall, case.parameters):
            heights[key] = symbolic(shape.height_range()[0])
        else:
            raise InputError(
                f"the long-wave series needs smooth walls, but {key} has corners; "
                "give it as a smooth formula, or fit its points with `harmonics`"
            )
    return heights


def _is_flat(wall: ScaledWall) -> bool:
    return not np.ptp(wall.height_range())


def _fitted(
    case: Description, name: str, key: str, wall: WallFile, height: sympy.Expr
) -> sympy.Expr:
    """A fit is linear in the heights, so their scale and offset may hold `name`."""
    fixed = wall.points, _along(0, wall.scale, 1.0), _along(0, wall.offset, 0.0)
    if name in names_within(fixed, case.parameters):
        raise InputError(
            f"it may enter {key} only through the scale and the offset of y, "
            f'as in scale = [1, "{name}"]'
        )
    own_factor, own_shift = _rescaling(wall, case.parameters)
    factor, shift = _rescaling(wall, parameters_of(case).with_values({name: SMALL}))
    return (height - own_shift) * (factor / own_factor if own_factor else 0) + shift
