"""Order zero of the long-wave series: the problem on the axis, and those across."""

from typing import cast

import numpy as np
from scipy import linalg, sparse

from spectral.hierarchy import Hierarchy
from spectral.linalg.kronecker import KroneckerSum
from spectral.linalg.krylov import gmres
from spectral.linalg.operators import DiscreteOperator, Product, Role
from spectral.linalg.solver import CellSolver
from spectral.linalg.sparse_lu import sparse_lu
from spectral.spaces.harmonics import tidy
from spectral.spaces.space import Array

from .modes import SlenderBasis

#: An operator that is this close to a product is one.
_ROUNDING = 1e-12


def _dense(product: Product) -> Array:
    """Its matrix along x."""
    return product.space.tocsr().toarray()


class _Across:
    """Inverts the product (along x) ⊗ (on the modes) that is nearest diffusion across.

    Its factors are the partial traces. It is exact, unless the mobility varies in time
    or across, or is a rod's in a channel that bends.
    """

    def __init__(self, operator: DiscreteOperator) -> None:
        parts = [(_dense(p), p.modes) for p in operator.products]
        traces = [modes.trace() for _, modes in parts]
        self.along = sum(t * x for t, (x, _) in zip(traces, parts, strict=True))
        self.modes: sparse.csr_array = sum(np.trace(x) * modes for x, modes in parts)
        self.modes /= np.trace(self.along)
        #: The function of x whose matrix is `along`.
        self.coefficient = sum(
            t * p.coefficient for t, p in zip(traces, operator.products, strict=True)
        )
        self._fluctuates = any(p.fluctuates for p in operator.products)
        self._along_factors = linalg.lu_factor(self.along)
        self._solve_modes = sparse_lu(self.modes)

    def __matmul__(self, field: Array) -> Array:
        return self.along @ field @ self.modes.T

    def solve(self, source: Array) -> Array:
        """The field that has this image."""
        on_modes = self._solve_modes(np.asfortranarray(source.T), False).T
        return linalg.lu_solve(self._along_factors, on_modes, check_finite=False)

    def eliminated(self, back: Product, there: Product) -> Product:
        """What a way through the fast modes adds to the operator on the axis."""
        along = _dense(back) @ linalg.lu_solve(self._along_factors, _dense(there))
        modes = -(back.modes @ self._solve_modes(there.modes.toarray(), False))
        size = np.abs(modes).max() or 1.0
        only_turns = back.role is there.role is Role.TURNS
        return Product(
            space=KroneckerSum(((along,),)),
            modes=size * tidy(sparse.csr_array(modes / size)),
            coefficient=back.coefficient * there.coefficient / self.coefficient,
            role=Role.TURNS if only_turns else Role.MOVES,
            fluctuates=self._fluctuates or back.fluctuates or there.fluctuates,
        )


class SlenderSolver:
    """Solves A x = r with ∫x = 0, as `CellSolver` does, by eliminating the fast modes.

    They do not move along x at this order. What is left is a cell problem on a line.
    """

    def __init__(
        self,
        operator: DiscreteOperator,
        mass: DiscreteOperator,
        basis: SlenderBasis,
        tolerance: float,
        fast: bool,
    ) -> None:
        self._tolerance, self._error = tolerance, 0.0
        count = basis.on_axis.shape[1]
        self._slow, self._fast = slow, rest = slice(count), slice(count, None)
        self._there, self._back = operator.block(rest, slow), operator.block(slow, rest)
        self._diffusion = operator.block(rest, rest)
        self._across = _Across(self._diffusion) if self._diffusion.products else None
        self._fast_shape = basis.shape[0], basis.shape[1] - count

        products = list(operator.block(slow, slow).products)
        if self._across:
            for back in self._back.products:
                detours = (
                    self._across.eliminated(back, p) for p in self._there.products
                )
                products += [detour for detour in detours if detour.modes.nnz]
        self._axis = CellSolver(
            DiscreteOperator(tuple(products)),
            mass.block(slow, slow),
            basis.on_axis,
            tolerance,
            fast,
        )
        probe = np.cos(np.arange(np.prod(basis.shape)) ** 2.0).reshape(basis.shape)
        size = np.linalg.norm(self._diffusion @ probe[:, rest])
        self._is_exact = np.linalg.norm(self._remainder(probe)) <= _ROUNDING * size

    @property
    def error(self) -> float:
        """The largest estimated relative error of any solve so far."""
        return max(self._error, self._axis.error)

    def _remainder(self, field: Array) -> Array:
        """What the product leaves out of diffusion across."""
        result, fast = np.zeros(field.shape), field[:, self._fast]
        if self._across:
            result[:, self._fast] = self._diffusion @ fast - self._across @ fast
        return result

    def _completed(self, on_axis: Array, source: Array) -> Array:
        """The whole field, given its slow part and the fast part of the source."""
        if self._across is None:
            return on_axis
        if self._there.products:
            source = source - self._there @ on_axis
        return np.hstack([on_axis, self._across.solve(source)])

    def _eliminate(self, source: Array) -> Array:
        slow, fast = source[:, self._slow], source[:, self._fast]
        if self._across and self._back.products:
            slow = slow - self._back @ self._across.solve(fast)
        return self._completed(self._axis.solve(np.ascontiguousarray(slow)), fast)

    def _corrected(self, guess: Array) -> Array:
        """Iterate away the remainder."""
        if self._is_exact:
            return guess
        field, error = gmres(
            lambda f: self._eliminate(self._remainder(f)), guess, self._tolerance
        )
        self._error = max(self._error, error)
        return field

    def solve(self, source: Array) -> Array:
        """A⁺ source."""
        return self._corrected(self._eliminate(source))

    def steady_state(self) -> Array:
        """The null vector of A with ∫x = 1."""
        on_axis = self._axis.steady_state()
        return self._corrected(self._completed(on_axis, np.zeros(self._fast_shape)))


class SlenderHierarchy(Hierarchy):
    """The hierarchy on a `SlenderBasis`."""

    basis: SlenderBasis

    def _solver_for(self, tolerance: float, fast: bool) -> CellSolver:
        operator = self.operator(self.zero)
        solver = SlenderSolver(operator, self.mass, self.basis, tolerance, fast)
        return cast(CellSolver, solver)  # it has all that the hierarchy calls
