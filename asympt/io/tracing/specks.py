"""Solids of a few pixels: which of them matter, and what shape they are given."""

import numpy as np

from .contours import Contour
from .fits import Fit, ellipse_fit

#: A disc four pixels across, in pixels. Anything smaller has no shape to trace.
SPECK_AREA = 4 * np.pi
#: A contour cuts this much off the corners of a solid's pixels.
_CUT_CORNERS = 0.5
#: Solids lower D by about their share of the area. Specks are kept above these shares:
#: one for those of four pixels or more, and one for smaller ones, which noise makes.
_MATTERS, _MATTERS_IF_TINY = 1e-3, 1e-2
_TINY = 3.0


def pixels_in(speck: Contour) -> float:
    """The area of the pixels that a small contour surrounds."""
    return abs(speck.area) + _CUT_CORNERS


def those_that_matter(
    specks: list[Contour], pockets: list[Contour], pixels: float, solid_pixels: float
) -> list[Contour]:
    """The specks that cannot be dropped without changing the result."""
    tiny = [one for one in specks if one.area < _TINY]
    small = [one for one in specks if one.area >= _TINY]

    def area(contours: list[Contour]) -> float:
        return sum(map(pixels_in, contours))

    # Noise pits the solid about as densely as it specks the fluid.
    pits = [one for one in pockets if -one.area < SPECK_AREA]
    fluid_pixels = max(pixels - solid_pixels, 1)
    if area(pits) / max(solid_pixels, 1) > area(specks) / fluid_pixels / 3:
        return []
    return small * (area(small) > _MATTERS * pixels) + tiny * (
        area(tiny) > _MATTERS_IF_TINY * pixels
    )


def fit_speck(speck: Contour) -> Fit:
    """A block of whole pixels as it is. Else an ellipse of its area and proportions."""
    points, area = speck.points, pixels_in(speck)
    low = complex(points.real.min(), points.imag.min())
    size = complex(np.ptp(points.real), np.ptp(points.imag))
    if speck.area >= _TINY and abs(size.real * size.imag - area) < 0.01:
        nodes = low + np.array([0, 1j * size.imag, size, size.real, 0])
        nodes = nodes.round()
        times = np.append(0, np.cumsum(np.abs(np.diff(nodes))))
        return Fit(times, nodes, 0 * nodes, 4, corners=tuple(range(5)))
    centre = points.mean()
    offsets = points - centre
    spread = np.cov(offsets.real, offsets.imag)
    values, axes = np.linalg.eigh(spread)
    radii = np.sqrt(values * area / np.pi / np.sqrt(values.prod()))
    return ellipse_fit(centre, axes * radii @ axes.T, 0 * points, unknowns=5)
