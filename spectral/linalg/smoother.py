"""The multigrid's smoother: advection and diffusion along each swimming direction.

On a grid of directions, the terms that move the particle are diagonal. Those that turn
it are not, and a decay rate stands in for them. It is about their size on the finest
harmonics, which are then damped whatever the speed.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..basis import Basis
from ..spaces.space import Array, Solve, Space
from .in_time import stages_of
from .lanes import LaneFactors
from .mirror import Parity
from .operators import DiscreteOperator, Role

#: The decay rate over the diffusion of the finest harmonic. The upper half of the
#: degrees then shrink by a factor of 0.65 or better in each step.
_DAMPING = 0.7


def smoothers_for(
    operator: DiscreteOperator, basis: Basis, count: int, mirrored: bool
) -> list["DirectionSmoother"]:
    """The smoother on the first `count` modes, then any that those need besides.

    Near a tube's axis the harmonics of high order m turn very fast. Their decay rate
    would leave the others unsmoothed, so these get smoothers of their own.
    """
    orders = np.repeat(np.abs(basis.harmonics.orders[basis.used]), basis.time.size)
    smoothers, top_order = [], orders[:count].max()
    last_decay: Array | None = None
    while True:
        modes = np.flatnonzero(orders[:count] <= top_order)
        block = operator.block(modes, modes)
        decay = _decay_rate(block)
        if last_decay is None or np.any(last_decay > 2.5 * decay):
            smoothers.append(DirectionSmoother(block, decay, basis, modes, mirrored))
            last_decay = decay
        if top_order == 0 or basis.harmonics.dimension == 2:
            return smoothers
        top_order //= 2


def _decay_rate(operator: DiscreteOperator) -> Array:
    """At each quadrature point, the rate that stands in for the terms that turn."""
    diffusion, torque_squared = np.zeros(()), np.zeros(())
    for product in operator.products:
        if product.role is not Role.TURNS:
            continue
        size = np.abs(product.coefficient) * abs(product.modes).sum(axis=1).max()
        asymmetry = abs(product.modes - product.modes.T).max()
        if asymmetry <= 1e-12 * abs(product.modes).max():
            diffusion = diffusion + size
        else:
            torque_squared = torque_squared + size**2
    return _DAMPING * diffusion + np.sqrt(torque_squared)


class DirectionSmoother:
    """An approximate inverse of an operator on some of a basis's modes.

    If `mirrored`, it takes fields of one parity, and half of the directions suffice.
    """

    def __init__(
        self,
        operator: DiscreteOperator,
        decay: Array,
        basis: Basis,
        modes: Array,
        mirrored: bool,
    ) -> None:
        self.modes = modes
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
        self._factors = _factors_by_stage(
            basis.space, [matrices[k] for k in used], sums[:, used], len(on_grid)
        )

    def _on_grid(self, steady: sparse.csr_array) -> Array:
        """The diagonal of a matrix on the harmonics, at each direction."""
        table = self._table
        return ((table @ steady) * table).sum(axis=1) / (table**2).sum(axis=1)

    def __call__(self, source: Array, parity: Parity, transposed: bool) -> Array:
        """The field that the approximate inverse gives for a source, both as halves."""
        source = parity.unfolded(source)

        def solve_stage(stage: int, given: Array) -> Array:
            solved = self._factors[stage].solve(given, self._table.T, transposed)
            return solved @ self._projection

        by_time = source.reshape(len(source), self._table.shape[1], -1)
        field = self._in_time.run(solve_stage, by_time, transposed)
        return parity.folded(field.reshape(source.shape))


class _SeparateFactors:
    """As `LaneFactors`, with a factorisation of its own for each direction."""

    def __init__(self, solves: list[Solve]) -> None:
        self._solves = solves

    def solve(self, sources: Array, mixing: Array, transposed: bool) -> Array:
        """The solutions (columns) for the right sides `sources` @ `mixing`."""
        columns = zip(self._solves, mixing.T @ sources.T, strict=True)
        return np.array([solve(column, transposed) for solve, column in columns]).T


def _factors_by_stage(
    space: Space, matrices: list[Any], weights: Array, stages: int
) -> Sequence[LaneFactors | _SeparateFactors]:
    """The rows of `weights` go by stage, and then by direction."""
    if (elimination := space.elimination) is not None and not weights.imag.any():
        by_stage = np.split(weights.real, stages)
        return [LaneFactors(elimination, matrices, one) for one in by_stage]
    solves = space.factorise(matrices, weights, np.zeros(len(weights), bool))
    count = len(weights) // stages
    return [_SeparateFactors(solves[k * count :][:count]) for k in range(stages)]
