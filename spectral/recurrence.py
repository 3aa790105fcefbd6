"""The one recurrence behind every series: A G = λ M G, order by order.

A, M, λ and G are series in any number of small parameters, λ starts at zero, and M G
has the mean 1. Nothing here looks inside a field or a number. They may be arrays and
floats, or exact: a field need only be added, and multiplied by a number.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from itertools import product
from typing import Any

#: The power of each small parameter.
Powers = tuple[int, ...]


def minus(powers: Powers, other: Powers) -> Powers:
    """The powers of a quotient."""
    return tuple(a - b for a, b in zip(powers, other, strict=True))


def divisors(powers: Powers) -> Iterator[Powers]:
    """All powers that are nowhere higher, in rising order."""
    return product(*(range(power + 1) for power in powers))


class Recurrence(ABC):
    """Coefficients of G and λ, computed on demand and kept.

    `of_operator` and `of_mass` hold the powers at which A and M have a term.
    """

    def __init__(
        self, of_operator: Collection[Powers], of_mass: Collection[Powers]
    ) -> None:
        self._of_operator, self._of_mass = of_operator, of_mass
        #: The powers of order zero.
        self.zero = min(of_mass)
        self._fields: dict[Powers, Any] = {}
        self._weighted: dict[Powers, Any] = {}

    @abstractmethod
    def apply(self, powers: Powers, field: Any) -> Any:
        """A coefficient of A, applied to a field."""

    @abstractmethod
    def apply_mass(self, powers: Powers, field: Any) -> Any:
        """A coefficient of M, applied to a field."""

    @abstractmethod
    def mean(self, field: Any) -> Any:
        """The linear form that vanishes on every image of order zero of A."""

    @abstractmethod
    def steady_state(self) -> Any:
        """Order zero of G."""

    @abstractmethod
    def solve(self, powers: Powers, source: Any) -> Any:
        """The x with A₀ x = source whose M₀ x has no mean, for a coefficient of G."""

    def rate(self, powers: Powers) -> Any:
        """A coefficient of λ, which is the mean of that of A G."""
        terms = self._splits(powers, self._of_operator)
        return sum(self.mean(self.apply(own, self.field(rest))) for own, rest in terms)

    def field(self, powers: Powers) -> Any:
        """A coefficient of G."""
        if powers not in self._fields:
            for lower in divisors(powers):  # rising, which keeps the recursion shallow
                if lower not in self._fields:
                    self._fields[lower] = self._next_field(lower)
        return self._fields[powers]

    def known_fields(self) -> dict[Powers, Any]:
        """The coefficients of G that have been computed."""
        return dict(self._fields)

    def residual(self, powers: Powers) -> Any:
        """What a coefficient of G leaves of its equation."""
        return self._source(powers) - self.apply(self.zero, self.field(powers))

    def _next_field(self, powers: Powers) -> Any:
        if powers == self.zero:
            return self.steady_state()
        field = self.solve(powers, self._source(powers))
        for own, rest in self._splits(powers, self._of_mass):
            excess = self.mean(self.apply_mass(own, self._fields[rest]))
            field = field - excess * self._fields[self.zero]
        return field

    def _source(self, powers: Powers) -> Any:
        """The right side for a coefficient of G, from the lower ones."""
        source = 0 * self._fields[self.zero]
        for lower in filter(any, divisors(powers)):
            rest = minus(powers, lower)
            if lower in self._of_operator:
                source -= self.apply(lower, self._fields[rest])
            if (rate := self.rate(lower)) != 0:
                source += rate * self._mass_times_field(rest)
        return source

    def _mass_times_field(self, powers: Powers) -> Any:
        if powers not in self._weighted:
            total = self.apply_mass(self.zero, self._fields[powers])
            for own, rest in self._splits(powers, self._of_mass):
                total = total + self.apply_mass(own, self._fields[rest])
            self._weighted[powers] = total
        return self._weighted[powers]

    @staticmethod
    def _splits(
        powers: Powers, among: Collection[Powers]
    ) -> list[tuple[Powers, Powers]]:
        """Each of `among` that divides the powers, other than 1, with the quotient."""
        lowers = (lower for lower in divisors(powers) if any(lower) and lower in among)
        return [(lower, minus(powers, lower)) for lower in lowers]
