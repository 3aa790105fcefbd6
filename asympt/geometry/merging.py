"""The edge of the fluid among solids that may overlap.

The solids' exact curves are cut where they meet. The pieces that have fluid on their
left are kept, and linked into chains. A chain that meets nothing is kept as it is.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spectral.spaces.outline import Curve

from .arcs import Arcs
from .chains import Chain, moved, pinned
from .cover import Cover
from .crossings import contacts
from .pieces import PROBES, Pieces, bordering_fluid, cut, is_fluid_beside
from .torus import Indices, as_rows

#: Vertices this close to each other or to an edge lie on it, so that coordinates with
#: six or seven digits may describe shapes that share an edge.
SNAP = 1e-6
#: What is tried in turn, since edges just that far apart are neither one nor two.
_SNAPS = (SNAP, 3 * SNAP, 10 * SNAP)
#: A wedge of fluid with a smaller angle is a place where two solids touch.
CUSP = 1e-3
#: At these fractions about a curve's end, the fourth difference is below the bound
#: unless the slope or the curvature jumps there.
_ACROSS_SEAM, _SMOOTH_SEAM = 2e-4 * np.arange(-1, 4), 1e-9


@dataclass(frozen=True)
class Origin:
    """Whence a curve of the fluid's edge comes: a solid's chain, moved by `shift`."""

    chain: int
    shift: complex = 0


@dataclass(frozen=True)
class Edge:
    """A chain of the fluid's edge, with the origin of each curve."""

    chain: Chain
    origins: tuple[Origin, ...]


@dataclass(frozen=True)
class Merged:
    """The fluid's edges, and the solids' chains that met another."""

    edges: list[Edge]
    touched: Indices


class Contact(Exception):
    """Two edges meet at a place in a way that leaves the fluid's edge in doubt."""

    def __init__(self, place: complex, first: Origin, second: Origin) -> None:
        self.place, self.first, self.second = place, first, second


class LooseEnd(Exception):
    """The pieces do not link up at a place."""

    def __init__(self, place: complex) -> None:
        self.place = place


def merge(arcs: Arcs, cover: Cover) -> Merged:
    """Raises `Contact` if solids touch at a point, or `LooseEnd` as a last resort."""
    for snap in _SNAPS[:-1]:
        try:
            return _merged(arcs, cover, snap)
        except LooseEnd:
            continue
    return _merged(arcs, cover, _SNAPS[-1])


def _merged(arcs: Arcs, cover: Cover, snap: float) -> Merged:
    marks = contacts(arcs, snap)
    touched = np.unique(arcs.chain_of_curve[marks.curve])
    counts = np.bincount(arcs.chain)
    spread = (np.cumsum(counts) - counts + np.outer(PROBES, counts)).astype(int)
    is_whole = is_fluid_beside(arcs, cover, spread, PROBES[:, None]).mean(axis=0) > 0.5
    is_whole[touched] = False
    edges = [whole_edge(arcs, chain) for chain in np.flatnonzero(is_whole).tolist()]
    if len(touched):
        curves = np.flatnonzero(np.isin(arcs.chain_of_curve, touched))
        pieces = bordering_fluid(arcs, cover, cut(arcs, curves, marks, snap), snap)
        cycles = cycles_of(_successors(arcs, pieces))
        edges += [edge_along(arcs, pieces[cycle]) for cycle in cycles]
    return Merged(edges, touched)


def whole_edge(arcs: Arcs, index: int) -> Edge:
    """A chain as it is."""
    chain = arcs.chains[index]
    return Edge(chain, (Origin(index),) * len(chain.curves))


