"""The shifts s of the rational Krylov sequences, and the solvers of A + s M.

They are real, so that each solve is easier than the cell problem. No contour has to
pass round the spectrum: eigenvalues far off the real axis only call for more fields.
"""

import math
from dataclasses import dataclass

from ..linalg.solver import CellSolver
from ..spaces.space import MAX_FACTOR_BYTES, Array
from .equations import MomentEquations

#: The ratio of neighbouring shifts, and that of the highest to the fastest rate.
_SPACING, _TOP = 15.0, 3.0
#: A shift below this multiple of the slowest rate does little more than a shift of 0.
_LEAST_SHIFT = 6.0
#: About the memory that a solver takes for each unknown, if its space does not say.
_BYTES_PER_UNKNOWN = 1000


@dataclass(eq=False)
class Rung:
    """A shift, with its solver if there is room to keep that."""

    shift: float
    solver: CellSolver | None = None
    #: By how much the last visit changed the moments, and the error that this stands
    #: for. They are None before the first visit.
    change: Array | None = None
    effect: Array | None = None


class Ladder:
    """Zero, and then shifts in geometric steps from about `slowest` to `fastest`."""

    def __init__(
        self, equations: MomentEquations, slowest: float, fastest: float
    ) -> None:
        self._equations = equations
        top = max(_TOP * fastest, _SPACING * slowest)
        steps = math.floor(math.log(top / (_LEAST_SHIFT * slowest), _SPACING))
        self.rungs = [Rung(0.0, equations.solver)]
        self.rungs += [Rung(top / _SPACING**k) for k in range(steps, -1, -1)]

    def extend(self, rate: float, slowest: float) -> bool:
        """Add a shift at either end, if the ladder falls short of this rate."""
        lowest, highest = self.rungs[1].shift, self.rungs[-1].shift
        if rate > highest:
            self.rungs.append(Rung(highest * _SPACING))
        elif lowest > _SPACING * max(rate, _LEAST_SHIFT * slowest):
            self.rungs.insert(1, Rung(lowest / _SPACING))
        else:
            return False
        return True

    def solver(self, rung: Rung) -> CellSolver:
        """That of a rung, by the method that the cell problem took."""
        if rung.solver is not None:
            return rung.solver
        equations, unshifted = self._equations, self._equations.solver
        mass, basis = equations.mass, equations.basis
        operator = equations.operator.shifted(rung.shift, mass)
        solver = CellSolver(
            operator, mass, basis, unshifted.tolerance, unshifted.uses_multigrid
        )
        in_space = basis.space.factor_bytes or _BYTES_PER_UNKNOWN * basis.space.size
        kept = sum(one.solver is not None for one in self.rungs)
        # Room must be left for one that is not kept.
        if (kept + 2) * in_space * basis.shape[1] <= MAX_FACTOR_BYTES:
            rung.solver = solver
        return solver
