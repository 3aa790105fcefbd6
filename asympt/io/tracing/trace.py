"""The steps from a picture to its outlines, and what the user should know of them."""

from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...formulas.sampling import Array
from ...geometry.source_shapes import counted
from ...limits import MAX_SHAPES
from .contours import Contour, Points, edge_jumps, find_contours
from .doubts import enlargement, faint_shapes, one_sided_wall, padding
from .edges import even_edge, quality_of
from .fitting import fit_outlines
from .levels import smoothed, smoothing_for, solidity, without_outliers
from .outlines import OVERHANG, not_periodic
from .phases import (
    further_phases,
    has_few_phases,
    has_numbered_grains,
    has_numbered_pores,
)
from .seams import mismatch
from .specks import pixels_in
from .topology import Sorted, sort_contours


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


def trace(
    grey: Array, solid: str, threshold: float | None, has_walls: bool = False
) -> Tracing:
    """Trace a picture whose first row is at the least y.

    It is taken to repeat in y if its top and bottom match, unless it `has_walls` there.
    """
    height, width = grey.shape
    is_parted = threshold is not None
    grey, threshold, label_notes = _as_two_phases(grey, solid, threshold)
    grey = without_outliers(grey) if threshold is None else grey
    smoothing = smoothing_for(grey, is_sloped=threshold is not None)
    lag = 1 + round(4 * smoothing)
    quiet = smoothed(grey, smoothing, False, False)
    field = solidity(quiet, solid, threshold, lag)
    is_solid = field.values >= 0.5
    if is_solid.all() or not is_solid.any():
        raise InputError("the picture is all one colour, but for noise")
    if count := mismatch(is_solid.T):
        raise InputError(
            not_periodic("left and right", f" in {count:,} of {height:,} pixels")
        )
    repeats_in_y = not has_walls and not mismatch(is_solid)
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
        groups = sort_contours(contours, size, solid, int(is_solid.sum()))
    except InputError:
        if repeats_in_y or has_walls:
            raise
        raise InputError(
            not_periodic("top and bottom") + "; nor does it show one channel along x"
        ) from None
    _check_count(groups)

    wall = None if repeats_in_y else height
    edges = [even_edge(contour, wall) for contour in groups.kept]
    dropped = [contour.closed for contour in groups.specks + groups.pockets]
    along_wall = sum(edge.step * edge.is_on_rim.sum() for edge in edges)
    length = sum(edge.step * len(edge) for edge in edges) - along_wall
    length += sum(np.abs(np.diff(points)).sum() for points in dropped)
    # A threshold asks for that level's contour, so only the smoothing here is undone.
    blur = None if threshold is None else smoothing
    quality = quality_of(edges, jumps, field.noise, length, blur)
    fitted = fit_outlines(edges, quality, size, wall)

    fluid = _fluid_area(fitted.lines, groups.kept, size) - OVERHANG * along_wall
    notes = [
        f"traced from {width:,} x {height:,} pixels, with a porosity of "
        f"{fluid / grey.size:.4f}; the error estimate does not cover the tracing",
        *_dropped_notes(groups, grey.size),
        *label_notes,
        *field.notes,
        *fitted.notes,
        *enlargement(is_solid),
        *faint_shapes(field.values),
        *padding(is_solid),
        *one_sided_wall(is_solid.T, "left and right"),
    ]
    if not is_parted:
        notes += further_phases(quiet, field.noise * field.contrast, field.threshold)
    if repeats_in_y:
        notes += one_sided_wall(is_solid, "top and bottom")
    if smoothing:
        notes.append(
            f"the picture's noise was smoothed over {smoothing:.1f} pixels, which "
            f"loses walls and throats narrower than about {2 * smoothing:.1f}"
        )
    return Tracing(fitted.outlines, repeats_in_y, dropped, notes)


def _as_two_phases(
    grey: Array, solid: str, threshold: float | None
) -> tuple[Array, float | None, list[str]]:
    """A segmented picture as a mask, which needs no threshold; and any note on that."""
    has_labels = has_numbered_grains if solid == "light" else has_numbered_pores
    if has_labels(grey):
        least, phase = threshold or 0, "solid" if solid == "light" else "fluid"
        note = f"the greys are taken for labels: all above {least:g} are {phase}"
        return (grey > least).astype(np.float32), None, [note]
    if threshold is not None and has_few_phases(grey):
        is_light = grey > threshold if solid == "dark" else grey >= threshold
        return is_light.astype(np.float32), None, []
    return grey, threshold, []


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
        percent = 100 * area / pixels
        return f"{counted(max(1, round(area)), 'pixel')}, {percent:.2g}% of all"

    notes = []
    if groups.small:
        notes.append(
            f"kept {counted(groups.small, 'solid')} under four pixels across, whose "
            "shapes the pixels barely show; if they are noise, filter the picture first"
        )
    if groups.specks:
        area = sum(map(pixels_in, groups.specks))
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
