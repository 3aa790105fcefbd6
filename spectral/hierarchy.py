"""Taylor coefficients of the slowest eigenpair, in κ and one more small quantity.

A G = λ M G with ∫G = 1. Order by order this is the g problem, the b problem and the
higher cumulants, and each of them as a series in Pe, in a wall's amplitude or in a
field's strength. Powers list that of κ for each periodic direction, and then those of
the series' variables.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from .basis import Basis, Term
from .linalg.operators import DiscreteOperator
from .linalg.solver import CellSolver
from .recurrence import Powers as Powers
from .recurrence import Recurrence, divisors, minus
from .solvability import check_conservation, check_source
from .spaces.space import Array
from .threads import in_parallel

MASS = "mass"


def _name(powers: Powers) -> str:
    """What a message calls a coefficient of G."""
    in_kappa, order = sum(powers[:-1]), powers[-1]
    field = "gb"[in_kappa] if in_kappa < 2 else f"the field of order κ^{in_kappa}"
    return f"{field}[{order}]" if order else field


class Hierarchy(Recurrence):
    """The recurrence for terms on a basis. Those of the part `MASS` make up M.

    `fast` is as for `CellSolver`. With `known` fields it has no solver, and serves to
    give their residuals.
    """

    def __init__(
        self,
        terms: Sequence[Term],
        basis: Basis,
        tolerance: float,
        fast: bool = False,
        known: Mapping[Powers, Array] | None = None,
    ) -> None:
        grouped: dict[tuple[Powers, str], list[Term]] = defaultdict(list)
        for term in terms:
            grouped[term.powers, term.part].append(term)
        self.basis = basis
        self._parts: dict[Powers, dict[str, DiscreteOperator]] = defaultdict(dict)
        self._masses: dict[Powers, DiscreteOperator] = {}
        for (powers, part), members in grouped.items():
            if part == MASS:
                self._masses[powers] = basis.assemble(members)
            else:
                self._parts[powers][part] = basis.assemble(members)
        super().__init__(self._parts, self._masses)
        self.mass = self._masses[self.zero]
        if known is None:
            self._check_conservation()
            self.solver = self._solver_for(tolerance, fast)
        else:
            self._fields.update(known)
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
        operator = self.operator(self.zero)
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

    def apply(self, powers: Powers, field: Array) -> Array:
        return self.operator(powers) @ field

    def apply_mass(self, powers: Powers, field: Array) -> Array:
        return self._masses[powers] @ field

    def mean(self, field: Array) -> float:
        return float(np.vdot(self.basis.constant, field))

    def steady_state(self) -> Array:
        return self.solver.steady_state()

    def solve(self, powers: Powers, source: Array) -> Array:
        operators = (self.operator(lower) for lower in divisors(powers) if any(lower))
        fields, error = self.known_fields().values(), self.solver.error
        check_source(_name(powers), source, self.basis, operators, fields, error)
        return self.solver.solve(source)

    def solve_together(self, wanted: Sequence[Powers]) -> None:
        """Compute fields that depend only on g, each on a thread of its own."""
        self.field(self.zero)
        if self.solver.uses_multigrid:  # the splitting may yet hand over to it
            in_parallel(self.field, wanted)

    def _rate(self, powers: Powers) -> tuple[dict[str, float], float]:
        if powers not in self._rates:
            parts: dict[str, float] = defaultdict(float)
            gross = 0.0
            for lower in divisors(powers):
                for part, row in self.rows(lower).items():
                    summands = row * self.field(minus(powers, lower))
                    parts[part] += float(summands.sum())
                    gross += float(np.abs(summands).sum())
            self._rates[powers] = dict(parts), gross
        return self._rates[powers]

    def rate(self, powers: Powers, part: str | None = None) -> float:
        """A coefficient of λ, or one part's share of it. Only terms with κ have one."""
        parts = self._rate(powers)[0]
        return sum(parts.values()) if part is None else parts.get(part, 0.0)

    def gross_rate(self, powers: Powers) -> float:
        """The sum of the magnitudes that add up to `rate`, which sets its rounding."""
        return self._rate(powers)[1]
