"""Which keys go together: what is refused, and what a passive particle may omit."""

from dataclasses import replace

import sympy

from ..errors import InputError
from ..limits import MAX_MAGNITUDE
from .formulas.expressions import T, X, Y, Z
from .scaled import ScaledCase

_ZERO = sympy.S.Zero


def with_orientation_settled(scaled: ScaledCase, is_rescaled: bool) -> ScaledCase:
    """Make the orientations of a passive particle uniform, unless its keys say how.

    They do not affect its motion. They still matter, for g and the polar order, if it
    has both a torque and rotational noise.
    """
    if scaled.Pe != 0:
        return scaled
    has_noise = scaled.rotational_diffusivity != 0 or scaled.tumble_rate != 0
    torques = (*scaled.orienting, scaled.rotation, scaled.shape_factor)
    if has_noise and any(torque != 0 for torque in torques):
        return scaled
    if scaled.kind == "tube":
        scaled = replace(scaled, dimension=3)
    if has_noise and not is_rescaled:
        return scaled
    return replace(
        scaled,
        rotational_diffusivity=sympy.S.One,
        orienting=(_ZERO, _ZERO, _ZERO),
        rotation=_ZERO,
        shape_factor=_ZERO,
    )


def check_coordinates(scaled: ScaledCase) -> None:
    """Refuse a field that varies along a direction that has no period and no walls."""
    directions = {"channel": 2, "tube": 3}.get(scaled.kind, len(scaled.periods))
    for key, components in scaled.present_fields().items():
        symbols = sympy.Tuple(*components).free_symbols
        if T in symbols and scaled.time_period is None:
            raise InputError(f"{key} depends on t, so the fields need a time_period")
        for axis in (X, Y, Z)[directions:]:
            if axis in symbols and scaled.kind == "open":
                raise InputError(
                    f"{key} depends on {axis}, but `period` has no entry for {axis}; "
                    "make it a list"
                )
            if axis in symbols:
                raise InputError(
                    f"{key} depends on z, but a {scaled.kind} is uniform along z"
                )
    duration = scaled.time_period
    if duration is not None and not 1 / MAX_MAGNITUDE <= duration <= MAX_MAGNITUDE:
        raise InputError(
            f"time_period must be within a factor {MAX_MAGNITUDE:g} of L²/D_T"
        )


def check_combination(scaled: ScaledCase) -> None:
    """Refuse keys that make no sense together."""
    in_tube = scaled.kind == "tube"
    if scaled.rotational_diffusivity == 0 and scaled.tumble_rate == 0:
        raise InputError(
            "gamma (or rotational_diffusivity) must be positive, unless tumble_rate is"
        )
    if scaled.dimension == 2 and (subject := _needs_the_sphere(scaled)):
        raise InputError(
            f"{subject} needs orientations on the sphere: set dimension = 3"
        )
    if in_tube and scaled.rotation != 0:
        raise InputError(
            "rotation is not supported in a tube, since turning about z breaks its "
            "axial symmetry"
        )
    if scaled.mean_flow != 0 and scaled.top is None and not scaled.obstacles:
        raise InputError(
            "mean_flow needs walls or obstacles; for a uniform flow use velocity"
        )


def _needs_the_sphere(scaled: ScaledCase) -> str | None:
    if scaled.kind == "tube":
        return "a tube"
    if scaled.orienting[2] != 0:
        return "orienting has a z component, which"
    if len(scaled.periods) == 3 and scaled.Pe != 0:
        return "a swimmer in a cell with three periods"
    return None
