"""What is suspect in a prescribed flow: sources, and flow through the solid."""

from collections.abc import Iterator

import numpy as np
import sympy
from numpy.typing import NDArray

from ..formulas.sampling import AXES, Array, sample
from ..formulas.steps import jumps_at
from ..geometry.chains import chains_of, normals_of, wall_chain
from ..limits import MIN_GAP
from .cell_geometry import Geometry
from .fluid import Fluid
from .scaled import ScaledCase

#: A divergence or a normal velocity below this fraction of its scale is rounding.
_TOLERANCE = 1e-6
#: Fractions of the way along a wall, an edge or a circle. They miss round corners.
_FRACTIONS = (np.arange(1, 258) * np.sqrt(2)) % 1
#: Many obstacles share about so many points.
_MOST_POINTS = 10_000


def flow_notes(scaled: ScaledCase, fluid: Fluid, geometry: Geometry) -> Iterator[str]:
    """Whether the flow is solenoidal, and whether it runs along the walls."""
    if "flow" not in scaled.present_fields():
        return
    if source := _source(scaled, fluid):
        yield f"flow is not solenoidal: {source}; particles gather where it converges"
    speed = max(map(fluid.size_of, scaled["flow"]))
    if not scaled.domain.has_solids:
        return
    names, places, normals = _exposed_edges(geometry)
    points = np.zeros((4, len(names)))
    points[:2] = scaled.domain.wrapped(*places.T)
    points[3] = (scaled.time_period or 0) * np.resize(_FRACTIONS**2, len(names))
    velocity = np.array([sample(one, *points) for one in scaled["flow"][:2]])
    through = np.nan_to_num(np.abs(np.sum(velocity * normals.T, axis=0)))
    if np.any(crosses := through > _TOLERANCE * speed):
        name = names[crosses.argmax()]
        worst = np.where(names == name, through, 0).argmax()
        x, y = points[:2, worst] * scaled.length
        yield (
            f"flow crosses {name}, at a speed of "
            f"{through[worst] * scaled.velocity_unit:.3g} near x = {x:.3g}, "
            f"y = {y:.3g}; the particle still cannot cross"
        )


def _source(scaled: ScaledCase, fluid: Fluid) -> str | None:
    """In words, where the divergence is not zero."""
    points = fluid.points[:, :1024]
    slopes = np.nan_to_num(
        [
            [sample(component.diff(axis), *points) for axis in AXES[:3]]
            for component in scaled["flow"]
        ]
    )
    divergence = np.trace(slopes)
    worst = np.abs(divergence).argmax()
    if abs(divergence[worst]) > _TOLERANCE * np.abs(slopes).max():
        where = fluid.describe(sympy.Tuple(*scaled["flow"]), points[:, worst])
        value = divergence[worst] / scaled.time_unit
        return f"its divergence is {value:.3g} at {where}"
    for axis, name in enumerate("xyz"):
        if not scaled.jumps_along(name):
            continue
        component, across = scaled["flow"][axis], np.eye(len(points))[:, [axis]]
        size, period = fluid.size_of(component), fluid.periods.get(axis)
        for place in scaled.field_kinks(name):
            plane = points[:, :64].copy()
            plane[axis] = place
            if place == 0 and period is not None:
                last = sample(component, *(plane + period * (1 - 1e-12)))
                first = sample(component, *(plane + period * 1e-12))
                jumps = np.abs(last - first) > _TOLERANCE * size
            else:
                jumps = jumps_at(component, plane, across, size)
            if np.any(jumps & fluid.holds(plane)):
                where = f"{name} = {place * scaled.length:.4g}"
                return f"its {name} component jumps at {where}"
    return None


def _exposed_edges(geometry: Geometry) -> tuple[NDArray[np.str_], Array, Array]:
    """Where the fluid meets solids, a row each: a name, a point and the normal."""
    domain = geometry.domain
    walls = [wall_chain(wall) for wall in domain.walls]
    walls[:1] = [top.reversed() for top in walls[:1]]
    solids = {name: chains_of(one) for name, one in geometry.named_obstacles.items()}
    curves = [
        (name, curve)
        for name, chains in ({"a wall": tuple(walls)} | solids).items()
        for chain in chains
        for curve in chain.curves
    ]
    fractions = _FRACTIONS[: max(4, _MOST_POINTS // len(curves))]
    owners = np.repeat([name for name, _ in curves], len(fractions))
    points = np.vstack([curve.at(fractions) for _, curve in curves])
    normals = np.vstack([normals_of(curve, fractions) for _, curve in curves])
    is_exposed = domain.is_fluid(*(points + MIN_GAP / 10 * normals).T)
    return owners[is_exposed], points[is_exposed], normals[is_exposed]
