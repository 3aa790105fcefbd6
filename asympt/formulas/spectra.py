"""The waves in a formula, read off far more points than a script's grid has.

Dedalus scripts hold a copy of these functions' source, so they use only NumPy. The
forecast of its resolution calls the same functions, and so finds what its checks find.
"""

import inspect
from collections.abc import Callable

import numpy as np


def fine_spectrum(
    formula: Callable, axis: int, bounds: list, has_walls: bool
) -> np.ndarray:
    """A formula's amplitudes along an axis, by wavenumber, as shares of the largest.

    `bounds` are those of each coordinate. Between walls the last one is sampled as a
    cosine, so that a wavenumber is a polynomial's degree.
    """
    samples = 2**18  # they are 4e-6 of a period apart, if there is one axis
    spectrum = np.zeros(samples // 2 + 1)
    # A few dense lines find a thin layer, and an even grid finds a small spot.
    for lines in [3, round(samples ** (1 / len(bounds)))][: len(bounds)]:
        counts = [lines] * len(bounds)
        counts[axis] = 2 ** int(np.log2(samples / lines ** (len(bounds) - 1)))
        shares = [(np.arange(count) + 0.382) / count for count in counts]
        if has_walls:
            shares[-1] = (1 - np.cos(2 * np.pi * shares[-1])) / 2
        points = [a + (b - a) * s for (a, b), s in zip(bounds, shares, strict=True)]
        values = formula(*np.ix_(*points)) + np.zeros([1] * len(bounds))
        along = np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1)
        waves = abs(np.fft.rfft(along, axis=0)).max(axis=1) / len(along)
        spectrum[: waves.size] = np.maximum(spectrum[: waves.size], waves)
    # A formula such as exp(u)*exp(-u) - 1 holds only rounding, which is not magnified.
    return spectrum / max(spectrum.max(), 1e-6)


def wave_span(spectrum: np.ndarray) -> int:
    """How many wavenumbers in a row are sure to include one that a solution holds.

    A coefficient with only the wavenumber 5 leaves four of every five modes empty. So
    this is the highest strong wavenumber or, if that is more, the widest gap between a
    faint wave and the stronger one before it.
    """
    strong, negligible = 0.3 * spectrum[1:].max(), 1e-6
    span = 2  # a symmetry may empty every other mode
    for k in np.flatnonzero(spectrum > negligible):
        stronger = np.flatnonzero(spectrum[:k] >= spectrum[k]).max(initial=0)
        span = max(span, int(k if spectrum[k] >= strong else k - stronger))
    return span


def source() -> str:
    """The two functions above, for a script."""
    return "\n\n".join([inspect.getsource(fine_spectrum), inspect.getsource(wave_span)])
