"""The heights at which a flow between plates is tabulated, and what is divided out.

With ζ = 2z / depth, the layers are equally spaced in

    τ = (1 + κ)(1 − ζ²) / (1 + κ (1 − ζ²)),

which is 0 on the plates and 1 midway. In a shallow cell κ = 0, and τ is Poiseuille's
parabola. In a deep one, κ crowds the layers towards the plates. What vanishes on the
plates is divided by τ, and what is odd in z by ζ. The rest is even and varies slowly
with τ, so few layers serve, and no slip is exact.
"""

from typing import Any, NamedTuple

import numpy as np

from .arrays import Array
from .jit import inlined

#: The first and the last layer are sampled this far from τ = 0 and 1, to avoid 0 / 0.
_MARGIN = 1e-5


class Layers(NamedTuple):
    """The constants of the map from z to τ."""

    #: ζ / z, or 0 in a cell without plates.
    per_height: float = 0.0
    #: κ.
    crowding: float = 0.0

    @classmethod
    def of(cls, depth: float, width: float) -> "Layers":
        """Between side walls this far apart, a plate is felt within width / 2."""
        return cls(2 / depth, max(depth / width - 1, 0.0) / 2)

    def heights(self, count: int) -> Array:
        """The z > 0 of so many layers, from the plate to the middle."""
        level = np.linspace(0, 1, count).clip(_MARGIN, 1 - _MARGIN)
        parabola = level / (1 + self.crowding * (1 - level))
        return np.sqrt(1 - parabola) / self.per_height

    def factor(self, entry: tuple[int, int], z: Any) -> Any:
        """What is divided out of an entry of the matrix (u | ∇u), at heights z."""
        row, column = entry
        is_slope_in_z = column == 3
        is_odd = (row == 2) != is_slope_in_z
        vanishing = 1 if is_slope_in_z else level_at(self, z)
        return vanishing * (self.per_height * z if is_odd else 1)


@inlined
def level_at(layers: Layers, z: Any) -> Any:
    """τ, for a number, an array or a symbol."""
    parabola = 1 - (layers.per_height * z) ** 2
    return (1 + layers.crowding) * parabola / (1 + layers.crowding * parabola)
