"""Taylor coefficients of the slowest eigenpair, in κ and one more small quantity.

A G = λ M G with ∫G = 1. Order by order this is the g problem, the b problem and the
higher cumulants, and each of them as a series in Pe, in a wall's amplitude or in a
field's strength. Powers list that of κ for each periodic direction, and then those of
the series' variables.

If the walls absorb, λ starts at the decay rate λ₀. The recurrence then runs on A − λ₀M,
and its means are weighted with the left vector φ in place of 1.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from .basis import Basis, Term
from .linalg.operators import DiscreteOperator, Role
from .linalg.slowest_mode import ModeSolver, SlowestMode
from .linalg.solver import CellSolver
from .recurrence import Powers as Powers
from .recurrence import Recurrence, divisors, minus
from .solvability import check_conservation, check_source
from .spaces.space import Array
from .threads import in_parallel

MASS = "mass"
#: The only part that may remove particles.
ABSORBED = "absorbed"


def _name(powers: Powers) -> str:
    """What a message calls a coefficient of G."""
    in_kappa, order = sum(powers[:-1]), powers[-1]
    field = "gb"[in_kappa] if in_kappa < 2 else f"the field of order κ^{in_kappa}"
    return f"{field}[{order}]" if order else field


def _sum_of(operators: Iterable[DiscreteOperator]) -> DiscreteOperator:
    return DiscreteOperator(tuple(p for one in operators for p in one.products))


class Hierarchy(Recurrence):
    """The recurrence for terms on a basis. Those of the part `MASS` make up M.

    `fast` is as for `CellSolver`, and it `decays` if the walls absorb. With `known`
    fields, and the `mode` if it decays, it has no solver and gives their residuals.
    """

    #: The slowest mode, if it decays.
    mode: SlowestMode | None = None

    def __init__(
        self,
        terms: Sequence[Term],
        basis: Basis,
        tolerance: float,
        fast: bool = False,
        known: Mapping[Powers, Array] | None = None,
        mode: SlowestMode | None = None,
        decays: bool = False,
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
        self._fast, self.mode = fast, mode
        self.solver: CellSolver
        if known is not None:
            self._fields.update(known)
        elif decays:
            self._check_conservation()
            operator = self.operator(self.zero)
            self.solver = ModeSolver(operator, self.mass, basis, tolerance, fast)
            self.mode = self.solver.mode
        else:
            self._check_conservation()
            self.solver = self._solver_for(tolerance, fast)
        self._left = self.mode.left if self.mode else basis.constant
        if self.mode:
            for powers, mass in self._masses.items():
                relief = DiscreteOperator().shifted(-self.mode.rate, mass)
                self._parts[powers][MASS] = relief
        self._rates: dict[Powers, tuple[dict[str, float], float]] = {}
        # Without κ, and if nothing is absorbed, the rows vanish.
        self._rows = {
            powers: {part: operator.T @ self._left for part, operator in parts.items()}
            for powers, parts in self._parts.items()
            if any(powers if self.mode else powers[:-1])
        }

    def _check_conservation(self) -> None:
        for powers, parts in sorted(self._parts.items()):
            if not any(powers[:-1]):
                kept = (one for part, one in parts.items() if part != ABSORBED)
                check_conservation(_name(powers), _sum_of(kept), self.basis)

    def _solver_for(self, tolerance: float, fast: bool) -> CellSolver:
        """What inverts order zero of the operator."""
        operator = self.operator(self.zero)
        return CellSolver(operator, self.mass, self.basis, tolerance, fast)

    def tilted(self, kappa: Sequence[float]) -> ModeSolver:
        """The slowest mode at a finite κ, whose rate is λ(κ) − λ(0)."""
        products, floor = [], -self.mode.rate if self.mode else 0.0
        volume = self.mass.products[0].coefficient
        for powers in self._parts:
            weight = math.prod(map(pow, kappa, powers))
            if any(powers[len(kappa) :]) or not weight:
                continue
            for product in self.operator(powers).products:
                products.append(product.times(weight))
                if any(powers) and product.role is Role.TURNS:
                    # No density grows faster than these terms could make it anywhere.
                    size = np.abs(weight * product.coefficient / volume).max()
                    floor -= size * abs(product.modes).sum(axis=1).max()
        operator, solver = DiscreteOperator(tuple(products)), self.solver
        fast = self._fast or solver.uses_multigrid
        return ModeSolver(
            operator, self.mass, self.basis, solver.tolerance, fast, floor
        )

    def operator(self, powers: Powers) -> DiscreteOperator:
        """A coefficient of A."""
        return _sum_of(self._parts.get(powers, {}).values())

    def rows(self, powers: Powers) -> dict[str, Array]:
        """For each part of a coefficient of A, the w with w·x = ∫φ A x, unless zero."""
        return self._rows.get(powers, {})

    def apply(self, powers: Powers, field: Array) -> Array:
        return self.operator(powers) @ field

    def apply_mass(self, powers: Powers, field: Array) -> Array:
        return self._masses[powers] @ field

    def mean(self, field: Array) -> float:
        return float(np.vdot(self._left, field))

    def steady_state(self) -> Array:
        return self.solver.steady_state()

    def solve(self, powers: Powers, source: Array) -> Array:
        if self.mode:  # the rates are what makes φ · source vanish
            return self.solver.solve(source)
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
        """A coefficient of λ − λ₀, or one part's share of it."""
        parts = self._rate(powers)[0]
        return sum(parts.values()) if part is None else parts.get(part, 0.0)

    def gross_rate(self, powers: Powers) -> float:
        """The sum of the magnitudes that add up to `rate`, which sets its rounding."""
        return self._rate(powers)[1]
