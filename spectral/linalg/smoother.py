"""The multigrid's smoother: advection and diffusion along each swimming direction.

On a grid of directions, the terms that move the particle are diagonal. Those that turn
it are not, and a decay rate σ stands in for them. It is about their size on the finest
harmonics, which are then damped whatever the speed.

A torque T turns a harmonic and does not damp it, so σ alone is a poor stand-in for it.
On a mesh, a solve over the harmonics at each node follows, as in the method of
alternating directions: A + T is replaced by (A + σ)(1 + T / σ).
"""

import numpy as np
from scipy import sparse

from ..basis import Basis
from ..spaces.space import Array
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
        diffusion, torque = _rates_of_turning(block)
        decay = diffusion + torque
        if last_decay is None or np.any(last_decay > 2.5 * decay):
            last_decay, turning = decay, None
            if np.any(torque > _STRONG_TORQUE * diffusion):
                lesser = diffusion + _TORQUE_SHARE * torque
                if turning := turning_at_nodes(block, lesser, basis.space, mirrored):
                    decay = lesser
            smoothers.append(
                DirectionSmoother(block, decay, turning, basis, modes, mirrored)
            )
        if top_order == 0 or basis.harmonics.dimension == 2:
            return smoothers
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


class DirectionSmoother:
    """An approximate inverse of an operator on some of a basis's modes.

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
    ) -> None:
        self.modes, self._turning = modes, turning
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
        self._factors = factors_by_stage(
            basis.space, [matrices[k] for k in used], sums[:, used], len(on_grid)
        )

    def _on_grid(self, steady: sparse.csr_array) -> Array:
        """The diagonal of a matrix on the harmonics, at each direction."""
        table = self._table
        return ((table @ steady) * table).sum(axis=1) / (table**2).sum(axis=1)

    def __call__(self, source: Array, parity: Parity, transposed: bool) -> Array:
        """The field that the approximate inverse gives for a source, both as halves."""
        if self._turning and transposed:
            source = self._turning.solve(source, transposed)
        source = parity.unfolded(source)

        def solve_stage(stage: int, given: Array) -> Array:
            solved = self._factors[stage].solve(given, self._table.T, transposed)
            return solved @ self._projection

        by_time = source.reshape(len(source), self._table.shape[1], -1)
        field = self._in_time.run(solve_stage, by_time, transposed)
        field = parity.folded(field.reshape(source.shape))
        if self._turning and not transposed:
            field = self._turning.solve(field, transposed)
        return field
