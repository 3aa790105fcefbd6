"""The area that a polyline with a width covers."""

import cmath
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...geometry.torus import Mask, Points
from .regions import Network, Region, winding
from .segments import Arc, Stroke, backwards, is_anticlockwise, polygon, without_stubs

#: A joint that turns by more than this is bevelled, as CAD programs draw it.
_SHARPEST_MITRE = math.radians(150)
#: One that turns by less is smooth, but for rounding.
_SMOOTH = 1e-7


class WideArc(NamedTuple):
    """A line or a circular arc, with the widths at its two ends."""

    arc: Arc
    first_width: float
    last_width: float

    def heading(self, t: int) -> complex:
        """The unit tangent at the start, t = 0, or at the end, t = 1."""
        chord = self.arc.end - self.arc.start
        return chord / abs(chord) * cmath.exp(1j * self.arc.turn * (t - 0.5))

    def to_left_side(self, t: int) -> complex:
        """From one of the ends to the left side."""
        return 0.5j * self.heading(t) * (self.last_width if t else self.first_width)


def widened(arcs: Sequence[WideArc], is_closed: bool) -> list[Region]:
    """The union of a band along each segment, and of a mitre at each joint."""
    joints = pairwise([*arcs, arcs[0]] if is_closed else arcs)
    bands = [_band(one) for one in arcs if one.first_width or one.last_width]
    mitres = [_mitre(before, after) for before, after in joints]
    widest = max(max(one.first_width, one.last_width) for one in arcs)
    parts = [
        part if is_anticlockwise(part) else backwards(part)
        for whole in bands + mitres
        if (part := without_stubs(whole, _SMOOTH * widest))
    ]

    def is_covered(points: Points) -> Mask:
        return np.asarray(winding(parts, points) > 0)

    return Network(parts).regions(is_covered)


def _band(wide: WideArc) -> Stroke:
    arc = wide.arc
    if not arc.is_line and wide.first_width != wide.last_width:
        raise InputError(
            f"the width of the arc from ({arc.start.real:.6g}, {arc.start.imag:.6g}) "
            "varies; draw its outline instead"
        )
    shares = [1.0, 1.0]  # of half the width, on the left and on the right
    if not arc.is_line:  # the inner side stops at the centre
        radius = abs((arc.end - arc.start) / (2 * math.sin(arc.turn / 2)))
        if (share := 2 * radius / wide.first_width) < 1 + 1e-4:
            shares[arc.bulge < 0] = share
    left, right = (
        Arc(
            arc.start + share * wide.to_left_side(0),
            arc.end + share * wide.to_left_side(1),
            arc.bulge,
        )
        for share in (shares[0], -shares[1])
    )
    return (
        right,
        Arc(right.end, left.end),
        left.reversed(),
        Arc(left.start, right.start),
    )


def _mitre(before: WideArc, after: WideArc) -> Stroke:
    """The wedge that two bands leave open on the outer side of a joint."""
    turn = cmath.phase(after.heading(0) / before.heading(1))
    if abs(turn) < _SMOOTH or not (before.last_width and after.first_width):
        return ()
    joint, outwards = after.arc.start, -math.copysign(1, turn)
    first = joint + outwards * before.to_left_side(1)
    last = joint + outwards * after.to_left_side(0)
    if abs(turn) > _SHARPEST_MITRE or before.last_width != after.first_width:
        return polygon([joint, first, last])
    tip = first + before.heading(1) * before.last_width / 2 * math.tan(abs(turn) / 2)
    return polygon([joint, first, tip, last])
