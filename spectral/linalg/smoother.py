"""The multigrid's smoother: advection and diffusion along each swimming direction.

On a grid of directions, the terms that move the particle are diagonal. Those that turn
it are not, and a decay rate σ stands in for them. It is about their size on the finest
harmonics, which are then damped whatever the speed.

A torque T turns a harmonic and does not damp it, so σ alone is a poor stand-in for it.
On a mesh, a solve over the harmonics at each node follows, as in the method of
alternating directions: A + T is replaced by (A + σ)(1 + T / σ).

Each internal state has a smoother of its own, whose σ includes the rate of leaving it.
Switches that outpace the turning would leave the sum of the states unsmoothed, so all
states then share one problem for each direction.

Mirror walls tie each direction to its image. With half of its outflow let through the
wall, a direction answers a source there just as its image does. So the mean of the two
gives the values on the wall, and a second solve, which holds those fixed, the rest.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import Protocol

import numpy as np
from scipy import sparse

from ..basis import Basis
from ..spaces.space import Array, Space
from .direction_problems import AtWalls, Problems
from .in_time import stages_of
from .mirror import Parity
from .operators import DiscreteOperator, Product, Role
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
#: States share a problem if they switch this many times as fast as any of them turns.
_FAST_SWITCHING = 5.0
#: The low orders get a smoother of their own if they diffuse this much more slowly.
_SLOWER_PART = 2.5


class Smoother(Protocol):
    """An approximate inverse of an operator on some of a basis's modes."""

    @property
    def modes(self) -> Array:
        """Their numbers."""
        ...

    def __call__(self, source: Array, parity: Parity, transposed: bool) -> Array:
        """The field that it gives for a source, both as halves."""
        ...


@dataclass(frozen=True, eq=False)
class _Piece:
    """What one smoother inverts, on the same harmonics of one or more states."""

    #: Its modes go by state. It holds no others than these of the plain basis.
    operator: DiscreteOperator
    modes: Array
    #: For each state, σ on the quadrature.
    decays: list[Array]
    turning: TurningAtNodes | None = None


def smoothers_for(
    operator: DiscreteOperator, basis: Basis, count: int, mirror: str
) -> list[list[Smoother]]:
    """Rounds of smoothers on the first `count` modes. The first covers them all."""
    conditions = AtWalls.steps_for(basis.constraint)
    level = operator.block(slice(count), slice(count))
    if basis.constraint is None and basis.plain is basis:
        pieces = _by_order(level, basis, 1, mirror)
        return [[DirectionSmoother(one, basis, mirror, AtWalls())] for one in pieces]

    held = basis.in_states[0][:count]
    states = [one[:count, : held.indices.max() + 1] for one in basis.in_states]
    groups = [states] if _switches_fast(level, states) else [[one] for one in states]

    def rounds(group: list[sparse.csr_array]) -> Iterator[list[_Placed]]:
        together = level.within(sparse.hstack(group, "csr"))
        for piece in _by_order(together, basis.plain, len(group), mirror):
            columns = sparse.hstack([one[:, piece.modes] for one in group], "csr")
            yield [
                _Placed(columns, DirectionSmoother(piece, basis, mirror, condition))
                for condition in conditions
            ]

    return [
        [_AllStates(basis, count, one) for one in zip(*filter(None, each), strict=True)]
        for each in zip_longest(*map(rounds, groups))
    ]


def _switches_fast(level: DiscreteOperator, states: list[sparse.csr_array]) -> bool:
    own = [level.within(columns) for columns in states]
    leaving = max(np.max(_size(one, Role.SWITCHES)) for one in own)
    turning = min(np.max(_size(one, Role.TURNS)) for one in own)
    return bool(leaving > _FAST_SWITCHING * turning)


@dataclass(frozen=True, eq=False)
class _Placed:
    """A smoother, and the columns that hold its modes among those of all states."""

    columns: sparse.csr_array
    smoother: "DirectionSmoother"

    @cached_property
    def places(self) -> Array:
        """For each column, one of the modes in it."""
        return abs(self.columns).argmax(axis=0)


class _AllStates:
    """The smoothers of the states side by side, kept to the allowed fields."""

    def __init__(self, basis: Basis, count: int, parts: tuple[_Placed, ...]) -> None:
        self.modes, self._basis, self._parts = np.arange(count), basis, parts

    def __call__(self, source: Array, parity: Parity, transposed: bool) -> Array:
        source = self._basis.allowed(source, is_residual=True)
        field = np.zeros(source.shape)
        for part in self._parts:
            given = np.ascontiguousarray(source @ part.columns)
            solved = part.smoother(given, parity.of_modes(part.places), transposed)
            field += solved @ part.columns.T
        return self._basis.allowed(field)


def _by_order(
    operator: DiscreteOperator, basis: Basis, states: int, mirror: str
) -> Iterator[_Piece]:
    """The whole operator, and then any parts that need smoothers of their own.

    Near a tube's axis the harmonics of high order m diffuse very fast. Their decay rate
    would leave the others unsmoothed. A torque is no such reason: it links all orders,
    and a part that is cut off from it would be corrected far too much.
    """
    count = operator.products[0].modes.shape[0] // states
    orders = np.repeat(np.abs(basis.harmonics.orders[basis.used]), basis.time.size)
    top_order, faster = orders[:count].max(), np.array(np.inf)
    while True:
        modes = np.flatnonzero(orders[:count] <= top_order)
        by_state = modes + count * np.arange(states)[:, None]
        block = operator.block(by_state.ravel(), by_state.ravel())
        diffusion = _rates_of_turning(block)[0]
        if np.any(faster > _SLOWER_PART * diffusion):
            faster = diffusion
            if states == 1:
                yield _of_one_state(block, modes, basis.space, mirror)
            else:
                rates = (_rates_of_turning(operator.block(s, s)) for s in by_state)
                yield _Piece(block, modes, [np.add(*pair) for pair in rates])
        if top_order == 0 or basis.harmonics.dimension == 2:
            return
        top_order //= 2


