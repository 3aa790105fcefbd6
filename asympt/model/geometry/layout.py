"""How the solids of a cell bound its fluid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spectral.spaces.periodicity import Periodicity

from ..scaled import Gap, ScaledDisc, ScaledObstacle, ScaledPolygon, ScaledWall
from .chains import Chain, disc_chain, polygon_chain, wall_chain


@dataclass(frozen=True)
class Layout:
    """What `ScaledCase` tells of the fluid's shape."""

    open_directions: tuple[tuple[float, ...], ...]
    boundary: tuple[Chain, ...] = ()
    are_apart: bool = True
    porosity: float | None = None
    narrowest_gap: Gap | None = None


def chains_of(obstacle: ScaledObstacle) -> tuple[Chain, ...]:
    """The edge of one obstacle."""
    if isinstance(obstacle, ScaledDisc):
        return (disc_chain(obstacle.center, obstacle.radius),)
    if isinstance(obstacle, ScaledPolygon):
        return (polygon_chain(obstacle.vertices),)
    return obstacle.chains


def layout_of(
    obstacles: Sequence[ScaledObstacle],
    walls: Sequence[ScaledWall],
    periodicity: Periodicity,
) -> Layout:
    """The layout of obstacles that are apart."""
    axes = tuple(map(tuple, np.eye(periodicity.directions).tolist()))
    if not obstacles:
        return Layout(axes)
    chains = [chain for obstacle in obstacles for chain in chains_of(obstacle)]
    solid, whole = _area_below(chains), abs(np.linalg.det(periodicity.matrix))
    if walls:
        sides = [wall_chain(walls[1]), wall_chain(walls[0]).reversed()]
        chains, whole = chains + sides, -_area_below(sides)
    return Layout(axes, tuple(chains), porosity=float(1 - solid / whole))


def _area_below(chains: Sequence[Chain]) -> float:
    traces = (curve.samples()[1] for chain in chains for curve in chain.curves)
    return float(sum(np.trapezoid(points[:, 1], points[:, 0]) for points in traces))
