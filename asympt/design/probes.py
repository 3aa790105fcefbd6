"""Designs to try where the gradient vanishes, in case that is no optimum.

Symmetry makes such places common. At a flat wall the drift is cubic in the amplitudes,
so not even the curvature shows the way on.
"""

import numpy as np

from spectral.spaces.space import Array

from .curvature import REACH, Curvature

#: Pairs of opposite designs from all over the box.
_FAR_PAIRS = 3


def near_points(
    centre: Array, curvature: Curvature, random: np.random.Generator
) -> list[Array]:
    """Both ways along the softest direction, and along one that no symmetry keeps."""
    free = curvature.free
    if not free.any():
        return []
    directions = [curvature.softest_direction()]
    if free.sum() > 1:
        signs = random.choice([-1, 1], free.size)
        directions.append(free * signs * random.uniform(0.5, 1, free.size))
    points = []
    for step in (sign * REACH * one for one in directions for sign in (1, -1)):
        leaves_cube = np.abs(centre + step - 0.5) > 0.5
        points.append(centre + np.where(leaves_cube, -step, step))
    return list(np.unique(points, axis=0))


def far_points(size: int, random: np.random.Generator) -> list[Array]:
    """Points with which to get off a plateau."""
    points = random.random((_FAR_PAIRS, size))
    return [*points, *(1 - points)]
