"""The steps from a picture to its outlines, and what the user should know of them."""

from dataclasses import dataclass

import numpy as np
import shapely

from ...errors import InputError
from ...limits import MAX_SHAPES
from ..files.source_shapes import counted
from ..formulas.sampling import Array
from .clearance import clearance, points_along
from .contours import Contour, Points, edge_jumps, find_contours
from .corners import find_corners
from .edges import Edge, Quality, even_edge, quality_of
from .fits import Leeway
from .levels import smoothed, smoothing_for, solidity
from .outlines import OVERHANG, not_periodic
from .pieces import cornered_outline, elliptic_outline, polygon_outline, smooth_outline
from .seams import mismatch
from .topology import Sorted, as_pairs, sort_contours

#: How far an outline may stray from a clean contour, in pixels: a little more than a
#: staircase strays from its edge.
_TOLERANCE = 0.6
#: The scatter of a clean contour about its edge, by whether it may be a staircase.
_FINEST = {True: 0.18, False: 0.04}
#: An outline that crosses another is fitted again, to these shares of the tolerance.
_RETRIES = (0.5, 0.25)


@dataclass(frozen=True, eq=False)
class Tracing:
    """What was found in a picture. Lengths are in pixels."""

    #: See `outlines`.
    outlines: list[Array]
    #: If not, the picture was traced with one solid row between its top and bottom.
    repeats_in_y: bool
    #: The contours of the specks and the pockets.
    dropped: list[Points]
    notes: list[str]


def trace(grey: Array, solid: str, threshold: float | None) -> Tracing:
    """Trace a picture whose first row is at the least y."""
    height, width = grey.shape
    smoothing = smoothing_for(grey)
    lag = 1 + round(4 * smoothing)
    field = solidity(smoothed(grey, smoothing, False, False), solid, threshold, lag)
    is_solid = field.values >= 0.5
    if is_solid.all() or not is_solid.any():
        raise InputError("the picture is all one colour, but for noise")
    if count := mismatch(is_solid.T):
        raise InputError(
            not_periodic("left and right", f" in {count:,} of {height:,} pixels")
        )
    repeats_in_y = not mismatch(is_solid)
    if smoothing:
        quiet = smoothed(grey, smoothing, True, repeats_in_y)
        field = solidity(quiet, solid, threshold, lag)
    jumps = edge_jumps(field.values)

    values = field.values
    if not repeats_in_y:  # it can only be a channel, so a wall closes it
        values = np.pad(values, ((0, 1), (0, 0)), constant_values=1)
    size = complex(width, len(values))
    contours = find_contours(values)
    try:
        groups = sort_contours(contours, size, solid)
    except InputError:
        if repeats_in_y:
            raise
        raise InputError(
            not_periodic("top and bottom") + "; nor does it show one channel along x"
        ) from None
    _check_count(groups)

    edges = [even_edge(contour) for contour in groups.kept]
    rims = [_rims(edge, height, repeats_in_y) for edge in edges]
    length = sum(
        edge.step * np.isnan(rim).sum() for edge, rim in zip(edges, rims, strict=True)
    )
    dropped = [contour.closed for contour in groups.specks + groups.pockets]
    length += sum(np.abs(np.diff(points)).sum() for points in dropped)
    quality = quality_of(edges, jumps, field.noise, length)
    outlines, lines, gap_notes = _fit_all(edges, rims, quality, size)

    fluid = _fluid_area(lines, groups.kept, size)
    if not repeats_in_y:
        fluid -= OVERHANG * sum(
            e.step * np.isfinite(r).sum() for e, r in zip(edges, rims, strict=True)
        )
    notes = [
        f"traced from {width:,} x {height:,} pixels, with a porosity of "
        f"{fluid / grey.size:.4f}; the error estimate does not cover the tracing",
        *_dropped_notes(groups, grey.size),
        *field.notes,
        *gap_notes,
    ]
    if smoothing:
        notes.append(
            f"the picture's noise was smoothed over {smoothing:.1f} pixels, which "
            f"loses walls and throats narrower than about {2 * smoothing:.1f}"
        )
    return Tracing(outlines, repeats_in_y, dropped, notes)


def _check_count(groups: Sorted) -> None:
    if not groups.kept:
        raise InputError(
            "the picture is all one colour but for specks, under four pixels across"
        )
    if len(groups.kept) > MAX_SHAPES:
        raise InputError(
            f"the picture has {len(groups.kept):,} shapes, more than the limit of "
            f"{MAX_SHAPES:,}"
        )


def _rims(edge: Edge, height: int, repeats_in_y: bool) -> Array:
    """Where an edge runs along the added wall, the y just within it. Else NaN."""
    y = edge.found.points.imag
    if repeats_in_y:
        return np.full(len(y), np.nan)
    # The wall's row is centred here, and no pixel of the picture within 1 of it.
    period = height + 1
    middles = np.round((y + 0.5) / period) * period - 0.5
    is_along = np.abs(y - middles) < 0.75
    return np.where(is_along, middles + np.sign(y - middles) * (0.5 - OVERHANG), np.nan)


