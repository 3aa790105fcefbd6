"""As many uniform numbers as a step turns out to need, from one of its normal numbers.

The chain is the SplitMix64 generator of Steele, Lea and Flood. These functions serve
both steppers: they take arrays, and are compiled for single numbers.
"""

from typing import Any

import numpy as np

from .jit import jitted


@jitted
def first_link(normal: Any) -> Any:
    """The start of a chain, from the digits of a normal number."""
    return np.uint64(abs(normal) * 2.0**56)


@jitted
def next_link(link: Any) -> Any:
    """The link that follows."""
    return link + np.uint64(0x9E3779B97F4A7C15)


@jitted
def uniform_at(link: Any) -> Any:
    """A link's number in (0, 1)."""
    bits = (link ^ (link >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52
