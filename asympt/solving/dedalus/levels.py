"""Runs a script at rising resolution, within a budget of work."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from spectral.estimates import Level
from spectral.refinement import Axis, Refined, refine

from ...cases.case import Case
from ...errors import InputError, ToleranceError
from ...progress import current_progress
from ...symbolic.dedalus.scope import NotCovered
from ...symbolic.dedalus.script import Script
from ..coefficients import degree_in_q
from ..invariants import breach_of_rates
from .process import DedalusFailed, Output, child_process, is_installed
from .resolution import check_size, resolution_for, speed_of

#: Dedalus drops entries below 1e-12 from its matrices.
MIN_TOLERANCE = 1e-9
#: In unknowns × passes through the LBVPs. A million take about two seconds.
MAX_WORK = 5e7
MAX_ITERATIONS = 600
#: Building an LBVP with n unknowns takes as long as about this × n² units of work.
_FACTORISING = 0.03
#: Refinement takes two levels at least, and the second costs about twice the first.
_LEVELS_OF_WORK = 3
#: GMRES measures its residual, which may be this much smaller than its error.
_CONDITION = 30
_LEAST_RESIDUAL = 1e-12
#: The first level is forecast to be close, so more than this many will not help.
_MAX_LEVELS = 6
_MAX_IMBALANCE = 1e-4

#: Reads a level off a script's output, given the error of its linear solves.
Measure = Callable[[Output, float], Level[Output]]


def refine_script(
    script: Script, case: Case, tolerance: float, measure: Measure, work: float
) -> Refined[Output]:
    """Refine until the tolerance is met, or raise `DedalusFailed` or `NotCovered`."""
    if not is_installed():
        raise DedalusFailed("it is not installed")
    if tolerance < MIN_TOLERANCE:
        raise DedalusFailed(f"a tolerance below {MIN_TOLERANCE:g} is out of its reach")
    axes = _first_axes(script, case, tolerance)
    budget = _Budget(script, work)
    first = {name: axis.size for name, axis in axes.items()}
    budget.allow(_modes(first), levels=_LEVELS_OF_WORK)

    progress = current_progress()
    progress.estimate("")  # what the forecast found is not Dedalus's

    with child_process() as child:

        def compute(sizes: Mapping[str, int], solver_error: float) -> Level[Output]:
            resolution = _modes(sizes)
            # A hierarchy's errors add up, and must not pass for a coefficient.
            care = 1 if script.kind == "cell-problem" else 1e-3
            residual = max(_LEAST_RESIDUAL, care * solver_error / _CONDITION)
            text = script.text(
                resolution,
                accuracy=math.inf,  # here, refinement is the judge
                tolerance=residual,
                iterations=budget.allow(resolution),
            )
            budget.spend(resolution)
            progress.begin_level(resolution, check_size(script.scope, resolution))
            output = child.run(text, with_fields=script.kind == "cell-problem")
            level = measure(output, _CONDITION * residual)
            too_noisy = np.any(level.noise > tolerance * level.scales)
            if too_noisy and residual == _LEAST_RESIDUAL:
                raise DedalusFailed("rounding keeps it from the tolerance")
            leading = np.atleast_2d(level.values)[0]
            return replace(level, breach=breach_of_rates(leading, script.scope.case))

        refined = refine(compute, axes, tolerance)
    if refined.failure:
        raise DedalusFailed(
            f"it did not reach the tolerance: {refined.reason(tolerance)}"
        )
    for name, imbalance in refined.level.payload.imbalances.items():
        if not imbalance <= max(_MAX_IMBALANCE, tolerance):
            raise DedalusFailed(f"it found no solution of the equation for {name}")
    return replace(refined, resolution=_modes(refined.resolution))


def tails_of(script: Script, output: Output) -> dict[str, float]:
    """The largest share in any field's finest modes, by axis of refinement."""
    scope = script.scope
    pairs = zip(scope.coordinates, scope.axes, strict=True)
    keys = {f"N{name}": axis for name, axis in pairs}
    keys["DEGREE"] = "orientation"
    return {
        axis: max(shares.get(key, 0.0) for shares in output.finest.values())
        for key, axis in keys.items()
    }


def _first_axes(script: Script, case: Case, tolerance: float) -> dict[str, Axis]:
    """In space a size counts pairs of modes, so that their number stays even."""
    digits = max(3.0, -math.log10(tolerance)) + 0.5
    try:
        forecast = resolution_for(script, case, digits)
    except NotCovered:
        raise
    except (InputError, ToleranceError) as error:
        raise DedalusFailed(f"the case is out of its reach ({error})") from None
    resolution = dict(forecast.sizes)
    if script.scope.case.dimension == 1:
        del resolution["orientation"]
    # A formula may skip wavenumbers or degrees, and a smaller step could add nothing.
    steps = dict(forecast.spans)
    steps["orientation"] = max(steps["orientation"], 2 + degree_in_q(script.scope.case))
    return {
        # The budget is the limit.
        axis: Axis(size if axis == "orientation" else size // 2, 10**6, steps[axis])
        for axis, size in resolution.items()
    }


def _modes(sizes: Mapping[str, int]) -> dict[str, int]:
    """On a line there is no orientation to refine, and the degree is 1."""
    return {"orientation": 1} | {
        axis: size if axis == "orientation" else 2 * size
        for axis, size in sizes.items()
    }


class _Budget:
    """Counts work and not time, so that a case gets the same engine on any machine."""

    def __init__(self, script: Script, work: float) -> None:
        self._script, self._left, self._levels = script, work, 0
        self._problems = len(script.orders) * (1 + len(script.scope.directions))
        self._problems *= 2 if script.kind == "nearly-flat" else 1
        #: What GMRES is expected to need for each problem.
        self._iterations = 12 + 2 * speed_of(script) if script.iterates else 1

    def allow(self, resolution: Mapping[str, int], levels: int = 1) -> int:
        """The iterations that each problem may take, if the work can be afforded."""
        unknowns = check_size(self._script.scope, resolution)
        for_solving = self._left - levels * self._factorising(resolution)
        affordable = for_solving / (unknowns * self._problems)
        if affordable < levels * self._iterations:
            raise DedalusFailed(
                f"the tolerance is out of its reach, with {unknowns:,} unknowns"
            )
        return min(MAX_ITERATIONS, math.ceil(affordable))

    def spend(self, resolution: Mapping[str, int]) -> None:
        """Book one level."""
        self._levels += 1
        if self._levels > _MAX_LEVELS:
            raise DedalusFailed(f"{_MAX_LEVELS} levels did not reach the tolerance")
        unknowns = check_size(self._script.scope, resolution)
        self._left -= unknowns * self._problems * self._iterations
        self._left -= self._factorising(resolution)

    def _factorising(self, resolution: Mapping[str, int]) -> float:
        """The work of building the LBVP of each degree."""
        size = math.prod(resolution[axis] for axis in self._script.scope.axes)
        return (resolution["orientation"] + 1) * _FACTORISING * size**2
