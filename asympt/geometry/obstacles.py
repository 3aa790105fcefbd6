"""The obstacles that a case lists, in scaled units and each with its name.

`length` is the unit of length.
"""

import numpy as np

from spectral.spaces.periodicity import Periodicity

from ..errors import InputError
from ..formulas.sampling import Array
from ..limits import MIN_GAP
from ..messages import located
from .chains import Chain, ScaledDisc, ScaledObstacle, ScaledShape, scaled_chain
from .layout_messages import CHECK_UNITS, NO_FLUID
from .merging import SNAP
from .polylines import TOO_NARROW, check_magnitude, check_span
from .source_shapes import SourceShapes
from .torus import Boxes, Mask, Torus, as_complex, meeting

#: In the shortest period. Only a long cell, or a channel, has room for such a disc.
_MAX_RADIUS = 100
#: A table's disc is the periodic image of another if they agree to this fraction of L,
#: which three digits do, and to this fraction of the radius.
_TABLE_ROUNDING, _OF_RADIUS = 1e-3, 0.02


def discs(rows: Array, periodicity: Periodicity, length: float) -> list[ScaledDisc]:
    """From scaled rows x, y and radius. The centres are moved into the cell."""
    smallest, largest = rows[:, 2].min(), rows[:, 2].max()
    if smallest <= 0:
        raise InputError(f"radius must be positive, not {smallest * length:g}")
    if smallest < MIN_GAP:
        raise InputError(f"a radius of {smallest * length:g} is {TOO_NARROW}")
    periods = periodicity.reduced().lengths
    if len(periods) == 2 and largest > sum(periods) / 2:
        raise InputError(
            f"with a radius of {largest * length:g}, {NO_FLUID}; {CHECK_UNITS}"
        )
    if largest > _MAX_RADIUS * min(periods):
        raise InputError(
            f"a radius of {largest * length:g} exceeds the limit of {_MAX_RADIUS} "
            f"periods; {CHECK_UNITS}"
        )
    centers = rows[:, :2].copy()
    if periodicity.is_oblique:
        centers = periodicity.wrapped(centers)
    else:  # twice, since -1e-20 % 1 is 1
        centers[:, : len(periods)] = centers[:, : len(periods)] % periods % periods
    pairs = zip(centers.tolist(), rows[:, 2].tolist(), strict=True)
    return [ScaledDisc((x, y), radius) for (x, y), radius in pairs]


def from_source(
    shapes: SourceShapes, label: str, periodicity: Periodicity, length: float
) -> tuple[dict[str, ScaledObstacle], list[str]]:
    """The obstacles of a table, a drawing or an image, by name; and the notes.

    `label` names the source.
    """
    obstacles: dict[str, ScaledObstacle] = {}
    notes = list(shapes.notes)
    suffix = "" if label == "obstacles" else f" of {label}"
    if len(shapes.discs):
        with np.errstate(all="ignore"), located(label):
            rows = shapes.discs / length
            check_magnitude(rows)
            scaled = discs(rows, periodicity, length)
        is_repeat = _repeats(rows, Torus(periodicity))
        for index in np.flatnonzero(~is_repeat):
            obstacles[f"disc {index + 1}{suffix}"] = scaled[index]
        if count := np.count_nonzero(is_repeat):
            subject = "1 disc repeats" if count == 1 else f"{count:,} discs repeat"
            notes.append(
                f"{subject} an earlier one or its periodic image, which counts once"
            )
    for number, chains in enumerate(shapes.solids, start=1):
        name = f"shape {number}{suffix}"
        with located(name):
            obstacles[name] = _shape(chains, periodicity, length)
    return obstacles, [f"{label}: {note}" for note in notes]


def _repeats(rows: Array, torus: Torus) -> Mask:
    """Which discs were listed before, in the same cell or in another."""
    centers, radii = as_complex(rows), rows[:, 2]
    tolerance = np.minimum(_TABLE_ROUNDING, _OF_RADIUS * radii)
    pairs = meeting(torus, Boxes.around(centers, tolerance), Boxes.around(centers, 0.0))
    pairs = pairs[pairs.second < pairs.first]
    later, earlier = pairs.first, pairs.second
    misses = np.abs(centers[earlier] + pairs.shift - centers[later])
    # Rounding treats one number alike twice, but not a number and its periodic image.
    is_same = misses < np.where(pairs.shift == 0, SNAP, tolerance[later])
    is_same &= np.abs(radii[earlier] - radii[later]) < SNAP
    return np.isin(np.arange(len(rows)), later[is_same])


def _shape(
    chains: tuple[Chain, ...], periodicity: Periodicity, length: float
) -> ScaledShape:
    chains = tuple(scaled_chain(chain, 1 / length) for chain in chains)
    for chain in chains:
        with np.errstate(all="ignore"):
            points = np.vstack([curve.at([0, 0.3, 0.6]) for curve in chain.curves])
        check_magnitude(points)
        if chain.winding == (0, 0):
            check_span(points, periodicity)
    return ScaledShape(chains)
