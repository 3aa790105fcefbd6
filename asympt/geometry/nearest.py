"""The nearest point of the walls to any point of the plane. Points are complex."""

from dataclasses import dataclass, fields
from itertools import product

import numpy as np

from ..formulas.sampling import Array
from .arcs import ARC_ERROR, Arcs
from .torus import Indices, Mask, Points, as_rows, dot

#: Arcs are divided down to this share of the shortest period, and until they leave
#: their chords by this distance.
_LONGEST_ARC, _MAX_SAG = 0.02, 1e-4
#: In n parts, a polynomial's error falls n⁶ times. That takes it to about 1e-12.
_LEAST_PARTS = 3
#: So many arcs are tried first, and this many times more while that proves too few.
_FIRST_NEIGHBOURS = _MORE_NEIGHBOURS = 4
#: Points are searched for so many pairs of a point and an arc at a time.
_BATCH = 2**16
#: A smooth arc is followed this far beyond its ends, so that no foot stops between two.
_OVERLAP = 0.01
#: A wall that turns by less than this angle at a joint has no corner there.
_LEAST_TURN = 1e-6
#: The same for a jump in curvature, as a share of that or of one over the period.
_LEAST_BEND = 1e-4
#: On a ridge, the wall wins that is nearer after this step. It is above rounding, so
#: that the periodic images of a point agree.
_TIE_BREAK = 1e-13 * np.exp(1j)
#: Nearer to a corner than this, the direction from it is lost in rounding.
_ON_CORNER = 1e-13
#: Newton's method stops after a step this small, since the next would be its square.
_LAST_STEP, _MAX_STEPS = 1e-7, 30


