"""How the variables move the planes on which a field has a step or a corner.

The elements end on those planes, and move with them. A step then never crosses a
quadrature point, and the derivative needs no term on its surface.
"""

from collections.abc import Sequence

import numpy as np
import sympy

from spectral.spaces.space import Array

from ...errors import InputError
from ...formulas.evaluate import evaluate
from ...formulas.expressions import COORDINATES, T
from ...formulas.functions import STEPS, Hazard
from ...formulas.sampling import AXES, VARIABLES, guards
from ...model.scaling import scale
from ..breaks import Breaks
from .cell_motion import SAME_SPEED, CellMotion
from .nearby import fluid_of_varied
from .variables import NoDerivative
from .varied_case import VariedCase, partial_derivative

#: A formula is read this far to either side of a plane, in lengths of the cell.
_BESIDE = 1e-11
#: It vanishes on the plane if its zero is within this distance.
_ON_PLANE = 1e-9
#: A small change in a variable moves a plane by less than this.
_PLANE_TRAVEL = 0.01
#: No simple zero of a formula moves faster than this, for the formula's own change.
_FASTEST = 1e5
#: On how many lines across a plane.
_LINES = 24


class PlaneMotion:
    """The planes' speeds, beyond what the strain of the cell gives them.

    Attributes
    ----------
    speeds
        For each axis that has planes, "t" included, an array (plane, variable).
    """

    def __init__(
        self, varied: VariedCase, motion: CellMotion, breaks: Breaks, reaches: Array
    ) -> None:
        self._varied, self._motion, self._reaches = varied, motion, reaches
        self._names = np.array([one.name for one in varied.variables])
        self.places = breaks.planes
        self.speeds = {
            axis: np.zeros((len(places), len(reaches)))
            for axis, places in self.places.items()
        }
        fields = varied.keys.present_fields().values()
        self._fields = [part for components in fields for part in components]
        found = guards(sympy.Tuple(*self._fields))
        self._guards = [g.expression for g in found if g.hazard is not Hazard.POLE]
        for axis, places in self.places.items():
            self.speeds[axis][:] = [self._speeds(axis, place) for place in places]
        self._check_curves(breaks)

    def check_none_appear(self, steps: Sequence[float]) -> None:
        """Refuse a variable that brings a step into the cell, as at a duty cycle of 1.

        `steps` has a small change in each variable.
        """
        case, base = self._varied.case, self._varied.base
        switches = sympy.Tuple(*sympy.Tuple(*self._fields).atoms(*STEPS))
        for variable, step in zip(self._varied.variables, steps, strict=True):
            for change in (step, -step) if switches.has(variable.symbol) else ():
                try:
                    nearby = scale(case.set(**{variable.name: variable.value + change}))
                except InputError:
                    continue
                bends = nearby.has_curved_jumps and not base.has_curved_jumps
                if bends or not all(self._is_near(*one) for one in nearby.steps.planes):
                    reason = "a step of a field appears or vanishes at this value"
                    raise NoDerivative([variable.name], reason)

    def _is_near(self, axis: str, place: float) -> bool:
        """Whether one of the planes is near a place."""
        fluid, row = fluid_of_varied(self._varied), "xyzt".index(axis)
        span = float((fluid.high - fluid.low)[row, 0])
        offsets = np.subtract(self.places.get(axis, []), place) / span
        if row in fluid.periods:
            offsets -= np.round(offsets)
        return bool(np.any(np.abs(offsets) < _PLANE_TRAVEL))

    def _speeds(self, axis: str, place: float) -> Array:
        """Every step and corner on the plane must move alike, all along it."""
        fluid, row = fluid_of_varied(self._varied), "xyzt".index(axis)
        span = float((fluid.high - fluid.low)[row, 0])
        lines = fluid.points[:, :_LINES]
        points = np.tile(lines, 2)
        points[row] = place + np.repeat([-1, 1], lines.shape[1]) * _BESIDE * span
        if row in fluid.periods:
            points[row] %= span

        speeds = [np.empty((0, len(self._reaches)))]
        for guard in self._guards:
            if guard.has(COORDINATES[axis]):
                slope = self._at(partial_derivative(guard, COORDINATES[axis]), points)
                on_plane = np.abs(self._at(guard, points)) < _ON_PLANE * span * abs(
                    slope
                )
                if on_plane.any():
                    rates = self._material_rates(guard, points[:, on_plane])
                    speeds.append(-rates / slope[on_plane, None])
        is_seam = place == 0 and row in fluid.periods
        if is_seam and not self._is_periodic_as_written(row, span, lines):
            speeds.append(np.zeros((1, len(self._reaches))))
        if not len(every := np.concatenate(speeds)):
            return np.zeros(len(self._reaches))
        allowed = SAME_SPEED * np.maximum(self._reaches * span, abs(every).max(axis=0))
        differ = ~(np.ptp(every, axis=0) <= allowed)
        # Where a formula only touches zero, the plane is two steps about to part.
        differ |= abs(every).max(axis=0) > _FASTEST * self._reaches * span
        if differ.any():
            unit = fluid.units[row]
            raise NoDerivative(
                self._names[differ].tolist(),
                f"it bends or splits the step or corner at {axis} = {place * unit:.6g}",
            )
        mean = every.mean(axis=0)
        return np.where(np.abs(mean) > 1e-9 * self._reaches * span, mean, 0)

    def _at(self, formula: sympy.Expr, points: Array) -> Array:
        where = self._varied.origins | dict(zip(VARIABLES, points, strict=True))
        with np.errstate(all="ignore"):
            return np.broadcast_to(evaluate(formula, where), points.shape[1:])

    def _material_rates(self, guard: sympy.Expr, points: Array) -> Array:
        """Its change at points that move with the cell's strain: (point, variable)."""
        slopes = np.array(
            [self._at(partial_derivative(guard, x), points) for x in AXES]
        )
        rates = []
        for number, variable in enumerate(self._varied.variables):
            strain, n = self._motion.strains[number], self._varied.base.directions
            rate = self._at(partial_derivative(guard, variable.symbol), points)
            rate = rate + (slopes[:n] * (strain @ points[:n])).sum(axis=0)
            rates.append(
                rate + slopes[3] * points[3] * self._motion.time_strains[number]
            )
        return np.transpose(rates)

    def _is_periodic_as_written(self, row: int, period: float, points: Array) -> bool:
        """If not, the seam is where the cell cuts a formula off, and it stays there."""
        shift = period * np.eye(len(points))[:, [row]]
        points, beyond = np.tile(points, 2), np.hstack([points - shift, points + shift])
        for field in self._fields:
            here, there = self._at(field, points), self._at(field, beyond)
            if not np.abs(there - here).max() <= 1e-9 * np.abs(here).max():
                return False
        return True

    def _check_curves(self, breaks: Breaks) -> None:
        """No element follows a step along a curve, so nothing may move near one."""
        most = 0 if self._varied.base.domain.is_oblique else 1  # axes of a plane
        crossing = [
            guard
            for guard in self._guards
            if len(along := guard.free_symbols & set(AXES)) > most and along != {T}
        ]
        # The shear of a flow jumps where the flow has a corner.
        shears = sympy.Tuple(*self._varied.keys["flow"]).atoms(*STEPS)
        bent = [step.free_symbols & set(AXES) for step in shears]
        axes = set(breaks.curved).union(
            x.name for xs in bent if len(xs) > most for x in xs
        )
        axes |= {"x", "y"} if breaks.wall_fields.formulas else set()
        if not axes:
            return
        moving = []
        for number, variable in enumerate(self._varied.variables):
            planes = (self.speeds[a][:, number] for a in axes & self.speeds.keys())
            if (
                any(guard.has(variable.symbol) for guard in crossing)
                or any(speeds.any() for speeds in planes)
                or self._motion.moves(number)
                or ("t" in axes and self._motion.time_strains[number])
            ):
                moving.append(variable.name)
        if moving:
            raise NoDerivative(
                moving,
                "it moves a step or a corner of a field that is curved or travels, or "
                "the cell round one; smooth that with tanh, or use a sweep",
            )
