"""Operators kept as short sums of (matrix in space) ⊗ (matrix on harmonics)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..spaces.harmonics import Harmonics, TimeModes, tidy
from ..spaces.space import Array, Space, SpatialMatrix, TooLarge
from ..spaces.tensor import separate

MAX_UNKNOWNS = 2_500_000


@dataclass(frozen=True, eq=False)
class Term:
    """∫ coefficient (∂_test v) orientation (∂_trial f), times a power of each small quantity.

    `powers` has the power of κ for each periodic direction, then that of the series' variable.
    The coefficient is given at the quadrature points, with time as its last axis.
    """

    part: str
    powers: tuple[int, ...]
    test: str
    trial: str
    coefficient: Array
    orientation: sparse.csr_array


@dataclass(frozen=True, eq=False)
class Product:
    """space ⊗ modes. It is `uniform` if its coefficient does not vary in space."""

    space: SpatialMatrix
    modes: sparse.csr_array
    uniform: bool

    @cached_property
    def _mixing(self) -> Any:
        return self.modes.T.toarray() if self.modes.shape[0] < 100 else self.modes.T

    def __matmul__(self, field: Array) -> Array:
        return self.space @ (field @ self._mixing)


@dataclass(frozen=True, eq=False)
class DiscreteOperator:
    """A sum of products. It acts on fields of shape (functions in space, modes)."""

    products: tuple[Product, ...] = ()

    def __matmul__(self, field: Array) -> Array:
        result = np.zeros(field.shape)
        for product in self.products:
            result += product @ field
        return result

    @cached_property
    def T(self) -> "DiscreteOperator":
        """The transpose."""
        return DiscreteOperator(
            tuple(
                Product(p.space.T, p.modes.T.tocsr(), p.uniform) for p in self.products
            )
        )

    def tocsc(self) -> sparse.csc_array:
        """The assembled matrix."""
        return sum(
            sparse.kron(p.space.tocsr(), p.modes, format="csc") for p in self.products
        )


def excited_harmonics(
    harmonics: Harmonics, terms: Sequence[Term], kappa_order: int
) -> Array:
    """The harmonics that the terms can reach from the constant, through the given order in κ.

    Symmetry leaves the others at zero: all of them for a passive particle, and on the sphere all but
    m = 0 when nothing breaks the symmetry about x.
    """
    allowed = harmonics.degrees <= harmonics.degree

    def links(selection: Iterable[Term]) -> sparse.csr_array:
        return sum((abs(term.orientation) for term in selection), harmonics.identity)

    local, everything = (
        links(term for term in terms if not any(term.powers[:-1])),
        links(terms),
    )
    reached = harmonics.degrees == 0
    for order in range(kappa_order + 1):
        if order:
            reached = (everything @ reached > 0) & allowed
        while (grown := (local @ reached > 0) & allowed).sum() > reached.sum():
            reached = grown
    return np.flatnonzero(reached)


class Basis:
    """Functions in space, times the orientation harmonics in use, times modes in time."""

    def __init__(
        self, space: Space, harmonics: Harmonics, used: Array, time: TimeModes
    ) -> None:
        self.space, self.harmonics, self.used, self.time = space, harmonics, used, time
        self.shape = (space.size, used.size * time.size)
        if self.shape[0] * self.shape[1] > MAX_UNKNOWNS:
            raise TooLarge(f"the problem would pass {MAX_UNKNOWNS:,} unknowns")
        #: The coefficients of the function 1.
        self.constant = np.outer(space.constant, np.eye(1, self.shape[1]))

    def assemble(self, terms: Iterable[Term]) -> DiscreteOperator:
        """The sum of the terms."""
        products = []
        for term in terms:
            orientation = term.orientation[self.used][:, self.used]
            if not orientation.nnz:
                continue
            for coefficient, in_time in self._separate_time(term):
                space = self.space.matrix(
                    coefficient, term.test, term.trial.replace("t", "")
                )
                modes = (
                    orientation
                    if self.time.size == 1
                    else tidy(sparse.kron(orientation, in_time))
                )
                products.append(Product(space, modes, uniform=not np.ptp(coefficient)))
        return DiscreteOperator(tuple(products))

    def _separate_time(self, term: Term) -> list[tuple[Array, sparse.csr_array]]:
        """The term's coefficient as a sum of (function of space, matrix in time), its mean first."""
        values = np.atleast_1d(term.coefficient)
        mean, size = values.mean(axis=-1), np.abs(values).max()
        if values.shape[-1] == 1:
            return [
                (
                    mean,
                    self.time.derivative if term.trial == "t" else self.time.identity,
                )
            ]
        fluctuation = (values - mean[..., None]).reshape(-1, values.shape[-1]).T
        parts = [(mean, self.time.identity)] + [
            (in_space.reshape(mean.shape), self.time.multiplication(in_time))
            for in_time, in_space in separate(fluctuation)
        ]
        return [part for part in parts if np.abs(part[0]).max() > 1e-14 * size]

    def tails(self, field: Array) -> dict[str, float]:
        """For each kind of resolution, the share of the field's energy in the finest modes."""
        if not field.any():
            return {}
        tails = self.space.tails(field)
        energy = (field**2).sum(axis=0).reshape(self.used.size, self.time.size)
        for name, spectrum, degrees, top in (
            (
                "orientation",
                energy.sum(axis=1),
                self.harmonics.degrees[self.used],
                self.harmonics.degree,
            ),
            ("time", energy.sum(axis=0), self.time.degrees, self.time.degrees[-1]),
        ):
            if top:
                tails[name] = float(
                    spectrum[degrees > top - max(2, top // 8)].sum() / spectrum.sum()
                )
        return tails
