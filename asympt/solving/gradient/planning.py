"""All that a gradient needs to know before any solve, and the solver bound to it."""

import math
from collections.abc import Mapping, Sequence, Set
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from spectral.spaces.curve_search import with_joints
from spectral.spaces.space import Space
from spectral.spaces.time_modes import TimeBasis

from ...cases.case import Case
from ...errors import InputError
from ...formulas.expressions import SMALL
from ...limits import MIN_MAGNITUDE
from ...model.wall_names import wall_names_in
from ..breaks import Breaks
from ..coefficients import Coefficients
from ..discretisation import Discretisation
from ..frames import Frame, averaged
from ..survey import Survey
from .cell_motion import CellMotion
from .moving_flow import KeptFlow
from .nearby import Trials, reaches_of
from .plane_motion import PlaneMotion
from .sketch import WallSketch, sketch_of
from .variables import NoDerivative, Variable
from .varied_case import VariedCase
from .velocities import Velocities

#: A corner that turns by less than this angle is graded by so many more decades.
_SLIGHT_TURN, _EXTRA_DECADES = 0.7, 2


class Plan:
    """How each variable changes the case. One that has no derivative is refused.

    Attributes
    ----------
    reaches
        For each variable, about the relative change in the case for a unit of it.
    sketch, walls
        The structure that the variables add to the fields and to the smooth walls.
    """

    def __init__(
        self, case: Case, variables: Sequence[Variable], trials: Trials
    ) -> None:
        self.varied = varied = _varied(case, variables)
        self.cell = CellMotion(varied)
        if (names := wall_names_in(case)) and (moving := self.cell.moving()):
            reason = f"it moves the walls, from which {names[0]} is measured"
            raise NoDerivative(moving, reason)
        reaches = reaches_of(varied, self.cell)
        # Where nothing changes to first order, any scale will do.
        sizes = np.array([abs(one.value) or 1.0 for one in variables])
        self.reaches = np.where(reaches > 0, reaches, 1 / sizes.clip(MIN_MAGNITUDE))
        steps = trials.steps(varied, self.reaches)
        self.sketch = sketch_of(varied, steps)
        graphs = self.cell.graphs.items()
        self.walls = {side: WallSketch(varied, one, steps) for side, one in graphs}
        planes = PlaneMotion(varied, self.cell, Breaks(self.sketch), self.reaches)
        planes.check_none_appear(steps)
        self.velocities = Velocities(varied, self.cell, planes, self.reaches)


def _varied(case: Case, variables: Sequence[Variable]) -> VariedCase:
    """A formula may be valid for one value alone, as a branch that is never taken."""
    try:
        return VariedCase(case, variables)
    except InputError:
        for variable in variables:
            try:
                VariedCase(case, [variable])
            except InputError as error:
                raise NoDerivative([variable.name], f"as it varies, {error}") from None
        raise


class PlannedDiscretisation(Discretisation):
    """Chooses its method for the sketch, and solves the case itself.

    It keeps the `last_frame`, and the `flow` in it with its factors. The harmonics go
    through κ², since symmetry leaves the same ones at zero in F as in G.
    """

    last_frame: Frame
    flow: KeptFlow | None = None

    def __init__(self, plan: Plan, tolerance: float, engine: str | None) -> None:
        self._plan = plan
        gains_corners = any(wall.kinks.size for wall in plan.walls.values())
        if gains_corners and engine == "spectral":
            raise InputError(
                "the spectral engine cannot represent the corners that a parameter "
                "would give a wall: use the elements engine"
            )
        if gains_corners and engine in (None, "dedalus"):
            engine = "elements"
        super().__init__(plan.sketch, tolerance, engine, kappa_order=2)

    def _bind(self, engine: str) -> None:
        plan, base = self._plan, self._plan.varied.base
        self.case = plan.sketch
        if engine == "spectral":
            walls = list(base.domain.walls)
            for side, wall in plan.walls.items():
                walls[side == "bottom"] = wall.with_axis()
            self.case = replace(plan.sketch, domain=base.domain.with_walls(walls))
        super()._bind(engine)
        self._frames.coefficients = Coefficients(base, self.setting)
        if self._resolution.is_meshed:
            self._add_joints()
            self._grade_blunt_corners()
        elif "x" in self.axes and plan.walls:
            self._hold_rises()

    def _add_joints(self) -> None:
        """Give the mesh a vertex wherever the velocity of a wall needs one."""
        plan, periodicity = self._plan, self.case.domain.periodicity
        on_graphs = (wall.joints(self.tolerance) for wall in plan.walls.values())
        if len(joints := np.concatenate([plan.cell.moving_vertices(), *on_graphs])):
            outline = self._spaces.outline
            self._spaces.outline = with_joints(outline, joints, periodicity)

    def _grade_blunt_corners(self) -> None:
        """Start with deeper grading if vertices move, and some barely turn the wall.

        Such a corner's share of U and D goes as the square of its turn, so `solve`
        hardly grades it. Its share of a derivative goes as the turn itself.
        """
        if "corners" in self.axes and len(self._plan.cell.moving_vertices()):
            turns = np.abs(self._spaces.outline.corners[1] - np.pi)
            if np.any(turns < _SLIGHT_TURN) and self._resolution.layer is None:
                axis = self.axes["corners"]
                size = min(axis.size + _EXTRA_DECADES, max(axis.size, axis.limit - 2))
                self.axes["corners"] = replace(axis, size=size)

    def _hold_rises(self) -> None:
        """Start a mapped channel with every wavenumber that its walls could gain."""
        walls = self._plan.walls.values()
        if not (count := max(wall.bandwidth(self.tolerance) for wall in walls)):
            return
        # Such a wave fades as exp(−k d) from the wall. Across a half-width h, each
        # digit of the derivatives takes about 1.3 k h in the square of the degree.
        digits, depth = -math.log10(self.tolerance), self.strengths.half_width
        least = {
            "x": count + digits,
            "y": math.sqrt(2.6 * math.pi * count * depth * digits),
        }
        for name, size in least.items():
            axis = self.axes[name]
            size = min(size, axis.limit / 2)  # to leave room for refinement
            self.axes[name] = replace(axis, size=max(axis.size, round(size)))

    def _survey(self) -> Survey:
        """With the wavenumbers of what the variables add to the fields."""
        fields = self.case.present_fields().values()
        if any(part.has(SMALL) for parts in fields for part in parts):
            return Survey(self.case, self.setting, order=1)
        return super()._survey()

    def frame(self, resolution: Mapping[str, int]) -> Frame:
        """See `Discretisation.frame`."""
        self.flow = None  # its factors make room for the next
        self.last_frame = super().frame(resolution)
        return self.last_frame

    def means_at_jumps(self, source: Any, names: Set[str]) -> dict[str, Any]:
        """As the frame has its coefficients, those of `names` that jump on a curve.

        `source` gives values by name, as `Coefficients` does.
        """
        breaks, frame = copy(self._breaks), self.last_frame
        breaks.curved_names = breaks.curved_names & names
        if not breaks.curved_names:
            return {}
        return averaged(source, breaks, frame.space, frame.time)

    def _flow(
        self,
        space: Space,
        time: TimeBasis,
        values: Mapping[str, Any],
        resolution: Mapping[str, int],
    ) -> dict[str, Any]:
        self.flow = KeptFlow(self._plan.varied, space, self.setting, values)
        return self.flow.coefficients
