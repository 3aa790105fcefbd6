"""Runs the generated weak form on a slender case, at any resolution."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from spectral.hierarchy import MASS
from spectral.refinement import Axis
from spectral.spaces.harmonics import Harmonics
from spectral.spaces.space import Array
from spectral.spaces.spectral_lines import fourier_line
from spectral.spaces.tensor import TensorSpace
from spectral.spaces.time_modes import TimeModes

from ...formulas.expressions import Y
from ...formulas.laurent import Laurent, as_laurent
from ...formulas.spectra import wave_span
from ...model.slender import SlenderCase
from ...physics.symbols import SPEED
from ...progress import current_progress
from ...symbolic.codegen import compiled_weak_form
from ...symbolic.weak_form import RADIUS, SHEAR, STRETCH
from ..coefficients import degree_in_q, field_formulas, setting_of, values_of
from ..detail import Detail
from ..orientation_polynomial import parts_in_q
from ..resolution import (
    MAX_ORIENTATION_DEGREE,
    MAX_TIME_HARMONIC,
    MAX_WALL_DEGREE,
    MAX_WAVENUMBER,
)
from ..survey import SAMPLES, joint_spectrum, last_that_matters
from .lubrication import Lubrication
from .modes import Modes, SlenderBasis, regular_terms
from .pieces import line_across, pieces_of_rows
from .solver import SlenderHierarchy

#: A few places in the period, or from the middle to a wall, that no formula favours.
_SCATTERED = (np.arange(3) + 0.37) / 3
#: The swim speed from which the problem on the axis is not left to plain iteration.
_FAST_SWIMMING = 60.0


class SlenderDiscretisation:
    """Fourier modes along x and in time, polynomials across, and harmonics.

    Attributes
    ----------
    case, order
        What to expand, and through which order the series is to be resolved.
    step
        Between mirrored walls only every this many orders remain, as the series is
        then one in the square of the width.
    last
        Two more steps are computed roughly, since they are the error of the sum.
    axes
        The first size and the limit of each kind of resolution.
    is_regular
        Whether the series is sure to converge. Every mode along x, in time or in q
        brings a pole, and those of ever finer modes crowd to zero.
    """

    def __init__(self, case: SlenderCase, order: int, tolerance: float) -> None:
        self.case, self.order, self._tolerance = case, order, tolerance
        self.step = 2 * case.power
        self.last = order + 2 * self.step
        self._setting = setting_of(case.scaled, "spectral")
        self._coefficients = SlenderCoefficients(case)
        speeds = self._coefficients.at(_SCATTERED, _SCATTERED, self._times(_SCATTERED))
        parts = parts_in_q(speeds[SPEED.name][0]).values()
        self._speed = float(sum(np.abs(part).max() for part in parts))
        self._detail = Detail(case.scaled, self._setting, order, folds=False)
        self.axes = self._first_axes()
        self.is_regular = list(self.axes) == ["y"]

    def _times(self, shares: Array) -> Array:
        return shares * (self.case.scaled.time_period or 0.0)

    def _first_axes(self) -> dict[str, Axis]:
        """Two coarse levels could agree because both miss a fine feature."""
        scaled, effects = self.case.scaled, self._setting.effects
        # Only the lower half of the orders need be resolved. Each raises the degree
        # across by one, or by two in a flow with a parabolic profile.
        half = (self.last + 1) // 2
        growth = 2 if "flow" in effects else 1
        degree = growth * (self.last // self.step + 1) + 2
        axes = {"y": Axis(degree, MAX_WALL_DEGREE)}
        if "x" in self._setting.axes:
            highest, step = self._waves("x")
            wavenumbers = highest + min(highest, 6) * (2 + half // 2) + 4
            axes["x"] = Axis(wavenumbers, MAX_WAVENUMBER, step)
        if "time" in effects:
            highest, step = self._waves("t")
            axes["time"] = Axis(2 * highest + 3, MAX_TIME_HARMONIC, step)
        if scaled.orientation_matters:
            step = 2 + degree_in_q(scaled)  # a formula in q may skip degrees
            degree = half + step + 2 + round(math.sqrt(min(self._speed, 400)))
            limit = MAX_ORIENTATION_DEGREE[scaled.dimension]
            axes["orientation"] = Axis(degree, limit, step)
        return axes

    def _waves(self, axis: str) -> tuple[int, int]:
        """Along "x" or "t", the highest wavenumber that matters, and the least step."""
        shares = {"x": _SCATTERED, "t": _SCATTERED, axis: np.arange(SAMPLES) / SAMPLES}
        samples = self._samples(shares["x"], self._times(shares["t"]))
        index = "xyt".index(axis)
        spectrum = joint_spectrum(np.moveaxis(v, index, 0) for v in samples if v.ndim)
        highest = last_that_matters(spectrum, self._tolerance)
        return max(highest, self._detail.wavenumber(axis)), wave_span(spectrum)

    def _step(self, name: str) -> int:
        return self.axes[name].step if name in self.axes else 2

    def _samples(self, x: Array, t: Array) -> Iterator[Array]:
        for series in self._coefficients.at(x, _SCATTERED, t).values():
            for order in range((self.order + 1) // 2 + 1):
                yield from map(np.asarray, parts_in_q(series.regular[order]).values())

    def hierarchy(
        self,
        resolution: Mapping[str, int],
        solver_tolerance: float,
        blunting: float = 1.0,
    ) -> SlenderHierarchy:
        """The discrete problem at one resolution.

        `blunting` multiplies the size below which a matrix along x drops its entries.
        """
        case, order, is_tube = self.case, self.last, self._setting.tube
        along = fourier_line(resolution.get("x", 0), 1.0, self._step("x"))
        along = replace(along, rounding=blunting * along.rounding)
        across = line_across(resolution["y"], is_tube)
        period = case.scaled.time_period or 1.0
        time = TimeModes(period, resolution.get("time", 0), self._step("time"))
        harmonics = Harmonics(case.scaled.dimension, resolution.get("orientation", 0))

        values = self._coefficients.at(along.points, across.points, time.points)
        if "flow" in self._setting.effects:
            flow = Lubrication(case, along.points, order)
            values |= flow.coefficients(across.points, time.points % time.period)
        code = compiled_weak_form(replace(self._setting, axes="xy"))
        c = SimpleNamespace(**values)
        volume = as_laurent(code.volume(c))
        rows = [(MASS, (0,), "", "", volume, harmonics.identity)]
        rows += code.terms(c, harmonics)
        first, last = volume.lead - 2 * case.power, volume.lead + order
        pieces = pieces_of_rows(rows, harmonics, across, first, last)

        modes = Modes.up_to(resolution["y"], harmonics, is_tube)
        terms, modes = regular_terms(pieces, modes, case.power, order)
        space = TensorSpace({"x": along})
        basis = SlenderBasis(space, harmonics, modes, time, resolution["y"])
        current_progress().begin_level(resolution, basis.constant.size)
        is_fast = self._speed > _FAST_SWIMMING
        return SlenderHierarchy(terms, basis, solver_tolerance, is_fast)


class SlenderCoefficients:
    """Evaluates the map and the case's formulas, apart from the Stokes flow."""

    def __init__(self, case: SlenderCase) -> None:
        self._case = case
        self._formulas = field_formulas(case.scaled)

    def at(self, x: Array, s: Array, t: Array) -> dict[str, Laurent]:
        """Series by name, of arrays over the grid (x, s, t)."""
        x, s, t = np.ix_(x, s, t)
        where = self._case.where(x, s, t)
        slopes = self._case.section(x, derivatives=1)
        values: dict[Any, Any] = {
            STRETCH: self._case.section(x).half_width,
            SHEAR: slopes.centre + slopes.half_width * s,
        }
        if self._case.scaled.domain.is_tube:
            values[RADIUS] = where[Y].stripped()
        for symbol, formula in self._formulas.items():
            values[symbol] = values_of(formula, where)
        return {symbol.name: as_laurent(value) for symbol, value in values.items()}
