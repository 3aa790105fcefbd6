"""The ladder matrices against quadrature of the harmonics themselves."""

import numpy as np
import pytest

from spectral.spaces.harmonics import Harmonics
from spectral.spaces.time_modes import TimeModes


def grid(dimension):
    azimuth = 2 * np.pi * np.arange(24) / 24
    if dimension == 2:
        return azimuth, 0 * azimuth, np.full(24, 1 / 24)
    cosines, weights = np.polynomial.legendre.leggauss(12)
    return (
        np.repeat(np.arccos(cosines), 24),
        np.tile(azimuth, 12),
        np.repeat(weights / 48, 24),
    )


@pytest.mark.parametrize("dimension", [2, 3])
def test_matrices_match_quadrature(dimension):
    harmonics, (theta, psi, weights) = Harmonics(dimension, 5), grid(dimension)
    kept = np.flatnonzero(harmonics.degrees <= 5)
    q = np.array(
        [np.cos(theta), np.sin(theta) * np.cos(psi), np.sin(theta) * np.sin(psi)]
    )

    def values(q):
        angles = (
            (np.arctan2(q[1], q[0]), psi)
            if dimension == 2
            else (np.arccos(q[0]), np.arctan2(q[2], q[1]))
        )
        return harmonics.evaluate(kept, *angles)

    def check(matrix, image):
        assert matrix.toarray()[np.ix_(kept, kept)] == pytest.approx(
            values(q).T * weights @ image, abs=1e-7
        )

    check(harmonics.identity, values(q))
    check(harmonics.x @ harmonics.y, (q[0] * q[1])[:, None] * values(q))
    for i, axis in enumerate("xyz"):
        if i < dimension:
            check(getattr(harmonics, axis), q[i][:, None] * values(q))
        if (
            dimension == 3 or axis == "z"
        ):  # R_i is the rate of change on turning about axis i
            turn = 1e-5 * np.cross(np.eye(3)[i], q.T).T
            check(
                getattr(harmonics, f"R_{axis}"),
                (values(q + turn) - values(q - turn)) / 2e-5,
            )


def test_time_derivative_of_a_sine():
    time = TimeModes(period=0.5, count=3)
    sine = time.multiplication(np.sin(8 * np.pi * time.points)).toarray()[:, 0]
    times = np.array([0.03, 0.2])
    assert time.evaluate(times) @ (time.derivative @ sine) == pytest.approx(
        8 * np.pi * np.cos(8 * np.pi * times)
    )
