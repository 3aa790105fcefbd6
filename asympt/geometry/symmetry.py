"""Whether a cell's walls are their own image in a line of constant y."""

import numpy as np

from spectral.spaces.space import Array

from .chains import ScaledDisc, ScaledObstacle, chains_of
from .domain import Domain
from .walls import SmoothWall

#: Shapes that differ by less than this differ by rounding.
_ROUNDING = 1e-13
#: Looking for a lattice's mirror takes the cube of this many steps at worst.
_MAX_OBSTACLES = 40


def mirror_line(domain: Domain) -> float | None:
    """The y of such a line, if there is one. The fields play no part here."""
    # Shapes that are symmetric as given are so once merged, or grown by a clearance.
    domain = domain.true_cell
    if len(domain.obstacles) > _MAX_OBSTACLES or domain.is_tube:
        return None
    shapes = [_landmarks(obstacle) for obstacle in domain.obstacles]
    if not all(map(len, shapes)):
        return None
    if domain.walls:
        line = _channel_mirror(domain)
        return line if line is not None and _mirrors(domain, shapes, line) else None
    if not shapes or domain.is_oblique:
        return None
    # The mirror takes the first obstacle to one of them, so it lies midway between.
    lines = ((shapes[0].mean() + partner.mean()).imag / 2 for partner in shapes)
    found = (y % domain.periods[1] for y in lines if _mirrors(domain, shapes, y))
    return next(map(float, found), None)


def _channel_mirror(domain: Domain) -> float | None:
    top, bottom = domain.walls
    upper = top.points()
    if isinstance(top, SmoothWall) and isinstance(bottom, SmoothWall):
        x = np.union1d(upper[:, 0], bottom.points()[:, 0])
        middles = (top.at(x) + bottom.at(x)) / 2
    else:
        lower = bottom.points()
        if lower.shape != upper.shape or np.abs(upper - lower)[:, 0].max() > _ROUNDING:
            return None
        middles = (upper + lower)[:, 1] / 2
    return float(np.median(middles)) if np.ptp(middles) <= _ROUNDING else None


def _landmarks(obstacle: ScaledObstacle) -> Array:
    """Points x + iy that fix a disc or a polygon, in order. Other shapes have none."""
    if isinstance(obstacle, ScaledDisc):
        return complex(*obstacle.center) + obstacle.radius * np.array([-1, 1])
    chain, *others = chains_of(obstacle)
    if others or any(chain.winding) or not all(one.straight for one in chain.curves):
        return np.empty(0)
    return np.array([curve.at([0.0])[0] for curve in chain.curves]) @ [1, 1j]


def _mirrors(domain: Domain, shapes: list[Array], line: float) -> bool:
    """Whether each shape's image in y = `line` is one of the shapes."""
    periods = np.array(domain.periods)
    units = np.array([1, 1j])[: len(periods)]

    def same(first: Array, second: Array) -> bool:
        """Whether two shapes are one, up to periods and the choice of a first point."""
        if len(first) != len(second):
            return False
        offset = first.mean() - second.mean()
        shift = np.round((offset / units).real / periods) * periods @ units
        start = np.argmin(np.abs(second + shift - first[0]))
        return bool(np.abs(np.roll(second + shift, -start) - first).max() <= _ROUNDING)

    images = (shape[::-1].conj() + 2j * line for shape in shapes)
    return all(any(same(image, shape) for shape in shapes) for image in images)
