"""Runs the generated weak form on a case, at any resolution, and drives refinement."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from spectral.basis import MAX_UNKNOWNS, Basis
from spectral.estimates import Level, Payload
from spectral.hierarchy import Hierarchy
from spectral.refinement import (
    ROUNDING_LIMITS,
    Axis,
    Refined,
    RefinementInterrupted,
    refine,
)
from spectral.solvability import NoSolution
from spectral.spaces.space import FactorsTooLarge, Space, TooLarge
from spectral.spaces.time_modes import TimeBasis

from ..errors import InputError, Interrupted, ToleranceError
from ..model.scaled import ScaledCase
from ..process_state import one_blas_thread
from ..progress import current_progress
from ..symbolic.codegen import GeneratedCode, compiled_weak_form
from . import transport
from .breaks import Breaks
from .coefficients import Coefficients, setting_of
from .engines import engines_for
from .frames import Frame, Frames
from .guards import Guards
from .reach import (
    SIMULATE,
    Budget,
    check_reach,
    missed,
    naming_the_gap,
)
from .reach_between_plates import check_flow_fits, check_reach_between_plates
from .resolution import Resolution
from .spaces import Spaces
from .survey import Survey, Surveys

Result = TypeVar("Result")

#: At this tolerance a mesh starts with its lowest order and its least grading.
_COARSEST_START = 1e-3
#: With more unknowns, a refined mesh would leave no room for a higher order.
_MOST_TO_REFINE = MAX_UNKNOWNS / 8


def check_tolerance(tol: float) -> None:
    """Refuse a tolerance that makes no sense."""
    if isinstance(tol, bool) or not isinstance(tol, Real) or not 0 < tol < 1:
        raise InputError(f"tol must be a number between 0 and 1, not {tol!r}")


class Discretisation:
    """A scaled case bound to an engine.

    Fields are needed through `order` in `SMALL` and `kappa_order` in κ. If `SMALL` is
    Pe and will be given finite values, `top_Pe` is the largest. A passive particle gets
    no harmonics, since its orientation does not affect its motion, unless `oriented`.
    `steepness` is one over the depth of any layer at the walls that is thinner than the
    steady ones. If only the periodic fields g and b are needed, it `folds` an axis
    along which all formulas repeat, and solves one repeat. No level gets more than
    `most_unknowns`.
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
        steepness: float = 0.0,
        folds: bool = False,
        most_unknowns: int = MAX_UNKNOWNS,
    ) -> None:
        check_tolerance(tolerance)
        self.case, self.tolerance = case, tolerance
        self._order, self._kappa_order, self._top_Pe = order, kappa_order, top_Pe
        self.oriented = oriented or case.orientation_matters
        self._most_unknowns = most_unknowns
        self._breaks = Breaks(case, tolerance)
        folds &= not (self._breaks.curved or self._breaks.on_faces)
        self._surveys = Surveys(case, order, top_Pe, steepness, folds)
        self._engines = engines_for(case, engine, self._breaks, self._surveys)
        self._bind(self._engines[0])

    def _bind(self, engine: str) -> None:
        case, order = self.case, self._order
        self.engine, self.setting = engine, setting_of(case, engine)
        survey = self._survey()
        resolution = Resolution(
            case, self.setting, survey, self.tolerance, order, engine, self._breaks
        )
        self._resolution = resolution
        # Only the multigrid marches in time, as the many elements of a pulse need.
        self._fast = resolution.wants_multigrid or "t" in survey.detail.graded
        self.strengths = survey.strengths
        #: Whether a torque favours some orientations.
        self.aligns = survey.strengths.aligning > 0
        self._spaces = Spaces(resolution)
        self._frames = self._frames_for(resolution)
        self._guards = Guards(resolution, self._spaces, self._frames)
        self.axes = resolution.axes(self.oriented)
        #: What the last hierarchy was made of, if that was a weak form.
        self._assembled: tuple[GeneratedCode, Frame] | None = None

    def samples(self, basis: Basis) -> Iterator[dict[Any, Any]]:
        """See `Frames.samples`."""
        return self._frames.samples(basis.space, basis.time)

    def _frames_for(self, resolution: Resolution) -> Frames:
        return Frames(resolution, Coefficients(self.case, self.setting))

    def _survey(self) -> Survey:
        return self._surveys.of(self.setting)

    def result(
        self,
        measure: Callable[[Hierarchy], Level[Payload]],
        build: Callable[[Refined[Payload]], Result],
        care: float = 1.0,
    ) -> Result:
        """`refine`, then `build`. A miss or Ctrl-C is raised with the best result."""
        try:
            refined = self.refine(measure, care)
        except RefinementInterrupted as interrupt:
            raise Interrupted(build(interrupt.best)) from None
        if refined.failure:
            reason = refined.reason(self.tolerance)
            if self._breaks.curved:
                reason = (
                    f"a jump that is curved or moves converges slowly, and {reason}"
                )
            message = missed(self.tolerance, reason, refined.relative_error)
            raise ToleranceError(message, build(refined))
        return build(refined)

    def refine(
        self, measure: Callable[[Hierarchy], Level[Payload]], care: float = 1.0
    ) -> Refined[Payload]:
        """Refine until what `measure` reads off a hierarchy has converged.

        `care` multiplies the tolerance of the linear solves. If one engine meets its
        limits and another may be used, that one takes over; if both miss the tolerance,
        the closer result stands.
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
        closest = min(misses, key=lambda name: misses[name].relative_error)
        self._bind(closest)
        return misses[closest]

    def _refine(
        self, measure: Callable[[Hierarchy], Level[Payload]], care: float
    ) -> Refined[Payload]:
        is_meshed, detail = self._resolution.is_meshed, self._resolution.survey.detail
        has_fine_spots = is_meshed and detail.has_fine_spots
        budget = Budget(bool(self._breaks.curved), has_fine_spots)

        def compute(resolution: Mapping[str, int], tolerance: float) -> Level[Payload]:
            budget.check()
            with naming_the_gap(self.case):
                hierarchy = self.hierarchy(resolution, max(1e-14, care * tolerance))
            level, solver = measure(hierarchy), hierarchy.solver
            budget.record(solver, is_meshed)
            self._fast |= solver.uses_multigrid  # finer levels would only find the same
            level = self._guarded(level, hierarchy)
            return self._with_demands(level, hierarchy, resolution)

        def watch(best: Refined[Payload]) -> None:
            current_progress().estimate(transport.summary(best, self.case))

        # The matrices are small, and threads would only compete with those of a sweep.
        with (
            one_blas_thread(),
            np.errstate(all="ignore"),
        ):
            try:
                with naming_the_gap(self.case):
                    axes = self._axes_within_reach()
                return refine(compute, axes, self.tolerance, watch)
            except TooLarge as error:
                way_out = SIMULATE
                if has_fine_spots:
                    way_out = "the mesh is graded to a narrow feature of a field"
                elif self.case.domain.obstacles and self.tolerance < _COARSEST_START:
                    way_out = f"--tol {_COARSEST_START:g} may fit, and {SIMULATE}"
                raise InputError(
                    f"the case is beyond the solver's limits: {error}; {way_out}"
                ) from None
            except np.linalg.LinAlgError as error:
                raise ToleranceError(f"no value could be computed: {error}") from None

    def _guarded(self, level: Level[Payload], hierarchy: Hierarchy) -> Level[Payload]:
        """The level of the last hierarchy, with the floors of `Guards` on its error."""
        if self._assembled is None:
            return level
        return self._guards.on(level, hierarchy, *self._assembled)

    def _with_demands(
        self, level: Level[Payload], hierarchy: Hierarchy, sizes: Mapping[str, int]
    ) -> Level[Payload]:
        """The level, which may ask for a mesh that is finer where its fields ripple."""
        axis, basis = self.axes.get("refinements"), hierarchy.basis
        if axis is None or sizes.get("refinements", 0) == axis.limit:
            return level
        if basis.constant.size > _MOST_TO_REFINE:
            return level
        fields = transport.leading_fields(hierarchy)
        demands = partial(self._spaces.plan_refinement, sizes, basis.space, fields)
        return replace(level, demands=demands)

    def _axes_within_reach(self) -> dict[str, Axis]:
        """The axes that refinement needs. A case that is hopeless is refused here."""
        self._resolution.check_features()
        if self._resolution.crossings:
            on_mesh = self._spaces.on_mesh
            check_reach_between_plates(self._resolution, on_mesh, self.oriented)
        elif self._resolution.needs_multigrid and "order" in self.axes:
            check_reach(self._resolution, self._spaces.at({"order": 2}), 2)
        axes = dict(self.axes)
        if "corners" in axes and not self._spaces.has_corners:
            del axes["corners"]
        return axes

    def hierarchy(
        self, resolution: Mapping[str, int], solver_tolerance: float
    ) -> Hierarchy:
        """The discrete problem at one resolution."""
        code = compiled_weak_form(self.setting)
        return self.hierarchy_of(code, self.frame(resolution), solver_tolerance)

    def frame(self, resolution: Mapping[str, int]) -> Frame:
        """The bases at one resolution, and the coefficients on their quadrature."""
        space = self._spaces.at(resolution)
        check_flow_fits(self.case, space)
        time = self._spaces.in_time(resolution)
        values = self._frames.values(space, time)
        if "flow" in self.setting.effects:
            values |= self._flow(space, time, values, resolution)
        harmonics = self._frames.harmonics(resolution.get("orientation", 0))
        return Frame(
            resolution, space, harmonics, time, values, self._frames.walls(space)
        )

    def _flow(
        self,
        space: Space,
        time: TimeBasis,
        values: Mapping[str, Any],
        resolution: Mapping[str, int],
    ) -> dict[str, Any]:
        from .flow import flow_coefficients  # which imports the mesher

        return flow_coefficients(
            self._frames.coefficients.case,
            space,
            self.setting,
            values,
            time.points % time.period,
            resolution=resolution,
        )

    def hierarchy_of(
        self, code: GeneratedCode, frame: Frame, solver_tolerance: float
    ) -> Hierarchy:
        """Run generated code on a frame."""
        terms, self._assembled = self._frames.terms(code, frame), (code, frame)
        used = self._frames.excited(frame, terms, self._kappa_order)
        basis = self._frames.basis(frame, used)
        if basis.constant.size > self._most_unknowns:
            raise TooLarge(f"the problem would pass {self._most_unknowns:,} unknowns")
        current_progress().begin_level(frame.resolution, basis.constant.size)
        decays = self.case.absorbs
        try:
            return Hierarchy(terms, basis, solver_tolerance, self._fast, decays=decays)
        except FactorsTooLarge:
            if not self._fast or self._resolution.needs_multigrid:
                raise
        self._fast = False  # the splitting by harmonic is slower, but leaner
        return Hierarchy(terms, basis, solver_tolerance, decays=decays)
