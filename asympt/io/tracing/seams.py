"""Whether a picture's opposite edges match, as those of one cell must."""

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]

#: Mismatches up to this long, in pixels, come from cropping a photograph by hand.
_CROPPING_PIXELS = 5


def mismatch(is_solid: Mask) -> int:
    """In how many pixels the last row differs from the first, or 0 if they match.

    They match if they differ no more than neighbouring rows do inside the picture. So
    an edge may graze the seam, and a rectangle may end on it, but no disc is cut off.
    A wall along the whole of either row matches anything, as it closes the cell there.
    """
    if is_solid[0].all() or is_solid[-1].all():
        return 0
    changes = is_solid != np.roll(is_solid, 1, axis=0)
    seam, inside = changes[0], changes[1:]
    count = int(seam.sum())
    most_inside = inside.sum(axis=1).max()
    if count > max(2 * most_inside + _CROPPING_PIXELS, 0.1 * len(seam)):
        return count

    longest_inside = np.diff(_runs(inside)).max(initial=0)
    beside = changes[1] | changes[-1]
    for start, end in _runs(seam[None]):
        length = end - start
        # A curve that grazes the seam has runs at least 0.4 times as long beside it.
        nearby = beside[max(0, start - length) : end + length].sum()
        is_abrupt = length > 4 * nearby + _CROPPING_PIXELS
        if is_abrupt and length > 1.5 * longest_inside + 2:
            return count
    return 0


def _runs(rows: Mask) -> NDArray[np.intp]:
    """The start and the end of each run of true values, with rows laid end to end."""
    parted = np.pad(rows, ((0, 0), (1, 1))).ravel()
    return np.flatnonzero(parted[1:] != parted[:-1]).reshape(-1, 2)
