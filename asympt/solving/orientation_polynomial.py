"""The values of a coefficient that acts on q: a polynomial in q, or a jump of q."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import sympy
from scipy import sparse

from spectral.spaces.harmonics import Harmonics, tidy

from ..formulas.expressions import SMALL
from ..formulas.turns import ANGLE, Turn
from ..power_series import PowerSeries, as_series, is_zero


class Monomial(NamedTuple):
    """The powers of q_x, q_y and q_z, and any jump that follows their product."""

    powers: tuple[int, int, int] = (0, 0, 0)
    turn: Turn | None = None

    def applied_before(
        self, matrix: sparse.csr_array, harmonics: Harmonics
    ) -> sparse.csr_array:
        """A matrix on harmonics, acting on a density that has met this first."""
        if self.turn is not None:
            by_degree = self.turn.eigenvalues(
                harmonics.dimension, harmonics.degrees[-1]
            )
            matrix = tidy(matrix @ sparse.diags_array(by_degree[harmonics.degrees]))
        if any(self.powers):
            matrix = tidy(matrix @ harmonics.monomial(self.powers))
        return matrix


WITHOUT_Q = Monomial()


@dataclass(frozen=True, eq=False)
class OrientationPolynomial:
    """Σ values × monomial. The weak form is linear in such a coefficient.

    So these add, but are multiplied only by numbers, by arrays and by a jump.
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
        if not isinstance(factor, OrientationPolynomial):
            return OrientationPolynomial({m: v * factor for m, v in self.parts.items()})
        jump, polynomial = (self, factor) if self._jumps else (factor, self)
        if not jump._jumps or polynomial._jumps:
            return NotImplemented
        pairs = product(jump.parts.items(), polynomial.parts.items())
        return OrientationPolynomial(
            {Monomial(m.powers, j.turn): a * b for (j, a), (m, b) in pairs}
        )

    @property
    def _jumps(self) -> bool:
        return any(monomial.turn is not None for monomial in self.parts)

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


def series_of_polynomials(parts: Mapping[tuple[int, int, int], Any]) -> PowerSeries:
    """Σ part × monomial, where the parts may be series, with the series outermost."""
    series = {Monomial(powers): as_series(part) for powers, part in parts.items()}
    return PowerSeries(
        lambda n: OrientationPolynomial({m: part[n] for m, part in series.items()})
    )


def series_of_turn(turn: Turn, where: Mapping[sympy.Symbol, Any]) -> PowerSeries:
    """A law of angles as a series in `SMALL`, with `where` for its other symbols."""
    others = turn.free_symbols - {SMALL, ANGLE}
    law = turn.law.xreplace({one: sympy.Float(where[one]) for one in others})

    def term(n: int) -> Any:
        if n and not law.has(SMALL):
            return 0
        taylor = Monomial(turn=turn.func(law, turn.order + n))
        return OrientationPolynomial({taylor: 1.0})

    return PowerSeries(term)
