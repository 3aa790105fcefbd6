"""From grey levels to solidity: 1 in the solid, 0 in the fluid, and ½ on the edge."""

from dataclasses import dataclass
from functools import reduce
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...errors import InputError
from ...formulas.sampling import Array

#: Noise, as a share of the contrast, at which it makes no specks: ½ is then 8 σ away.
_QUIET = 0.06
#: The widest smoothing, in pixels, and the noise that even this leaves too strong.
_WIDEST, _DROWNED = 4.0, 2.0
#: The scatter of each phase about its level, as a share of the contrast. Above the
#: first, edges may be misplaced. An even ramp of greys exceeds the second.
_UNEVEN, _FORMLESS = 0.12, 0.25
_BINS = 4096
#: The standard deviation of normal noise, over its median magnitude.
_PER_MEDIAN = 1 / NormalDist().inv_cdf(0.75)


@dataclass(frozen=True)
class Levels:
    """The typical grey of the dark and of the light phase."""

    dark: float
    light: float
    #: The larger of their standard deviations.
    scatter: float

    @property
    def contrast(self) -> float:
        return self.light - self.dark


@dataclass(frozen=True, eq=False)
class Solidity:
    """How solid each pixel is, with the first row at the least y."""

    values: Array
    #: The standard deviation of the noise that is left in the values.
    noise: float
    #: The grey level of the edge, and the contrast that the values span.
    threshold: float
    contrast: float
    notes: list[str]


def without_outliers(grey: Array) -> Array:
    """The picture without hot or dead pixels so far off that they would be a phase."""
    corners = (grey[1:, 1:], grey[1:, :-1], grey[:-1, 1:], grey[:-1, :-1])
    # The darkest and the lightest grey that four pixels in a square all reach.
    low, high = reduce(np.maximum, corners).min(), reduce(np.minimum, corners).max()
    return grey.clip(low, high) if 0 < 3 * (high - low) < np.ptp(grey) else grey


def smoothing_for(grey: Array, is_sloped: bool) -> float:
    """The width of a Gaussian that quietens the noise, or zero if there is little."""
    noise, width = _noise(grey, 1, is_sloped), 0.0
    if noise == 0:
        return 0.0
    # Noise hides the true contrast, which shows after a first smoothing.
    for _ in range(3):
        relative = noise / _levels(smoothed(grey, width, True, True)).contrast
        if relative <= _QUIET:
            return 0.0
        # A Gaussian of width w divides white noise by 2 √π w.
        width = float(np.clip(relative / _QUIET / (2 * np.pi**0.5), 0.6, _WIDEST))
    if relative > _DROWNED:
        raise InputError("the picture is all one colour, but for noise")
    return width


def smoothed(grey: Array, width: float, wraps_x: bool, wraps_y: bool) -> Array:
    """The picture under a Gaussian of that width."""
    if width == 0:
        return grey
    modes = ["wrap" if wraps else "reflect" for wraps in (wraps_y, wraps_x)]
    return ndimage.gaussian_filter(grey, width, mode=modes)


def solidity(grey: Array, solid: str, threshold: float | None, lag: int) -> Solidity:
    """Put the edge at `threshold`, or else halfway between the two phases.

    Halfway is where a symmetric blur leaves a straight edge. The noise of pixels `lag`
    apart is taken to be independent.
    """
    levels, notes = _levels(grey), []
    unevenness = levels.scatter / levels.contrast
    if threshold is None and unevenness > _FORMLESS:
        raise InputError(
            "the picture has no distinct dark and light parts; give the grey level "
            "that parts them as `threshold`"
        )
    if threshold is None and unevenness > _UNEVEN:
        notes.append(
            f"the greys scatter by {unevenness:.0%} of the contrast, as under uneven "
            "light, which displaces edges; check the outlines with `asympt show`"
        )
    noise = _noise(grey, lag, is_sloped=threshold is not None) / levels.contrast
    if threshold is None:
        threshold = (levels.dark + levels.light) / 2
    values = grey - grey.dtype.type(threshold)
    values *= (-1 if solid == "dark" else 1) / levels.contrast
    values += 0.5
    values.clip(0, 1, out=values)
    return Solidity(values, noise, threshold, levels.contrast, notes)


def _noise(grey: Array, lag: int, is_sloped: bool) -> float:
    """From the differences of nearby pixels, most of which no edge parts.

    Second differences serve where the greys may slope all over, as in a distance map.
    """
    differences, variance = grey - np.roll(grey, lag, axis=1), 2
    if is_sloped:
        differences, variance = differences - np.roll(differences, lag, axis=1), 6
    np.abs(differences, out=differences)
    if np.count_nonzero(differences) < differences.size / 2:  # spares the median
        return 0.0
    median = float(np.median(differences, overwrite_input=True))
    return median * _PER_MEDIAN / variance**0.5


def _levels(grey: Array) -> Levels:
    """Part the greys by Otsu's rule, and take the level at which each phase is flat."""
    low, high = float(grey.min()), float(grey.max())
    if low == high:
        raise InputError("the picture is all one colour")
    step = (high - low) / _BINS
    greys = low + step * np.arange(_BINS + 1)
    bins = np.rint((grey - low) / step).astype(np.int16)
    counts = _histogram(bins)
    below, mass = np.cumsum(counts)[:-1], np.cumsum(counts * np.arange(_BINS + 1))
    between = (mass[-1] * below / grey.size - mass[:-1]) ** 2
    split = int(np.argmax(between / below / (grey.size - below))) + 1

    # The flanks of blurred edges would draw the two levels together.
    is_light = bins >= split
    is_flat = np.ones(grey.shape, bool)
    for axis in (0, 1):
        for shift in (-3, 3):
            is_flat &= is_light == np.roll(is_light, shift, axis)
    flat_counts = _histogram(bins[is_flat])

    centres, scatters = [], []
    for phase, furthest in ((slice(None, split), 0.1), (slice(split, None), 0.9)):
        if flat_counts[phase].sum() < 0.05 * counts[phase].sum():
            # Shapes this thin come nearest to their level along their middles.
            centres.append(_quantile(greys[phase], counts[phase], furthest))
            continue
        centres.append(_quantile(greys[phase], flat_counts[phase], 0.5))
        deviations = np.abs(greys[phase] - centres[-1])
        scatters.append(_quantile(deviations, flat_counts[phase], 0.5) * _PER_MEDIAN)
    return Levels(centres[0], centres[1], max(scatters, default=0.0))


def _histogram(bins: NDArray[np.int16]) -> Array:
    # In parts, since `bincount` makes a copy with eight bytes for each entry.
    parts = np.array_split(bins.ravel(), 1 + bins.size // 2**20)
    return np.sum([np.bincount(one, minlength=_BINS + 1) for one in parts], 0, float)


def _quantile(values: Array, weights: Array, share: float) -> float:
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))
