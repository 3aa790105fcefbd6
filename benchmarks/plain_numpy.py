"""Brownian dynamics as one would first write it, in vectorised NumPy.

Euler's rule moves swimmers on the circle through a channel |y| < top(x). One that ends
up in a wall is pushed out along the normal. D is the slope of the variance between two
times. Nothing is extrapolated, and no variance is reduced.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Script:
    """What stands at the top of such a script, in units with L = D_T = 1."""

    speed: float
    rotational_diffusivity: float
    tumble_rate: float
    dt: float
    #: 2 mirrors the overlap with a wall, which suits slow swimmers; 1 just removes it.
    rebound: int
    #: The particles settle for 2 of these, and the slope is taken from 3 to 12 later.
    relaxation: float


def top(x: Array) -> Array:
    """The wall of `ratchet` and of `e-coli`."""
    return 0.3 + 0.12 * (np.sin(2 * np.pi * x) + np.sin(4 * np.pi * x) / 4)


def slope(x: Array) -> Array:
    """The derivative of `top`."""
    return 0.12 * np.pi * (2 * np.cos(2 * np.pi * x) + np.cos(4 * np.pi * x))


def dispersion(script: Script, count: int, seed: int) -> tuple[float, float]:
    """D and its standard error, from `count` swimmers."""
    rng, dt = np.random.default_rng(seed), script.dt
    x, y = rng.uniform(0, 1, count), np.zeros(count)
    angle = rng.uniform(0, 2 * np.pi, count)
    steps, positions = round(script.relaxation / dt), []
    for duration in (2, 3, 9):
        for _ in range(duration * steps):
            noise = np.sqrt(2 * dt) * rng.standard_normal((3, count))
            x += script.speed * dt * np.cos(angle) + noise[0]
            y += script.speed * dt * np.sin(angle) + noise[1]
            angle += np.sqrt(script.rotational_diffusivity) * noise[2]
            if script.tumble_rate:
                tumbles = rng.random(count) < script.tumble_rate * dt
                angle[tumbles] = rng.uniform(0, 2 * np.pi, tumbles.sum())
            overlap = np.abs(y) - top(x)
            out = np.flatnonzero(overlap > 0)
            tilt = slope(x[out])
            push = script.rebound * overlap[out] / (1 + tilt**2)
            x[out] += push * tilt
            y[out] -= push * np.sign(y[out])
        positions.append(x.copy())
    early, late = positions[1] - positions[0], positions[2] - positions[0]
    growth = (late - late.mean()) ** 2 - (early - early.mean()) ** 2
    each = growth / (2 * 9 * steps * dt)
    return float(each.mean()), float(each.std() / np.sqrt(count))
