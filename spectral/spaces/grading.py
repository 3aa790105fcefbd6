"""Where the elements of a line end: at given stops, and ever closer toward them."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .space import Array

#: Where the first layers end, in units of the thinnest. They are closer than the rest:
#: whatever part of the wall's peak they leave would ripple through the whole bulk.
_FIRST_HEIGHTS = (1, 2.5, 6)
#: About the factor by which each further layer's height exceeds the last.
_RATIO = 3.0
#: The factor by which elements shrink toward a corner. Where the fields go as the
#: distance, each such step leaves a tenth of the energy.
_CORNER_RATIO = 10**0.5
#: After a switch, the k-th of n elements ends at (k / n) to this power.
_TRANSIENT_POWER = 2.5
#: After a switch, elements may end at these multiples of a transient's decay time.
_DECAYS = np.array([2.0, 8.0])
#: A joint is dropped if it would cut off less than this share of an element.
_SLIVER = 0.25


def layer_heights(thickness: float, room: float) -> Array:
    """The distances from the wall at which layers end, up to `room`."""
    first = thickness * np.array(_FIRST_HEIGHTS)
    if room < 1.5 * first[-1]:
        return first[first <= room]
    steps = np.log(room / first[-1]) / np.log(_RATIO)
    count = int(np.ceil(steps - 0.2))  # no layer for a small remainder
    return np.concatenate([first, np.geomspace(first[-1], room, count + 1)[1:]])


def graded_ends(
    stops: Sequence[float],
    longest: float = np.inf,
    layer: float | None = None,
    corner_steps: int = 0,
    plain_start: bool = False,
) -> Array:
    """The ends of elements from the first stop to the last.

    Parameters
    ----------
    stops
        Rising places at which an element must end.
    longest
        The most that an element may span.
    layer
        The thickness of the first layer on each side of a stop, if it has layers.
    corner_steps
        How often the element next to a stop is then divided again.
    plain_start
        Whether the first stop needs no grading, as a tube's axis does not.
    """
    ends = [stops[0]]
    for start, end in pairwise(stops):
        width = end - start
        depths = layer_heights(layer, room=width / 4) if layer else np.empty(0)
        first = min(width / 2, longest, *depths)
        inner = first * _CORNER_RATIO ** -np.arange(corner_steps, 0, -1.0)
        depths = np.concatenate([inner, depths])
        if depths.size:
            ends += [] if plain_start and start == stops[0] else list(start + depths)
            ends += [start + width / 2, *(end - depths[::-1])]
        ends.append(end)
    return _no_longer_than(longest, ends)


def ends_after_switches(switches: Sequence[float], count: int, longest: float) -> Array:
    """`count` elements or more between switches, short at first, for the transients."""
    shares = (np.arange(count) / count) ** _TRANSIENT_POWER
    starts = np.array(switches[:-1])[:, None] + np.outer(np.diff(switches), shares)
    return _no_longer_than(longest, [*starts.ravel(), switches[-1]])


def with_transients(ends: Array, switches: Sequence[float], duration: float) -> Array:
    """With the element after each switch divided, to follow a decay over this time."""
    added = []
    for switch in switches:
        first = ends[np.searchsorted(ends, switch, side="right")] - switch
        added += [*(switch + duration * _DECAYS[duration * _DECAYS < first / 2])]
    return np.sort([*ends, *added])


def with_joints(ends: Array, joints: Array) -> Array:
    """The ends, and also the joints that do not all but fall on one of them.

    The joints span the same length as the ends, and count as periodic.
    """
    if len(joints) < 2:
        return ends
    lengths = np.diff(joints)
    room = np.minimum(lengths, np.roll(lengths, 1))
    places = ends[0] + (joints[:-1] - ends[0]) % (ends[-1] - ends[0])
    after = np.searchsorted(ends, places).clip(1, len(ends) - 1)
    distance = np.minimum(places - ends[after - 1], ends[after] - places)
    return np.sort([*ends, *places[distance > _SLIVER * room]])


def denser(ends: Array, factor: float) -> Array:
    """This many times as many elements, graded as these are."""
    if len(ends) < 2:
        return ends
    count = len(ends) - 1
    numbers = np.linspace(0, count, int(np.ceil(factor * count)) + 1)
    return np.interp(numbers, np.arange(count + 1), ends)


def _no_longer_than(longest: float, ends: Sequence[float]) -> Array:
    counts = np.maximum(1, np.ceil(np.diff(ends) / longest - 1e-9)).astype(int)
    stretches = [
        np.linspace(start, end, count, endpoint=False)
        for (start, end), count in zip(pairwise(ends), counts, strict=True)
    ]
    return np.concatenate([*stretches, ends[-1:]])
