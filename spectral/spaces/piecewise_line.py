"""Lines of high-order elements that shrink toward walls and toward jumps in a field."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg, sparse

from .lines import Line
from .space import Array


def gauss_points(ends: Array, count: int) -> tuple[Array, Array]:
    """Points and weights, `count` of each in every element."""
    nodes, weights = legendre.leggauss(count)
    widths = np.diff(ends)
    points = ends[:-1, None] + np.outer(widths, (nodes + 1) / 2)
    return points.ravel(), np.outer(widths, weights / 2).ravel()


def piecewise_line(
    ends: Array, order: int, periodic: bool, corners: Sequence[float] = ()
) -> Line:
    """Continuous polynomials between `ends`, which span one period or else [−1, 1].

    The functions are the vertices' hats, and then the elements' bubbles by rising
    degree. On a bounded line, 1 and s take the place of the two outer hats. The
    elements that touch one of `corners` have a tail of their own.
    """
    count = len(ends) - 1
    points, weights = gauss_points(ends, 2 * order)
    table = partial(_table, ends, order, periodic)
    values, slopes = table(points, 0), table(points, 1)
    norms = np.sqrt(weights @ (values**2 + slopes**2))
    finest = np.diag(norms)[-count:]
    is_corner = np.isin(ends, corners)
    at_corner = is_corner[:-1] | is_corner[1:]
    return Line(
        periodic=periodic,
        points=points,
        weights=weights,
        values=values,
        slopes=slopes,
        finest=finest[~at_corner],
        table=table,
        rounding=0.0,  # entries span many decades, and those that vanish do so exactly
        unpaired=count,
        hats=count if periodic else 1,
        finest_at_corners=finest[at_corner] if at_corner.any() else None,
    )


def diagonalised(line: Line) -> Line:
    """A periodic line in its Laplacian's eigenfunctions, where diffusion is diagonal.

    Three axes cannot be factorised otherwise. The elements must not be very thin.
    """
    stiffness = line.slopes.T * line.weights @ line.slopes
    modes = linalg.eigh(stiffness, line.values.T * line.weights @ line.values)[1]
    modes[:, 0] = line.constant
    slopes = line.slopes @ modes
    slopes[:, 0] = 0
    return replace(
        line,
        values=line.values @ modes,
        slopes=slopes,
        finest=line.finest @ modes,
        table=partial(_combined, line, modes),
        rounding=1e-12,
        hats=1,
    )


def _combined(line: Line, modes: Array, points: Array, derivatives: int) -> Array:
    return line.table(points, derivatives) @ modes


def periodic_table(
    ends: Array, order: int, points: Array, derivatives: int
) -> sparse.csr_array:
    """The table of a periodic line, as a sparse matrix."""
    shapes, columns = _entries(ends, order, True, points, derivatives)
    rows = np.repeat(np.arange(len(points)), order + 1)
    size = (len(points), (len(ends) - 1) * order)
    return sparse.csr_array((shapes.ravel(), (rows, columns.ravel())), shape=size)


def _table(
    ends: Array, order: int, periodic: bool, points: Array, derivatives: int
) -> Array:
    shapes, columns = _entries(ends, order, periodic, points, derivatives)
    table = np.zeros((len(points), (len(ends) - 1) * order + (not periodic)))
    for shape, column in zip(shapes.T, columns.T, strict=True):
        table[np.arange(len(points)), column] += shape
    if not periodic:
        table[:, 0] = derivatives == 0
        table[:, 1] = points if derivatives == 0 else derivatives == 1
    return table


def _entries(
    ends: Array, order: int, periodic: bool, points: Array, derivatives: int
) -> tuple[Array, Array]:
    """For each point, the values of its element's functions, and their numbers."""
    count = len(ends) - 1
    if periodic:
        points = ends[0] + np.mod(points - ends[0], ends[-1] - ends[0])
    element = np.clip(np.searchsorted(ends, points) - 1, 0, count - 1)
    half_width = np.diff(ends)[element] / 2
    local = (points - ends[element]) / half_width - 1

    # Legendre series of the two hats, then of the bubbles P_n − P_{n−2}.
    series = np.eye(order + 1) - np.eye(order + 1, k=2)
    series[:2, :2] = [[0.5, 0.5], [-0.5, 0.5]]
    shapes = legendre.legval(local, legendre.legder(series, derivatives)).T
    shapes /= half_width[:, None] ** derivatives

    # On a bounded line the outer hats come to lie in the first two columns.
    vertices = count if periodic else count + 1
    hats = (element[:, None] + [0, 1] + (not periodic)) % vertices
    bubbles = vertices + count * np.arange(order - 1) + element[:, None]
    return shapes, np.hstack([hats, bubbles])
