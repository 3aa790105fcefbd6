"""A case's walls as an outline, and the element space on it."""

from itertools import pairwise

import numpy as np

from spectral.spaces.elements import ElementSpace, TangledMesh
from spectral.spaces.meshing import build_mesh
from spectral.spaces.outline import Curve, Outline, circle, graph, segment
from spectral.spaces.space import TooLarge

from ..model.scaled import PolylineWall, ScaledCase, ScaledDisc, ScaledWall

#: Beyond this order the triangles shrink instead.
TOP_ORDER = 12
_TURN = 0.5  # radians along one curved edge


def _chain(wall: ScaledWall) -> list[Curve]:
    """A wall from left to right, which leaves the fluid above it."""
    if isinstance(wall, PolylineWall):
        return [segment(first, second) for first, second in pairwise(wall.vertices)]
    stops = [*wall.kinks, wall.kinks[0] + 1] if wall.kinks else [0.0, 1.0]
    return [graph(wall.at, start, end) for start, end in pairwise(stops)]


def outline_of(case: ScaledCase) -> Outline:
    """The walls of a channel, a tube or a lattice."""
    if case.top is None:
        chains = [
            [circle(obstacle.center, obstacle.radius)]
            if isinstance(obstacle, ScaledDisc)
            else [
                segment(a, b)
                for a, b in pairwise([obstacle.vertices[0], *obstacle.vertices[::-1]])
            ]
            for obstacle in case.obstacles
        ]
        return Outline(chains, case.periods)
    top = _chain(case.top)
    axis = [
        Curve(
            segment(np.zeros(2), np.eye(2)[0]).trace, 0, 1, straight=True, is_axis=True
        )
    ]
    bottom = axis if case.bottom is None else _chain(case.bottom)
    return Outline([bottom, [curve.reversed() for curve in top[::-1]]], case.periods)


def element_space(
    outline: Outline, size: float, wall_size: float, order: int, corners: int
) -> ElementSpace:
    """Elements of the given order, on a mesh that leaves an error of about 10^−corners at the corners."""
    shrink = 0.5 ** max(0, order - TOP_ORDER)
    for _ in range(4):
        mesh = build_mesh(
            outline, size * shrink, wall_size * shrink, _TURN * shrink, 10.0**-corners
        )
        try:
            return ElementSpace(mesh, min(order, TOP_ORDER))
        except TangledMesh:
            shrink /= 2
    raise TooLarge("a wall bends too sharply to mesh")
