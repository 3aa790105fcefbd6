"""The values of a coefficient that depends on q, as a polynomial in q."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..power_series import PowerSeries, as_series, is_zero

#: The powers of q_x, q_y and q_z.
Monomial = tuple[int, int, int]
WITHOUT_Q: Monomial = (0, 0, 0)


@dataclass(frozen=True, eq=False)
class OrientationPolynomial:
    """Σ values × monomial. The weak form is linear in such a coefficient.

    So these add, but are multiplied only by numbers and arrays.
    """

    parts: Mapping[Monomial, Any]

    # NumPy leaves `array * polynomial` to this class.
    __array_ufunc__ = None

    def __add__(self, other: Any) -> "OrientationPolynomial":
        sums = dict(self.parts)
        for monomial, values in parts_in_q(other).items():
            sums[monomial] = sums.get(monomial, 0) + values
        return OrientationPolynomial(sums)

    def __mul__(self, factor: Any) -> "OrientationPolynomial":
        if isinstance(factor, OrientationPolynomial):
            return NotImplemented
        return OrientationPolynomial({m: v * factor for m, v in self.parts.items()})

    def __neg__(self) -> "OrientationPolynomial":
        return self * -1

    def __sub__(self, other: Any) -> "OrientationPolynomial":
        return self + -other

    def __rsub__(self, other: Any) -> "OrientationPolynomial":
        return -self + other

    def __truediv__(self, divisor: Any) -> "OrientationPolynomial":
        return self * (1 / divisor)

    __radd__ = __add__
    __rmul__ = __mul__


def parts_in_q(value: Any) -> Mapping[Monomial, Any]:
    """What multiplies each monomial, in a polynomial or in a plain value."""
    if isinstance(value, OrientationPolynomial):
        return value.parts
    return {} if is_zero(value) else {WITHOUT_Q: value}


def series_of_polynomials(parts: Mapping[Monomial, Any]) -> PowerSeries:
    """Σ part × monomial, where the parts may be series, with the series outermost."""
    series = {monomial: as_series(part) for monomial, part in parts.items()}
    return PowerSeries(
        lambda n: OrientationPolynomial({m: part[n] for m, part in series.items()})
    )
