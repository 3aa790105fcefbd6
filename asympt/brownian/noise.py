"""Gaussian noise, with one stream per particle so that no result depends on how the work is shared.

The bits come from xoshiro256++ (Blackman and Vigna) and are shaped by the ziggurat of Marsaglia and Tsang.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .jit import kernel

Streams = NDArray[np.uint64]
State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]

_LAYERS = 256
_TAIL = 3.6541528853610088  # where the tail starts, for layers of equal area


def _layer_edges() -> NDArray[np.float64]:
    """Half-widths, from the base upwards, of the layers of equal area that cover exp(−x²/2)."""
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


@kernel
def _rotate(bits: np.uint64, by: int) -> np.uint64:
    return (bits << np.uint64(by)) | (bits >> np.uint64(64 - by))


@kernel
def _draw(state: State) -> tuple[float, int, State]:
    """A uniform number in [−1, 1), an independent layer, and the next state."""
    a, b, c, d = state
    bits = _rotate(a + d, 23) + a
    c, d = c ^ a, d ^ b
    following = (a ^ d, b ^ c, c ^ (b << np.uint64(17)), _rotate(d, 45))
    return (np.int64(bits) >> 11) * 2.0**-52, np.int64(bits) & (_LAYERS - 1), following  # type: ignore[return-value]


@kernel
def _beyond_core(x: float, layer: int, state: State) -> tuple[float, State]:
    """Finish a draw that fell where a layer may stick out of the bell curve."""
    while abs(x) >= _EDGES[layer + 1]:
        u, _, state = _draw(state)
        if layer == 0:
            v, _, state = _draw(state)
            excess = -math.log(abs(u)) / _TAIL
            if -2 * math.log(abs(v)) > excess**2:
                return math.copysign(_TAIL + excess, x), state
        elif _HEIGHTS[layer] + abs(u) * (
            _HEIGHTS[layer + 1] - _HEIGHTS[layer]
        ) < math.exp(-x * x / 2):
            break
        else:
            u, layer, state = _draw(state)
            x = u * _EDGES[layer]
    return x, state


@kernel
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
