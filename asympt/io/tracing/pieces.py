"""An outline of curves that meet at sharp corners."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import ndimage

from .contours import Points
from .edges import Edge, Quality, sharpened
from .fits import Fit, Leeway, fit_arc

#: In pixels. A tip is restored by no more than this.
_LONGEST_TIP = 12


@dataclass(frozen=True, eq=False)
class _Arm:
    """The points between two corners, without those that the picture has rounded."""

    points: Points
    fit: Fit


def fit_between_corners(
    edge: Edge, corners: list[int], quality: Quality, leeway: Leeway
) -> Fit:
    """Fit each arm freely, put the corners where arms meet, and refit the arms."""
    shift = edge.found.shift
    stretches = list(zip(corners, [*corners[1:], corners[0] + len(edge)], strict=True))
    levels = [edge.rims[(first + last) // 2 % len(edge)] for first, last in stretches]
    arms = [
        _arm(edge, first, last, level, quality, leeway)
        for (first, last), level in zip(stretches, levels, strict=True)
    ]
    tips = []
    for k, index in enumerate(corners):
        before = arms[k - 1].fit
        if k == 0:
            before = replace(before, nodes=before.nodes - shift)
        tip = edge.found.points[index]
        if leeway.restores_tips:
            tip = _tip(before, arms[k].fit, tip, quality.blur)
        level = np.fmax(levels[k - 1], levels[k])
        tips.append(tip if np.isnan(level) else complex(tip.real, level))
    tips.append(tips[0] + shift)

    fits = [
        _pinned(arm, start, end, edge.step, leeway)
        for arm, (start, end) in zip(arms, pairwise(tips), strict=True)
    ]
    steps = np.concatenate([np.diff(fit.times) for fit in fits])
    turns = [
        after.headings[0] / before.headings[1]
        for before, after in pairwise([*fits, fits[0]])
    ]
    return Fit(
        times=np.append(0, np.cumsum(steps)),
        nodes=np.concatenate([tips[:1], *(fit.nodes[1:] for fit in fits)]),
        misses=np.concatenate([fit.misses for fit in fits]),
        unknowns=sum(fit.unknowns for fit in fits) + len(fits),
        corners=(0, *np.cumsum([len(fit.nodes) - 1 for fit in fits]).tolist()),
        sharpest_turn=float(np.abs(np.angle(turns)).max()),
    )


def _arm(
    edge: Edge, first: int, last: int, level: float, quality: Quality, leeway: Leeway
) -> _Arm:
    if not np.isnan(level):
        points = edge.found.at(np.array([first, last]))
        points.imag = level
        return _Arm(points[:0], fit_arc(points, np.array([0.0, 1]), leeway, True))
    rounded = round((1.6 + 2 * quality.blur) / edge.step)
    rounded = max(0, min(rounded, (last - first - 2) // 3))
    points = edge.found.at(np.arange(first + rounded, last - rounded + 1))
    if quality.blur:
        width = 2 * quality.blur / edge.step
        extra = int(4 * width) + 1
        # Reflection in the end points leaves a straight arm as it is.
        longer = np.pad(points, extra, "reflect", reflect_type="odd")
        smoothed = ndimage.gaussian_filter1d(longer, width)[extra:-extra]
        points = sharpened(points, smoothed)
    times = edge.step * np.arange(len(points), dtype=np.float64)
    return _Arm(points, fit_arc(points, times, leeway, is_pinned=False))


def _tip(before: Fit, after: Fit, apex: complex, blur: float) -> complex:
    """Where two arms meet, if the picture can have rounded that to its `apex`."""
    arriving, leaving = before.headings[1], after.headings[0]
    turn = leaving / arriving
    if abs(turn.imag) < 1e-9:
        return apex
    run = ((after.nodes[0] - before.nodes[-1]) / leaving).imag / -turn.imag
    move = before.nodes[-1] + run * arriving - apex
    # A tip fades where it is narrower than a pixel and the blur.
    faded = (0.5 + blur) * np.tan(abs(np.angle(turn)) / 2)
    are_straight = before.unknowns == after.unknowns == 2
    if abs(move) <= 2 + blur + min(faded, _LONGEST_TIP if are_straight else 2 + blur):
        return apex + move
    # The arms are nearly parallel, as in a cusp. Half a pixel was cut off at least.
    return apex + (arriving - leaving) / 4


def _pinned(
    arm: _Arm, start: complex, end: complex, step: float, leeway: Leeway
) -> Fit:
    """The arm fitted again, from one corner to the next."""
    points, (leaving, arriving) = arm.points, arm.fit.headings
    # A shallow corner may have moved along the arm, past its first few points.
    is_after = ((points - start) / leaving).real > step / 2
    is_before = ((end - points) / arriving).real > step / 2
    is_within = np.maximum.accumulate(is_after)
    is_within &= np.maximum.accumulate(is_before[::-1])[::-1]
    points = np.concatenate([[start], points[is_within], [end]])
    steps = np.full(len(points) - 1, step)
    steps[[0, -1]] = np.maximum(np.abs(np.diff(points)[[0, -1]]), step / 2)
    return fit_arc(points, np.append(0, np.cumsum(steps)), leeway, is_pinned=True)