def _of_one_state(
    block: DiscreteOperator, modes: Array, space: Space, mirror: str
) -> _Piece:
    """With a solve of their own for torques that are strong."""
    diffusion, torque = _rates_of_turning(block)
    diffusion = diffusion + _size(block, Role.SWITCHES)
    if np.any(torque > _STRONG_TORQUE * diffusion):
        lesser = diffusion + _TORQUE_SHARE * torque
        if turning := turning_at_nodes(block, lesser, space, bool(mirror)):
            return _Piece(block, modes, [lesser], turning)
    return _Piece(block, modes, [diffusion + torque])


def _size_of(product: Product) -> Array:
    return np.abs(product.coefficient) * abs(product.modes).sum(axis=1).max()


def _size(operator: DiscreteOperator, role: Role) -> Array:
    """At each quadrature point, a bound on the terms of one role."""
    return sum((_size_of(p) for p in operator.products if p.role is role), np.zeros(()))


def _rates_of_turning(operator: DiscreteOperator) -> tuple[Array, Array]:
    """At each quadrature point, the rates that stand for diffusion and for torques."""
    diffusion, torque_squared = np.zeros(()), np.zeros(())
    for product in operator.products:
        if product.is_torque:
            torque_squared = torque_squared + _size_of(product) ** 2
        elif product.role is Role.TURNS:
            diffusion = diffusion + _size_of(product)
    return _DAMPING * diffusion, np.sqrt(torque_squared)


class DirectionSmoother:
    """The `Smoother` of one piece, with a condition on the walls.

    With a `mirror`, it takes fields of one parity, and half of the directions suffice.
    """

    def __init__(
        self,
        piece: _Piece,
        basis: Basis,
        mirror: str,
        condition: AtWalls,
    ) -> None:
        self.modes, self._turning = piece.modes, piece.turning
        self._states, plain = len(piece.decays), basis.plain
        harmonics = plain.used[self.modes[:: basis.time.size] // basis.time.size]
        #: The harmonics at each direction (rows), and the way back to harmonics.
        self._table, weights = plain.harmonics.on_directions(harmonics, mirror)
        self._projection = weights[:, None] * self._table

        replaced = [Role.TURNS] + [Role.SWITCHES] * (self._states == 1)
        kept = [p for p in piece.operator.products if p.role not in replaced]
        # Eigenvalues of ∂/∂t that are well below the decay rate count as zero.
        volume = next((p.coefficient for p in kept if p.role is Role.STORES), 1.0)
        negligible = 0.5 * min(np.min(one / np.abs(volume)) for one in piece.decays)
        self._in_time = stages_of(basis.time, kept, negligible)

        problems, self._fixed = (
            self._problems(kept, piece.decays, basis),
            condition.zero,
        )
        if condition.half_open:
            degree = plain.degrees[self.modes[-1]]
            problems = problems.half_open(condition.half_open, degree)
        if condition.zero:
            problems = problems.zero_on(condition.zero)
        stages = len(self._in_time.stages)
        self._factors = factors_by_stage(
            *problems.flattened(), stages, basis.constraint is not None
        )

    def _problems(
        self, kept: list[Product], decays: list[Array], basis: Basis
    ) -> Problems:
        """By stage, and then by direction."""
        each_state = [np.diag(one) for one in np.eye(self._states)]
        of_decays = [np.tile(one, (len(self._table), 1, 1)) for one in each_state]
        on_grid = [
            np.stack([*(self._on_grid(stage.steady(p)) for p in kept), *of_decays], -1)
            for stage in self._in_time.stages
        ]
        weights = np.concatenate(on_grid)
        matrices = [p.space for p in kept]
        matrices += [basis.space.matrix(decay, "", "") for decay in decays]
        used = np.flatnonzero(weights.any(axis=(0, 1, 2)))
        return Problems(basis.space, [matrices[k] for k in used], weights[..., used])

    def _on_grid(self, steady: sparse.csr_array) -> Array:
        """A matrix's diagonal on the directions, indexed (direction, state, state)."""
        table, states = self._table, self._states
        images = np.kron(np.eye(states), table) @ steady
        images = images.reshape(states, len(table), states, -1)
        return np.einsum(
            "adbh,dh->dab", images, table / (table**2).sum(axis=1)[:, None]
        )

    def __call__(self, source: Array, parity: Parity, transposed: bool) -> Array:
        """See `Smoother`."""
        if self._turning and transposed:
            source = self._turning.solve(source, transposed)
        source, harmonics = parity.unfolded(source), self._table.shape[1]

        def solve_stage(stage: int, given: Array) -> Array:
            if self._fixed:
                given = self._fixed.vanishing(given, transposed=True)
            rows = given.reshape(-1, harmonics)  # one for each node and state
            solved = self._factors[stage].solve(rows, self._table.T, transposed)
            return (solved @ self._projection).reshape(given.shape)

        by_time = source.reshape(len(source), self._states * harmonics, -1)
        field = self._in_time.run(solve_stage, by_time, transposed)
        field = parity.folded(field.reshape(source.shape))
        if self._turning and not transposed:
            field = self._turning.solve(field, transposed)
        return field
