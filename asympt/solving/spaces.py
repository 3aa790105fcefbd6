"""The bases in space and in time for a case, at any resolution."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from spectral.spaces.cell_axes import CellAxes
from spectral.spaces.grading import (
    denser,
    ends_after_switches,
    graded_ends,
    with_joints,
    with_transients,
)
from spectral.spaces.interval import Interval
from spectral.spaces.lines import Line
from spectral.spaces.long_line import LongLineSpace
from spectral.spaces.oblique_space import ObliqueSpace
from spectral.spaces.piecewise_line import diagonalised, piecewise_line
from spectral.spaces.prisms import PrismSpace
from spectral.spaces.space import Array, Space, TooLarge
from spectral.spaces.spectral_lines import fourier_line, legendre_line
from spectral.spaces.tensor import TensorSpace
from spectral.spaces.time_elements import MAX_DEGREE, TimeElements
from spectral.spaces.time_modes import TimeBasis, TimeModes

from ..formulas.expressions import T
from .crossings import sizes_between_plates
from .resolution import (
    FIRST_ROUGH_SIZE,
    MAX_TIME_HARMONIC,
    MAX_WAVENUMBER,
    ROUGH_ORDER,
    Resolution,
)

if TYPE_CHECKING:
    from spectral.spaces.elements import ElementSpace
    from spectral.spaces.mesher import Mesher
    from spectral.spaces.meshing import MeshSizes
    from spectral.spaces.outline import Outline

#: The order of the elements along a line that has no planes.
_UNIFORM_ORDER = 6
#: With three axes, no layer is thinner than this share of the period.
_THINNEST_IN_3D = 0.01
#: There, a thinner element than this would leave only rounding in the eigenfunctions.
_THINNEST_PANEL_IN_3D = 1e-4
#: A field's layer at the walls gets triangles of its own below this share of an edge.
_THICKEST_LAYER = 0.2
#: The adjoint fields are smooth where jumps in velocity cross, so what the elements
#: there lack counts only with this factor.
_WEAK_CORNER_WEIGHT = 0.03
#: The time in which diffusion wipes out a pattern, and the most elements to start with
#: for its passage.
_PATTERN_LIFETIME, _MOST_FOR_PASSES = 0.1, 6
#: The share of Fourier modes that a richer space adds, with one, two or more axes, and
#: the most that it adds.
_RICHER, _MOST_RICHER = (2.0, 1.0, 0.5), 300
#: The orders that it adds to elements, by the number of axes. With three they are not
#: nested.
_MORE_ORDERS = {1: 6, 2: 2}
#: From so many elements on, a cell's only axis has sparse tables; and its limit.
_LONG_LINE, _MAX_LONG_LINE = 40, 100_000


class Spaces:
    """Builds an engine's spaces. The mesher is imported only when it is needed."""

    def __init__(self, resolution: Resolution) -> None:
        self._resolution, self._breaks = resolution, resolution.breaks
        self._case, self._setting = resolution.case, resolution.setting
        self._survey, self._detail = resolution.survey, resolution.survey.detail

    @cached_property
    def outline(self) -> "Outline":
        """What is meshed: the walls, and the lines on which the fields break."""
        from .meshes import outline_of

        # Between plates the mirror is the one across z.
        mirrored = self._resolution.wants_multigrid and not self._resolution.crossings
        outline = outline_of(self._case.domain, mirrored)
        outline = replace(outline, fine_spots=self._detail.fine_spots())
        if self._breaks.on_faces:
            cell = self._case.domain.periodicity
            return replace(outline, periods=cell.lengths, axes=CellAxes.along(cell))
        planes = self._breaks.planes
        outline = replace(outline, planes=(planes.get("x", []), planes.get("y", [])))
        return self._breaks.wall_fields.within(outline)

    @cached_property
    def _mesher(self) -> "Mesher":
        from spectral.spaces.mesher import Mesher

        return Mesher(self.outline)

    @cached_property
    def _mesh_sizes(self) -> "MeshSizes":
        sizes = self._resolution.mesh_sizes()
        if self._case.has_mean_flow or self._breaks.wall_fields.formulas:
            sizes = sizes_between_plates(sizes, self._case.domain.true_cell)
        thickness = self._detail.wall_layers.thickness or math.inf
        if thickness < (sizes.layer or _THICKEST_LAYER * sizes.wall):
            return replace(sizes, layer=thickness, has_peak=False)
        return sizes

    @property
    def has_corners(self) -> bool:
        """Whether the walls have any, or planes or creases meet them or each other."""
        return bool(self._resolution.planes_in_space or self.outline.is_graded)

    def at(self, sizes: Mapping[str, int], on_grid: bool = False) -> Space:
        """The space with the given size along each kind of resolution.

        If `on_grid`, its matrices will only be applied.
        """
        if crossings := self._resolution.crossings:
            lines = {a: one.interval(sizes[a]) for a, one in crossings.items()}
            if self._resolution.is_meshed:
                return PrismSpace(self.on_mesh(sizes), lines["z"])
            return PrismSpace(lines.get("y") or Interval.point(), lines["z"])
        return (
            self.on_mesh(sizes)
            if self._resolution.is_meshed
            else self._on_grid(sizes, on_grid)
        )

    def _on_grid(self, sizes: Mapping[str, int], on_grid: bool) -> Space:
        axes, corners = self._setting.axes, sizes.get("corners", 0)
        if len(axes) == 1 and (long_line := self._long_line(axes, sizes[axes])):
            return long_line
        lines = {axis: self._line(axis, sizes[axis], corners) for axis in axes}
        is_local = any(map(self._resolution.is_piecewise, axes)) and len(axes) < 3
        on_grid |= len(set(self._breaks.curved) - {"t"}) > 1
        if axes and self._case.domain.is_oblique:
            edges = CellAxes.along(self._case.domain.periodicity.reduced())
            return ObliqueSpace(lines, edges, on_grid)
        return TensorSpace(lines, is_local, on_grid)

    def richer(self, sizes: Mapping[str, int]) -> dict[str, int]:
        """Larger sizes, along the axes on which formulas vary and bases are nested."""
        resolution, axes = self._resolution, self._setting.axes
        varying = self._detail.features.axes
        richer = dict(sizes)
        is_nested = not (resolution.is_meshed or resolution.crossings)
        if not is_nested or self._breaks.curved or not varying:
            return richer
        in_time = "t" * ("time" in sizes)
        share = _RICHER[min(len(axes + in_time), len(_RICHER)) - 1]
        for axis in axes + in_time:
            name = "time" if axis == "t" else axis
            if resolution.is_piecewise(axis):
                richer[name] += _MORE_ORDERS.get(len(axes), 0) if axis != "t" else 0
            elif axis == "y" and self._setting.mapped:
                richer[name] += max(2, sizes[name] // 4)
            elif axis == "t" or resolution.engine == "spectral":
                richer[name] += min(math.ceil(share * sizes[name]), _MOST_RICHER)
        return richer

    def in_time(self, sizes: Mapping[str, int]) -> TimeBasis:
        """Fourier modes, or elements that end where a field is switched."""
        period, size = self._detail.period("t"), sizes.get("time", 0)
        if not size:
            return self._steady
        if not self._resolution.is_piecewise("t"):
            return TimeModes(period, size, self._survey.step("t"))
        planes = self._breaks.planes.get("t", [])
        switches = [*planes, planes[0] + period] if planes else [0.0, period]
        if "t" in self._breaks.curved:
            degree = ROUGH_ORDER
            ends = ends_after_switches(switches, 1, longest=2 * period / size)
        else:
            degree = min(size, MAX_DEGREE)
            shorter = 1.3 ** (size - degree)
            # After a switch, a force carries the old pattern past this many periods.
            lasting = min(np.diff(switches).max(), _PATTERN_LIFETIME)
            passes = self._resolution.survey.strengths.imposed * lasting
            extra = (
                min(round(passes / 2), _MOST_FOR_PASSES) if self._setting.axes else 0
            )
            count = math.ceil(shorter * (degree // 2 + 1 + extra))
            ends = ends_after_switches(switches, count if planes else 1, np.inf)
            ends = with_joints(ends, denser(self._detail.joints("t"), shorter))
            if planes and self._case.mean_flow.has(T):
                ends = with_transients(ends, switches[:-1], self._mixing_time)
        if (len(ends) - 1) * (degree + 1) > 4 * MAX_TIME_HARMONIC:
            raise TooLarge(f"time would need over {4 * MAX_TIME_HARMONIC:,} functions")
        return TimeElements(ends, degree)

    @property
    def _mixing_time(self) -> float:
        """That in which diffusion evens out the shear across the narrower gap."""
        domain = self._case.domain
        gaps = [np.ptp(domain.extent(axis)) for axis in domain.bounded_axes]
        return float(min(gaps, default=1.0) / (2 * np.pi)) ** 2

    @cached_property
    def _steady(self) -> TimeModes:
        return TimeModes(self._detail.period("t"))

    def on_mesh(self, sizes: Mapping[str, int]) -> "ElementSpace":
        """The triangles of the plane, with the given sizes."""
        if "mesh" in sizes:
            factor = FIRST_ROUGH_SIZE / sizes["mesh"]
            mesh_sizes = replace(self._mesh_sizes, corner_error=0.1 * factor)
            return self._mesher.space(mesh_sizes.shrunk(factor), ROUGH_ORDER)
        corner_error = 10.0 ** -sizes.get("corners", 0)
        mesh_sizes = replace(self._mesh_sizes, corner_error=corner_error)
        return self._mesher.space(
            mesh_sizes, sizes["order"], sizes.get("refinements", 0)
        )

    def plan_refinement(
        self, sizes: Mapping[str, int], space: Any, fields: Iterable[Array]
    ) -> list[str]:
        """Prepare the next local refinement, and demand it, if these fields need it."""
        from spectral.spaces.ripples import rippled_spots

        if isinstance(space, PrismSpace):
            space, fields = space.plane, list(map(space.in_plane, fields))
        spots = rippled_spots(space, fields, self._resolution.tolerance)
        self._mesher.refinements[sizes.get("refinements", 0) :] = [spots]
        return ["refinements"] if len(spots) else []

    def _line(self, axis: str, size: int, corners: int) -> Line:
        resolution = self._resolution
        if resolution.is_piecewise(axis):
            return self._line_of_elements(axis, size, corners)
        if axis == "y" and self._setting.mapped:
            if resolution.layer is None:
                return legendre_line(size)
            layer = resolution.layer / resolution.survey.strengths.half_width
            ends = graded_ends([-1, 1], layer=layer, plain_start=self._setting.tube)
            return piecewise_line(ends, size, periodic=False)
        period, repeats = self._detail.period(axis), self._detail.repeats(axis)
        if resolution.engine == "spectral":
            line = fourier_line(size, period, self._survey.step(axis))
            return line.repeated(repeats)
        ends = np.linspace(0, period, math.ceil(size / 2) + 1)
        line = piecewise_line(ends, _UNIFORM_ORDER, periodic=True)
        return diagonalised(line.repeated(repeats))

    def _is_periodic(self, axis: str) -> bool:
        return not (axis == "y" and self._setting.mapped)

    def _long_line(self, axis: str, order: int) -> LongLineSpace | None:
        """A cell's only axis, if it has too many elements for dense tables."""
        is_plain = not self._case.domain.has_solids and not self._breaks.curved
        if not (is_plain and self._resolution.is_piecewise(axis)):
            return None
        ends = self._element_ends(axis, order, 0)
        if len(ends) <= _LONG_LINE:
            return None
        if (len(ends) - 1) * order > _MAX_LONG_LINE:
            raise TooLarge(f"{axis} would need over {_MAX_LONG_LINE:,} functions")
        return LongLineSpace(axis, ends, order, self._detail.repeats(axis))

    def _stops(self, axis: str) -> list[float]:
        """The planes along an axis, and its ends if it has any."""
        planes = self._breaks.planes.get(axis, [])
        if not self._is_periodic(axis):
            return [
                -1.0,
                *np.interp(planes, self._case.domain.extent("y"), (-1, 1)),
                1.0,
            ]
        span = self._detail.period(axis)
        return [*planes, planes[0] + span] if planes else [0.0, span]

    def _element_ends(self, axis: str, size: int, corners: int) -> Array:
        """Graded toward planes and walls, and as the features need."""
        strengths, stops = self._survey.strengths, self._stops(axis)
        layer, span = self._resolution.plane_layer, stops[-1] - stops[0]
        joints, periodic = self._detail.joints(axis), self._is_periodic(axis)
        # The panels already follow a narrow bump in a wall, however steep it is.
        is_graded = axis in self._detail.graded
        longest = span / (2 + 2 * min(strengths.slope, 2 if is_graded else np.inf))
        if not periodic:
            layer, longest = layer / strengths.half_width, np.inf
        if len(self._setting.axes) == 3:
            layer = max(layer, _THINNEST_IN_3D * span)
            if np.diff(joints).min(initial=span) < _THINNEST_PANEL_IN_3D * span:
                raise TooLarge(
                    f"a field varies along three axes, and along {axis} within "
                    f"{_THINNEST_PANEL_IN_3D:g} of the period"
                )
        if axis in self._breaks.curved:
            longest = span / size
            layer *= FIRST_ROUGH_SIZE / size

        if periodic and axis not in self._breaks.planes:
            return with_joints(graded_ends(stops, longest), joints)
        steps = corners * (2 if self._breaks.mobility_jumps else 1)
        is_axis = self._setting.tube and not periodic
        ends = graded_ends(stops, longest, layer, steps, plain_start=is_axis)
        return with_joints(ends, joints)

    def _line_of_elements(self, axis: str, size: int, corners: int) -> Line:
        ends = self._element_ends(axis, size, corners)
        order = ROUGH_ORDER if axis in self._breaks.curved else size
        if (len(ends) - 1) * order > 3 * MAX_WAVENUMBER:
            raise TooLarge(f"{axis} would need over {3 * MAX_WAVENUMBER:,} functions")
        singular = self._stops(axis) if corners else ()
        line = piecewise_line(ends, order, self._is_periodic(axis), singular)
        line = line.repeated(self._detail.repeats(axis))
        if line.finest_at_corners is not None and not self._breaks.mobility_jumps:
            line = replace(
                line, finest_at_corners=_WEAK_CORNER_WEIGHT * line.finest_at_corners
            )
        return diagonalised(line) if len(self._setting.axes) == 3 else line
