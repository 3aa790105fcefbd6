"""Notes on what was given and has no effect."""

from collections.abc import Iterator

from ..formulas.expressions import ORIENTATION_NAMES, X, Y, Z
from ..formulas.states import has_states
from ..physics.keys import BASIC_KEYS, Key, OnLine, Role
from .description import Description, given_keys, names_used, parameters_of
from .particle import ALTERNATIVES
from .scaled import ScaledCase

#: Where the orientations lie, by `dimension`.
ORIENTATION_SPACES = {1: "on a line", 2: "on the circle", 3: "on the sphere"}


def idle_keys(case: Description, scaled: ScaledCase) -> Iterator[str]:
    """One line for each key, component or parameter that plays no part."""
    if case.fields.time_period is not None and scaled.time_period is None:
        yield "time_period has no effect, since nothing depends on t"
    if scaled.has("diameter") and not scaled.domain.is_bounded:
        yield "diameter has no effect without walls or obstacles"
    if scaled.dimension == 1 and (idle := _turning_keys(case)):
        yield f"{_have(idle)} no effect on a line (dimension = 1)"
    if not scaled.orientation_matters and (idle := _swimming_keys(case, scaled)):
        yield (
            f"{_have(idle)} no effect on drift or dispersion while the particle is "
            "passive (Pe = 0)"
        )
    else:
        yield from _lacking_others(scaled)
    for key in scaled.set_keys():
        if key.by_gradient and not scaled[key.name].has(X, Y, Z):
            yield f"{key.name} has no effect, since it is the same everywhere"
    yield from _unreported_components(scaled)
    others = (parts for name, parts in scaled.formulas.items() if name != "rates")
    if scaled.states and not any(has_states(one) for parts in others for one in parts):
        yield "the states have no effect, since no formula tells them apart"

    used = names_used(case)
    dimension = case.particle.dimension
    for name in list(ORIENTATION_NAMES)[dimension:]:
        if name in used and name not in case.parameters:
            yield (
                f"{name} is zero {ORIENTATION_SPACES[dimension]} (dimension = "
                f"{dimension}); if that is not meant, raise `dimension`"
            )
    parameters = parameters_of(case)
    used |= {
        source for one in parameters.derived for source in parameters.sources_of(one)
    }
    if unused := [name for name in case.parameters if name not in used]:
        more = f" and {len(unused) - 5} more" if len(unused) > 5 else ""
        subject = "parameter" if len(unused) == 1 else "parameters"
        yield f"no formula uses the {subject} {', '.join(unused[:5])}{more}"


def _have(keys: list[str]) -> str:
    return f"{', '.join(keys)} {'has' if len(keys) == 1 else 'have'}"


def _lacking_others(scaled: ScaledCase) -> Iterator[str]:
    for key in scaled.set_keys():
        if scaled.is_idle(key.name) and key.needs == ("Pe",):
            yield f"{key.name} has no effect while the particle is passive (Pe = 0)"
        elif scaled.is_idle(key.name):
            yield f"{key.name} has no effect without {' or '.join(key.needs)}"


def _unreported_components(scaled: ScaledCase) -> Iterator[str]:
    domain = scaled.domain
    turns = scaled.orientation_matters and scaled.dimension > 1
    for index, axis in list(enumerate("xyz"))[len(domain.axes) :]:
        reason = f"a {domain.name} is uniform along z, and motion along z"
        if not domain.has_solids:
            reason = f"`period` has no entry for {axis}, so motion along {axis}"
        reason += " is not reported"
        if scaled["velocity"][index] != 0:
            yield f"the {axis} component of velocity has no effect: {reason}"
        if scaled["flow"][index].has(X, Y, Z) and turns:
            yield f"the {axis} component of flow only turns the particle: {reason}"
        elif scaled["flow"][index] != 0:
            yield f"the {axis} component of flow has no effect: {reason}"


def _turning_keys(case: Description) -> list[str]:
    """The keys that were given, and that need more than two orientations."""
    idle = [key.name for key in given_keys(case) if key.on_line is OnLine.IDLE]
    mobility = case.particle.mobility
    is_rod = isinstance(mobility, tuple) and len(set(mobility)) > 1
    return idle + ["the mobility across q"] * is_rod


def _swimming_keys(case: Description, scaled: ScaledCase) -> list[str]:
    """The keys that were given, and that act only through swimming."""
    particle, idle = case.particle, []
    # Beside Pe = 0, gamma and dimension are there for other values of Pe.
    if particle.Pe is None and particle.speed is None:
        idle = [key for key in ALTERNATIVES[1] if getattr(particle, key) is not None]
        needs_sphere = scaled.domain.is_tube or scaled.domain.depth
        idle += ["dimension"] * (particle.dimension == 3 and not needs_sphere)
    idle += [
        key.name
        for key in given_keys(case)
        if key not in BASIC_KEYS and _needs_swimming(key)
    ]
    named = _turning_keys(case) if scaled.dimension == 1 else []
    return [key for key in idle if key not in named]


def _needs_swimming(key: Key) -> bool:
    turns = key.is_noise or key.role is Role.TORQUE or key.name == "reflection"
    return turns or "Pe" in key.needs
