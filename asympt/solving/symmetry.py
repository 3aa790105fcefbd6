"""Whether a cell's walls are their own image in a line of constant y."""

import numpy as np

from spectral.spaces.space import Array

from ..model.scaled import ScaledCase, ScaledDisc, ScaledPolygon, SmoothWall

#: Shapes that differ by less than this differ by rounding.
_SAME = 1e-13
#: Looking for a lattice's mirror takes the cube of this many steps at worst.
_MAX_OBSTACLES = 40


def mirror_line(case: ScaledCase) -> float | None:
    """The y of such a line, if there is one. The fields play no part here."""
    if case.kind == "channel":
        return _channel_mirror(case)
    if case.kind == "lattice" and 0 < len(case.obstacles) <= _MAX_OBSTACLES:
        return _lattice_mirror(case)
    return None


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


def _lattice_mirror(case: ScaledCase) -> float | None:
    shapes = [_landmarks(obstacle) for obstacle in case.obstacles]
    periods = np.array(case.periods)

    def same(first: Array, second: Array) -> bool:
        """Whether two shapes are one, up to periods and the choice of a first point."""
        if len(first) != len(second):
            return False
        offset = first.mean() - second.mean()
        shift = np.round([offset.real, offset.imag] / periods) * periods @ [1, 1j]
        start = np.argmin(np.abs(second + shift - first[0]))
        return bool(np.abs(np.roll(second + shift, -start) - first).max() <= _SAME)

    # The mirror takes the first obstacle to one of them, so it lies midway between.
    for partner in shapes:
        line = (shapes[0].mean() + partner.mean()).imag / 2
        images = (shape[::-1].conj() + 2j * line for shape in shapes)
        if all(any(same(image, shape) for shape in shapes) for image in images):
            return float(line % periods[1])
    return None
