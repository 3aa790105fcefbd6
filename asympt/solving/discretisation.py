"""Runs the generated weak form on a case, at any resolution, and drives the refinement."""

from collections.abc import Callable, Mapping
from functools import cache, cached_property
from numbers import Real
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from spectral.hierarchy import MASS, Hierarchy
from spectral.linalg.krylov import MAX_WORK
from spectral.linalg.operators import Basis, Term, excited_harmonics
from spectral.refinement import ROUNDING_LIMITS, Level, Payload, Refined, refine
from spectral.solvability import NoSolution
from spectral.spaces.harmonics import Harmonics, TimeModes, tidy
from spectral.spaces.space import Space, TooLarge
from spectral.spaces.spectral_lines import fourier_line, legendre_line
from spectral.spaces.tensor import TensorSpace

from ..errors import InputError, ToleranceError
from ..model.scaled import ScaledCase
from ..power_series import as_series
from ..symbolic.codegen import GeneratedCode, compiled_weak_form
from .coefficients import Coefficients, setting_of
from .engines import engines_for
from .resolution import Survey, first_axes

_thread_pools = cache(ThreadpoolController)


def check_tolerance(tol: float) -> None:
    """Refuse a tolerance that makes no sense."""
    if isinstance(tol, bool) or not isinstance(tol, Real) or not 0 < tol < 1:
        raise InputError(f"tol must be a number between 0 and 1, not {tol!r}")


class Frame(NamedTuple):
    """The bases, and the coefficients by name: arrays over (space, time), or power series of them."""

    space: Space
    harmonics: Harmonics
    time: TimeModes
    values: dict[str, Any]


