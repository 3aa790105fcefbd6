"""The gaps between walls, which a step has to resolve."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from .arrays import Indices
from .boundary import Boundary, spread_along


class _Neck(NamedTuple):
    """The narrowest place between a chain and a copy of another, or of itself."""

    width: float
    first: int
    second: int
    #: By how many of each of the cell's vectors the second is moved.
    cells: Indices


def narrowest_gap(boundary: Boundary, most: float) -> float:
    """The least distance between two walls, or across a tube; at most `most`.

    The walls are a channel's own, or those of a lattice's separate obstacles.
    """
    if boundary.tube:
        return min(most, 2 * float(boundary.chains[0][:, 1].min()))
    images, spacing = boundary.images(most), boundary.perimeter / 8000
    clouds = [spread_along(image.chain, spacing) for image in images]
    numbers = [image.number for image in images]
    # An obstacle's copy is another wall, but a channel wall's copy continues it.
    walls = list(range(len(images))) if boundary.lattice else numbers
    labels = np.repeat(walls, [len(cloud) for cloud in clouds])
    points, gap = np.concatenate(clouds), most
    one_copy_of_each = dict(zip(numbers, walls, strict=True)).values()
    for label in one_copy_of_each:
        own = points[labels == label]
        low, high = own.min(axis=0) - gap, own.max(axis=0) + gap
        close = np.all((low < points) & (points < high), axis=1)
        others = points[close & (labels != label)]
        distances, _ = KDTree(own).query(others, eps=0.05, distance_upper_bound=gap)
        gap = float(distances.min(initial=gap))
    return gap


def bottleneck(boundary: Boundary, most: float) -> float:
    """The width of the gaps that particles cannot avoid on their way through the cell.

    Gaps are closed from the narrowest up, until the solids that they join bar some way
    through. A packing has far narrower gaps than this one, but they carry little flux.
    The result is at most `most`, and at most the width of a typical pore.
    """
    most = min(most, boundary.pore_width)
    winds = np.array([np.any(chain[0] != chain[-1]) for chain in boundary.chains])
    # Each chain's cluster, and the cell in which it lies when they are joined up.
    cluster = np.arange(len(winds))
    cells = np.zeros((len(winds), len(boundary.vectors)), int)
    for neck in sorted(_necks(boundary, most), key=lambda neck: neck.width):
        here, there = cluster == cluster[neck.first], cluster == cluster[neck.second]
        mismatch = cells[neck.first] + neck.cells - cells[neck.second]
        if here[neck.second]:  # between two banks, such a loop runs along the way
            bars_the_way = mismatch.any() and not winds.any()
        else:
            bars_the_way = winds[here].any() and winds[there].any()
            cluster[there] = cluster[neck.first]
            cells[there] += mismatch
        if bars_the_way:
            return neck.width
    return most


def _necks(boundary: Boundary, most: float) -> Iterator[_Neck]:
    """Those that are narrower than `most`, and that cross the fluid."""
    images = boundary.images(most)
    lines = np.array([shapely.LineString(image.chain) for image in images])
    shapely.prepare(lines)
    in_box = shapely.intersects(lines, shapely.box(*boundary.low, *boundary.high))
    owners = np.flatnonzero(in_box)
    first, second = shapely.STRtree(lines).query(lines[owners], "dwithin", most)
    first = owners[first]
    is_new = (first < second) | ~in_box[second]
    first, second = first[is_new], second[is_new]
    necks = shapely.shortest_line(lines[first], lines[second])
    ends = shapely.get_coordinates(necks).reshape(-1, 2, 2)
    widths, middles = shapely.length(necks), ends.mean(axis=1)
    position = boundary.wrapped(np.vstack([middles.T, np.zeros(len(middles))]))
    for k in np.flatnonzero(boundary.contains(position)):
        one, other = images[first[k]], images[second[k]]
        cells = other.cells - one.cells
        yield _Neck(float(widths[k]), one.number, other.number, cells)
