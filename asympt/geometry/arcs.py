"""Chains cut into short, nearly straight arcs, each with a polynomial of its own.

The polynomials stand in for the exact curves in searches, so that thousands of arcs are
handled in one array operation.
"""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre

from spectral.spaces.outline import Curve

from ..errors import InputError
from ..formulas.sampling import Array
from .chains import Chain, unpinned
from .torus import (
    Boxes,
    Indices,
    Mask,
    Pairs,
    Points,
    Torus,
    as_complex,
    cross,
    dot,
    runs,
)

#: How closely a polynomial follows its curve.
ARC_ERROR = 2e-8
#: An arc's velocity differs from its chord by this fraction at most, and the arc leaves
#: the chord by this distance at most.
_MAX_BEND, _MAX_SAG = 0.1, 1e-3
#: Curves are cut to this length, so that their boxes are small; but for that reason
#: alone into no more than about so many parts.
_MAX_LENGTH, _MAX_PARTS = 0.25, 64
#: Beyond this distance from the origin, rounding alone would near ARC_ERROR.
_FARTHEST = 1e6

#: The six Gauss-Lobatto points on [0, 1], and their weights: exact to degree nine.
_LEGENDRE = legendre.Legendre.basis(5, domain=[0, 1])
_NODES = np.concatenate([[0], _LEGENDRE.deriv().roots().real, [1]])
_WEIGHTS = 1 / (30 * _LEGENDRE(_NODES) ** 2)
_TO_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
#: The nodes, and between them the points at which a polynomial is tested.
_SAMPLES = np.interp(np.arange(11) / 2, np.arange(6), _NODES)

#: By a curve's trace, values of its parameter that miss no narrow feature.
Landmarks = Mapping[Callable[[Array], Array], Array]


@dataclass(frozen=True)
class Jet:
    """Points of arcs, with their first two derivatives along the arc."""

    point: Points
    velocity: Points
    acceleration: Points

    @property
    def tangent(self) -> Points:
        """The unit tangent."""
        return self.velocity / np.abs(self.velocity)

    @property
    def curvature(self) -> Array:
        """Positive where the arc turns left."""
        return cross(self.velocity, self.acceleration) / np.abs(self.velocity) ** 3


