"""The multigrid's smoother: advection and diffusion along each swimming direction.

On a grid of directions, the terms that move the particle are diagonal. Those that turn
it are not, and a decay rate σ stands in for them. It is about their size on the finest
harmonics, which are then damped whatever the speed.

A torque T turns a harmonic and does not damp it, so σ alone is a poor stand-in for it.
On a mesh, a solve over the harmonics at each node follows, as in the method of
alternating directions: A + T is replaced by (A + σ)(1 + T / σ).

Each internal state has a smoother of its own, whose σ includes the rate of leaving it.

Mirror walls tie each direction to its image. With half of its outflow let through the
wall, a direction answers a source there just as its image does. So the mean of the two
gives the values on the wall, and a second solve, which holds those fixed, the rest.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from itertools import zip_longest
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from ..basis import Basis
from ..spaces.space import Array, Space
from ..spaces.walls import Walls
from .constrained import held_at_zero
from .in_time import stages_of
from .mirror import Parity
from .operators import DiscreteOperator, Role
from .smoother_factors import TurningAtNodes, factors_by_stage, turning_at_nodes

#: The decay rate over the diffusion of the finest harmonic. The upper half of the
#: degrees then shrink by a factor of 0.65 or better in each step.
_DAMPING = 0.7
#: If the torques get a solve of their own, this share of their size on the finest
#: harmonic counts in the decay rate. It is about their geometric mean over the upper
#: degrees and over the directions; from 0.15 to 0.6 the iterations hardly change.
_TORQUE_SHARE = 0.35
#: Torques get that solve if they are this many times the diffusion anywhere.
_STRONG_TORQUE = 1.0
#: The weights of the two terms that stiffen a mirror wall: see `_half_open`. The
#: iterations change little from a third of either to three times as much.
_GRAZING, _BENDING = 1.5, 0.5


class Smoother(Protocol):
    """An approximate inverse of an operator on some of a basis's modes."""

    @property
    def modes(self) -> Array:
        """Their numbers."""
        ...

    def __call__(self, source: Array, parity: Parity, transposed: bool) -> Array:
        """The field that it gives for a source, both as halves."""
        ...


class _AtWalls(Enum):
    """The condition on the walls in a direction's problem."""

    AS_GIVEN = auto()
    HALF_OPEN = auto()
    ZERO = auto()


@dataclass(frozen=True, eq=False)
class _Edge:
    """One such condition, with the walls if it needs them."""

    condition: _AtWalls = _AtWalls.AS_GIVEN
    walls: Walls | None = None


def smoothers_for(
    operator: DiscreteOperator, basis: Basis, count: int, mirrored: bool
) -> list[list[Smoother]]:
    """Rounds of smoothers on the first `count` modes. The first covers them all."""
    constraint, edges = basis.constraint, [_Edge()]
    if constraint is None and basis.plain is basis:
        found = _by_order(operator, basis, count, mirrored, edges)
        return [list(one) for one in found]
    if constraint is not None:
        conditions = [_AtWalls.HALF_OPEN] * (not constraint.fixes_all) + [_AtWalls.ZERO]
        edges = [_Edge(condition, constraint.walls) for condition in conditions]
    by_state = []
    for columns in basis.in_states:
        own = columns[:count]
        own = own[:, : own.indices.max() + 1]
        found = _by_order(
            operator.within(columns), basis.plain, own.shape[1], mirrored, edges
        )
        by_state.append([[_InState(own[:, s.modes], s) for s in one] for one in found])
    return [
        [
            _AllStates(basis, count, states)
            for states in zip(*filter(None, one), strict=True)
        ]
        for one in zip_longest(*by_state)
    ]


@dataclass(frozen=True, eq=False)
class _InState:
    """A smoother, and the columns that hold its modes among those of all states."""

    columns: sparse.csr_array
    smoother: "DirectionSmoother"

    @cached_property
    def places(self) -> Array:
        """For each column, one of the modes in it."""
        return abs(self.columns).argmax(axis=0)


class _AllStates:
    """The smoothers of the states side by side, kept to the allowed fields."""

    def __init__(self, basis: Basis, count: int, states: tuple[_InState, ...]) -> None:
        self.modes, self._basis, self._states = np.arange(count), basis, states

    def __call__(self, source: Array, parity: Parity, transposed: bool) -> Array:
        source = self._basis.allowed(source, is_residual=True)
        field = np.zeros(source.shape)
        for state in self._states:
            columns, smoother = state.columns, state.smoother
            own = parity.of_modes(state.places)
            given = np.ascontiguousarray(source @ columns)
            field += smoother(given, own, transposed) @ columns.T
        return self._basis.allowed(field)


