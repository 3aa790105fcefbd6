"""Points, derivatives and quadratures for collocation.py, on lines and in q."""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from numpy.polynomial import chebyshev, legendre


def apply(matrix, f, axis):
    """A matrix along one axis, which may have length 1 where f is constant along it."""
    shape = list(f.shape)
    shape[axis] = matrix.shape[1]
    return np.moveaxis(
        np.moveaxis(np.broadcast_to(f, shape), axis, -1) @ matrix.T, -1, axis
    )


def vector(*components):
    return np.stack(np.broadcast_arrays(*components, np.zeros((1, 1, 1, 1)))[:-1])


def cross(a, b):
    return np.cross(a, b, axis=0)


@dataclass(frozen=True)
class Line:
    points: np.ndarray
    derivative: np.ndarray
    weights: np.ndarray


def periodic_line(count):
    waves = 1j * np.fft.fftfreq(count, 1 / count)[:, None]
    derivative = np.fft.ifft(waves * np.fft.fft(np.eye(count), axis=0), axis=0).real
    return Line(
        2 * np.pi * np.arange(count) / count, derivative, np.ones(count) / count
    )


def chebyshev_line(count):
    points = -np.cos(np.pi * np.arange(count) / (count - 1))
    series = np.linalg.inv(chebyshev.chebvander(points, count - 1))
    derivative = chebyshev.chebval(points, chebyshev.chebder(series)).T
    weights = chebyshev.chebval(1, chebyshev.chebint(series, lbnd=-1)) / 2
    return Line(points, derivative, weights)


class Orientations:
    """A quadrature over all q, and the polynomials in q up to the degree `top`."""

    def __init__(self, dimension, top):
        self.measure = [2, 2 * np.pi, 4 * np.pi][dimension - 1]
        azimuth = periodic_line(2 * top + 3 if dimension > 1 else 2)
        z, z_weights = legendre.leggauss(top + 2 if dimension == 3 else 1)
        ring, angle = np.sqrt(1 - z**2)[:, None], azimuth.points
        q = [ring * np.cos(angle), ring * np.sin(angle), z[:, None] + 0 * angle]
        q = np.reshape(q, (3, -1))
        self.q = q[:, None, None, None]
        self.weights = self.measure * np.outer(z_weights / 2, azimuth.weights).ravel()

        powers = np.array(list(product(range(top + 1), repeat=3)))
        powers = powers[powers.sum(axis=1) <= top]

        def monomials(powers):
            return np.prod(q ** np.maximum(powers, 0)[:, :, None], axis=1).T

        def fit(columns):
            root = np.sqrt(self.weights)
            return np.linalg.pinv(root[:, None] * columns, 1e-10) * root

        values = monomials(powers)
        self._powers, self._fit = powers, fit(values)
        slopes = [
            powers[:, i] * monomials(powers - np.eye(3, dtype=int)[i]) for i in range(3)
        ]
        #: q × ∂/∂q. On the circle only its z component acts, and on the line none.
        self.rotations = cross(q[:, :, None], np.array(slopes)) @ fit(values)
        self.rotations[: [3, 2, 0][dimension - 1]] = 0
        self.reversal = (values * (-1) ** powers.sum(axis=1)) @ fit(values)
        lower = [values[:, powers.sum(axis=1) <= n] for n in range(top + 1)]
        #: up_to[n] projects on the polynomials of degree n or less.
        self.up_to = [columns @ fit(columns) for columns in lower]

    def values_at(self, q):
        """The matrices that give a function's values at other orientations."""
        monomials = np.prod(
            np.moveaxis(q, 0, -1)[..., None, :] ** self._powers, axis=-1
        )
        return monomials @ self._fit

    def total(self, f):
        return (f * self.weights).sum(axis=-1, keepdims=True)

    def at_minus_q(self, f):
        return apply(self.reversal, f, -1)

    def grad(self, f):
        return np.stack([apply(R, f, -1) for R in self.rotations])

    def div(self, flux):
        return sum(apply(R, f, -1) for R, f in zip(self.rotations, flux, strict=True))

    def harmonic(self, degree):
        """The traceless part of `degree` factors q, as (3, …, 3, points)."""
        tensor = np.ones(self.weights.size)
        for _ in range(degree):
            tensor = tensor[..., None, :] * self.q[:, 0, 0, 0]
        return tensor - tensor @ self.up_to[degree - 1].T if degree else tensor

    def moment(self, f, degree):
        return self.total(self.harmonic(degree)[..., None, None, None, :] * f)


orientations = cache(Orientations)
