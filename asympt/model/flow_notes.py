"""What is suspect in a prescribed flow: sources, and flow through the solid."""

from collections.abc import Iterator

import numpy as np
import sympy
from numpy.typing import NDArray

from ..formulas.profiles import slope
from ..formulas.sampling import AXES, Array, sample
from ..formulas.steps import jumps_at
from ..geometry.chains import chains_of, normals_of
from ..geometry.walls import ScaledWall, SmoothWall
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


def flow_notes(scaled: ScaledCase, fluid: Fluid) -> Iterator[str]:
    """Whether the flow is solenoidal, and whether it runs along the walls."""
    if "flow" not in scaled.present_fields():
        return
    if source := _source(scaled, fluid):
        yield f"flow is not solenoidal: {source}; particles gather where it converges"
    speed = max(map(fluid.size_of, scaled.flow))
    names, places, normals = _exposed_edges(scaled, fluid.geometry)
    if not len(names):
        return
    points = np.zeros((4, len(names)))
    points[:2] = places.T
    points[:3] = scaled.periodicity.wrapped(points[:3].T).T
    points[3] = (scaled.time_period or 0) * np.resize(_FRACTIONS**2, len(names))
    velocity = np.array([sample(one, *points) for one in scaled.flow[:2]])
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
            for component in scaled.flow
        ]
    )
    divergence = np.trace(slopes)
    worst = np.abs(divergence).argmax()
    if abs(divergence[worst]) > _TOLERANCE * np.abs(slopes).max():
        where = fluid.describe(sympy.Tuple(*scaled.flow), points[:, worst])
        value = divergence[worst] / scaled.time_unit
        return f"its divergence is {value:.3g} at {where}"
    for axis, name in enumerate("xyz"):
        if not scaled.jumps_along(name):
            continue
        component, across = scaled.flow[axis], np.eye(len(points))[:, [axis]]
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


def _exposed_edges(
    scaled: ScaledCase, geometry: Geometry
) -> tuple[NDArray[np.str_], Array, Array]:
    """Where the fluid meets solids, a row each: a name, a point and the normal."""
    names, places, normals = [], [np.empty((0, 2))], [np.empty((0, 2))]
    for wall in (scaled.top, scaled.bottom):
        if wall is not None:
            points, across = _along_wall(wall)
            is_exposed = ~geometry.layout.covers(*points)
            names += ["a wall"] * np.count_nonzero(is_exposed)
            places.append(points.T[is_exposed])
            normals.append((across / np.hypot(*across)).T[is_exposed])
    curves = [
        (name, curve)
        for name, obstacle in geometry.named_obstacles.items()
        for chain in chains_of(obstacle)
        for curve in chain.curves
    ]
    if curves:
        fractions = _FRACTIONS[: max(4, _MOST_POINTS // len(curves))]
        owners = np.repeat([name for name, _ in curves], len(fractions))
        points = np.vstack([curve.at(fractions) for _, curve in curves])
        across = np.vstack([normals_of(curve, fractions) for _, curve in curves])
        is_exposed = geometry.is_fluid(*(points + MIN_GAP / 10 * across).T)
        names += owners[is_exposed].tolist()
        places.append(points[is_exposed])
        normals.append(across[is_exposed])
    return np.array(names), np.vstack(places), np.vstack(normals)


def _along_wall(wall: ScaledWall) -> tuple[Array, Array]:
    if not isinstance(wall, SmoothWall):
        return _along_edges(wall.vertices)
    x = _FRACTIONS
    normals = np.array([-slope(wall.height, x), np.ones_like(x)])
    return np.array([x, wall.at(x)]), normals


def _along_edges(vertices: Array) -> tuple[Array, Array]:
    edges = np.diff(vertices, axis=0)
    count = max(len(edges), len(_FRACTIONS))
    chosen = np.arange(count) % len(edges)
    places = vertices[chosen].T + np.resize(_FRACTIONS, count) * edges[chosen].T
    return places, np.array([-edges[chosen, 1], edges[chosen, 0]])
