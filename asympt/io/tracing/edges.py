"""A contour at even steps, and how far a picture's contours can be trusted."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...formulas.sampling import Array
from .contours import Contour, Points
from .outlines import OVERHANG

#: The width of the Gaussian, in points, that takes the steps out of a staircase.
SOFTENING = 1.2
#: Even the smallest outline gets this many points.
_LEAST_POINTS = 24
#: What `_raggedness` measures on a clean staircase, at most.
_STAIRCASE = 0.17


@dataclass(frozen=True, eq=False)
class Edge:
    """A contour at even steps of about a pixel, as found and slightly smoothed."""

    found: Contour
    soft: Contour
    step: float
    #: A picture that does not repeat in y is closed by a wall. For each point that
    #: only runs along that rim, this has the y just within the wall; else NaN.
    rims: Array
    #: The contour as it was traced.
    traced: Contour

    @property
    def is_on_rim(self) -> NDArray[np.bool_]:
        return np.isfinite(self.rims)

    def __len__(self) -> int:
        return len(self.found.points)


@dataclass(frozen=True)
class Quality:
    """What limits the accuracy of a picture's edges, in pixels."""

    #: The width of the Gaussian blur, beyond that of the pixels themselves.
    blur: float
    #: The standard deviation of the edges' position that noise causes.
    jitter: float
    #: Whether the edges may be staircases. Only sharp, antialiased ones surely are not.
    may_be_stepped: bool


def even_edge(contour: Contour, wall: int | None) -> Edge:
    """Resample a contour by the length of its smoothed form, which has no staircase.

    The start depends on the shape alone, so that shifting a picture changes nothing.
    `wall` is the row of the wall that closes the picture, if there is one.
    """
    # Across the winding, or else along a direction in which pixels make no ties.
    direction = 1j * contour.shift if contour.shift else np.exp(0.4j)
    heights = (contour.smoothed(4 * SOFTENING) / direction).real * abs(direction)
    start = int(np.argmax(heights.round(7)))
    found = Contour(contour.at(start + np.arange(len(contour.points))), contour.shift)
    soft = Contour(found.smoothed(SOFTENING), contour.shift)
    lengths = np.append(0, np.cumsum(np.abs(np.diff(soft.closed))))
    count = max(round(lengths[-1]), _LEAST_POINTS)
    even = lengths[-1] * np.arange(count) / count
    found, soft = (
        Contour(np.interp(even, lengths, one.closed), contour.shift)
        for one in (found, soft)
    )
    return Edge(
        found, soft, lengths[-1] / count, _rims(found.points.imag, wall), contour
    )


def _rims(y: Array, wall: int | None) -> Array:
    if wall is None:
        return np.full(len(y), np.nan)
    # The middle of the nearest copy of the wall. No pixel's centre is within 1 of it.
    middles = np.round((y + 0.5) / (wall + 1)) * (wall + 1) - 0.5
    inside = middles + np.sign(y - middles) * (0.5 - OVERHANG)
    return np.where(np.abs(y - middles) < 0.75, inside, np.nan)


def unblurred(edge: Edge, quality: Quality) -> Points:
    """The points of an edge without corners, where they lay before the blur."""
    if not quality.blur:
        return edge.found.points
    smoothed = edge.found.smoothed(2 * quality.blur / edge.step)
    return sharpened(edge.found.points, smoothed)


def sharpened(points: Points, smoothed: Points) -> Points:
    """Undo a blur of width b, given the points under a Gaussian of width 2b.

    Either moves a curve inwards by its curvature times half the squared width.
    """
    return points + (points - smoothed) / 4


def quality_of(
    edges: list[Edge], jumps: Array, noise: float, length: float, blur: float | None
) -> Quality:
    """From the jumps in solidity across edges of this total length, and its noise.

    The blur is measured from their slope, unless it is given.
    """
    # An edge with the normal n parts |nx| + |ny| pairs of pixels for each unit of its
    # length, and their jumps are the slope times |nx| or |ny|.
    slope = jumps.sum() / length
    if blur is None:
        # A Gaussian of width b leaves the slope 1 / (√(2π) b). Pixels add about ½.
        blur = max(0.0, 1 / (2 * np.pi * slope**2) - 0.5**2) ** 0.5
    ragged = max(0.0, _raggedness(edges) ** 2 - _STAIRCASE**2) ** 0.5
    jitter = max(noise / slope, ragged)
    is_antialiased = np.median(jumps) < 0.9 and blur < 0.5 and jitter < 0.05
    return Quality(float(blur), float(jitter), not is_antialiased)


def _raggedness(edges: list[Edge]) -> float:
    """The root mean square of the edges' finest wiggles, in the median stretch."""
    squares = []
    for edge in edges:
        wiggles = Contour(edge.found.points - edge.soft.points, 0j)
        finest = wiggles.points - wiggles.smoothed(2 * SOFTENING)  # without curvature
        across = (finest / tangents(edge.soft)).imag
        squares.append(across[: len(edge) // 20 * 20].reshape(-1, 20) ** 2)
    return float(np.median(np.vstack(squares).mean(axis=1)) ** 0.5)


def tangents(contour: Contour) -> Points:
    """The unit tangent at each point."""
    indices = np.arange(len(contour.points))
    return np.exp(1j * np.angle(contour.at(indices + 1) - contour.at(indices - 1)))
