"""Integrals of a function over pixels, which add up to its integral over the plane.

The function is cut into small straight triangles that follow the elements of its space,
so that no thin layer is missed. Each triangle holds its exact share of the integral,
spread linearly. It is then halved until it meets at most two pixels along each axis,
and cut along their edges.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .elements import ElementSpace
from .interval import Interval
from .lines import Line
from .piecewise_line import gauss_points
from .space import Array
from .triangle_element import triangle_quadrature

#: Triangles, indexed (triangle, vertex, x or y or load). The load is the function times
#: the triangle's area, so its mean over the vertices is the integral.
Patches = Array
#: The place (x, y) of a point with a space's own coordinates, and the volume element.
Placement = Callable[[Array, Array], tuple[Array, Array, Array]]

#: A mesh is cut into about so many triangles, and each of its edges into so many parts
#: at least and at most.
_PATCHES, _PARTS = 300_000, (3, 48)
#: A line is cut at its quadrature points, and into at least so many equal intervals.
_INTERVALS = 300
#: The Gauss points in each of those intervals.
_GAUSS_POINTS = 3
#: A triangle is cut along the pixels' edges once it spans this share of a pixel.
_SMALL = 0.99
#: So many triangles are halved at once, to bound the memory.
_BATCH = 50_000


def mesh_patches(space: ElementSpace, function: Array, is_tube: bool) -> Patches:
    """A function on a mesh. In a tube it is weighted with the radius y."""
    element, nodes = space.geometry.element, space.geometry.nodes
    parts = int(np.clip(math.sqrt(_PATCHES / len(nodes)), *_PARTS))
    corners = _subdivision(parts)
    inner, weights = triangle_quadrature(2 + math.ceil(element.maxdeg / parts))
    inner = corners[:, :1] + inner @ (corners[:, 1:] - corners[:, :1])

    def at(reference: Array) -> tuple[Array, Array, Array]:
        """x, y and the load, indexed (element, part, point)."""
        values, along_u, along_v = element.tables(reference.reshape(-1, 2))
        x, y = np.moveaxis(nodes, -1, 0) @ values.T
        # Differences keep their digits in thin triangles.
        local = np.moveaxis(nodes - nodes[:, :1], -1, 0)
        (x_u, y_u), (x_v, y_v) = local @ along_u.T, local @ along_v.T
        areas = np.abs(x_u * y_v - x_v * y_u) / (2 * parts**2)
        loads = function[space.dofs] @ values.T * areas * (y if is_tube else 1)
        shape = (len(nodes), *reference.shape[:2])
        return x.reshape(shape), y.reshape(shape), loads.reshape(shape)

    x, y, loads = at(corners)
    integrals = at(inner)[2] @ (2 * weights)
    loads += (integrals - loads.mean(axis=-1))[..., None]
    return np.stack([x, y, loads], axis=-1).reshape(-1, 3, 3)


def _subdivision(parts: int) -> Array:
    """The reference triangle as parts² equal ones, indexed (triangle, vertex, axis)."""
    starts = np.indices((parts, parts)).reshape(2, -1).T
    upright = starts[starts.sum(axis=1) < parts, None] + [[0, 0], [1, 0], [0, 1]]
    inverted = starts[starts.sum(axis=1) < parts - 1, None] + [[1, 1], [0, 1], [1, 0]]
    return np.concatenate([upright, inverted]) / parts


def grid_patches(
    lines: Sequence[Line | Interval], function: Array, place: Placement
) -> Patches:
    """A function with these coefficients on the products of two lines' functions."""
    ends = [_interval_ends(line) for line in lines]

    def at(first: Array, second: Array) -> Array:
        along, across = map(_table, lines, (first, second))
        x, y, volume = place(first[:, None], second[None])
        loads = (across @ (along @ function).T).T * volume
        return np.stack(np.broadcast_arrays(x, y, loads), axis=-1)

    (first, along), (second, across) = (gauss_points(e, _GAUSS_POINTS) for e in ends)
    weighted = at(first, second)[..., 2] * np.outer(along, across)
    by_cell = weighted.reshape(len(ends[0]) - 1, _GAUSS_POINTS, -1, _GAUSS_POINTS)
    integrals = by_cell.sum(axis=(1, 3))

    grid = at(*ends)
    diagonal = grid[:-1, :-1], grid[1:, 1:]
    halves = np.array([[*diagonal, grid[1:, :-1]], [*diagonal, grid[:-1, 1:]]])
    halves[..., 2] *= np.outer(*map(np.diff, ends)) / 2
    halves[..., 2] += integrals / 2 - halves[..., 2].mean(axis=(0, 1))
    return np.moveaxis(halves, 1, -2).reshape(-1, 3, 3)


