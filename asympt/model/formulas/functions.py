"""The functions that a formula may call: one record for each, and no other list.

Parsing rewrites some functions in terms of others. A parsed formula and its first
derivatives hold only numbers, symbols, sums, products, powers and the `PRIMITIVES`:

    sin cos tan asin acos atan atan2 sinh cosh tanh exp log erf Abs sign

To add a function, add its record to `FUNCTIONS`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np
import sympy
from sympy import Expr

from ...power_series import PowerSeries


class Hazard(Enum):
    """How a function stops being analytic."""

    POLE = auto()  # it is infinite or undefined
    EDGE = auto()  # it turns complex beyond, and may have a corner there
    KINK = auto()  # its slope jumps
    CUT = auto()  # an angle jumps from π to −π


@dataclass(frozen=True)
class Guard:
    """An expression that vanishes where `part` of a formula meets a hazard."""

    expression: Expr
    hazard: Hazard
    part: Expr


@dataclass(frozen=True)
class Function:
    """All that is known of one function."""

    name: str
    #: The value for floats. It raises ValueError outside the domain.
    scalar: Callable[..., float]
    #: Builds the SymPy expression. For a primitive it is the SymPy class.
    symbolic: Callable[..., Expr]
    #: The value for arrays, and for power series. Only a primitive has these.
    numeric: Callable[..., Any] | None = None
    series: Callable[..., PowerSeries] | None = None
    #: From the arguments: for each hazard, an expression that vanishes there.
    hazards: Callable[..., dict[Hazard, Expr]] = lambda *_: {}
    #: Builds it in place of `symbolic`, where that would have a poor derivative.
    safe_form: Callable[..., Expr] | None = None
    #: Other names in lower case, as MATLAB, Mathematica, C and Fortran have them.
    spellings: tuple[str, ...] = ()
    arity: int = 1
    #: False for a function that only arises as a derivative.
    callable_by_name: bool = True


def _sin(u: PowerSeries) -> PowerSeries:
    return u.compose(np.sin(u[0]), lambda f: u.compose(np.cos(u[0]), lambda _: -f))


def _cos(u: PowerSeries) -> PowerSeries:
    return u.compose(np.cos(u[0]), lambda f: -u.compose(np.sin(u[0]), lambda _: f))


def _sinh(u: PowerSeries) -> PowerSeries:
    return u.compose(np.sinh(u[0]), lambda f: u.compose(np.cosh(u[0]), lambda _: f))


def _cosh(u: PowerSeries) -> PowerSeries:
    return u.compose(np.cosh(u[0]), lambda f: u.compose(np.sinh(u[0]), lambda _: f))


def _by_slope(
    numeric: Callable[[Any], Any],
    slope: Callable[[PowerSeries, PowerSeries], PowerSeries],
) -> Callable[[PowerSeries], PowerSeries]:
    """The series rule of f(u), from f′ as a function of u and f."""
    return lambda u: u.compose(numeric(u[0]), lambda f: slope(u, f))


_atan = _by_slope(np.arctan, lambda u, _: 1 / (1 + u * u))


def _atan2(y: PowerSeries, x: PowerSeries) -> PowerSeries:
    """The angle of the leading terms, plus the turn away from it."""
    turn = _atan((y * x[0] - x * y[0]) / (x * x[0] + y * y[0]))
    return turn + np.arctan2(y[0], x[0])


def _sign(u: PowerSeries) -> PowerSeries:
    # There is no series where the argument vanishes; NaN lets the caller report that.
    return PowerSeries.of(np.where(u[0] == 0, np.nan, np.sign(u[0])))


def _erf(values: Any) -> Any:
    from scipy.special import erf  # slow to import, and seldom needed

    return erf(values)


def _angle_hazards(y: Expr, x: Expr) -> dict[Hazard, Expr]:
    if x.is_nonnegative:
        return {Hazard.POLE: x**2 + y**2}
    from_cut = math.pi - sympy.Abs(sympy.atan2(y, x), evaluate=False)
    return {Hazard.POLE: x**2 + y**2, Hazard.CUT: from_cut}


def absolute(u: Expr) -> Expr:
    """|u|, in a form whose derivative SymPy keeps real."""
    # Unless SymPy can prove u real, it splits Abs′ into real and imaginary parts.
    return sympy.Abs(u, evaluate=False) if u.is_extended_real else sympy.sqrt(u**2)


def _safe_asin(u: Expr) -> Expr:
    """asin(sin a) as atan2(sin a, |cos a|), whose slope is not 0/0 at the corners."""
    wave = -u if u.could_extract_minus_sign() else u
    if not isinstance(wave, sympy.sin | sympy.cos):
        return sympy.asin(u)
    other = sympy.cos if isinstance(wave, sympy.sin) else sympy.sin
    return sympy.atan2(u, absolute(other(*wave.args)), evaluate=False)


def _safe_acos(u: Expr) -> Expr:
    angle = _safe_asin(u)
    return math.pi / 2 - angle if isinstance(angle, sympy.atan2) else sympy.acos(u)


_PRIMITIVES = (
    Function("sin", math.sin, sympy.sin, np.sin, _sin, spellings=("dsin",)),
    Function("cos", math.cos, sympy.cos, np.cos, _cos, spellings=("dcos",)),
    Function(
        "tan",
        math.tan,
        sympy.tan,
        np.tan,
        _by_slope(np.tan, lambda _, f: 1 + f * f),
        hazards=lambda u: {Hazard.POLE: sympy.cos(u)},
        spellings=("dtan",),
    ),
    Function(
        "asin",
        math.asin,
        sympy.asin,
        np.arcsin,
        _by_slope(np.arcsin, lambda u, _: (1 - u * u) ** -0.5),
        hazards=lambda u: {Hazard.EDGE: 1 - u**2},
        safe_form=_safe_asin,
        spellings=("arcsin", "dasin"),
    ),
    Function(
        "acos",
        math.acos,
        sympy.acos,
        np.arccos,
        _by_slope(np.arccos, lambda u, _: -((1 - u * u) ** -0.5)),
        hazards=lambda u: {Hazard.EDGE: 1 - u**2},
        safe_form=_safe_acos,
        spellings=("arccos", "dacos"),
    ),
    Function(
        "atan", math.atan, sympy.atan, np.arctan, _atan, spellings=("arctan", "datan")
    ),
    Function(
        "atan2",
        math.atan2,
        sympy.atan2,
        np.arctan2,
        _atan2,
        hazards=_angle_hazards,
        safe_form=lambda y, x: sympy.atan2(y, x, evaluate=False),
        spellings=("arctan2", "datan2"),
        arity=2,
    ),
    Function("sinh", math.sinh, sympy.sinh, np.sinh, _sinh, spellings=("dsinh",)),
    Function("cosh", math.cosh, sympy.cosh, np.cosh, _cosh, spellings=("dcosh",)),
    Function(
        "tanh",
        math.tanh,
        sympy.tanh,
        np.tanh,
        _by_slope(np.tanh, lambda _, f: 1 - f * f),
        spellings=("dtanh",),
    ),
    Function("exp", math.exp, sympy.exp, np.exp, PowerSeries.exp, spellings=("dexp",)),
    Function(
        "log",
        math.log,
        sympy.log,
        np.log,
        PowerSeries.log,
        hazards=lambda u: {Hazard.POLE: u},
        spellings=("ln", "dlog", "alog"),
    ),
    Function(
        "erf",
        math.erf,
        sympy.erf,
        _erf,
        _by_slope(_erf, lambda u, _: 2 / math.sqrt(math.pi) * (-u * u).exp()),
        spellings=("derf",),
    ),
    Function(
        "abs",
        math.fabs,
        sympy.Abs,
        np.abs,
        lambda u: u * _sign(u),
        hazards=lambda u: {Hazard.KINK: u},
        safe_form=absolute,
        spellings=("fabs", "dabs"),
    ),
    Function(
        "sign",
        np.sign,
        sympy.sign,
        np.sign,
        _sign,
        hazards=lambda u: {Hazard.KINK: u},
        callable_by_name=False,
    ),
)

_REWRITTEN = (
    Function("sqrt", math.sqrt, sympy.sqrt, spellings=("dsqrt",)),
    Function("log10", math.log10, lambda u: sympy.log(u) / math.log(10)),
    Function("sech", lambda u: 1 / math.cosh(u), lambda u: 1 / sympy.cosh(u)),
    Function("erfc", math.erfc, lambda u: 1 - sympy.erf(u)),
    Function("pow", math.pow, sympy.Pow, spellings=("power",), arity=2),
    Function(
        "min",
        min,
        lambda a, b: 0.5 * (a + b - absolute(a - b)),
        spellings=("fmin", "minimum", "dmin1"),
        arity=2,
    ),
    Function(
        "max",
        max,
        lambda a, b: 0.5 * (a + b + absolute(a - b)),
        spellings=("fmax", "maximum", "dmax1"),
        arity=2,
    ),
)

#: The functions that survive parsing, by their SymPy class.
PRIMITIVES = {function.symbolic: function for function in _PRIMITIVES}
#: The functions that a formula may call, by name.
FUNCTIONS = {
    function.name: function
    for function in (*_PRIMITIVES, *_REWRITTEN)
    if function.callable_by_name
}
#: The same, by every spelling.
SPELLINGS = {
    spelling: function
    for function in FUNCTIONS.values()
    for spelling in (function.name, *function.spellings)
}
#: The spellings that no parameter may take. This list is closed: a parameter wins over
#: any other, so that adding a function never changes the meaning of a case file.
RESERVED = frozenset(
    ("sin", "cos", "tan", "asin", "acos", "atan", "arcsin", "arccos", "arctan")
    + ("sinh", "cosh", "tanh", "exp", "log", "ln", "log10", "sqrt", "abs", "min", "max")
)
