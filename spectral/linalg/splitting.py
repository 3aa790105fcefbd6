"""Splittings A = P + R, where P is factorised and R is left to the iteration."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np
from scipy import sparse

from ..basis import Basis
from ..spaces.space import Array, Solve
from .constrained import constrained_lu, held_at_zero, vanishing_solve
from .kronecker import GridMatrix, KroneckerSum, is_cheap_to_factorise
from .operators import DiscreteOperator, Product, Role
from .prism_factors import has_sound_modes
from .prism_matrix import PrismMatrix
from .sparse_lu import sparse_lu

_MAX_DIRECT_ENTRIES = 4e6
#: Factorising between plates takes about a second for this many
#: (unknowns in the plane)^1.5 × (nodes in z)³.
_MOST_WORK_IN_DEPTH = 2e8


@dataclass(frozen=True, eq=False)
class Splitting:
    """`solve` inverts P, which is pinned if it is not regular. `remainder` is R."""

    solve: Solve
    remainder: DiscreteOperator


def first_splitting(
    operator: DiscreteOperator, basis: Basis, only_direct: bool = False
) -> Splitting | None:
    """The whole operator, if it is cheap to factorise; else one problem per harmonic.

    Sparse factors fill in little if the unknowns span no more than two dimensions.
    There is no splitting where states or mirror walls tie the harmonics together.
    """
    turns = basis.degrees[-1] > 0
    dimensions = len(basis.space.axes) + (basis.time.size > 1) + turns
    if only_direct and basis.harmonics.dimension == 3:  # multigrid would be faster
        dimensions += bool(basis.harmonics.orders[basis.used].any())
    if dimensions <= 2 and len(basis.space.axes) <= 1:
        entries = sum(p.space.tocsr().nnz * p.modes.nnz for p in operator.products)
        if entries <= _MAX_DIRECT_ENTRIES:
            return _whole(operator, basis)
    has_mirrors = basis.constraint is not None and not basis.constraint.fixes_all
    if only_direct or has_mirrors or basis.harmonics.states > 1:
        return None
    return _by_harmonic(operator, basis)


def _whole(operator: DiscreteOperator, basis: Basis) -> Splitting:
    empty = sparse.csc_array((basis.constant.size,) * 2)
    pinned = not operator.is_shifted
    matrix = operator.tocsc() + empty
    if basis.constraint is None:
        solve = sparse_lu(matrix, pinned, pivoting=0.1)
    else:
        forbidden = basis.constraint.matrix(basis.used.size, basis.time.size)
        every = sparse.eye_array(basis.constant.size, format="csr")
        solve = constrained_lu(matrix, every, forbidden, pinned, pivoting=0.1)

    def solve_field(field: Array, transposed: bool) -> Array:
        return solve(field.ravel(), transposed).reshape(basis.shape)

    return Splitting(solve_field, DiscreteOperator())


@dataclass(frozen=True, eq=False)
class _Block:
    """Pairs of a harmonic and an eigenmode in time that share one problem in space."""

    columns: Array
    solve: Solve
    is_real: bool


def _by_harmonic(operator: DiscreteOperator, basis: Basis) -> Splitting:
    """P has the steady products that mix no harmonics.

    That leaves one Helmholtz problem for each degree and each eigenvalue of ∂/∂t.
    """
    if operator.is_between_plates and _is_dear_in_depth(basis):
        operator = _with_means_over_depth(operator, basis)
    eigenvalues = {}
    for product in operator.products:
        if (values := _eigenvalues(product, basis)) is not None:
            eigenvalues[product] = values
    affordable = without_costly_fields(list(eigenvalues))
    eigenvalues = {product: eigenvalues[product] for product in affordable}

    # The problem of column i is Σ_k weights[i, k] matrices[k].
    matrices, weights = _sums_with_equal_eigenvalues(eigenvalues)
    if not weights.imag.any():
        weights = weights.real
    if basis.constraint:
        matrices = held_at_zero(basis.constraint.walls, matrices)
        weights = np.column_stack([weights, np.ones(len(weights))])
    # Only the steady density has a null vector.
    pinned = (np.arange(len(weights)) == 0) & (not operator.is_shifted)

    # Columns with equal weights, such as cos nθ and sin nθ, share their factors.
    keys = np.column_stack([pinned, weights.real, weights.imag]).round(9) + 0.0
    _, first, block_of = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    solves = basis.space.factorise(matrices, weights[first], pinned[first])
    if basis.constraint:
        solves = [vanishing_solve(basis.constraint.walls, one) for one in solves]
    blocks = [
        _Block(np.flatnonzero(block_of == index), solve, not weights[row].imag.any())
        for index, (row, solve) in enumerate(zip(first, solves, strict=True))
    ]
    left_over = tuple(p for p in operator.products if p not in eigenvalues)
    return Splitting(partial(_solve_blocks, blocks, basis), DiscreteOperator(left_over))


def _is_dear_in_depth(basis: Basis) -> bool:
    """Whether factors in three dimensions are dear, and those in the plane will do."""
    space: Any = basis.space
    if basis.constraint or basis.harmonics.is_stuck.any() or len(space.axes) < 3:
        return False
    problems = (basis.degrees[-1] + 1) * basis.time.rates.size
    work = problems * space.plane.size**1.5 * space.across.size**3
    return has_sound_modes(space.across) and work > _MOST_WORK_IN_DEPTH


def _with_means_over_depth(
    operator: DiscreteOperator, basis: Basis
) -> DiscreteOperator:
    """The same, with each product parted into its mean over the depth and the rest."""
    products = []
    for product in operator.products:
        assert isinstance(product.space, PrismMatrix)
        mean, rest = product.space.parted()
        if mean and _eigenvalues(product, basis) is not None:
            products.append(replace(product, space=mean))
        else:
            rest = product.space
        if rest:
            products.append(replace(product, space=rest, fluctuates=True))
    return DiscreteOperator(tuple(products))


def _solve_blocks(
    blocks: list[_Block], basis: Basis, source: Array, transposed: bool
) -> Array:
    by_time = source.reshape(len(source), basis.used.size, -1)
    amplitudes = basis.time.amplitudes(by_time, transposed).reshape(len(source), -1)
    solved = np.zeros_like(amplitudes)
    # Parity and mirror symmetry leave many columns at zero.
    present = np.count_nonzero(amplitudes, axis=0) > 0
    for block in blocks:
        columns = block.columns[present[block.columns]]
        if columns.size:
            given = amplitudes[:, columns]
            given = given.real if block.is_real else given
            solved[:, columns] = block.solve(given, transposed)
    by_rate = solved.reshape(*by_time.shape[:2], -1)
    return basis.time.coefficients(by_rate, transposed).reshape(source.shape)


def _eigenvalues(product: Product, basis: Basis) -> Array | None:
    """Its factor on each harmonic and eigenmode in time, or None if it mixes them."""
    rates = basis.time.rates
    if product.fluctuates:
        return None
    stores = product.role is Role.STORES
    matrix = (
        product.stored(basis.time.size) if stores else basis.on_harmonics(product.modes)
    )
    mixing = abs(matrix - sparse.diags_array(matrix.diagonal())).max()
    if mixing > 1e-13 * abs(matrix).max():
        return None
    return np.kron(matrix.diagonal(), rates if stores else np.ones(rates.size, complex))


def _sums_with_equal_eigenvalues(
    eigenvalues: dict[Product, Array],
) -> tuple[list, Array]:
    """Sums of the products' matrices in space, and each sum's eigenvalues (columns)."""
    groups: dict[bytes, list[Product]] = {}
    for product, values in eigenvalues.items():
        groups.setdefault((values + 0.0).tobytes(), []).append(product)
    matrices = [reduce(add, (p.space for p in group)) for group in groups.values()]
    return matrices, np.array([eigenvalues[group[0]] for group in groups.values()]).T


def without_costly_fields(
    products: Sequence[Product], effort: float = 1.0
) -> tuple[Product, ...]:
    """The products, less those that vary in space if they make factors too dear.

    That is so in an open cell with a wide band. Diffusion is uniform there, so what is
    left is still a cell problem. `effort` is the work relative to one mode's.
    """
    sums = [p.space for p in products if isinstance(p.space, KroneckerSum)]
    uniform = tuple(product for product in products if product.uniform)
    if any(isinstance(product.space, GridMatrix) for product in products):
        return uniform
    if sums and len(uniform) >= 2 and not is_cheap_to_factorise(sums, effort):
        # Switches may be far faster than all else, so not even their variation can go.
        return tuple(p for p in products if p.uniform or p.role is Role.SWITCHES)
    return tuple(products)
