"""The solver's Stokes flow on a grid, from which a step interpolates it."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import distance_transform_edt

from ..model.scaled import ScaledCase
from .arrays import Array, Indices
from .boundary import Boundary
from .gaps import bottleneck

#: The usual size of the table, the largest, and the least that it has along an axis.
_POINTS, _MOST_POINTS, _FEWEST_POINTS = 2**16, 2**20, 128
#: With k intervals across a gap, interpolation loses 1 / k² of the flux through it.
#: Among obstacles the table grows to the first of these; where the cell is plain, only
#: if it would have fewer than the second.
_ACROSS_GAP, _FEWEST_ACROSS_GAP = 48, 16
#: The flow is sampled this many intervals into a solid.
_RIM = 3


class FlowTable(NamedTuple):
    """u, v, ∂u/∂x, ∂u/∂y, ∂v/∂x and ∂v/∂y over the cell's box: (columns, rows, 6)."""

    values: Array
    left: float = 0.0
    bottom: float = 0.0
    columns_per_length: float = 0.0
    rows_per_length: float = 0.0
    tube: bool = False
    #: About what fraction of the flux between obstacles is lost by interpolation.
    flux_error: float = 0.0


NO_TABLE = FlowTable(np.zeros((0, 0, 6)))


def tabulate_flow(scaled: ScaledCase, boundary: Boundary) -> FlowTable:
    """Solve for the flow of `mean_flow`, and sample it."""
    from ..solving.flow import sample_flow

    size = boundary.high - boundary.low
    gap = bottleneck(boundary, size.max()) if scaled.domain.obstacles else np.inf
    shape = _shape(size, gap, boundary.plain)
    per_length = (np.array(shape) - 1) / size
    points = boundary.low + np.indices(shape).reshape(2, -1).T / per_length
    stand_ins = _stand_ins(boundary, points, shape)
    sampled, source = np.unique(stand_ins, return_inverse=True)
    points = points[sampled]
    if scaled.domain.is_oblique:
        points = scaled.domain.periodicity.wrapped(points)
    velocity, gradient = sample_flow(scaled, points)
    values = np.hstack([velocity, gradient.reshape(-1, 4)])[source].reshape(*shape, 6)
    return FlowTable(
        values=np.ascontiguousarray(values),
        left=float(boundary.low[0]),
        bottom=float(boundary.low[1]),
        columns_per_length=float(per_length[0]),
        rows_per_length=float(per_length[1]),
        tube=boundary.tube,
        flux_error=float(gap * per_length.min()) ** -2,
    )


def _stand_ins(boundary: Boundary, points: Array, shape: tuple[int, int]) -> Indices:
    """For each point of the grid, the one whose values it takes.

    That is itself, except deep in the solids of a table that has grown. The flow is
    dearest to sample there, and the values at any nearby wall will do.
    """
    if len(points) <= _POINTS:
        return np.arange(len(points))
    position = boundary.wrapped(np.vstack([points.T, np.zeros(len(points))]))
    is_solid = ~boundary.contains(position).reshape(shape)
    is_deep = distance_transform_edt(is_solid) > _RIM
    nearest = distance_transform_edt(
        is_deep, return_distances=False, return_indices=True
    )
    return np.ravel_multi_index(nearest, shape).ravel()


def _shape(size: Array, gap: float, plain: bool) -> tuple[int, int]:
    """The numbers of columns and of rows."""
    for_squares = np.sqrt(_POINTS * size[0] / size[1])
    columns = int(np.clip(for_squares, _FEWEST_POINTS, _POINTS // _FEWEST_POINTS))
    usual = (columns, _POINTS // columns)
    if gap * np.min(usual / size) >= (_FEWEST_ACROSS_GAP if plain else _ACROSS_GAP):
        return usual
    spacing = max(gap / _ACROSS_GAP, np.sqrt(size.prod() / _MOST_POINTS))
    columns, rows = np.maximum(np.ceil(size / spacing).astype(int) + 1, 2).tolist()
    return columns, rows
