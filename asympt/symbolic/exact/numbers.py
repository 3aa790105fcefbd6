"""Exact numbers: Laurent polynomials in i, π, the symbols and some named parts.

A rate of decay λ, a tanh λW and each irreducible denominator is a generator of its own.
So sums and products need no greatest common divisor, and nothing is simplified on the
way. Equal numbers may then look different: `vanishes` decides at a generic point.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from functools import lru_cache
from typing import Any

import mpmath
import sympy
from sympy import Expr, I

from ...errors import InputError
from ...limits import MAX_EXACT_PRODUCTS, MAX_EXACT_TERMS
from . import precise

# A monomial is one integer: two bits for the power of i, and then a signed digit for
# that of each generator. Multiplying monomials adds them.
_I, _I_SQUARED, _DIGIT = 1, 2, 16
_BASE = 1 << _DIGIT
#: The digits at the generic point. A sum that loses all but ten of them is zero.
_PROBE_DIGITS = 110
TOO_LARGE = (
    "the formulas outgrow the limit of {:,} {}: lower the order, or keep fewer symbols"
)


class Kind(Enum):
    """What a generator stands for."""

    #: A symbol, π, or any other real constant.
    ATOM = auto()
    #: The square root, the tanh or the exp(i …) of its argument.
    ROOT = auto()
    TANH = auto()
    PHASE = auto()
    #: Its argument itself, a real sum by which something was divided.
    FACTOR = auto()


@dataclass(frozen=True, eq=False)
class Generator:
    """One of the variables of the polynomials, and its value at the generic point."""

    kind: Kind
    expression: Expr
    argument: "Number"
    value: Any


@lru_cache(maxsize=2**16)
def powers_of(monomial: int) -> tuple[tuple[int, int], ...]:
    """Each generator's index and power, apart from i."""
    if not (rest := monomial >> 2):
        return ()
    index = ((rest & -rest).bit_length() - 1) // _DIGIT  # of the lowest digit in use
    power = ((rest >> _DIGIT * index) + _BASE // 2) % _BASE - _BASE // 2
    return (index, power), *powers_of(monomial - monomial_of([(index, power)]))


def monomial_of(powers: Iterable[tuple[int, int]]) -> int:
    """The inverse of `powers_of`."""
    return sum(power << (2 + _DIGIT * index) for index, power in powers)


class Number:
    """Σ terms[monomial] × monomial / denominator. It is never changed."""

    __slots__ = ("algebra", "denominator", "terms")

    def __init__(
        self, algebra: "Algebra", terms: dict[int, int], denominator: int = 1
    ) -> None:
        if (common := math.gcd(denominator, *terms.values())) > 1:
            terms = {monomial: value // common for monomial, value in terms.items()}
        if 0 in terms.values():
            terms = {monomial: value for monomial, value in terms.items() if value}
        self.algebra, self.terms = algebra, terms
        self.denominator = denominator // common

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __eq__(self, other: Any) -> bool:
        other = self.algebra.of(other)
        return self.terms == other.terms and self.denominator == other.denominator

    def __hash__(self) -> int:
        return hash(frozenset(self.terms.items()))

    def __add__(self, other: Any) -> "Number":
        if not isinstance(other, Number | int | Fraction):
            return NotImplemented
        return self.algebra.total([self, self.algebra.of(other)])

    def __mul__(self, other: Any) -> "Number":
        if not isinstance(other, Number | int | Fraction):
            return NotImplemented
        other = self.algebra.of(other)
        self.algebra.spend(len(self.terms) * len(other.terms))
        terms: dict[int, int] = {}
        for first, a in self.terms.items():
            for second, b in other.terms.items():
                if (monomial := first + second) & _I_SQUARED:
                    monomial, b = monomial - _I_SQUARED, -b
                terms[monomial] = terms.get(monomial, 0) + a * b
        return Number(self.algebra, terms, self.denominator * other.denominator)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Number":
        return self * -1

    def __sub__(self, other: Any) -> "Number":
        return self + -other

    def __rsub__(self, other: Any) -> "Number":
        return -self + other

    def __truediv__(self, other: Any) -> "Number":
        return self * self.algebra.inverse(self.algebra.of(other))

    def __rtruediv__(self, other: Any) -> "Number":
        return self.algebra.inverse(self) * other

    def __pow__(self, exponent: int) -> "Number":
        base = self if exponent >= 0 else 1 / self
        return math.prod([base] * abs(exponent), start=self.algebra.one)

    def grouped(self, part_of: Callable[[int], int]) -> dict[int, "Number"]:
        """By a part of each monomial, the sum of what multiplies that part."""
        groups: dict[int, dict[int, int]] = {}
        for monomial, value in self.terms.items():
            part = part_of(monomial)
            groups.setdefault(part, {})[monomial - part] = value
        return {p: Number(self.algebra, g, self.denominator) for p, g in groups.items()}

    def replaced(self, rule: Callable[[Generator, int], "Number | None"]) -> "Number":
        """With `rule(generator, power)` for each power, unless that is None."""
        algebra, known = self.algebra, {}
        for pair in {pair for monomial in self.terms for pair in powers_of(monomial)}:
            if (value := rule(algebra.generators[pair[0]], pair[1])) is not None:
                known[pair] = value
        if not known:
            return self
        groups = self.grouped(
            lambda monomial: monomial_of(p for p in powers_of(monomial) if p in known)
        )
        return algebra.total(
            math.prod((known[pair] for pair in powers_of(part)), start=algebra.one)
            * rest
            for part, rest in groups.items()
        )

    def conjugate(self) -> "Number":
        """The complex conjugate, where all symbols are real."""
        algebra = self.algebra

        def conjugated(generator: Generator, power: int) -> Number | None:
            if generator.kind is Kind.PHASE:
                return algebra.generator(generator) ** -power
            if generator.expression.has(I) and generator.kind in (Kind.ROOT, Kind.TANH):
                function = algebra.root if generator.kind is Kind.ROOT else algebra.tanh
                return function(generator.argument.conjugate()) ** power
            return None

        flipped = {m: -value if m & _I else value for m, value in self.terms.items()}
        return Number(algebra, flipped, self.denominator).replaced(conjugated)

    def _at_probe(self) -> list[Any]:
        value_of = self.algebra.value_of
        return [value * value_of(monomial) for monomial, value in self.terms.items()]

    def probe(self) -> Any:
        """The value at the generic point."""
        return self.algebra.context.fsum(self._at_probe()) / self.denominator

    def vanishes(self) -> bool:
        """Whether it is zero for all values of the symbols."""
        context, terms = self.algebra.context, self._at_probe()
        rounding = context.fsum(terms, absolute=True) / 10 ** (_PROBE_DIGITS - 10)
        return bool(abs(context.fsum(terms)) <= rounding)

    def expression(self, names: Mapping[Generator, Expr] | None = None) -> Expr:
        """As it stands, term by term. `names` stand for some generators."""
        parts = [(names or {}).get(g, g.expression) for g in self.algebra.generators]
        return sympy.Add(
            *(
                sympy.Mul(
                    sympy.Rational(value, self.denominator),
                    I ** (monomial & _I),
                    *(parts[index] ** power for index, power in powers_of(monomial)),
                )
                for monomial, value in self.terms.items()
            )
        )


class Algebra:
    """The generators of one computation, and the work that it has done.

    `typical` holds a value for some symbols. The generic point lies near it.
    """

    def __init__(
        self,
        typical: Mapping[sympy.Symbol, float] | None = None,
        most_products: int = MAX_EXACT_PRODUCTS,
    ) -> None:
        self.generators: list[Generator] = []
        self.context: mpmath.MPContext = precise.private_context(_PROBE_DIGITS)
        self.zero, self.one = Number(self, {}), Number(self, {0: 1})
        self.i = Number(self, {_I: 1})
        self.products, self._typical = 0, dict(typical or {})
        self._most_products = most_products
        self._numbers: dict[Expr, Number] = {}
        self._generators: dict[tuple[Kind, Expr], Generator] = {}
        self._inverses: dict[Number, Number] = {}
        self._values: dict[int, Any] = {0: self.context.one, _I: self.context.j}

    def spend(self, products: int) -> None:
        """Count products of terms, before they are made."""
        self.products += products
        if self.products > self._most_products:
            raise InputError(TOO_LARGE.format(self._most_products, "products"))
        if products > MAX_EXACT_TERMS:
            raise InputError(TOO_LARGE.format(MAX_EXACT_TERMS, "terms"))

    def total(self, numbers: Iterable[Number]) -> Number:
        """The sum."""
        numbers = list(filter(None, numbers))
        if len(numbers) == 1:
            return numbers[0]
        denominator = math.lcm(*(number.denominator for number in numbers))
        terms: dict[int, int] = {}
        for number in numbers:
            factor = denominator // number.denominator
            for monomial, value in number.terms.items():
                terms[monomial] = terms.get(monomial, 0) + factor * value
        return Number(self, terms, denominator)

    def of(self, value: Any) -> Number:
        """From a whole number, a fraction, or an exact expression."""
        if isinstance(value, Number):
            return value
        if isinstance(value, int | Fraction | sympy.Rational):
            return Number(self, {0: int(value.numerator)}, int(value.denominator))
        if value not in self._numbers:
            self._numbers[value] = self._read(value)
        return self._numbers[value]

    def _read(self, value: Expr) -> Number:
        if value is I:
            return self.i
        if value.is_Add:
            return self.total(map(self.of, value.args))
        if value.is_Mul:
            return math.prod(map(self.of, value.args), start=self.one)
        if value.is_Pow and value.exp.is_Rational and value.exp.q <= 2:
            base = self.of(value.base)
            return (base if value.exp.is_Integer else self.root(base)) ** int(
                value.exp.p
            )
        if value is sympy.E or isinstance(value, sympy.exp):
            terms = sympy.Add.make_args(sympy.expand(value.as_base_exp()[1]))
            return math.prod(map(self._exponential, terms), start=self.one)
        if isinstance(value, sympy.tanh | sympy.coth):
            return (
                self.tanh(self.of(value.args[0])) ** (-1) ** (value.func is sympy.coth)
            )
        return self._named(Kind.ATOM, value, self.zero)

    def _exponential(self, exponent: Expr) -> Number:
        multiple, unit = exponent.as_coeff_Mul()
        unit /= multiple.q
        if not exponent.has(I):
            return self._named(Kind.ATOM, sympy.exp(unit), self.zero) ** int(multiple.p)
        cosine, sine = sympy.cos(exponent / I), sympy.sin(exponent / I)
        if not sympy.Tuple(cosine, sine).has(sympy.cos, sympy.sin):
            return self.of(cosine + I * sine)
        phase = self._named(Kind.PHASE, sympy.exp(unit), self.of(unit / I))
        return phase ** int(multiple.p)

    def generator(self, generator: Generator) -> Number:
        """A generator as a number."""
        return Number(self, {monomial_of([(self.generators.index(generator), 1)]): 1})

    def _named(self, kind: Kind, expression: Expr, argument: Number) -> Number:
        if (kind, expression) not in self._generators:
            generator = Generator(kind, expression, argument, self._probe(expression))
            self._generators[kind, expression] = generator
            self.generators.append(generator)
        return self.generator(self._generators[kind, expression])

    def _probe(self, expression: Expr) -> Any:
        symbols = sorted(expression.free_symbols, key=str)
        values = []
        for symbol in symbols:  # with digits that no formula holds
            seed = int.from_bytes(symbol.name.encode()) % 10**9
            nudge = self.context.frac(self.context.log(2 + seed) * 1000) / 8
            values.append((self._typical.get(symbol) or 1) * (1 - nudge))
        function = precise.function_of(self.context, symbols, expression)
        return self.context.convert(function(*values))

    def value_of(self, monomial: int) -> Any:
        """That of a monomial at the generic point."""
        if monomial not in self._values:
            index, power = powers_of(monomial)[0]
            own = monomial_of([(index, power)])
            if own not in self._values:
                self._values[own] = self.generators[index].value ** power
            self._values[monomial] = self._values[own] * self.value_of(monomial - own)
        return self._values[monomial]

    def _of_argument(self, kind: Kind, argument: Number) -> Number | None:
        """The generator that is this function of this argument, if there is one."""
        for generator in self.generators:
            if generator.kind is kind and (generator.argument - argument).vanishes():
                return self.generator(generator)
        return None

    def root(self, square: Number) -> Number:
        """A square root. Of a product it may be the one with a negative real part."""
        if len((factored := self.factored(square, 1)).terms) == 1:
            ((monomial, _),) = factored.terms.items()
            if not any(power % 2 for _, power in powers_of(monomial)):
                square = factored  # a perfect square, but for a number
        (monomial, value), *others = square.terms.items()
        outside = self.one
        if not others and not monomial & _I:
            halves = ((index, power // 2) for index, power in powers_of(monomial))
            number = sympy.sqrt(sympy.Rational(abs(value), square.denominator))
            outside = Number(self, {monomial_of(halves): 1})
            outside *= self.of(number.as_coeff_Mul()[0])
            square /= outside**2
        if square == 1:
            return outside
        if known := self._of_argument(Kind.ROOT, square):
            return outside * known
        expression = sympy.sqrt(sympy.expand_mul(square.expression()), evaluate=False)
        root = self._named(Kind.ROOT, expression, square)
        if others:
            self._inverses[square] = root**-2
        return outside * root

    def tanh(self, argument: Number) -> Number:
        """The hyperbolic tangent."""
        expression = sympy.tanh(argument.expression(), evaluate=False)
        known = self._of_argument(Kind.TANH, argument)
        return known or self._named(Kind.TANH, expression, argument)

    def inverse(self, number: Number) -> Number:
        """1 / number."""
        if len(number.terms) == 1:
            ((monomial, value),) = number.terms.items()
            sign, has_i = (1 if value > 0 else -1), monomial & _I
            flipped = {
                2 * has_i - monomial: (1 - 2 * has_i) * sign * number.denominator
            }
            return Number(self, flipped, abs(value))
        if number not in self._inverses:
            self._inverses[number] = self.factored(number, -1)
        return self._inverses[number]

    def factored(self, number: Number, power: int) -> Number:
        """A power of a number, in which every real sum is a product of generators."""
        if number != (conjugate := number.conjugate()):
            if power > 0:
                return number**power
            return conjugate**-power * self.factored(number * conjugate, power)
        if number.vanishes():
            raise ZeroDivisionError
        result = self.one
        for factor in sympy.Mul.make_args(sympy.factor(number.expression())):
            base, exponent = factor.as_base_exp()
            if base.is_Add and exponent.is_Integer:
                named = self._named(Kind.FACTOR, base, self.of(base))
                result *= named ** (int(exponent) * power)
            else:
                result *= self.of(factor) ** power
        return result
