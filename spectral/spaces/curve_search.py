"""Finding points on the curves of a periodic cell, and splitting curves there."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np
import shapely

from .outline import Curve, Outline
from .periodicity import Periodicity
from .space import Array

#: A point this near to a curve lies on it.
ON_CURVE = 1e-8
#: The step of differences along a curve, as a fraction of it.
_STEP = 1e-5
_NEWTON_STEPS = 5


def tangents(curve: Curve, fractions: Array) -> Array:
    """The derivative of `curve.at`, from points of the curve's own side of its ends."""
    step = np.where(fractions < 0.5, 1, -1) * (0.25 if curve.straight else _STEP)
    here, near, far = (curve.at(fractions + k * step) for k in range(3))
    return (4 * near - 3 * here - far) / (2 * step[..., None])


def unit_normals(curve: Curve, fractions: Array) -> Array:
    """They point into the fluid."""
    along = tangents(curve, fractions)
    return along[..., ::-1] * [-1, 1] / np.linalg.norm(along, axis=-1, keepdims=True)


def projected(curve: Curve, points: Array, guess: Array) -> Array:
    """The fractions at which a curve is nearest to points, by Newton's method."""
    fractions = np.broadcast_to(guess, points.shape[:-1])
    for _ in range(1 if curve.straight else _NEWTON_STEPS):
        along, miss = tangents(curve, fractions), points - curve.at(fractions)
        fractions = fractions + (miss * along).sum(axis=-1) / (along**2).sum(axis=-1)
    return fractions


@dataclass(frozen=True, eq=False)
class Hits:
    """The points that lie on one curve, once they are moved by whole periods."""

    curve: int
    points: Array
    shifts: Array
    fractions: Array
    distances: Array


def hits_on(
    curves: Sequence[Curve], points: Array, periodicity: Periodicity
) -> Iterator[Hits]:
    """For each curve that has any, the points on it. A point may be on several."""
    lattice = periodicity.reduced()
    vectors = np.eye(lattice.directions, 2) if lattice.directions == 1 else None
    vectors = lattice.matrix if vectors is None else vectors * lattice.lengths[0]
    samples = [curve.samples() for curve in curves]
    # Each curve and each point is brought to the first cell.
    homes = [np.floor(lattice.fractions(trace[0])) @ vectors for _, trace in samples]
    traces = [trace - home for (_, trace), home in zip(samples, homes, strict=True)]
    covered = np.floor(lattice.fractions(np.concatenate(traces)))
    spans = map(np.arange, covered.min(axis=0) - 1, covered.max(axis=0) + 2)
    images = np.array(list(product(*spans))) @ vectors
    shifts = images[:, None] - np.floor(lattice.fractions(points)) @ vectors
    moved, shifts = (points + shifts).reshape(-1, 2), shifts.reshape(-1, 2)

    # A curve strays from its chords by far less than their length.
    chords = (np.diff(t, axis=0) for t in traces if len(t) > 2)
    slack = ON_CURVE + 0.1 * max((np.abs(one).max() for one in chords), default=0.0)
    tree = shapely.STRtree([shapely.LineString(trace) for trace in traces])
    found, near = tree.query(shapely.points(moved), "dwithin", distance=slack)
    for number in np.unique(near).tolist():
        curve, rows = curves[number], found[near == number]
        places = moved[rows] + homes[number]
        fractions, trace = samples[number]
        nearest = np.linalg.norm(places[:, None] - trace, axis=-1).argmin(axis=1)
        fractions = projected(curve, places, fractions[nearest])
        if np.linalg.norm(trace[0] - trace[-1]) < ON_CURVE:  # a loop
            fractions = fractions % 1
        fractions = fractions.clip(0, 1)
        distances = np.linalg.norm(curve.at(fractions) - places, axis=-1)
        if (on := distances < ON_CURVE).any():
            which, offsets = rows[on] % len(points), shifts[rows[on]] + homes[number]
            yield Hits(number, which, offsets, fractions[on], distances[on])


def with_joints(outline: Outline, points: Array, periodicity: Periodicity) -> Outline:
    """The outline with its curves split at those points that lie on them.

    A mesh has a vertex at every joint. A mirrored one is built on one half, so the
    points' images count too.
    """
    if outline.mirror_line is not None:
        points = np.vstack([points, points * [1, -1] + [0, 2 * outline.mirror_line]])
    curves = [curve for chain in outline.chains for curve in chain]
    stops = defaultdict(list)
    for hits in hits_on(curves, points, periodicity):
        inner = np.sort(hits.fractions)
        apart = np.diff(inner, prepend=0) > ON_CURVE
        stops[curves[hits.curve]] = inner[apart & (inner < 1 - ON_CURVE)].tolist()

    def pieces(curve: Curve) -> list[Curve]:
        if not stops[curve]:
            return [curve]
        return [curve.between(*ends) for ends in pairwise([0, *stops[curve], 1])]

    chains = [[one for c in chain for one in pieces(c)] for chain in outline.chains]
    return replace(outline, chains=chains)
