"""Thin layers of triangles along the walls, for the swimmers that gather there.

Each wall vertex gets a *spoke* into the fluid, with vertices at heights that grow
geometrically. The bulk triangles move to the spokes' tips, and the strip between two
neighbouring spokes is filled with triangles that are long along the wall. So the cost
grows only as the logarithm of the layer's thinness.

A plane on which a field jumps has layers on both sides. The mesh is slit along it, so
that it is a wall to each side, and closed again once the layers are in. A vertex at
which a crease meets the wall gets no spoke, since the crease's edges must stay.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from .grading import layer_heights
from .mesh import Bend, Mesh, WallEdge
from .outline import SAME_POINT, Curve
from .slit_mesh import SlitMesh
from .space import Array

#: The share of its area or length that a triangle or an edge keeps as spokes push it.
_KEPT = 0.5


def with_layers(
    mesh: Mesh, cuts: Sequence[WallEdge], thickness: float, on_planes: Array
) -> Mesh:
    """The mesh with layers along its walls and planes, the first of this thickness.

    `cuts` are the edges on the period's seams and on mirror lines. `on_planes` says for
    each vertex whether it lies on a plane of constant x, and of constant y.
    """
    slit = SlitMesh.of(mesh, on_planes)
    points = mesh.points @ [1, 1j]
    edges = [slit.edge(edge) for edge in mesh.walls]
    walls = [edge for edge in edges if not edge.curve.is_axis]
    banks = slit.banks(mesh.points, edges)
    on_banks = {frozenset((bank.first, bank.second)) for bank in banks}
    guides = [slit.edge(cut) for cut in cuts] + [e for e in edges if e.curve.is_axis]
    guides = [e for e in guides if frozenset((e.first, e.second)) not in on_banks]

    places, twin = points[slit.vertices], slit.twins(_periodic_twins(mesh))
    spokes = _spoke_directions(places, walls + banks, guides, twin)
    on_creases = [end for edge in mesh.creases for end in (edge.first, edge.second)]
    spokes[np.isin(slit.vertices, on_creases)] = 0
    heights = _room(places, slit.triangles, walls + banks, spokes, twin)

    #: The vertices up each spoke, from the wall.
    columns = [[vertex] for vertex in slit.vertices.tolist()]
    added: list[complex] = []
    for foot in np.flatnonzero(heights >= thickness).tolist():
        levels = layer_heights(thickness, heights[foot])
        columns[foot] += [len(points) + len(added) + k for k in range(len(levels))]
        added += list(places[foot] + levels * spokes[foot])
    points = np.concatenate([points, added])

    tips = np.array([column[-1] for column in columns])
    triangles = tips[slit.triangles].tolist()
    bends = []
    for bend in mesh.bends:
        rows = mesh.triangles[bend.triangle], triangles[bend.triangle]
        moved = dict(zip(*rows, strict=True))
        along = {moved[vertex]: place for vertex, place in bend.along.items()}
        bends.append(replace(bend, along=along))

    boundary = list(mesh.walls)
    for number, edge in enumerate(edges + banks):
        left, right = columns[edge.first], columns[edge.second]
        if edge.curve.is_axis:  # the spokes run along it, and so divide it
            boundary[number], *others = (
                replace(edge, first=first, second=second)
                for first, second in pairwise(left + right[::-1])
            )
            boundary += others
            continue
        for along in _strip(points, left, right):
            if number < len(edges):
                bends.append(Bend(len(triangles), number, along))
            triangles.append(list(along))
    return replace(
        mesh,
        points=np.column_stack([points.real, points.imag]),
        triangles=np.array(triangles),
        walls=boundary,
        bends=bends,
    )


def _periodic_twins(mesh: Mesh) -> Array:
    """For each vertex, the first that is the same point up to a period.

    Twins must get equal spokes: unpaired vertices would make a thin false wall.
    """
    wrapped = mesh.points.copy()
    for axis, period in enumerate(mesh.periods):
        wrapped[mesh.on_seam(axis, far=True)] -= period * mesh.axes.units[axis]
    groups = KDTree(wrapped).query_ball_point(wrapped, SAME_POINT)
    return np.array([min(group) for group in groups])


def _spoke_directions(
    points: Array, walls: list[WallEdge], cuts: Sequence[WallEdge], twin: Array
) -> Array:
    """For each vertex, a step into the fluid that gains unit distance from the wall.

    It halves the angle between the wall's two sides, or else runs along a cut.
    """
    normals: dict[int, list[complex]] = {}
    for edge in walls:
        stretch = edge.curve.between(edge.start, edge.end)
        forward, backward = _direction(stretch), _direction(stretch.reversed())
        normals.setdefault(twin[edge.first], []).append(1j * forward)
        normals.setdefault(twin[edge.second], []).append(-1j * backward)
    along_cut: dict[int, complex] = {}
    for cut in cuts:
        step = points[cut.second] - points[cut.first]
        along_cut |= {twin[cut.first]: step, twin[cut.second]: -step}

    spokes = np.zeros(len(points), complex)
    for vertex, sides in normals.items():
        direction = along_cut.get(vertex, sum(sides))
        gain = min((direction * side.conjugate()).real for side in sides)
        if gain > 1e-3 * abs(direction):  # else it is a needle's tip
            spokes[vertex] = direction / gain
    return spokes[twin]


def _direction(stretch: Curve) -> complex:
    first, second = stretch.at([0, 0.01]) @ [1, 1j]
    return (second - first) / abs(second - first)


def _room(
    points: Array, triangles: Array, walls: list[WallEdge], spokes: Array, twin: Array
) -> Array:
    """How far from the wall each spoke may reach without crushing a triangle."""
    ends = np.array([(edge.first, edge.second) for edge in walls], int).reshape(-1, 2)

    def areas(places: Array) -> Array:
        a, b, c = places[triangles].T
        return ((b - a).conjugate() * (c - a)).imag

    def chords(places: Array) -> Array:
        return places[ends[:, 1]] - places[ends[:, 0]]

    lengths = np.full(len(points), np.inf)
    np.minimum.at(lengths, twin[ends], np.abs(chords(points))[:, None])
    heights = np.divide(
        lengths[twin], np.abs(spokes), out=np.zeros(len(points)), where=spokes != 0
    )
    while True:
        # A spoke may end up unused, so no triangle may rely on one to make it room.
        crushed = np.zeros(len(triangles), bool)
        moves = heights * spokes
        for moving in np.ndindex(2, 2, 2):
            a, b, c = (points[triangles] + moves[triangles] * moving).T
            crushed |= ((b - a).conjugate() * (c - a)).imag / areas(points) < _KEPT
        squeezed = (chords(points + moves) / chords(points)).real < _KEPT
        crowded = np.concatenate([triangles[crushed].ravel(), ends[squeezed].ravel()])
        if not crowded.size:
            return heights
        heights[np.isin(twin, twin[crowded])] *= 0.8


def _strip(
    points: Array, left: list[int], right: list[int]
) -> Iterator[dict[int, float]]:
    """The triangles between two spokes, with each vertex's place along the wall."""

    def height(column: list[int], index: int) -> float:
        if index == len(column):
            return np.inf
        return abs(points[column[index]] - points[column[0]])

    i = j = 0
    while i + 1 < len(left) or j + 1 < len(right):
        base = {left[i]: 0.0, right[j]: 1.0}
        if height(left, i + 1) <= height(right, j + 1):
            i += 1
            yield base | {left[i]: 0.0}
        else:
            j += 1
            yield base | {right[j]: 1.0}
