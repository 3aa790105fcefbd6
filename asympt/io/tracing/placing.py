"""Traced outlines, mapped from fractions of the picture onto a cell."""

from collections.abc import Iterator

import numpy as np

from ...errors import InputError
from ...formulas.sampling import Array
from ...geometry.chains import Chain
from ...geometry.source_shapes import CellFrame, SourceShapes
from .outlines import OVERHANG, curves_of, ellipse_of, not_periodic

#: In pixels. What lies this close to the picture's edge lies on it.
_FLUSH = 0.6
#: An ellipse whose radii agree to this, in fractions of the cell, is a stored circle.
_ROUND = 1e-6


def picture_map(frame: CellFrame) -> tuple[Array, Array]:
    """The picture's lower left corner, and its bottom and left sides as rows.

    Its top is at the greater y and its right side at the greater x, whichever way the
    cell's vectors point, and the side that lies nearer to the x axis is its bottom.
    """
    origin, sides = np.array(frame.origin, float), np.array(frame.edges, float)
    slopes = np.abs(sides[:, 1]) / np.linalg.norm(sides, axis=1)
    if slopes[0] > slopes[1] + 1e-9:
        sides = sides[::-1].copy()
    for axis in (0, 1):
        if sides[axis, axis] < 0:
            origin += sides[axis]
            sides[axis] *= -1
    return origin, sides


def place(
    outlines: list[Array],
    pixels: Array,
    aspect: float,
    repeats_in_y: bool,
    frame: CellFrame,
) -> SourceShapes:
    """The solids that the outlines bound. `aspect` is a pixel's height / width."""
    is_channel = not frame.periodic[1]
    if not repeats_in_y and not is_channel:
        raise InputError(not_periodic("top and bottom"))
    period = np.array([1, 1 if repeats_in_y else 1 + 1 / pixels[1]])
    solids = [[rows] for rows in outlines if not _winding(rows).any()]
    if band := [rows for rows in outlines if _winding(rows).any()]:
        solids.append(_side_by_side(band, period))
    if is_channel:
        if any(_winding(rows)[1] for rows in band):
            raise InputError("the picture's solids close the channel")
        solids = [one for solid in solids for one in _in_channel(solid, period, pixels)]

    origin, sides = picture_map(frame)
    to_windings = sides @ np.linalg.inv(frame.edges)
    discs, chains = [], []
    for solid in solids:
        mapped = [rows.copy() for rows in solid]
        for rows in mapped:
            rows[:, 1:3] = origin + rows[:, 1:3] @ sides
        if disc := _disc(mapped[0], _ROUND * np.abs(sides).max()):
            discs.append(disc)
            continue
        windings = (np.rint(_winding(rows) @ to_windings) for rows in solid)
        edge = [
            Chain(curves_of(rows), (int(first), int(second)))
            for rows, (first, second) in zip(mapped, windings, strict=True)
        ]
        is_mirrored = np.linalg.det(sides) < 0
        chains.append(tuple(one.reversed() if is_mirrored else one for one in edge))
    notes = [*_stretch(sides, pixels, aspect), *_cut_shapes(outlines, pixels, frame)]
    return SourceShapes(np.reshape(discs, (-1, 3)), tuple(chains), tuple(notes))


def _winding(rows: Array) -> Array:
    return np.rint(rows[-1, 1:3] - rows[0, 1:3])


def _moved(rows: Array, shift: Array) -> Array:
    return rows + [0, *shift, 0]


def _points(rows: Array) -> Array:
    fractions = np.linspace(0, 1, 8 + 8 * len(rows))
    return np.vstack(
        [one.at([0, 1] if one.straight else fractions) for one in curves_of(rows)]
    )


def _side_by_side(band: list[Array], period: Array) -> list[Array]:
    """Two outlines that wind, with the second moved to just right of the first."""
    if len(band) != 2 or np.any(_winding(band[0]) + _winding(band[1])):
        raise InputError("outlines that wind must be two, in opposite directions")
    winding = _winding(band[0])
    right = np.array([winding[1], -winding[0]])

    def offset(rows: Array) -> float:
        """The mean distance to the right, in which periodic images are 1 apart."""
        points = _points(rows) / period
        along = points @ winding
        return float(np.trapezoid(points @ right, along) / (along[-1] - along[0]))

    # The lattice vector that leads to the next image on the right.
    reach = int(np.abs(winding).max())
    steps = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
    step = min(steps[steps @ right == 1], key=np.linalg.norm)
    count = np.floor(offset(band[1]) - offset(band[0]))
    return [band[0], _moved(band[1], -count * step * period)]


def _in_channel(
    solid: list[Array], period: Array, pixels: Array
) -> Iterator[list[Array]]:
    """The copies of a solid that reach into the picture, which does not repeat in y."""
    y = np.vstack([_points(rows) for rows in solid])[:, 1]
    margin = _FLUSH / pixels[1]
    first = np.ceil((margin - y.max()) / period[1])
    last = np.floor((1 - margin - y.min()) / period[1])
    for count in np.arange(first, last + 1):
        copy = [_moved(rows, count * period * [0, 1]) for rows in solid]
        # A side that is flush with a wall must overlap it, and not leave a sliver.
        for rows in copy:
            is_vertex = (rows[:, 3] == 1) | (len(rows) == 2)
            for wall, outwards in ((0, -1), (1, 1)):
                is_flush = is_vertex & (np.abs(rows[:, 2] - wall) < margin)
                rows[is_flush, 2] = wall + outwards * OVERHANG / pixels[1]
        yield copy


def _disc(rows: Array, tolerance: float) -> tuple[float, float, float] | None:
    if (ellipse := ellipse_of(rows)) is None:
        return None
    (x, y), radii = ellipse[0], np.linalg.svd(ellipse[1], compute_uv=False)
    return (x, y, radii.mean()) if np.ptp(radii) < tolerance else None


def _stretch(sides: Array, pixels: Array, aspect: float) -> Iterator[str]:
    size = pixels * [1, aspect]
    longest, shortest = np.linalg.svd(sides / size[:, None], compute_uv=False)
    # Cropping to whole pixels alone may stretch them by one part in their number.
    if longest / shortest > 1 + max(0.005, 1.5 / pixels.min()):
        is_sheared = abs(sides[0] @ sides[1]) > 1e-9 * np.abs(sides).max() ** 2
        how = "sheared and stretched" if is_sheared else "stretched"
        cause = (
            f"by the file's resolution its pixels are {aspect:.4g} times as high as "
            f"wide, and it is {size[1] / size[0]:.4g} times as high as wide; "
        )
        yield (cause if aspect != 1 else "") + (
            f"to cover the cell, the picture is {how} "
            f"{longest / shortest:.3g} times more one way than the other; if that is "
            "not meant, check `period`"
        )


def _cut_shapes(
    outlines: list[Array], pixels: Array, frame: CellFrame
) -> Iterator[str]:
    """A straight side on a seam may be meant, or may be where a shape was cut off."""
    for axis, sides in enumerate(("left or right", "top or bottom")):
        for rows in outlines if frame.periodic[axis] else ():
            values = rows[:, 1 + axis]
            is_near = np.abs(values - values.round()) < _FLUSH / pixels[axis]
            is_flush = is_near & (rows[:, 3] == 1)
            if np.any(is_flush[1:] & is_flush[:-1] & (np.diff(values.round()) == 0)):
                yield (
                    f"a shape ends flush with the picture's {sides} edge; if it was "
                    "cut off there, the picture is not periodic"
                )
                break