def _successors(arcs: Arcs, pieces: Pieces) -> Indices:
    """For each piece, the one that starts where it ends."""
    size = max(pieces.tail.max(initial=0), pieces.head.max(initial=0)) + 1
    leaving = np.bincount(pieces.tail, minlength=size)
    is_loose = leaving != np.bincount(pieces.head, minlength=size)
    if is_loose.any():
        places = pieces.start[is_loose[pieces.tail]], pieces.end[is_loose[pieces.head]]
        raise LooseEnd(np.concatenate(places)[0])

    def contact(one: int, other: int, place: complex) -> Contact:
        first, second = arcs.chain_of_curve[pieces.curve[[one, other]]]
        origin = Origin(second, place - pieces.start[other])
        return Contact(place, Origin(first), origin)

    if leaving.max() > 1:
        one, other = np.flatnonzero(pieces.tail == leaving.argmax())[:2]
        raise contact(one, other, pieces.start[one])
    starting_at = np.zeros(size, int)
    starting_at[pieces.tail] = np.arange(len(pieces))
    following = starting_at[pieces.head]
    arriving = arcs.jet(*arcs.locate(pieces.curve, pieces.high)).tangent
    departing = arcs.jet(*arcs.locate(pieces.curve, pieces.low)).tangent[following]
    for one in np.flatnonzero(np.abs(arriving + departing) < CUSP).tolist():
        raise contact(one, following[one], pieces.end[one])
    return following


def cycles_of(following: Indices) -> Iterator[Indices]:
    """The closed walks from piece to piece. A piece followed by −1 is a dead end."""
    is_seen = np.zeros(len(following), bool)
    for piece in range(len(following)):
        walk = []
        while piece >= 0 and not is_seen[piece]:
            is_seen[piece] = True
            walk.append(piece)
            piece = following[piece]
        if piece in walk:
            yield np.array(walk[walk.index(piece) :])


def edge_along(arcs: Arcs, cycle: Pieces) -> Edge:
    """Pieces that follow one another as a chain, with no needless joints."""
    chain = arcs.chain_of_curve[cycle.curve]
    before = np.arange(len(cycle)) - 1
    jumps = arcs.torus.nearest_translation(cycle.end[before] - cycle.start)
    is_same_curve = cycle.curve == cycle.curve[before]
    goes_on = is_same_curve & (jumps == 0) & (cycle.low >= cycle.high[before])
    comes_round = is_same_curve & ~goes_on
    for piece in np.flatnonzero(comes_round):
        comes_round[piece] = jumps[piece] == arcs.displacements[chain[piece]] and (
            _repeats(arcs, chain[piece], cycle.high[piece - 1] - cycle.low[piece])
        )
    joints = np.flatnonzero(~goes_on & ~comes_round)
    if not len(joints):
        return whole_edge(arcs, chain[0])

    order = np.roll(np.arange(len(cycle)), -joints[0])
    cycle, chain, comes_round = cycle[order], chain[order], comes_round[order]
    shifts = np.cumsum(jumps[order]) - jumps[joints[0]]
    firsts = joints - joints[0]
    curves: list[Curve] = []
    for first, last in zip(firsts, np.append(firsts[1:], len(cycle)) - 1, strict=True):
        high = cycle.high[last] + comes_round[first : last + 1].sum()
        stretch = arcs.curves[cycle.curve[first]].between(cycle.low[first], high)
        ends = [cycle.start[first] + shifts[first], cycle.end[last] + shifts[last]]
        curves.append(pinned(moved(stretch, as_rows(shifts[first])), as_rows(ends)))
    origins = tuple(Origin(chain[first], shifts[first]) for first in firsts)
    return Edge(Chain(tuple(curves), arcs.torus.winding(jumps.sum())), origins)


def _repeats(arcs: Arcs, index: int, leap: float) -> bool:
    """Whether a step back by this fraction is one from a curve's end to its start,
    across which its trace goes on periodically and smoothly, as a circle's does.
    """
    curve, *others = arcs.chains[index].curves
    if others or leap < 0.5 or curve.knots:
        return False
    if np.abs(np.diff(curve.at(1 + _ACROSS_SEAM), 4, axis=0)).max() > _SMOOTH_SEAM:
        return False
    change = curve.at(1 + PROBES) - curve.at(PROBES)
    return bool(np.abs(change - as_rows(arcs.displacements[index])).max() < 1e-12)
