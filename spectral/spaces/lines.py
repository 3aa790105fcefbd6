"""One-dimensional bases, the factors of a tensor-product space."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .space import Array


@dataclass(frozen=True, eq=False)
class Line:
    """A hierarchical basis, on its quadrature points.

    A bounded line spans [−1, 1]; its first functions are 1 and s, and the later ones
    vanish at both ends.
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
    #: How many of the first functions add up to 1.
    hats: int = 1
    #: As `finest`, for the elements at singular points, which that then leaves out.
    finest_at_corners: Array | None = None
    #: How many periods of its functions the weights stand for.
    repeats: int = 1

    @property
    def constant(self) -> Array:
        """The coefficients of the function 1."""
        return 1.0 * (np.arange(self.size) < self.hats)

    @property
    def size(self) -> int:
        """The number of basis functions."""
        return self.values.shape[1]

    def repeated(self, count: int) -> "Line":
        """The functions of a periodic line, with integrals over so many periods."""
        if count == 1:
            return self
        weights, finest = count * self.weights, np.sqrt(count) * self.finest
        return replace(self, weights=weights, finest=finest, repeats=count)


def within_shares(points: Array, weights: Array, fraction: float) -> Array:
    """A point in each stretch of the line for which a quadrature point stands."""
    start = points @ weights / weights.sum() - weights.sum() / 2
    return start + np.cumsum(weights) - (1 - fraction) * weights
