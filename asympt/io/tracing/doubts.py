"""Notes on a picture that can be traced, but may not show what the user means."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from ...formulas.sampling import Array
from ...geometry.source_shapes import counted
from .seams import Mask
from .specks import SPECK_AREA

#: A patch of this solidity stands out from the fluid: noise stays below it.
_LEAST_SOLIDITY = 0.2
#: Faint shapes are looked for among about this many pixels along a side, at most.
_SEARCHED = 1024
#: The widest margin, as a share of the picture, that is taken for padding.
_PADDING = 0.1
#: Within this many pixels of its tip, a round shape widens and a cut one does not.
_DEPTH = 6


def enlargement(is_solid: Mask) -> Iterator[str]:
    """The steps of a mask that was enlarged are many pixels wide, and are traced."""
    rows = np.flatnonzero(np.any(is_solid[1:] != is_solid[:-1], axis=1))
    columns = np.flatnonzero(np.any(is_solid[:, 1:] != is_solid[:, :-1], axis=0))
    spacings = np.append(np.diff(rows), np.diff(columns))
    if len(spacings) >= 24 and 1 < spacings.min() >= np.median(spacings) - 1:
        yield (
            f"the edges are made of steps of about {spacings.min()} pixels, which "
            "count as real; if the picture was enlarged, give it at its own size"
        )


def faint_shapes(solidity: Array) -> Iterator[str]:
    """Shapes of a third grey, on the fluid's side of the threshold, are not traced."""
    stride = -(-max(solidity.shape) // _SEARCHED)
    values = solidity[::stride, ::stride]
    patches, _ = ndimage.label(values > _LEAST_SOLIDITY)
    areas = np.bincount(patches.ravel())
    areas[0] = areas[patches[values >= 0.5]] = 0  # the fluid, and what is traced
    # The blur of a speck, or of a shape beyond the picture's edge, covers less.
    if count := int(np.sum(areas > 8 * SPECK_AREA)):
        yield (
            f"left out {counted(count, 'faint shape')} of a third grey; to count such "
            "shapes as solid, give a `threshold` between their grey and the fluid's"
        )


def padding(is_solid: Mask) -> Iterator[str]:
    """A saved figure has a blank margin, at which its shapes are cut off straight."""
    rows, columns = (np.flatnonzero(is_solid.any(axis=axis)) for axis in (1, 0))
    inner = is_solid[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    margins = np.subtract(is_solid.shape, inner.shape) / 2
    is_thin = (margins >= 1) & (margins < _PADDING * np.array(is_solid.shape))
    if not is_thin.all() or min(inner.shape) <= _DEPTH:
        return
    if np.array_equal(inner, np.outer(inner.any(axis=1), inner.any(axis=0))):
        return  # rows of rectangles, which end straight by themselves
    for side in (inner, inner[::-1], inner.T, inner.T[::-1]):
        # The outermost row may be partly blank.
        near, behind = side[1].sum(), side[_DEPTH].sum()
        if near < max(0.9 * behind, 0.1 * side.shape[1]):
            return
    width = counted(round(margins.mean()), "pixel")
    yield (
        f"the shapes end straight at a blank margin of about {width}, which counts as "
        "fluid; if it is a figure's padding, crop it off"
    )


def one_sided_wall(is_solid: Mask, sides: str) -> Iterator[str]:
    """A wall along only the first or the last row also bounds the fluid opposite."""
    if is_solid[0].all() != is_solid[-1].all() and np.mean(is_solid[[0, -1]]) < 0.9:
        yield (
            f"a wall runs along only one of the {sides} edges; since the picture "
            "repeats, the fluid at the other edge meets the flat back of that wall"
        )
