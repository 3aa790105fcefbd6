"""A periodic line of high-order elements, which end where a field has a corner."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from scipy import linalg
from skfem import ElementLinePp

from .lines import Line
from .space import Array

ORDER = 6


def element_line(wavenumbers: int, period: float, kinks: Sequence[float]) -> Line:
    """One element for every two `wavenumbers`, with an end at each of `kinks`.

    The basis is the discrete Laplacian's eigenfunctions, which makes it hierarchical.
    """
    stops = [*kinks, kinks[0] + period]
    per_length = wavenumbers / 2 / period
    stretches = [
        np.linspace(a, b, int(np.ceil((b - a) * per_length)) + 1)[:-1]
        for a, b in pairwise(stops)
    ]
    ends = np.concatenate([*stretches, stops[-1:]])
    nodes, weights = np.polynomial.legendre.leggauss(2 * ORDER)
    points = (ends[:-1, None] + np.outer(np.diff(ends), (nodes + 1) / 2)).ravel()
    weights = np.outer(np.diff(ends), weights / 2).ravel()

    identity = np.eye((len(ends) - 1) * ORDER)
    values, slopes = (
        _table(ends, identity, points, derivatives) for derivatives in (0, 1)
    )
    stiffness = slopes.T * weights @ slopes
    modes = linalg.eigh(stiffness, values.T * weights @ values)[1]
    modes[:, 0] = np.arange(len(modes)) % ORDER == 0  # exactly the function 1
    slopes = slopes @ modes
    slopes[:, 0] = 0
    top_degree = (np.sqrt(stiffness.diagonal())[:, None] * modes)[ORDER - 1 :: ORDER]
    return Line(
        True,
        points,
        weights,
        values @ modes,
        slopes,
        top_degree,
        partial(_table, ends, modes),
        1e-12,
    )


def _table(ends: Array, modes: Array, points: Array, derivatives: int) -> Array:
    points = ends[0] + np.mod(points - ends[0], ends[-1] - ends[0])
    cell = np.clip(np.searchsorted(ends, points) - 1, 0, len(ends) - 2)
    width = np.diff(ends)[cell]
    element, local = ElementLinePp(ORDER), ((points - ends[cell]) / width)[None]
    table = np.zeros((len(points), modes.shape[1]))
    for function, offset in enumerate(
        [0, ORDER, *range(1, ORDER)]
    ):  # left end, right end, bubbles
        value, (slope,) = element.lbasis(local, function)
        table += (slope / width if derivatives else value)[:, None] * modes[
            (cell * ORDER + offset) % len(modes)
        ]
    return table
