"""Real harmonics on the line, the circle and the sphere, orthonormal under the mean."""

import numpy as np
from scipy import sparse, special

from .space import Array

# A product of k components of q passes through degrees up to k // 2 above those that it
# ends on. This covers five: q times a formula of degree four.
_PADDING = 2


def tidy(matrix: sparse.sparray) -> sparse.csr_array:
    """The matrix without entries that are only rounding."""
    matrix = sparse.csr_array(matrix)
    matrix.data[
        np.abs(matrix.data) < 1e-14 * max(1.0, np.abs(matrix.data).max(initial=0))
    ] = 0
    matrix.eliminate_zeros()
    return matrix


class Harmonics:
    """Harmonics up to `degree`, with the matrices of q and of ∇_R = q × ∂/∂q.

    On the circle they are cos nθ and sin nθ. On the sphere the polar axis is x, so that
    a problem symmetric about it needs only the order m = 0. A negative entry of
    `orders` marks a sine. The matrices reach beyond `degree`, so that their products
    are exact up to it. On the line, where q = ±e_x, there are only 1 and q_x.

    `mean` takes the mean over q, and `reverse` the value at −q.
    """

    def __init__(self, dimension: int, degree: int) -> None:
        self.dimension, self.degree = dimension, 1 if dimension == 1 else degree
        top = degree + _PADDING
        if dimension == 1:
            index = np.arange(2)
            self.degrees, self.orders = index, 0 * index
        elif dimension == 2:
            index = np.arange(2 * top + 1)
            self.degrees = (index + 1) // 2
            self.orders = np.where(index % 2, self.degrees, -self.degrees)
        else:
            index = np.arange((top + 1) ** 2)
            self.degrees = np.sqrt(index).astype(int)
            self.orders = index - self.degrees * (self.degrees + 1)
        #: For an `InternalBasis`, which has more: see there.
        self.states, self.is_stuck = 1, np.zeros(index.size, bool)
        self.identity = sparse.eye_array(index.size, format="csr")
        self.mean = sparse.csr_array(([1.0], ([0], [0])), shape=self.identity.shape)
        self.reverse = sparse.diags_array((-1.0) ** self.degrees, format="csr")
        if dimension == 1:
            self.x = sparse.csr_array([[0.0, 1.0], [1.0, 0.0]])
        else:
            self._set_ladders()

    def _set_ladders(self) -> None:
        """The components of q and of ∇_R, on the circle or the sphere."""
        n, m = self.degrees, self.orders
        # Columns of `basis` give the real harmonics in terms of the complex ones, which
        # go as exp(imφ).
        mirror = self._coupling(n, -m, np.where(m > 0, 1, np.where(m < 0, -1j, 0)))
        basis = (
            sparse.diags_array(np.where(m > 0, 1, np.where(m < 0, 1j, 2**0.5))) + mirror
        ) / 2**0.5

        def real(matrix: sparse.sparray) -> sparse.csr_array:
            return tidy((basis.conj().T @ matrix @ basis).real)

        def real_and_imaginary(
            raising: sparse.sparray,
        ) -> tuple[sparse.csr_array, sparse.csr_array]:
            return real((raising + raising.conj().T) / 2), real(
                (raising - raising.conj().T) / 2j
            )

        azimuthal = real(sparse.diags_array(1j * m))
        if self.dimension == 2:
            self.x, self.y = real_and_imaginary(
                self._coupling(abs(m + 1), m + 1, np.ones(m.size))
            )
            self.R_z = azimuthal
            return
        # Ladder relations, for harmonics without the Condon–Shortley sign.
        sign = np.where(m < 0, -1, 1)
        above, below = (2 * n + 1) * (2 * n + 3), abs(4 * n * n - 1)
        up = self._coupling(n + 1, m, np.sqrt(((n + 1) ** 2 - m * m) / above))
        self.x = real(up + up.T)
        self.y, self.z = real_and_imaginary(
            self._coupling(
                n + 1, m + 1, sign * np.sqrt((n + m + 1) * (n + m + 2) / above)
            )
            - self._coupling(
                n - 1, m + 1, sign * np.sqrt((n - m) * (n - m - 1) / below)
            )
        )
        raising = self._coupling(n, m + 1, -sign * np.sqrt((n - m) * (n + m + 1)))
        self.R_x = azimuthal
        self.R_y, self.R_z = (
            real(0.5j * (raising + raising.T)),
            real(0.5 * (raising - raising.T)),
        )

    def _coupling(
        self, degrees: Array, orders: Array, weights: Array
    ) -> sparse.csr_array:
        """The matrix that sends each harmonic to a degree and order, with a weight."""
        rows = (
            2 * degrees - (orders > 0)
            if self.dimension == 2
            else degrees * (degrees + 1) + orders
        )
        exists = (abs(orders) <= degrees) & (degrees <= self.degrees[-1])
        return sparse.csr_array(
            (weights[exists], (rows[exists], np.flatnonzero(exists))),
            shape=self.identity.shape,
        )

    def monomial(self, powers: tuple[int, int, int]) -> sparse.csr_array:
        """The matrix that multiplies by the components of q, to these powers."""
        matrix = self.identity
        for axis, power in zip("xyz", powers, strict=True):
            for _ in range(power):
                matrix = matrix @ getattr(self, axis)
        return matrix

    def evaluate(self, which: Array, theta: Array, psi: Array) -> Array:
        """Harmonics (columns) at θ from the x axis and, on the sphere, ψ about it.

        On the line, the sign of cos θ gives the direction.
        """
        n, m = self.degrees[which], self.orders[which]
        if self.dimension == 1:
            return np.where(np.cos(theta) < 0, -1.0, 1.0)[:, None] ** n
        azimuth = (theta if self.dimension == 2 else psi)[:, None]
        values = np.where(m < 0, np.sin(-m * azimuth), np.cos(m * azimuth)) * np.where(
            m, 2**0.5, 1
        )
        if self.dimension == 3:
            side = np.where(np.sin(theta) < 0, 1.0, -1.0)[:, None] ** abs(m)
            polar = np.arccos(np.cos(theta))[:, None]
            values *= (
                side * np.sqrt(4 * np.pi) * special.sph_legendre_p(n, abs(m), polar)[0]
            )
        return values

    @property
    def links(self) -> sparse.csr_array:
        """Which functions a basis must hold together, whatever the terms."""
        return self.identity

    @property
    def measure(self) -> float:
        """That of all orientations: 2, 2π or 4π."""
        return {1: 2.0, 2: 2 * np.pi, 3: 4 * np.pi}[self.dimension]

    def mirror_signs(self, axis: str) -> Array:
        """Each harmonic's factor under q_y → −q_y, or on the sphere q_z → −q_z."""
        sines = np.where(self.orders < 0, -1.0, 1.0)
        is_azimuthal = self.dimension == 2 or axis == "z"
        return sines if is_azimuthal else sines * (-1.0) ** self.orders

    def on_directions(self, which: Array, mirror: str) -> tuple[Array, Array]:
        """Harmonics (columns) on a grid that resolves their products, and its weights.

        With a `mirror` across "y" or "z", only those on its positive side are given.
        Directions that these harmonics do not tell apart are given once.
        """
        degree = self.degrees[which].max()
        if self.dimension == 1:
            theta = psi = np.array([0, np.pi])
            weights, side = np.full(2, 0.5), np.zeros(2)
        elif self.dimension == 2:
            theta = psi = 2 * np.pi * np.arange(2 * degree + 1) / (2 * degree + 1)
            weights, side = np.full(theta.size, 1 / theta.size), np.sin(theta)
        else:
            q_x, ring_weights = np.polynomial.legendre.leggauss(degree + 1)
            # Orders above n sin θ are all but absent from the ring at θ. The counts are
            # even, so that both mirrors map the grid to itself.
            orders = np.ceil(degree * np.sqrt(1 - q_x**2)).astype(int)
            counts = 2 * np.minimum(orders, np.abs(self.orders[which]).max()) + 2
            theta = np.repeat(np.arccos(q_x), counts)
            psi = np.concatenate([2 * np.pi * (np.arange(n) + 0.5) / n for n in counts])
            weights = np.repeat(ring_weights / (2 * counts), counts)
            side = np.sin(psi) if mirror == "z" else np.cos(psi)
        if mirror:
            weights = weights * (1 + np.sign(side.round(9))) / 2
        theta, psi, weights = (values[weights > 0] for values in (theta, psi, weights))
        table = self.evaluate(which, theta, psi)
        _, first, same = np.unique(
            table.round(7) + 0.0, axis=0, return_index=True, return_inverse=True
        )
        return table[first], np.bincount(same.ravel(), weights)
