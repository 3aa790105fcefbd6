"""The whole basis, in space, orientation and time, and terms assembled on it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from .constraints import Constraint
from .linalg.operators import DiscreteOperator, Product, Role
from .spaces.harmonics import Harmonics, tidy
from .spaces.internal import InternalBasis
from .spaces.space import Array, Space, TooLarge
from .spaces.tensor import separate
from .spaces.time_modes import TimeBasis
from .spaces.walls import OffWalls, Walls

MAX_UNKNOWNS = 2_500_000


@dataclass(frozen=True, eq=False)
class Term:
    """∫ coefficient (∂_test v) orientation (∂_trial f), times some small quantities.

    `powers` has the power of κ for each periodic direction, then that of the series'
    variable. The coefficient is given at the quadrature points, with time as its last
    axis. The integral is over the fluid, unless the term has another `region`.
    """

    part: str
    powers: tuple[int, ...]
    test: str
    trial: str
    coefficient: Array
    orientation: sparse.csr_array
    region: Walls | OffWalls | None = None
    #: Whether it moves particles between internal states.
    switches: bool = False

    @property
    def role(self) -> Role:
        """What the term does, by its derivatives."""
        if self.trial == "t":
            return Role.STORES
        if self.region:
            return Role.AT_WALLS
        if self.switches:
            return Role.SWITCHES
        return Role.MOVES if self.test or self.trial else Role.TURNS


def excited_harmonics(
    harmonics: Harmonics,
    terms: Sequence[Term],
    kappa_order: int,
    ties: sparse.csr_array | None = None,
) -> Array:
    """The harmonics that the terms can reach from the constant, through an order in κ.

    Symmetry leaves the others at zero: all of them for a passive particle, and on the
    sphere all but m = 0 when nothing breaks the symmetry about x. `ties` are the
    links that a constraint makes.
    """
    allowed = harmonics.degrees <= harmonics.degree
    always = harmonics.links if ties is None else harmonics.links + ties

    def links(selection: Iterable[Term]) -> sparse.csr_array:
        return sum((abs(term.orientation) for term in selection), always)

    without_kappa = links(term for term in terms if not any(term.powers[:-1]))
    everything = links(terms)
    reached = harmonics.degrees == 0
    for order in range(kappa_order + 1):
        if order:
            reached, before = (everything @ reached > 0) & allowed, reached
            if reached.sum() == before.sum():
                break
        while (grown := (without_kappa @ reached > 0) & allowed).sum() > reached.sum():
            reached = grown
    return np.flatnonzero(reached)


class Basis:
    """Functions in space, times the orientation harmonics in use, times modes in time.

    A field has one column for each *mode*: a harmonic and a function of time. With an
    `InternalBasis`, a harmonic comes with a function of the state.
    """

    def __init__(
        self,
        space: Space,
        harmonics: Harmonics,
        used: Array,
        time: TimeBasis,
        constraint: Constraint | None = None,
    ) -> None:
        self.constraint = constraint
        self.space, self.harmonics, self.used, self.time = space, harmonics, used, time
        self.shape = (space.size, used.size * time.size)
        if self.shape[0] * self.shape[1] > MAX_UNKNOWNS:
            raise TooLarge(f"the problem would pass {MAX_UNKNOWNS:,} unknowns")
        #: The coefficients of the function 1. As a test function, it counts the stuck
        #: particles too.
        self.constant = np.outer(space.constant, np.eye(1, self.shape[1]))
        #: The degree of each mode's harmonic, which rises with the column.
        self.degrees = np.repeat(harmonics.degrees[used], time.size)

    @cached_property
    def plain(self) -> "Basis":
        """The basis of the free particles in one state."""
        if not isinstance(self.harmonics, InternalBasis):
            return self
        used = self.harmonics.plain_of(self.used)
        return Basis(self.space, self.harmonics.plain, used, self.time)

    @cached_property
    def in_states(self) -> list[sparse.csr_array]:
        """For each state, orthonormal columns that hold the modes of `plain`."""
        if not isinstance(self.harmonics, InternalBasis):
            return [sparse.eye_array(self.shape[1], format="csr")]
        columns = self.harmonics.in_states(self.used)
        return [tidy(sparse.kron(one, self.time.identity)) for one in columns]

    def by_state(self, field: Array) -> list[Array]:
        """The free particles of each state, on `plain`. Their sum is that of all."""
        return [field @ one / np.sqrt(len(self.in_states)) for one in self.in_states]

    def free(self, field: Array) -> Array:
        """The field without the stuck particles, whose density lives on the walls."""
        is_stuck = np.repeat(self.harmonics.is_stuck[self.used], self.time.size)
        return field * ~is_stuck if is_stuck.any() else field

    def allowed(self, field: Array, is_residual: bool = False) -> Array:
        """The part of a field that meets any constraint, or what that part tests."""
        if self.constraint is None:
            return field
        return self.constraint.allowed(field, self.time.size, is_residual)

    def on_harmonics(self, modes: sparse.csr_array) -> sparse.csr_array:
        """The action of a matrix on the modes on fields that are steady."""
        return modes[:: self.time.size, :: self.time.size]

    def assemble(self, terms: Iterable[Term]) -> DiscreteOperator:
        """The sum of the terms."""
        return DiscreteOperator(
            tuple(p for one in _separated(terms) for p in self._products(one))
        )

    def _products(self, term: Term) -> list[Product]:
        """The term's mean over time, and its fluctuation as a short sum."""
        orientation = term.orientation[self.used][:, self.used]
        if not orientation.nnz:
            return []
        trial = "" if term.role is Role.STORES else term.trial

        def product(
            coefficient: Array, in_time: sparse.csr_array, fluctuates: bool = False
        ) -> Product:
            steady = self.time.size == 1
            return Product(
                space=(term.region or self.space).matrix(coefficient, term.test, trial),
                modes=orientation
                if steady
                else tidy(sparse.kron(orientation, in_time)),
                coefficient=coefficient,
                role=term.role,
                fluctuates=fluctuates,
            )

        values = np.atleast_1d(term.coefficient)
        mean = values @ self.time.weights if values.shape[-1] > 1 else values[..., 0]
        if term.role is Role.STORES:
            return [product(mean, self.time.derivative)]
        if values.shape[-1] == 1:
            return [product(mean, self.time.identity)]
        rounding = 1e-14 * np.abs(values).max()
        products = (
            [product(mean, self.time.identity)] if abs(mean).max() > rounding else []
        )
        fluctuation = (values - mean[..., None]).reshape(-1, values.shape[-1]).T
        return products + [
            product(
                in_space.reshape(mean.shape), self.time.multiplication(in_time), True
            )
            for in_time, in_space in separate(fluctuation)
            if np.abs(in_space).max() > rounding
        ]

    def tails(self, field: Array) -> dict[str, float]:
        """For each kind of resolution, the share of the energy in the finest modes."""
        field = self.free(field)
        if not field.any():
            return {}
        tails = self.space.tails(field)
        by_time = field.reshape(len(field), self.used.size, self.time.size)
        energy = self.space.energies(field).reshape(by_time.shape[1:])
        if (top := self.harmonics.degree) and self.harmonics.dimension > 1:
            degrees = self.harmonics.degrees[self.used]
            tails["orientation"] = _tail(energy.sum(axis=1), degrees, top)
        if self.time.size > 1:
            finest = np.tensordot(by_time, self.time.finest, (2, 1))
            both = np.column_stack([field, finest.reshape(len(field), -1)])
            whole, last = np.split(self.space.energies(both), [field.shape[1]])
            tails["time"] = float(last.sum() / whole.sum())
        return {name: self.space.tail_weight * tail for name, tail in tails.items()}


def _separated(terms: Iterable[Term]) -> Iterator[Term]:
    """A term on the walls as two, so that a splitting can keep its diagonal."""
    for term in terms:
        if term.region is None:
            yield term
            continue
        diagonal = sparse.diags_array(term.orientation.diagonal())
        yield replace(term, orientation=tidy(diagonal))
        yield replace(term, orientation=tidy(term.orientation - diagonal))


def _tail(spectrum: Array, degrees: Array, top: int) -> float:
    """The share of the last eighth of the degrees; at least two, for parity's sake."""
    return float(spectrum[degrees > top - max(2, top // 8)].sum() / spectrum.sum())
