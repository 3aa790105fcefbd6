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
from ..messages import located
from ..physics.effects import KEYS
from ..physics.keys import Form, OnLine, Role
from .fluid import Fluid
from .particle import Particle
from .scaled import ScaledCase

#: A mean flow within this angle of the only open direction runs along it.
_PARALLEL_ANGLE = 1e-9
#: Values of a series' small parameter, at which that must hold.
_PROBES = (0.0, 0.0731)
#: And shares of the period in time.
_SOME_PHASES = np.sqrt(2) * np.arange(256) % 1
#: A rate of desorption this far below its largest value counts as zero.
_NO_RELEASE = 1e-12
#: An orientation that no formula is likely to single out.
_SOME_DIRECTION = dict(zip(ORIENTATION, (0.48, 0.6, 0.64), strict=True))


def settled(scaled: ScaledCase, particle: Particle, is_rescaled: bool) -> ScaledCase:
    """The case without what can play no part. Refuses keys that do not go together."""
    if scaled.mean_flow_y == 0 and scaled.domain.walls:  # the walls see to that
        scaled = scaled.with_keys(mean_flow=scaled.mean_flow)
    if scaled.dimension == 1:
        _check_line(scaled)
        scaled = on_a_line(scaled)
    else:
        _check_gamma_given(scaled, particle)
    _check_turns(scaled)
    _check_walls(scaled)
    _check_coordinates(scaled)
    scaled = _with_orientation_settled(scaled, is_rescaled)
    _check_noise(scaled)
    _check_cell(scaled)
    return scaled


def _check_line(scaled: ScaledCase) -> None:
    if scaled.domain.axes != "x":
        raise InputError(
            "dimension = 1 is motion on a line, and needs an open cell with one period"
        )
    for key in scaled.set_keys():
        if key.on_line is OnLine.REFUSED:
            raise InputError(
                f"{key.name} cannot turn a particle on a line (dimension = 1); to "
                "favour one direction, let tumble_rate depend on qx"
            )


def on_a_line(scaled: ScaledCase) -> ScaledCase:
    """The case with q = ±e_x. The notes name the keys that this leaves idle."""
    unturned = scaled.without(lambda key: key.on_line is not OnLine.ACTS)
    return unturned.with_keys(mobility=scaled.mobility.along)


def _check_turns(scaled: ScaledCase) -> None:
    """Refuse a law of angles that is none."""
    for key in scaled.set_keys():
        if key.form is Form.ANGLE:
            with located(key.name):
                scaled[key.name].outcomes()


def _check_walls(scaled: ScaledCase) -> None:
    """Refuse conditions on the walls that lack a wall, or that rule each other out."""
    keys = scaled.wall_keys()
    if keys and not scaled.domain.is_bounded:
        raise InputError(f"{keys[0]} needs walls or obstacles, and the cell has none")
    if scaled.absorbs_all and len(keys) > 1:
        other = next(key for key in keys if key != "reactivity")
        raise InputError(
            f"with reactivity = inf no particle leaves a wall, so {other} cannot act"
        )


def check_release(scaled: ScaledCase, fluid: Fluid) -> None:
    """Refuse a wall to which a particle sticks for ever."""
    for own in scaled.by_state():
        if not own.has("adsorption"):
            continue
        rate = own["desorption"]
        least = rate if rate.is_Number else fluid.minimum(rate).least
        if least <= _NO_RELEASE * fluid.size_of(rate):
            raise InputError(
                "adsorption needs a desorption that is positive everywhere; for a wall "
                "that keeps what it catches, use reactivity"
            )


def _check_gamma_given(scaled: ScaledCase, particle: Particle) -> None:
    """Refuse a particle whose orientation matters, if nothing says how it diffuses."""
    is_given = particle.gamma is not None or particle.rotational_diffusivity is not None
    if is_given or not scaled.orientation_matters:
        return
    if scaled.Pe != 0:
        subject = "that swims"
    elif scaled.mobility.is_isotropic:
        subject = "whose velocity depends on its orientation"
        if not sympy.Tuple(*scaled["velocity"]).has(*ORIENTATION):
            subject = "whose rates depend on its orientation"
    else:
        subject = "with two mobilities"
    advice = "; for tumbles alone set gamma = 0" if scaled.has("tumble_rate") else ""
    raise InputError(
        f"a particle {subject} needs gamma or rotational_diffusivity{advice}"
    )


def has_torques(scaled: ScaledCase) -> bool:
    """Whether anything but a flow's vorticity favours or turns orientations."""
    return any(
        key.role is Role.TORQUE or (key.is_noise and scaled[key.name].has(*ORIENTATION))
        for key in scaled.set_keys()
    )


def sole_noise(scaled: ScaledCase) -> str | None:
    """The key of a rate of noise, if nothing else changes the orientation."""
    turning = [
        key
        for key in scaled.set_keys()
        if ((key.is_noise or key.role is Role.TORQUE) and key.is_rate)
        or key.role is Role.AT_WALLS
        or key.name in ("flow", "mean_flow")
    ]
    return turning[0].name if len(turning) == 1 and turning[0].is_noise else None


def _with_orientation_settled(scaled: ScaledCase, is_rescaled: bool) -> ScaledCase:
    """Make orientations uniform if they do not affect the motion, unless keys say how.

    They still matter, for g and the polar order, if the particle has both a torque
    and rotational noise.
    """
    if scaled.orientation_matters:
        return scaled
    has_noise = _has_noise(scaled)
    if has_noise and has_torques(scaled):
        return scaled
    if scaled.domain.is_tube or scaled.domain.depth:
        scaled = replace(scaled, dimension=3)
    fields = scaled.present_fields()
    if any(
        key.is_noise and (key.name in fields or key.needs) for key in scaled.set_keys()
    ):
        scaled = scaled.without(lambda key: key.is_noise)
    elif has_noise and not is_rescaled:
        return scaled
    if scaled.dimension == 1:
        return scaled.with_keys(tumble_rate=sympy.S.One)
    unturned = scaled.without(lambda key: key.role is Role.TORQUE)
    return unturned.with_keys(rotational_diffusivity=sympy.S.One)


