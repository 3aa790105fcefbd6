"""Operators kept as short sums of (matrix in space) ⊗ (matrix on harmonics)."""

from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..spaces.harmonics import tidy
from ..spaces.space import Array, SpatialMatrix
from .prism_matrix import PrismMatrix
from .sparse_lu import common_pattern, on_one_pattern

#: Below this many modes, a dense matrix on them is applied faster than a sparse one.
DENSE_MODES = 100
#: With no more modes, as on the coarsest level, they are assembled as dense blocks.
_FEW_MODES = 9


class Role(Enum):
    """What a term does to the particle, by the derivatives that it has."""

    MOVES = "a derivative in space"
    STORES = "the derivative in time"
    TURNS = "neither"
    SWITCHES = "neither, and it changes the internal state"
    AT_WALLS = "neither, and it is no rate in the bulk"
    DECAYS = "a shift times the mass, which removes particles evenly"


@dataclass(frozen=True, eq=False)
class Product:
    """space ⊗ modes, with what the preconditioners need to know about it."""

    space: SpatialMatrix
    modes: sparse.csr_array
    #: The function that weighs the matrix in space, on the quadrature points.
    coefficient: Array
    role: Role
    #: Whether it is the part of a coefficient that varies in time, or with the height.
    fluctuates: bool = False

    @property
    def uniform(self) -> bool:
        """Whether its coefficient is the same everywhere in space."""
        return not np.ptp(self.coefficient)

    @cached_property
    def is_torque(self) -> bool:
        """Whether it turns the particle one way, as diffusion and tumbles do not."""
        asymmetry = abs(self.modes - self.modes.T).max()
        return self.role is Role.TURNS and asymmetry > 1e-12 * abs(self.modes).max()

    def stored(self, times: int) -> sparse.csr_array:
        """Of a term with ∂/∂t: its matrix on the harmonics, which holds only ones."""
        sums = sparse.kron(
            sparse.eye_array(self.modes.shape[0] // times), np.ones(times)
        )
        return sparse.csr_array(sums @ abs(self.modes) @ sums.T > 0, dtype=float)

    def times(self, weight: float) -> "Product":
        """The product multiplied by a number."""
        return replace(self, modes=weight * self.modes)

    @cached_property
    def _mixing(self) -> Array | sparse.sparray:
        dense = self.modes.shape[0] < DENSE_MODES
        return self.modes.T.toarray() if dense else self.modes.T

    def __matmul__(self, field: Array) -> Array:
        return self.space @ (field @ self._mixing)


@dataclass(frozen=True, eq=False)
class DiscreteOperator:
    """A sum of products. It acts on fields of shape (functions in space, modes)."""

    products: tuple[Product, ...] = ()

    def __matmul__(self, field: Array) -> Array:
        if not self.products:
            return np.zeros(field.shape)
        result = self.products[0] @ field
        for product in self.products[1:]:
            result += product @ field
        return result

    @cached_property
    def T(self) -> "DiscreteOperator":
        """The transpose."""
        return DiscreteOperator(
            tuple(
                replace(product, space=product.space.T, modes=product.modes.T.tocsr())
                for product in self.products
            )
        )

    def shifted(self, shift: float, mass: "DiscreteOperator") -> "DiscreteOperator":
        """This plus `shift` times the mass."""
        decay = (replace(p.times(shift), role=Role.DECAYS) for p in mass.products)
        return DiscreteOperator((*self.products, *decay))

    @property
    def is_shifted(self) -> bool:
        """Whether it removes particles, and so has no steady state to be pinned."""
        return any(product.role is Role.DECAYS for product in self.products)

    @property
    def is_between_plates(self) -> bool:
        """Whether its matrices in space are those of prisms."""
        return any(isinstance(one.space, PrismMatrix) for one in self.products)

    def block(self, rows: Array | slice, columns: Array | slice) -> "DiscreteOperator":
        """The part that takes the modes `columns` to the modes `rows`."""
        cut = [replace(p, modes=p.modes[rows][:, columns]) for p in self.products]
        return DiscreteOperator(tuple(p for p in cut if p.modes.nnz))

    def within(self, columns: sparse.csr_array) -> "DiscreteOperator":
        """The part that acts among some orthonormal combinations of the modes."""
        cut = (
            replace(p, modes=tidy(columns.T @ p.modes @ columns)) for p in self.products
        )
        return DiscreteOperator(tuple(p for p in cut if p.modes.nnz))

    def tocsc(self) -> sparse.csc_array:
        """The assembled matrix."""
        spaces = [product.space for product in self.products]
        if self.is_between_plates:
            spaces = [one.tocsr() for one in spaces]
        is_meshed = spaces and all(sparse.issparse(one) for one in spaces)
        if is_meshed and self.products[0].modes.shape[0] <= _FEW_MODES:
            return _on_one_mesh(spaces, [product.modes for product in self.products])
        return sum(
            sparse.kron(product.space.tocsr(), product.modes, format="csc")
            for product in self.products
        )


def _on_one_mesh(spaces: list[Any], modes: list[sparse.csr_array]) -> sparse.csc_array:
    """Σ spaces[k] ⊗ modes[k] in one go, since the former have about one pattern."""
    pattern, small = common_pattern(spaces), np.array([one.toarray() for one in modes])
    blocks = np.tensordot(on_one_pattern(spaces, pattern), small, (0, 0))
    shape = tuple(np.multiply(pattern.shape, small.shape[1:]))
    matrix = sparse.bsr_array((blocks, pattern.indices, pattern.indptr), shape).tocsr()
    matrix.eliminate_zeros()
    return matrix.tocsc()
