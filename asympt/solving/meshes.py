"""A case's walls as an outline, and the element space on it."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from spectral.spaces.elements import ElementSpace, TangledMesh
from spectral.spaces.mesh import check_boundary
from spectral.spaces.meshing import MeshSizes, build_mesh
from spectral.spaces.outline import Curve, Outline, circle, graph, segment
from spectral.spaces.space import TooLarge

from ..model.scaled import PolylineWall, ScaledCase, ScaledDisc, ScaledWall
from .symmetry import mirror_line

#: Beyond this order the triangles shrink instead.
TOP_ORDER = 12


def _chain(wall: ScaledWall) -> list[Curve]:
    """A wall from left to right, which leaves the fluid above it."""
    if isinstance(wall, PolylineWall):
        return [segment(first, second) for first, second in pairwise(wall.vertices)]
    stops = [*wall.kinks, wall.kinks[0] + 1] if wall.kinks else [0.0, 1.0]
    return [graph(wall.at, start, end) for start, end in pairwise(stops)]


def outline_of(case: ScaledCase, mirrored: bool = False) -> Outline:
    """The case's walls and obstacles; if `mirrored`, with any mirror line."""
    walls = (wall for wall in (case.top, case.bottom) if isinstance(wall, PolylineWall))
    check_boundary(sum(len(wall.vertices) for wall in walls))
    chains = []
    for obstacle in case.obstacles:
        if isinstance(obstacle, ScaledDisc):
            chains.append([circle(obstacle.center, obstacle.radius)])
        else:
            clockwise = [obstacle.vertices[0], *obstacle.vertices[::-1]]
            chains.append([segment(*ends) for ends in pairwise(clockwise)])
    if case.top is not None:
        axis = replace(segment(np.zeros(2), np.eye(2)[0]), is_axis=True)
        chains.append([axis] if case.bottom is None else _chain(case.bottom))
        chains.append([curve.reversed() for curve in _chain(case.top)[::-1]])
    return Outline(chains, case.periods[:2], mirror_line(case) if mirrored else None)


def element_space(outline: Outline, sizes: MeshSizes, order: int) -> ElementSpace:
    """Elements of the given order, on a mesh of the given sizes or finer."""
    sizes = sizes.shrunk(0.5 ** max(0, order - TOP_ORDER))
    for _ in range(4):
        try:
            return ElementSpace(build_mesh(outline, sizes), min(order, TOP_ORDER))
        except TangledMesh:
            sizes = sizes.shrunk(0.5)
    raise TooLarge("a wall bends too sharply to mesh")
