"""The types of arrays, and a way to loop over ragged ones."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]


def ranges(first: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """Every pair (k, i) with first[k] ≤ i < first[k] + counts[k]."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (first + counts - np.cumsum(counts))[owner]
