"""The solver's Stokes flow on a grid, from which a step interpolates it."""

from itertools import product
from typing import NamedTuple

import numpy as np
import sympy
from scipy.ndimage import distance_transform_edt, map_coordinates

from ..formulas.expressions import Z
from ..model.scaled import ScaledCase
from .arrays import Array, Indices
from .boundary import Boundary
from .gaps import bottleneck, narrowest_gap
from .layers import Layers, level_at

#: What a table holds at a point: up to 11 entries of (u | ∇u) for each of two flows.
FLOW = sympy.symbols("_flow:22", real=True)

#: The usual size of the table, the largest, and the least that it has along an axis.
_POINTS, _MOST_POINTS, _FEWEST_POINTS = 2**16, 2**20, 128
#: Between plates each point has this many layers. The table then grows only up to so
#: many points, and so many numbers (134 MB).
_LAYERS, _MOST_LAYERED_POINTS, _MOST_NUMBERS = 13, 2**18, 2**24
#: A straight duct needs two columns, and so can afford more rows and layers.
_DUCT_SHAPE, _DUCT_LAYERS = (2, 1025), 33
#: With k intervals across a gap, interpolation loses 1 / k² of the flux through it.
#: Among obstacles the table grows to the first of these; where the cell is plain, only
#: if it would have fewer than the second.
_ACROSS_GAP, _FEWEST_ACROSS_GAP = 48, 16
#: The flow is sampled this many intervals into a solid.
_RIM = 3


class FlowTable(NamedTuple):
    """The first symbols of `FLOW` over the cell's box: (columns, rows, layers, k)."""

    values: Array
    left: float = 0.0
    bottom: float = 0.0
    columns_per_length: float = 0.0
    rows_per_length: float = 0.0
    tube: bool = False
    layers: Layers = Layers()
    #: So many of the entries, which come first, make up the velocity.
    velocities: int = 0
    #: About what fraction of the flux through the gaps is lost by interpolation.
    flux_error: float = 0.0

    @property
    def cost(self) -> float:
        """Of reading it, in steps of unit cost."""
        if not self.values.size:
            return 0.0
        *_, layers, entries = self.values.shape
        return 0.6 if layers == 1 else 1.2 + 0.03 * entries

    def at(self, position: Array) -> list[Array]:
        """Each entry, interpolated linearly to positions (3, m) in the cell."""
        x, y, z = position
        index = [
            (x - self.left) * self.columns_per_length,
            ((np.hypot(y, z) if self.tube else y) - self.bottom) * self.rows_per_length,
            level_at(self.layers, z) * (self.values.shape[2] - 1),
        ]
        entries = np.moveaxis(self.values, -1, 0)
        return [map_coordinates(one, index, order=1, mode="nearest") for one in entries]


NO_TABLE = FlowTable(np.zeros((0, 0, 0, 0)))


class _Term(NamedTuple):
    """A steady sum of the unit flows, and its amplitude in time."""

    weights: Array
    amplitude: sympy.Expr


