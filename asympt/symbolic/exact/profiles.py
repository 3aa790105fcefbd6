"""Functions across a channel, of the coordinate s that runs from −1 to 1.

They are sums of sᵐ exp(βs) h(s), where h is 1, cosh λs / cosh λ or sinh λs / cosh λ. On
the walls h is then ±1 or ±tanh λ. In an open cell only the constant occurs.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import sympy
from sympy import Expr, S

from .numbers import Algebra, Number


class Shape(NamedTuple):
    """s^power exp(growth s) h(s). Without a `rate` λ, h is 1."""

    power: int = 0
    growth: Expr = S.Zero
    rate: Number | None = None
    is_sinh: bool = False
    #: In a source, ±1 marks instead a point mass on the wall at s = ±1.
    wall: int = 0

    def times(self, power: int, growth: Expr) -> "Shape":
        """Multiplied by s^power exp(growth s)."""
        total = sympy.expand(self.growth + growth) if growth else self.growth
        return Shape(self.power + power, total, self.rate, self.is_sinh)


CONSTANT = Shape()
Profile = dict[Shape, Number]
#: The terms of a profile, in which a shape may come several times.
Terms = Iterable[tuple[Shape, Number]]


class HalfResonant(Exception):
    """Just one of the two exponentials in a source solves the homogeneous equation."""


class Profiles:
    """The calculus of profiles."""

    def __init__(self, algebra: Algebra) -> None:
        self._algebra = algebra
        self.rate = cache(self._rate)
        self._tanhs: dict[Number, Number] = {}
        self._means: dict[Shape, Number] = {}
        self._particulars: dict[tuple[Shape, Number | None], Profile] = {}
        #: The square of each rate, in the form in which it was first met.
        self._squares: dict[Number | None, Number] = {None: algebra.zero}

    def summed(self, terms: Terms) -> Profile:
        """With each shape once."""
        alike = defaultdict(list)
        for shape, weight in terms:
            alike[shape].append(weight)
        sums = {shape: self._algebra.total(parts) for shape, parts in alike.items()}
        return {shape: weight for shape, weight in sums.items() if weight}

    def _rate(self, square: Number, half_width: Number) -> Number | None:
        """The λ in units of s, for a rate of decay in y that has this square."""
        if square.vanishes():
            return None
        square = self._algebra.of(sympy.expand(sympy.cancel(square.expression())))
        rate = self._algebra.root(square) * half_width
        self._squares.setdefault(rate, square * half_width**2)
        return rate

    def slope(self, terms: Terms) -> Iterator[tuple[Shape, Number]]:
        """The terms of the derivative."""
        for shape, weight in terms:
            if shape.power:
                yield shape._replace(power=shape.power - 1), shape.power * weight
            if shape.growth:
                yield shape, self._algebra.of(shape.growth) * weight
            if shape.rate:
                yield shape._replace(is_sinh=not shape.is_sinh), shape.rate * weight

    def on_wall(self, terms: Terms, side: int) -> Number:
        """The value at s = ±1."""
        return self._algebra.total(
            self._on_wall(s, side) * weight for s, weight in terms
        )

    def _on_wall(self, shape: Shape, side: int) -> Number:
        value = self._algebra.of(side ** (shape.power + shape.is_sinh))
        if shape.growth:
            value *= self._algebra.of(sympy.exp(side * shape.growth))
        if shape.is_sinh and shape.rate:
            if shape.rate not in self._tanhs:
                self._tanhs[shape.rate] = self._algebra.tanh(shape.rate)
            value *= self._tanhs[shape.rate]
        return value

    def mean(self, profile: Mapping[Shape, Number]) -> Number:
        """Half the integral over s, with any point masses."""
        return self._algebra.total(
            self._mean(s) * weight for s, weight in profile.items()
        )

    def _mean(self, shape: Shape) -> Number:
        if shape.wall:
            return self._algebra.of(Fraction(1, 2))
        if shape not in self._means:  # the shape is −f″
            slope = list(self.slope(self._particular(shape, None).items()))
            self._means[shape] = (self.on_wall(slope, -1) - self.on_wall(slope, 1)) / 2
        return self._means[shape]

    def solve(self, source: Mapping[Shape, Number], rate: Number | None) -> Profile:
        """The f with λ² f − f″ = source, whose outward slopes are the point masses.

        Without a rate, f has no mean, and the source must have none.
        """
        particular = self.summed(
            (shape, factor * weight)
            for given, weight in source.items()
            if not given.wall
            for shape, factor in self._particular(given, rate).items()
        )
        slope = self.summed(self.slope(particular.items())).items()
        top, bottom = (
            side * source.get(Shape(wall=side), self._algebra.zero)
            - self.on_wall(slope, side)
            for side in (1, -1)
        )
        # What the slopes lack is made up by an even and an odd homogeneous solution.
        even, odd = (top - bottom) / 2, (top + bottom) / 2
        if rate is None:
            free = [(Shape(power=1), odd), (CONSTANT, -self.mean(particular))]
        else:
            sinh = Shape(rate=rate, is_sinh=True)
            cosh_slope = rate * self._on_wall(sinh, 1)
            free = [(Shape(rate=rate), even / cosh_slope), (sinh, odd / rate)]
        return self.summed([*particular.items(), *free])

    def _particular(self, shape: Shape, rate: Number | None) -> Profile:
        if (shape, rate) not in self._particulars:
            self._particulars[shape, rate] = self.summed(self._solve_one(shape, rate))
        return self._particulars[shape, rate]

    def _solve_one(self, shape: Shape, rate: Number | None) -> Terms:
        """An f with λ² f − f″ = sᵐ e, where e is the rest of the shape.

        With ∂e = d e, the operator takes sⁿ e to
        (λ² − d²) sⁿ e − 2n sⁿ⁻¹ d e − n (n − 1) sⁿ⁻² e. One trial removes the highest
        power, and the lower ones that it leaves are solved for in turn.
        """
        one, growth = self._algebra.one, self._algebra.of(shape.growth)
        # d = β + μσ, where σ swaps cosh and sinh. So λ² − d² = a − bσ.
        own = shape.rate or self._algebra.zero
        a = self._squares[rate] - self._squares[shape.rate] - growth**2
        b = 2 * growth * own
        swapped = shape._replace(is_sinh=not shape.is_sinh)

        def undone(a: Number, b: Number) -> Profile:
            """(a + bσ)⁻¹ on the shape."""
            if not b:
                return {shape: one / a}
            if (determinant := a**2 - b**2).vanishes():
                raise HalfResonant
            return {shape: a / determinant, swapped: -b / determinant}

        n = shape.power
        if not growth and (rate is None) != (shape.rate is None):
            trial = {shape: rate**-2 if rate else -(own**-2)}  # 1 / a, by a known name
        elif b or not a.vanishes():
            trial = undone(a, -b)
        elif rate is None:
            return [(shape._replace(power=n + 2), -one / ((n + 1) * (n + 2)))]
        else:  # a resonance, which takes one more power
            n += 1
            lower = {shape: one / growth} if growth else {swapped: one / own}
            trial = {s._replace(power=n): w / (-2 * n) for s, w in lower.items()}

        left: list[tuple[Shape, Number]] = []
        if n >= 2:
            left += [
                (s._replace(power=n - 2), n * (n - 1) * w) for s, w in trial.items()
            ]
        if n >= 1 and n == shape.power:
            bare = ((s._replace(power=0), 2 * n * w) for s, w in trial.items())
            left += [(s._replace(power=n - 1), w) for s, w in self.slope(bare)]
        lower_terms = (
            (image, factor * weight)
            for given, weight in left
            for image, factor in self._particular(given, rate).items()
        )
        return [*trial.items(), *lower_terms]
