"""High-order finite elements on a periodic mesh of curved triangles."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from skfem.assembly import Dofs

from ..linalg.sparse_lu import sparse_lu
from .curved_triangles import EDGES, CurvedTriangles
from .meshing import Mesh
from .space import Array, Solve, TooLarge
from .triangle_element import LobattoTriangle, triangle_quadrature

MAX_MATRIX_ENTRIES = 20_000_000
MAX_FACTOR_BYTES = 2.5e9
_CHUNK = 20_000  # points evaluated at a time


class TangledMesh(Exception):
    """A curved edge folds its triangle over. A finer mesh cures it."""


class ElementSpace:
    """The `Space` of continuous piecewise polynomials of the given order."""

    axes = "xy"

    def __init__(self, mesh: Mesh, order: int) -> None:
        if (
            len(mesh.triangles) * ((order + 1) * (order + 2) // 2) ** 2
            > MAX_MATRIX_ENTRIES
        ):
            raise TooLarge(
                f"the matrices in space would pass {MAX_MATRIX_ENTRIES:,} entries"
            )
        self._element = LobattoTriangle(order)
        self._geometry = CurvedTriangles(mesh, self._element)
        self._dofs = self._periodic_dofs(self._element)
        self.size = int(self._dofs.max()) + 1
        self.constant = np.ones(self.size)

        reference, weights = triangle_quadrature(order + 2)
        values, along_u, along_v = self._element.tables(reference)
        nodes = self._geometry.nodes
        self.points = dict(zip("xy", np.moveaxis(values @ nodes, -1, 0), strict=True))
        local = (
            nodes - nodes[:, :1]
        )  # differences keep their digits in the tiny triangles at a corner
        (x_u, y_u), (x_v, y_v) = (
            np.moveaxis(table @ local, -1, 0)[..., None] for table in (along_u, along_v)
        )
        determinant = x_u * y_v - x_v * y_u
        if np.any(
            determinant * determinant.mean(axis=1, keepdims=True)
            <= 0.1 * determinant.mean(1, keepdims=True) ** 2
        ):
            raise TangledMesh
        self._weights = np.abs(determinant[..., 0]) * weights
        self._tables = {
            "": values[None],
            "x": (y_v * along_u - y_u * along_v) / determinant,
            "y": (x_u * along_v - x_v * along_u) / determinant,
        }
        pairs, self._slots = np.unique(
            self._dofs[:, :, None] * self.size + self._dofs[:, None],
            return_inverse=True,
        )
        self._pattern = (
            (pairs % self.size).astype(np.int32),
            np.searchsorted(pairs, np.arange(self.size + 1) * self.size).astype(
                np.int32
            ),
        )

    def _periodic_dofs(self, element: LobattoTriangle) -> Array:
        """The unknown at each (triangle, node), with the nodes on opposite edges of the period made one."""
        mesh, dofs = self._geometry.mesh, Dofs(self._geometry.topology, element)
        positions = np.empty((dofs.N, 2))
        positions[dofs.element_dofs.T] = (
            self._geometry.element.tables(element.doflocs)[0] @ self._geometry.nodes
        )
        links = []
        for axis, period in enumerate(mesh.periods):
            offsets = positions[:, axis] - mesh.origin[axis]
            near, far = (
                np.flatnonzero(np.abs(offsets - edge) < 1e-10) for edge in (0, period)
            )
            distance, match = KDTree(positions[near, 1 - axis, None]).query(
                positions[far, 1 - axis, None]
            )
            if len(near) != len(far) or distance.max() > 1e-9:
                raise RuntimeError("the mesh does not match across the period")
            links.append([near[match], far])
        first, second = np.concatenate(links, axis=1)
        graph = sparse.coo_array(
            (np.ones(len(first)), (first, second)), shape=(dofs.N, dofs.N)
        )
        return connected_components(graph, directed=False)[1].astype(np.int64)[
            dofs.element_dofs.T
        ]

    def matrix(self, coefficient: Array, test: str, trial: str) -> sparse.csr_array:
        """See `Space.matrix`."""
        weighted = self._tables[test] * (self._weights * coefficient)[..., None]
        local = weighted.transpose(0, 2, 1) @ self._tables[trial]
        entries = np.bincount(self._slots.ravel(), local.ravel())
        return sparse.csr_array((entries, *self._pattern), shape=(self.size, self.size))

    def factorise(
        self, matrices: Sequence[sparse.csr_array], weights: Array, pinned: Array
    ) -> list[Solve]:
        """See `Space.factorise`."""
        if (
            2.5 * (weights.itemsize + 2) * len(weights) * matrices[0].nnz
            > MAX_FACTOR_BYTES
        ):
            raise TooLarge(
                f"the factorisations would pass {MAX_FACTOR_BYTES / 1e9:g} GB"
            )
        return [
            sparse_lu(
                sum(
                    w * m
                    for w, m in zip(
                        row if row.imag.any() else row.real, matrices, strict=True
                    )
                ),
                pin,
            )
            for row, pin in zip(weights, pinned, strict=True)
        ]

    def values(self, coefficients: Array, derivative: str = "") -> Array:
        """See `Space.values`."""
        return (self._tables[derivative] @ coefficients[self._dofs][..., None])[..., 0]

    def evaluate(
        self, columns: Array, points: Mapping[str, Array], derivative: str = ""
    ) -> tuple[Array, Array]:
        """See `Space.evaluate`."""
        where = np.column_stack([points["x"], points["y"]])
        result, inside = (
            np.empty((len(where), columns.shape[1])),
            np.empty(len(where), dtype=bool),
        )
        step = max(1, _CHUNK * 16 // max(16, columns.shape[1]))
        for start in range(0, len(where), step):
            chunk = slice(start, start + step)
            triangles, reference, inside[chunk] = self._geometry.locate(where[chunk])
            tables = self._element.tables(reference)
            if derivative:
                inverse = np.linalg.inv(self._geometry.mapping(triangles, reference)[1])
                tables = np.einsum(
                    "dpn,pd->pn", tables[1:], inverse[..., "xy".index(derivative)]
                )[None]
            result[chunk] = np.einsum(
                "pn,pnk->pk", tables[0], columns[self._dofs[triangles]]
            )
        return result, inside

    def tails(self, columns: Array) -> dict[str, float]:
        """See `Space.tails`: the top degree's share, in triangles at a corner and in all others."""
        modes = ((self._element.to_modes @ columns[self._dofs]) ** 2).sum(axis=-1)
        degrees = self._element.mode_degrees
        energy = modes * (
            4.0 * degrees**3 + 2 * self._weights.sum(axis=1, keepdims=True)
        )
        top = energy[:, degrees == degrees[-1]].sum(axis=1) / energy.sum()
        at_corner = np.isin(
            self._geometry.vertices, self._geometry.mesh.corner_vertices
        ).any(axis=1)
        return {
            "order": float(top[~at_corner].sum()),
            "corners": float(top[at_corner].sum()),
        }

    def vanishing(self, on_axis: bool) -> sparse.csr_array:
        """See `Space.vanishing`."""
        free, inner = np.ones(self.size, dtype=bool), self._element.facet_dofs
        for triangle, edge, is_axis in self._geometry.boundary:
            if on_axis or not is_axis:
                free[
                    self._dofs[
                        triangle,
                        [
                            *EDGES[edge],
                            *range(3 + edge * inner, 3 + (edge + 1) * inner),
                        ],
                    ]
                ] = False
        return sparse.eye_array(self.size, format="csc")[:, free].tocsr()

    def pressures(self) -> sparse.csr_array:
        """See `Space.pressures`: one order lower, as Taylor and Hood have it."""
        lower = LobattoTriangle(self._element.maxdeg - 1)
        dofs = self._periodic_dofs(lower)
        triangle, node = np.divmod(
            np.unique(self._dofs, return_index=True)[1], self._dofs.shape[1]
        )
        entries = lower.tables(self._element.doflocs)[0][node]
        rows = np.repeat(np.arange(self.size), dofs.shape[1])
        kept = np.abs(entries.ravel()) > 1e-12
        return sparse.csr_array(
            (entries.ravel()[kept], (rows[kept], dofs[triangle].ravel()[kept]))
        )
