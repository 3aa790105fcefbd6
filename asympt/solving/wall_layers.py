"""The sizes of triangles that resolve a formula's features along the distance."""

from collections.abc import Iterator

import numpy as np

from spectral.spaces.space import Array, TooLarge

from ..formulas.expressions import Z
from ..geometry.creases import search_across
from ..geometry.rays import WallRays
from ..geometry.torus import as_rows
from ..model.features import Features

#: The panel at the wall is divided among the first two layers of a mesh. The force is
#: the slope of a potential, and g its exponential: both are finer, and take three.
_LAYERS_PER_PANEL, _LAYERS_FOR_A_POTENTIAL = 2.5, 6.0
#: Layers thicken with the distance, and suit a panel that is this share of its own.
_HELD_BY_LAYERS = 0.9
#: Triangles as small as a panel below this length are dear. Such a panel is left to the
#: layers, and to their rising order, down to this share.
_DEAR, _HELD_IF_DEAR = 0.01, 0.3
#: No mesh has room for more triangles along one contour.
_MOST_ALONG = 100_000


class WallLayers:
    """Reads the panels along the distance off the `Features` of a case."""

    def __init__(self, features: Features) -> None:
        self._domain = features.case.domain
        self._has_potential = any(
            key == "potential" and formula.has(Z) for key, formula in features.formulas
        )
        ends = features.ends("z") if features.has_distance else np.empty(0)
        # Where a stretch between two contours was not divided, any element will do.
        is_stop = np.isin(ends, features.stops("z"))
        is_needed = ~(is_stop[:-1] & is_stop[1:])
        is_needed[:1] |= self._has_potential
        #: The panels, by their distance from the walls that the centre meets.
        self._starts = ends[:-1][is_needed] - self._domain.clearance
        self._lengths = np.diff(ends)[is_needed]
        shares = np.where(self._lengths < _DEAR, _HELD_IF_DEAR, _HELD_BY_LAYERS)
        self._is_held = self._lengths > shares * self._starts

    @property
    def thickness(self) -> float | None:
        """That of the first layer along the walls, if they need any."""
        if not self._is_held.any():
            return None
        layers = _LAYERS_FOR_A_POTENTIAL if self._has_potential else _LAYERS_PER_PANEL
        return float(self._lengths[self._is_held].min()) / layers

    def spots(self) -> Iterator[Array]:
        """Rows of x, y and a panel's length, along the contours of the other panels."""
        is_left = ~self._is_held
        if not is_left.any():
            return
        walls = WallRays(search_across(self._domain))
        middles = self._starts + self._lengths / 2
        for middle, length in zip(
            middles[is_left], self._lengths[is_left], strict=True
        ):
            if walls.stops[-1] / length > _MOST_ALONG:
                raise TooLarge("a field varies too finely with the distance")
            rays = walls.at(walls.evenly(length / 2, length / middle), middle)
            places = as_rows(rays.end[rays.length > middle - length])
            yield np.column_stack([places, np.full(len(places), length)])
