"""High-order finite elements on a periodic mesh of curved triangles."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from skfem.assembly import Dofs

from ..linalg.lanes import Elimination
from ..linalg.sparse_lu import factorise_sums
from .curved_triangles import CurvedTriangles
from .mesh import Mesh
from .outline import SAME_POINT
from .space import Array, Solve, TooLarge
from .triangle_element import LobattoTriangle, scattered_quadrature, triangle_quadrature

#: Over all triangles. A tracer's solve takes about 180 bytes for each, or 7 GB.
MAX_MATRIX_ENTRIES = 40_000_000
_CHUNK = 20_000  # points evaluated at a time
#: Tables of the basis are made for this many entries at a time, which fit the cache.
_TABLE_ENTRIES = 50_000


class TangledMesh(Exception):
    """A curved edge folds its triangle over. A finer mesh cures it."""

    def __init__(self, corners: Array) -> None:
        super().__init__()
        #: The vertices of those triangles, indexed (triangle, vertex, axis).
        self.corners = corners


def most_triangles(order: int) -> int:
    """How many triangles of an order the limit on the matrices allows."""
    return MAX_MATRIX_ENTRIES // math.comb(order + 2, 2) ** 2


class ElementSpace:
    """The `Space` of continuous piecewise polynomials of the given order."""

    axes = "xy"

    def __init__(self, mesh: Mesh, order: int) -> None:
        if len(mesh.triangles) > most_triangles(order):
            raise TooLarge(
                f"the matrices in space would pass {MAX_MATRIX_ENTRIES:,} entries"
            )
        self.mesh = mesh
        self._element = LobattoTriangle(order)
        self.geometry = CurvedTriangles(mesh, self._element)
        #: The unknown at each (triangle, node).
        self.dofs = _periodic_dofs(self.geometry)
        if mesh.mirrored:
            self.dofs = _by_side_of_mirror(self.dofs)
        self.size = int(self.dofs.max()) + 1
        self.constant = np.ones(self.size)
        self._tabulate(order + 2)

        areas = np.repeat(self.weights.sum(axis=1), self.dofs.shape[1])
        self.shares = np.bincount(self.dofs.ravel(), areas) / areas.sum()
        #: Whether the density has a thin peak at the walls.
        self.has_layers = mesh.layered
        # The adjoint fields have no layers, so what the layers lack counts for less.
        self.tail_weight = 0.1 if mesh.layered else 1.0
        self.mirror_image = _images(self.dofs) if mesh.mirrored else None

        self._number_entries()
        # Fill doubles the entries or more, and each has a value and an index.
        self.factor_bytes = 2.5 * len(self._columns) * (8 + 4)

    def _number_entries(self) -> None:
        """Find where each entry of each triangle's matrix goes in a sparse one."""
        dofs, functions = self.dofs.astype(np.int32), self.dofs.shape[1]
        starts = np.arange(0, dofs.size + 1, functions, dtype=np.int32)
        holds = sparse.csr_array((np.ones(dofs.size, bool), dofs.ravel(), starts))
        pattern = sparse.csr_array(holds.T @ holds)
        pattern.sort_indices()
        pattern.data = np.arange(pattern.nnz, dtype=np.int32)
        self._columns, self._row_starts = pattern.indices, pattern.indptr
        slots = pattern[dofs.repeat(functions), np.tile(dofs, functions).ravel()]
        self._slots = slots.reshape(len(dofs), -1)

    def _tabulate(self, count: int) -> None:
        """The quadrature, and the basis and the map's gradient on it."""
        reference, weights = triangle_quadrature(count)
        self._reference_tables = self._element.tables(reference)
        values, along_u, along_v = self._reference_tables
        nodes = self.geometry.nodes
        self.points = dict(zip("xy", np.moveaxis(values @ nodes, -1, 0), strict=True))
        # Differences keep their digits in the tiny triangles at a corner.
        local = nodes - nodes[:, :1]
        x_u, y_u = np.moveaxis(along_u @ local, -1, 0)[..., None]
        x_v, y_v = np.moveaxis(along_v @ local, -1, 0)[..., None]
        determinant = x_u * y_v - x_v * y_u
        mean = determinant.mean(axis=1, keepdims=True)
        least = np.full(mean.shape, 0.1)
        if self.mesh.cusps:  # where the determinant does vanish
            distances = KDTree(self.mesh.cusps).query(nodes[:, :3])[0]
            least[distances.min(axis=1) < SAME_POINT] = 0
        tangled = np.any(determinant * mean <= least * mean**2, axis=(1, 2))
        if tangled.any():
            raise TangledMesh(nodes[tangled, :3])
        self.weights = np.abs(determinant[..., 0]) * weights
        #: ∂u and ∂v of the reference triangle, by the derivative in x or y.
        self._chain_rule = {
            "x": (y_v / determinant, -y_u / determinant),
            "y": (-x_v / determinant, x_u / determinant),
        }

    def _table(self, derivative: str, triangles: slice) -> Array:
        """The basis or its derivative, indexed (triangle, point, function)."""
        values, along_u, along_v = self._reference_tables
        if not derivative:
            return values[None]
        du, dv = self._chain_rule[derivative]
        return du[triangles] * along_u + dv[triangles] * along_v

    def matrix(self, coefficient: Array, test: str, trial: str) -> sparse.csr_array:
        """See `Space.matrix`."""
        weights = (self.weights * coefficient)[..., None]
        entries = np.zeros(len(self._columns))
        step = 1 + _TABLE_ENTRIES // self._reference_tables[0].size
        for start in range(0, len(weights), step):
            some = slice(start, start + step)
            tests = self._table(test, some)
            trials = tests if trial == test else self._table(trial, some)
            local = (tests * weights[some]).transpose(0, 2, 1) @ trials
            np.add.at(entries, self._slots[some].ravel(), local.ravel())
        return self.on_pattern(entries)

    def on_pattern(self, entries: Array | None) -> sparse.csr_array:
        """The matrix with these entries in the common pattern, or with it alone."""
        data = np.ones(len(self._columns), bool) if entries is None else entries
        return sparse.csr_array(
            (data, self._columns, self._row_starts), shape=(self.size, self.size)
        )

    def slots(self, triangles: Array, nodes: Array) -> Array:
        """Among those entries, the places that link some nodes of each triangle."""
        pairs = nodes[:, :, None] * self.dofs.shape[1] + nodes[:, None]
        return self._slots[triangles[:, None, None], pairs]

    def scattered(self, fractions: Mapping[str, float]) -> dict[str, Array]:
        """See `Space.scattered`."""
        along, up = fractions["x"], fractions["y"]
        reference = scattered_quadrature(self._element.maxdeg + 2, along, up)
        places = self._element.tables(reference)[0] @ self.geometry.nodes
        return dict(zip("xy", np.moveaxis(places, -1, 0), strict=True))

    def factorise(
        self, matrices: Sequence[sparse.csr_array], weights: Array, pinned: Array
    ) -> list[Solve]:
        """See `Space.factorise`."""
        return factorise_sums(matrices, weights, pinned)

    @cached_property
    def elimination(self) -> Elimination:
        """See `Space.elimination`."""
        return Elimination(self.on_pattern(None))

    def values(self, coefficients: Array, derivative: str = "") -> Array:
        """See `Space.values`."""
        nodal = coefficients.reshape(self.size, -1)[self.dofs]
        table, along_u, along_v = self._reference_tables
        if derivative:
            du, dv = self._chain_rule[derivative]
            values = du * (along_u @ nodal) + dv * (along_v @ nodal)
        else:
            values = table @ nodal
        return values.reshape(*self.weights.shape, *coefficients.shape[1:])

    def evaluate(
        self, columns: Array, points: Mapping[str, Array], derivative: str = ""
    ) -> tuple[Array, Array]:
        """See `Space.evaluate`."""
        (result,), inside = self.evaluate_each(columns, points, [derivative])
        return result, inside

    def evaluate_each(
        self, columns: Array, points: Mapping[str, Array], derivatives: Sequence[str]
    ) -> tuple[Array, Array]:
        """`evaluate` for several derivatives, locating the points only once."""
        where = np.column_stack([points["x"], points["y"]])
        results = np.empty((len(derivatives), len(where), columns.shape[1]))
        inside = np.empty(len(where), dtype=bool)
        step = max(1, _CHUNK * 16 // max(16, columns.shape[1]))
        for start in range(0, len(where), step):
            chunk = slice(start, start + step)
            found = self.geometry.locate(where[chunk])
            values, *slopes = self._element.tables(found.reference)
            tables = {"": values}
            if any(derivatives):
                jacobian = self.geometry.mapping(found.triangles, found.reference)[1]
                cartesian = np.einsum("dpn,pda->apn", slopes, np.linalg.inv(jacobian))
                tables |= zip(self.axes, cartesian, strict=True)
            nodal = columns[self.dofs[found.triangles]]
            for result, derivative in zip(results, derivatives, strict=True):
                result[chunk] = np.einsum("pn,pnk->pk", tables[derivative], nodal)
            inside[chunk] = found.inside
        return results, inside

    def shares_by_degree(self, columns: Array) -> Array:
        """The share of a field's energy, indexed (triangle, polynomial degree)."""
        modes = ((self._element.to_modes @ columns[self.dofs]) ** 2).sum(axis=-1)
        degrees = self._element.mode_degrees
        areas = self.weights.sum(axis=1, keepdims=True)
        if self.mesh.layered:
            # The density is huge in the layers, so weigh by the share of the particles.
            energy = areas * np.sqrt(modes.sum(axis=1, keepdims=True))
            energy = energy * modes / (modes.sum(axis=1, keepdims=True) + 1e-300)
        else:  # about the H¹ norm
            energy = modes * (4.0 * degrees**3 + 2 * areas)
        return energy @ (degrees[:, None] == np.arange(degrees[-1] + 1)) / energy.sum()

    def tails(self, columns: Array, looks_ahead: bool = False) -> dict[str, float]:
        """See `Space.tails`: the top degree's share, at corners and elsewhere.

        A field that is even across a triangle from wall to wall has no odd degrees. If
        it `looks_ahead`, the next degree's share, as extrapolated, counts too.
        """
        shares = self.shares_by_degree(columns)
        top = shares[:, -1]
        if looks_ahead and shares.shape[1] > 4:
            earlier = shares[:, -4:-1].sum(axis=1) + 1e-300
            top = np.maximum(top, shares[:, -2] ** 2 / earlier)
        corners = self.mesh.corner_vertices
        at_corner = np.isin(self.geometry.vertices, corners).any(axis=1)
        return {
            "order": float(top[~at_corner].sum()),
            "corners": float(top[at_corner].sum()),
        }

    def energies(self, columns: Array) -> Array:
        """See `Space.energies`."""
        if not self.mesh.layered:
            return (columns**2).sum(axis=0)
        sizes = np.linalg.norm(columns, axis=1) + 1e-300
        return (self.shares / sizes) @ columns**2

    def vanishing(self, on_axis: bool) -> sparse.csr_array:
        """See `FlowSpace.vanishing`."""
        walls = [e for e in self.mesh.walls if on_axis or not e.curve.is_axis]
        pairs = np.array([(edge.first, edge.second) for edge in walls], int)
        triangles, nodes = self.geometry.edge_nodes(pairs.reshape(-1, 2))
        free = np.ones(self.size, dtype=bool)
        free[self.dofs[triangles[:, None], nodes]] = False
        return sparse.eye_array(self.size, format="csc")[:, free].tocsr()

    def pressures(self) -> sparse.csr_array:
        """See `FlowSpace.pressures`: one order lower, as Taylor and Hood have it."""
        lower = LobattoTriangle(self._element.maxdeg - 1)
        dofs = _periodic_dofs(CurvedTriangles(self.mesh, lower))
        first_use = np.unique(self.dofs, return_index=True)[1]
        triangle, node = np.divmod(first_use, self.dofs.shape[1])
        entries = lower.tables(self._element.doflocs)[0][node].ravel()
        rows = np.repeat(np.arange(self.size), dofs.shape[1])
        kept = np.abs(entries) > 1e-12
        columns = dofs[triangle].ravel()
        return sparse.csr_array((entries[kept], (rows[kept], columns[kept])))


def _images(dofs: Array) -> Array:
    """Each unknown's mirror image. The later triangles mirror the earlier ones."""
    images = np.empty(dofs.max() + 1, int)
    images[dofs] = np.roll(dofs, len(dofs) // 2, axis=0)
    return images


def _by_side_of_mirror(dofs: Array) -> Array:
    """Numbered anew: those on the mirror, those on one side, and then their images."""
    images = _images(dofs)
    one_side = np.unique(dofs[: len(dofs) // 2])
    is_on_mirror = images[one_side] == one_side
    beside = one_side[~is_on_mirror]
    return np.argsort([*one_side[is_on_mirror], *beside, *images[beside]])[dofs]


def _periodic_dofs(geometry: CurvedTriangles) -> Array:
    """The unknown at each (triangle, node), with those one period apart made one.

    Every edge of the mesh's boundary must be a wall or find its partner: an unpaired
    one would be a false wall.
    """
    mesh, topology = geometry.mesh, geometry.topology
    dofs = Dofs(topology, geometry.element).element_dofs.T
    boundary = topology.facets[:, topology.boundary_facets()].T
    unpaired, links = len(boundary) - len(mesh.walls), []

    def along_seam(axis: int, far: bool) -> tuple[Array, Array]:
        """The unknowns on a seam, edge by edge, and their places in rising order."""
        edges = boundary[mesh.on_seam(axis, far)[boundary].all(axis=1)]
        triangles, nodes = geometry.edge_nodes(edges)
        points = geometry.nodes[triangles[:, None], nodes]
        places = mesh.axes.coordinates(points)[..., 1 - axis].ravel()
        order = np.argsort(places)
        return dofs[triangles[:, None], nodes].ravel()[order], places[order]

    for axis in range(len(mesh.periods)):
        near, near_places = along_seam(axis, far=False)
        far, far_places = along_seam(axis, far=True)
        if len(near) == len(far) and np.all(np.abs(near_places - far_places) < 1e-9):
            links.append([near, far])
            unpaired -= 2 * len(near) // (geometry.element.maxdeg + 1)
    if unpaired:
        raise RuntimeError("the mesh does not match across the period")
    first, second = np.concatenate(links, axis=1)
    count = dofs.max() + 1
    graph = sparse.coo_array((np.ones(len(first)), (first, second)), (count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)[dofs]
