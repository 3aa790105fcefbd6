"""A power series that may start at a negative power, such as that of 1/(δ h(x))."""

from typing import Any

import numpy as np

from ..power_series import PowerSeries, as_series, is_zero

#: A sum this far below its two terms is what rounding leaves of zero.
_CANCELLED = 1e-13
#: A series that starts with this many zeros is taken to vanish.
MAX_LEADING_ZEROS = 12


class NoSeries(ArithmeticError):
    """A result is no series in whole powers, or has a pole where it must not."""


def _vanishes(value: Any) -> bool:
    return not np.any(value)


def _sum(first: Any, second: Any) -> Any:
    """The sum, or exactly zero if the terms cancel everywhere."""
    total = first + second
    if is_zero(first) or is_zero(second) or not isinstance(total, float | np.ndarray):
        return total
    return 0 if np.abs(total).max() < _CANCELLED * np.abs(first).max() else total


class Laurent(PowerSeries):
    """ε^lead × `regular`, for ε > 0.

    It serves wherever a power series does, as long as it has no pole: an index gives
    its Taylor coefficient, or raises `NoSeries`.
    """

    def __init__(self, regular: PowerSeries, lead: int = 0) -> None:
        super().__init__(self._taylor_coefficient)
        self.regular, self.lead = regular, lead

    def coefficient(self, power: int) -> Any:
        """What multiplies ε^power, which may be negative."""
        return self.regular[power - self.lead]

    def _taylor_coefficient(self, power: int) -> Any:
        if not all(_vanishes(self.coefficient(n)) for n in range(self.lead, 0)):
            raise NoSeries
        return self.coefficient(power)

    def _from(self, lead: int) -> PowerSeries:
        """The series over ε^lead."""
        return PowerSeries(lambda n: self.coefficient(lead + n))

    def stripped(self) -> "Laurent":
        """The same series, with a first coefficient that does not vanish everywhere."""
        for lead in range(self.lead, self.lead + MAX_LEADING_ZEROS + 1):
            if not _vanishes(self.coefficient(lead)):
                return Laurent(self._from(lead), lead)
        raise NoSeries

    def __add__(self, other: Any) -> "Laurent":
        addend = as_laurent(other)
        lead = min(self.lead, addend.lead)
        first, second = self._from(lead), addend._from(lead)
        return Laurent(PowerSeries(lambda n: _sum(first[n], second[n])), lead)

    def __mul__(self, other: Any) -> "Laurent":
        factor = as_laurent(other)
        return Laurent(self.regular * factor.regular, self.lead + factor.lead)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Laurent":
        divisor = as_laurent(other).stripped()
        return Laurent(self.regular / divisor.regular, self.lead - divisor.lead)

    def __rtruediv__(self, other: Any) -> "Laurent":
        return as_laurent(other) / self

    def __pow__(self, exponent: Any) -> PowerSeries:
        if isinstance(exponent, PowerSeries) or np.ndim(exponent):
            return super().__pow__(exponent)
        is_product = exponent >= 0 and exponent == int(exponent)
        base = self if is_product else self.stripped()
        lead = base.lead * exponent
        if abs(lead - round(lead)) > _CANCELLED:
            raise NoSeries
        return Laurent(base.regular**exponent, round(lead))


def as_laurent(value: Any) -> Laurent:
    """A number, an array or any series as a `Laurent`."""
    return value if isinstance(value, Laurent) else Laurent(as_series(value))
