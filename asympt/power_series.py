"""A lazy power series in one variable.

Its coefficients are arrays, numbers or SymPy expressions. It knows arithmetic and the
chain rule; the series of each function of a formula is in `formulas.functions`.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np


def is_zero(value: Any) -> bool:
    """True for a scalar zero: an absent coefficient, which costs no arithmetic."""
    return (
        not isinstance(value, PowerSeries) and np.ndim(value) == 0 and bool(value == 0)
    )


def _sum_of_products(pairs: Iterable[tuple[Any, Any]]) -> Any:
    return sum(a * b for a, b in pairs if not (is_zero(a) or is_zero(b)))


class PowerSeries:
    """Σ series[n] εⁿ.

    Coefficient n is `rule(n)`. It is computed on demand, after all lower ones, and
    kept. So a rule may read the lower coefficients of its own series.
    """

    # SymPy and NumPy leave `expression * series` and `array * series` to this class.
    _op_priority = 100
    __array_ufunc__ = None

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
            known = _sum_of_products((quotient[k], divisor[n - k]) for k in range(n))
            rest = self[n] - known
            return 0 if is_zero(rest) and not is_zero(divisor[0]) else rest / divisor[0]

        quotient = PowerSeries(rule)
        return quotient

    def __rtruediv__(self, other: Any) -> "PowerSeries":
        return as_series(other) / self

    def __pow__(self, exponent: Any) -> "PowerSeries":
        if isinstance(exponent, PowerSeries) or np.ndim(exponent):
            return (exponent * self.log()).exp()
        if exponent < 0 or exponent != int(exponent):
            return self.compose(self[0] ** exponent, lambda f: exponent * f / self)
        if exponent <= 1:
            return self if exponent == 1 else PowerSeries.of(1)
        root = self ** (int(exponent) // 2)
        return root * root * self if int(exponent) % 2 else root * root

    def __rpow__(self, base: Any) -> "PowerSeries":
        return (self * np.log(base)).exp()

    def exp(self) -> "PowerSeries":
        """The exponential of a series with numerical coefficients."""
        return self.compose(np.exp(self[0]), lambda f: f)

    def log(self) -> "PowerSeries":
        """The logarithm of a series with numerical coefficients."""
        return self.compose(np.log(self[0]), lambda _: 1 / self)

    def compose(
        self, value: Any, slope: Callable[["PowerSeries"], "PowerSeries"]
    ) -> "PowerSeries":
        """f(u) for u = self, from the value f(u₀) and f′(u) as a function of f(u).

        By the chain rule, n fₙ = Σₖ k uₖ f′ₙ₋ₖ with k from 1 to n.
        """

        def rule(n: int) -> Any:
            if n == 0:
                return value
            present = (k for k in range(1, n + 1) if not is_zero(self[k]))
            total = _sum_of_products((k * self[k], derivative[n - k]) for k in present)
            return 0 if is_zero(total) else total / n

        result = PowerSeries(rule)
        derivative = slope(result)
        return result


def as_series(value: Any) -> PowerSeries:
    """The value itself if it is a series, else the constant series."""
    return value if isinstance(value, PowerSeries) else PowerSeries.of(value)
