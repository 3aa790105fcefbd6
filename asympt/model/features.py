"""How fine the features of a case's formulas are, and where the narrow ones lie."""

import math
from functools import cached_property

import numpy as np
import sympy
from numpy.typing import NDArray

from ..formulas.evaluate import evaluate
from ..formulas.expressions import ORIENTATION, SMALL, X, Y, Z
from ..formulas.panels import THINNEST_PANEL, Panels, Profile, panels_along
from ..formulas.probes import Probes, Region, probes_of, switches_in
from ..formulas.repeats import repeats_of
from ..formulas.sampling import AXES, Array, sample
from ..formulas.steps import state_of
from ..power_series import PowerSeries, as_series
from .beside_walls import (
    SOME_SLOPES,
    contours_of,
    distance_range,
    follows_shapes,
    seen_from_plates,
    seen_from_walls,
)
from .scaled import ScaledCase

#: Stand-ins for the components of q, so that no polynomial vanishes by symmetry.
SOME_DIRECTION = dict(zip(ORIENTATION, (0.47, 0.61, 0.64), strict=True))
#: A feature is narrow if it needs panels below this share of the axis, and below this
#: share of what most of the cell needs.
_NARROW_OF_AXIS, _NARROW_OF_USUAL = 1 / 100, 1 / 8
#: A shift by this share of the cell changes the rounding of a formula, and little else.
_NUDGE = 1e-13
#: No mesh has room for more spots than this along one line.
_MOST_ON_A_LINE = 20_000
#: These act by their rise across a feature, however narrow, and not by their integral.
_ACTS_BY_RISE = ("potential", "walls")


