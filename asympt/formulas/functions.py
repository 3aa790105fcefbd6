"""The functions that a formula may call: one record for each, and no other list.

Parsing rewrites some functions in terms of others. A parsed formula and its first
derivatives hold only numbers, symbols, sums, products, powers and the `PRIMITIVES`:

    sin cos tan asin acos atan atan2 sinh cosh tanh exp log erf Abs sign Step Floor

Beside these, `distance.py` has the distance to the walls, which depends on the cell.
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

from ..power_series import PowerSeries


class Hazard(Enum):
    """How a function stops being analytic."""

    POLE = auto()  # it is infinite or undefined
    EDGE = auto()  # it turns complex beyond, and may have a corner there
    KINK = auto()  # its slope jumps
    CUT = auto()  # an angle jumps from π to −π
    JUMP = auto()  # a step function changes its value


@dataclass(frozen=True)
class Guard:
    """An expression that vanishes where `part` of a formula meets a hazard."""

    expression: Expr
    hazard: Hazard
    part: Expr


@dataclass(frozen=True)
class Turns:
    """Where a function stops rising or falling: at `first`, and every `spacing`."""

    first: float
    spacing: float | None = None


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
    #: The extrema, poles and ends of the domain of a primitive that is not monotonic.
    turns: Turns | None = None
    #: Builds it in place of `symbolic`, where that would have a poor derivative.
    safe_form: Callable[..., Expr] | None = None
    #: Other names in lower case, as MATLAB, Mathematica, C and Fortran have them.
    spellings: tuple[str, ...] = ()
    arity: int = 1
    #: How many further arguments it may be given.
    optional: int = 0
    #: How often the built expression holds each argument.
    copies: int = 1
    #: Harmless arguments, for a function that can be infinite or undefined. They stand
    #: in wherever it is in the branch of a `where` that is not taken.
    harmless: tuple[float, ...] = ()
    #: False for a primitive that only arises from other functions.
    callable_by_name: bool = True


class _PiecewiseConstant(sympy.Function):
    """A function whose derivative is zero. Solvers meet its jumps at element ends."""

    is_real = True

    def _eval_derivative(self, _: sympy.Symbol) -> Expr:
        return sympy.S.Zero


class Step(_PiecewiseConstant):
    """Step(u, h) is 0 for u < 0, 1 for u > 0 and h for u = 0, as `numpy.heaviside`."""

    @classmethod
    def eval(cls, u: Expr, at_zero: Expr) -> Expr | None:
        if not u.is_Number:
            return None
        return at_zero if u.is_zero else sympy.Integer(bool(u > 0))


class Floor(_PiecewiseConstant):
    """The greatest whole number that is not above the argument."""

    @classmethod
    def eval(cls, u: Expr) -> Expr | None:
        return sympy.floor(u) if u.is_Number else None


#: The primitives that jump. (SymPy's `sign` arises only as the slope of `Abs`.)
STEPS = (Step, Floor)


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


def _step(u: float, at_zero: float) -> float:
    return 1.0 if u > 0 else 0.0 if u < 0 else at_zero


def _mod(a: Expr, b: Expr) -> Expr:
    if b == 0:
        raise ZeroDivisionError
    return a - b * Floor(a / b)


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
    Function(
        "sin",
        math.sin,
        sympy.sin,
        np.sin,
        _sin,
        turns=Turns(math.pi / 2, math.pi),
        spellings=("dsin",),
    ),
    Function(
        "cos",
        math.cos,
        sympy.cos,
        np.cos,
        _cos,
        turns=Turns(0, math.pi),
        spellings=("dcos",),
    ),
    Function(
        "tan",
        math.tan,
        sympy.tan,
        np.tan,
        _by_slope(np.tan, lambda _, f: 1 + f * f),
        hazards=lambda u: {Hazard.POLE: sympy.cos(u)},
        turns=Turns(math.pi / 2, math.pi),
        spellings=("dtan",),
        harmless=(0.0,),
    ),
    Function(
        "asin",
        math.asin,
        sympy.asin,
        np.arcsin,
        _by_slope(np.arcsin, lambda u, _: (1 - u * u) ** -0.5),
        hazards=lambda u: {Hazard.EDGE: 1 - u**2},
        turns=Turns(-1, 2),
        safe_form=_safe_asin,
        spellings=("arcsin", "dasin"),
        harmless=(0.0,),
    ),
    Function(
        "acos",
        math.acos,
        sympy.acos,
        np.arccos,
        _by_slope(np.arccos, lambda u, _: -((1 - u * u) ** -0.5)),
        hazards=lambda u: {Hazard.EDGE: 1 - u**2},
        turns=Turns(-1, 2),
        safe_form=_safe_acos,
        spellings=("arccos", "dacos"),
        harmless=(0.0,),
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
        turns=Turns(0),
        safe_form=lambda y, x: sympy.atan2(y, x, evaluate=False),
        spellings=("arctan2", "datan2"),
        harmless=(0.0, 1.0),
        arity=2,
    ),
    Function(
        "sinh",
        math.sinh,
        sympy.sinh,
        np.sinh,
        _sinh,
        spellings=("dsinh",),
        harmless=(0.0,),
    ),
    Function(
        "cosh",
        math.cosh,
        sympy.cosh,
        np.cosh,
        _cosh,
        turns=Turns(0),
        spellings=("dcosh",),
        harmless=(0.0,),
    ),
    Function(
        "tanh",
        math.tanh,
        sympy.tanh,
        np.tanh,
        _by_slope(np.tanh, lambda _, f: 1 - f * f),
        spellings=("dtanh",),
    ),
    Function(
        "exp",
        math.exp,
        sympy.exp,
        np.exp,
        PowerSeries.exp,
        spellings=("dexp",),
        harmless=(0.0,),
    ),
    Function(
        "log",
        math.log,
        sympy.log,
        np.log,
        PowerSeries.log,
        hazards=lambda u: {Hazard.POLE: u},
        turns=Turns(0),
        spellings=("ln", "dlog", "alog"),
        harmless=(1.0,),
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
        turns=Turns(0),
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
    Function(
        "step",
        _step,
        Step,
        np.heaviside,
        lambda u, at_zero: PowerSeries.of(np.heaviside(u[0], at_zero[0])),
        hazards=lambda u, _: {Hazard.JUMP: u},
        arity=2,
        callable_by_name=False,
    ),
    Function(
        "floor",
        np.floor,
        Floor,
        np.floor,
        lambda u: PowerSeries.of(np.floor(u[0])),
        hazards=lambda u: {Hazard.JUMP: sympy.sin(math.pi * u, evaluate=False)},
    ),
)

_REWRITTEN = (
    Function("sqrt", math.sqrt, sympy.sqrt, spellings=("dsqrt",), harmless=(1.0,)),
    Function(
        "log10", math.log10, lambda u: sympy.log(u) / math.log(10), harmless=(1.0,)
    ),
    Function(
        "sech", lambda u: 1 / math.cosh(u), lambda u: 1 / sympy.cosh(u), harmless=(0.0,)
    ),
    Function("erfc", math.erfc, lambda u: 1 - sympy.erf(u)),
    Function("pow", math.pow, sympy.Pow, spellings=("power",), arity=2),
    Function(
        "min",
        min,
        lambda a, b: 0.5 * (a + b - absolute(a - b)),
        spellings=("fmin", "minimum", "dmin1"),
        copies=2,
        arity=2,
    ),
    Function(
        "max",
        max,
        lambda a, b: 0.5 * (a + b + absolute(a - b)),
        spellings=("fmax", "maximum", "dmax1"),
        copies=2,
        arity=2,
    ),
    Function(
        "step",
        lambda u: _step(u, 1.0),
        lambda u: Step(u, 1),
        spellings=("unitstep",),
    ),
    Function(
        "heaviside",
        lambda u, at_zero=0.5: _step(u, at_zero),
        lambda u, at_zero=0.5: Step(u, at_zero),
        spellings=("heavisidetheta",),
        optional=1,
    ),
    Function(
        "sign",
        lambda u: float(np.sign(u)),
        lambda u: 2 * Step(u, 0.5) - 1,
        spellings=("sgn",),
    ),
    Function(
        "ceil",
        np.ceil,
        lambda u: -Floor(-u),
        spellings=("ceiling",),
    ),
    Function(
        "mod",
        lambda a, b: a % b,
        _mod,
        spellings=("modulo",),
        copies=2,
        harmless=(0.0, 1.0),
        arity=2,
    ),
    # Its condition is a `Step`, or a product of them.
    Function(
        "where",
        lambda holds, a, b: a if holds else b,
        lambda holds, a, b: holds * a + (1 - holds) * b,
        spellings=("ifelse", "if"),
        arity=3,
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
