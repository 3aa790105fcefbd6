"""The simplest outline for each edge of a picture, such that none crosses another."""

from dataclasses import dataclass

import numpy as np
import shapely

from ...errors import InputError
from ...formulas.sampling import Array
from ...geometry.source_shapes import counted
from .clearance import clearance, points_along
from .contours import Contour, Points, as_pairs
from .corners import find_corners
from .edges import Edge, Quality, unblurred
from .fits import Fit, Leeway, fit_ellipse, fit_loop
from .pieces import fit_between_corners
from .specks import SPECK_AREA, fit_speck

#: How far an outline may stray from a clean contour, in pixels: a little more than a
#: staircase strays from its edge.
_TOLERANCE = 0.6
#: The scatter of a clean contour about its edge, by whether it may be a staircase.
_FINEST = {True: 0.18, False: 0.04}
#: Corners that turn by less than this, in radians, may be bends that pixels sharpened.
_SHALLOW = 1.5


@dataclass(frozen=True)
class _Attempt:
    """A way to fit an edge."""

    #: Of the usual tolerance.
    share: float
    has_corners: bool = False
    restores_tips: bool = False


#: An outline that crosses another, or itself, gets the next. The last resort is the
#: contour itself.
_ATTEMPTS = (
    _Attempt(1, has_corners=True, restores_tips=True),
    _Attempt(0.8, has_corners=True),
    _Attempt(0.5),
    _Attempt(0.25),
)


@dataclass(frozen=True, eq=False)
class Fitted:
    """The outlines in pixels, points along each, and notes on the gaps between them."""

    outlines: list[Array]
    lines: list[Points]
    notes: list[str]


def fit_outlines(
    edges: list[Edge], quality: Quality, size: complex, wall: int | None
) -> Fitted:
    """Fit all edges, and those that then cross or pinch a gap again, more closely."""
    outlines, lines = [np.empty(0)] * len(edges), [np.empty(0, complex)] * len(edges)
    attempts, faulty = np.full(len(edges), -1), set(range(len(edges)))
    while faulty:
        # One that is as close as can be may yet be cleared by its neighbour's change.
        faulty = {index for index in faulty if attempts[index] < len(_ATTEMPTS)}
        if not faulty:
            raise InputError(
                "the picture has walls or gaps too thin to trace; use more pixels"
            )
        for index in faulty:
            attempts[index] += 1
            if attempts[index] < len(_ATTEMPTS):
                fit = _fit(edges[index], quality, _ATTEMPTS[attempts[index]])
            else:
                fit = _unsmoothed(edges[index])
            outlines[index] = fit.rows()
            lines[index] = points_along(outlines[index])
        gaps = clearance(lines, [edge.found for edge in edges], size, changed=faulty)
        faulty = gaps.faulty

    notes = []
    if count := int(np.count_nonzero(attempts > 1)):
        notes.append(
            f"{counted(count, 'outline')} had to follow the pixels closely, to keep a "
            "thin wall or gap; more pixels would give a smoother shape"
        )
    # The wall that closes a channel's picture is thin, but is no part of it.
    top = size.imag if wall is None else wall - 1
    bottom = 0 if wall is None else 1
    narrows = [
        one for one in gaps.narrows if bottom <= one.middle.imag % size.imag <= top
    ]
    if narrowest := min(narrows, key=lambda one: one.width, default=None):
        column = narrowest.middle.real % size.real
        row = (wall or size.imag) - narrowest.middle.imag % size.imag
        notes.append(
            f"the picture does not resolve a gap or wall of {narrowest.width:.1f} "
            f"pixels, near column {column:.0f} and row {row:.0f}"
        )
    return Fitted(outlines, lines, notes)


def _fit(edge: Edge, quality: Quality, attempt: _Attempt) -> Fit:
    """An ellipse, a smooth loop or curves between corners: whichever the edge is."""
    share = attempt.share
    leeway = Leeway(
        tolerance=share * (_TOLERANCE + 2.5 * quality.jitter),
        finest=share * np.hypot(_FINEST[quality.may_be_stepped], quality.jitter),
        shortest_span=1.5 * max(1, share * quality.blur),
        restores_tips=attempt.restores_tips,
    )
    if edge.is_on_rim.all():
        return _unsmoothed(edge)
    if not edge.found.shift and edge.traced.area < SPECK_AREA:
        return fit_speck(edge.traced) if attempt.restores_tips else _unsmoothed(edge)
    points, shift = unblurred(edge, quality), edge.found.shift
    may_be_ellipse = not shift and not edge.is_on_rim.any()
    if may_be_ellipse and (ellipse := fit_ellipse(points, leeway)):
        return ellipse
    corners = find_corners(edge, quality) if attempt.has_corners else []
    if edge.is_on_rim.any():
        return fit_between_corners(edge, _with_rims(corners, edge), quality, leeway)
    if not corners:
        return fit_loop(points, shift, edge.step, leeway)

    cornered = fit_between_corners(edge, corners, quality, leeway)
    is_polygon = len(cornered.corners) == len(cornered.nodes)
    if is_polygon or cornered.sharpest_turn > _SHALLOW:
        return cornered
    smooth = fit_loop(points, shift, edge.step, leeway)
    is_close = smooth.errors.max() <= leeway.tolerance
    return (
        smooth if is_close and leeway.cost(smooth) < leeway.cost(cornered) else cornered
    )


def _with_rims(corners: list[int], edge: Edge) -> list[int]:
    """The corners, with one wherever the edge meets or leaves the picture's rim."""
    on_rim = edge.is_on_rim
    is_end = on_rim & ~(np.roll(on_rim, 1) & np.roll(on_rim, -1))
    is_near = np.any([np.roll(on_rim, k) for k in range(-4, 5)], axis=0)
    clear = [index for index in corners if not is_near[index]]
    return sorted([*clear, *np.flatnonzero(is_end).tolist()])


def _unsmoothed(edge: Edge) -> Fit:
    """The contour itself, as a polygon without needless vertices."""
    found = edge.found.points
    moved = np.where(edge.is_on_rim, found.real + 1j * np.nan_to_num(edge.rims), found)
    line = shapely.LineString(as_pairs(Contour(moved, edge.found.shift).closed))
    nodes = shapely.get_coordinates(line.simplify(0.02)) @ [1, 1j]
    times = np.append(0, np.cumsum(np.abs(np.diff(nodes))))
    return Fit(times, nodes, 0 * nodes, len(nodes), corners=tuple(range(len(nodes))))
