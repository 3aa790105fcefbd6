"""The part of an outline that is meshed: one period, or its half above a mirror."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from .cell_axes import CARTESIAN, CellAxes
from .dividers import in_fluid, line_in_stretches, split_at_near_misses
from .outline import SAME_POINT, Curve, Outline, tips_of
from .space import Array

#: A plane this near to a wall's vertex passes through it.
_SNAP = 1e-9
#: Lines this far apart are one line, to a channel.
_ENDLESS_PERIOD = 1e6
#: A cut that meets an obstacle at a smaller sine leaves little room for wall layers.
_SQUARELY = 0.7


@dataclass(frozen=True, eq=False)
class Period:
    """The curves within a period that starts at `origin`, and the cuts around it."""

    #: In coordinates along the outline's axes.
    origin: Array
    curves: list[Curve]
    #: Pairs of cuts, one period apart, whose vertices must match.
    seams: list[tuple[Curve, Curve]]
    #: Cuts along mirror lines.
    mirrors: list[Curve]
    #: The outline's planes, moved into the period, and their stretches inside it.
    planes: list[Array]
    dividers: list[Curve]
    #: The outline's creases, but for those along a cut or a plane.
    creases: list[Curve]

    @property
    def cuts(self) -> list[Curve]:
        """The seams and the mirrors."""
        return [cut for pair in self.seams for cut in pair] + self.mirrors

    def on_planes(self, points: Array) -> Array:
        """Whether each point (rows) lies on a plane of constant x, and of y."""
        gaps = (points[:, [axis]] - self.planes[axis] for axis in (0, 1))
        return np.column_stack([(abs(gap) < SAME_POINT).any(axis=1) for gap in gaps])


def one_period(outline: Outline) -> Period:
    """Cut the outline along lines that stay clear of corners, tangents and planes."""
    curves = [curve for chain in outline.chains for curve in chain]
    curves += [replace(curve, is_crease=True) for curve in outline.creases]
    origin, mirror_line, axes = np.zeros(2), outline.mirror_line, outline.axes
    for axis, period in enumerate(outline.periods):
        if axis == 1 and mirror_line is not None:
            origin[axis] = mirror_line
        else:
            origin[axis] = _clearest_line(outline, curves, axis)
        curves = _wrapped(curves, axis, origin[axis], period, axes)
    whole = [curve for curve in curves if not curve.is_crease]

    # Where the cell has edges along each axis. A channel has none in y.
    limits: list[list[float]] = [[], []]
    for axis, period in enumerate(outline.periods):
        limits[axis] = [origin[axis], origin[axis] + period]
    if mirror_line is not None and len(outline.periods) == 1:
        limits[1] = [mirror_line]
        pieces = _split(curves, 1, mirror_line, _ENDLESS_PERIOD)
        curves = [curve for curve in pieces if curve.at([0.5])[0, 1] > mirror_line]
    elif mirror_line is not None:  # a lattice has a second one, half a period on
        limits[1] = [mirror_line, mirror_line + outline.periods[1] / 2]
        pieces = _split(curves, 1, mirror_line, outline.periods[1] / 2)
        curves = [curve for curve in pieces if curve.at([0.5])[0, 1] < limits[1][1]]

    planes = [_planes_within(outline, axis, origin, curves) for axis in (0, 1)]
    curves, stretches = _divided(curves, planes, limits)
    dividers = in_fluid(stretches, whole) if stretches else []
    lines = curves + dividers
    paired = outline.periods if mirror_line is None else outline.periods[:1]
    seams = [
        pair
        for axis, period in enumerate(paired)
        for pair in _seams(lines, axis, limits, period, axes)
    ]
    mirrors = [
        cut
        for y in (limits[1] if mirror_line is not None else [])
        for cut in line_in_stretches(lines, 1, y, limits[0])
    ]
    taken = [planes[0], np.append(planes[1], limits[1] if mirrors else [])]
    creases = [one for one in curves if one.is_crease and not _lies_on(one, taken)]
    walls = [curve for curve in curves if not curve.is_crease]
    walls = _with_axis_split(walls, creases)
    return Period(origin, walls, seams, mirrors, planes, dividers, creases)


def _lies_on(curve: Curve, lines: list[Array]) -> bool:
    """Whether it runs along a line of one of these values of x, or of y."""
    points = curve.at([0, 0.5, 1])
    gaps = (np.abs(points[:, [axis]] - lines[axis]).max(axis=0) for axis in (0, 1))
    return any(np.any(gap < _SNAP) for gap in gaps)


def _with_axis_split(walls: list[Curve], creases: list[Curve]) -> list[Curve]:
    """The walls, with a tube's axis in stretches between the creases that meet it."""
    if not creases:
        return walls
    tips = tips_of(creases)
    stops = np.unique(tips[np.abs(tips[:, 1]) < SAME_POINT, 0].round(12))
    pieces = []
    for wall in walls:
        shares = np.empty(0)
        if wall.is_axis:
            start, end = wall.at([0, 1])[:, 0]
            shares = (stops - start) / (end - start)
        inner = shares[(shares > _SNAP) & (shares < 1 - _SNAP)]
        pieces += [wall.between(*pair) for pair in pairwise([0, *inner, 1])]
    return pieces


