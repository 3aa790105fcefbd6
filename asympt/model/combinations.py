"""Which keys go together: what is refused, and what a passive particle may omit."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import sympy

from ..errors import InputError
from ..formulas.expressions import ORIENTATION, T, X, Y, Z
from ..formulas.sampling import sample
from ..geometry.layout_messages import direction_name
from ..limits import MAX_MAGNITUDE, MIN_MAGNITUDE
from .particle import Particle
from .scaled import ZERO_VECTOR, Mobility, ScaledCase

_ZERO = sympy.S.Zero
#: A mean flow within this angle of the only open direction runs along it.
_ALONG = 1e-9
#: Values of a series' small parameter, at which that must hold.
_PROBES = (0.0, 0.0731)
#: An orientation that no formula is likely to single out.
_SOME_DIRECTION = dict(zip(ORIENTATION, (0.48, 0.6, 0.64), strict=True))


def on_a_line(scaled: ScaledCase) -> ScaledCase:
    """The case with q = ±e_x. The notes name the keys that this leaves idle."""
    if scaled.kind != "open" or scaled.directions != 1:
        raise InputError(
            "dimension = 1 is motion on a line, and needs an open cell with one period"
        )
    for key in ("orienting", "rotation"):
        if key in scaled.present_fields():
            raise InputError(
                f"{key} cannot turn a particle on a line (dimension = 1); to favour "
                "one direction, let tumble_rate depend on qx"
            )
    return replace(
        scaled,
        rotational_diffusivity=_ZERO,
        shape_factor=_ZERO,
        mobility=Mobility(scaled.mobility.along, scaled.mobility.along),
    )


def check_gamma_given(scaled: ScaledCase, particle: Particle) -> None:
    """Refuse a particle whose orientation matters, if nothing says how it diffuses."""
    is_given = particle.gamma is not None or particle.rotational_diffusivity is not None
    if is_given or not scaled.orientation_matters:
        return
    if scaled.Pe != 0:
        subject = "that swims"
    elif scaled.mobility.is_isotropic:
        subject = "whose velocity depends on its orientation"
    else:
        subject = "with two mobilities"
    advice = "; for tumbles alone set gamma = 0" if scaled.tumble_rate != 0 else ""
    raise InputError(
        f"a particle {subject} needs gamma or rotational_diffusivity{advice}"
    )


def has_torques(scaled: ScaledCase) -> bool:
    """Whether anything but a flow's vorticity favours or turns orientations."""
    torques = (*scaled.orienting, scaled.rotation, scaled.shape_factor)
    return any(one != 0 for one in torques) or scaled.tumble_rate.has(*ORIENTATION)


def only_tumbles(scaled: ScaledCase) -> bool:
    """Whether nothing but tumbles changes the orientation."""
    turning = scaled.present_fields().keys() & {"orienting", "rotation", "flow"}
    rates = (scaled.rotational_diffusivity, scaled.reversal_rate)
    return not turning and not scaled.has_mean_flow and all(one == 0 for one in rates)


def with_orientation_settled(scaled: ScaledCase, is_rescaled: bool) -> ScaledCase:
    """Make orientations uniform if they do not affect the motion, unless keys say how.

    They still matter, for g and the polar order, if the particle has both a torque
    and rotational noise.
    """
    if scaled.orientation_matters:
        return scaled
    has_noise = _has_noise(scaled)
    if has_noise and has_torques(scaled):
        return scaled
    if scaled.kind == "tube":
        scaled = replace(scaled, dimension=3)
    if scaled.present_fields().keys() & {"tumble_rate", "reversal_rate"}:
        scaled = replace(scaled, tumble_rate=_ZERO, reversal_rate=_ZERO)
    elif has_noise and not is_rescaled:
        return scaled
    if scaled.dimension == 1:
        return replace(scaled, tumble_rate=sympy.S.One)
    return replace(
        scaled,
        rotational_diffusivity=sympy.S.One,
        orienting=ZERO_VECTOR,
        rotation=_ZERO,
        shape_factor=_ZERO,
    )


def _noise_rates(scaled: ScaledCase) -> dict[str, sympy.Expr]:
    """The rates at which chance takes q everywhere. Reversals do so only on a line."""
    rates = {
        "gamma² (or rotational_diffusivity)": scaled.rotational_diffusivity,
        "tumble_rate": scaled.tumble_rate,
    }
    if scaled.dimension == 1:
        rates["reversal_rate"] = scaled.reversal_rate
    return {name: rate for name, rate in rates.items() if rate != 0}


