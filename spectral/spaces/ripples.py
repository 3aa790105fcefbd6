"""Where a mesh with wall layers leaves the fields unresolved, and should be finer.

Fast swimmers leave the walls in beams, and a flow draws these out into wakes. A
triangle that is much wider than a beam fills with ripples, and each further order then
gains little. Halving such triangles gains more than raising the order everywhere.

No adjoint field weights this indicator, since that would nearly triple the solves.
"""

from collections.abc import Iterable

import numpy as np

from .elements import ElementSpace
from .space import Array

#: The bulk is unresolved if its top degree holds this share of a field, and at least
#: this share of what the degree below holds. In a resolved field that is about a tenth.
_LEAST_SHARE, _SLOW_DECAY = 3e-3, 0.35
#: It must also hold so many times as much as the layers do, which need a higher order.
_OVER_LAYERS = 2.0
#: The fewest triangles are halved that have this share of the bulk's top degree.
_HALVED_SHARE = 0.8
#: The new edges, as a share of the old.
_SHRINKING = 0.6


def rippled_spots(space: ElementSpace, fields: Iterable[Array], least: float) -> Array:
    """Rows of x, y and a shorter edge. There are none if the bulk is resolved.

    A share of a field below `least` does not matter.
    """
    mesh = space.mesh
    in_bulk = np.ones(len(mesh.triangles), bool)
    in_bulk[[bend.triangle for bend in mesh.bends if len(bend.along) == 3]] = False
    ripples = np.zeros(len(in_bulk))
    for field in fields:
        *_, below, top = space.shares_by_degree(field).T
        bounds = (
            max(least, _LEAST_SHARE),
            _SLOW_DECAY * below[in_bulk].sum(),
            _OVER_LAYERS * top[~in_bulk].sum(),
        )
        if top[in_bulk].sum() > max(bounds):
            ripples = np.maximum(ripples, top * in_bulk)

    ranked = np.argsort(-ripples)
    before = np.cumsum(ripples[ranked]) - ripples[ranked]
    halved = ranked[before < _HALVED_SHARE * ripples.sum()]
    corners = mesh.points[mesh.triangles[halved]]
    centres = corners.mean(axis=1, keepdims=True)
    places = np.concatenate([centres, (centres + corners) / 2], axis=1)
    edges = _SHRINKING * np.sqrt(2 * space.weights[halved].sum(axis=1))
    return np.column_stack([places.reshape(-1, 2), edges.repeat(places.shape[1])])
