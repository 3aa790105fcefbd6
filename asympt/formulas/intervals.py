"""Interval arithmetic: bounds on a formula over whole boxes, where no sample need hit.

Rounding is not directed, since the bounds only say where to look.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import sympy

from .distance import WallDistance
from .evaluate import parts_of
from .functions import PRIMITIVES, Turns

_AT_ZERO = Turns(first=0.0)


class Interval(NamedTuple):
    """The least and the greatest value, as numbers or as arrays with one per box."""

    low: Any
    high: Any


def bounds_of(formula: sympy.Expr, box: Mapping[sympy.Symbol, Interval]) -> Interval:
    """An interval that holds all of the formula's real values in each box."""
    known: dict[sympy.Expr, Interval] = {}
    with np.errstate(all="ignore"):
        for part in parts_of(formula):
            arguments = [known[argument] for argument in part.args]
            known[part] = box[part] if part.is_Symbol else _bounds(part, arguments)
    return known[formula]


def _bounds(part: sympy.Expr, arguments: Sequence[Interval]) -> Interval:
    if not part.free_symbols:
        return Interval(np.float64(part), np.float64(part))
    if part.is_Add:
        return Interval(*map(sum, zip(*arguments, strict=True)))
    if part.is_Mul:
        return reduce(lambda a, b: _hull(operator.mul, a, b), arguments)
    if isinstance(part, WallDistance):
        return _bounds_of_distance(part, arguments)
    first, *others = arguments
    if part.is_Pow:
        return _hull(operator.pow, _with_turns(first, _AT_ZERO), *others)
    function = PRIMITIVES[part.func]
    assert function.numeric is not None
    return _hull(function.numeric, _with_turns(first, function.turns), *others)


def _bounds_of_distance(part: WallDistance, box: Sequence[Interval]) -> Interval:
    """The distance changes no faster than the point moves.

    Its derivatives change with the shape of the walls, which a mesh follows anyway. So
    they count with their value in the middle of the box.
    """
    value = part.at(*((side.low + side.high) / 2 for side in box))
    if part.axes:
        return Interval(value, value)
    reach = np.sqrt(sum((side.high - side.low) ** 2 for side in box)) / 2
    return Interval(np.maximum(value - reach, 0), value + reach)


def _with_turns(interval: Interval, turns: Turns | None) -> list[Any]:
    """The ends, and the turns between them. Two in a row give a wave's whole range."""
    if turns is None:
        return list(interval)
    places = [turns.first]
    if turns.spacing:
        passed = np.ceil((interval.low - turns.first) / turns.spacing)
        places = [turns.first + (passed + k) * turns.spacing for k in (0, 1)]
    return [*interval, *(np.clip(place, *interval) for place in places)]


def _hull(function: Callable[..., Any], *candidates: Sequence[Any]) -> Interval:
    """The range of a function that is monotonic between its arguments' candidates."""
    values = [function(*arguments) for arguments in product(*candidates)]
    return Interval(reduce(np.fmin, values), reduce(np.fmax, values))