def _fit_all(
    edges: list[Edge],
    rims: list[Array],
    quality: Quality,
    size: complex,
) -> tuple[list[Array], list[Points], list[str]]:
    """Outlines that keep apart, points along them, and notes on the gaps."""
    outlines = [_fit(*pair, quality, 1) for pair in zip(edges, rims, strict=True)]
    lines = [points_along(rows) for rows in outlines]
    # Each contour from where its outline starts, so that their periods correspond.
    contours = [edge.found for edge in edges]
    attempts = np.zeros(len(edges), int)
    while (gaps := clearance(lines, contours, size)).faulty:
        faulty = [index for index in gaps.faulty if attempts[index] <= len(_RETRIES)]
        if not faulty:
            raise InputError(
                "the picture has walls or gaps too thin to trace; use more pixels"
            )
        for index in faulty:
            if attempts[index] < len(_RETRIES):
                share = _RETRIES[attempts[index]]
                outlines[index] = _fit(edges[index], rims[index], quality, share)
            else:
                outlines[index] = _unsmoothed(edges[index], rims[index])
            lines[index] = points_along(outlines[index])
            attempts[index] += 1

    notes = []
    if count := int(np.count_nonzero(attempts)):
        notes.append(
            f"{counted(count, 'outline')} had to follow the pixels closely, to keep a "
            "thin wall or gap; more pixels would give a smoother shape"
        )
    if gaps.narrowest is not None:
        gap, place = gaps.narrowest
        column, row = place.real % size.real, -place.imag % size.imag
        notes.append(
            f"the picture does not resolve a gap or wall of {gap:.1f} pixels, near "
            f"column {column:.0f} and row {row:.0f}"
        )
    return outlines, lines, notes


def _fit(edge: Edge, rims: Array, quality: Quality, share: float) -> Array:
    """An outline within a share of the tolerance. Only the first try has corners."""
    tolerance = share * (_TOLERANCE + 2.5 * quality.jitter)
    finest = share * np.hypot(_FINEST[quality.may_be_stepped], quality.jitter)
    leeway = Leeway(tolerance, finest, max(1.5, share * 1.5 * quality.blur))
    is_along = np.isfinite(rims)
    if is_along.all():
        return _unsmoothed(edge, rims)
    ellipse = None if is_along.any() else elliptic_outline(edge, quality, leeway)
    if ellipse is not None:
        return ellipse
    corners = find_corners(edge, quality) if share == 1 else []
    if is_along.any():
        is_inner = is_along & np.roll(is_along, 1) & np.roll(is_along, -1)
        is_near = np.any([np.roll(is_along, k) for k in range(-4, 5)], axis=0)
        corners = [index for index in corners if not is_near[index]]
        corners = sorted([*corners, *np.flatnonzero(is_along & ~is_inner).tolist()])
    if not corners:
        return smooth_outline(edge, quality, leeway)
    return cornered_outline(edge, corners, quality, leeway, rims)


def _unsmoothed(edge: Edge, rims: Array) -> Array:
    """The contour itself, as a polygon without needless vertices."""
    found = edge.found.points
    moved = np.where(np.isnan(rims), found, found.real + 1j * np.nan_to_num(rims))
    line = shapely.LineString(as_pairs(Contour(moved, edge.found.shift).closed))
    return polygon_outline(shapely.get_coordinates(line.simplify(0.02)) @ [1, 1j])


def _fluid_area(lines: list[Points], contours: list[Contour], size: complex) -> float:
    """By Green's theorem, which on the torus gives it up to whole cells."""
    solid = 0.0
    for line, contour in zip(lines, contours, strict=True):
        solid += np.sum(line[:-1] * line[1:].conj()).imag / 2
        # A line that winds is closed by the lattice's own edges.
        solid += (line[0] * np.conj(contour.shift)).imag / 2
    return float(-solid % (size.real * size.imag))


def _dropped_notes(groups: Sorted, pixels: int) -> list[str]:
    def share(area: float) -> str:
        return f"{area:,.0f} pixels in all, {100 * area / pixels:.2g}% of the picture"

    notes = []
    if groups.specks:
        area = sum(speck.area + 0.5 for speck in groups.specks)  # corners were cut
        notes.append(
            f"dropped {counted(len(groups.specks), 'speck')} under four pixels across "
            f"({share(area)})"
        )
    if groups.pockets:
        area = groups.pocket_area + 0.5 * len(groups.pockets)
        notes.append(
            f"dropped {counted(len(groups.pockets), 'pocket')} of fluid that no "
            f"swimmer can reach, counted as solid ({share(area)})"
        )
    return notes
