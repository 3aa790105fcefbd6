"""The normals of the walls as rays, each as long as its own wall is the nearest.

Along a ray the distance grows evenly and the normal stays the same. Rays end on the
*ridges*, where they meet those of another part of the walls.
"""

from dataclasses import dataclass, fields

import numpy as np

from ..formulas.sampling import Array
from .nearest import Feet, WallSearch
from .torus import Indices, Mask, Points, dot

#: The rays from a corner that juts out are numbered as those of an arc of this radius.
_FAN_RADIUS = 0.05
#: A disc is empty if no wall enters it by more than this, which is just above rounding.
_TOUCH = 3e-12
#: A point of its rim is at the start if it is within this angle of it.
_AT_START = 1e-3
#: Toward a hollow corner a disc only halves in each step.
_MAX_SHRINKINGS = 60
#: This far beyond its end, a ray shows which wall it has met; or else, if that wall is
#: nearly parallel to its own, this far.
_JUST_PAST, _WELL_PAST = 2e-10, 1e-7
#: Directions that differ by less than this are nearly parallel.
_PARALLEL = 0.01


@dataclass(frozen=True, eq=False)
class Rays:
    """Some rays. Each is known by its `place`, which grows along the walls."""

    place: Array
    start: Points
    direction: Points
    length: Array
    #: The length over the wall's radius of curvature, where the wall is hollow.
    focus: Array
    #: The place and the direction of the ray that it meets. Without one, its own.
    met_place: Array
    met_direction: Points

    @property
    def end(self) -> Points:
        """Where each meets a ridge, or is cut off."""
        return self.start + self.length * self.direction

    @property
    def angle(self) -> Array:
        """By how much the normal jumps at the end."""
        return np.abs(np.angle(self.met_direction / self.direction))

    def __getitem__(self, chosen: Mask | Indices | slice) -> "Rays":
        return Rays(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def __add__(self, other: "Rays") -> "Rays":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Rays(*map(np.concatenate, pairs))


class WallRays:
    """Numbers the rays of all walls by one real *place*, chain after chain.

    The places are divided into *slots*: each arc has one, after one for the fan of rays
    from the corner at its start. Most fans are empty.

    Attributes
    ----------
    stops
        The place at which each slot starts, and the last one ends.
    side, chain
        By slot: the number of its smooth stretch of wall or its fan, and of its chain.
    chain_stops
        As `stops`, for the chains.
    """

    def __init__(self, search: WallSearch) -> None:
        self.search, arcs = search, search.arcs
        self._fans = -search.turns.clip(max=0)
        self._widths = np.column_stack([_FAN_RADIUS * self._fans, arcs.lengths]).ravel()
        self.stops = np.append(0, np.cumsum(self._widths))
        self.chain = arcs.chain.repeat(2)
        firsts = np.flatnonzero(np.diff(self.chain, prepend=-1))
        self.chain_stops = np.append(self.stops[firsts], self.stops[-1])

        is_new = search.is_joint.repeat(2)
        is_new[firsts] = True
        self.side = np.cumsum(is_new)
        # A chain that starts within a smooth stretch returns to that stretch.
        for first, last in zip(firsts, np.roll(firsts - 1, -1), strict=True):
            if not search.is_joint[first // 2]:
                self.side[self.side == self.side[first]] = self.side[last]

    def slot(self, places: Array) -> Indices:
        """The slots that hold these places."""
        slots = np.searchsorted(self.stops, places, "right") - 1
        return slots.clip(0, len(self._widths) - 1)

    def side_at(self, places: Array) -> Indices:
        """The `side` of the walls at these places."""
        return self.side[self.slot(places)]

    def evenly(self, spacing: float, turn: float) -> Array:
        """Places so far apart at most, and so many radians apart in a fan."""
        needs = self._widths / spacing
        needs[::2] = self._fans / turn
        counts = np.ceil(needs).astype(int)
        numbers = np.arange(counts.sum()) + 0.5
        return np.interp(numbers, np.append(0, np.cumsum(counts)), self.stops)

    def at(self, places: Array, reach: float) -> Rays:
        """The rays at these places, cut off at the length `reach`.

        A ray ends at the centre of the largest empty disc that touches the wall at its
        start. A disc that holds a point of the walls shrinks until that is on its rim.
        """
        slots = self.slot(places)
        shares, arcs = (places - self.stops[slots]) / self._widths[slots], slots // 2
        is_fan = slots % 2 == 0
        jet = self.search.arcs.jet(arcs, np.where(is_fan, 0, shares))
        turned = np.where(is_fan, (1 - shares) * self._fans[arcs], 0)
        starts, directions = jet.point, 1j * jet.tangent * np.exp(1j * turned)
        hollowness = np.where(is_fan, 0, jet.curvature.clip(0))

        lengths = np.minimum(reach, 1 / hollowness.clip(1e-100))
        shrinking = np.arange(len(places))
        for _ in range(_MAX_SHRINKINGS):
            if not len(shrinking):
                break
            radii = lengths[shrinking] * directions[shrinking]
            feet = self.search.feet(starts[shrinking] + radii)
            enters = np.abs(feet.distance) < lengths[shrinking] - _TOUCH
            # At the ray's own start, only rounding can seem to.
            is_own = self.side_at(self._place_of(feet)) == self.side[slots[shrinking]]
            chords = radii - feet.distance * feet.normal
            enters &= ~is_own | (np.abs(chords) > _AT_START * lengths[shrinking])
            chords, shrinking = chords[enters], shrinking[enters]
            rises = dot(chords, directions[shrinking])
            lengths[shrinking] = np.abs(chords) ** 2 / (2 * rises)

        met = self.search.feet(starts + (lengths + _JUST_PAST) * directions)
        again = np.flatnonzero(np.abs(met.normal - directions) < _PARALLEL)
        met[again] = self.search.feet(
            (starts + (lengths + _WELL_PAST) * directions)[again]
        )
        return Rays(
            place=places,
            start=starts,
            direction=directions,
            length=lengths,
            focus=lengths * hollowness,
            met_place=self._place_of(met),
            met_direction=met.normal,
        )

    def _place_of(self, feet: Feet) -> Array:
        is_fan = np.isnan(feet.parameter)
        leaving = 1j * self.search.arcs.jet(feet.arc, 0.0).tangent
        turned = np.angle(feet.normal / leaving) / self._fans[feet.arc].clip(1e-100)
        shares = np.where(is_fan, 1 - turned, feet.parameter).clip(1e-9, 1 - 1e-9)
        slots = 2 * feet.arc + ~is_fan
        return self.stops[slots] + shares * self._widths[slots]