def _noise_rates(scaled: ScaledCase) -> dict[str, sympy.Expr]:
    """By their names in messages."""
    labels = {"rotational_diffusivity": "gamma² (or rotational_diffusivity)"}
    return {labels.get(key, key): rate for key, rate in scaled.noise_rates().items()}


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


def _check_coordinates(scaled: ScaledCase) -> None:
    """Refuse a field that varies along a direction that has no period and no walls."""
    domain = scaled.domain
    for key, components in scaled.present_fields().items():
        symbols = sympy.Tuple(*components).free_symbols
        if T in symbols and scaled.time_period is None:
            raise InputError(f"{key} depends on t, so the fields need a time_period")
        for axis in (X, Y, Z)[len(domain.axes) :]:
            if axis in symbols and not domain.has_solids:
                raise InputError(
                    f"{key} depends on {axis}, but `period` has no entry for {axis}; "
                    "make it a list"
                )
            if axis in symbols:
                raise InputError(
                    f"{key} depends on z, but a {domain.name} is uniform along z "
                    "unless it has a depth"
                )
    duration = scaled.time_period
    if duration is not None and not 1 / MAX_MAGNITUDE <= duration <= MAX_MAGNITUDE:
        raise InputError(
            f"time_period must be within a factor {MAX_MAGNITUDE:g} of L²/D_T"
        )


def _check_noise(scaled: ScaledCase) -> None:
    """Refuse a particle that never forgets its orientation."""
    if _has_noise(scaled):
        return
    if rates := _noise_rates(scaled):
        _check_largest(rates)
    if scaled.dimension == 1:
        names = (
            k.name for k in KEYS.values() if k.is_noise and k.on_line is OnLine.ACTS
        )
        raise InputError(
            f"on a line (dimension = 1) {' or '.join(names)} must be positive: "
            "a particle that never flips has no dispersion coefficient"
        )
    reason = ""
    for key in scaled.set_keys():
        if key.role is Role.FLIPPING:
            reason = ": reversals alone never turn the particle's axis"
        elif key.is_noise and key.is_factor and not scaled.is_idle(key.name):
            reason = f": here {key.name} = 0 switches it off"
        elif key.form is Form.ANGLE and not scaled.is_idle(key.name):
            raise InputError(
                f"with this {key.name}, tumbles alone keep the particle to a few "
                "directions: gamma (or rotational_diffusivity) must be positive"
            )
    raise InputError(
        "gamma (or rotational_diffusivity) must be positive, unless tumble_rate is"
        + reason
    )


def _check_cell(scaled: ScaledCase) -> None:
    """Refuse keys that make no sense in this kind of cell."""
    domain = scaled.domain
    if scaled.dimension == 2 and (subject := _needs_the_sphere(scaled)):
        raise InputError(
            f"{subject} needs orientations on the sphere: set dimension = 3"
        )
    if domain.is_tube and scaled.has("rotation"):
        raise InputError(
            "rotation is not supported in a tube, since turning about z breaks its "
            "axial symmetry"
        )
    if scaled.mean_flow_y is not None and domain.walls:
        raise InputError(
            f"mean_flow in a {domain.name} runs along x, so give one number; "
            "[ux, uy] is for a lattice"
        )
    if scaled.has_mean_flow and not domain.is_bounded:
        raise InputError(
            "mean_flow needs walls or obstacles; for a uniform flow use velocity"
        )
    if scaled.has_mean_flow and not domain.true_cell.goes_on:
        _check_flow_gets_through(scaled)


def _check_flow_gets_through(scaled: ScaledCase) -> None:
    """Refuse a mean flow with a component along a direction that is closed."""
    if not scaled.domain.true_cell.open_directions:
        cause = "block the channel" if scaled.domain.walls else "enclose the fluid"
        raise InputError(f"mean_flow is impossible, since the obstacles {cause}")
    ((x, y),) = scaled.domain.true_cell.open_directions
    if scaled.mean_flow_y is None:
        gets_through = x != 0  # the y component is then whatever the solids make it
    else:
        pair = (scaled.mean_flow, scaled.mean_flow_y)
        times = (scaled.time_period or 0.0) * _SOME_PHASES
        flows = [
            [sample(part, *[times] * 4, small=small) for part in pair]
            for small in _PROBES
        ]
        gets_through = not any(
            np.any(abs(x * uy - y * ux) > _PARALLEL_ANGLE * np.hypot(ux, uy).max())
            for ux, uy in flows
        )
    if not gets_through:
        advice = "give one number, its x component" if x else "write it as [0, uy]"
        raise InputError(
            "mean_flow has a component along a closed direction: the fluid goes on "
            f"only along {direction_name((x, y))}, so {advice}"
        )


def _needs_the_sphere(scaled: ScaledCase) -> str | None:
    if scaled.domain.is_tube:
        return "a tube"
    if scaled.domain.depth:
        return "a cell with a depth"
    if scaled["orienting"][2] != 0:
        return "orienting has a z component, which"
    if scaled.directions == 3 and scaled.orientation_matters:
        particle = "a swimmer" if scaled.Pe != 0 else "a rod"
        return f"{particle} in a cell with three periods"
    if scaled["flow"][2].has(X, Y, Z) and scaled.orientation_matters:
        return "flow has a z component that varies, which"
    return None