def _by_order(
    operator: DiscreteOperator,
    basis: Basis,
    count: int,
    mirrored: bool,
    edges: list[_Edge],
) -> Iterator[list["DirectionSmoother"]]:
    """A smoother for each edge, on the first `count` modes; then any that those need.

    Near a tube's axis the harmonics of high order m turn very fast. Their decay rate
    would leave the others unsmoothed, so these get smoothers of their own.
    """
    orders = np.repeat(np.abs(basis.harmonics.orders[basis.used]), basis.time.size)
    top_order = orders[:count].max()
    last_decay: Array | None = None
    while True:
        modes = np.flatnonzero(orders[:count] <= top_order)
        block = operator.block(modes, modes)
        diffusion, torque = _rates_of_turning(block)
        decay = diffusion + torque
        if last_decay is None or np.any(last_decay > 2.5 * decay):
            last_decay, turning = decay, None
            if np.any(torque > _STRONG_TORQUE * diffusion):
                lesser = diffusion + _TORQUE_SHARE * torque
                if turning := turning_at_nodes(block, lesser, basis.space, mirrored):
                    decay = lesser
            yield [
                DirectionSmoother(block, decay, turning, basis, modes, mirrored, edge)
                for edge in edges
            ]
        if top_order == 0 or basis.harmonics.dimension == 2:
            return
        top_order //= 2


def _rates_of_turning(operator: DiscreteOperator) -> tuple[Array, Array]:
    """At each quadrature point, the rates that stand for diffusion and for torques."""
    diffusion, torque_squared = np.zeros(()), np.zeros(())
    for product in operator.products:
        if product.role is Role.TURNS:
            size = np.abs(product.coefficient) * abs(product.modes).sum(axis=1).max()
            if product.is_torque:
                torque_squared = torque_squared + size**2
            else:
                diffusion = diffusion + size
    return _DAMPING * diffusion, np.sqrt(torque_squared)


def _half_open(
    walls: Walls, space: Space, matrices: list[Any], weights: Array, degree: int
) -> tuple[list[Any], Array]:
    """Sums of matrices that let half of each direction's outflow through the walls."""
    one = space.constant[:, None]
    outflows = walls.lifts.T @ np.hstack([m.T @ one - m @ one for m in matrices])
    opened = (
        m + walls.at_nodes(v / 2) for m, v in zip(matrices, outflows.T, strict=True)
    )
    # A direction along the wall would give a huge answer, which no harmonic of this
    # degree can hold. And along a bend, an image turns, which costs as a ripple would.
    speeds = np.abs(outflows @ weights.T).max(axis=1)
    stiffness = _GRAZING * speeds / degree + _BENDING * degree * walls.turns()
    return [*opened, walls.at_nodes(stiffness)], np.column_stack(
        [weights, np.ones(len(weights))]
    )


class DirectionSmoother:
    """The `Smoother` of particles in one state.

    If `mirrored`, it takes fields of one parity, and half of the directions suffice.
    """

    def __init__(
        self,
        operator: DiscreteOperator,
        decay: Array,
        turning: TurningAtNodes | None,
        basis: Basis,
        modes: Array,
        mirrored: bool,
        edge: _Edge,
    ) -> None:
        self.modes, self._turning = modes, turning
        self._fixed = edge.walls if edge.condition is _AtWalls.ZERO else None
        harmonics = basis.used[modes[:: basis.time.size] // basis.time.size]
        #: The harmonics at each direction (rows), and the way back to harmonics.
        self._table, weights = basis.harmonics.on_directions(harmonics, mirrored)
        self._projection = weights[:, None] * self._table

        kept = [p for p in operator.products if p.role is not Role.TURNS]
        # Eigenvalues of ∂/∂t that are well below the decay rate count as zero.
        volume = next((p.coefficient for p in kept if p.role is Role.STORES), 1.0)
        negligible = 0.5 * np.min(decay / np.abs(volume))
        self._in_time = stages_of(basis.time, kept, negligible)

        # The weight of each product and of the decay, by stage and then by direction.
        on_grid = [
            [*(self._on_grid(stage.steady(p)) for p in kept), np.ones(len(weights))]
            for stage in self._in_time.stages
        ]
        sums = np.concatenate(on_grid, axis=1).T
        matrices = [*(p.space for p in kept), basis.space.matrix(decay, "", "")]
        used = np.flatnonzero(sums.any(axis=0))
        matrices, sums = [matrices[k] for k in used], sums[:, used]
        if self._fixed:
            matrices, sums = held_at_zero(self._fixed, matrices, sums)
        elif edge.walls:
            degree = basis.degrees[modes[-1]]
            matrices, sums = _half_open(edge.walls, basis.space, matrices, sums, degree)
        self._factors = factors_by_stage(basis.space, matrices, sums, len(on_grid))

    def _on_grid(self, steady: sparse.csr_array) -> Array:
        """The diagonal of a matrix on the harmonics, at each direction."""
        table = self._table
        return ((table @ steady) * table).sum(axis=1) / (table**2).sum(axis=1)

    def __call__(self, source: Array, parity: Parity, transposed: bool) -> Array:
        """See `Smoother`."""
        if self._turning and transposed:
            source = self._turning.solve(source, transposed)
        source = parity.unfolded(source)

        def solve_stage(stage: int, given: Array) -> Array:
            if self._fixed:
                given = self._fixed.vanishing(given, transposed=True)
            solved = self._factors[stage].solve(given, self._table.T, transposed)
            return solved @ self._projection

        by_time = source.reshape(len(source), self._table.shape[1], -1)
        field = self._in_time.run(solve_stage, by_time, transposed)
        field = parity.folded(field.reshape(source.shape))
        if self._turning and not transposed:
            field = self._turning.solve(field, transposed)
        return field
