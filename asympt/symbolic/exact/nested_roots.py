"""Two states decay across a channel at rates λ± = √(a ± √b).

A coefficient is even in √b. Its terms without λ± or a tanh are therefore rational, but
they look so only once no denominator holds √b.
"""

from .numbers import Algebra, Generator, Kind, Number, monomial_of, powers_of


def with_rational_part_plain(number: Number) -> Number:
    """The same number, whose terms without an outer root or a tanh lack inner roots."""
    algebra = number.algebra
    inner = _inner_roots(algebra)

    def outer_part(monomial: int) -> int:
        pairs = ((algebra.generators[i], (i, n)) for i, n in powers_of(monomial))
        return monomial_of(
            power
            for generator, power in pairs
            if generator.kind in (Kind.ROOT, Kind.TANH) and generator not in inner
        )

    plain = rational = number.grouped(outer_part).get(0, algebra.zero)
    for root in inner:
        rational = _without_root_below(rational, root)
    return number - plain + rational


def _generators_in(number: Number) -> set[Generator]:
    generators = number.algebra.generators
    return {generators[i] for one in number.terms for i, _ in powers_of(one)}


def _inner_roots(algebra: Algebra) -> list[Generator]:
    roots = [one for one in algebra.generators if one.kind is Kind.ROOT]
    within = set().union(*(_generators_in(root.argument) for root in roots))
    return [root for root in roots if root in within]


def _without_root_below(number: Number, root: Generator) -> Number:
    """By 1 / (a + √b) = (a − √b) / (a² − b)."""
    algebra = number.algebra
    value = algebra.generator(root)

    def opposite(generator: Generator, power: int) -> Number | None:
        return (-value) ** power if generator is root else None

    def linear(generator: Generator, power: int) -> Number | None:
        if generator is not root:
            return None
        return algebra.factored(root.argument, power // 2) * value ** (power % 2)

    def rationalised(generator: Generator, power: int) -> Number | None:
        total = generator.argument
        if generator.kind is not Kind.FACTOR or root not in _generators_in(total):
            return None
        if power > 0:
            return total**power
        partner = total.replaced(opposite)
        norm = (total * partner).replaced(linear)
        return partner**-power * algebra.factored(norm, power)

    return number.replaced(rationalised).replaced(linear)
