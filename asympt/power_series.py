"""A lazy power series in one variable, with coefficients that are arrays, numbers or SymPy expressions."""

from collections.abc import Callable
from typing import Any

import numpy as np


def is_zero(value: Any) -> bool:
    """True for a scalar zero, which stands for an absent coefficient and costs no arithmetic."""
    return (
        not isinstance(value, PowerSeries) and np.ndim(value) == 0 and bool(value == 0)
    )


def _sum_of_products(pairs: Any) -> Any:
    return sum(a * b for a, b in pairs if not (is_zero(a) or is_zero(b)))


class PowerSeries:
    """Σ series[n] εⁿ. Coefficient n is `rule(n)`, computed on demand after all lower ones and kept."""

    _op_priority = 100  # SymPy leaves `expression * series` to this class

    def __init__(self, rule: Callable[[int], Any]) -> None:
        self._rule = rule
        self._known: list[Any] = []

    @classmethod
    def of(cls, *coefficients: Any) -> "PowerSeries":
        """The polynomial with these coefficients."""
        return cls(lambda n: coefficients[n] if n < len(coefficients) else 0)

    def __getitem__(self, order: int) -> Any:
        while len(self._known) <= order:
            self._known.append(self._rule(len(self._known)))
        return self._known[order] if order >= 0 else 0

    def map(self, function: Callable[[Any], Any]) -> "PowerSeries":
        """Apply a linear function to every coefficient."""
        return PowerSeries(lambda n: 0 if is_zero(self[n]) else function(self[n]))

    def __neg__(self) -> "PowerSeries":
        return self * -1

    def __add__(self, other: Any) -> "PowerSeries":
        addend = as_series(other)
        return PowerSeries(lambda n: self[n] + addend[n])

    def __sub__(self, other: Any) -> "PowerSeries":
        return self + -other

    def __rsub__(self, other: Any) -> "PowerSeries":
        return -self + other

    def __mul__(self, other: Any) -> "PowerSeries":
        factor = as_series(other)
        return PowerSeries(
            lambda n: _sum_of_products((self[k], factor[n - k]) for k in range(n + 1))
        )

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "PowerSeries":
        divisor = as_series(other)

        def rule(n: int) -> Any:
            rest = self[n] - _sum_of_products(
                (quotient[k], divisor[n - k]) for k in range(n)
            )
            return 0 if is_zero(rest) and not is_zero(divisor[0]) else rest / divisor[0]

        quotient = PowerSeries(rule)
        return quotient

    def __rtruediv__(self, other: Any) -> "PowerSeries":
        return as_series(other) / self

    def __pow__(self, exponent: Any) -> "PowerSeries":
        if isinstance(exponent, PowerSeries) or np.ndim(exponent):
            return _compose(np.exp, exponent * _compose(np.log, self))
        if exponent < 0 or exponent != int(exponent):
            return self._chain(
                self[0] ** exponent, lambda power: exponent * power / self
            )
        if exponent <= 1:
            return self if exponent == 1 else PowerSeries.of(1)
        root = self ** (int(exponent) // 2)
        return root * root * self if int(exponent) % 2 else root * root

    def __rpow__(self, base: Any) -> "PowerSeries":
        return _compose(np.exp, self * np.log(base))

    def _chain(
        self, value: Any, slope: Callable[["PowerSeries"], "PowerSeries"]
    ) -> "PowerSeries":
        """f(self), from f(self[0]) and f′(self) as a function of f(self)."""

        def rule(n: int) -> Any:
            if n == 0:
                return value
            terms = (
                (k * self[k], derivative[n - k])
                for k in range(1, n + 1)
                if not is_zero(self[k])
            )
            total = _sum_of_products(terms)
            return 0 if is_zero(total) else total / n

        result = PowerSeries(rule)
        derivative = slope(result)
        return result

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Any
    ) -> "PowerSeries":
        if len(inputs) == 1:
            return _compose(ufunc, self)
        return getattr(self, _REFLECTED[ufunc])(inputs[0])


def as_series(value: Any) -> PowerSeries:
    """The value itself if it is a series, else the constant series."""
    return value if isinstance(value, PowerSeries) else PowerSeries.of(value)


_REFLECTED: dict[Any, str] = {
    np.add: "__radd__",
    np.subtract: "__rsub__",
    np.multiply: "__rmul__",
    np.divide: "__rtruediv__",
    np.power: "__rpow__",
}


def _compose(function: Any, inner: PowerSeries) -> PowerSeries:
    """An elementary function of a series with numerical coefficients."""
    if function is np.absolute:
        return inner * _compose(np.sign, inner)
    if function is np.sign:
        # Not analytic where the argument vanishes; NaN lets the caller report that.
        return PowerSeries.of(np.where(inner[0] == 0, np.nan, np.sign(inner[0])))
    slopes: dict[Any, Callable[[PowerSeries], PowerSeries]] = {
        np.exp: lambda f: f,
        np.log: lambda f: 1 / inner,
        np.sin: lambda f: inner._chain(np.cos(inner[0]), lambda _: -f),
        np.cos: lambda f: -inner._chain(np.sin(inner[0]), lambda _: f),
        np.sinh: lambda f: inner._chain(np.cosh(inner[0]), lambda _: f),
        np.cosh: lambda f: inner._chain(np.sinh(inner[0]), lambda _: f),
        np.tan: lambda f: 1 + f * f,
        np.tanh: lambda f: 1 - f * f,
        np.arctan: lambda f: 1 / (1 + inner * inner),
        np.arcsin: lambda f: (1 - inner * inner) ** -0.5,
        np.arccos: lambda f: -((1 - inner * inner) ** -0.5),
    }
    return inner._chain(function(inner[0]), slopes[function])