def _table(line: Line | Interval, places: Array) -> Array:
    return line.table(places) if isinstance(line, Interval) else line.table(places, 0)


def _interval_ends(line: Line | Interval) -> Array:
    """From end to end of a line, as closely as its quadrature's points."""
    if isinstance(line, Interval):
        even = np.linspace(line.ends[0], line.ends[-1], _INTERVALS + 1)
        return np.unique([*line.ends, *line.places, *even])
    span = line.weights.sum()
    start = 0.0 if line.periodic else -1.0
    if line.size == 1:
        return start + np.array([0, span])
    copies = span * np.arange(line.repeats)[:, None] / line.repeats
    own = (line.points - start + copies).ravel() % span
    return start + np.union1d(own, np.linspace(0, span, _INTERVALS + 1))


def in_pixels(patches: Patches, x_edges: Array, y_edges: Array) -> Array:
    """The integral over each pixel, indexed (row along y, column along x)."""
    # A rim of pixels takes what lies outside.
    sums = np.zeros((len(y_edges) + 1, len(x_edges) + 1))
    for small in _small_patches(patches, x_edges, y_edges):
        column, x = _first_edge(small[..., 0], x_edges)
        row, y = _first_edge(small[..., 1], y_edges)
        corners, is_left = _cut(small, 0, x)
        for part, side, sign in (
            (corners, ~is_left, 1),
            (corners, is_left, -1),  # the other side has the whole, less the corner
            (small, is_left, 1),
        ):
            lower = _below(part, y)
            np.add.at(sums, (row, column + side), sign * lower)
            np.add.at(sums, (row + 1, column + side), sign * (_integrals(part) - lower))
    return sums[1:-1, 1:-1]


def _small_patches(patches: Patches, *edges: Array) -> Iterator[Patches]:
    """Those that meet the pixels, halved until each is `_SMALL` along both axes."""
    waiting = [patches[n : n + _BATCH] for n in range(0, len(patches), _BATCH)]
    while waiting:
        batch = waiting.pop()
        meets = np.ones(len(batch), bool)
        sides = np.zeros((len(batch), 3))
        for axis, along in enumerate(edges):
            places = batch[..., axis]
            meets &= (places.max(axis=1) > along[0]) & (places.min(axis=1) < along[-1])
            # The side opposite each vertex, in the narrowest pixels.
            lengths = np.abs(places[:, [1, 2, 0]] - places[:, [2, 0, 1]])
            sides = np.maximum(sides, lengths / np.diff(along).min())
        is_small = sides.max(axis=1) <= _SMALL
        yield batch[meets & is_small]
        if (is_large := meets & ~is_small).any():
            halves = _halved(batch[is_large], sides[is_large].argmax(axis=1))
            waiting += np.array_split(halves, math.ceil(len(halves) / _BATCH))


def _halved(patches: Patches, apexes: Array) -> Patches:
    """Each cut in two, from one of its vertices to the middle of the opposite side."""
    each = np.arange(len(patches))
    apex, left, right = (patches[each, (apexes + k) % 3] for k in range(3))
    middle = (left + right) / 2
    halves = [np.stack([apex, end, middle], axis=1) for end in (left, right)]
    return np.concatenate(halves) * [1, 1, 0.5]


def _first_edge(places: Array, edges: Array) -> tuple[Array, Array]:
    """The number of the first edge past each triangle's start, and its place."""
    number = np.searchsorted(edges, places.min(axis=1), side="right")
    return number, edges[number]


def _cut(patches: Patches, axis: int, place: Array) -> tuple[Patches, Array]:
    """The triangle that a line takes off one vertex, and whether it lies below it."""
    order = np.argsort(patches[..., axis], axis=1)
    patches = np.take_along_axis(patches, order[..., None], axis=1)
    is_below = place < patches[:, 1, axis]
    patches = np.where(is_below[:, None, None], patches, patches[:, ::-1])
    tip = patches[:, :1]
    sides, reach = patches[:, 1:] - tip, place[:, None] - tip[..., axis]
    spans = sides[..., axis]
    shares = np.divide(reach, spans, out=0 * spans, where=spans != 0).clip(0, 1)
    corners = np.hstack([tip, tip + shares[..., None] * sides])
    corners[..., 2] *= shares.prod(axis=1, keepdims=True)
    return corners, is_below


def _integrals(patches: Patches) -> Array:
    return patches[..., 2].mean(axis=1)


def _below(patches: Patches, y: Array) -> Array:
    """The integrals over the parts that lie below these heights."""
    corners, is_below = _cut(patches, 1, y)
    in_corners = _integrals(corners)
    return np.where(is_below, in_corners, _integrals(patches) - in_corners)
