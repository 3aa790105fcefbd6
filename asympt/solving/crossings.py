"""The elements that cross a cell from wall to wall: its depth, and a duct's width."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spectral.refinement import Axis
from spectral.spaces.grading import denser, graded_ends, with_joints
from spectral.spaces.interval import Interval
from spectral.spaces.mesh import MeshSizes
from spectral.spaces.space import Array, TooLarge

from ..geometry.domain import Domain
from ..model.scaled import ScaledCase
from .breaks import Breaks
from .survey import Survey

#: The highest order of one element that spans the gap, and of each of several.
_MAX_DEGREE, _MAX_ORDER = 120, 24
#: The most nodes along an axis; and in a plain slit, which has no other.
_MAX_NODES, _MAX_NODES_IN_A_SLIT = 600, 1300
#: In Poiseuille's flow b has degree 4, and two more show that it has converged.
_LEAST_DEGREE = 6
#: The lowest and the highest first order of several elements.
_ORDERS = (3, 8)
#: One polynomial holds a layer of depth D_T / speed down to this share of half the gap.
_THINNEST_WITHOUT_LAYERS = 1 / 60
#: The first layer's thickness, in units of that depth.
_FIRST_LAYER = 4.0
#: Beside a wall, a flow between two others recovers within this share of their gap.
_FLOW_LAYER = 0.5
#: The triangles in an edge are no thicker than this share of the gap in the plane.
_EDGE_LAYER = 0.15
#: Where a jump lies askew, elements keep this order, and the resolution counts them.
_ROUGH_ORDER = 3


@dataclass(frozen=True)
class Crossing:
    """The line of elements along "z", or along "y" in a straight duct.

    `speed` is that at which particles meet the walls, and `digits` those asked for.
    """

    axis: str
    case: ScaledCase
    survey: Survey
    breaks: Breaks
    speed: float
    digits: float
    #: Whether the fields vary along no other axis.
    is_alone: bool = False
    #: The first resolution, if a jump lies askew.
    rough_start: int = 1

    @property
    def _half_gap(self) -> float:
        return float(np.ptp(self.case.domain.extent(self.axis))) / 2

    @property
    def has_peak(self) -> bool:
        """Whether particles pile up in a layer that needs elements of its own."""
        return self.speed * self._half_gap * _THINNEST_WITHOUT_LAYERS > 1

    @property
    def _layer(self) -> float | None:
        """The thickness of the first element at a wall, if it may be thin."""
        layers = [_FIRST_LAYER / self.speed] if self.has_peak else []
        if self.case.has_mean_flow:
            layers.append(_flow_layer(self.case.domain.true_cell, self.axis))
        return min(layers, default=None)

    def _ends(self, longest: float, finer: float = 1.0) -> Array:
        """Along z they are symmetric, so that even and odd fields stay apart.

        The elements for layers and features are so much `finer` than usual.
        """
        low, high = self.case.domain.extent(self.axis)
        planes = np.array(self.breaks.planes.get(self.axis, []))
        joints = denser(self.survey.detail.joints(self.axis), finer)
        layer = self._layer and self._layer / finer
        if self.axis == "y":
            stops = [low, *planes, high]
            return with_joints(graded_ends(stops, longest, layer), joints)
        stops = np.unique(np.round([low, *planes, *-planes, high], 13) + 0.0).tolist()
        ends = graded_ends(stops, longest, layer)
        ends = with_joints(with_joints(ends, joints), -joints[::-1])
        upper = np.append(ends[:-1][ends[:-1] > 1e-9 * high], high)
        middle = [0.0] * bool(np.abs(ends).min() <= 1e-9 * high)
        return np.concatenate([-upper[::-1], middle, upper])

    @cached_property
    def _smooth_ends(self) -> Array:
        return self._ends(np.inf)

    def first(self, bandwidth: int, least_degree: float = 0.0) -> Axis:
        """The first order and its limit, if no jump lies askew.

        One element that spans the gap gets no less than `least_degree`.
        """
        if len(self._smooth_ends) > 2:
            order = int(np.clip(round(self.digits), *_ORDERS))
            # An element may lie evenly about a crest, and then one order adds nothing.
            has_crests = self.axis in self.breaks.planes
            has_crests |= len(self.survey.detail.joints(self.axis)) > 0
            step = 2 if has_crests or len(self._smooth_ends) % 2 == 0 else 1
            return Axis(order, _MAX_ORDER, step, geometric=False)
        # The squared series of a layer of depth δ falls as exp(−n² δ / half-gap).
        e_folds = math.log(10) * max(1.0, self.digits - 1)
        for_layer = math.sqrt(e_folds * self.speed * self._half_gap)
        degree = max(bandwidth + 2 + self.digits, 2 + for_layer, _LEAST_DEGREE)
        degree = max(degree, min(least_degree, _MAX_DEGREE / 2))
        return Axis(2 * round(degree / 2), _MAX_DEGREE)

    def interval(self, size: int) -> Interval:
        """The elements at one resolution."""
        ends, order = self._smooth_ends, size
        if self.axis in self.breaks.curved:
            # All must shrink, or the levels would share the error of those that do not.
            ends = self._ends(2 * self._half_gap / size, size / self.rough_start)
            order = _ROUGH_ORDER
        if order < 2:  # which leaves a flow no pressure
            raise TooLarge(f"{self.axis} has no lower order")
        most = _MAX_NODES_IN_A_SLIT if self.is_alone else _MAX_NODES
        if (len(ends) - 1) * order > most:
            raise TooLarge(f"{self.axis} would need over {most:,} functions")
        return Interval(self.axis, ends, order, self.has_peak)


def sizes_between_plates(sizes: MeshSizes, cell: Domain) -> MeshSizes:
    """With layers of triangles along the walls, if the cell has a depth.

    Within a depth of the walls the flow recovers from no slip, and a side wall is
    nearer than the plates. The flow is also singular in the edges, where the two meet.
    """
    if cell.depth is None or not cell.has_solids:
        return sizes
    layer = min(_FLOW_LAYER * cell.depth, _EDGE_LAYER * _gap_in_plane(cell))
    layer = min(layer, sizes.layer or math.inf)
    return replace(sizes, layer=layer, has_peak=sizes.layer is not None)


def _gap_in_plane(cell: Domain) -> float:
    """About the distance between neighbouring walls of the pattern."""
    if cell.is_straight:
        return float(np.ptp(cell.extent("y")))
    if not cell.has_solids:
        return math.inf
    shortest = float(np.linalg.norm(cell.sides, axis=1).min())
    return shortest / 2 / math.sqrt(max(1, len(cell.obstacles)))


def _flow_layer(cell: Domain, axis: str) -> float:
    """Its thickness at the walls across an axis, from the gap of those it meets."""
    gap = cell.depth or math.inf if axis == "y" else _gap_in_plane(cell)
    return _FLOW_LAYER * gap


def interval_for_flow(
    cell: Domain, axis: str, order: int, finer: float = 1
) -> Interval:
    """Elements for the flow alone, with layers that are so much `finer` than usual."""
    low, high = cell.extent(axis)
    layer = min(_flow_layer(cell, axis), high - low) / finer
    ends = graded_ends([low, high], layer=layer)
    if axis == "z":
        ends = (ends - ends[::-1]) / 2
    return Interval(axis, ends, order if len(ends) > 2 else 2 * order)
