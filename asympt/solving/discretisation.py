"""Runs the generated weak form on a case, at any resolution, and drives refinement."""

from collections.abc import Callable, Mapping
from functools import cache
from numbers import Real
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from spectral.basis import Basis, Term, excited_harmonics
from spectral.estimates import Level, Payload
from spectral.hierarchy import MASS, Hierarchy
from spectral.linalg.krylov import MAX_WORK
from spectral.refinement import ROUNDING_LIMITS, Refined, refine
from spectral.solvability import NoSolution
from spectral.spaces.harmonics import Harmonics, TimeModes, tidy
from spectral.spaces.space import Space, TooLarge

from ..errors import InputError, ToleranceError
from ..model.scaled import ScaledCase
from ..power_series import as_series
from ..symbolic.codegen import GeneratedCode, compiled_weak_form
from . import transport
from .coefficients import Coefficients, setting_of
from .engines import engines_for
from .progress import Progress
from .resolution import Resolution
from .spaces import Spaces
from .survey import Survey

_thread_pools = cache(ThreadpoolController)


def check_tolerance(tol: float) -> None:
    """Refuse a tolerance that makes no sense."""
    if isinstance(tol, bool) or not isinstance(tol, Real) or not 0 < tol < 1:
        raise InputError(f"tol must be a number between 0 and 1, not {tol!r}")


class Frame(NamedTuple):
    """The bases, and the coefficients by name: arrays over (space, time), or series."""

    space: Space
    harmonics: Harmonics
    time: TimeModes
    values: dict[str, Any]


class Discretisation:
    """A scaled case bound to an engine.

    Fields are needed through `order` in `SMALL` and `kappa_order` in κ. If `SMALL` is Pe
    and will be given finite values, `top_Pe` is the largest. A passive particle gets no
    harmonics, since its orientation does not affect its motion, unless `oriented`.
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
        oriented: bool = False,
    ) -> None:
        check_tolerance(tolerance)
        self.case, self.tolerance = case, tolerance
        self._order, self._kappa_order, self._top_Pe = order, kappa_order, top_Pe
        self.oriented = oriented or case.Pe * case.activity != 0
        self._progress = Progress(False)
        self._engines = engines_for(case, engine)
        self._bind(self._engines[0])

    def _bind(self, engine: str) -> None:
        case, order = self.case, self._order
        self.engine, self.setting = engine, setting_of(case, engine)
        self._coefficients = Coefficients(case, self.setting)
        survey = Survey(case, self.setting, order, self._top_Pe)
        resolution = Resolution(case, self.setting, survey, self.tolerance, order)
        self._fast = resolution.wants_multigrid
        self._spaces = Spaces(resolution, engine)
        self.axes = resolution.axes(self.oriented)
        if "corners" in self.axes and not self._spaces.has_corners:
            del self.axes["corners"]

    def refine(
        self,
        measure: Callable[[Hierarchy], Level[Payload]],
        care: float = 1.0,
        progress: bool | None = False,
    ) -> Refined[Payload]:
        """Refine until what `measure` reads off a hierarchy has converged.

        `care` multiplies the tolerance of the linear solves. If one engine meets its
        limits and another may be used, that one takes over; if both miss the tolerance,
        the closer result stands.
        """
        misses: dict[str, Refined[Payload]] = {}
        self._progress = Progress(progress)
        with self._progress:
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
        closest = min(misses, key=lambda name: misses[name].relative_error)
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
            level, solver = measure(hierarchy), hierarchy.solver
            work = solver.iterations * solver.integral.size
            self._fast |= solver.uses_multigrid  # finer levels would only find the same
            return level

        def watch(best: Refined[Payload]) -> None:
            self._progress.estimate(transport.summary(best, self.case))

        # The matrices are small, and threads would only compete with those of a sweep.
        with (
            _thread_pools().limit(limits=1, user_api="blas"),
            np.errstate(all="ignore"),
        ):
            try:
                return refine(compute, self.axes, self.tolerance, watch)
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
        terms = self._terms(compiled_weak_form(self.setting), frame)
        basis = self._basis(terms, frame)
        self._progress.begin_level(resolution, basis.constant.size)
        return Hierarchy(terms, basis, solver_tolerance, self._fast)

    def frame(self, resolution: Mapping[str, int]) -> Frame:
        """The bases at one resolution, and the coefficients on their quadrature."""
        space = self._spaces.at(resolution)
        time = TimeModes(self.case.time_period or 1.0, resolution.get("time", 0))
        points = {axis: where[..., None] for axis, where in space.points.items()}
        values = self._coefficients.at(points | {"t": time.points})
        if "flow" in self.setting.effects:
            from .flow import flow_coefficients

            values |= flow_coefficients(space, self.setting, values)
        harmonics = Harmonics(self.case.dimension, resolution.get("orientation", 0))
        return Frame(space, harmonics, time, values)

    def hierarchy_of(
        self, code: GeneratedCode, frame: Frame, solver_tolerance: float
    ) -> Hierarchy:
        """Run generated code on a frame."""
        terms = self._terms(code, frame)
        return Hierarchy(terms, self._basis(terms, frame), solver_tolerance, self._fast)

    def _basis(self, terms: list[Term], frame: Frame) -> Basis:
        used = excited_harmonics(frame.harmonics, terms, self._kappa_order)
        return Basis(frame.space, frame.harmonics, used, frame.time)

    def _terms(self, code: GeneratedCode, frame: Frame) -> list[Term]:
        """The mass and the rows of the weak form, split by order in `SMALL`."""
        rows, volume = code
        c, q = SimpleNamespace(**frame.values), frame.harmonics
        mass = (MASS, (0,) * self.setting.directions, "", "", volume(c), q.identity)
        terms = []
        for part, kappa, test, trial, coefficient, orientation in [mass, *rows(c, q)]:
            series, orientation = as_series(coefficient), tidy(orientation)
            terms += [
                Term(
                    part,
                    (*kappa, j),
                    test,
                    trial,
                    np.asarray(series[j], float),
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
        return terms