class Arcs:
    """The arcs of some chains, in order. Along each, a parameter runs from 0 to 1."""

    def __init__(
        self, chains: Sequence[Chain], torus: Torus, landmarks: Landmarks
    ) -> None:
        self.chains, self.torus = chains, torus
        self.curves = [curve for chain in chains for curve in chain.curves]
        self.is_straight = np.array([curve.straight for curve in self.curves])
        self.chain_of_curve, _ = runs(np.array([len(one.curves) for one in chains]))
        self.displacements = np.array([torus.displacement(c.winding) for c in chains])
        self._fit(*self._cut(landmarks))

    def _fit(self, curve: Indices, low: Array, high: Array, points: Points) -> None:
        #: By arc: its curve, and the fractions of that at which it starts and ends.
        self.curve, self.low, self.high = curve, low, high
        self.chain = self.chain_of_curve[self.curve]
        starts, chords = points[:, 0], points[:, -1] - points[:, 0]
        self._powers = _TO_POWERS @ (points[:, ::2] - starts[:, None]).T
        self._powers[0] = starts
        self._chords = chords
        self.lengths = np.abs(np.diff(points)).sum(axis=1)
        self.sags = _sags(points)
        half_sizes = (np.abs(chords.real) + 1j * np.abs(chords.imag)) / 2
        self.boxes = Boxes(starts + chords / 2, half_sizes + (1.1 + 1.1j) * self.sags)

    def __len__(self) -> int:
        return len(self.curve)

    def divided(self, counts: Indices) -> "Arcs":
        """With each arc in so many parts, whose polynomials are the more precise."""
        whole, part = runs(counts)
        low = self.fraction(whole, part / counts[whole])
        high = self.fraction(whole, (part + 1) / counts[whole])
        curve, finer = self.curve[whole], copy(self)
        points = self.exact(curve, low[:, None] + np.outer(high - low, _SAMPLES))
        finer._fit(curve, low, high, points)
        return finer

    def exact(self, curves: Indices, fractions: Array) -> Points:
        """Points on the curves themselves. `fractions` has a row for each entry."""
        points = np.empty(fractions.shape, complex)
        order = np.argsort(curves, kind="stable")
        chosen, starts = np.unique(curves[order], return_index=True)
        for curve, rows in zip(chosen, np.split(order, starts[1:]), strict=False):
            found = self.curves[curve].at(fractions[rows].ravel())
            points[rows] = as_complex(found).reshape(-1, *fractions.shape[1:])
        return points

    def fraction(self, arcs: Indices, parameter: Array) -> Array:
        """The fractions along the arcs' curves."""
        return self.low[arcs] + parameter * (self.high[arcs] - self.low[arcs])

    def locate(self, curves: Indices, fractions: Array) -> tuple[Indices, Array]:
        """The inverse of `fraction`: arcs, and parameters along them."""
        starts = self.curve + self.low / 2
        arcs = np.searchsorted(starts, curves + fractions.clip(0, 1) / 2, "right") - 1
        return arcs, (fractions - self.low[arcs]) / (self.high[arcs] - self.low[arcs])

    def jet(self, arcs: Indices, parameter: Array | float) -> Jet:
        """The polynomials and their derivatives, by Horner's scheme."""
        point = velocity = half_acceleration = np.zeros((), complex)
        for power in self._powers[::-1]:
            half_acceleration = half_acceleration * parameter + velocity
            velocity = velocity * parameter + point
            point = point * parameter + power[arcs]
        return Jet(point, velocity, 2 * half_acceleration)

    def nearest(self, arcs: Indices, points: Points, beyond: float = 0.0) -> Array:
        """The parameter at which each arc, extended by `beyond`, is nearest a point."""
        parameter = np.real((points - self._powers[0, arcs]) / self._chords[arcs])
        for _ in range(3):  # Newton's method; the bound keeps it off a maximum
            parameter = parameter.clip(-beyond, 1 + beyond)
            jet = self.jet(arcs, parameter)
            offset, speed_squared = points - jet.point, np.abs(jet.velocity) ** 2
            stiffness = speed_squared - dot(offset, jet.acceleration)
            parameter += dot(offset, jet.velocity) / stiffness.clip(speed_squared / 4)
        return parameter.clip(-beyond, 1 + beyond)

    def is_same_line(self, chains: Pairs) -> Mask:
        """Which pairs of chains are a chain and itself, rather than another image."""
        along = self.displacements[chains.first]
        is_along = (along != 0) & (np.abs(cross(along, chains.shift)) < 1e-9)
        return (chains.first == chains.second) & (is_along | (chains.shift == 0))

    def chains_of(self, pairs: Pairs) -> Pairs:
        """The chains to which pairs of arcs belong."""
        return Pairs(self.chain[pairs.first], self.chain[pairs.second], pairs.shift)

    def areas(self, direction: complex = 1) -> Array:
        """By chain, −∫ v du, with u along a unit vector and v to its left.

        For a loop that is the area inside it, counted negative if it runs clockwise.
        """
        jet = self.jet(np.arange(len(self)), _NODES[:, None])
        integrand = cross(direction, jet.point) * dot(direction, jet.velocity)
        return -np.bincount(self.chain, _WEIGHTS @ integrand).astype(float)

    @cached_property
    def perimeters(self) -> Array:
        """The length of each chain."""
        return np.bincount(self.chain, self.lengths).astype(float)

    def polylines(self, tolerance: Array | float) -> list[Points]:
        """By chain, points whose chords are within a tolerance. Its end is left out."""
        counts = np.ceil(np.sqrt(self.sags / tolerance)).clip(1).astype(int)
        arcs, step = runs(counts)
        parameter = step / counts[arcs]
        points = np.zeros(len(arcs), complex)
        for power in self._powers[::-1]:
            points = points * parameter + power[arcs]
        return np.split(points, np.flatnonzero(np.diff(self.chain[arcs])) + 1)

    def _cut(self, landmarks: Landmarks) -> tuple[Indices, Array, Array, Points]:
        """Divide the curves until each part is a good arc. Also returns its samples."""
        stops = [_first_stops(curve, landmarks) for curve in self.curves]
        curve, _ = runs(np.array([len(one) - 1 for one in stops]))
        low = np.concatenate([one[:-1] for one in stops])
        high = np.concatenate([one[1:] for one in stops])
        done = []
        while len(curve):
            points = self.exact(curve, low[:, None] + np.outer(high - low, _SAMPLES))
            _check_resolvable(points)
            parts = _parts_needed(points, may_be_long=high - low < 1 / _MAX_PARTS)
            parts = np.where(high - low > 1e-9, parts.clip(1, _MAX_PARTS + 1), 1)
            # A repeated vertex is no arc.
            is_good = (parts == 1) & (points[:, 0] != points[:, -1])
            done.append((curve[is_good], low[is_good], high[is_good], points[is_good]))
            whole, part = runs(np.where(parts > 1, parts, 0))
            start, width = low[whole], (high - low)[whole] / parts[whole]
            is_last = part == parts[whole] - 1
            high = np.where(is_last, high[whole], start + (part + 1) * width)
            curve, low = curve[whole], start + part * width
        curve, low, high, points = map(np.concatenate, zip(*done, strict=True))
        order = np.lexsort((low, curve))
        return curve[order], low[order], high[order], points[order]


