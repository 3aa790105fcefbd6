"""Cuts an axis into panels on which polynomials resolve some formulas.

As in Chebfun, a panel is halved until the Chebyshev series on it ends. The series is
taken along the line through each probe, and must also give the value at the probe.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from .probes import Probes
from .sampling import Array

#: A panel is resolved if this degree leaves this share of a formula's variation. It
#: then holds at most three quarters of a wave, and each order of an element on it
#: gains a digit or more in U and D.
_DEGREE, _CHOP = 10, 1e-6
_NODES = chebyshev.chebpts2(_DEGREE + 5)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
#: A feature is passed over if its height times its breadth across the axis is below
#: this share of the formula's variation, as near the tip of a cone.
_NEGLIGIBLE = 1e-9
#: As a share of the axis. A thinner element would drown the others in rounding.
THINNEST_PANEL = 1e-9
#: No solver has room for more, so the halving stops.
MAX_PANELS = 4096
#: Lines end this share of the axis short of a plane, whose place is rounded.
_INSET = 1e-12
#: So many of the lines that fail on a panel are tried on both of its halves.
_FOLLOWED = 3


@dataclass(frozen=True, eq=False)
class Profile:
    """The formulas that panels must resolve. Points are columns of x, y, z and t."""

    #: A row for each formula.
    values: Callable[[Array], Array]
    #: A number that changes at jumps and corners, and is NaN outside the fluid.
    piece: Callable[[Array], Array]
    #: For each formula, its mean departure from its median, and its rounding.
    variation: Array
    noise: Array


@dataclass(frozen=True, eq=False)
class Panels:
    """The panels along one axis."""

    ends: Array
    #: The shortest panel that halving made, or infinity if none was halved.
    finest: float
    #: For each probe, the length that it needs; infinity if a whole stretch will do.
    needs: Array
    #: For each formula, the largest misfit that was left on the thinnest panels.
    misfits: Array


@dataclass(frozen=True, eq=False)
class _Lines:
    """Lines along the axis, each through a point and across that point's panel."""

    points: Array
    #: The share of the cell across the axis for which each stands.
    breadth: Array
    #: The number of its probe, or −1 for a line that was continued from another panel.
    probe: NDArray[np.intp]
    #: The numbers of its stretch, and of its panel within that.
    stretch: NDArray[np.intp]
    panel: NDArray[np.intp]

    def chosen(self, which: NDArray) -> "_Lines":
        return _Lines(*(values[..., which] for values in vars(self).values()))

    def __add__(self, other: "_Lines") -> "_Lines":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return _Lines(*(np.concatenate(pair, axis=-1) for pair in pairs))


def panels_along(
    row: int, stops: Sequence[float], profile: Profile, probes: Probes
) -> Panels:
    """Halve the stretches between `stops`, among which all the probes lie."""
    starts, lengths = np.array(stops[:-1]), np.diff(stops)
    span = stops[-1] - stops[0]
    stretch = (np.searchsorted(starts, probes.points[row], "right") - 1).clip(0)
    breadth = np.delete(probes.widths, row, axis=0).prod(axis=0)
    lines = _Lines(probes.points, breadth, np.arange(len(probes)), stretch, 0 * stretch)
    needs, misfits = np.full(len(probes), np.inf), np.zeros(len(profile.noise))
    #: By depth, the pairs of a stretch and a panel that are halved.
    halved: list[set[tuple[int, int]]] = []

    while lines.panel.size and sum(map(len, halved)) < MAX_PANELS:
        length = lengths[lines.stretch] / 2 ** len(halved)
        start = starts[lines.stretch] + lines.panel * length
        inset = np.minimum(_INSET * span, length / 4)
        misfit, allowed = _misfits(
            row, lines, start + inset, length - 2 * inset, profile
        )
        excess = (misfit / allowed).max(axis=0)
        is_thinnest = length < 2 * THINNEST_PANEL * span
        misfits = np.fmax(misfits, _largest(misfit * lines.breadth, is_thinnest))

        fails = (excess > 1) & ~is_thinnest
        failed = lines.chosen(fails)
        halved.append(
            {*zip(failed.stretch.tolist(), failed.panel.tolist(), strict=True)}
        )
        needs[failed.probe[failed.probe >= 0]] = length[fails & (lines.probe >= 0)] / 2
        # A line that is cut short by a corner or a wall shows nothing yet.
        goes_on = fails | (np.isnan(excess) & ~is_thinnest)
        is_upper = lines.points[row] >= start + length / 2
        lines = replace(lines, panel=2 * lines.panel + is_upper)
        worst = _worst_of_each_panel(lines, np.where(fails, excess, 0))
        continued = lines.chosen(worst)
        continued.points[row] += np.where(is_upper, -length, length)[worst] / 2
        continued = replace(
            continued, panel=continued.panel ^ 1, probe=0 * continued.probe - 1
        )
        lines = lines.chosen(goes_on) + continued

    cuts = [
        (starts[stretch] + (panel + 0.5) * length, length / 2)
        for depth, pairs in enumerate(_balanced(halved))
        for stretch, panel in pairs
        for length in [lengths[stretch] / 2**depth]
    ]
    ends = np.sort([*stops, *(place for place, _ in cuts)])
    finest = min((length for _, length in cuts), default=np.inf)
    return Panels(ends, float(finest), needs, misfits)


