"""The flow and the particle flux of a solution, at any point."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spectral.basis import Basis
from spectral.spaces.piecewise_line import gauss_points
from spectral.spaces.prisms import PrismSpace
from spectral.spaces.space import Array

from ..errors import InputError
from ..formulas.evaluate import evaluate
from ..formulas.expressions import X, Y, Z
from ..formulas.states import has_states
from ..geometry.domain import Domain
from ..physics.symbols import FLOW
from ..results.cell_fields import CellFields, Places, Position, is_between_plates
from ..symbolic.codegen import compiled_flux
from ..symbolic.weak_form import FROM_AXIS, Setting
from .coefficients import Coefficients, setting_of
from .frames import on_quadrature
from .terms import terms_of_rows

#: So many pairs of a point and a time are evaluated at once, to bound the memory.
_CHUNK = 200_000
#: Terms in 1/r have a limit on a tube's axis, which is taken at this radius.
_BESIDE_AXIS = 1e-7
#: On a kink of a field, the terms of the flux jump. Such a step makes the formula and
#: the density's gradient take the same side.
_OFF_KINKS = {"x": 1e-10, "y": 0.7e-10, "z": 0.4e-10}

#: By axis, with the time "t": arrays that broadcast to (point, time).
Points = Mapping[str, Array]


@dataclass(frozen=True, eq=False, kw_only=True)
class SolvedFields(CellFields):
    """The fields of one level, with the flow and the flux that go with them."""

    resolution: Mapping[str, int]
    #: The free particles' g with its internal states apart, and the basis of that.
    g_by_state: Array
    basis_by_state: Basis

    def flow(
        self, position: Position, t: ArrayLike | None, extend: bool = False
    ) -> Array:
        """See `CellFields.flow`."""
        if any(map(has_states, self.case["flow"])):
            raise InputError("flow differs between the states, so it has no one value")
        return self._vectors(
            self._flow_at, self.places(position, t), extend, self.case.domain.true_cell
        )

    def flux(
        self, position: Position, t: ArrayLike | None, extend: bool = False
    ) -> Array:
        """See `CellFields.flux`."""
        return self._vectors(
            self._flux_at, self.places(position, t), extend, self.case.domain
        )

    def _vectors(
        self,
        field: Callable[[Points], Array],
        places: Places,
        extend: bool,
        domain: Domain,
    ) -> Array:
        """A velocity that fills a domain, in the case's units, with any means taken.

        `field` gives its values, indexed (component, point, time).
        """
        heights, shares = self._rule_along_z(domain, places)
        weights = self.basis.time.weights if places.times is None else np.ones(1)
        parts = [np.empty((0, 3))]
        for points in self._in_chunks(places, heights):
            with np.errstate(all="ignore"):  # a formula need not hold within a solid
                values = field(points) @ weights
            if not extend:
                values[:, ~self._is_inside(domain, points)] = np.nan
            parts.append((values.reshape(3, -1, shares.size) @ shares).T)
        vectors = places.cartesian(np.concatenate(parts)) * self.case.velocity_unit
        return vectors[..., : max(2, len(domain.axes), self.case.dimension)]

    def _rule_along_z(self, domain: Domain, places: Places) -> tuple[Array, Array]:
        """Heights to add to the points' own, and the weight of each in the mean."""
        space = self.basis.space
        if not (places.is_depth_mean and isinstance(space, PrismSpace)):
            return np.zeros(1), np.ones(1)
        ends = np.union1d(space.across.ends, domain.extent("z"))
        heights, weights = gauss_points(ends, space.across.order + 1)
        return heights, weights / weights.sum()

    def _in_chunks(self, places: Places, heights: Array) -> Iterator[Points]:
        """Each point at each height, with its own time or with a rule for the mean."""
        time, count = self.basis.time, len(places.points["x"])
        times = time.points.size if places.times is None else time.size
        step = 1 + _CHUNK // (times * heights.size)
        for start in range(0, count, step):
            some = np.arange(start, min(start + step, count)).repeat(heights.size)
            points = {axis: x[some, None] for axis, x in places.points.items()}
            points["z"] += np.resize(heights, some.size)[:, None]
            if self.case.domain.is_tube:
                points["y"] = np.maximum(points["y"], self._axis + _BESIDE_AXIS)
            if places.times is None:
                yield points | {"t": time.points[None] % time.period}
            else:
                yield points | {"t": places.times[some, None] % time.period}

    def _flux_at(self, points: Points) -> Array:
        """The terms of j_T that the effects' records give, averaged over q."""
        points = {axis: x + _OFF_KINKS.get(axis, 0) for axis, x in points.items()}
        basis = self.basis_by_state
        values = self._coefficients.at(points)
        if self.case.has_mean_flow:
            names = (symbol.name for symbol in FLOW)
            values |= zip(names, self._stokes_flow(points), strict=True)
        rows = compiled_flux(self._setting)(SimpleNamespace(**values), basis.harmonics)
        terms = terms_of_rows(rows, basis.harmonics, 0, is_open=False)

        g = self.g_by_state.reshape(basis.space.size, basis.used.size, -1)
        phases = basis.time.evaluate(points["t"].ravel())
        phases = phases.reshape(*points["t"].shape, -1)
        flux = _no_vectors(points)
        for derivative in dict.fromkeys(term.trial for term in terms):
            chosen = [term for term in terms if term.trial == derivative]
            # The first harmonic is 1, so the first row of a matrix takes the mean.
            means = [one.orientation[[0]].toarray()[0, basis.used] for one in chosen]
            columns = (np.array(means) @ g).reshape(len(g), -1)
            modes = self._evaluated(columns, _flat(points), derivative)
            modes = modes.reshape(-1, len(chosen), basis.time.size)
            moments = np.einsum("pkm,ptm->kpt", modes, phases)
            for term, moment in zip(chosen, moments, strict=True):
                flux["xyz".index(term.part)] += term.coefficient * moment
        return flux

    def _evaluated(self, columns: Array, points: Points, derivative: str) -> Array:
        space = self.basis.space
        if derivative != FROM_AXIS:
            return space.evaluate(columns, points, derivative)[0]
        on_axis = {**points, "y": np.full_like(points["y"], self._axis)}
        return space.evaluate(columns, points)[0] - space.evaluate(columns, on_axis)[0]

    @property
    def _axis(self) -> float:
        """Where a tube's axis lies, in the space's own y."""
        return -1.0 if self.mapped else 0.0

    def _flow_at(self, points: Points) -> Array:
        where, flow = self._coefficients.placed(points)[0], _no_vectors(points)
        for component, formula in zip(flow, self.case["flow"], strict=True):
            component += evaluate(formula, where)
        if self.case.has_mean_flow:
            flow += self._stokes_flow(points)
        return flow

    def _is_inside(self, domain: Domain, points: Points) -> Array:
        space, flat = self.basis.space, _flat(points)
        if domain is self.case.domain:
            inside = space.evaluate(space.constant[:, None], flat)[1]
        else:  # the true cell, which the space does not fill
            where = self._coefficients.placed(flat)[0]
            inside = domain.is_fluid(where[X], where[Y])
        return inside & is_between_plates(domain, flat["z"])

    def _stokes_flow(self, points: Points) -> Array:
        """The one that this level was solved with, as (component, point, time)."""
        from .flow import Drive  # which imports the mesher
        from .true_flow import true_velocities

        drive, where = Drive.of(self.case), self._coefficients.placed(points)[0]
        if cell := self.case.domain.around:
            cartesian = {axis.name: where[axis].ravel() for axis in (X, Y, Z)}
            unit_flows = true_velocities(
                cell, drive.directions, self.resolution, cartesian
            )
        else:
            space = self.basis.space
            unit_flows = [space.evaluate(u, _flat(points))[0] for u in self._unit_flows]
        flow = _no_vectors(points)
        for mean, unit in zip(drive.means, unit_flows, strict=True):
            flow[: unit.shape[1]] += unit.T[..., None] * evaluate(mean, where)
        return flow

    @cached_property
    def _unit_flows(self) -> Array:
        """The Stokes flows of unit mean, as (direction, function, component)."""
        from spectral.stokes import stokes_flows
        from spectral.stokes_plates import flows_between_plates

        from .flow import Drive, metric_of

        space: Any = self.basis.space
        directions = Drive.of(self.case).directions
        if isinstance(space, PrismSpace):
            return flows_between_plates(space, directions)
        values = self._coefficients.placed(on_quadrature(space, self.basis.time))[1]
        metric = metric_of(self._setting, values)
        flows = stokes_flows(space, metric, directions)
        return flows if "x" in space.axes else flows[..., :1]

    @cached_property
    def _setting(self) -> Setting:
        setting = setting_of(self.case, "spectral")
        return replace(setting, axes=self.basis.space.axes, mapped=self.mapped)

    @property
    def _coefficients(self) -> Coefficients:
        return Coefficients(self.case, self._setting)


def _flat(points: Points) -> dict[str, Array]:
    return {axis: points[axis][:, 0] for axis in "xyz"}


def _no_vectors(points: Points) -> Array:
    return np.zeros((3, len(points["x"]), points["t"].shape[1]))
