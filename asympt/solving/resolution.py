"""The resolution from which refinement starts, and its limits.

Two coarse levels can agree because both miss a fine feature. So the first level already
holds every wavenumber that matters in the walls and the fields. The other guesses only
save time: refinement corrects them.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from spectral.refinement import Axis
from spectral.spaces.space import TooLarge

from ..formulas.expressions import SMALL, T
from ..formulas.panels import THINNEST_PANEL
from ..model.scaled import ScaledCase
from ..symbolic.weak_form import Setting
from .breaks import Breaks
from .coefficients import spans_of
from .crossings import Crossing
from .survey import Survey

if TYPE_CHECKING:
    from spectral.spaces.meshing import MeshSizes

MAX_WAVENUMBER = 1000
MAX_WALL_DEGREE = 200
MAX_ORIENTATION_DEGREE = {2: 1000, 3: 400}
MAX_TIME_HARMONIC = 250
MAX_ELEMENT_ORDER = 14
MAX_CORNER_DECADES = 14
#: Of a mesh where its fields ripple. Each about doubles the triangles.
MAX_REFINEMENTS = 3
#: Of elements that end on planes, along a line; and of those in time, which get no
#: higher degree from some size on, but shorter.
MAX_LINE_ORDER, MAX_TIME_SIZE = 40, 16
#: The resolution along an axis on which a jump lies askew, by the number of such axes.
MAX_ROUGH_SIZE = {2: 170, 3: 30, 4: 14}

#: Under a wall of greater slope, the map to a rectangle shears so much that the series
#: across the channel converges more slowly than elements do.
STEEP = 4.0
#: Walls get layers if particles meet them faster than this. Polynomials across a
#: channel need them only from a higher speed, times the half-width.
_LAYERED_MESH, _LAYERED_LINE = 30.0, 300.0
#: Without multigrid, the iterations grow as Pe and reach their limit at about this.
_MOST_PE_WITHOUT_MULTIGRID = 500.0
#: The first layer's thickness, in units of the depth D_T / speed.
_FIRST_LAYER = 4.0
#: No triangle is longer than this many widths of an obstacle's wake, down to a least
#: size. On longer ones the values swing with the order, and two may agree by luck.
_WAKES_PER_EDGE, _LEAST_FOR_WAKES = 3.0, 0.02
#: The longest triangle, as a share of the period.
_LONGEST_EDGE = 0.3
#: The least that the first level's may be made, without and with a jump askew.
_LEAST_EDGE, _LEAST_ROUGH_EDGE = 0.01, 0.05
#: Where a jump lies askew, high orders gain nothing: elements keep this, and shrink.
ROUGH_ORDER = 3
#: The first resolution along such an axis.
FIRST_ROUGH_SIZE = 6
#: Up to so many joints, elements are shaped mostly by the planes.
_FEW_JOINTS = 8

# The rest are rules of thumb for where refinement will end.
#: Rounding leaves about so many digits. A series asks for up to so many more.
_MOST_DIGITS, _DIGITS_FOR_SERIES = 12, 2
#: The lowest and the highest first order of triangles, of elements on a line, and of
#: elements in time. Each order gains about a digit.
_MESH_ORDERS, _LINE_ORDERS, _TIME_SIZES = (3, 7), (3, 8), (2, 6)
#: The digits that corners give before any grading, each decade of which adds one: in a
#: mesh, in one with wall layers, and on lines where a mobility or another field jumps.
_DIGITS_AT_CORNERS, _DIGITS_IN_LAYERS = 2, 3
_DIGITS_AT_MOBILITY_JUMPS, _DIGITS_AT_OTHER_JUMPS = 3, 5
#: Lévêque's layer at a wall is as thin as a swimmer's at the speed 3 × shear^(1/3),
#: and among obstacles the shear is about ten times the mean speed.
_LEVEQUE_FACTOR, _SHEAR_PER_SPEED = 3, 10
#: At a wall, fast swimmers point within an angle of (D_R / speed²)^(1/4) of it. The
#: degree grows by the first number times one over that angle. However small D_R is,
#: D_R^(−1/4) counts as no more than the second.
_DEGREE_PER_ANGLE, _MOST_PERSISTENCE = 1.6, 2.5
#: Beyond this degree, a far lower one than that estimate often does.
_HIGH_DEGREE = 40
#: In three dimensions a level is so dear that it pays to start below the estimate.
_LOWER_IN_PRISMS = 0.75
#: The tolerance for which the degree and the wavenumbers are given, in digits; and
#: those that the lowest harmonics give for free.
_USUAL_DIGITS, _FREE_DIGITS = 6, 3
#: For a unit of a wall's slope: wavenumbers, and degrees across once it is `STEEP`.
_WAVENUMBERS_PER_SLOPE, _DEGREES_PER_SLOPE = 5, 1.5
#: Across a gap, the degree for a pulse is this times √(half the gap / its layer).
_DEGREE_FOR_PULSES = 3.0
#: Products of waves double the bandwidth, but add no more wavenumbers than this.
_MOST_OVERTONES = 6
#: A triangle holds so many waves of a field; and at a wall, so many depths D_T / speed.
_WAVES_PER_EDGE, _DEPTHS_PER_EDGE = 1.5, 6
#: The density goes as r to about this power where jumps of the mobility cross, and
#: where other jumps do.
_MOBILITY_JUNCTION, _OTHER_JUNCTION = 0.5, 1.3
#: Swimmers whose runs are this many periods long need walls that turn by at most this
#: many radians in a triangle.
_LONG_RUN, _TURN_FOR_LONG_RUNS = 3, 0.3
#: An image turns twice as far as its mirror, so that may turn half as far as a wall.
_TURN_FOR_MIRRORS = 0.25
#: Where mirrors meet, at a hollow corner too, some harmonic goes as r to about this.
_MIRROR_CORNER = 0.15


@dataclass(frozen=True)
class Resolution:
    """Chooses the first level for a case in one setting, and for a series' order."""

    case: ScaledCase
    setting: Setting
    survey: Survey
    tolerance: float
    order: int
    engine: str
    breaks: Breaks

    @property
    def _digits(self) -> float:
        """High orders of a series need more resolution to reach the same tolerance."""
        asked = min(_MOST_DIGITS, -math.log10(self.tolerance))
        return asked + min(_DIGITS_FOR_SERIES, self.order // 2)

    @property
    def is_meshed(self) -> bool:
        """Whether the plane is cut into triangles."""
        if self.case.varies_with_depth:
            return "x" in self.setting.axes
        if self.case.domain.has_solids:
            return not self.setting.mapped
        suits = self.breaks.calls_for_triangles or self.case.domain.is_oblique
        suits |= self.survey.detail.calls_for_triangles
        return suits and self.setting.axes == "xy" and self.engine == "elements"

    @cached_property
    def crossings(self) -> dict[str, Crossing]:
        """Between plates, the axes that are not meshed."""
        if not self.case.varies_with_depth:
            return {}
        strengths = self.survey.strengths
        if self.case.has("reflection") and not self.breaks.planes:
            strengths = replace(strengths, swimming=0.0)
        given = self.case, self.survey, self.breaks, strengths.toward_walls
        axes = "z" if self.is_meshed else self.setting.axes
        is_alone = self.setting.axes == "z"
        starts = {a: self._rough(a).size for a in axes if a in self.breaks.curved}
        return {
            axis: Crossing(axis, *given, self._digits, is_alone, starts.get(axis, 1))
            for axis in axes
        }

    @property
    def planes_in_space(self) -> set[str]:
        """The axes of space across which there are planes, but for the `crossings`."""
        return set(self.breaks.planes) - {"t", *self.crossings}

    @property
    def has_line_corners(self) -> bool:
        """Whether lines are graded to where a jump meets a wall, plane or switch."""
        jumping, axes = self.breaks.jumping - {"t"}, self.setting.axes
        if not jumping or len(axes) > 2 or self.breaks.curved:
            return False
        return len(self.breaks.planes) > 1 or (self.setting.mapped and "x" in jumping)

    def is_piecewise(self, axis: str) -> bool:
        """Whether an axis has elements for its planes or features, or for another's."""
        own = {*self.breaks.planes, *self.survey.detail.graded}
        if axis in own or axis == "t":
            return axis in own
        if self.setting.mapped:
            return axis == "y" and self.has_line_corners
        return self.engine == "elements" and bool(own - {"t"})

    @property
    def plane_layer(self) -> float:
        """The thickness of the first element on each side of a plane, in a line."""
        return _FIRST_LAYER / max(1.0, self.survey.strengths.toward_walls)

    @property
    def _is_billiard(self) -> bool:
        """Whether swimmers leave every edge of a mesh at once, and so form no layer."""
        return (
            self.case.has("reflection") and self.is_meshed and not self.planes_in_space
        )

    @property
    def _toward_walls(self) -> float:
        """See `Strengths.toward_walls`."""
        strengths = self.survey.strengths
        return (
            replace(strengths, swimming=0.0) if self._is_billiard else strengths
        ).toward_walls

    @property
    def layer(self) -> float | None:
        """The thickness of the first element at a wall, if the walls need thin ones."""
        strengths = self.survey.strengths
        speed = self._toward_walls
        if self.setting.mapped:  # polynomials across the channel reach further
            thin = speed * strengths.half_width > _LAYERED_LINE and not self.order
        else:
            # Past a no-slip wall, a flow leaves a layer of thickness (shear)^(−1/3).
            speed += _LEVEQUE_FACTOR * (_SHEAR_PER_SPEED * strengths.flow) ** (1 / 3)
            has_edges = self.case.domain.has_solids or bool(self.planes_in_space)
            thin = self.is_meshed and has_edges and speed > _LAYERED_MESH
        return _FIRST_LAYER / speed if thin else None

    @property
    def _edge_for_wakes(self) -> float:
        """The longest triangle that resolves the wakes of obstacles in a flow."""
        strengths = self.survey.strengths
        if not self.case.domain.obstacles or not strengths.flow:
            return math.inf
        # In the time 1 / flow that it takes to pass a cell, particles diffuse and swim.
        width = math.hypot(strengths.flow**-0.5, strengths.swimming / strengths.flow)
        return max(_WAKES_PER_EDGE * width, _LEAST_FOR_WAKES)

    @property
    def wants_multigrid(self) -> bool:
        """Whether swimming or turning is too strong to be left to plain iteration."""
        # The operator of a series about Pe = 0 does not swim.
        is_series_in_Pe = self.case.Pe.has(SMALL) and self.case.Pe.subs(SMALL, 0) == 0
        return self.survey.strengths.are_fast and not is_series_in_Pe

    @property
    def needs_multigrid(self) -> bool:
        """Whether, without it, iteration would be hopeless."""
        return (
            self.wants_multigrid
            and self.survey.strengths.swimming > _MOST_PE_WITHOUT_MULTIGRID
        )

    def check_features(self) -> None:
        """Raise `TooLarge` for a feature that no level of this engine would resolve."""
        detail = self.survey.detail
        views = [detail.features]
        if self.crossings and detail.along_depth is not detail.features:
            views.append(detail.along_depth)
        for view in views:
            if key := view.too_narrow(self.tolerance):
                raise TooLarge(
                    f"{key} has a feature narrower than {THINNEST_PANEL:g} "
                    "of the period, or a singular point"
                )
        if self.setting.mapped and "x" in detail.graded and detail.wall_slope > STEEP:
            raise TooLarge(
                "a wall has a narrow, steep bump, which needs the elements engine"
            )

    def axes(self, with_orientation: bool) -> dict[str, Axis]:
        """The starting size and the limit of each kind of resolution."""
        with_orientation &= self.case.dimension > 1  # a line has just two harmonics
        axes = {"orientation": self._orientation()} if with_orientation else {}
        if "time" in self.setting.effects:
            axes["time"] = self._in_time()
        for axis, crossing in self.crossings.items():
            if axis in self.breaks.curved:
                axes[axis] = self._rough(axis)
            else:
                least = 0.0 if self.is_meshed else self._degree_for_pulse(axis)
                axes[axis] = crossing.first(self._bandwidth(axis), least)
        if self.crossings and not self.is_meshed:
            return axes
        if self.is_meshed and self.breaks.curved:
            return axes | {"mesh": self._rough()}
        if self.is_meshed:
            digits = round(self._digits)
            order = int(np.clip(digits - 1, *_MESH_ORDERS))
            decades = max(1, digits - _DIGITS_AT_CORNERS)
            if self._edge_for_wakes < _LONGEST_EDGE:  # order 3 may match 4 by luck
                order = max(order, 4)
            if self.layer is not None:  # which already grades the corners to its depth
                decades = max(0, digits - _DIGITS_IN_LAYERS)
            # Between plates, the flow is even across a triangle that spans a gap, and
            # varies too steeply there for one order to hold it.
            is_even = bool(self.crossings) and self.case.has_mean_flow
            axes["order"] = Axis(
                order, MAX_ELEMENT_ORDER, 1, geometric=False, is_even=is_even
            )
            axes["corners"] = Axis(decades, MAX_CORNER_DECADES, 1, geometric=False)
            # Without wakes, ripples come from the layers, and the order cures them.
            strengths = self.survey.strengths
            if self.layer is not None and (strengths.flow or strengths.imposed):
                axes["refinements"] = Axis(0, MAX_REFINEMENTS, on_demand=True)
            return axes
        for axis in self.setting.axes:
            if axis in self.breaks.curved:
                axes[axis] = self._rough(axis)
            elif self.is_piecewise(axis):
                order = int(np.clip(round(self._digits) - 1, *_LINE_ORDERS))
                step = 2 if len(self.setting.axes) == 1 else self._order_step(axis)
                axes[axis] = Axis(order, MAX_LINE_ORDER, step, geometric=False)
            elif axis == "y" and self.setting.mapped:
                axes[axis] = self._across_channel()
            else:
                axes[axis] = self._periodic(axis)
        if self.has_line_corners:
            ungraded = _DIGITS_AT_OTHER_JUMPS
            if self.breaks.mobility_jumps:
                ungraded = _DIGITS_AT_MOBILITY_JUMPS
            decades = max(1, round(self._digits) - ungraded)
            axes["corners"] = Axis(decades, MAX_CORNER_DECADES, 1, geometric=False)
        return axes

    def _order_step(self, axis: str) -> int:
        """A panel may lie evenly about a crest, and then one order adds nothing."""
        return 2 if len(self.survey.detail.joints(axis)) > _FEW_JOINTS else 1

    def _rough(self, axis: str | None = None) -> Axis:
        """Without an axis it is the mesh's, whose first sizes hold the bandwidths."""
        bandwidth = self.survey.bandwidth(axis, self.tolerance) if axis else 0
        limit = MAX_ROUGH_SIZE[len(self.breaks.curved)]
        size = max(FIRST_ROUGH_SIZE, min(bandwidth, limit // 6))
        if len(self.setting.axes) == 3:  # to leave room for three levels
            size = size * 2 // 3
        return Axis(size, limit, rough=True)

    def _in_time(self) -> Axis:
        if "t" in self.breaks.curved:
            return self._rough("t")
        if self.is_piecewise("t"):
            size = int(np.clip(round(self._digits) - 2, *_TIME_SIZES))
            return Axis(size, MAX_TIME_SIZE, self._order_step("t"), geometric=False)
        bandwidth = self._bandwidth("t")
        size = 3 + min(2 * bandwidth, max(bandwidth, 2 * MAX_TIME_HARMONIC // 3))
        return Axis(size, MAX_TIME_HARMONIC, self.survey.step("t"))

    def _bandwidth(self, axis: str) -> int:
        """The highest wavenumber, or degree across a channel, apart from any planes."""
        # The survey, if any field has a corner, looks only at the strongest
        # wavenumbers, and takes a plane for a fine feature.
        hidden = self.survey.detail.wavenumber(axis)
        if axis in self.breaks.planes:
            return hidden
        return max(hidden, self.survey.bandwidth(axis, self.tolerance))

    def _orientation(self) -> Axis:
        strengths = self.survey.strengths
        speed, relaxation = strengths.swimming, strengths.relaxation
        sharpness = math.sqrt(speed) * min(relaxation**-0.25, _MOST_PERSISTENCE)
        turning = math.sqrt(strengths.aligning / relaxation)
        accuracy = (self._digits + _FREE_DIGITS) / (_USUAL_DIGITS + _FREE_DIGITS)
        degree = 2 + accuracy * (1 + _DEGREE_PER_ANGLE * sharpness + turning)
        degree = min(degree, math.sqrt(_HIGH_DEGREE * degree))
        if self.crossings and self.is_meshed:
            degree *= _LOWER_IN_PRISMS
        # A formula in q may skip degrees, and a smaller step could then add nothing.
        step = 2 + self.survey.degree_in_q
        least = (self.order + 1) // 2 + step
        limit = MAX_ORIENTATION_DEGREE[self.case.dimension]
        # Where each level is dear, one on the sphere should not overshoot.
        dimensions = self.case.dimension - 1 if self.wants_multigrid else 1
        return Axis(max(round(degree), least), limit, step, dimensions=dimensions)

    def _across_channel(self) -> Axis:
        strengths = self.survey.strengths
        # Under a steep wall, low degrees creep toward the answer and seem converged.
        shearing = _DEGREES_PER_SLOPE * max(0.0, strengths.slope - STEEP)
        degree = self._bandwidth("y") + 2 + self._digits + shearing
        if self.layer is None:
            half_width = strengths.half_width
            degree += math.sqrt((strengths.swimming + strengths.sideways) * half_width)
            # The squared series of a layer of depth δ falls as exp(−n² δ / half-width).
            e_folds = max(0.0, math.log(10) * (self._digits - 1))
            needed = 2 + math.sqrt(e_folds * strengths.steepness * half_width)
            for_pulse = min(self._degree_for_pulse("y"), MAX_WALL_DEGREE / 2)
            degree = max(degree, needed, for_pulse)
        return Axis(round(degree), MAX_WALL_DEGREE)

    def _degree_for_pulse(self, axis: str) -> float:
        """That which shows the layer of depth ω^(−1/2) at the walls, in a pulsed flow.

        Elsewhere b is a polynomial of low degree, on which two levels would agree.
        """
        if not self.case.mean_flow.has(T):
            return 0.0
        period = self.survey.detail.period("t")
        frequency = 2 * math.pi * max(1, self._bandwidth("t")) / period
        if switches := self.breaks.planes.get("t"):
            shortest = np.diff([*switches, switches[0] + period]).min()
            frequency = max(frequency, math.pi / shortest)
        half_gap = np.ptp(self.case.domain.extent(axis)) / 2
        return _DEGREE_FOR_PULSES * math.sqrt(half_gap * math.sqrt(frequency))

    def _periodic(self, axis: str) -> Axis:
        strengths = self.survey.strengths
        bandwidth = self._bandwidth(axis)
        sliding = strengths.sliding / self.survey.detail.repeats(axis)
        steepness = _WAVENUMBERS_PER_SLOPE * strengths.slope + math.sqrt(sliding) / 2
        wavenumbers = bandwidth + min(bandwidth, _MOST_OVERTONES) + 2.0
        wavenumbers += steepness * self._digits / _USUAL_DIGITS
        return Axis(round(wavenumbers), MAX_WAVENUMBER, self.survey.step(axis))

    def _edge_for_waves(self) -> float:
        """The longest triangle for the shortest wave. A narrow feature is no wave."""
        detail, edges = self.survey.detail, [math.inf]
        # Nor is a layer along the walls, or the jump of their normal on a ridge.
        if detail.has_fine_spots or detail.features.has_distance:
            return math.inf
        for axis in self.setting.axes[:2]:
            count = 0
            if axis not in self.breaks.planes:
                count = self.survey.bandwidth(axis, self.tolerance)
            if axis in spans_of(self.case):
                edges.append(detail.period(axis) / max(1, count))
            elif count > 4:  # a Chebyshev mode of degree n is about πH / n long
                edges.append(np.pi * np.ptp(self.case.domain.extent("y")) / (count - 4))
        edge = _WAVES_PER_EDGE * min(edges)
        # The spectra also see what a formula does in an obstacle, such as a pole, or a
        # jump where it does not repeat. The panels look only at the fluid.
        is_from_solids = self.case.domain.obstacles and 2 * edge < detail.bulk_edge()
        return math.inf if is_from_solids else edge

    def mesh_sizes(self) -> "MeshSizes":
        """The sizes of the triangles, apart from those at corners."""
        from spectral.spaces.meshing import MeshSizes

        strengths = self.survey.strengths
        longest = _LONGEST_EDGE * min(list(spans_of(self.case).values())[:2])
        bulk = min(longest, self._edge_for_wakes, self._edge_for_waves())
        least = _LEAST_ROUGH_EDGE if self.breaks.curved else _LEAST_EDGE
        for_fields = self.survey.detail.bulk_edge()
        if for_fields < least / 2:
            raise TooLarge(
                f"a field varies too finely for triangles of {least:g} of the period"
            )
        bulk = max(min(bulk, for_fields), least)
        exponent = _MOBILITY_JUNCTION if self.breaks.mobility_jumps else _OTHER_JUNCTION
        sizes = MeshSizes(bulk, bulk, junction_exponent=exponent)
        if self.case.has("reflection"):
            sizes = replace(sizes, corner_exponent=_MIRROR_CORNER)
        if self._is_billiard:
            sizes = replace(sizes, turn=_TURN_FOR_MIRRORS)
        if self.layer is not None:
            sizes = replace(sizes, layer=self.layer)
            # Swimmers with long runs collect where the wall faces them squarely.
            runs_far = strengths.swimming > _LONG_RUN * strengths.relaxation
            return replace(sizes, turn=_TURN_FOR_LONG_RUNS) if runs_far else sizes
        depth = 1 / max(1.0, self._toward_walls)
        return replace(sizes, wall=min(bulk, _DEPTHS_PER_EDGE * depth))
