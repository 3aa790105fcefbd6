"""Splittings A = P + R, where P is factorised and R is left to the iteration."""

from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np
from scipy import sparse

from ..spaces.space import Array, Solve
from .kronecker import BandLayout, KroneckerSum
from .operators import Basis, DiscreteOperator, Product
from .sparse_lu import sparse_lu

# Above this many operations for one banded factorisation, iterating on the variable terms is cheaper.
_MAX_BAND_WORK = 2e9
_MAX_DIRECT_ENTRIES = 4e6


@dataclass(frozen=True, eq=False)
class Splitting:
    """`solve` inverts P. If P conserves mass it is pinned so as to be regular, and `remainder` is R."""

    solve: Solve
    remainder: DiscreteOperator | None


def first_splitting(operator: DiscreteOperator, basis: Basis) -> Splitting:
    """A sparse LU of the whole operator if space has at most one axis; else one problem per harmonic."""
    if len(basis.space.axes) <= 1 and basis.time.size == 1:
        entries = sum(p.space.tocsr().nnz * p.modes.nnz for p in operator.products)
        if entries <= _MAX_DIRECT_ENTRIES:
            return _whole(operator, basis)
    return _by_harmonic(operator, basis)


def _whole(operator: DiscreteOperator, basis: Basis) -> Splitting:
    size = basis.constant.size
    solve = sparse_lu(
        operator.tocsc() + sparse.csc_array((size, size)), pinned=True, pivoting=0.1
    )
    return Splitting(
        lambda field, transposed: solve(field.ravel(), transposed).reshape(basis.shape),
        DiscreteOperator(),
    )


def _eigenvalues(modes: sparse.csr_array, cosines: Array) -> Array | None:
    """The matrix's action on each mode, or None if it mixes them.

    A cosine in time and the sine after it count as one complex mode, on which ∂/∂t is diagonal.
    """
    values = modes.diagonal().astype(complex)
    values[cosines + 1] = values[cosines] = (
        values[cosines] + 1j * modes.diagonal(-1)[cosines]
    )
    turn = np.zeros(len(values) - 1)
    turn[cosines] = values[cosines].imag
    rebuilt = sparse.diags_array(values.real)
    if cosines.size:
        rebuilt = rebuilt + sparse.diags_array([turn, -turn], offsets=[-1, 1])
    return values if abs(modes - rebuilt).max() <= 1e-13 * abs(modes).max() else None


def _by_harmonic(operator: DiscreteOperator, basis: Basis) -> Splitting:
    """P has the products that mix no harmonics: a Helmholtz problem for each degree and frequency."""
    phase = np.arange(basis.shape[1]) % basis.time.size
    cosines, leading = (
        np.flatnonzero(phase % 2),
        np.flatnonzero((phase == 0) | (phase % 2 == 1)),
    )
    diagonal: dict[Product, Array] = {
        p: values[leading]
        for p in operator.products
        if (values := _eigenvalues(p.modes, cosines)) is not None
    }
    if _costly_but_open(list(diagonal)):
        diagonal = {p: values for p, values in diagonal.items() if p.uniform}

    shared: dict[bytes, list[Product]] = {}
    for product, values in diagonal.items():
        shared.setdefault((values + 0.0).tobytes(), []).append(product)
    matrices = [
        reduce(add, (p.space for p in products)) for products in shared.values()
    ]
    weights = np.array([diagonal[products[0]] for products in shared.values()]).T
    pinned = leading == 0
    keys = np.column_stack([pinned, weights.real, weights.imag]).round(9) + 0.0
    _, first, block = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    solves = basis.space.factorise(
        matrices, (weights if cosines.size else weights.real)[first], pinned[first]
    )
    blocks = [
        (leading[block.ravel() == index], solve) for index, solve in enumerate(solves)
    ]

    def solve_all(field: Array, transposed: bool) -> Array:
        result, present = np.zeros(field.shape), np.count_nonzero(field, axis=0) > 0
        for modes, solve in blocks:
            if phase[modes[0]] == 0:
                modes = modes[
                    present[modes]
                ]  # parity and mirror symmetry leave many at zero
                if modes.size:
                    result[:, modes] = solve(field[:, modes], transposed)
            elif present[modes].any() or present[modes + 1].any():
                sign = (
                    -1 if transposed else 1
                )  # the real transpose is the conjugate transpose
                pair = solve(
                    field[:, modes] + sign * 1j * field[:, modes + 1], transposed
                )
                result[:, modes], result[:, modes + 1] = pair.real, sign * pair.imag
        return result

    return Splitting(
        solve_all,
        DiscreteOperator(tuple(p for p in operator.products if p not in diagonal)),
    )


def has_directions(basis: Basis) -> bool:
    """Whether `by_direction` applies: to a steady problem with all harmonics of the circle."""
    harmonics = basis.harmonics
    return (
        harmonics.dimension == 2
        and basis.shape[1] == basis.used.size == 2 * harmonics.degree + 1
    )


def by_direction(operator: DiscreteOperator, basis: Basis) -> Splitting:
    """P is the block diagonal on evenly spaced orientations: advection and diffusion along each.

    It holds all of the swimming, so the iterations do not grow with its strength. It takes twice as many
    factorisations as there are degrees, and they are not symmetric.
    """
    angles = 2 * np.pi * np.arange(basis.used.size) / basis.used.size
    to_grid = basis.harmonics.evaluate(basis.used, angles, angles) / np.sqrt(
        angles.size
    )  # orthogonal
    weights = np.array(
        [((to_grid @ p.modes) * to_grid).sum(axis=1) for p in operator.products]
    ).T
    solves = basis.space.factorise(
        [p.space for p in operator.products], weights, np.zeros(angles.size, bool)
    )

    def solve_all(field: Array, transposed: bool) -> Array:
        columns = zip(solves, to_grid @ field.T, strict=True)
        return (
            np.array([solve(column, transposed) for solve, column in columns]).T
            @ to_grid
        )

    return Splitting(solve_all, None)


def _costly_but_open(products: list[Product]) -> bool:
    """Whether the band is wide only because of fields, the diffusion terms being uniform."""
    matrices: list[Any] = [p.space for p in products]
    if (
        not isinstance(matrices[0], KroneckerSum)
        or sum(p.uniform for p in products) < 2
    ):
        return False
    layout = BandLayout(matrices)
    return layout.size * layout.width**2 > _MAX_BAND_WORK
