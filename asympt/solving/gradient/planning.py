"""All that a gradient needs to know before any solve, and the solver bound to it."""

from collections.abc import Mapping, Sequence, Set
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from spectral.spaces.curve_search import with_joints
from spectral.spaces.space import Array, Space

from ...errors import InputError
from ...model.case import Case
from ...model.formulas.expressions import SMALL, X
from ...model.scaled import ScaledCase
from ...symbolic.weak_form import Setting
from ..averaging import averaged
from ..breaks import Breaks
from ..coefficients import Coefficients
from ..discretisation import Discretisation, Frame
from ..survey import Survey
from .cell_motion import CellMotion
from .moving_flow import KeptFlow
from .nearby import Trials, reaches_of
from .plane_motion import PlaneMotion
from .sketch import WallSketch, sketch_of
from .variables import NoDerivative, Variable
from .varied_case import VariedCase
from .velocities import Velocities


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
        reaches = reaches_of(varied, self.cell)
        # Where nothing changes to first order, any scale will do.
        sizes = np.array([abs(one.value) or 1.0 for one in variables])
        self.reaches = np.where(reaches > 0, reaches, 1 / sizes)
        steps = trials.steps(varied, self.reaches)
        self.sketch = sketch_of(varied, steps)
        graphs = self.cell.graphs.items()
        self.walls = {side: WallSketch(varied, one, steps) for side, one in graphs}
        planes = PlaneMotion(varied, self.cell, Breaks(self.sketch), self.reaches)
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


class _WiderSurvey(Survey):
    """Also holds the wavenumbers of what the variables add."""

    def __init__(self, case: ScaledCase, setting: Setting, plan: Plan) -> None:
        super().__init__(case, setting, order=1)
        self._walls = plan.walls.values() if setting.mapped else ()

    def bandwidth(self, axis: str, tolerance: float) -> int:
        rises = [wall.bandwidth(tolerance) for wall in self._walls if axis == "x"]
        return max([super().bandwidth(axis, tolerance), *rises])


class PlannedDiscretisation(Discretisation):
    """Chooses its method for the sketch, and solves the case itself.

    It keeps the `last_frame`, and the `flow` in it with its factors. The harmonics go
    through κ², since symmetry leaves the same ones at zero in F as in G.
    """

    last_frame: Frame
    flow: KeptFlow | None = None

    def __init__(self, plan: Plan, tolerance: float, engine: str | None) -> None:
        self._plan = plan
        if any(wall.kinks.size for wall in plan.walls.values()):
            if engine == "spectral":
                raise InputError(
                    "the spectral engine cannot represent the corners that a parameter "
                    "would give a wall: use the elements engine"
                )
            engine = "elements" if engine in (None, "dedalus") else engine
        super().__init__(plan.sketch, tolerance, engine, kappa_order=2)

    def _bind(self, engine: str) -> None:
        plan, base = self._plan, self._plan.varied.base
        self.case = plan.sketch
        if engine == "spectral":
            walls: dict[str, Any] = {s: w.with_axis() for s, w in plan.walls.items()}
            self.case = replace(plan.sketch, **walls)
        super()._bind(engine)
        self._coefficients = Coefficients(base, self.setting)
        if self._resolution.is_meshed and len(joints := self._joints()):
            outline = self._spaces.outline
            self._spaces.outline = with_joints(outline, joints, base.periodicity)

    def _joints(self) -> Array:
        """Points of the walls at which their velocity needs a vertex of the mesh."""
        walls = self._plan.walls.values()
        on_graphs = (wall.joints(self.tolerance) for wall in walls)
        return np.concatenate([self._plan.cell.moving_vertices(), *on_graphs])

    def _survey(self) -> Survey:
        fields = self.case.present_fields().values()
        adds_to_fields = any(part.has(SMALL) for parts in fields for part in parts)
        if adds_to_fields or any(w.rise.has(X) for w in self._plan.walls.values()):
            return _WiderSurvey(self.case, self.setting, self._plan)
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

    def _flow(self, space: Space, values: Mapping[str, Any]) -> dict[str, Any]:
        self.flow = KeptFlow(self._plan.varied, space, self.setting, values)
        return self.flow.coefficients