def tabulate_flow(
    scaled: ScaledCase, boundary: Boundary, *, is_straight: bool
) -> tuple[FlowTable, sympy.Matrix]:
    """Solve for the flow of `mean_flow`, and sample it.

    Returns the table, and the 3 by 4 matrix (u | ∇u) as formulas that read it. Those
    leave out ∂w/∂z, and the whole gradient if there is no orientation for it to turn.
    """
    from ..solving.flow import Drive

    depth, size = scaled.domain.true_cell.depth, boundary.high - boundary.low
    terms, entries = _terms(Drive.of(scaled).means), _entries(scaled)
    gap, layers = _gap(scaled, boundary), Layers()
    if depth is None:
        shape, heights = _shape(size, gap, boundary.plain, _MOST_POINTS), None
    else:
        layers = Layers.of(depth, min(boundary.pore_width / 2, size.max()))
        heights = layers.heights(_DUCT_LAYERS if is_straight else _LAYERS)
        affordable = _MOST_NUMBERS // (len(heights) * len(terms) * len(entries))
        most = int(np.clip(affordable, _POINTS, _MOST_LAYERED_POINTS))
        shape = _DUCT_SHAPE if is_straight else _shape(size, gap, False, most)

    per_length = (np.array(shape) - 1) / size
    points = boundary.low + np.indices(shape).reshape(2, -1).T / per_length
    stand_ins = _stand_ins(boundary, points, shape)
    sampled, source = np.unique(stand_ins, return_inverse=True)
    units = _sample(scaled, points[sampled], heights, entries)

    formulas = sympy.zeros(3, 4)
    tables: list[Array] = []
    for (number, entry), term in product(enumerate(entries), terms):
        values = np.tensordot(term.weights, [one[number] for one in units], 1)
        formula = term.amplitude * FLOW[len(tables)]
        if depth:
            values /= layers.factor(entry, heights)
            formula *= layers.factor(entry, Z)
        formulas[entry] += formula
        tables.append(values[source].reshape(*shape, -1))
    across = per_length[1] if is_straight else per_length.min()
    table = FlowTable(
        values=np.stack(tables, axis=-1),
        left=float(boundary.low[0]),
        bottom=float(boundary.low[1]),
        columns_per_length=float(per_length[0]),
        rows_per_length=float(per_length[1]),
        tube=boundary.tube,
        layers=layers,
        velocities=len(terms) * sum(column == 0 for _, column in entries),
        flux_error=float(gap * across) ** -2,
    )
    return table, formulas


def _terms(means: list[sympy.Expr]) -> list[_Term]:
    """Steady means make one flow. Else each unit flow has its own amplitude."""
    if not any(mean.free_symbols for mean in means):
        return [_Term(np.array(means, float), sympy.S.One)]
    pairs = zip(np.eye(len(means)), means, strict=True)
    return [_Term(weights, mean) for weights, mean in pairs if not mean.is_zero]


def _entries(scaled: ScaledCase) -> list[tuple[int, int]]:
    """The rows and columns of (u | ∇u) that a table holds."""
    axes = 3 if scaled.domain.depth else 2
    columns = 1 + axes * scaled.orientation_matters
    return [(i, j) for j in range(columns) for i in range(axes) if (i, j) != (2, 3)]


def _sample(
    scaled: ScaledCase,
    points: Array,
    heights: Array | None,
    entries: list[tuple[int, int]],
) -> list[list[Array]]:
    """For each unit flow, each entry at the points (m,) or the points and heights."""
    from ..solving.flow import sample_unit_flows

    if scaled.domain.is_oblique:
        points = scaled.domain.periodicity.wrapped(points)
    return [
        [
            flow.gradient[..., i, j - 1] if j else flow.velocity[..., i]
            for i, j in entries
        ]
        for flow in sample_unit_flows(scaled, points, heights)
    ]


def _gap(scaled: ScaledCase, boundary: Boundary) -> float:
    """The gap that a table must resolve, or one in the plane that is as hard to.

    In a shallow cell the flow falls to zero within δ = depth / π of a side wall. With
    the spacing s, that loses a further s² / (6 δ gap) of the flux.
    """
    widest, depth = (boundary.high - boundary.low).max(), scaled.domain.true_cell.depth
    if depth is None:
        return bottleneck(boundary, widest) if scaled.domain.obstacles else np.inf
    gap = (bottleneck if scaled.domain.obstacles else narrowest_gap)(boundary, widest)
    return float(gap / np.sqrt(1 + np.pi * gap / (6 * depth)))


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


def _shape(size: Array, gap: float, plain: bool, most: int) -> tuple[int, int]:
    """The numbers of columns and of rows, for about `most` points at most."""
    for_squares = np.sqrt(_POINTS * size[0] / size[1])
    columns = int(np.clip(for_squares, _FEWEST_POINTS, _POINTS // _FEWEST_POINTS))
    usual = (columns, _POINTS // columns)
    if gap * np.min(usual / size) >= (_FEWEST_ACROSS_GAP if plain else _ACROSS_GAP):
        return usual
    spacing = max(gap / _ACROSS_GAP, np.sqrt(size.prod() / most))
    columns, rows = np.maximum(np.ceil(size / spacing).astype(int) + 1, 2).tolist()
    return columns, rows
