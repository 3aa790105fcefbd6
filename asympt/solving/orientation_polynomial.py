"""The values of a coefficient that acts on q or on the state: a factor, or a jump."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import sympy
from scipy import sparse

from spectral.spaces.harmonics import Harmonics, tidy
from spectral.spaces.internal import InternalBasis

from ..formulas.expressions import SMALL
from ..formulas.turns import ANGLE, Turn
from ..power_series import PowerSeries, as_series, is_zero


class Monomial(NamedTuple):
    """The powers of q_x, q_y and q_z, and any jump that follows their product.

    With a `state`, it is zero in all others. With a `target` too, it is the switch from
    the one to the other.
    """

    powers: tuple[int, int, int] = (0, 0, 0)
    turn: Turn | None = None
    state: int | None = None
    target: int | None = None

    def times(self, other: "Monomial") -> "Monomial | None":
        """The product, or None if it is zero. At most one of the two may jump."""
        if None not in (self.state, other.state) and self.state != other.state:
            return None
        x, y, z = map(sum, zip(self.powers, other.powers, strict=True))
        pairs: Any = zip(self[1:], other[1:], strict=True)
        return Monomial((x, y, z), *(its if own is None else own for own, its in pairs))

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
        if self.state is not None:
            assert isinstance(harmonics, InternalBasis)
            on_states = harmonics.transfer(self.state, self.state)
            if self.target is not None:
                on_states = harmonics.transfer(self.state, self.target) - on_states
            matrix = tidy(matrix @ on_states)
        return matrix


WITHOUT_Q = Monomial()


@dataclass(frozen=True, eq=False)
class OrientationPolynomial:
    """Σ values × monomial. The weak form is linear in each such coefficient."""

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
        sums: dict[Monomial, Any] = {}
        for (own, a), (its, b) in product(self.parts.items(), factor.parts.items()):
            if (monomial := own.times(its)) is not None:
                sums[monomial] = sums.get(monomial, 0) + a * b
        return OrientationPolynomial(sums)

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
