"""Whether a fast swimmer's case is within the limits, told before any long work."""

import math
from dataclasses import replace

from spectral.basis import MAX_UNKNOWNS
from spectral.spaces.space import MAX_FACTOR_BYTES, Space

from ..errors import InputError
from .resolution import MAX_ORIENTATION_DEGREE, Resolution

#: Refinement mostly ends this many orders above its first, at this multiple of its
#: first degree.
_MORE_ORDERS, _MORE_DEGREES = 2, 1.4
_LOOSEST = 1e-2
#: A result with a larger relative error is not worth offering.
_USABLE = 0.05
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

    if fits(resolution.tolerance):
        return
    first_decade = math.floor(math.log10(resolution.tolerance) + 1e-9) + 1
    looser = (10.0**power for power in range(first_decade, 0))
    within = next((tol for tol in looser if tol <= _LOOSEST and fits(tol)), None)
    way_out = f"--tol {within:g} should fit" if within else SIMULATE
    raise InputError(
        f"at tol = {resolution.tolerance:g} the case is beyond the solver's limits of "
        f"{MAX_UNKNOWNS:,} unknowns and {MAX_FACTOR_BYTES / 1e9:g} GB: {way_out}"
    )


def missed(tolerance: float, reason: str, reached: float) -> str:
    """The message for a tolerance that was not met, with the one that would be."""
    message = f"tol = {tolerance:g} was not reached: {reason}"
    if not 0 < reached <= _USABLE:
        return f"{message}; try `asympt simulate`"
    digit = 10.0 ** math.floor(math.log10(reached))
    return f"{message}; the result meets --tol {math.ceil(reached / digit) * digit:.0e}"