class Features:
    """The panels that resolve a case's fields along each of "x", "y", "z" and "t".

    A series' terms count through `order`. If `mapped`, "y" runs from −1 to 1 between
    the walls, and the walls count as fields. Unless `whole`, an axis along which all
    formulas repeat is cut down to one repeat. An oblique cell is seen within its
    bounding box. With `only`, just that key counts. If a formula holds the distance to
    walls that are not straight, "z" is that distance (see `beside_walls`), unless the
    features are those `along_depth`.
    """

    def __init__(
        self,
        case: ScaledCase,
        order: int = 0,
        mapped: bool = False,
        whole: bool = True,
        only: str | None = None,
        along_depth: bool = False,
    ) -> None:
        self.case, self._order, self._mapped = case, order, mapped
        given = [pair for pair in _formulas(case, mapped) if only in (None, pair[0])]
        self._shaped = sympy.Tuple(*(one for _, one in given if follows_shapes(one)))
        depth = case.domain.true_cell.depth
        self.has_distance = bool(self._shaped) and not (along_depth and depth)
        if self.has_distance:
            given = [(key, seen_from_walls(one, self._shaped)) for key, one in given]
        elif self._shaped and depth:
            given = [(key, seen_from_plates(one, depth)) for key, one in given]
        #: Pairs of a key and a formula. What matters of a mobility is its logarithm.
        self.formulas = [
            (key, formula.xreplace(SOME_DIRECTION | SOME_SLOPES))
            for key, formula in given
            if formula.has(*AXES)
        ]
        self.everything = sympy.Tuple(*(formula for _, formula in self.formulas))
        #: The axes along which anything varies.
        self.axes = "".join(axis.name for axis in AXES if self.everything.has(axis))
        self._stops = {axis: self._stops_along(axis) for axis in "xyzt"}
        self._repeats = {} if whole else {a: self._repeats_along(a) for a in self.axes}
        for axis, count in self._repeats.items():
            self._stops[axis][-1] /= count
        self._panels: dict[str, Panels] = {}

    def repeats(self, axis: str) -> int:
        """How many copies of the stretch that `ends` covers make up the period."""
        return self._repeats.get(axis, 1)

    def stops(self, axis: str) -> list[float]:
        """The ends of an axis, and between them the planes of jumps and corners."""
        return self._stops[axis]

    def span(self, axis: str) -> float:
        """The length of an axis."""
        return self._stops[axis][-1] - self._stops[axis][0]

    def ends(self, axis: str) -> Array:
        """The ends of the panels. A periodic axis starts at its first plane."""
        return self._along(axis).ends

    def finest(self, axis: str) -> float:
        """The length of the shortest panel that a feature needs, or infinity."""
        return self._along(axis).finest

    def usual(self, axis: str) -> float:
        """The length of panel that half of the cell needs, or infinity."""
        if axis not in self.axes:
            return math.inf
        needs = np.sort(self._along(axis).needs[self.probes.is_even])
        return float(needs[len(needs) // 2]) if needs.size else math.inf

    def is_narrow(self, axis: str, share: float = _NARROW_OF_AXIS) -> bool:
        """Whether a small part of the cell needs far shorter panels than the rest."""
        finest = self.finest(axis)
        is_small = finest < share * self.span(axis)
        return is_small and finest <= _NARROW_OF_USUAL * self.usual(axis)

    def spots(self) -> Array:
        """Rows of x, y and the length of panel that is needed there, in the plane."""
        needs = [self._along(axis).needs for axis in self.axes if axis in "xy"]
        if not needs:
            return np.empty((0, 3))
        probes = self.probes
        spots = np.column_stack([*probes.points[:2], np.min(needs, axis=0)])
        found = [spots]
        # A probe for a function of one coordinate stands for a whole line.
        for along, axis in enumerate("xy"):
            is_line = (probes.widths[along] == 1) & (probes.widths[1 - along] < 1)
            lines = spots[is_line & np.isfinite(spots[:, 2])]
            # Lines within one panel of each other count once.
            cells = np.column_stack([lines[:, 1 - along] // lines[:, 2], lines[:, 2]])
            for spot in lines[np.unique(cells, axis=0, return_index=True)[1]]:
                count = min(math.ceil(self.span(axis) / spot[2]), _MOST_ON_A_LINE)
                found.append(np.tile(spot, (count, 1)))
                found[-1][:, along] = np.linspace(*self._extent(axis), count)
        return np.vstack(found)

    def too_narrow(self, allowed: float) -> str | None:
        """The key of a field whose integral the thinnest panels miss by over this."""
        for axis in self.axes:
            misfits = self._along(axis).misfits.reshape(len(self.formulas), -1)
            for (key, _), misfit in zip(self.formulas, misfits, strict=True):
                length = 1.0 if key in _ACTS_BY_RISE else THINNEST_PANEL
                if length * misfit.max() > allowed:
                    return key
        return None

    @cached_property
    def region(self) -> Region:
        """One cell and one period, of which the fluid counts."""
        ends = np.array([self._extent(axis) for axis in "xyzt"])
        return Region(ends[:, :1], ends[:, 1:], self._holds)

    @cached_property
    def probes(self) -> Probes:
        """Points that miss no feature, between the `stops`."""
        at_origin = self.everything.xreplace({SMALL: sympy.S.Zero})
        # A term that vanishes at the origin of a series may hold a feature too.
        parts = _parts_without(self.everything, SMALL)
        found = probes_of(sympy.Tuple(at_origin, *parts), self.region)
        for row, axis in enumerate("xyzt"):
            if self._is_periodic(axis):
                start = self._stops[axis][0]
                found.points[row] = start + (found.points[row] - start) % self.span(
                    axis
                )
        return found

    def values(self, points: Array) -> Array:
        """A row for each formula and each order of a series, at points (columns)."""
        where = dict(zip(AXES, self.wrapped(points), strict=True))
        where[SMALL] = PowerSeries.of(0.0, 1.0)
        orders = range(self._order + 1 if self.everything.has(SMALL) else 1)
        values = np.empty((len(self.formulas), len(orders), points.shape[1]))
        with np.errstate(all="ignore"):
            for rows, (_, formula) in zip(values, self.formulas, strict=True):
                series = as_series(evaluate(formula, where))
                for order in orders:
                    rows[order] = series[order]
        return values.reshape(-1, points.shape[1])

    def wrapped(self, points: Array) -> Array:
        """The points moved into the cell along its periodic axes."""
        moved = points.copy()
        for row, axis in enumerate("xyzt"):
            if axis in self.axes and self._is_periodic(axis):
                moved[row] %= self._extent(axis)[1]
        return moved

    def _along(self, axis: str) -> Panels:
        stops = self._stops[axis]
        if axis not in self.axes or not len(self.probes):
            count = len(self.formulas)
            return Panels(np.array(stops), math.inf, np.empty(0), np.zeros(count))
        if axis not in self._panels:
            with np.errstate(all="ignore"):
                row = "xyzt".index(axis)
                self._panels[axis] = panels_along(
                    row, stops, self._profile, self.probes
                )
        return self._panels[axis]

    @cached_property
    def _profile(self) -> Profile:
        points, is_even = self.probes.points, self.probes.is_even
        values = np.nan_to_num(self.values(points), nan=0, posinf=0, neginf=0)
        counted = is_even if is_even.any() else ~is_even
        departures = np.abs(values.T - np.median(values[:, counted], axis=1)).T
        # Even points miss a narrow peak, which counts with the volume of its boxes.
        peaks = (departures * self.probes.widths.prod(axis=0))[:, ~is_even]
        variation = departures[:, counted].mean(axis=1) + peaks.max(axis=1, initial=0)
        shift = _NUDGE * (self.region.high - self.region.low)
        changes = np.abs(self.values(points[:, counted] + shift) - values[:, counted])
        noise = 100 * np.quantile(np.nan_to_num(changes), 0.9, axis=1)
        # The planes of a field are among the stops already.
        on_stops = not self.case.domain.is_oblique
        switches = [
            switch
            for key, formula in self.formulas
            for switch in switches_in(formula)
            if key == "walls" or not on_stops or len(switch.free_symbols & {*AXES}) > 1
        ]
        state = state_of(switches)

        def piece(points: Array) -> Array:
            points = self.wrapped(points)
            return np.where(self._holds(points), sample(state, *points), np.nan)

        return Profile(self.values, piece, variation, noise)

    def _holds(self, points: Array) -> NDArray[np.bool_]:
        case = self.case
        holds = np.ones(points.shape[1], bool)
        if case.domain.has_solids and not self._mapped and {*self.axes} & {"x", "y"}:
            holds = case.domain.is_fluid(points[0], points[1])
        if case.domain.is_oblique:
            fractions = case.domain.periodicity.fractions(points.T)
            holds &= np.all(np.abs(fractions - 0.5) <= 0.5, axis=1)
        return holds

    def _is_periodic(self, axis: str) -> bool:
        periodicity = self.case.domain.periodicity
        along_axes = "" if periodicity.is_oblique else "xyz"[: periodicity.directions]
        return axis in along_axes + "t"

    def _extent(self, axis: str) -> tuple[float, float]:
        if axis == "z" and self.has_distance:
            return distance_range(self.case.domain)
        return (-1.0, 1.0) if axis == "y" and self._mapped else self.case.extent(axis)

    def _stops_along(self, axis: str) -> list[float]:
        case, (low, high) = self.case, self._extent(axis)
        if axis not in self.axes or not case.has_field_kinks:
            return [low, high]
        if axis == "z" and self.has_distance:
            return [low, *contours_of(self._shaped, case.domain), high]
        planes = case.field_kinks(axis)
        if not self._is_periodic(axis):
            if self._mapped:
                planes = np.interp(planes, case.domain.extent("y"), (-1, 1)).tolist()
            return [low, *planes, high]
        if len(planes) > 1 and axis not in case.kinked_seams:
            del planes[0]  # the face of the cell
        return [*planes, planes[0] + high]

    def _repeats_along(self, axis: str) -> int:
        """Planes are listed for the whole period, so there must be none."""
        stops, coordinate = self._stops[axis], AXES["xyzt".index(axis)]
        has_planes = len(stops) > 2 or stops[0] or axis in self.case.kinked_seams
        if has_planes or not self._is_periodic(axis) or self.case.has_curved_jumps:
            return 1
        return repeats_of(self.everything, coordinate, self.span(axis))


def _formulas(case: ScaledCase, mapped: bool) -> list[tuple[str, sympy.Expr]]:
    formulas = [
        (key, sympy.log(one, evaluate=False) if key == "mobility" else one)
        for key, components in case.acting_fields().items()
        for one in components
    ]
    if case.domain.is_tube:  # y stands for the radius
        formulas = [(key, one.xreplace({Z: sympy.S.Zero})) for key, one in formulas]
    if not mapped:
        return formulas
    top, bottom = [*case.domain.heights, sympy.S.Zero, sympy.S.Zero][:2]  # if smooth
    between = {Y: (top + bottom) / 2 + (top - bottom) / 2 * Y}
    formulas = [(key, one.xreplace(between)) for key, one in formulas]
    return formulas + [("walls", one) for one in (top, bottom) if one.has(X)]


def _parts_without(formula: sympy.Basic, symbol: sympy.Symbol) -> list[sympy.Basic]:
    """The largest parts of a formula that do not hold the symbol."""
    if not formula.has(symbol):
        return [formula]
    return [part for one in formula.args for part in _parts_without(one, symbol)]
