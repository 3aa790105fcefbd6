"""When refinement must stop, because one more level would take too long."""

import math

from spectral.linalg.krylov import MAX_WORK
from spectral.linalg.solver import CellSolver
from spectral.spaces.space import TooLarge

#: With a jump along a curve, each level gains little and costs several times the last.
#: None follows one of this effort, which is five to ten seconds' worth.
_MAX_ROUGH_EFFORT = 5e8
#: A mesh that is graded to a narrow feature is large, however small its case.
_MAX_SPOTTED_EFFORT = 6e9
#: The effort of factorising n unknowns on a mesh is this times n^1.5.
_FACTORISING = 30


class Budget:
    """Judges the next level by the cost of the last."""

    def __init__(self, is_rough: bool, has_fine_spots: bool) -> None:
        self._most = _MAX_SPOTTED_EFFORT if has_fine_spots else math.inf
        if is_rough:
            self._most = _MAX_ROUGH_EFFORT
        self._levels, self._work, self._effort = 0, 0, 0.0

    def record(self, solver: CellSolver, is_meshed: bool) -> None:
        """Note what a finished level has cost."""
        self._levels += 1
        self._work = solver.iterations * solver.integral.size
        self._effort = solver.effort
        if is_meshed:
            self._effort += _FACTORISING * len(solver.integral) ** 1.5

    def check(self) -> None:
        """Raise `TooLarge` if no further level may start."""
        has_estimate = self._levels >= 2
        if has_estimate and self._effort > self._most:
            raise TooLarge("a finer level would take too long")
        if self._work > MAX_WORK:
            raise TooLarge(
                f"a finer level would pass {MAX_WORK:.0e} iterations × unknowns"
            )