def _has_noise(scaled: ScaledCase) -> bool:
    """Whether any of those rates is large enough to compute with."""
    rates = _noise_rates(scaled).values()
    return any(not rate.is_Number or rate >= MIN_MAGNITUDE for rate in rates)


def check_large_enough(
    scaled: ScaledCase, size_of: Callable[[sympy.Expr], float]
) -> None:
    """Refuse a mobility or a noise that is everywhere too small to divide by."""
    along, across = scaled.mobility.along, scaled.mobility.across
    for choices in ({"mobility": along}, {"mobility": across}, _noise_rates(scaled)):
        sizes = {
            name: value if value.is_Number else size_of(value.subs(_SOME_DIRECTION))
            for name, value in choices.items()
        }
        _check_largest(sizes)


def _check_largest(sizes: Mapping[str, float | sympy.Expr]) -> None:
    name = max(sizes, key=sizes.__getitem__)
    if 0 < sizes[name] < MIN_MAGNITUDE:
        shown = sympy.Float(sizes[name], 3)  # a square may be too small for a float
        raise InputError(
            f"{name} is {shown!s} in scaled units, below the limit of "
            f"{MIN_MAGNITUDE:g}; check its value and the units"
        )


def check_coordinates(scaled: ScaledCase) -> None:
    """Refuse a field that varies along a direction that has no period and no walls."""
    directions = {"channel": 2, "tube": 3}.get(scaled.kind, scaled.directions)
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
    if not _has_noise(scaled) and (rates := _noise_rates(scaled)):
        _check_largest(rates)
    if not _has_noise(scaled) and scaled.dimension == 1:
        raise InputError(
            "on a line (dimension = 1) tumble_rate or reversal_rate must be positive: "
            "a particle that never flips has no dispersion coefficient"
        )
    if not _has_noise(scaled):
        reason = ": reversals alone never turn the particle's axis"
        raise InputError(
            "gamma (or rotational_diffusivity) must be positive, unless tumble_rate is"
            + (reason if scaled.reversal_rate != 0 else "")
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
    if scaled.mean_flow_y is not None and scaled.top is not None:
        raise InputError(
            f"mean_flow in a {scaled.kind} runs along x, so give one number; "
            "[ux, uy] is for a lattice"
        )
    if scaled.has_mean_flow and scaled.top is None and not scaled.obstacles:
        raise InputError(
            "mean_flow needs walls or obstacles; for a uniform flow use velocity"
        )
    if scaled.has_mean_flow and len(scaled.open_directions) < scaled.directions:
        _check_flow_gets_through(scaled)


def _check_flow_gets_through(scaled: ScaledCase) -> None:
    """Refuse a mean flow with a component along a direction that is closed."""
    if not scaled.open_directions:
        cause = "block the channel" if scaled.top is not None else "enclose the fluid"
        raise InputError(f"mean_flow is impossible, since the obstacles {cause}")
    ((x, y),) = scaled.open_directions
    if scaled.mean_flow_y is None:
        gets_through = x != 0  # the y component is then whatever the solids make it
    else:
        pair = (scaled.mean_flow, scaled.mean_flow_y)
        flows = [
            [float(sample(part, np.zeros(()), small=small)) for part in pair]
            for small in _PROBES
        ]
        gets_through = not any(
            abs(x * uy - y * ux) > _ALONG * np.hypot(ux, uy) for ux, uy in flows
        )
    if not gets_through:
        advice = "give one number, its x component" if x else "write it as [0, uy]"
        raise InputError(
            "mean_flow has a component along a closed direction: the fluid goes on "
            f"only along {direction_name((x, y))}, so {advice}"
        )


def _needs_the_sphere(scaled: ScaledCase) -> str | None:
    if scaled.kind == "tube":
        return "a tube"
    if scaled.orienting[2] != 0:
        return "orienting has a z component, which"
    if scaled.directions == 3 and scaled.orientation_matters:
        particle = "a swimmer" if scaled.Pe != 0 else "a rod"
        return f"{particle} in a cell with three periods"
    if scaled.flow[2].has(X, Y, Z) and scaled.orientation_matters:
        return "flow has a z component that varies, which"
    return None
