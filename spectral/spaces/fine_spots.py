"""Short edges wherever a coefficient has a narrow feature, inside the fluid too."""

from collections.abc import Callable
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from .space import Array, TooLarge

#: With more, the first two levels of a tracer would take over a minute.
MAX_SEEDS = 25_000
#: An edge near a spot may be this share of its distance from it.
_GRADING = 0.7
#: A seed keeps this many edges away from the points of the boundary.
_CLEARANCE = 0.9
_QUARTERS = np.array(list(product((-0.25, 0.25), repeat=2)))


class FineSpots:
    """Rows of x, y and the length that edges may have there, with their `copies`."""

    def __init__(self, spots: Array, copies: Callable[[Array], Array]) -> None:
        # One tree for each length, rounded down to a power of √2. It keeps one spot in
        # each square of half that length.
        edges = 2.0 ** (np.floor(2 * np.log2(spots[:, 2])) / 2)
        self._trees = {}
        for edge in np.unique(edges):
            places = spots[edges == edge, :2]
            kept = np.unique((2 * places / edge).round(), axis=0, return_index=True)[1]
            self._trees[edge] = KDTree(copies(places[kept]))

    def longest_edge(self, points: Array) -> Array:
        """The length that an edge may have at each point."""
        longest = np.full(len(points), np.inf)
        for edge, tree in self._trees.items():
            allowed = np.maximum(edge, _GRADING * tree.query(points)[0])
            longest = np.minimum(longest, allowed)
        return longest

    def seeds(self, boundary: Array, bulk: float) -> Array:
        """Vertices for the inside: the centres of a quadtree's small squares."""
        if not self._trees:
            return np.empty((0, 2))
        ranges = zip(boundary.min(axis=0), boundary.max(axis=0), strict=True)
        grids = np.meshgrid(*(np.arange(a, b, bulk) + bulk / 2 for a, b in ranges))
        centres, side = np.column_stack([grid.ravel() for grid in grids]), bulk
        seeds, tree = [np.empty((0, 2))], KDTree(boundary)
        while len(centres):
            longest = self.longest_edge(centres)
            is_split = side > 1.2 * longest
            is_clear = tree.query(centres)[0] > _CLEARANCE * np.minimum(longest, bulk)
            if side < bulk:
                seeds.append(centres[~is_split & is_clear])
            centres = (centres[is_split, None] + side * _QUARTERS).reshape(-1, 2)
            side /= 2
            if len(centres) + sum(map(len, seeds)) > MAX_SEEDS:
                raise TooLarge(f"the mesh would need over {MAX_SEEDS:,} more vertices")
        return np.vstack(seeds)
