"""The limits on a solve's size and work: when they are met, and the way out."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from spectral.basis import MAX_UNKNOWNS
from spectral.linalg.krylov import MAX_WORK
from spectral.linalg.solver import CellSolver
from spectral.spaces.space import MAX_FACTOR_BYTES, Array, Space, TooLarge, Unmeshable

from ..errors import InputError
from ..model.scaled import ScaledCase
from .resolution import MAX_ORIENTATION_DEGREE, Resolution

#: Refinement mostly ends this many orders above its first, at this multiple of its
#: first degree.
_MORE_ORDERS, _MORE_DEGREES = 2, 1.4
_LOOSEST = 1e-2
#: A result with a larger relative error is not worth offering.
_MOST_USEFUL_ERROR = 0.05
SIMULATE = "`asympt simulate` has no such limit"


def check_reach(resolution: Resolution, probe: Space, probe_order: int) -> None:
    """Refuse a meshed case whose last level would not fit, and say what would.

    `probe` is the case's space at the low order `probe_order`.
    """

    def fits(tolerance: float) -> bool:
        axes = replace(resolution, tolerance=tolerance).axes(with_orientation=True)
        order = axes["order"].size + _MORE_ORDERS
        degree = _MORE_DEGREES * axes["orientation"].size
        dimension = resolution.case.dimension
        # The counts take the symmetries for granted, so as to refuse too little.
        harmonics = 2 * degree if dimension == 2 else degree**2 / 2
        factorisations = harmonics * (2 if dimension == 2 else 3)
        if probe.mirror_image is not None:
            factorisations /= 2
        in_time = 2 * axes["time"].size + 1 if "time" in axes else 1
        unknowns = probe.size * (order / probe_order) ** 2 * harmonics * in_time
        entries = (math.comb(order + 2, 2) / math.comb(probe_order + 2, 2)) ** 2
        return (
            degree <= MAX_ORIENTATION_DEGREE[dimension]
            and unknowns <= MAX_UNKNOWNS
            and factorisations * entries * probe.factor_bytes <= MAX_FACTOR_BYTES
        )

    limits = f"of {MAX_UNKNOWNS:,} unknowns and {MAX_FACTOR_BYTES / 1e9:g} GB"
    check_fits(fits, resolution.tolerance, limits)


def check_fits(
    fits: Callable[[float], bool], tolerance: float, limits: str, advice: str = ""
) -> None:
    """Refuse a tolerance that does not fit, with the tightest one that does."""
    if fits(tolerance):
        return
    first_decade = math.floor(math.log10(tolerance) + 1e-9) + 1
    looser = (10.0**power for power in range(first_decade, 0))
    within = next((tol for tol in looser if tol <= _LOOSEST and fits(tol)), None)
    way_out = f"--tol {within:g} should fit, and {SIMULATE}" if within else SIMULATE
    raise InputError(
        f"at tol = {tolerance:g} the case is beyond the solver's limits {limits}: "
        f"{way_out}{advice}"
    )


def missed(tolerance: float, reason: str, reached: float) -> str:
    """The message for a tolerance that was not met, with the one that would be."""
    message = f"tol = {tolerance:g} was not reached: {reason}"
    if not 0 < reached <= _MOST_USEFUL_ERROR:
        return f"{message}; try `asympt simulate`"
    digit = 10.0 ** math.floor(math.log10(reached))
    return f"{message}; the result meets --tol {math.ceil(reached / digit) * digit:.0e}"


#: With a jump along a curve, each level gains little and costs several times the last.
#: None follows one of this effort, which is five to ten seconds' worth.
_MAX_ROUGH_EFFORT = 5e8
#: A mesh that is graded to a narrow feature is large, however small its case.
_MAX_SPOTTED_EFFORT = 6e9
#: The effort of factorising n unknowns on a mesh is this times n^1.5.
_FACTORISING = 30


class Budget:
    """Judges the next level by the cost of the last."""

    def __init__(self, is_rough: bool, has_fine_spots: bool) -> None:
        self._most = _MAX_SPOTTED_EFFORT if has_fine_spots else math.inf
        if is_rough:
            self._most = _MAX_ROUGH_EFFORT
        self._levels, self._work, self._effort = 0, 0, 0.0

    def record(self, solver: CellSolver, is_meshed: bool) -> None:
        """Note what a finished level has cost."""
        self._levels += 1
        self._work = solver.iterations * solver.integral.size
        self._effort = solver.effort
        if is_meshed:
            self._effort += _FACTORISING * len(solver.integral) ** 1.5

    def check(self) -> None:
        """Raise `TooLarge` if no further level may start."""
        has_estimate = self._levels >= 2
        if has_estimate and self._effort > self._most:
            raise TooLarge("a finer level would take too long")
        if self._work > MAX_WORK:
            raise TooLarge(
                f"a finer level would pass {MAX_WORK:.0e} iterations × unknowns"
            )


#: A gap is blamed for a limit if it is below this share of the solids' spacing.
_GAP_PER_SPACING = 0.01
_WAY_OUT = "widen it, or close it by letting the solids overlap"


@contextmanager
def naming_the_gap(case: ScaledCase) -> Iterator[None]:
    """Add the place to the message of a `TooLarge`, if one is to blame."""
    try:
        yield
    except Unmeshable as error:
        raise TooLarge(
            f"{error} near {_place(case, error.place)}: round the bend or, "
            f"if it is a gap, {_WAY_OUT}"
        ) from None
    except TooLarge as error:
        gap = case.domain.layout.narrowest_gap
        if gap is None or gap.width > _GAP_PER_SPACING * _spacing(case):
            raise
        raise TooLarge(
            f"{error}; the gap of {gap.width * case.length:.3g} at "
            f"{_place(case, np.array(gap.place))} takes many triangles: {_WAY_OUT}"
        ) from None


def _spacing(case: ScaledCase) -> float:
    """About the distance between the centres of neighbouring obstacles."""
    area = abs(np.linalg.det(case.domain.sides))
    return float(np.sqrt(area / len(case.domain.obstacles)))


def _place(case: ScaledCase, point: Array) -> str:
    # Rounding comes first, so that a point on a face stays on the near one.
    x, y = np.round(case.domain.wrapped(*np.round(point, 9)), 9) * case.length + 0.0
    return f"(x, y) = ({x:.4g}, {y:.4g})"
