"""Whether a cell's walls are their own image in a line of constant y."""

import numpy as np

from spectral.spaces.space import Array

from ..geometry.chains import ScaledDisc, ScaledPolygon
from ..geometry.walls import SmoothWall
from ..model.scaled import ScaledCase

#: Shapes that differ by less than this differ by rounding.
_SAME = 1e-13
#: Looking for a lattice's mirror takes the cube of this many steps at worst.
_MAX_OBSTACLES = 40


def mirror_line(case: ScaledCase) -> float | None:
    """The y of such a line, if there is one. The fields play no part here."""
    # Shapes that are symmetric as given are so once merged. Traced ones never are.
    exact = [o for o in case.obstacles if isinstance(o, ScaledDisc | ScaledPolygon)]
    if len(exact) < len(case.obstacles) or len(exact) > _MAX_OBSTACLES:
        return None
    shapes = [_landmarks(obstacle) for obstacle in exact]
    if case.kind == "channel":
        line = _channel_mirror(case)
        return line if line is not None and _mirrors(case, shapes, line) else None
    if not shapes or case.periodicity.is_oblique:
        return None
    # The mirror takes the first obstacle to one of them, so it lies midway between.
    lines = ((shapes[0].mean() + partner.mean()).imag / 2 for partner in shapes)
    found = (y % case.periods[1] for y in lines if _mirrors(case, shapes, y))
    return next(map(float, found), None)


def _channel_mirror(case: ScaledCase) -> float | None:
    top, bottom = case.top, case.bottom
    assert top is not None and bottom is not None
    upper = top.points()
    if isinstance(top, SmoothWall) and isinstance(bottom, SmoothWall):
        x = np.union1d(upper[:, 0], bottom.points()[:, 0])
        middles = (top.at(x) + bottom.at(x)) / 2
    else:
        lower = bottom.points()
        if lower.shape != upper.shape or np.abs(upper - lower)[:, 0].max() > _SAME:
            return None
        middles = (upper + lower)[:, 1] / 2
    return float(np.median(middles)) if np.ptp(middles) <= _SAME else None


def _landmarks(obstacle: ScaledDisc | ScaledPolygon) -> Array:
    """Points that fix an obstacle, in order round it, as complex numbers."""
    if isinstance(obstacle, ScaledDisc):
        return complex(*obstacle.center) + obstacle.radius * np.array([-1, 1])
    return obstacle.vertices @ [1, 1j]


def _mirrors(case: ScaledCase, shapes: list[Array], line: float) -> bool:
    """Whether each shape's image in y = `line` is one of the shapes."""
    periods = np.array(case.periods)
    units = np.array([1, 1j])[: len(periods)]

    def same(first: Array, second: Array) -> bool:
        """Whether two shapes are one, up to periods and the choice of a first point."""
        if len(first) != len(second):
            return False
        offset = first.mean() - second.mean()
        shift = np.round((offset / units).real / periods) * periods @ units
        start = np.argmin(np.abs(second + shift - first[0]))
        return bool(np.abs(np.roll(second + shift, -start) - first).max() <= _SAME)

    images = (shape[::-1].conj() + 2j * line for shape in shapes)
    return all(any(same(image, shape) for shape in shapes) for image in images)
