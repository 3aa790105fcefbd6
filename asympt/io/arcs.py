"""Closed polylines with arcs, as rows x, y, bulge.

The edge from a row to the next is an arc that turns left by 4 arctan(bulge).
"""

from functools import partial

import numpy as np

from spectral.spaces.outline import Curve, segment

from ..formulas.sampling import Array
from ..geometry.chains import Chain


def without_repeats(vertices: Array, tolerance: float) -> Array:
    """The rows that start an edge of some length."""
    steps = np.roll(vertices[:, :2], -1, axis=0) - vertices[:, :2]
    return vertices[np.abs(steps).max(axis=1) > tolerance]


def transformed(vertices: Array, linear: Array, shift: Array) -> Array:
    """The polyline under points @ linear + shift, which must keep arcs circular."""
    bulges = vertices[:, 2] * np.sign(np.linalg.det(linear))
    return np.column_stack([vertices[:, :2] @ linear + shift, bulges])


def as_disc(vertices: Array) -> Array | None:
    """x, y and the radius, if the edges are arcs of one circle."""
    starts, bulges = vertices[:, :2] @ [1, 1j], vertices[:, 2]
    if not np.isclose(abs(4 * np.arctan(bulges).sum()), 2 * np.pi) or not bulges.all():
        return None
    chords = np.roll(starts, -1) - starts
    centres = starts + chords * (0.5 + 0.25j * (1 / bulges - bulges))
    centre = centres.mean()
    radius = np.abs(starts - centre).mean()
    if np.abs(centres - centre).max() > 1e-7 * radius:
        return None
    return np.array([centre.real, centre.imag, radius])


def arc_chain(vertices: Array) -> Chain:
    """The exact edge of the solid within a polyline, whichever way round that runs."""
    ends = np.roll(vertices[:, :2], -1, axis=0)
    curves = tuple(
        Curve(partial(_on_arc, row[:2], end, 4 * np.arctan(row[2])), 0, 1)
        if row[2]
        else segment(row[:2], end)
        for row, end in zip(vertices, ends, strict=True)
    )
    x, y = (points_round(vertices) - vertices[0, :2]).T
    is_anticlockwise = np.sum(x * np.roll(y, -1) - y * np.roll(x, -1)) > 0
    return Chain(curves).reversed() if is_anticlockwise else Chain(curves)


def points_round(vertices: Array) -> Array:
    """The vertices, and some points on each arc."""
    ends = np.roll(vertices[:, :2], -1, axis=0)
    return np.vstack(
        [
            _on_arc(row[:2], end, 4 * np.arctan(row[2]), np.arange(24) / 24)
            if row[2]
            else row[:2]
            for row, end in zip(vertices, ends, strict=True)
        ]
    )


def _on_arc(start: Array, end: Array, turn: float, t: Array) -> Array:
    """In terms of the chord, which stays accurate however flat the arc is."""
    share = np.sin(turn * t / 2) / np.sin(turn / 2) * np.exp(0.5j * turn * (t - 1))
    offset = share * complex(*(end - start))
    return start + np.stack([offset.real, offset.imag], axis=-1)