def _planes_within(
    outline: Outline, axis: int, origin: Array, curves: list[Curve]
) -> Array:
    """The planes across an axis, moved into the period and above any mirror line."""
    planes = np.array(outline.planes[axis], float)
    period = outline.periods[axis] if axis < len(outline.periods) else None
    if period:
        planes = origin[axis] + np.mod(planes - origin[axis], period)
    if axis == 1 and outline.mirror_line is not None:
        heights = np.abs(planes - outline.mirror_line)
        if period:
            heights = np.minimum(heights, period - heights)
        planes = outline.mirror_line + heights
    for tip in tips_of(curves)[:, axis] if planes.size else ():
        planes[np.abs(planes - tip) < _SNAP] = tip
    planes = np.sort(planes)
    return planes[np.diff(planes, prepend=-np.inf) > _SNAP]


def _divided(
    curves: list[Curve], planes: list[Array], limits: list[list[float]]
) -> tuple[list[Curve], list[Curve]]:
    """The curves split at the planes, and the planes split at curves and each other."""
    inner = [
        [p for p in planes[axis] if all(abs(p - end) > _SNAP for end in limits[axis])]
        for axis in (0, 1)
    ]
    for axis in (0, 1):
        if inner[axis]:
            curves = split_at_near_misses(curves, axis, inner[axis])
        for plane in inner[axis]:
            curves = _split(curves, axis, plane, _ENDLESS_PERIOD)
    stretches = [
        stretch
        for axis in (0, 1)
        for plane in inner[axis]
        for stretch in line_in_stretches(
            curves, axis, plane, limits[1 - axis] + inner[1 - axis]
        )
    ]
    return curves, stretches


def _seams(
    curves: list[Curve],
    axis: int,
    limits: list[list[float]],
    period: float,
    axes: CellAxes,
) -> list[tuple[Curve, Curve]]:
    x, y = period * axes.units[axis]
    near = line_in_stretches(curves, axis, limits[axis][0], limits[1 - axis], axes)
    return [(cut, replace(cut, shift=(x, y))) for cut in near]


def _clearest_line(outline: Outline, curves: Sequence[Curve], axis: int) -> float:
    """A coordinate far from all ends and turning points; best if no curve crosses."""
    axes, period = outline.axes, outline.periods[axis]
    critical, spans = list(outline.planes[axis]), []
    across = axes.gradients[:, axis]
    traces = [curve.samples()[1] for curve in curves]
    for points in traces:
        values = points @ across
        steps = np.diff(values)
        critical += [values[0], values[-1], *values[1:-1][steps[:-1] * steps[1:] <= 0]]
        spans.append((values.min(), np.ptp(values)))
    if not critical:
        return 0.0
    marks = np.sort(np.mod(critical, period))
    gaps = np.diff(marks, append=marks[0] + period)
    widest = np.argsort(-gaps, kind="stable")[:64]
    lines = marks[widest] + gaps[widest] / 2
    low, extent = np.reshape(spans, (-1, 2)).T
    crossed = (np.mod(lines[:, None] - low, period) < extent).any(axis=1)
    merits = gaps[widest] * np.where(crossed, 1, 4)
    has_obstacles = len(outline.chains) > (2 if len(outline.periods) == 1 else 0)
    if has_obstacles:
        merits *= (_least_sines(traces, across, lines, period) / _SQUARELY) ** 2
    return float(lines[np.argmax(merits)])


def _least_sines(
    traces: Sequence[Array], across: Array, lines: Array, period: float
) -> Array:
    """How squarely each line, points · `across` = const, cuts the traces."""
    starts = np.concatenate([points[:-1] for points in traces]) @ across
    chords = np.concatenate([np.diff(points, axis=0) for points in traces])
    rises = chords @ across
    sines = np.abs(rises) / (np.hypot(*chords.T) * np.hypot(*across) + 1e-300)
    low, extent = np.minimum(starts, starts + rises), np.abs(rises)
    met = (sines[np.mod(line - low, period) < extent] for line in lines)
    return np.array([some.min(initial=_SQUARELY) for some in met])


def _split(
    curves: list[Curve],
    axis: int,
    origin: float,
    spacing: float,
    axes: CellAxes = CARTESIAN,
) -> list[Curve]:
    """The curves, in pieces that cross none of the lines at origin + n spacing."""
    pieces, across = [], axes.gradients[:, axis]
    for curve in curves:

        def past(fraction: float, line: int, curve: Curve = curve) -> float:
            return (curve.at([fraction])[0] @ across - origin) / spacing - line

        fractions, points = curve.samples()
        places = (points @ across - origin) / spacing
        # A sample on a line shows no side, and an end there is no crossing.
        off_line = np.abs(places - places.round()) * spacing > SAME_POINT
        if curve.straight and off_line.sum() == 1:
            fractions = np.array([1e-6, 1 - 1e-6])
            places, off_line = places[0] + fractions * np.diff(places), np.ones(2, bool)
        fractions, cells = fractions[off_line], np.floor(places[off_line]).astype(int)
        breaks = [0.0, 1.0]
        for i in np.flatnonzero(np.diff(cells)):
            low, high = sorted(cells[i : i + 2])
            breaks += [
                brentq(past, fractions[i], fractions[i + 1], args=(line,), xtol=1e-16)
                for line in range(low + 1, high + 1)
            ]
        pieces += [curve.between(*pair) for pair in pairwise(sorted(breaks))]
    return pieces


def _wrapped(
    curves: list[Curve], axis: int, origin: float, period: float, axes: CellAxes
) -> list[Curve]:
    """The curves, in pieces that are moved into the period that starts at `origin`."""
    pieces = []
    for piece in _split(curves, axis, origin, period, axes):
        middle = axes.coordinates(piece.at([0.5]))[0, axis]
        cell = np.floor((middle - origin) / period)
        x, y = piece.shift - cell * period * axes.units[axis]
        pieces.append(replace(piece, shift=(x, y)))
    return pieces
