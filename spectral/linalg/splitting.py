"""Splittings A = P + R, where P is factorised and R is left to the iteration."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce
from operator import add

import numpy as np
from scipy import sparse

from ..basis import Basis
from ..spaces.space import Array, Solve
from .kronecker import KroneckerSum, is_cheap_to_factorise
from .operators import DiscreteOperator, Product
from .sparse_lu import sparse_lu

_MAX_DIRECT_ENTRIES = 4e6


@dataclass(frozen=True, eq=False)
class Splitting:
    """`solve` inverts P, which is pinned so as to be regular. `remainder` is R."""

    solve: Solve
    remainder: DiscreteOperator


def first_splitting(
    operator: DiscreteOperator, basis: Basis, only_direct: bool = False
) -> Splitting | None:
    """The whole operator, if it is cheap to factorise; else one problem per harmonic.

    Sparse factors fill in little if the unknowns span no more than two dimensions.
    """
    dimensions = len(basis.space.axes) + (basis.time.size > 1) + (basis.used.size > 1)
    if only_direct and basis.harmonics.dimension == 3:  # multigrid would be faster
        dimensions += bool(basis.harmonics.orders[basis.used].any())
    if dimensions <= 2 and len(basis.space.axes) <= 1:
        entries = sum(p.space.tocsr().nnz * p.modes.nnz for p in operator.products)
        if entries <= _MAX_DIRECT_ENTRIES:
            return _whole(operator, basis)
    return None if only_direct else _by_harmonic(operator, basis)


def _whole(operator: DiscreteOperator, basis: Basis) -> Splitting:
    empty = sparse.csc_array((basis.constant.size,) * 2)
    solve = sparse_lu(operator.tocsc() + empty, pinned=True, pivoting=0.1)

    def solve_field(field: Array, transposed: bool) -> Array:
        return solve(field.ravel(), transposed).reshape(basis.shape)

    return Splitting(solve_field, DiscreteOperator())


@dataclass(frozen=True, eq=False)
class _Block:
    """Modes that share one problem in space, and its solver."""

    modes: Array
    solve: Solve
    #: If so, `modes` are cosines in time, and each is solved with the sine after it.
    oscillates: bool


def _by_harmonic(operator: DiscreteOperator, basis: Basis) -> Splitting:
    """P has the products that mix no harmonics.

    That leaves one Helmholtz problem for each degree and frequency. A cosine in time
    and the sine after it count as one complex mode, on which ∂/∂t is diagonal.
    """
    phase = np.arange(basis.shape[1]) % basis.time.size
    cosines = np.flatnonzero(phase % 2 == 1)
    leading = np.union1d(np.flatnonzero(phase == 0), cosines)  # all but the sines

    eigenvalues = {}
    for product in operator.products:
        if (values := _eigenvalues(product.modes, cosines)) is not None:
            eigenvalues[product] = values[leading]
    affordable = without_costly_fields(list(eigenvalues))
    eigenvalues = {product: eigenvalues[product] for product in affordable}

    # The problem of leading mode i is Σ_k weights[i, k] matrices[k].
    matrices, weights = _sums_with_equal_eigenvalues(eigenvalues)
    if not cosines.size:
        weights = weights.real
    pinned = leading == 0  # only the steady density has a null vector

    # Modes with equal weights, such as cos nθ and sin nθ, share their factors.
    keys = np.column_stack([pinned, weights.real, weights.imag]).round(9) + 0.0
    _, first, block_of = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    solves = basis.space.factorise(matrices, weights[first], pinned[first])
    blocks = []
    for index, solve in enumerate(solves):
        modes = leading[block_of.ravel() == index]
        blocks.append(_Block(modes, solve, oscillates=phase[modes[0]] > 0))

    left_over = tuple(p for p in operator.products if p not in eigenvalues)
    return Splitting(partial(_solve_blocks, blocks), DiscreteOperator(left_over))


def _solve_blocks(blocks: list[_Block], source: Array, transposed: bool) -> Array:
    field = np.zeros(source.shape)
    # Parity and mirror symmetry leave many modes at zero.
    present = np.count_nonzero(source, axis=0) > 0
    for block in blocks:
        if not block.oscillates:
            modes = block.modes[present[block.modes]]
            if modes.size:
                field[:, modes] = block.solve(source[:, modes], transposed)
            continue
        cosines, sines = block.modes, block.modes + 1
        if present[cosines].any() or present[sines].any():
            sign = -1 if transposed else 1  # the real transpose is the conjugate one
            pair = source[:, cosines] + sign * 1j * source[:, sines]
            pair = block.solve(pair, transposed)
            field[:, cosines], field[:, sines] = pair.real, sign * pair.imag
    return field


def _eigenvalues(modes: sparse.csr_array, cosines: Array) -> Array | None:
    """The matrix's action on each complex mode, or None if it mixes them."""
    values = modes.diagonal().astype(complex)
    values[cosines] += 1j * modes.diagonal(-1)[cosines]
    values[cosines + 1] = values[cosines]
    rebuilt = sparse.diags_array(values.real)
    if cosines.size:
        turn = np.zeros(len(values) - 1)
        turn[cosines] = values[cosines].imag
        rebuilt = rebuilt + sparse.diags_array([turn, -turn], offsets=[-1, 1])
    return values if abs(modes - rebuilt).max() <= 1e-13 * abs(modes).max() else None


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
    if sums and len(uniform) >= 2 and not is_cheap_to_factorise(sums, effort):
        return uniform
    return tuple(products)