def _misfits(
    row: int, lines: _Lines, start: Array, length: Array, profile: Profile
) -> tuple[Array, Array]:
    """What a polynomial leaves of each formula on each line, and what it may leave."""
    own = np.clip(2 * (lines.points[row] - start) / length - 1, -1, 1)
    local = np.column_stack([np.tile(_NODES, (len(own), 1)), own])
    points = np.repeat(lines.points[..., None], local.shape[1], axis=2)
    points[row] = start[:, None] + length[:, None] * (local + 1) / 2
    flat = points.reshape(4, -1)
    values = profile.values(flat).reshape(-1, *local.shape)
    is_whole = np.ptp(profile.piece(flat).reshape(local.shape), axis=1) == 0

    series = values[..., :-1] @ _TO_SERIES.T
    tail = np.abs(series[..., _DEGREE + 1 :]).max(axis=-1)
    at_probe = (series * chebyshev.chebvander(own, len(_NODES) - 1)).sum(axis=-1)
    misfit = np.maximum(tail, np.abs(at_probe - values[..., -1]))
    share = np.maximum(_CHOP, _NEGLIGIBLE / lines.breadth)
    allowed = _CHOP * np.ptp(values, axis=-1) + np.outer(profile.variation, share)
    allowed += profile.noise[:, None] + 1e-13 * np.abs(values).max(axis=-1) + 1e-300
    return np.where(is_whole, misfit, np.nan), allowed


def _largest(values: Array, counts: NDArray[np.bool_]) -> Array:
    return np.max(values, axis=1, initial=0, where=counts & np.isfinite(values))


def _worst_of_each_panel(lines: _Lines, excess: Array) -> NDArray[np.intp]:
    """The numbers of the `_FOLLOWED` lines with the most excess, if they have any."""
    order = np.lexsort([-excess, lines.panel // 2, lines.stretch])
    keys = np.column_stack([lines.stretch, lines.panel // 2])[order]
    is_early = np.ones(len(order), bool)
    is_early[_FOLLOWED:] = np.any(keys[_FOLLOWED:] != keys[:-_FOLLOWED], axis=1)
    return order[is_early & (excess[order] > 0)]


def _balanced(halved: list[set[tuple[int, int]]]) -> list[set[tuple[int, int]]]:
    """With more halved, so that no panel is over twice as long as its neighbour.

    The quadrature of a long element would miss the tail of a feature at its very end.
    """
    for depth in range(len(halved) - 1, 0, -1):
        halved[depth - 1] |= {
            (stretch, neighbour // 2)
            for stretch, panel in halved[depth]
            for neighbour in (panel - 1, panel, panel + 1)
            if 0 <= neighbour < 2**depth
        }
    return halved