@dataclass(frozen=True, eq=False)
class Feet:
    """For some points, the nearest points of the walls."""

    #: Negative in a solid.
    distance: Array
    #: The gradient of the distance: a unit vector into the fluid.
    normal: Points
    #: That of the line of equal distance: κ / (1 + κ distance), where the wall bulges
    #: into the fluid with the curvature κ.
    curvature: Array
    #: The arc of the search, and the parameter along it. At a corner it is the arc that
    #: starts there, and the parameter is NaN.
    arc: Indices
    parameter: Array

    def __getitem__(self, chosen: Mask | Indices) -> "Feet":
        return Feet(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def __setitem__(self, chosen: Indices, other: "Feet") -> None:
        for field in fields(self):
            getattr(self, field.name)[chosen] = getattr(other, field.name)


class WallSearch:
    """Finds `Feet` through a tree of short arcs and their images.

    Attributes
    ----------
    following
        By arc, the next one along its chain.
    turns
        By arc, the angle through which the wall turns left where the arc starts. It is
        negative at a corner that juts into the fluid, and zero where there is none.
    is_joint
        By arc, whether the wall's direction or its curvature jumps where it starts.
    """

    def __init__(self, arcs: Arcs) -> None:
        from scipy.spatial import KDTree  # slow to import

        torus = arcs.torus
        longest = _LONGEST_ARC * np.abs(torus.vectors).min()
        parts = np.maximum(arcs.lengths / longest, np.sqrt(arcs.sags / _MAX_SAG))
        parts = parts.clip(np.where(arcs.is_straight[arcs.curve], 1, _LEAST_PARTS))
        self.arcs = arcs = arcs.divided(np.ceil(parts).astype(int))

        every = np.arange(len(arcs))
        firsts = np.flatnonzero(np.diff(arcs.chain, prepend=-1))
        self.following = every + 1
        self.following[np.roll(firsts - 1, -1)] = firsts
        start, middle, end = (arcs.jet(every, share) for share in (0.0, 0.5, 1.0))
        self._start, self._chord = start.point, end.point - start.point
        before = np.argsort(self.following)
        turns = np.angle(start.tangent / end.tangent[before])
        self.turns = np.where((arcs.low == 0) & (abs(turns) > _LEAST_TURN), turns, 0.0)
        bends = np.abs(start.curvature - end.curvature[before])
        is_bend = bends > _LEAST_BEND * (1 + np.abs(start.curvature))
        self.is_joint = (self.turns != 0) | ((arcs.low == 0) & is_bend)

        # An arc is marked at its middle, and a second time at a corner that it leaves.
        corners = np.flatnonzero(self.turns)
        self._marked = np.append(every, corners)
        marks = np.append(middle.point, start.point[corners])
        self._half_length = 0.6 * float(arcs.lengths.max())

        # With the shortest vectors, a point's nearest image lies in a cell next to it.
        across = (0,) if torus.is_channel else (-1, 0, 1)
        cells = np.array(list(product((-1, 0, 1), across)))[:, None]
        shifts = torus.translation(cells - np.floor(torus.fractions(marks)))
        self._shifts = shifts.ravel()
        self._tree = KDTree(as_rows((marks + shifts).ravel()))

    def feet(self, points: Points) -> Feet:
        """For a flat array of points, anywhere in the plane."""
        torus, count = self.arcs.torus, len(points)
        is_finite = np.isfinite(points)
        points = np.where(is_finite, points, 0)
        points = points - torus.translation(np.floor(torus.fractions(points)))
        feet = Feet(
            distance=np.full(count, np.nan),
            normal=np.full(count, np.nan, complex),
            curvature=np.full(count, np.nan),
            arc=np.zeros(count, np.intp),
            parameter=np.full(count, np.nan),
        )
        unsure, neighbours = np.flatnonzero(is_finite), _FIRST_NEIGHBOURS
        while len(unsure):
            neighbours = min(neighbours, self._tree.n)
            left = []
            for batch in np.array_split(unsure, 1 + len(unsure) * neighbours // _BATCH):
                feet[batch], is_sure = self._among_nearest(points[batch], neighbours)
                left.append(batch[~is_sure])
            unsure, neighbours = np.concatenate(left), neighbours * _MORE_NEIGHBOURS
        return feet

    def _among_nearest(self, points: Points, neighbours: int) -> tuple[Feet, Mask]:
        """The best feet on so many arcs, and whether no other arc has a better one."""
        reaches, marks = self._tree.query(as_rows(points), neighbours)
        arcs = self._marked[marks % len(self._marked)]
        places = points[:, None] - self._shifts[marks]
        offsets, chords = places - self._start[arcs], self._chord[arcs]
        shares = np.real(offsets / chords).clip(0, 1)
        to_chords = np.abs(offsets - shares * chords)
        doubts = 1.1 * self.arcs.sags[arcs] + 2 * abs(_TIE_BREAK)
        may_win = to_chords - doubts <= (to_chords + doubts).min(axis=1, keepdims=True)

        found, is_short = self._on_arcs(arcs[may_win], places[may_win], shares[may_win])
        scores = np.full(may_win.shape, np.inf)
        scores[may_win] = np.abs(found.distance) + dot(found.normal, _TIE_BREAK)
        scores[may_win] += ARC_ERROR * is_short  # which leaves it to the next arc
        numbers = np.cumsum(may_win).reshape(may_win.shape) - 1
        best = found[numbers[np.arange(len(points)), scores.argmin(axis=1)]]

        # A wall is square to the line to its foot, or has a corner there. So by
        # Pythagoras, the mark of an arc with a foot at the distance d is this near.
        d = np.abs(best.distance)
        reach = np.sqrt(d**2 + self._half_length**2 + 2 * d * self.arcs.sags.max())
        return best, (reaches[:, -1] > reach) | (neighbours == self._tree.n)

    def _on_arcs(
        self, arcs: Indices, places: Points, guess: Array
    ) -> tuple[Feet, Mask]:
        """The foot of each place on its own arc, and whether it stops short there."""
        following = self.following[arcs]
        least = np.where(self.is_joint[arcs], 0, -_OVERLAP)
        most = np.where(self.is_joint[following], 1, 1 + _OVERLAP)
        parameter = self._closest(arcs, places, guess, least, most)
        is_at_end = (parameter == least) | (parameter == most)
        # The arc that starts there.
        owner = np.where(parameter == most, following, arcs)
        is_short = is_at_end & ~self.is_joint[owner]

        jet = self.arcs.jet(arcs, parameter)
        offsets, normal = places - jet.point, 1j * jet.tangent
        size = np.abs(offsets)
        distance = np.copysign(size, dot(offsets, normal))
        is_straight = self.arcs.is_straight[self.arcs.curve[arcs]]
        bulge = np.where(is_straight, 0, -jet.curvature)

        is_off_corner = is_at_end & (self.turns[owner] != 0) & (size > _ON_CORNER)
        chosen = np.flatnonzero(is_off_corner)
        # The points that are nearest to a hollow corner lie in the solid.
        distance[chosen] = np.copysign(size[chosen], -self.turns[owner[chosen]])
        normal[chosen] = offsets[chosen] / distance[chosen]
        parameter[chosen] = np.nan

        # At a centre of curvature the quotient is infinite, but only at one point.
        curvature = bulge / (1 + bulge * distance.clip(0)).clip(1e-9)
        curvature[chosen] = np.where(distance[chosen] > 0, 1 / size[chosen], 0)
        arcs = np.where(is_off_corner, owner, arcs)
        return Feet(distance, normal, curvature, arcs, parameter), is_short

    def _closest(
        self, arcs: Indices, places: Points, guess: Array, least: Array, most: Array
    ) -> Array:
        """The parameters, within bounds, at which arcs are nearest to places."""
        parameter, moving = guess.copy(), np.arange(len(arcs))
        for _ in range(_MAX_STEPS):  # of Newton's method
            if not len(moving):
                break
            before = parameter[moving]
            jet = self.arcs.jet(arcs[moving], before)
            offsets, speed_squared = places[moving] - jet.point, abs(jet.velocity) ** 2
            stiffness = speed_squared - dot(offsets, jet.acceleration)
            step = dot(offsets, jet.velocity) / stiffness.clip(1e-9 * speed_squared)
            parameter[moving] = (before + step).clip(least[moving], most[moving])
            moving = moving[np.abs(parameter[moving] - before) > _LAST_STEP]
        return parameter
