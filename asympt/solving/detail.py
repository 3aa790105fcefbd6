"""What the features of a case's formulas ask of a basis, before anything is solved."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from spectral.spaces.space import Array

from ..formulas.distance import WallDistance
from ..formulas.expressions import X, Y
from ..formulas.probes import switches_in
from ..geometry.walls import SmoothWall
from ..model.features import Features
from ..model.scaled import ScaledCase
from ..symbolic.weak_form import Setting
from .coefficients import spans_of
from .wall_layers import WallLayers

#: Elements are graded along an axis if uniform ones would be this many times as many.
_GAIN_FROM_GRADING = 4
#: From so many panels on, one line is cheaper in elements than in Fourier modes.
_MANY_PANELS = 64
#: Evenly spaced samples show a feature whose panels are this share of the axis.
_SEEN_BY_SAMPLES = 1 / 256
#: The waves that one panel holds, if they were seen by no other means. Beside a corner
#: the spectrum says little, and the panels must count in full.
_WAVES_PER_PANEL, _WAVES_BESIDE_CORNERS = 0.35, 0.5
#: A triangle's edge may span so many panels, since its order rises further.
_PANELS_PER_EDGE = 2.5
#: A ridge with panels below this share of both axes makes dense matrices of high rank.
_DEAR_IN_THE_PLANE = 1 / 30
#: The relative error that is left by the rounded places of the distance's creases.
_AT_CREASES = 1e-9


class Detail:
    """The `Features` of a case, along the axes of one setting.

    If it `folds`, an axis along which all formulas repeat is solved over one repeat.
    """

    def __init__(
        self, case: ScaledCase, setting: Setting, order: int, folds: bool
    ) -> None:
        self._case, self._setting, self._order = case, setting, order
        self._is_oblique = case.domain.is_oblique
        has_lines = not case.domain.has_solids or setting.mapped
        self.features = Features(case, order, setting.mapped, not (folds and has_lines))
        self._spans = spans_of(case) | {"t": case.time_period or 1.0}

    @cached_property
    def in_whole_cell(self) -> Features:
        """The features without folding, as a mesh needs them."""
        if all(self.repeats(axis) == 1 for axis in "xy"):
            return self.features
        return Features(self._case, self._order, self._setting.mapped)

    @cached_property
    def along_depth(self) -> Features:
        """The features in the whole cell, with "z" for the height between plates."""
        if not (self._case.domain.depth and self.features.has_distance):
            return self.in_whole_cell
        return Features(self._case, self._order, along_depth=True)

    def _along(self, axis: str) -> Features:
        is_height = axis == "z" and self._case.domain.depth
        return self.along_depth if is_height else self.features

    def repeats(self, axis: str) -> int:
        """How many copies of the stretch that is solved make up the period."""
        return self.features.repeats(axis)

    def period(self, axis: str) -> float:
        """The length of that stretch, along a periodic axis."""
        return self._spans[axis] / self.repeats(axis)

    @property
    def rounding(self) -> float:
        """The relative error of a narrow feature's values, as its place is rounded."""
        features = self.features
        panels = (
            features.repeats(axis) * features.span(axis) / features.finest(axis)
            for axis in features.axes
        )
        rounding = 2 * float(np.finfo(float).eps) * max(panels, default=0.0)
        return max(rounding, _AT_CREASES * features.has_distance)

    def joints(self, axis: str) -> Array:
        """Where elements must end, so that they resolve the formulas."""
        if self._is_askew(axis) or math.isinf(self._along(axis).finest(axis)):
            return np.empty(0)
        return self._along(axis).ends(axis)

    @cached_property
    def graded(self) -> set[str]:
        """The axes along which elements of unequal lengths save much."""
        in_time = "t" * ("time" in self._setting.effects)
        return {axis for axis in self._setting.axes + in_time if self._is_graded(axis)}

    @property
    def calls_for_triangles(self) -> bool:
        """Whether a narrow feature in the plane lies along neither axis."""
        if self._setting.axes != "xy":
            return False
        features = self.features
        narrow = {axis for axis in "xy" if features.is_narrow(axis)}
        if all(features.is_narrow(axis, _DEAR_IN_THE_PLANE) for axis in "xy"):
            narrow = {"x", "y"}
        steps = switches_in(features.everything)
        has_corners_askew = any(step.has(X) and step.has(Y) for step in steps)
        return bool(narrow if has_corners_askew else narrow - self.graded)

    @cached_property
    def _walls(self) -> Features:
        return Features(self._case, mapped=True, whole=False, only="walls")

    @cached_property
    def wall_slope(self) -> float:
        """The steepest chord of the panels on a wall, if any feature is narrow."""
        if not self.features.is_narrow("x") or not self._walls.axes:
            return 0.0
        ends = self._walls.ends("x")
        rises = np.diff(self._walls.values(np.outer([1, 0, 0, 0], ends)))
        return float(np.nanmax(np.abs(rises) / np.diff(ends)))

    @cached_property
    def has_fine_spots(self) -> bool:
        """Whether a mesh should be finer in a small part of the cell."""
        return any(map(self.in_whole_cell.is_narrow, "xy"))

    def fine_spots(self) -> Array:
        """Rows of x, y and the length that a triangle's edge may have there."""
        spots = self.in_whole_cell.spots() if self.has_fine_spots else np.empty((0, 3))
        # The force is the slope of a potential, and g its exponential: both are finer.
        has_potential = "potential" in self._case.acting_fields()
        panels = 1.0 if has_potential else _PANELS_PER_EDGE
        beside_walls = [*self._spots_on_walls(), *self.wall_layers.spots()]
        return np.vstack([spots, *beside_walls]) * [1, 1, panels]

    @property
    def _has_walls_in_fields(self) -> bool:
        return self.features.has_distance or self.features.everything.has(WallDistance)

    @cached_property
    def wall_layers(self) -> WallLayers:
        """What the formulas in the distance to the walls ask of a mesh."""
        return WallLayers(self.in_whole_cell)

    def within_reach(self, points: Mapping[str, Array]) -> Mapping[str, Array]:
        """Samples at which formulas in the distance have values that a particle meets.

        Those that its centre cannot reach are moved to the nearest place that it can.
        """
        domain = self._case.domain
        if (
            not (domain.clearance and domain.has_solids)
            or self._setting.mapped
            or not self._has_walls_in_fields
        ):
            return points
        places = np.asarray(points.get("x", 0.0) + 1j * points["y"])
        feet = domain.wall_search.feet(places.ravel())
        places = places - (feet.distance.clip(max=0) * feet.normal).reshape(
            places.shape
        )
        return {**points, "x": places.real, "y": places.imag}

    def _spots_on_walls(self) -> Iterator[Array]:
        """The panels on a wall that has a narrow bump, which chords could step over."""
        case = self._case
        walls = [w for w in case.domain.walls if isinstance(w, SmoothWall)]
        if walls and self._walls.is_narrow("x"):
            ends, copies = self._walls.ends("x"), self._walls.repeats("x")
            x = np.add.outer(np.arange(copies) / copies, (ends[1:] + ends[:-1]) / 2)
            x, lengths = x.ravel() % 1, np.tile(np.diff(ends), copies)
            for wall in walls:
                yield np.column_stack([x, wall.at(x) + 0 * x, lengths])

    def bulk_edge(self) -> float:
        """The length that edges may have apart from the `fine_spots`."""
        features = self.in_whole_cell
        needs = features.usual if self.has_fine_spots else features.finest
        return _PANELS_PER_EDGE * min(map(needs, "xy"))

    def wavenumber(self, axis: str) -> int:
        """The least bandwidth that shows the features that even samples may miss.

        Across a channel it is the degree of a polynomial.
        """
        features = self._along(axis)
        finest = min(map(features.finest, "xy" if self._is_askew(axis) else axis))
        if axis in self._spans:
            panels = self.period(axis) / finest
        else:  # a Chebyshev mode of degree n has a wavelength of about πH / n
            panels = math.pi * features.span(axis) / finest
        if self._case.has_field_kinks:
            return int(_WAVES_BESIDE_CORNERS * panels)
        is_seen = len(features.axes) == 1 and panels * _SEEN_BY_SAMPLES <= 1
        return 0 if is_seen else int(_WAVES_PER_PANEL * panels)

    def _is_askew(self, axis: str) -> bool:
        return self._is_oblique and axis in "xy"

    def _is_graded(self, axis: str) -> bool:
        features = self._along(axis)
        if self._is_askew(axis) or axis not in features.axes:
            return False
        count = len(features.ends(axis)) - 1
        if axis == self._setting.axes and axis in self._spans and count >= _MANY_PANELS:
            return True
        uniform = features.span(axis) / features.finest(axis)
        # Modes in time are coupled to each other densely, so they are dear sooner.
        is_fine = axis == "t" or features.is_narrow(axis)
        return is_fine and _GAIN_FROM_GRADING * count <= uniform
