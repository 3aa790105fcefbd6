"""Taylor coefficients of the slowest eigenpair, in κ and one more small quantity.

A G = λ M G with ∫G = 1. Order by order this is the g problem, the b problem and the
higher cumulants, and each of them as a series in Pe, in a wall's amplitude or in a
field's strength.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from .basis import Basis, Term
from .linalg.operators import DiscreteOperator
from .linalg.solver import CellSolver
from .solvability import check_conservation, check_source
from .spaces.space import Array

#: The power of κ for each periodic direction, then the power of the series' variable.
Powers = tuple[int, ...]
MASS = "mass"


def minus(powers: Powers, other: Powers) -> Powers:
    """The powers of a quotient."""
    return tuple(a - b for a, b in zip(powers, other, strict=True))


def divisors(powers: Powers) -> Iterator[Powers]:
    """All powers that are nowhere higher, in rising order."""
    return product(*(range(power + 1) for power in powers))


def _name(powers: Powers) -> str:
    """What a message calls a coefficient of G."""
    in_kappa, order = sum(powers[:-1]), powers[-1]
    field = "gb"[in_kappa] if in_kappa < 2 else f"the field of order κ^{in_kappa}"
    return f"{field}[{order}]" if order else field


class Hierarchy:
    """Coefficients of G and λ, computed on demand and kept.

    Terms of the part `MASS` make up M. `fast` is as for `CellSolver`.
    """

    def __init__(
        self, terms: Sequence[Term], basis: Basis, tolerance: float, fast: bool = False
    ) -> None:
        grouped: dict[tuple[Powers, str], list[Term]] = defaultdict(list)
        for term in terms:
            grouped[term.powers, term.part].append(term)
        self.basis = basis
        self._zero = (0,) * len(terms[0].powers)
        self._parts: dict[Powers, dict[str, DiscreteOperator]] = defaultdict(dict)
        self._masses: dict[Powers, DiscreteOperator] = {}
        for (powers, part), members in grouped.items():
            if part == MASS:
                self._masses[powers] = basis.assemble(members)
            else:
                self._parts[powers][part] = basis.assemble(members)
        self.mass = self._masses[self._zero]
        self._check_conservation()
        self.solver = self._solver_for(tolerance, fast)
        self._fields: dict[Powers, Array] = {}
        self._weighted: dict[Powers, Array] = {}
        self._rates: dict[Powers, tuple[dict[str, float], float]] = {}
        self._rows = {
            powers: {
                part: operator.T @ basis.constant for part, operator in parts.items()
            }
            for powers, parts in self._parts.items()
            if any(powers[:-1])
        }

    def _check_conservation(self) -> None:
        for powers in sorted(self._parts):
            if not any(powers[:-1]):
                check_conservation(_name(powers), self.operator(powers), self.basis)

    def _solver_for(self, tolerance: float, fast: bool) -> CellSolver:
        """What inverts order zero of the operator."""
        operator = self.operator(self._zero)
        return CellSolver(operator, self.mass, self.basis, tolerance, fast)

    def operator(self, powers: Powers) -> DiscreteOperator:
        """A coefficient of A."""
        return DiscreteOperator(
            tuple(
                p
                for part in self._parts.get(powers, {}).values()
                for p in part.products
            )
        )

    def rows(self, powers: Powers) -> dict[str, Array]:
        """For each part of a coefficient of A with κ, the w with w·x = ∫A x."""
        return self._rows.get(powers, {})

    def field(self, powers: Powers) -> Array:
        """A coefficient of G."""
        for lower in divisors(powers):  # rising, which keeps the recursion shallow
            if lower not in self._fields:
                self._fields[lower] = (
                    self._solve(lower) if any(lower) else self.solver.steady_state()
                )
        return self._fields[powers]

    def known_fields(self) -> dict[Powers, Array]:
        """The coefficients of G that have been computed."""
        return dict(self._fields)

    def _source(self, powers: Powers) -> Array:
        """The right side for a coefficient of G, from the lower ones."""
        source = np.zeros(self.basis.shape)
        for lower in filter(any, divisors(powers)):
            rest = minus(powers, lower)
            if lower in self._parts:
                source -= self.operator(lower) @ self._fields[rest]
            if any(lower[:-1]):
                source += self.rate(lower) * self._mass_times_field(rest)
        return source

    def _solve(self, powers: Powers) -> Array:
        source, excess = self._source(powers), 0.0
        for lower in filter(any, divisors(powers)):
            if lower in self._masses:
                rest = self._fields[minus(powers, lower)]
                excess += np.vdot(self.basis.constant, self._masses[lower] @ rest)
        operators = (self.operator(lower) for lower in divisors(powers) if any(lower))
        fields, error = self._fields.values(), self.solver.error
        check_source(_name(powers), source, self.basis, operators, fields, error)
        return self.solver.solve(source) - excess * self._fields[self._zero]

    def _mass_times_field(self, powers: Powers) -> Array:
        if powers not in self._weighted:
            lowers = (lower for lower in self._masses if lower[-1] <= powers[-1])
            products = [
                self._masses[lower] @ self._fields[minus(powers, lower)]
                for lower in lowers
            ]
            self._weighted[powers] = np.sum(products, axis=0)
        return self._weighted[powers]

    def _rate(self, powers: Powers) -> tuple[dict[str, float], float]:
        if powers not in self._rates:
            parts: dict[str, float] = defaultdict(float)
            gross = 0.0
            for lower in divisors(powers):
                for part, row in self.rows(lower).items():
                    rest = minus(powers, lower)
                    summands = row * (
                        self._fields[rest] if rest in self._fields else self.field(rest)
                    )
                    parts[part] += float(summands.sum())
                    gross += float(np.abs(summands).sum())
            self._rates[powers] = dict(parts), gross
        return self._rates[powers]

    def rate(self, powers: Powers, part: str | None = None) -> float:
        """A coefficient of λ, or one part's share of it."""
        parts = self._rate(powers)[0]
        return sum(parts.values()) if part is None else parts.get(part, 0.0)

    def gross_rate(self, powers: Powers) -> float:
        """The sum of the magnitudes that add up to `rate`, which sets its rounding."""
        return self._rate(powers)[1]
