"""An independent solver for a straight channel, by collocation in y and in θ.

The walls' conditions are imposed as they are stated, on a grid of directions, and the
slowest eigenvalue comes from ARPACK. U and D are its derivatives in κ.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, eigs


def zero(y, theta):
    return 0 * y * theta


@dataclass
class State:
    """One internal state. Callables take y and θ."""

    speed: float = 0.0
    turning: float = 1.0
    mobility: float = 1.0
    along: callable = zero
    across: callable = zero
    rotation: callable = zero
    #: By target state.
    rates: dict = field(default_factory=dict)
    reactivity: callable = zero
    adsorption: callable = zero
    desorption: float = 1.0


@dataclass
class Across:
    """The channel |y| < half_width, with D_T = 1."""

    states: list
    half_width: float = 0.5
    mirror: bool = False
    absorbs_all: bool = False
    points: int = 17
    directions: int = 21

    def matrices(self, kappa):
        n, m, count = self.points, self.directions, len(self.states)
        nodes = np.cos(np.pi * np.arange(n) / (n - 1))
        signs = np.r_[2, np.ones(n - 2), 2] * (-1.0) ** np.arange(n)
        slope = np.outer(signs, 1 / signs) / (nodes[:, None] - nodes + np.eye(n))
        slope = (slope - np.diag(slope.sum(axis=1))) / self.half_width
        waves = np.fft.fftfreq(m, 1 / m)[:, None]
        spin = np.fft.ifft(1j * waves * np.fft.fft(np.eye(m), axis=0), axis=0).real
        angles = 2 * np.pi * np.arange(m) / m
        y, theta = self.half_width * nodes.repeat(m), np.tile(angles, n)
        d_y, d_theta = np.kron(slope, np.eye(m)), np.kron(np.eye(n), spin)

        size, one = n * m, np.eye(n * m)
        A = np.zeros((count * (size + 2),) * 2)
        M = np.eye(len(A))
        for i, state in enumerate(self.states):
            own = slice(i * size, (i + 1) * size)
            u = state.speed * np.cos(theta) + state.along(y, theta)
            v = state.speed * np.sin(theta) + state.across(y, theta)
            flux = np.diag(v) - state.mobility * d_y
            A[own, own] += d_y @ flux + np.diag(kappa * u - kappa**2 * state.mobility)
            A[own, own] += d_theta @ (
                state.rotation(y, theta) * one - state.turning * d_theta
            )
            for j, rate in state.rates.items():
                A[own, own] += rate(y, theta) * one
                A[j * size : (j + 1) * size, own] -= rate(y, theta) * one

        for i, state in enumerate(self.states):
            own = slice(i * size, (i + 1) * size)
            v = state.speed * np.sin(theta) + state.across(y, theta)
            flux = np.diag(v) - state.mobility * d_y
            for side, (first, normal) in enumerate(((0, 1), (size - m, -1))):
                at, stuck = first + np.arange(m), count * size + 2 * i + side
                caught = state.adsorption(y, theta)[at]
                lost = caught + state.reactivity(y, theta)[at]
                rows = np.zeros((m, len(A)))
                rows[:, own] = normal * flux[at] - lost[:, None] * one[at]
                rows[:, stuck] = state.desorption
                values = np.zeros((m, len(A)))
                values[:, own] = one[at]
                if self.mirror:
                    image, upper = -np.arange(m) % m, np.sin(angles)[:, None] >= 0
                    rows = np.where(upper, rows + rows[image], values - values[image])
                A[i * size + at] = values if self.absorbs_all else rows
                M[i * size + at] = 0
                A[stuck] = -caught @ values / m
                A[stuck, stuck] = state.desorption if caught.any() else 1e4
        return A, M

    def slowest(self, kappa):
        """λ(κ), as the eigenvalue that is nearest to a number far below all."""
        A, M = self.matrices(kappa)
        below = -1 - 40 * abs(kappa) - kappa**2 * 4
        factors = linalg.lu_factor(A - below * M)
        inverse = LinearOperator(A.shape, lambda x: linalg.lu_solve(factors, M @ x))
        (largest,), _ = eigs(inverse, k=1, v0=np.ones(len(A)))
        return below + 1 / largest.real

    def rates(self, step=0.005):
        """The decay rate, U and D, by differences of fourth order."""
        far, near, middle, ahead, beyond = map(self.slowest, step * np.arange(-2, 3))
        drift = (8 * (ahead - near) - (beyond - far)) / (12 * step)
        bend = (16 * (ahead + near) - (beyond + far) - 30 * middle) / (12 * step**2)
        return middle, drift, -bend / 2
