"""Points that miss no narrow feature of a formula.

A narrow feature comes from some function in the formula whose value changes much in a
small region. Boxes are halved until, by interval arithmetic, no function does so within
one box. That finds a barrier of any width and height, in any number of coordinates.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import sympy
from numpy.typing import NDArray

from .evaluate import parts_of
from .functions import STEPS, Hazard, Step
from .intervals import Interval, bounds_of
from .sampling import AXES, Array, guards, sample

#: Points in general position, which see every feature that is not narrow.
EVEN_PROBES = 128
#: A box is halved while a function may vary in it by this share of its whole range.
_VARIATION = 0.25
#: The first boxes along each axis, by the number of coordinates in the function.
_FIRST_BOXES = {1: 32, 2: 16, 3: 8, 4: 6}
#: More boxes than this lie along a line or a surface, and a random choice stands in.
_MAX_BOXES = 4096
#: As a share of the cell, a box this small is only a few roundings wide.
_SMALLEST_BOX = 1e-14
#: So many places along a line are tried for one that lies in the fluid.
_TRIES = 256
#: A power up to this makes nothing much narrower than its base.
_LOW_POWER = 4


@dataclass(frozen=True, eq=False)
class Region:
    """A box with the corners `low` and `high`, as columns of x, y, z and t."""

    low: Array
    high: Array
    #: Which points (columns) of the box count.
    holds: Callable[[Array], NDArray[np.bool_]]

    def at(self, fractions: Array) -> Array:
        """From the unit hypercube to the box."""
        return self.low + (self.high - self.low) * fractions


@dataclass(frozen=True, eq=False)
class Probes:
    """Points (columns), and the boxes for which they stand, as shares of the region."""

    points: Array
    widths: Array

    def __len__(self) -> int:
        return self.points.shape[1]

    def chosen(self, which: NDArray) -> "Probes":
        """Some of them, by a mask or by their numbers."""
        return Probes(self.points[:, which], self.widths[:, which])

    @property
    def is_even(self) -> NDArray[np.bool_]:
        """Which are spread evenly, and were drawn to no feature."""
        return np.all(self.widths == 1, axis=0)


def switches_in(formula: sympy.Basic) -> list[sympy.Expr]:
    """Step functions that change their value at the formula's jumps and corners."""
    steps = [part for part in parts_of(formula) if isinstance(part, STEPS)]
    corners = (one for one in guards(formula) if one.hazard is Hazard.KINK)
    return [*steps, *(Step(one.expression, 1) for one in corners)]


def even_fractions(count: int) -> Array:
    """A low-discrepancy sequence in the unit hypercube."""
    return np.mod(np.outer(np.sqrt([2, 3, 5, 7]), np.arange(1, count + 1)), 1.0)


def probes_of(formula: sympy.Basic, region: Region) -> Probes:
    """Even points, and more in each narrow feature. `formula` holds only `AXES`."""
    fractions, widths = [even_fractions(EVEN_PROBES)], [np.ones((4, EVEN_PROBES))]
    for part in dict.fromkeys([*_may_be_narrow(formula), *switches_in(formula)]):
        for middles, width in _boxes(part, region) if part.free_symbols else ():
            fractions.append(middles)
            widths.append(np.broadcast_to(width, middles.shape))
    found = Probes(region.at(np.hstack(fractions)), np.hstack(widths))
    found = _paired(found)
    return found.chosen(region.holds(found.points))


def _may_be_narrow(formula: sympy.Basic) -> Iterator[sympy.Expr]:
    """The functions and powers that may hide from even points. A wave does not.

    Nor does one that changes only at steps, since those have probes of their own.
    """
    level = {step: sympy.Dummy() for step in formula.atoms(*STEPS)}
    for part in parts_of(formula):
        if level and not part.xreplace(level).has(*AXES):
            continue
        if part.is_Pow:
            if not (part.exp.is_Number and 0 < part.exp <= _LOW_POWER):
                yield part
        elif part.is_Function:
            plain = (sympy.sin, sympy.cos, sympy.Abs, sympy.sign, *STEPS)
            if not isinstance(part, plain):
                yield part


