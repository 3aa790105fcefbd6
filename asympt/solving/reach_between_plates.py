"""The size and the memory that a solve between plates will need, known beforehand."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import sympy

from spectral.basis import MAX_UNKNOWNS
from spectral.linalg.prism_factors import has_sound_modes
from spectral.spaces.prisms import PrismSpace
from spectral.spaces.space import MAX_FACTOR_BYTES, Space, TooLarge

from ..formulas.expressions import Z
from ..model.scaled import ScaledCase
from .reach import check_fits
from .resolution import ROUGH_ORDER, Resolution

if TYPE_CHECKING:
    from spectral.spaces.elements import ElementSpace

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

    check_fits(fits, resolution.tolerance, "on size and memory", _without_plates(case))


def _without_plates(case: ScaledCase) -> str:
    """Advice for a swimmer whose motion in the plane is the same at every height."""
    formulas = sympy.Tuple(*(one for parts in case.formulas.values() for one in parts))
    feels_plates = case.has_mean_flow or case.wall_keys() or formulas.has(Z)
    if feels_plates or case.watched or not case.mobility.is_isotropic:
        return ""
    return "; the plates do not change U and D here, so you may leave out depth"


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
