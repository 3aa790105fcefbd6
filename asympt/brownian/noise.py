"""Gaussian noise, in one stream per particle, however the work is shared.

The bits come from xoshiro256++ (Blackman and Vigna), and are shaped by the ziggurat of
Marsaglia and Tsang.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .jit import entry_point, jitted

Streams = NDArray[np.uint64]
State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]

#: Stands in the last row of merged noise for a tumble, and its negative for none,
#: whatever the threshold.
CERTAIN = 1e3

_LAYERS = 256
_TAIL = 3.6541528853610088  # where the tail starts, for layers of equal area


def _layer_edges() -> NDArray[np.float64]:
    """Half-widths, from the base up, of layers of equal area that cover exp(−x²/2)."""
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [area / height, _TAIL]
    while len(edges) < _LAYERS:
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0])


_EDGES = _layer_edges()
_HEIGHTS = np.exp(-(_EDGES**2) / 2)


def new_streams(rng: np.random.Generator, count: int) -> Streams:
    """Independent generator states, one row per particle."""
    return rng.integers(1, 2**64, size=(count, 4), dtype=np.uint64)


@jitted
def _rotate(bits: np.uint64, by: int) -> np.uint64:
    return (bits << np.uint64(by)) | (bits >> np.uint64(64 - by))


@jitted
def _draw(state: State) -> tuple[float, int, State]:
    """A uniform number in [−1, 1), an independent layer, and the next state."""
    a, b, c, d = state
    bits = _rotate(a + d, 23) + a
    c, d = c ^ a, d ^ b
    following = (a ^ d, b ^ c, c ^ (b << np.uint64(17)), _rotate(d, 45))
    signed: Any = np.int64(bits)
    return (signed >> 11) * 2.0**-52, signed & (_LAYERS - 1), following


@jitted
def _beyond_core(x: float, layer: int, state: State) -> tuple[float, State]:
    """Finish a draw that fell where a layer may stick out of the bell curve."""
    while abs(x) >= _EDGES[layer + 1]:
        u, _, state = _draw(state)
        if layer == 0:
            v, _, state = _draw(state)
            excess = -math.log(abs(u)) / _TAIL
            if -2 * math.log(abs(v)) > excess**2:
                return math.copysign(_TAIL + excess, x), state
            continue
        thickness = _HEIGHTS[layer + 1] - _HEIGHTS[layer]
        if _HEIGHTS[layer] + abs(u) * thickness < math.exp(-x * x / 2):
            break
        u, layer, state = _draw(state)
        x = u * _EDGES[layer]
    return x, state


@entry_point
def fill_normal(streams: Streams, out: NDArray[np.float64]) -> None:
    """Fill column i of `out` with standard normal numbers from stream i."""
    for i in range(out.shape[1]):
        state = (streams[i, 0], streams[i, 1], streams[i, 2], streams[i, 3])
        for row in range(out.shape[0]):
            u, layer, state = _draw(state)
            x = u * _EDGES[layer]
            if abs(x) >= _EDGES[layer + 1]:
                x, state = _beyond_core(x, layer, state)
            out[row, i] = x
        streams[i, 0], streams[i, 1], streams[i, 2], streams[i, 3] = state