class Discretisation:
    """A scaled case bound to an engine.

    Fields are needed through `order` in `SMALL` and `kappa_order` in κ. If `SMALL` is Pe and will be
    given finite values, `top_Pe` is the largest.
    """

    def __init__(
        self,
        case: ScaledCase,
        tolerance: float,
        engine: str | None = None,
        *,
        order: int = 0,
        kappa_order: int = 1,
        top_Pe: float = 0.0,
    ) -> None:
        check_tolerance(tolerance)
        self.case, self.tolerance = case, tolerance
        self._order, self._kappa_order, self._top_Pe = order, kappa_order, top_Pe
        self._engines = engines_for(case, engine)
        self._bind(self._engines[0])

    def _bind(self, engine: str) -> None:
        case, order, tolerance = self.case, self._order, self.tolerance
        self.engine, self.setting = engine, setting_of(case, engine)
        self._coefficients = Coefficients(case, self.setting)
        self._survey = Survey(case, self.setting, order, tolerance)
        self._speed = self._survey.size("U_s") + self._top_Pe
        self.axes = first_axes(
            case, self.setting, self._survey, self._speed, order, tolerance
        )
        if "corners" in self.axes and not self._mesh_plan[0].corners()[1].size:
            del self.axes["corners"]

    def refine(
        self, measure: Callable[[Hierarchy], Level[Payload]], care: float = 1.0
    ) -> Refined[Payload]:
        """Refine until what `measure` reads off a hierarchy has converged.

        `care` multiplies the tolerance of the linear solves. If one engine meets its limits and another
        may be used, that one takes over; if both miss the tolerance, the closer result stands.
        """
        misses: dict[str, Refined[Payload]] = {}
        for engine in self._engines:
            if engine != self.engine:
                self._bind(engine)
            try:
                refined = self._refine(measure, care)
            except NoSolution as error:  # a fault of the equations, in any engine
                raise InputError(str(error)) from None
            except (InputError, ToleranceError):
                if engine == self._engines[-1] and not misses:
                    raise
                continue
            if refined.failure in (None, ROUNDING_LIMITS):
                return refined
            misses[engine] = refined
        closest = min(
            misses,
            key=lambda name: np.max(misses[name].errors / misses[name].level.scales),
        )
        self._bind(closest)
        return misses[closest]

    def _refine(
        self, measure: Callable[[Hierarchy], Level[Payload]], care: float
    ) -> Refined[Payload]:
        work = 0

        def compute(resolution: Mapping[str, int], tolerance: float) -> Level[Payload]:
            nonlocal work
            if work > MAX_WORK:
                raise TooLarge(
                    f"a finer level would pass {MAX_WORK:.0e} iterations × unknowns"
                )
            hierarchy = self.hierarchy(resolution, max(1e-14, care * tolerance))
            level, work = measure(hierarchy), hierarchy.solver.work
            return level

        # The matrices are small, and threads would only compete with those of a sweep.
        with (
            _thread_pools().limit(limits=1, user_api="blas"),
            np.errstate(all="ignore"),
        ):
            try:
                return refine(compute, self.axes, self.tolerance)
            except TooLarge as error:
                raise InputError(
                    f"the case is beyond the solver's limits: {error}"
                ) from None
            except np.linalg.LinAlgError as error:
                raise ToleranceError(f"no value could be computed: {error}") from None

    def hierarchy(
        self, resolution: Mapping[str, int], solver_tolerance: float
    ) -> Hierarchy:
        """The discrete problem at one resolution."""
        frame = self.frame(resolution)
        return self.hierarchy_of(
            compiled_weak_form(self.setting), frame, solver_tolerance
        )

    def frame(self, resolution: Mapping[str, int]) -> Frame:
        """The bases at one resolution, and the coefficients on their quadrature points."""
        space = self.space(resolution)
        time = TimeModes(self.case.time_period or 1.0, resolution.get("time", 0))
        points = {axis: where[..., None] for axis, where in space.points.items()} | {
            "t": time.points
        }
        values = self._coefficients.at(points)
        if "flow" in self.setting.effects:
            from .flow import flow_coefficients

            values |= flow_coefficients(space, self.setting, values)
        return Frame(
            space,
            Harmonics(self.case.dimension, resolution["orientation"]),
            time,
            values,
        )

    def hierarchy_of(
        self, code: GeneratedCode, frame: Frame, solver_tolerance: float
    ) -> Hierarchy:
        """Run generated code on a frame."""
        (rows, volume), (space, harmonics, time, values) = code, frame
        c, terms = SimpleNamespace(**values), []
        mass = (
            MASS,
            (0,) * self.setting.directions,
            "",
            "",
            volume(c),
            harmonics.identity,
        )
        for part, kappa, test, trial, coefficient, orientation in [
            mass,
            *rows(c, harmonics),
        ]:
            series, orientation = as_series(coefficient), tidy(orientation)
            terms += [
                Term(
                    part,
                    (*kappa, j),
                    test,
                    trial,
                    np.asarray(series[j], dtype=float),
                    orientation,
                )
                for j in range(self._order + 1)
                if np.any(series[j])
            ]
        if not all(np.isfinite(term.coefficient).all() for term in terms):
            about = " or has no Taylor series about zero" if self._order else ""
            raise InputError(
                f"a wall or a field is not finite everywhere in the cell{about}"
            )
        basis = Basis(
            space,
            harmonics,
            excited_harmonics(harmonics, terms, self._kappa_order),
            time,
        )
        return Hierarchy(terms, basis, solver_tolerance)

    def space(self, resolution: Mapping[str, int]) -> Space:
        """The spatial basis at one resolution."""
        if "order" in resolution:
            from .meshes import element_space

            return element_space(
                *self._mesh_plan, resolution["order"], resolution.get("corners", 0)
            )
        periods, lines = dict(zip("xyz", self.case.periods, strict=False)), {}
        for axis in self.setting.axes:
            if axis not in periods:
                lines[axis] = legendre_line(resolution[axis])
            elif self.engine == "spectral" and not (
                self.setting.mapped and self.case.has_field_kinks
            ):
                lines[axis] = fourier_line(resolution[axis], periods[axis])
            else:
                from spectral.spaces.element_lines import element_line

                lines[axis] = element_line(
                    resolution[axis], periods[axis], self.case.field_kinks(axis)
                )
        return TensorSpace(lines)

    @cached_property
    def _mesh_plan(self) -> tuple[Any, float, float]:
        """The outline, and the sizes of triangles in the bulk and along the walls."""
        from .meshes import outline_of

        spans = zip("xy", self.case.periods, strict=False)
        size = min(
            period * min(0.3, 1.5 / max(1, self._survey.bandwidth(axis)))
            for axis, period in spans
        )
        if (
            self.case.top is not None
        ):  # a Chebyshev mode of degree n has a wavelength of about πH / n
            size = min(
                size,
                1.5
                * np.pi
                * np.ptp(self.case.y_range())
                / max(1e-9, self._survey.bandwidth("y") - 4),
            )
        size = max(size, 0.01)
        layer = 1 / max(1.0, self._speed + self._survey.size("U_ext_"))
        return outline_of(self.case), size, min(size, 6 * layer)
