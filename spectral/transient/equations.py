"""The equations for the first two moments, from the coefficients of A in κ.

M ∂P/∂t = −(A(κ) − κ·U M) P, and ∫P is the mean of exp(−κ·Y), with Y = X − U t. Taking
out the drift keeps the variance from being a small difference. Order by order in κ,

    M p' = −A p,                p(0) = p₀,      <Y_i>' = w_i·p,
    M r_j' = −A r_j + C_j p,    r_j(0) = 0,     <Y_i Y_j>' = e_ij·p − w_i·r_j − w_j·r_i.

Here p is the density in the cell, and r_j is the coefficient of κ_j less its multiple
of g, so that ∫r_j = 0. At long times p is g, r_j is b_j, and the last rate is 2 D_ij.
"""

import numpy as np

from ..hierarchy import Hierarchy, Powers
from ..spaces.space import Array


class MomentEquations:
    """The operators and rows above. `uniform` says that p₀ is constant, and not g."""

    def __init__(self, hierarchy: Hierarchy, directions: int, uniform: bool) -> None:
        self.directions, self.uniform = directions, uniform
        self.basis, self.mass = hierarchy.basis, hierarchy.mass
        self.operator = hierarchy.operator(self._powers())
        #: Solves with A, and has the row `integral` with ∫x = integral · x.
        self.solver = hierarchy.solver
        one, axes = self.basis.constant, range(directions)

        self.g = hierarchy.field(self._powers())
        self.b = [hierarchy.field(self._powers(axis)) for axis in axes]
        self.start = one / np.vdot(self.solver.integral, one) if uniform else self.g
        self._mass_times_g = self.mass @ self.g

        def row(*along: int) -> Array:
            return sum(hierarchy.rows(self._powers(*along)).values(), 0 * one)

        drift = [hierarchy.rate(self._powers(axis)) for axis in axes]
        self._moving = [
            hierarchy.operator(self._powers(axis)).shifted(-drift[axis], self.mass)
            for axis in axes
        ]
        #: w_i, the velocity less the drift; and e_ij, twice the local diffusivity.
        self.velocity = np.array(
            [row(axis) - drift[axis] * self.solver.integral for axis in axes]
        )
        self.diffusion = np.array(
            [[-(2 if i == j else 1) * row(i, j) for j in axes] for i in axes]
        )
        #: The right sides of the equations for p and for each r_j, at t = 0.
        self.density_source = -(self.operator @ self.start)
        self.displacement_sources = np.array(
            [self.coupling(axis, self.start) for axis in axes]
        )

    def _powers(self, *along: int) -> Powers:
        return (*(along.count(axis) for axis in range(self.directions)), 0)

    def coupling(self, axis: int, field: Array, transposed: bool = False) -> Array:
        """C_j, or its transpose, times a field."""
        moving, velocity = self._moving[axis], self.velocity[axis]
        if transposed:
            return np.vdot(self._mass_times_g, field) * velocity - moving.T @ field
        return np.vdot(velocity, field) * self._mass_times_g - moving @ field

    def without_integral(self, field: Array, adjoint: bool) -> Array:
        """The field less a multiple of the null vector of A, or of its transpose."""
        integral = self.solver.integral
        null = self.basis.constant if adjoint else self.g
        return field - np.vdot(integral, field) / np.vdot(integral, null) * null
