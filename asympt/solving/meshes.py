"""A case's walls as an outline, and the element space on it."""

from dataclasses import replace

import numpy as np

from spectral.spaces.cell_axes import CellAxes
from spectral.spaces.elements import ElementSpace
from spectral.spaces.mesh import MeshSizes, check_boundary
from spectral.spaces.mesher import Mesher
from spectral.spaces.outline import Outline, segment

from ..geometry.chains import Chain, wall_chain
from ..geometry.walls import PolylineWall
from ..model.scaled import ScaledCase
from .symmetry import mirror_line

#: Walls whose vertices alone take more triangles are better fitted than followed.
_MOST_FOR_POLYLINES = 40_000


def outline_of(case: ScaledCase, mirrored: bool = False) -> Outline:
    """The case's walls and obstacles; if `mirrored`, with any mirror line.

    An oblique lattice is described by its shortest vectors, whichever the case gives.
    """
    walls = (wall for wall in (case.top, case.bottom) if isinstance(wall, PolylineWall))
    check_boundary(sum(len(wall.vertices) for wall in walls), _MOST_FOR_POLYLINES)
    reduced = case.periodicity.reduced()
    return Outline(
        chains=[chain.curves for chain in case.boundary or _walls(case)],
        periods=reduced.lengths[:2],
        mirror_line=mirror_line(case) if mirrored else None,
        axes=CellAxes.along(reduced),
    )


def _walls(case: ScaledCase) -> list[Chain]:
    if case.top is None:
        return []
    axis = replace(segment(np.zeros(2), np.eye(2)[0]), is_axis=True)
    bottom = Chain((axis,), (1, 0)) if case.bottom is None else wall_chain(case.bottom)
    return [bottom, wall_chain(case.top).reversed()]


def element_space(outline: Outline, sizes: MeshSizes, order: int) -> ElementSpace:
    """Elements of the given order, on a mesh of the given sizes or finer."""
    return Mesher(outline).space(sizes, order)
