"""Velocities of a mesh's nodes that follow moving walls and planes.

Only the normal speed of a wall or a plane is imposed, and the nodes slide along it. So
where two of them meet, the vertex goes where their crossing goes. Within the fluid the
vertices follow by Laplace's equation, and curved edges carry their triangles along as
they do in the mesh itself. Several motions are found at once, along the last axis.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .curve_search import unit_normals
from .elements import ElementSpace
from .outline import Curve
from .space import Array

#: Normals within this angle of one another count as one.
_SAME_DIRECTION = 1e-5
#: Holds a mesh that could slide as a whole, as between straight walls.
_ANCHOR = 1e-3


@dataclass(frozen=True, eq=False)
class Constraints:
    """normal · velocity = speed at some vertices of the mesh."""

    vertices: Array
    normals: Array
    speeds: Array


class WallNodes:
    """The exact `places` and `normals` of the walls, indexed (edge, node, axis)."""

    def __init__(self, space: ElementSpace) -> None:
        walls = space.mesh.walls
        self.along = space.geometry.element.edge_nodes
        self.ends = np.array([(e.first, e.second) for e in walls], int).reshape(-1, 2)
        self.places, self.normals = np.empty((2, len(walls), self.along.size, 2))
        self.middles = np.empty((len(walls), 2))
        on_curve: dict[Curve, list[int]] = defaultdict(list)
        for number, edge in enumerate(walls):
            on_curve[edge.curve].append(number)
        for curve, numbers in on_curve.items():
            start, end = np.array([(walls[n].start, walls[n].end) for n in numbers]).T
            fractions = start[:, None] + np.outer(end - start, self.along)
            self.places[numbers] = curve.at(fractions)
            self.normals[numbers] = unit_normals(curve, fractions)
            self.middles[numbers] = curve.at((start + end) / 2)


@dataclass(frozen=True, eq=False)
class NodeVelocities:
    """Coefficients (function, axis, motion), and each motion's worst unmet speed."""

    coefficients: Array
    misfits: Array


def node_velocities(
    space: ElementSpace, walls: WallNodes, speeds: Array, planes: Sequence[Constraints]
) -> NodeVelocities:
    """The periodic velocities for normal `speeds` (edge, node, motion) of the walls."""
    geometry, count = space.geometry, speeds.shape[-1]
    at_ends = Constraints(
        walls.ends.ravel(),
        walls.normals[:, [0, -1]].reshape(-1, 2),
        speeds[:, [0, -1]].reshape(-1, count),
    )
    parts = [at_ends, *planes]
    constraints = Constraints(
        np.concatenate([part.vertices for part in parts]),
        np.concatenate([part.normals for part in parts]),
        np.concatenate([part.speeds for part in parts]),
    )
    at_vertices = _vertex_velocities(space, constraints)
    met = np.einsum(
        "ck,ckm->cm", constraints.normals, at_vertices[constraints.vertices]
    )
    misfits = np.abs(met - constraints.speeds).max(axis=0, initial=0)

    u, v = geometry.element.doflocs.T
    corners = at_vertices[geometry.vertices].reshape(-1, 3, 2 * count)
    nodal = np.column_stack([1 - u - v, u, v]) @ corners
    if space.mesh.bends:
        shares = np.column_stack([1 - walls.along, walls.along])
        chords = np.einsum("nv,evkm->enkm", shares, at_vertices[walls.ends])
        lacking = speeds - np.einsum("enk,enkm->enm", walls.normals, chords)
        lacking[:, [0, -1]] = 0
        bulges = walls.normals[..., None] * lacking[:, :, None]
        bulges = bulges.reshape(*lacking.shape[:2], -1)
        nodal += geometry.blended(bulges, list(space.mesh.bends))
    coefficients = np.empty((space.size, 2 * count))
    coefficients[space.dofs] = nodal
    return NodeVelocities(coefficients.reshape(-1, 2, count), misfits)


def _vertex_velocities(space: ElementSpace, constraints: Constraints) -> Array:
    """Indexed (vertex, axis, motion). Vertices a period apart share their unknowns."""
    vertices, motions = space.geometry.vertices, constraints.speeds.shape[1]
    triangles = np.unique(space.dofs[:, :3], return_inverse=True)[1].reshape(-1, 3)
    unknown = np.zeros(len(space.mesh.points), int)
    unknown[vertices] = triangles
    count, held = triangles.max() + 1, unknown[constraints.vertices]

    # At each vertex, turn to the axes along which its constraints are independent.
    normals = constraints.normals
    spread = np.zeros((count, 2, 2))
    np.add.at(spread, held, normals[:, :, None] * normals[:, None])
    frames = np.linalg.eigh(spread).eigenvectors
    components = np.einsum("ck,ckj->cj", normals, frames[held])
    strengths, turned = np.zeros((count, 2)), np.zeros((count, 2, motions))
    np.add.at(strengths, held, components**2)
    np.add.at(turned, held, components[..., None] * constraints.speeds[:, None])
    is_held = strengths > _SAME_DIRECTION**2
    turned[is_held] /= strengths[is_held, None]
    turned[~is_held] = 0

    laplacian = _stiffened_laplacian(space.mesh.points[vertices], triangles)
    turn = sparse.bsr_array((frames, np.arange(count), np.arange(count + 1)))
    system = sparse.csr_array(turn.T @ sparse.kron(laplacian, np.eye(2)) @ turn)
    flat, free = turned.reshape(-1, motions), np.flatnonzero(~is_held)
    if free.size:
        flat[free] = splu(system[free][:, free].tocsc()).solve(-(system @ flat)[free])
    return (frames @ turned)[unknown]


def _stiffened_laplacian(corners: Array, triangles: Array) -> sparse.csr_array:
    """The Laplacian of linear elements, with each as stiff as it is small.

    Toward a re-entrant corner a harmonic velocity would have an unbounded gradient.
    This one moves the corner's graded triangles, and a wall's layers, almost rigidly.
    """
    sides = np.roll(corners, 1, axis=1) - np.roll(corners, 2, axis=1)
    areas = np.abs(np.linalg.det(sides[:, :2])) / 2
    local = sides @ sides.transpose(0, 2, 1) / (4 * areas**1.5)[:, None, None]
    rows, columns = np.broadcast_arrays(triangles[:, :, None], triangles[:, None])
    matrix = sparse.csr_array((local.ravel(), (rows.ravel(), columns.ravel())))
    return matrix + _ANCHOR * sparse.eye_array(matrix.shape[0])
