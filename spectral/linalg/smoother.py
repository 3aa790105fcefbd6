"""The multigrid's smoother: advection and diffusion along each swimming direction.

On a grid of directions, the terms that move the particle are diagonal. Those that turn
it are not, and a decay rate stands in for them. It is about their size on the finest
harmonics, which are then damped whatever the speed.
"""

import numpy as np
from scipy import sparse

from ..basis import Basis
from ..spaces.space import Array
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
        self.modes, self._time = modes, basis.time
        harmonics = basis.used[modes[:: basis.time.size] // basis.time.size]
        #: The harmonics at each direction (rows), and the way back to harmonics.
        self._table, weights = basis.harmonics.on_directions(harmonics, mirrored)
        self._projection = weights[:, None] * self._table

        kept = [
            product
            for product in operator.products
            if product.role is not Role.TURNS and not product.fluctuates
        ]
        on_grid = np.array([self._on_grid(basis.on_harmonics(p.modes)) for p in kept]).T

        # Eigenvalues of ∂/∂t that are well below the decay rate count as zero.
        stores = np.array([product.role is Role.STORES for product in kept])
        volume = np.abs(kept[np.argmax(stores)].coefficient)
        rates = basis.time.rough_rates(negligible=0.5 * np.min(decay / volume))
        self._rates, self._rate_of = np.unique(rates, return_inverse=True)

        sums = np.array(
            [
                np.append(direction + rate * stores, 1)
                for direction in on_grid
                for rate in self._rates
            ]
        )
        self._solves = basis.space.factorise(
            [*(product.space for product in kept), basis.space.matrix(decay, "", "")],
            sums if self._rates.imag.any() else sums.real,
            np.zeros(len(sums), bool),
        )

    def _on_grid(self, steady: sparse.csr_array) -> Array:
        """The diagonal of a matrix on the harmonics, at each direction."""
        table = self._table
        return ((table @ steady) * table).sum(axis=1) / (table**2).sum(axis=1)

    def __call__(self, source: Array, parity: Parity | None, transposed: bool) -> Array:
        """The field that the approximate inverse gives for a source."""
        if self._time.size == 1:
            columns = zip(self._solves, self._table @ source.T, strict=True)
            solved = np.array([solve(column, transposed) for solve, column in columns])
            field = solved.T @ self._projection
        else:
            field = self._by_frequency(source, transposed)
        return field + parity.reflected(field, self.modes) if parity else field

    def _by_frequency(self, source: Array, transposed: bool) -> Array:
        by_time = source.reshape(len(source), -1, self._time.size)
        on_grid = np.tensordot(self._table, by_time, (1, 1))  # (direction, space, time)
        amplitudes = self._time.amplitudes(on_grid, transposed)
        solves = iter(self._solves)
        for values in amplitudes:
            for index, rate in enumerate(self._rates):
                solve, columns = next(solves), np.flatnonzero(self._rate_of == index)
                given = values[:, columns]
                if rate.imag:
                    values[:, columns] = solve(given, transposed)
                    continue
                values[:, columns] = solve(given.real, transposed)
                if given.imag.any():  # real factors take real columns only
                    values[:, columns] += 1j * solve(given.imag, transposed)
        on_grid = self._time.coefficients(amplitudes, transposed)
        field = np.tensordot(on_grid, self._projection, (0, 0))
        return field.transpose(0, 2, 1).reshape(source.shape)