def _first_stops(curve: Curve, landmarks: Landmarks) -> Array:
    if curve.straight:
        return np.array([0.0, 1.0])
    if (marks := landmarks.get(unpinned(curve.trace))) is None:
        return np.array([0.0, 0.5, 1.0])  # a closed curve has no chord
    fractions = (marks - curve.start) / (curve.end - curve.start)
    inner = fractions[(fractions > 1e-6) & (fractions < 1 - 1e-6)]
    return np.union1d(inner, [0.0, 1.0])


def _check_resolvable(points: Points) -> None:
    if not np.all(np.abs(points) < _FARTHEST):
        raise InputError(
            f"among obstacles, a coordinate exceeds the limit of {_FARTHEST:g} "
            "periods; check `period`, any offset and the units"
        )


def _sags(points: Points) -> Array:
    """How far each row of samples leaves its chord."""
    chords = points[:, -1:] - points[:, :1]
    return np.abs(cross(np.sign(chords), points - points[:, :1])).max(axis=1)


def _parts_needed(points: Points, may_be_long: Mask) -> Indices:
    """Into how many parts to cut the stretches that have these rows of samples."""
    offsets = points - points[:, :1]
    velocities = np.diff(offsets) / np.diff(_SAMPLES)
    chords, speeds = offsets[:, -1:], np.abs(velocities).max(axis=1)
    bend = np.abs(velocities - chords).max(axis=1) / speeds.clip(ARC_ERROR)
    powers = np.vander(_SAMPLES[1::2], len(_NODES), increasing=True)
    error = np.abs(offsets[:, ::2] @ (powers @ _TO_POWERS).T - offsets[:, 1::2])
    needs = [
        bend / _MAX_BEND,
        np.sqrt(_sags(points) / _MAX_SAG),
        (error.max(axis=1) / ARC_ERROR) ** (1 / 4),
        np.where(may_be_long, 0, np.abs(chords[:, 0]) / _MAX_LENGTH),
    ]
    parts = np.max(needs, axis=0)
    # Cutting a little finer than needed mostly saves another round.
    return np.where((parts > 1) & (speeds > ARC_ERROR), 1.4 * parts + 1, 1).astype(int)
