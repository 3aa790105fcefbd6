"""An exact formula as a finite sum of waves, powers of q and profiles across."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import sympy
from sympy import Expr, I, S

from spectral.recurrence import Powers, divisors

from ...formulas.expressions import ORIENTATION, X, Y, Z
from .numbers import Algebra, Number

#: The multiples of some wavevectors.
Wave = tuple[int, ...]
_WAVES = (sympy.sin, sympy.cos, sympy.sinh, sympy.cosh)


class NoFiniteSum(Exception):
    """A formula, which is the argument, is no finite sum of modes."""


@dataclass(frozen=True)
class Waves:
    """The wavevectors that may occur.

    Attributes
    ----------
    basis
        Vectors of three components, whose whole multiples they are.
    multiples
        Those multiples, given a wavevector.
    has_walls
        Whether y is instead the coordinate s, from −1 to 1 across a channel.
    """

    basis: Sequence[sympy.Matrix]
    multiples: Callable[[sympy.Matrix], Sequence[Expr]]
    has_walls: bool

    @classmethod
    def of_cell(cls, vectors: sympy.Matrix, has_walls: bool) -> "Waves":
        """Those that repeat with a cell whose vectors are these rows."""
        padded = vectors.row_join(sympy.zeros(vectors.rows, 3 - vectors.cols))
        duals = (
            2
            * sympy.pi
            * vectors.inv().col_join(sympy.zeros(3 - vectors.cols, vectors.rows))
        )
        basis = [duals[:, column] for column in range(duals.cols)]
        return cls(basis, lambda k: list(padded * k / (2 * sympy.pi)), has_walls)

    def vector(self, wave: Wave) -> sympy.Matrix:
        """The wavevector."""
        parts = (n * vector for n, vector in zip(wave, self.basis, strict=True))
        return sum(parts, sympy.zeros(3, 1))


class Mode(NamedTuple):
    """exp(ik·x) × powers of q_x, q_y and q_z × s^power exp(growth s)."""

    wave: Wave
    of_q: tuple[int, ...] = (0, 0, 0)
    power: int = 0
    growth: Expr = S.Zero

    def times(self, other: "Mode") -> "Mode":
        """The product."""
        return Mode(
            added(self.wave, other.wave),
            added(self.of_q, other.of_q),
            self.power + other.power,
            sympy.expand(self.growth + other.growth),
        )


def added(first: tuple[int, ...], second: tuple[int, ...]) -> tuple[int, ...]:
    """The sum of two waves, or the powers of a product."""
    return tuple(a + b for a, b in zip(first, second, strict=True))


def taylor_terms(
    formula: Expr, variables: Sequence[sympy.Symbol], orders: Powers
) -> Iterator[tuple[Powers, Expr]]:
    """The Taylor coefficients that are not plainly zero, up to an order in each."""
    if not variables:
        yield from [((), formula)] if formula != 0 else []
        return
    first, *others = variables
    for (power,) in divisors(orders[:1]):
        at_zero = formula.xreplace({first: S.Zero}) / math.factorial(power)
        if at_zero.has(S.NaN, S.ComplexInfinity):
            raise NoFiniteSum(formula)
        for powers, coefficient in taylor_terms(at_zero, others, orders[1:]):
            yield (power, *powers), coefficient
        if power == orders[0] or (formula := formula.diff(first)) == 0:
            return


class Modes:
    """Reads formulas in x, y, z and q."""

    def __init__(self, algebra: Algebra, waves: Waves) -> None:
        self._algebra, self._waves = algebra, waves
        self._constant = Mode((0,) * len(waves.basis))
        self._known: dict[Expr, dict[Mode, Number]] = {}

    def of(self, formula: Expr) -> dict[Mode, Number]:
        """The weight of each mode. Raises `NoFiniteSum`."""
        if formula not in self._known:
            self._known[formula] = self._read(formula)
        return self._known[formula]

    def _read(self, formula: Expr) -> dict[Mode, Number]:
        one, constant = self._algebra.one, self._constant
        if not formula.has(X, Y, Z, *ORIENTATION):
            return {constant: self._algebra.of(formula)}
        if formula in ORIENTATION:
            return {
                constant._replace(
                    of_q=tuple(int(formula == q) for q in ORIENTATION)
                ): one
            }
        if formula == Y and self._waves.has_walls:
            return {constant._replace(power=1): one}
        if formula.is_Add:
            return self._summed(
                [t for part in formula.args for t in self.of(part).items()]
            )
        if formula.is_Mul:
            return reduce(self._product, map(self.of, formula.args))
        if formula.is_Pow and formula.exp.is_Integer and formula.exp > 0:
            return reduce(self._product, [self.of(formula.base)] * int(formula.exp))
        if isinstance(formula, sympy.exp):
            return self._summed([self._exponential(formula.args[0], formula)])
        if isinstance(formula, _WAVES):
            unit = I if formula.func in _WAVES[:2] else S.One
            is_odd = formula.func in (sympy.sin, sympy.sinh)
            halves = []
            for sign in (1, -1):
                mode, weight = self._exponential(sign * unit * formula.args[0], formula)
                share = sign / (2 * unit) if is_odd else S.Half
                halves.append((mode, weight * self._algebra.of(share)))
            return self._summed(halves)
        raise NoFiniteSum(formula)

    def _exponential(self, exponent: Expr, formula: Expr) -> tuple[Mode, Number]:
        slopes = [sympy.expand(exponent.diff(axis)) for axis in (X, Y, Z)]
        if sympy.Tuple(*slopes).has(X, Y, Z) or exponent.has(*ORIENTATION):
            raise NoFiniteSum(formula)
        growth = S.Zero
        if self._waves.has_walls:
            growth, slopes[1] = slopes[1], S.Zero
        multiples = self._waves.multiples(sympy.Matrix(slopes) / I)
        wave = [sympy.radsimp(sympy.cancel(multiple)) for multiple in multiples]
        if not all(multiple.is_Integer for multiple in wave):
            raise NoFiniteSum(formula)
        offset = exponent.xreplace(dict.fromkeys((X, Y, Z), S.Zero))
        weight = self._algebra.of(sympy.exp(offset))
        return Mode(tuple(map(int, wave)), growth=growth), weight

    def _product(
        self, first: dict[Mode, Number], second: dict[Mode, Number]
    ) -> dict[Mode, Number]:
        pairs = ((m, a, n, b) for m, a in first.items() for n, b in second.items())
        return self._summed([(m.times(n), a * b) for m, a, n, b in pairs])

    def _summed(self, terms: list[tuple[Mode, Number]]) -> dict[Mode, Number]:
        sums: dict[Mode, Number] = {}
        for mode, weight in terms:
            sums[mode] = weight + sums.get(mode, 0)
        return {mode: weight for mode, weight in sums.items() if weight}
