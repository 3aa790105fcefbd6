"""Notes on what was given and has no effect."""

from collections.abc import Iterator

from ..formulas.expressions import ORIENTATION_NAMES, X, Y, Z
from ..formulas.values import names_within
from .description import Description
from .scaled import ScaledCase

#: Where the orientations lie, by `dimension`.
ORIENTATION_SPACES = {1: "on a line", 2: "on the circle", 3: "on the sphere"}


def idle_keys(case: Description, scaled: ScaledCase) -> Iterator[str]:
    """One line for each key, component or parameter that plays no part."""
    if case.fields.time_period is not None and scaled.time_period is None:
        yield "time_period has no effect, since nothing depends on t"
    if scaled.dimension == 1 and (idle := _turning_keys(case)):
        yield f"{_have(idle)} no effect on a line (dimension = 1)"
    has_flow = scaled.has_mean_flow or "flow" in scaled.present_fields()
    if not scaled.orientation_matters and (idle := _swimming_keys(case, scaled)):
        yield (
            f"{_have(idle)} no effect on drift or dispersion while the particle is "
            "passive (Pe = 0)"
        )
    elif scaled.shape_factor != 0 and not has_flow:
        yield "shape_factor has no effect without mean_flow or flow"
    if scaled.orientation_matters and scaled.Pe == 0 and case.particle.activity != 1:
        yield "activity has no effect while the particle is passive (Pe = 0)"
    if scaled.potential != 0 and not scaled.potential.has(X, Y, Z):
        yield "potential has no effect, since it is the same everywhere"
    yield from _unreported_components(scaled)

    used = names_within((case.cell, case.particle, case.fields), case.parameters)
    dimension = case.particle.dimension
    for name in list(ORIENTATION_NAMES)[dimension:]:
        if name in used and name not in case.parameters:
            yield (
                f"{name} is zero {ORIENTATION_SPACES[dimension]} (dimension = "
                f"{dimension}); if that is not meant, raise `dimension`"
            )
    if unused := [name for name in case.parameters if name not in used]:
        more = f" and {len(unused) - 5} more" if len(unused) > 5 else ""
        subject = "parameter" if len(unused) == 1 else "parameters"
        yield f"no formula uses the {subject} {', '.join(unused[:5])}{more}"


def _have(keys: list[str]) -> str:
    return f"{', '.join(keys)} {'has' if len(keys) == 1 else 'have'}"


def _unreported_components(scaled: ScaledCase) -> Iterator[str]:
    directions = {"channel": 2, "tube": 3}.get(scaled.kind, scaled.directions)
    turns = scaled.orientation_matters and scaled.dimension > 1
    for index, axis in list(enumerate("xyz"))[directions:]:
        reason = f"a {scaled.kind} is uniform along z, and motion along z"
        if scaled.kind == "open":
            reason = f"`period` has no entry for {axis}, so motion along {axis}"
        reason += " is not reported"
        if scaled.velocity[index] != 0:
            yield f"the {axis} component of velocity has no effect: {reason}"
        if scaled.flow[index].has(X, Y, Z) and turns:
            yield f"the {axis} component of flow only turns the particle: {reason}"
        elif scaled.flow[index] != 0:
            yield f"the {axis} component of flow has no effect: {reason}"


def _turning_keys(case: Description) -> list[str]:
    """The keys that were given, and that need more than two orientations."""
    particle, mobility = case.particle, case.particle.mobility
    given = {
        "gamma": bool(particle.gamma),
        "rotational_diffusivity": bool(particle.rotational_diffusivity),
        "shape_factor": particle.shape_factor != 0,
        "the mobility across q": isinstance(mobility, tuple) and len(set(mobility)) > 1,
    }
    return [key for key, is_given in given.items() if is_given]


def _swimming_keys(case: Description, scaled: ScaledCase) -> list[str]:
    """The keys that were given, and that act only through swimming."""
    particle, fields = case.particle, case.fields
    # Beside Pe = 0, gamma and dimension are there for other values of Pe.
    never_swims = particle.Pe is None and particle.speed is None
    given = {
        "gamma": never_swims and particle.gamma is not None,
        "rotational_diffusivity": never_swims
        and particle.rotational_diffusivity is not None,
        "dimension": never_swims and particle.dimension == 3 and scaled.kind != "tube",
        "activity": particle.activity != 1,
        "tumble_rate": particle.tumble_rate != 0,
        "reversal_rate": particle.reversal_rate != 0,
        "shape_factor": particle.shape_factor != 0,
        "orienting": any(fields.orienting),
        "rotation": fields.rotation != 0,
    }
    named = _turning_keys(case) if scaled.dimension == 1 else []
    return [key for key, is_given in given.items() if is_given and key not in named]
