"""The leading behaviour of an exact formula, as one symbol goes to zero or infinity.

The formula is expanded part by part, in exact numbers, until a coefficient is left.
So it does not matter how many orders cancel. A tanh of a large argument is ±1.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

import sympy
from sympy import Expr, S

from ...errors import InputError
from ...power_series import PowerSeries
from .numbers import Algebra, Number

#: A formula that has no term within so many powers is exponentially small.
_MOST_CANCELLED = 40


class _NeedsHalfPowers(Exception):
    """A root starts with an odd power."""


class _NoPower(Exception):
    """No coefficient is left."""


@dataclass(frozen=True)
class _Series:
    """t^lead × regular."""

    regular: PowerSeries
    lead: int = 0

    def __add__(self, other: "_Series") -> "_Series":
        lead = min(self.lead, other.lead)
        return _Series(self.over(lead) + other.over(lead), lead)

    def __mul__(self, other: "_Series") -> "_Series":
        return _Series(self.regular * other.regular, self.lead + other.lead)

    def over(self, lead: int) -> PowerSeries:
        """The series over t^lead."""
        return PowerSeries(lambda n: self.regular[n + lead - self.lead])

    def stripped(self, most: int) -> "_Series":
        """With a first coefficient that does not vanish."""
        for n in range(most):
            if self.regular[n] and not self.regular[n].vanishes():
                return _Series(self.over(self.lead + n), self.lead + n)
        raise _NoPower


@dataclass(frozen=True)
class Leading:
    """coefficient × symbol^power."""

    coefficient: Number
    power: Fraction


def leading_term(
    formula: Expr, symbol: sympy.Symbol, is_large: bool, algebra: Algebra
) -> Leading:
    """That of a formula which is not zero, where the symbol is positive."""
    for steps in (1, 2, 4):  # the symbol is t^steps, or its inverse
        exponent = -steps if is_large else steps
        try:
            series = _Expander(algebra, symbol, exponent).of(formula)
            series = series.stripped(_MOST_CANCELLED * steps)
            return Leading(series.regular[0], Fraction(series.lead, exponent))
        except _NeedsHalfPowers:
            continue
        except _NoPower:
            break
    end = "infinity" if is_large else "zero"
    raise InputError(
        f"a coefficient follows no power of {symbol} as that goes to {end}"
    )


class _Expander:
    """Series in t, where the symbol is t^exponent."""

    def __init__(self, algebra: Algebra, symbol: sympy.Symbol, exponent: int) -> None:
        self._algebra, self._symbol = algebra, symbol
        self._most = _MOST_CANCELLED * abs(exponent)
        self._known: dict[Expr, _Series] = {symbol: self._constant(S.One, exponent)}

    def _constant(self, value: Expr, lead: int = 0) -> _Series:
        return _Series(PowerSeries.of(self._algebra.of(value)), lead)

    def of(self, formula: Expr) -> _Series:
        """The series of a formula."""
        if formula not in self._known:
            self._known[formula] = self._expand(formula)
        return self._known[formula]

    def _expand(self, formula: Expr) -> _Series:
        if not formula.has(self._symbol):
            return self._constant(formula)
        if formula.is_Add or formula.is_Mul:
            return _by_halves([self.of(part) for part in formula.args], formula.is_Add)
        if isinstance(formula, sympy.coth):
            return self._power(
                self.of(sympy.tanh(formula.args[0], evaluate=False)), -S.One
            )
        if formula.is_Pow and formula.exp.is_Rational and formula.exp.q <= 2:
            return self._power(self.of(formula.base), formula.exp)
        if len(formula.args) != 1:
            raise _NoPower
        return self._function(
            formula.func, self.of(formula.args[0]).stripped(self._most)
        )

    def _power(self, base: _Series, exponent: sympy.Rational) -> _Series:
        base = base.stripped(self._most)
        if (lead := base.lead * exponent) % 1:
            raise _NeedsHalfPowers
        first = base.regular[0]
        if not exponent.is_Integer:
            first = self._algebra.root(first)
            first *= 1 if first.probe().real >= 0 else -1
        ratio = Fraction(exponent.p, exponent.q)
        regular = base.regular.compose(
            first ** int(exponent.p), lambda f: f * ratio / base.regular
        )
        return _Series(regular, int(lead))

    def _function(self, function: type, argument: _Series) -> _Series:
        if argument.lead < 0:
            sign = int(math.copysign(1, argument.regular[0].probe().real))
            if function is sympy.tanh:
                return self._constant(S(sign))
            if function is sympy.exp and sign < 0:
                return self._constant(S.Zero)
            raise _NoPower
        inner, u = argument.over(0), sympy.Dummy()
        start = self._algebra.of(inner[0]).expression()

        def derivative(formula: Expr) -> PowerSeries:
            """The series of a function of the argument, by the chain rule."""

            def rule(n: int) -> Number:
                if not n:
                    return self._algebra.of(formula.xreplace({u: start}))
                if not slope:
                    slope.append(derivative(formula.diff(u)))
                terms = (k * inner[k] * slope[0][n - k] for k in range(1, n + 1))
                return self._algebra.total(map(self._algebra.of, terms)) / n

            slope: list[PowerSeries] = []
            return PowerSeries(rule)

        if function is sympy.tanh:
            first = self._algebra.of(sympy.tanh(start))
            return _Series(inner.compose(first, lambda f: 1 - f * f))
        return _Series(derivative(function(u)))


def _by_halves(parts: list[_Series], is_sum: bool) -> _Series:
    """The sum or the product, as a tree, so that it does not recurse deeply."""
    if len(parts) <= 2:
        return reduce(_Series.__add__ if is_sum else _Series.__mul__, parts)
    middle = len(parts) // 2
    halves = [_by_halves(half, is_sum) for half in (parts[:middle], parts[middle:])]
    return _by_halves(halves, is_sum)
