"""The limits on a solve's size and work: when they are met, and the way out."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from spectral.basis import MAX_UNKNOWNS
from spectral.linalg.krylov import MAX_WORK
from spectral.linalg.prism_factors import has_sound_modes
from spectral.linalg.solver import CellSolver
from spectral.spaces.prisms import PrismSpace
from spectral.spaces.space import MAX_FACTOR_BYTES, Array, Space, TooLarge, Unmeshable

from ..errors import InputError
from ..model.scaled import ScaledCase
from .resolution import MAX_ORIENTATION_DEGREE, ROUGH_ORDER, Resolution

if TYPE_CHECKING:
    from spectral.spaces.elements import ElementSpace

#: Refinement mostly ends this many orders above its first, at this multiple of its
#: first degree.
_MORE_ORDERS, _MORE_DEGREES = 2, 1.4
#: Between plates, a step is taken to add only this share, so as to refuse too little.
_LEAST_GROWTH = 1 / 6
#: The memory of a flow between plates, for each entry of a matrix in the plane: that of
#: the pressure's preconditioner, and that of each node in z. Measured among 50 grains.
_BYTES_FOR_PRESSURE, _BYTES_PER_NODE, _MAX_FLOW_BYTES = 650, 60, 3.6e9
#: Swimmers on a mesh between plates may take over a hundred iterations, so with more
#: unknowns than this they run into `MAX_WORK`.
_MOST_FOR_SWIMMERS = 1_500_000
#: With a jump askew, the formulas are sampled many times round each point, and a
#: million unknowns take half a minute and 2.5 GB.
_MOST_WITH_JUMPS_ASKEW = 600_000
#: That of a mesh which is built only to be measured.
_PROBE_ORDER = 2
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

    _check(fits, resolution.tolerance)


def check_reach_between_plates(
    resolution: Resolution,
    on_mesh: "Callable[[Mapping[str, int]], ElementSpace]",
    oriented: bool,
) -> None:
    """As `check_reach`. `on_mesh` gives the plane with some sizes."""
    case = resolution.case

    def fits(tolerance: float) -> bool:
        own = replace(resolution, tolerance=tolerance)
        axes = own.axes(oriented)
        # Beyond the first few digits, every two take a further step.
        for _ in range(max(1, round(-math.log10(tolerance)) // 2)):
            axes = {name: axis.grown(_LEAST_GROWTH) for name, axis in axes.items()}
        sizes = {name: axis.size for name, axis in axes.items()}
        lines = {a: one.interval(sizes[a]) for a, one in own.crossings.items()}
        degree = sizes.get("orientation", 0)
        per_node = (degree + 1) ** 2 * (2 * sizes.get("time", 0) + 1)
        per_node *= len(case.states) or 1
        per_node *= math.prod(line.size for line in lines.values())
        if not own.is_meshed:
            return per_node <= MAX_UNKNOWNS
        order = sizes.get("order", ROUGH_ORDER)
        nodes = (order / _PROBE_ORDER) ** 2
        most = _MOST_FOR_SWIMMERS if degree else MAX_UNKNOWNS
        if own.breaks.curved:
            most = _MOST_WITH_JUMPS_ASKEW
        entries = _entries_per_triangle(order) / _entries_per_triangle(_PROBE_ORDER)

        def fits_graded(corners: int) -> bool:
            plane = on_mesh({"order": _PROBE_ORDER, "corners": corners})
            probe = PrismSpace(plane, lines["z"])
            return (
                per_node * nodes * plane.size <= most
                and entries * _factor_bytes(case, probe, degree) <= MAX_FACTOR_BYTES
                and entries * _flow_bytes(case, probe) <= _MAX_FLOW_BYTES
            )

        # Grading takes time, which a hopeless case is spared.
        return fits_graded(0) and fits_graded(sizes.get("corners", 0))

    _check(fits, resolution.tolerance)


def _entries_per_triangle(order: int) -> float:
    """Those of a matrix on a mesh, in which two triangles share each edge."""
    return math.comb(order + 2, 2) ** 2 - 1.5 * order * (order + 2)


def _factor_bytes(case: ScaledCase, space: PrismSpace, degree: int) -> float:
    """The least memory of the factors that do not separate into the plane and z."""
    if degree and case.has("reflection"):
        # Half of the directions, for each of at least three smoothers on a few levels.
        return 0.7 * (degree + 1) ** 2 * 3 * 1.5 * space.exact_factor_bytes
    is_held = case.absorbs_all or case.has("adsorption")
    if not degree and (is_held or not has_sound_modes(space.across)):
        return 2 * space.patterns.factor_bytes(space.across.size // 2)
    return 0.0


def _flow_bytes(case: ScaledCase, space: PrismSpace) -> float:
    """About the peak memory of a tracer's solve in a Stokes flow."""
    per_entry = _BYTES_FOR_PRESSURE + _BYTES_PER_NODE * space.across.size
    return case.has_mean_flow * per_entry * space.patterns.plane.nnz


def check_flow_fits(case: ScaledCase, space: Space) -> None:
    """Raise `TooLarge` for a level between plates whose flow would not fit."""
    is_meshed = isinstance(space, PrismSpace) and len(space.axes) == 3
    if is_meshed and _flow_bytes(case, cast(PrismSpace, space)) > _MAX_FLOW_BYTES:
        raise TooLarge(f"the flow would pass {_MAX_FLOW_BYTES / 1e9:g} GB")


def _check(fits: Callable[[float], bool], tolerance: float) -> None:
    if fits(tolerance):
        return
    first_decade = math.floor(math.log10(tolerance) + 1e-9) + 1
    looser = (10.0**power for power in range(first_decade, 0))
    within = next((tol for tol in looser if tol <= _LOOSEST and fits(tol)), None)
    way_out = f"--tol {within:g} should fit, and {SIMULATE}" if within else SIMULATE
    raise InputError(
        f"at tol = {tolerance:g} the case is beyond the solver's limits of "
        f"{MAX_UNKNOWNS:,} unknowns and {MAX_FACTOR_BYTES / 1e9:g} GB: {way_out}"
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
