"""The units of the work: L for length, and D_T, which with L gives the rest."""

import math

from ..errors import InputError
from ..formulas.expressions import ORIENTATION_NAMES, Formula, value_of, varies
from ..formulas.values import check_range
from ..physics.effects import KEYS
from .cells import Lattice, depth_of, obstacles_of, walls_of
from .description import Description, first_period, names_used

#: The Pe at which translational noise is negligible, and which can still be solved.
_NEARLY_NOISELESS = 1e4
#: How far a period that plays no part may be from the cell's width, and above the
#: length that diffusion covers between turns, and still serve as the unit.
_WIDTH_RATIO, _DIFFUSION_RATIO = 1e2, 1e3
#: In a dimensionless case the period is near 1 and so, within decades, is a speed.
#: Below these they are taken to be in metres and seconds.
_SHORTEST_PERIOD, _SLOWEST_SPEED = 0.1, 1e-2
#: From here on, a period beside a speed or a rate is taken to be in micrometres.
_LONG_PERIOD = 50.0


def unit_length(case: Description) -> float:
    """The first period, unless it plays no part and is far from the case's own scale.

    That is so for a free swimmer or a straight capillary in SI units, where the
    period defaults to one metre.
    """
    period = first_period(case)
    if not _is_uniform(case):
        return period
    if _is_confined(case):
        own = _half_width(case)
        is_far = not 1 / _WIDTH_RATIO <= own / period <= _WIDTH_RATIO
    else:
        own = _diffusion_length(case)
        is_far = own < period / _DIFFUSION_RATIO
    return own if is_far and 0 < own < math.inf else period


def diffusivity_of(case: Description) -> float:
    """D_T. If it is zero, the refusal suggests a small value that suits the case."""
    particle = case.particle
    if diffusivity := check_range(
        _constant(case, particle.diffusivity, "diffusivity"), "diffusivity"
    ):
        return diffusivity
    speed = _constant(case, particle.speed, "speed") or _external_speed(case)
    length = first_period(case)
    if _is_uniform(case):
        run = speed / rate if (rate := _reorientation_rate(case)) else 0.0
        length = (_half_width(case) if _is_confined(case) else run) or length
    if _constant(case, particle.Pe, "Pe"):
        advice = (
            "Pe is measured in it, so for almost no noise leave it out and "
            f"set Pe = {_NEARLY_NOISELESS:g}"
        )
    elif speed > 0 and length > 0:
        suggestion = float(f"{speed * length / _NEARLY_NOISELESS:.0e}")
        advice = (
            f"for almost no noise try diffusivity = {suggestion:g}, which gives a "
            f"Péclet number of about {_NEARLY_NOISELESS:g}"
        )
    else:
        advice = (
            f"for almost no noise try {1 / _NEARLY_NOISELESS:g} of a typical speed "
            "times the period"
        )
    raise InputError(f"diffusivity must be positive, not 0; {advice}")


def seems_dimensional(case: Description) -> bool:
    """Whether its numbers look like measurements, not like multiples of L and D_T."""
    period = first_period(case)
    speed = _constant(case, case.particle.speed, "speed")
    is_capillary = _is_confined(case) and unit_length(case) < period
    if period < _SHORTEST_PERIOD or is_capillary or 0 < speed < _SLOWEST_SPEED:
        return True
    rates = (speed, _external_speed(case), _reorientation_rate(case))
    return period >= _LONG_PERIOD and any(rates)


def _constant(case: Description, formula: Formula | None, key: str) -> float:
    """A key's value, with zero for one that is absent."""
    return float(value_of(formula or 0.0, case.parameters, key))


def _is_uniform(case: Description) -> bool:
    """Whether nothing varies along any periodic direction."""
    walls = walls_of(case.cell).values()
    is_lattice = isinstance(case.cell, Lattice)
    if obstacles_of(case.cell) or (is_lattice and not _is_confined(case)):
        return False
    if not all(isinstance(w, Formula) for w in walls):
        return False
    names = names_used(case)
    return names.isdisjoint("x" if walls else "xy" if is_lattice else "xyz")


def _is_confined(case: Description) -> bool:
    """Whether the cell has walls or plates."""
    return bool(walls_of(case.cell)) or depth_of(case.cell) is not None


def _half_width(case: Description) -> float:
    """Half the width of a straight channel or of a slit, or a tube's radius."""
    if not walls_of(case.cell):
        return _constant(case, depth_of(case.cell), "depth") / 2
    heights = {
        key: _constant(case, wall, key)
        for key, wall in walls_of(case.cell).items()
        if isinstance(wall, Formula)
    }
    top = heights.get("top", heights.get("radius", 0.0))
    return (top - heights.get("bottom", -top)) / 2


def _reorientation_rate(case: Description) -> float:
    """D_R and the rates of jumps together, as far as they are given as constants."""
    keys = (key.name for key in KEYS.values() if key.is_noise and key.is_rate)
    return sum(_if_constant(case, getattr(case.particle, key), key) for key in keys)


def _external_speed(case: Description) -> float:
    """The largest constant component of the velocity and the flows."""
    speeds = [0.0]
    for key in ("mean_flow", "velocity", "flow"):
        value = getattr(case.fields, key)
        components = value if isinstance(value, tuple) else (value,)
        speeds += [abs(_if_constant(case, one, key)) for one in components]
    return max(speeds)


def _if_constant(case: Description, formula: Formula | None, key: str) -> float:
    """A key's value for some q. It is zero if absent, or if it varies otherwise."""
    names = dict.fromkeys(ORIENTATION_NAMES, 3**-0.5) | dict(case.parameters)
    if formula is None or varies(formula, names):
        return 0.0
    return float(value_of(formula, names, key))


def _diffusion_length(case: Description) -> float:
    """How far diffusion goes between turns, or in one time period, or against drift."""
    diffusivity = diffusivity_of(case)
    wavenumber = _constant(case, case.particle.gamma, "gamma") / first_period(case)
    rate = _reorientation_rate(case) + diffusivity * wavenumber * wavenumber
    if rate > 0:
        return math.sqrt(diffusivity / rate)
    if (duration := _constant(case, case.fields.time_period, "time_period")) > 0:
        return math.sqrt(diffusivity * duration)
    speed = _external_speed(case)
    return diffusivity / speed if speed else math.inf