def _boxes(part: sympy.Expr, region: Region) -> Iterator[tuple[Array, Array]]:
    """The middles and the width of the boxes that each halving leaves."""
    rows = [row for row, axis in enumerate(AXES) if part.has(axis)]
    corners = np.zeros((4, 2 ** len(rows)))
    corners[rows] = np.transpose(list(product((-0.5, 0.5), repeat=len(rows))))
    count, rng = _FIRST_BOXES[len(rows)], np.random.default_rng(0)
    width = np.ones((4, 1))
    width[rows] = 1 / count
    middles = even_fractions(count ** len(rows))
    middles[rows] = (
        np.indices([count] * len(rows)).reshape(len(rows), -1) + 0.5
    ) / count
    # A step is done with once some point lies on each of its sides.
    variation = 1.0 if isinstance(part, STEPS) else _VARIATION
    least, greatest = np.inf, -np.inf
    while middles.size and width.min() > _SMALLEST_BOX:
        _slide_into(region, middles, np.flatnonzero(width == 1), rng)
        points = region.at(middles)
        values = sample(part, *points)
        seen = values[region.holds(points) & np.isfinite(values)]
        least, greatest = seen.min(initial=least), seen.max(initial=greatest)
        if width.min() < 1 / count:
            yield middles, width

        ends = region.at(middles - width / 2), region.at(middles + width / 2)
        box = {AXES[row]: Interval(ends[0][row], ends[1][row]) for row in rows}
        bounds = bounds_of(part, box)
        rounding = 1e-12 * np.abs(seen).max(initial=0)
        with np.errstate(all="ignore"):
            allowed = variation * max(greatest - least, 0) + rounding
            middles = middles[:, bounds.high - bounds.low > allowed]
        middles = middles[:, _meet_region(middles, width * corners, region)]
        width = np.where(width < 1, width / 2, 1)
        middles = (middles[..., None] + (width * corners)[:, None]).reshape(4, -1)
        if middles.shape[1] > _MAX_BOXES:
            middles = rng.choice(middles, _MAX_BOXES, replace=False, axis=1)
        others = np.flatnonzero(width == 1)
        middles[others] = rng.random((len(others), middles.shape[1]))


def _slide_into(
    region: Region, middles: Array, free: NDArray[np.intp], rng: np.random.Generator
) -> None:
    """Move those outside the region along the `free` axes, if that brings them in."""
    outside = np.flatnonzero(~region.holds(region.at(middles)))
    if not outside.size or not {0, 1} & {*free.tolist()}:
        return
    tries = np.repeat(middles[:, outside, None], _TRIES, axis=2)
    tries[free] = rng.random(tries[free].shape)
    holds = region.holds(region.at(tries.reshape(4, -1))).reshape(-1, _TRIES)
    middles[:, outside] = tries[:, np.arange(outside.size), holds.argmax(axis=1)]


def _meet_region(middles: Array, corners: Array, region: Region) -> NDArray[np.bool_]:
    """Which boxes have their middle or a corner in the region."""
    offsets = np.column_stack([np.zeros(4), corners])
    points = region.at((middles[..., None] + offsets[:, None]).reshape(4, -1))
    holds = region.holds(points).reshape(-1, offsets.shape[1])
    return np.asarray(holds.any(axis=1))


def _paired(probes: Probes) -> Probes:
    """With copies that lie in the features of other coordinates too.

    A product of a narrow function of x and one of y shows only where both do.
    """
    is_drawn = probes.widths < 1
    lacks = ~is_drawn & is_drawn.any(axis=1, keepdims=True) & ~probes.is_even
    if not lacks.any():
        return probes
    rng = np.random.default_rng(0)
    chosen = rng.choice(np.flatnonzero(lacks.any(axis=0)), _MAX_BOXES // 4)
    copies = probes.chosen(chosen)
    for row, is_lacking in enumerate(lacks[:, chosen]):
        if is_lacking.any():
            donors = rng.choice(np.flatnonzero(is_drawn[row]), is_lacking.sum())
            copies.points[row, is_lacking] = probes.points[row, donors]
            copies.widths[row, is_lacking] = probes.widths[row, donors]
    return Probes(
        np.hstack([probes.points, copies.points]),
        np.hstack([probes.widths, copies.widths]),
    )
