"""Which contours bound the fluid that swimmers can reach, and which are dropped."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import shapely

from ...errors import InputError
from .contours import Contour, Points, as_pairs
from .specks import SPECK_AREA, those_that_matter


@dataclass(frozen=True)
class Sorted:
    """The contours of a picture, by what becomes of them."""

    kept: list[Contour]
    #: How many of those have only a few pixels.
    small: int
    specks: list[Contour]
    pockets: list[Contour]
    #: The fluid in the pockets, in pixels.
    pocket_area: float


def sort_contours(
    contours: list[Contour], size: complex, solid: str, solid_pixels: int
) -> Sorted:
    """Sort them, and refuse a picture whose fluid is not one piece that goes through.

    `size` is the width + i times the height.
    """
    winding = [one for one in contours if one.shift]
    closed = [one for one in contours if not one.shift]
    advice = f"if the solid is {'light' if solid == 'dark' else 'dark'}, say "
    advice += f'solid = "{"light" if solid == "dark" else "dark"}"'
    if len(winding) > 2:
        raise InputError(
            f"the fluid is in {len(winding) // 2} separate pieces that each go through "
            f"the cell; keep one of them or, {advice}"
        )
    # If islands enclose less than pockets do, it is the solid that surrounds them all.
    if not winding and sum(one.area for one in closed) < 0:
        raise InputError(
            "the fluid is only closed pockets, and no path leads through; crop off any "
            f"frame round the picture or, {advice}"
        )
    pockets = [one for one in closed if one.area < 0]
    islands = [one for one in closed if one.area >= 0]
    is_enclosed = _in_pockets(islands, pockets, size)
    enclosed = sum(
        one.area for one, is_in in zip(islands, is_enclosed, strict=True) if is_in
    )
    free = [one for one, is_in in zip(islands, is_enclosed, strict=True) if not is_in]
    specks = [one for one in free if one.area < SPECK_AREA]
    small = those_that_matter(specks, pockets, size.real * size.imag, solid_pixels)
    matter = set(small)
    return Sorted(
        kept=winding + [one for one in free if one.area >= SPECK_AREA] + small,
        small=len(small),
        specks=[one for one in specks if one not in matter],
        pockets=pockets,
        pocket_area=-sum(one.area for one in pockets) - enclosed,
    )


def _in_pockets(
    islands: list[Contour], pockets: list[Contour], size: complex
) -> list[bool]:
    rings = [
        shapely.Polygon(as_pairs(pocket.points + shift))
        for pocket in pockets
        if pocket.area < -1  # smaller ones have no room for a pixel
        for shift in shifts_into_cell(pocket.points, size)
    ]
    starts = np.array([island.points[0] for island in islands], complex)
    probes = shapely.points(starts.real % size.real, starts.imag % size.imag)
    is_enclosed = np.zeros(len(islands), bool)
    if rings:
        is_enclosed[shapely.STRtree(probes).query(rings, "contains")[1]] = True
    return is_enclosed.tolist()


def shifts_into_cell(points: Points, size: complex, margin: float = 0) -> list[complex]:
    """The periods that bring part of the points' bounding box into the cell."""
    spans = []
    for values, period in ((points.real, size.real), (points.imag, size.imag)):
        first = np.ceil((-margin - values.max()) / period)
        last = np.floor((period + margin - values.min()) / period)
        spans.append(period * np.arange(first, last + 1))
    return [complex(x, y) for x, y in product(*spans)]
