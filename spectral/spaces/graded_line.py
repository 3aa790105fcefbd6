"""A line across a channel, of high-order elements that shrink toward the walls."""

from functools import partial

import numpy as np
from numpy.polynomial import legendre

from .layers import layer_heights
from .lines import Line
from .space import Array


def graded_line(order: int, thickness: float, both_ends: bool) -> Line:
    """Elements on [−1, 1], of the given thickness at s = 1 or at both ends.

    The functions are 1, s, the hats of the inner vertices, and then the elements'
    bubbles by rising degree.
    """
    depths = np.append(layer_heights(thickness, room=0.5), 1)
    ends = np.concatenate(
        [[-1], depths[:-1] - 1 if both_ends else [], 1 - depths[::-1], [1]]
    )
    widths = np.diff(ends)
    nodes, weights = legendre.leggauss(2 * order)
    points = (ends[:-1, None] + np.outer(widths, (nodes + 1) / 2)).ravel()
    weights = np.outer(widths, weights / 2).ravel()
    table = partial(_table, ends, order)
    values, slopes = table(points, 0), table(points, 1)
    norms = np.sqrt(weights @ (values**2 + slopes**2))
    return Line(
        periodic=False,
        points=points,
        weights=weights,
        values=values,
        slopes=slopes,
        finest=np.diag(norms)[-len(widths) :],
        table=table,
        rounding=0.0,  # entries span many decades, and those that vanish do so exactly
        unpaired=len(widths),
    )


def _table(ends: Array, order: int, points: Array, derivatives: int) -> Array:
    count = len(ends) - 1
    element = np.clip(np.searchsorted(ends, points) - 1, 0, count - 1)
    half_width = np.diff(ends)[element] / 2
    local = (points - ends[element]) / half_width - 1

    # Legendre series of the two hats, then of the bubbles P_n − P_{n−2}.
    series = np.eye(order + 1) - np.eye(order + 1, k=2)
    series[:2, :2] = [[0.5, 0.5], [-0.5, 0.5]]
    shapes = legendre.legval(local, legendre.legder(series, derivatives)).T
    shapes /= half_width[:, None] ** derivatives

    table, rows = np.zeros((len(points), count * order + 1)), np.arange(len(points))
    for side in (0, 1):
        vertex = element + side
        inner = (vertex > 0) & (vertex < count)
        table[rows[inner], 1 + vertex[inner]] = shapes[inner, side]
    for degree in range(2, order + 1):
        table[rows, (degree - 1) * count + 1 + element] = shapes[:, degree]
    table[:, 0] = derivatives == 0
    table[:, 1] = points if derivatives == 0 else derivatives == 1
    return table
