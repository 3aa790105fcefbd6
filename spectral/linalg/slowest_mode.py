"""The slowest eigenpair of an operator that does not conserve mass: A g = λ M g.

Of all eigenvalues, λ is the nearest to any real number below it. So Arnoldi's method on
(A − σM)⁻¹M finds it, and not a neighbour, as σ closes in from below. Newton's method
then polishes g and the left vector φ. One preconditioner serves for every σ.

A coarser basis would give a good first σ, but a mode that only the finer one resolves
might lie below it. So σ always starts from a floor.
"""

from dataclasses import dataclass

import numpy as np

from ..basis import Basis
from ..solvability import integral_row
from ..spaces.space import Array
from .krylov import Arnoldi
from .operators import DiscreteOperator
from .solver import CellSolver, Relief

#: Arnoldi's method ends at this residual. A neighbour that it could not tell apart lies
#: within this share of λ − σ.
_ARNOLDI_RESIDUAL = 1e-4
#: After so many vectors, σ moves this share of the way to the estimate of λ.
_VECTORS, _APPROACH = 8, 0.8
#: Eigenvalues up to this many times as far from σ as the nearest may be the slowest.
_CANDIDATES = 3
#: No solve is asked for less or, in one of Newton's steps, for more than this.
_LOOSEST, _TIGHTEST = 1e-2, 1e-6
#: A step of Newton's method leaves up to this many times its square.
_CURVATURE = 10
_MOST_RESTARTS, _MOST_STEPS = 12, 8


@dataclass(frozen=True, eq=False)
class SlowestMode:
    """λ, with g and φ such that φ · M g = 1."""

    rate: float
    right: Array
    left: Array


class ModeSolver(CellSolver):
    """Finds the `mode`, and solves (A − λM) x = r with φ · M x = 0, if φ · r = 0.

    λ must not be far below `floor`.
    """

    def __init__(
        self,
        operator: DiscreteOperator,
        mass: DiscreteOperator,
        basis: Basis,
        tolerance: float,
        fast: bool,
        floor: float = 0.0,
    ) -> None:
        # The shifted operator decays at least as fast as diffusion crosses the cell.
        self._shift = 1 - floor
        shifted = operator.shifted(self._shift, mass)
        super().__init__(shifted, mass, basis, tolerance, fast)
        self._unshifted, self._mass = operator, mass
        self._losses = integral_row(operator, basis)
        self.mode = self._polished(*self._located())

    @property
    def is_direct(self) -> bool:
        """Never, since the factors are those of another shift."""
        return False

    def steady_state(self) -> Array:
        """g."""
        return self.mode.right

    def solve(self, source: Array, transposed: bool = False) -> Array:
        """The inverse of A − λM, or of its transpose, on all other modes."""
        relief = self._bordered(self.mode, transposed)
        field, error = self.solve_to(self.tolerance, source, transposed, relief)
        self._errors.append(error)
        return field

    def _bordered(self, mode: SlowestMode, transposed: bool) -> Relief:
        row, column = self._mass.T @ mode.left, self._mass @ mode.right
        if transposed:
            row, column = column, row
        return Relief(self._shift + mode.rate, self._mass, row, column)

    def _located(self) -> tuple[float, Array]:
        """λ and g, to a few digits."""
        below, residual = -self._shift, 1.0

        def inverse(given: Array) -> Array:
            # The smaller the residual, the less a new vector counts.
            tolerance = min(0.1 * _ARNOLDI_RESIDUAL / residual, _LOOSEST)
            relief = Relief(self._shift + below, self._mass)
            return self.solve_to(tolerance, self._mass @ given, False, relief)[0]

        # This is positive, as g is, and meets any constraint.
        field, _ = self.solve_to(_LOOSEST, self._mass @ self._basis.constant)
        for _ in range(_MOST_RESTARTS):
            residual = 1.0
            basis = Arnoldi(inverse, field)
            for _ in range(_VECTORS):
                pairs = basis.next_pairs()
                rates, sizes = (below + 1 / pairs.values).real, np.abs(pairs.values)
                is_near = _CANDIDATES * sizes >= sizes.max()
                best = np.argmin(np.where(is_near, rates, np.inf))
                residual = pairs.residuals[best] / sizes[best]
                if residual <= _ARNOLDI_RESIDUAL:
                    break
            field = basis.field(pairs.coordinates[best].real)
            if residual <= _ARNOLDI_RESIDUAL:
                return float(rates[best]), field
            # An estimate that is still rough may lie above λ by its residual or more.
            caution = max(1 - _APPROACH, min(1.0, 3 * residual))
            below = rates[best] - caution / sizes[best]
        raise np.linalg.LinAlgError(
            "the slowest mode could not be told from the others"
        )

    def _polished(self, rate: float, right: Array) -> SlowestMode:
        """Newton's steps for φ and g in turn, with λ from the two together."""
        fields = {"left": right, "right": right}
        errors = {"left": 1.0, "right": _ARNOLDI_RESIDUAL}
        mode = SlowestMode(rate, right, right)
        for _ in range(2 * _MOST_STEPS):
            side = max(errors, key=errors.__getitem__)
            if errors[side] <= self.tolerance:
                break
            is_left, wanted = side == "left", 0.5 * self.tolerance / errors[side]
            residual = self._residual(mode.rate, fields[side], is_left)
            tolerance = min(max(wanted, _TIGHTEST), _LOOSEST)
            relief = self._bordered(mode, is_left)
            step, error = self.solve_to(tolerance, residual, is_left, relief)
            fields[side] = fields[side] - step
            size = float(np.linalg.norm(step) / np.linalg.norm(fields[side]))
            errors[side] = min(1.0, size * (error + _CURVATURE * size))
            mode = self._mode_of(**fields)
        self._errors.append(max(errors.values()))
        return mode

    def _residual(self, rate: float, field: Array, transposed: bool) -> Array:
        operator = self._unshifted.shifted(-rate, self._mass)
        return (operator.T if transposed else operator) @ field

    def _mode_of(self, right: Array, left: Array) -> SlowestMode:
        """With ∫g = 1, and the Rayleigh quotient, whose error is of second order."""
        right = right / np.vdot(self.integral, right)
        left = left / np.vdot(left, self._mass @ right)
        # If λ is tiny, φ is nearly 1. Its part 1 meets only the terms that lose mass,
        # and so leaves none of the others' rounding.
        rate = np.vdot(self._losses, right)
        rate += np.vdot(left - self._basis.constant, self._unshifted @ right)
        return SlowestMode(float(rate), right, left)
