"""From an exact number to a formula for a reader.

The terms are gathered by their square roots, tanhs and phases. What multiplies each of
those is one fraction, factored. Rates of decay and long denominators get names.
"""

from collections.abc import Callable, Iterable, Mapping

import sympy
from sympy import Expr, I
from sympy.polys.rings import sring
from sympy.printing.latex import LatexPrinter

from ...errors import InputError
from ...limits import MAX_FORMULA_SIZE
from .nested_roots import with_rational_part_plain
from .numbers import TOO_LARGE, Algebra, Generator, Kind, Number, monomial_of, powers_of

#: Factoring a polynomial of more terms takes long, and seldom finds anything.
_MOST_FACTORED = 60
#: Nor does writing one of more terms in a rate λ make it short.
_MOST_REWRITTEN = 400
#: A denominator with more terms than this is named.
_SHORT_SUM = 2


class Re(sympy.Function):
    """The real part, where all symbols are real. SymPy's `re` would expand it."""

    def _latex(self, printer: LatexPrinter) -> str:
        return rf"\operatorname{{Re}}\left[{printer._print(self.args[0])}\right]"


def written_out(formula: Expr, parts: Mapping[sympy.Symbol, Expr]) -> Expr:
    """Without names, and with each real part as half of a sum of two conjugates."""
    whole = formula.xreplace(parts)
    halves = {one: one.args[0] / 2 for one in whole.atoms(Re)}
    return whole.xreplace({one: z + z.xreplace({I: -I}) for one, z in halves.items()})


