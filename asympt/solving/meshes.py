"""A case's walls as an outline, and the element space on it."""

from spectral.spaces.cell_axes import CellAxes
from spectral.spaces.elements import ElementSpace
from spectral.spaces.mesh import MeshSizes, check_boundary
from spectral.spaces.mesher import Mesher
from spectral.spaces.outline import Outline

from ..geometry.domain import Domain
from ..geometry.symmetry import mirror_line
from ..geometry.walls import PolylineWall

#: Walls whose vertices alone take more triangles are better fitted than followed.
_MOST_FOR_POLYLINES = 40_000


def outline_of(domain: Domain, mirrored: bool = False) -> Outline:
    """The domain's walls and obstacles; if `mirrored`, with any mirror line.

    An oblique lattice is described by its shortest vectors, whichever the case gives.
    """
    walls = (wall for wall in domain.true_cell.walls if isinstance(wall, PolylineWall))
    check_boundary(sum(len(wall.vertices) for wall in walls), _MOST_FOR_POLYLINES)
    reduced = domain.periodicity.reduced()
    return Outline(
        chains=[chain.curves for chain in domain.boundary],
        periods=reduced.lengths[:2],
        mirror_line=mirror_line(domain) if mirrored else None,
        axes=CellAxes.along(reduced),
    )


def element_space(outline: Outline, sizes: MeshSizes, order: int) -> ElementSpace:
    """Elements of the given order, on a mesh of the given sizes or finer."""
    return Mesher(outline).space(sizes, order)
