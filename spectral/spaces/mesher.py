"""Element spaces on one outline, at any size of mesh and any order."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from .corners import triangles_at_corners
from .elements import ElementSpace, TangledMesh, most_triangles
from .mesh import MAX_TRIANGLES, Mesh, MeshSizes, TooManyTriangles
from .meshing import build_mesh
from .outline import Outline
from .period import Period, one_period
from .space import Array, Unmeshable

#: Beyond this order the triangles shrink instead.
TOP_ORDER = 12
#: How often a tangled mesh is refined where it is tangled, and then everywhere.
_LOCAL_TRIES, _GLOBAL_TRIES = 4, 3


class Mesher:
    """Cuts the outline once, and keeps the last mesh for the next order."""

    def __init__(self, outline: Outline) -> None:
        self.outline = outline
        self._last: dict[tuple[MeshSizes, int], Mesh] = {}
        #: For each local refinement, rows of x, y and the length that edges may have.
        self.refinements: list[Array] = []
        #: Where triangles have been tangled: rows of x, y and a shorter edge.
        self._tight_spots = np.empty((0, 3))

    @cached_property
    def _period(self) -> Period:
        return one_period(self.outline)

    def space(self, sizes: MeshSizes, order: int, refinements: int = 0) -> ElementSpace:
        """Elements of the given order, on a mesh of the given sizes or finer.

        So many of the local `refinements` are applied.
        """
        sizes = sizes.shrunk(0.5 ** max(0, order - TOP_ORDER))
        if not self.outline.is_graded:
            sizes = replace(sizes, corner_error=1.0)  # which would change nothing
        order = min(order, TOP_ORDER)
        limit = min(MAX_TRIANGLES, most_triangles(order))
        if triangles_at_corners(self.outline, sizes) > limit:
            raise TooManyTriangles(limit)
        for attempt in range(_LOCAL_TRIES + _GLOBAL_TRIES + 1):
            tried = sizes.shrunk(0.5 ** max(0, attempt - _LOCAL_TRIES))
            mesh = self._mesh(tried, refinements)
            try:
                return ElementSpace(mesh, order)
            except TangledMesh as tangle:
                spots = _halving(tangle.corners)
                self._tight_spots = np.vstack([self._tight_spots, spots])
                self._last = {}
        raise Unmeshable(spots[0, :2])

    def _mesh(self, sizes: MeshSizes, refinements: int) -> Mesh:
        if (sizes, refinements) not in self._last:
            outline = self.outline
            if refinements:
                spots = np.vstack([outline.fine_spots, *self.refinements[:refinements]])
                outline = replace(outline, fine_spots=spots)
            mesh = build_mesh(outline, sizes, self._period, self._tight_spots)
            self._last = {(sizes, refinements): mesh}
        return self._last[sizes, refinements]


def _halving(corners: Array) -> Array:
    """The tight spots that halve the edges beside these triangles."""
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    return np.column_stack([corners.mean(axis=1), 0.3 * sides.max(axis=1)])
