"""What is suspect in a prescribed flow: sources, and flow through the solid."""

from collections.abc import Iterator

import numpy as np
import sympy

from .fluid import Fluid
from .formulas.profiles import slope
from .formulas.sampling import AXES, Array, sample
from .formulas.steps import jumps_at
from .scaled import ScaledCase, ScaledDisc, ScaledWall, SmoothWall

#: A divergence or a normal velocity below this fraction of its scale is rounding.
_TOLERANCE = 1e-6
#: Fractions of the way along a wall, an edge or a circle. They miss round corners.
_FRACTIONS = (np.arange(1, 258) * np.sqrt(2)) % 1


def flow_notes(scaled: ScaledCase, fluid: Fluid) -> Iterator[str]:
    """Whether the flow is solenoidal, and whether it runs along the walls."""
    if "flow" not in scaled.present_fields():
        return
    if source := _source(scaled, fluid):
        yield f"flow is not solenoidal: {source}; particles gather where it converges"
    speed = max(map(fluid.size_of, scaled.flow))
    for name, places, normals in _boundaries(scaled):
        points = np.zeros((4, places.shape[1]))
        points[:2] = places
        points[3] = (scaled.time_period or 0) * np.resize(_FRACTIONS**2, len(places.T))
        for axis, period in enumerate(scaled.periods):
            points[axis] %= period
        velocity = np.array([sample(one, *points) for one in scaled.flow[:2]])
        through = np.abs(np.sum(velocity * normals, axis=0)) / np.hypot(*normals)
        through = np.nan_to_num(through)
        if through.max() > _TOLERANCE * speed:
            x, y = points[:2, through.argmax()] * scaled.length
            yield (
                f"flow crosses {name}, at a speed of "
                f"{through.max() * scaled.velocity_unit:.3g} near x = {x:.3g}, "
                f"y = {y:.3g}; the particle still cannot cross"
            )
            return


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
            if place == 0 and period:
                last = sample(component, *(plane + period * (1 - 1e-12) * across))
                first = sample(component, *(plane + period * 1e-12 * across))
                jumps = np.abs(last - first) > _TOLERANCE * size
            else:
                jumps = jumps_at(component, plane, across, size)
            if np.any(jumps & fluid.holds(plane)):
                where = f"{name} = {place * scaled.length:.4g}"
                return f"its {name} component jumps at {where}"
    return None


def _boundaries(scaled: ScaledCase) -> Iterator[tuple[str, Array, Array]]:
    """For each solid: its name, points of its edge and normals there, as columns."""
    for wall in (scaled.top, scaled.bottom):
        if wall is not None:
            yield "a wall", *_along_wall(wall)
    for number, solid in enumerate(scaled.obstacles, start=1):
        if isinstance(solid, ScaledDisc):
            angles = 2 * np.pi * _FRACTIONS
            normals = np.array([np.cos(angles), np.sin(angles)])
            centre = np.array(solid.center)[:, None]
            yield f"obstacle {number}", centre + solid.radius * normals, normals
        else:
            closed = np.vstack([solid.vertices, solid.vertices[0]])
            yield f"obstacle {number}", *_along_edges(closed)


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
