"""Formulas: text to SymPy expressions through a whitelisted syntax tree, never `eval`.

Constant parts are computed in double precision, so that no formula can ask for a huge
exact number.
"""

import math
from collections.abc import Collection, Mapping
from functools import lru_cache

import sympy

from ..errors import InputError
from ..messages import located, quote, unknown
from ..physics.effects import KEYS
from ..physics.keys import Varies
from .arithmetic import Value as Value
from .arithmetic import symbolic as symbolic
from .builder import Builder
from .distance import WALL_NAMES
from .functions import FUNCTIONS
from .orientation import ORIENTATION as ORIENTATION
from .orientation import QX as QX
from .orientation import QY as QY
from .orientation import QZ as QZ
from .orientation import split_by_orientation as split_by_orientation
from .syntax import Syntax, needs_brackets, read, unknown_function

Formula = float | str

X, Y, Z, T = sympy.symbols("x y z t", real=True)
COORDINATES = {"x": X, "y": Y, "z": Z, "t": T}
#: A parameter of the same name wins over these.
ORIENTATION_NAMES = {symbol.name: symbol for symbol in ORIENTATION}
#: Stands for the quantity in which a series is expanded.
SMALL = sympy.Symbol("_small", real=True)

_CONSTANTS = {"pi": math.pi, "e": math.e}


def names_in(formula: Formula, parameters: Collection[str] = ()) -> tuple[str, ...]:
    """The parameters, coordinates and constants that a formula names."""
    return read(formula, parameters).names if isinstance(formula, str) else ()


def parse(formula: Formula, names: Mapping[str, Value], label: str) -> sympy.Expr:
    """The formula with `names` put in. `label` says in errors where it stands."""
    return symbolic(value_of(formula, names, label))


def value_of(formula: Formula, names: Mapping[str, Value], label: str) -> Value:
    """Like `parse`, but a constant is a plain float."""
    if not isinstance(formula, str):
        return float(formula)
    known = {**_CONSTANTS, **names}
    with located(label):
        syntax = read(formula, known)
        for name in syntax.names:
            if name not in known:
                raise _unknown_name(name, syntax, known)
        return _built(formula, tuple((name, known[name]) for name in syntax.names))


def varies(formula: Formula, parameters: Collection[str]) -> bool:
    """Whether a formula names more than numbers, as a coordinate or a state."""
    return bool(set(names_in(formula, parameters)).difference(parameters, _CONSTANTS))


def _unknown_name(name: str, syntax: Syntax, known: Collection[str]) -> InputError:
    if name in COORDINATES:
        return InputError(f"cannot depend on {name}")
    if name in ORIENTATION_NAMES:
        keys = ", ".join(k.name for k in KEYS.values() if k.varies is Varies.WITH_Q)
        return InputError(f"cannot depend on {name}; the orientation may enter {keys}")
    if name in WALL_NAMES and name not in syntax.called:
        return InputError(
            f"cannot depend on {name}, which belongs to the nearest wall; for a number "
            "of that name, define it under [parameters]"
        )
    if name in syntax.called:
        return unknown_function(name, known)
    if name.lower() in FUNCTIONS:
        return needs_brackets(name)
    return unknown("name", name, known, "define it under [parameters]")


@lru_cache(maxsize=1024)
def _built(text: str, values: tuple[tuple[str, Value], ...]) -> Value:
    names = dict(values)
    syntax = read(text, names)
    try:
        return Builder(syntax, names).build(syntax.tree, depth=0, copies=1)
    except ZeroDivisionError:
        problem = "divides by zero"
    except OverflowError:
        problem = "overflows double precision"
    except InputError:
        raise
    except ValueError:
        problem = "has no finite real value"
    raise InputError(f"{quote(text)} {problem}")
