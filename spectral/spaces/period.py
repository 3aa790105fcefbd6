"""The part of an outline that is meshed: one period, or its half above a mirror."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from .outline import SAME_POINT, Curve, Outline, segment
from .space import Array


@dataclass(frozen=True, eq=False)
class Period:
    """The curves within a period that starts at `origin`, and the cuts around it."""

    origin: Array
    curves: list[Curve]
    #: Pairs of cuts, one period apart, whose vertices must match.
    seams: list[tuple[Curve, Curve]]
    #: Cuts along mirror lines.
    mirrors: list[Curve]

    @property
    def cuts(self) -> list[Curve]:
        """The seams and the mirrors."""
        return [cut for pair in self.seams for cut in pair] + self.mirrors


def one_period(outline: Outline) -> Period:
    """Cut the outline along lines that stay clear of corners and tangents."""
    curves = [curve for chain in outline.chains for curve in chain]
    origin, mirror_line = np.zeros(2), outline.mirror_line
    for axis, period in enumerate(outline.periods):
        if axis == 1 and mirror_line is not None:
            origin[axis] = mirror_line
        else:
            origin[axis] = _clearest_line(curves, axis, period)
        curves = _wrapped(curves, axis, origin[axis], period)

    # Where the rectangle has edges along each axis. A channel has none in y.
    limits: list[list[float]] = [
        [start, start + p] for start, p in zip(origin, outline.periods, strict=False)
    ]
    if mirror_line is None:
        limits += [[]] * (2 - len(limits))
        seams = [
            pair
            for axis, period in enumerate(outline.periods)
            for pair in _seams(curves, axis, limits, period)
        ]
        return Period(origin, curves, seams, [])

    if len(outline.periods) == 1:
        limits.append([mirror_line])
        curves = [curve for curve in curves if curve.at([0.5])[0, 1] > mirror_line]
    else:  # a lattice has a second mirror line, half a period on
        limits[1] = [mirror_line, mirror_line + outline.periods[1] / 2]
        pieces = _split(curves, 1, mirror_line, outline.periods[1] / 2)
        curves = [curve for curve in pieces if curve.at([0.5])[0, 1] < limits[1][1]]
    mirrors = [cut for y in limits[1] for cut in _cuts(curves, 1, y, limits[0])]
    return Period(
        origin, curves, _seams(curves, 0, limits, outline.periods[0]), mirrors
    )


def _cuts(
    curves: list[Curve], axis: int, place: float, ends: list[float]
) -> list[Curve]:
    """The line across `axis` at `place`, in stretches between `ends` and curves."""
    tips = np.reshape([curve.at([0, 1]) for curve in curves], (-1, 2))
    stops = sorted([*ends, *tips[np.abs(tips[:, axis] - place) < SAME_POINT, 1 - axis]])
    points = place * np.eye(2)[axis] + np.outer(stops, np.eye(2)[1 - axis])
    return [segment(first, last) for first, last in pairwise(points)]


def _seams(
    curves: list[Curve], axis: int, limits: list[list[float]], period: float
) -> list[tuple[Curve, Curve]]:
    shift = (period, 0.0) if axis == 0 else (0.0, period)
    near = _cuts(curves, axis, limits[axis][0], limits[1 - axis])
    return [(cut, replace(cut, shift=shift)) for cut in near]


def _clearest_line(curves: Sequence[Curve], axis: int, period: float) -> float:
    """A coordinate far from all ends and turning points; best if no curve crosses."""
    critical, spans = [], []
    for curve in curves:
        values = curve.samples()[1][:, axis]
        steps = np.diff(values)
        critical += [values[0], values[-1], *values[1:-1][steps[:-1] * steps[1:] <= 0]]
        spans.append((values.min(), np.ptp(values)))
    if not critical:
        return 0.0
    marks = np.sort(np.mod(critical, period))
    gaps = np.diff(marks, append=marks[0] + period)
    widest = np.argsort(-gaps, kind="stable")[:64]
    lines = marks[widest] + gaps[widest] / 2
    low, extent = np.transpose(spans)
    crossed = (np.mod(lines[:, None] - low, period) < extent).any(axis=1)
    return float(lines[np.argmax(gaps[widest] * np.where(crossed, 1, 4))])


def _split(
    curves: list[Curve], axis: int, origin: float, spacing: float
) -> list[Curve]:
    """The curves, in pieces that cross none of the lines at origin + n spacing."""
    pieces = []
    for curve in curves:

        def past(fraction: float, line: int, curve: Curve = curve) -> float:
            return (curve.at([fraction])[0, axis] - origin) / spacing - line

        fractions, points = curve.samples()
        places = (points[:, axis] - origin) / spacing
        # A sample on a line shows no side, and an end there is no crossing.
        off_line = np.abs(places - places.round()) * spacing > SAME_POINT
        if curve.straight and not off_line.all():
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
    curves: list[Curve], axis: int, origin: float, period: float
) -> list[Curve]:
    """The curves, in pieces that are moved into the period that starts at `origin`."""
    pieces = []
    for piece in _split(curves, axis, origin, period):
        shift = list(piece.shift)
        shift[axis] -= period * np.floor((piece.at([0.5])[0, axis] - origin) / period)
        pieces.append(replace(piece, shift=(shift[0], shift[1])))
    return pieces
