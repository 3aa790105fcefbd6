"""The resolution from which refinement starts, and its limits.

Two coarse levels can agree because both miss a fine feature. So the first level already
holds every wavenumber that matters in the walls and the fields. The other guesses only
save time: refinement corrects them.
"""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from spectral.refinement import Axis

from ..model.formulas.expressions import SMALL
from ..model.scaled import ScaledCase
from ..symbolic.weak_form import Setting
from .survey import Survey

if TYPE_CHECKING:
    from spectral.spaces.meshing import MeshSizes

MAX_WAVENUMBER = 1000
MAX_WALL_DEGREE = 200
MAX_ORIENTATION_DEGREE = {2: 1000, 3: 400}
MAX_TIME_HARMONIC = 250
MAX_ELEMENT_ORDER = 14
MAX_CORNER_DECADES = 14

#: Walls get layers if particles meet them faster than this. Polynomials across a
#: channel need them only from a higher speed, times the half-width.
_LAYERED_MESH, _LAYERED_LINE = 30.0, 300.0
#: Without multigrid, the iterations grow as Pe and reach their limit at about this.
_HOPELESS = 500.0
#: The first layer's thickness, in units of the depth D_T / speed.
_FIRST_LAYER = 4.0


@dataclass(frozen=True)
class Resolution:
    """Chooses the first level for a case in one setting, and for a series' order."""

    case: ScaledCase
    setting: Setting
    survey: Survey
    tolerance: float
    order: int

    @property
    def _digits(self) -> float:
        """High orders of a series need more resolution to reach the same tolerance."""
        return min(12, -math.log10(self.tolerance)) + min(2, self.order // 2)

    @property
    def is_meshed(self) -> bool:
        """Whether space is cut into triangles."""
        return self.case.kind != "open" and not self.setting.mapped

    @property
    def layer(self) -> float | None:
        """The thickness of the first element at a wall, if the walls need thin ones."""
        strengths = self.survey.strengths
        speed = strengths.toward_walls
        if self.setting.mapped:  # polynomials across the channel reach further
            thin = speed * strengths.half_width > _LAYERED_LINE and not self.order
        else:
            # Past a no-slip wall, a flow leaves a layer of thickness (shear)^(−1/3).
            speed += 3 * (10 * strengths.flow) ** (1 / 3)
            thin = self.is_meshed and speed > _LAYERED_MESH
        return _FIRST_LAYER / speed if thin else None

    @property
    def wants_multigrid(self) -> bool:
        """Whether swimming or turning is too strong to be left to plain iteration."""
        is_series_in_Pe = self.case.Pe.has(SMALL)  # whose operator does not swim
        return self.survey.strengths.are_fast and not is_series_in_Pe

    @property
    def needs_multigrid(self) -> bool:
        """Whether, without it, iteration would be hopeless."""
        return self.wants_multigrid and self.survey.strengths.swimming > _HOPELESS

    def axes(self, with_orientation: bool) -> dict[str, Axis]:
        """The starting size and the limit of each kind of resolution."""
        with_orientation &= self.case.dimension > 1  # a line has just two harmonics
        axes = {"orientation": self._orientation()} if with_orientation else {}
        if "time" in self.setting.effects:
            harmonics = 2 * self.survey.bandwidth("t", self.tolerance) + 3
            axes["time"] = Axis(harmonics, MAX_TIME_HARMONIC)
        if self.is_meshed:
            digits = round(self._digits)
            order, decades = int(np.clip(digits - 1, 3, 7)), max(1, digits - 2)
            if self.layer is not None:  # which already grades the corners to its depth
                decades = max(0, digits - 3)
            axes["order"] = Axis(order, MAX_ELEMENT_ORDER, 1, geometric=False)
            axes["corners"] = Axis(decades, MAX_CORNER_DECADES, 1, geometric=False)
            return axes
        for axis in self.setting.axes:
            across = axis == "y" and self.setting.mapped
            axes[axis] = self._across_channel() if across else self._periodic(axis)
        return axes

    def _orientation(self) -> Axis:
        strengths = self.survey.strengths
        speed, relaxation = strengths.swimming, strengths.relaxation
        persistence = min(math.sqrt(speed / relaxation**0.5), 2.5 * math.sqrt(speed))
        turning = math.sqrt(strengths.aligning / relaxation)
        degree = 2 + (self._digits + 3) / 9 * (1 + 1.6 * persistence + turning)
        degree = min(degree, math.sqrt(40 * degree))  # beyond 40, far fewer often do
        # A formula in q may skip degrees, and a smaller step could then add nothing.
        step = 2 + self.survey.degree_in_q
        least = (self.order + 1) // 2 + step
        limit = MAX_ORIENTATION_DEGREE[self.case.dimension]
        # Where each level is dear, one on the sphere should not overshoot.
        dimensions = self.case.dimension - 1 if self.wants_multigrid else 1
        return Axis(max(round(degree), least), limit, step, dimensions=dimensions)

    def _across_channel(self) -> Axis:
        strengths = self.survey.strengths
        degree = self.survey.bandwidth("y", self.tolerance) + 2 + self._digits
        if self.layer is None:
            degree += math.sqrt(
                (strengths.swimming + strengths.sideways) * strengths.half_width
            )
        return Axis(round(degree), MAX_WALL_DEGREE)

    def _periodic(self, axis: str) -> Axis:
        strengths = self.survey.strengths
        bandwidth = self.survey.bandwidth(axis, self.tolerance)
        steepness = 5 * strengths.slope + math.sqrt(strengths.sliding) / 2
        wavenumbers = bandwidth + min(bandwidth, 6) + 2 + steepness * self._digits / 6
        return Axis(round(wavenumbers), MAX_WAVENUMBER)

    def mesh_sizes(self) -> "MeshSizes":
        """The sizes of the triangles, apart from those at corners."""
        from spectral.spaces.meshing import MeshSizes

        def wavenumber(axis: str) -> int:
            return self.survey.bandwidth(axis, self.tolerance)

        strengths = self.survey.strengths
        spans = zip("xy", self.case.periods, strict=False)
        bulk = min(p * min(0.3, 1.5 / max(1, wavenumber(axis))) for axis, p in spans)
        if self.case.top is not None and (degree := wavenumber("y") - 4) > 0:
            # A Chebyshev mode of degree n has a wavelength of about πH / n.
            bulk = min(bulk, 1.5 * np.pi * np.ptp(self.case.y_range()) / degree)
        bulk = max(bulk, 0.01)
        if self.layer is not None:
            sizes = MeshSizes(bulk=bulk, wall=bulk, layer=self.layer)
            # Swimmers with long runs collect where the wall faces them squarely.
            runs_far = strengths.swimming > 3 * strengths.relaxation
            return replace(sizes, turn=0.3) if runs_far else sizes
        depth = 1 / max(1.0, strengths.toward_walls)
        return MeshSizes(bulk=bulk, wall=min(bulk, 6 * depth))
