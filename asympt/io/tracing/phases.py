"""Pictures that are already segmented, and pictures of more than two phases."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from ...formulas.sampling import Array

#: Levels are looked for among about this many pixels along a side, at most.
_SEARCHED = 1024
#: Labels aside, a picture with more flat levels is a ramp that was rounded.
_MOST_PHASES = 16
#: Into so many bins the greys are sorted to find the phases.
_BINS = 24
#: A phase has this share of the pixels, and so many times those of the greys beside it.
_LEAST_SHARE, _PROMINENCE = 0.003, 4


def _squares(grey: Array) -> tuple[Array, Array]:
    """The darkest and the lightest of four pixels in a square, for many squares."""
    stride = -(-max(grey.shape) // _SEARCHED)
    corners = [
        grey[row:, column:][: len(grey) - 1, : grey.shape[1] - 1][::stride, ::stride]
        for row in (0, 1)
        for column in (0, 1)
    ]
    return reduce(np.minimum, corners), reduce(np.maximum, corners)


def flat_levels(grey: Array) -> Array:
    """The levels of a segmented picture, whose edges step from one straight to another.

    A photograph, a blurred or antialiased picture and a distance map have none.
    """
    low, high = _squares(grey)
    is_flat = low == high
    levels = np.unique(low[is_flat])
    at_edges = np.append(low[~is_flat], high[~is_flat])
    if is_flat.mean() < 0.5 or not at_edges.size:
        return levels[:0]
    return levels if np.isin(at_edges, levels).mean() > 0.9 else levels[:0]


def has_few_phases(grey: Array) -> bool:
    """Whether any threshold between two of its levels gives the same shapes."""
    return 2 <= len(flat_levels(grey)) <= _MOST_PHASES


def has_numbered_grains(grey: Array) -> bool:
    """Whether the background is 0 and each shape has a flat level of its own."""
    is_labelled = grey != 0
    if grey.min() != 0 or not np.any(is_labelled & (grey != grey.max())):
        return False
    steps, rims, is_flat = 0, 0, is_labelled.copy()
    for axis in (0, 1):
        differs = grey != np.roll(grey, 1, axis)
        steps += int(differs.sum())
        rims += int(np.sum(is_labelled != np.roll(is_labelled, 1, axis)))
        is_flat &= ~differs & ~np.roll(differs, -1, axis)
    # A blurred or antialiased edge takes two steps or more. Labels take one, and only
    # those that touch add to that.
    return bool(steps < 1.75 * rims and is_flat.any() and np.ptp(grey[is_flat]) > 0)


def has_numbered_pores(grey: Array) -> bool:
    """Whether the solid is 0, and regions of the fluid have levels of their own.

    Dark shapes of several greys on a light ground look the same, but for two things:
    their greys are far apart, and the ground has most of the pixels.
    """
    levels = flat_levels(grey)
    if len(levels) < 3 or grey.min() != 0:
        return False
    if np.all(levels == levels.round()) and np.diff(levels).min() == 1:
        # The steps of a distance map are also 1, but only its first touches the solid.
        low, high = _squares(grey)
        return bool(np.isin(levels[1:], high[low == 0]).mean() > 0.5)
    has_ground = np.sum(grey == levels[-1]) > np.count_nonzero(grey) / 2
    return len(levels) > 4 and not has_ground


def further_phases(grey: Array, noise: float, edge: float) -> Iterator[str]:
    """A note if the flat parts gather about three or more greys."""
    low, high = _squares(grey)
    darkest, span = float(grey.min()), float(grey.max()) - float(grey.min())
    flat = ((low + high) / 2)[high - low < span / _BINS + 3 * noise]
    bins = np.minimum((flat - darkest) / span * _BINS, _BINS - 1).astype(int)
    counts = np.bincount(bins, minlength=_BINS)
    # A phase's greys may straddle two bins, and are then one peak.
    padded, peaks = np.pad(counts, 1), []
    valley = best = 0
    for index, count in enumerate(padded):
        if count > padded[best]:
            best = index
        is_peak = padded[best] > max(_LEAST_SHARE * low.size, _PROMINENCE * valley)
        if is_peak and padded[best] > _PROMINENCE * count:
            peaks.append(best - 1)
            valley, best = count, index
        elif count < valley:
            valley, best = count, index
    if len(peaks) > 2:
        greys = ", ".join(f"{np.median(flat[bins == peak]):.4g}" for peak in peaks)
        yield (
            f"the picture has a third phase, or labels: its levels of grey are about "
            f"{greys}, and the edge is put at {edge:.4g}; to part the solid from the "
            "fluid elsewhere, give a `threshold`"
        )
