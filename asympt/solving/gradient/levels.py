"""U, D and their derivatives at one resolution."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import sympy

from spectral.adjoint import Pairings, Quadrature, ShapeSensitivity
from spectral.estimates import Level
from spectral.hierarchy import Hierarchy
from spectral.spaces.space import Array
from spectral.stokes import Metric

from ...formulas.expressions import COORDINATES, T
from ...symbolic.weak_form import RADIUS, SHEAR, STRETCH
from .. import transport
from ..closed_cells import along_open
from ..coefficients import effects_of, within_cell
from ..full_level import Details, measure_level
from .planning import Plan, PlannedDiscretisation
from .response import Response
from .variables import NoDerivative
from .varied_case import partial_derivative

#: What F lacks is paired with what G lacks, so its tails count only with this factor.
_LEFT_TAIL = 0.1


def measure_derivatives(
    plan: Plan, discretisation: PlannedDiscretisation, hierarchy: Hierarchy
) -> Level[Details]:
    """The values are rows of U and D, flattened: the case's, then each variable's."""
    case, n = plan.varied.base, plan.varied.base.directions
    level = measure_level(case, 0, hierarchy)
    sensitivities = _Sensitivities(plan, discretisation, hierarchy)
    values, gross = sensitivities.totals()
    if np.any(faulty := ~np.isfinite(values).all(axis=1)):
        names = np.array([one.name for one in plan.varied.variables])[faulty]
        raise NoDerivative(names.tolist(), "a formula's derivative is not finite")
    stays = [not turns_opening(plan, number) for number in range(len(values))]
    values[stays] = along_open(values[stays], case)

    drift, dispersion = np.split(np.abs(values), [n], axis=1)
    largest = np.column_stack([drift.max(axis=1), dispersion.max(axis=1)])
    # A derivative may vanish. Its error then counts against the size it would have if
    # U and D changed in proportion to the case.
    floors = np.outer(plan.reaches, level.scales)
    scales = np.maximum(np.repeat(largest, [n, n * n], axis=1), floors)
    own = level.scales if level.own_scales is None else level.own_scales
    own_scales = np.maximum(np.abs(values), np.outer(plan.reaches, own))
    # What cancels in U and D does so in their derivatives, too. And the solver's error
    # lies in all harmonics, also in faint ones that only a change of velocity reads.
    speed = 1 + discretisation.strengths.swimming
    gross += np.outer(plan.reaches, level.gross + np.repeat([speed, 0], [n, n * n]))
    _, *left = sensitivities.pairings.left.values()
    tails = transport.worst_tails(hierarchy, [hierarchy.basis.constant, *left])
    return replace(
        level,
        values=np.append(level.values, values),
        scales=np.append(level.scales, scales),
        own_scales=np.append(own, own_scales),
        gross=np.append(level.gross, gross),
        tails={
            kind: max(tail, _LEFT_TAIL * tails.get(kind, 0.0))
            for kind, tail in level.tails.items()
        },
        solver_error=hierarchy.solver.error,
    )


def turns_opening(plan: Plan, number: int) -> bool:
    """Whether a variable turns the one direction in which a lattice is open."""
    case = plan.varied.base
    if case.domain.goes_on or not case.domain.open_directions:
        return False
    (direction,) = case.domain.open_directions
    turn = np.linalg.det(np.array([direction, plan.cell.strains[number] @ direction]))
    return bool(abs(turn) > 1e-12 * plan.reaches[number])


class _Slopes:
    """The derivatives of the coefficients in one symbol. It serves `averaged`."""

    def __init__(self, plan: Plan, symbol: sympy.Symbol) -> None:
        self._varied = plan.varied
        formulas = plan.varied.coefficients.items()
        self.formulas = {
            name: partial_derivative(formula, symbol)
            for name, formula in formulas
            if symbol in formula.free_symbols
        }

    def at(self, points: Mapping[str, Any]) -> dict[str, Any]:
        """Their values by name, at Cartesian points."""
        points = within_cell(self._varied.base, points)
        where = {x: points.get(axis, 0.0) for axis, x in COORDINATES.items()}
        return {name: self._varied.at(f, where) for name, f in self.formulas.items()}


class _Sensitivities:
    """The solves and the contractions, of which only the last repeat by variable."""

    def __init__(
        self, plan: Plan, discretisation: PlannedDiscretisation, hierarchy: Hierarchy
    ) -> None:
        self._plan, self._discretisation = plan, discretisation
        self._frame = frame = discretisation.last_frame
        space, setting = frame.space, discretisation.setting

        #: Cartesian, with a last axis for time.
        self._points = {axis: x[..., None] for axis, x in space.points.items()}
        self._points["t"] = frame.time.points % frame.time.period
        self._metric: Metric | None = None
        derivatives: dict[str, Any] = {axis: {axis: 1.0} for axis in ("", *space.axes)}
        weights = space.weights
        if setting.mapped:
            self._points["y"] = frame.values[RADIUS.name]
            stretch, shear = (frame.values[one.name] for one in (STRETCH, SHEAR))
            self._metric = Metric(_steady(stretch), _steady(shear))
            derivatives = {axis: self._metric.derivative(axis) for axis in derivatives}
            weights = weights * self._metric.stretch

        quadrature = Quadrature(weights, derivatives)
        self.pairings = Pairings(hierarchy, setting.directions, quadrature)
        effects = setting.effects | effects_of(plan.varied.keys)
        if discretisation.flow is None:
            effects -= {"flow"}
        cartesian = replace(setting, effects=effects, mapped=False)
        self._response = Response(cartesian, hierarchy, self.pairings, frame.values)

    def totals(self) -> tuple[Array, Array]:
        """A row of U and D for each variable, and the magnitudes that add up to it."""
        outputs = self.pairings.outputs
        count = len(self._plan.reaches)
        sums, gross = np.zeros((2, count, len(outputs)))
        for number, summands in self._summands():
            flat = summands.reshape(len(outputs), -1)
            sums[number] += flat.sum(axis=1)
            gross[number] += np.abs(flat).sum(axis=1)

        def as_rows(rates: Array) -> Array:
            n = self._plan.varied.base.directions
            tables = (dict(zip(outputs, row, strict=True)) for row in rates)
            rows = [transport.drift_and_dispersion(t.__getitem__, n) for t in tables]
            return np.array(rows)

        return as_rows(sums), np.abs(as_rows(gross))

    def _summands(self) -> Iterator[tuple[int, Array]]:
        """Parts of δλ, after the number of their variable."""
        response, flow = self._response, self._discretisation.flow
        time, velocities = self._frame.time, self._plan.velocities
        for number, variable in enumerate(self._plan.varied.variables):
            changes = self._slopes(variable.symbol)
            if changes := changes | (flow.changes(variable) if flow else {}):
                yield number, response.to_coefficients(changes)
            shift = velocities.in_time(number, time.points, time.period)
            if time.size > 1 and np.any(shift.values):
                slopes = self._slopes(T).items()
                later = {name: slope * shift.values for name, slope in slopes}
                yield number, response.to_coefficients(later)
                yield number, response.to_stretch_of_time(shift.slopes)
        if not velocities.movers:
            return
        points = within_cell(self._plan.varied.base, self._points)
        where = {axis: _steady(x) for axis, x in points.items() if axis != "t"}
        motions = velocities.in_space(self._frame.space, self._metric, where)
        shape = self._shape_sensitivity()
        for number, motion in zip(velocities.movers, motions, strict=True):
            yield from ((number, summands) for summands in shape.summands(motion))

    def _slopes(self, symbol: sympy.Symbol) -> dict[str, Any]:
        slopes = _Slopes(self._plan, symbol)
        values = slopes.at(self._points) if slopes.formulas else {}
        return values | self._discretisation.means_at_jumps(slopes, values.keys())

    def _shape_sensitivity(self) -> ShapeSensitivity:
        response, axes = self._response, self._frame.space.axes
        shape = ShapeSensitivity(axes, response.shape)
        response.add_stress(shape)
        for axis in axes:
            slopes = self._slopes(COORDINATES[axis])
            if axis == "y":
                slopes[RADIUS.name] = 1.0
            shape.force[axis] += response.to_coefficients(slopes)
        if (flow := self._discretisation.flow) is not None:
            flow.add_sensitivity(response, shape)
        return shape


def _steady(values: Any) -> Any:
    """Without the axis for time."""
    return values[..., 0] if np.ndim(values) else values