class Tidier:
    """Tidies the real numbers of one algebra, with the same names in all.

    `rates` are any squares λ² that deserve names beside the algebra's own roots.
    `taken` are names that mean something else. `has_states` is True if switches may
    have put a root within another.
    """

    def __init__(
        self,
        algebra: Algebra,
        rates: Iterable[Number] = (),
        taken: Iterable[str] = (),
        has_states: bool = False,
    ) -> None:
        self._algebra, self._has_states = algebra, has_states
        for rate in dict.fromkeys(rates):  # without a factor such as D_T
            for factor in sympy.Mul.make_args(sympy.factor(rate.expression())):
                if factor.is_Add and (square := algebra.of(factor)).probe().real > 0:
                    algebra.root(square)
        #: What each name stands for. The names are numbered in the end, by `named`.
        self._parts: dict[sympy.Symbol, Expr] = {}
        self._taken = set(taken)
        self._names: dict[Generator, Expr] = {}
        self._rates: set[sympy.Symbol] = set()
        #: Of each part at the generic point, which orders the names.
        self._sizes: dict[sympy.Symbol, tuple[float, float]] = {}

    def named(
        self, formulas: Iterable[Expr]
    ) -> tuple[list[Expr], dict[sympy.Symbol, Expr]]:
        """Formulas from `tidied` with their final names, and what each name means."""
        formulas = list(formulas)
        used = sympy.Tuple(*formulas).free_symbols
        rates = sorted(used & self._rates, key=self._sizes.__getitem__)
        sums = sorted(
            used & self._parts.keys() - self._rates, key=self._sizes.__getitem__
        )
        final: dict[sympy.Symbol, sympy.Symbol] = {}
        for letters, names in (
            (("lambda", "mu", "nu"), rates),
            (("Delta", "Xi"), sums),
        ):
            is_free = (
                not any(n.startswith(one) for n in self._taken) for one in letters
            )
            letter = next(
                (a for a, free in zip(letters, is_free, strict=True) if free), "R"
            )
            first = int(
                not names or self._parts[names[0]].has(sympy.pi) or names is sums
            )
            final |= {
                n: sympy.Symbol(f"{letter}_{i}") for i, n in enumerate(names, first)
            }
        parts = {symbol: self._parts[name] for name, symbol in final.items()}
        return [formula.xreplace(final) for formula in formulas], parts

    def tidied(self, number: Number) -> Expr:
        """The formula, with stand-ins for the names."""
        if number.vanishes():
            return sympy.S.Zero
        algebra = self._algebra
        number = self._without_phases(number).replaced(self._with_odd_roots)
        if self._has_states:
            number = with_rational_part_plain(number)
        shapes = number.grouped(self._part_of_kinds(Kind.ROOT, Kind.TANH))
        terms, paired = [], set()
        for monomial, weight in shapes.items():
            shape = Number(algebra, {monomial: 1})
            if shape in paired or weight.vanishes():
                continue
            if is_real := (conjugate := shape.conjugate()) == shape:
                weight = (weight + weight.conjugate()) / 2
            paired.add(conjugate)
            term = sympy.Mul(*self._fraction(weight), self._shown(shape))
            terms.append(term if is_real else 2 * Re(term))
        return sympy.Add(*terms)

    def _part_of_kinds(self, *kinds: Kind) -> Callable[[int], int]:
        generators = self._algebra.generators

        def part_of(monomial: int) -> int:
            return monomial_of(
                p for p in powers_of(monomial) if generators[p[0]].kind in kinds
            )

        return part_of

    def _without_phases(self, number: Number) -> Number:
        """With cos θ + i sin θ for each product exp(iθ) of phases."""
        algebra, terms = self._algebra, []
        for part, rest in number.grouped(self._part_of_kinds(Kind.PHASE)).items():
            angles = (
                power * algebra.generators[i].argument for i, power in powers_of(part)
            )
            angle = algebra.total(angles).expression()
            terms.append(algebra.of(sympy.cos(angle) + I * sympy.sin(angle)) * rest)
        return algebra.total(terms)

    def _with_odd_roots(self, generator: Generator, power: int) -> Number | None:
        """λⁿ as λ or 1, times a power of λ²."""
        if generator.kind is not Kind.ROOT or power == 1:
            return None
        even = self._algebra.factored(generator.argument, power // 2)
        odd = self._algebra.generator(generator) ** (power % 2)
        return even.replaced(self._with_odd_roots) * odd

    def _fraction(self, number: Number) -> list[Expr]:
        """The factors of a rational function, over its least common denominator."""
        algebra = self._algebra
        lowest: dict[int, int] = {}
        every = [dict(powers_of(monomial)) for monomial in number.terms]
        for index in set().union(*every):
            lowest[index] = min(powers.get(index, 0) for powers in every)
        common = Number(algebra, {monomial_of(lowest.items()): 1})
        numerator = self._expanded(number / common)
        if len(numerator.terms) > MAX_FORMULA_SIZE:
            raise InputError(TOO_LARGE.format(MAX_FORMULA_SIZE, "terms in a numerator"))

        unit = sympy.Dummy("i")
        divisors = [
            algebra.generators[index]
            for index, power in lowest.items()
            if power < 0 and algebra.generators[index].kind is Kind.FACTOR
        ]
        whole = sympy.expand_mul(numerator.expression()).xreplace({I: unit})
        _, (polynomial, *sums) = sring(
            [whole, *(d.expression for d in divisors)], field=True
        )
        for divisor, as_polynomial in zip(divisors, sums, strict=True):
            for _ in range(-lowest[algebra.generators.index(divisor)]):
                quotient, remainder = polynomial.div(as_polynomial)
                if remainder:
                    break
                polynomial, common = quotient, common * algebra.generator(divisor)
        above = self._factors(self._shortest(polynomial.as_expr()))
        return [*(factor.xreplace({unit: I}) for factor in above), self._shown(common)]

    def _expanded(self, number: Number) -> Number:
        """Without named sums, whose powers are not negative, by Horner's scheme."""
        generators = self._algebra.generators
        present = {index for one in number.terms for index, _ in powers_of(one)}
        sums = [index for index in present if generators[index].kind is Kind.FACTOR]
        if not sums:
            return number
        index = max(sums)
        groups = number.grouped(
            lambda one: monomial_of(p for p in powers_of(one) if p[0] == index)
        )
        by_power = {
            dict(powers_of(part)).get(index, 0): g for part, g in groups.items()
        }
        result = self._algebra.zero
        for power in range(max(by_power), -1, -1):
            result *= generators[index].argument
            result += self._expanded(by_power.get(power, self._algebra.zero))
        return result

    def _shortest(self, polynomial: Expr) -> Expr:
        """A polynomial; in a rate λ and not its parts, if that is shorter."""
        for generator in list(self._algebra.generators):
            if not 2 <= len(polynomial.args) <= _MOST_REWRITTEN or not self._is_rate(
                generator
            ):
                continue
            square = generator.argument.expression()
            for symbol in sorted(
                square.free_symbols & polynomial.free_symbols, key=str
            ):
                slope = square.diff(symbol)
                if not slope.is_Rational or square.has(I, sympy.pi):
                    continue
                value = symbol + (self._name(generator) ** 2 - square) / slope
                trial = sympy.expand(polynomial.xreplace({symbol: value}))
                if len(sympy.Add.make_args(trial)) < len(
                    sympy.Add.make_args(polynomial)
                ):
                    polynomial = trial
        return polynomial

    def _factors(self, polynomial: Expr) -> list[Expr]:
        """A difference of squares stays whole, and a multiple of some λ² is named."""
        if not polynomial.is_Add or len(polynomial.args) > _MOST_FACTORED:
            return list(polynomial.as_content_primitive())
        ring, (element,) = sring([polynomial], field=True)
        steps, (deflated,) = element.deflate()
        content, factors = deflated.factor_list()
        found = [ring.domain.to_sympy(content)]
        for factor, power in factors:
            number, base = factor.inflate(steps).as_expr().as_content_primitive()
            found += [number**power, (self._as_rate(base) or base) ** power]
        return found

    def _is_rate(self, generator: Generator) -> bool:
        """Whether it is the root of a sum that holds a symbol or π."""
        square = generator.argument.expression()
        is_sum = len(generator.argument.terms) > 1
        return (
            generator.kind is Kind.ROOT
            and is_sum
            and square.has(sympy.Symbol, sympy.pi)
        )

    def _as_rate(self, total: Expr) -> Expr | None:
        """A sum as a multiple of some λ², if it is one."""
        if not total.is_Add or len(total.args) > _MOST_FACTORED:
            return None
        total = sympy.expand(total.xreplace(self._parts))
        for generator in self._algebra.generators:
            square = generator.argument.expression()
            if self._is_rate(generator) and len(square.args) == len(total.args):
                ratio = sympy.cancel(total / square)
                if not ratio.atoms(sympy.Add):
                    return ratio * self._name(generator) ** 2
        return None

    def _name(self, generator: Generator) -> Expr:
        """What stands for a generator in a formula."""
        if generator not in self._names:
            self._names[generator] = self._new_name(generator)
        return self._names[generator]

    def _new_name(self, generator: Generator) -> Expr:
        expression = generator.expression
        if generator.kind is Kind.TANH:
            return sympy.tanh(self._shown(generator.argument), evaluate=False)
        if generator.kind is Kind.FACTOR and (as_rate := self._as_rate(expression)):
            return as_rate
        is_long = generator.kind is Kind.FACTOR and len(expression.args) > _SHORT_SUM
        if not (is_long or self._is_rate(generator)):
            return expression
        name = sympy.Dummy()
        self._parts[name] = expression
        self._sizes[name] = float(abs(generator.value)), float(generator.value.imag)
        if not is_long:
            self._rates.add(name)
        return name

    def _shown(self, number: Number) -> Expr:
        """A number as it stands, with names, and with coth for 1 / tanh."""
        indices = {index for one in number.terms for index, _ in powers_of(one)}
        present = (self._algebra.generators[index] for index in indices)
        formula = number.expression({one: self._name(one) for one in present})
        inverses = (
            p for p in formula.atoms(sympy.Pow) if isinstance(p.base, sympy.tanh)
        )
        return formula.xreplace(
            {p: sympy.coth(*p.base.args) ** -p.exp for p in inverses if p.exp < 0}
        )
