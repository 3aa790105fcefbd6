"""One-dimensional bases, the factors of a tensor-product space."""

from collections.abc import Callable
from dataclasses import dataclass

from .space import Array


@dataclass(frozen=True, eq=False)
class Line:
    """A hierarchical basis whose first function is 1, on its quadrature points.

    A bounded line spans [−1, 1]; its second function is s and the later ones vanish at
    both ends.
    """

    periodic: bool
    points: Array
    weights: Array
    values: Array
    slopes: Array
    #: |finest @ coefficients|² is the H¹ energy in the basis's finest scales.
    finest: Array
    #: table(points, n): the n-th derivative of the functions (columns) at any points
    table: Callable[[Array, int], Array]
    #: Entries of Galerkin matrices below this share of the largest are only rounding.
    rounding: float = 3e-14
    #: How many of the last functions a pressure must lack to pair with a velocity.
    unpaired: int = 2

    @property
    def size(self) -> int:
        """The number of basis functions."""
        return self.values.shape[1]
