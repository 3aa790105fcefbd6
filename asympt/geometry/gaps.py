"""Where the edges of the fluid come closest to each other."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..formulas.sampling import Array
from ..limits import MIN_GAP
from .arcs import Arcs
from .cover import Cover
from .crossings import feet
from .polylines import LONG_WAY
from .torus import Boxes, Mask, Pairs, Points, as_complex, as_rows, meeting

#: The narrowest gap is first looked for between polylines of this accuracy, and so many
#: of the best places are then measured exactly.
_POLYLINE_ERROR, _CANDIDATES = MIN_GAP / 4, 8


@dataclass(frozen=True)
class Approach:
    """Two arcs, the second moved by `shift`, and a point on each."""

    arcs: tuple[int, int]
    shift: complex
    ends: tuple[complex, complex]

    @property
    def width(self) -> float:
        """The distance between the points."""
        return float(abs(self.ends[1] - self.ends[0]))

    @property
    def middle(self) -> complex:
        """Halfway between the points."""
        return (self.ends[0] + self.ends[1]) / 2


@dataclass(frozen=True)
class _Closest:
    """For each pair of arcs, where they are closest: parameters, and points."""

    pairs: Pairs
    parameters: tuple[Array, Array]
    ends: tuple[Points, Points]

    @property
    def widths(self) -> Array:
        return np.abs(self.ends[1] - self.ends[0])

    def approach(self, row: int | np.intp) -> Approach:
        arcs = self.pairs.first[row], self.pairs.second[row]
        ends = self.ends[0][row], self.ends[1][row]
        return Approach(arcs, self.pairs.shift[row], ends)


def pinch(arcs: Arcs, is_checked: Mask) -> Approach | None:
    """The worst place, if any, at which edges come within MIN_GAP.

    The two sides of a corner do so too, so a chain must go a long way in between.
    The chains that are checked are compared only with others, and with their images.
    """
    pairs = meeting(arcs.torus, arcs.boxes.grown(MIN_GAP), arcs.boxes).each_once()
    chains = arcs.chains_of(pairs)
    pairs = pairs[~(is_checked[chains.first] & arcs.is_same_line(chains))]
    way = _way(arcs, pairs, (np.array(0.5), np.array(0.5)))
    halves = (arcs.lengths[pairs.first] + arcs.lengths[pairs.second]) / 2
    are_neighbours = way < halves + 1e-9
    pairs = pairs[~are_neighbours & (way + halves > LONG_WAY)]
    if not len(pairs):
        return None
    closest = _closest(arcs, pairs)
    is_far = _way(arcs, closest.pairs, closest.parameters) > LONG_WAY
    widths = np.where(is_far, closest.widths, np.inf)
    return closest.approach(widths.argmin()) if widths.min() < 0.999 * MIN_GAP else None


def narrowest(arcs: Arcs, cover: Cover) -> Approach | None:
    """The shortest way through the fluid from one chain to another, or to an image."""
    if len(arcs.chains) == 1 and arcs.areas()[0] > 0:  # a pocket sees no other
        return None
    polylines = zip(arcs.polylines(_POLYLINE_ERROR), arcs.displacements, strict=True)
    lines = np.array(
        [
            shapely.LineString(as_rows(np.append(points, points[0] + displacement)))
            for points, displacement in polylines
        ]
    )
    shapely.prepare(lines)
    boxes, sizes = Boxes.of_shapes(lines), shapely.get_num_points(lines)
    corners = np.append(
        boxes.centers + boxes.half_sizes, boxes.centers - boxes.half_sizes
    )
    farthest = np.abs(arcs.torus.vectors).sum()
    if arcs.torus.is_channel:
        farthest += np.ptp(corners.imag)
    # The search widens from a reach at which few pairs meet, however many there are.
    reach = np.abs(arcs.torus.vectors).min() / len(lines)
    while reach < 4 * farthest:
        pairs = meeting(arcs.torus, boxes.grown(reach), boxes).each_once()
        pairs = pairs[~arcs.is_same_line(pairs)]
        is_larger = sizes[pairs.first] >= sizes[pairs.second]  # the first has an index
        halves = pairs[is_larger], pairs[~is_larger].swapped()
        ends = np.vstack([_shortest_links(lines, half) for half in halves])
        ends = ends[~cover.covers(ends.mean(axis=1))]
        widths = np.abs(ends[:, 1] - ends[:, 0])
        if widths.min(initial=np.inf) <= reach:
            return _measured(arcs, ends[widths.argsort()[:_CANDIDATES]])
        reach = min(4 * reach, widths.min(initial=np.inf))
    return None


def _shortest_links(lines: Array, pairs: Pairs) -> Points:
    """A row for each pair of lines, with the ends of the shortest link between them."""
    others = lines[pairs.second]
    points, owner = shapely.get_coordinates(others, return_index=True)
    others = shapely.set_coordinates(others, points + as_rows(pairs.shift)[owner])
    links = shapely.shortest_line(lines[pairs.first], others)
    return as_complex(shapely.get_coordinates(links)).reshape(-1, 2)


def _measured(arcs: Arcs, links: Points) -> Approach:
    """The least distance between the arcs at the two ends of any of these links."""
    reach = min(np.abs(links[0, 1] - links[0, 0]) / 2, 4 * _POLYLINE_ERROR)
    near, _ = feet(arcs, links.ravel(), max(reach, 1.2 * _POLYLINE_ERROR))
    is_link = (near.first[:, None] % 2 == 0) & (near.first[:, None] + 1 == near.first)
    one, other = np.nonzero(is_link)
    shift = near.shift[other] - near.shift[one]
    closest = _closest(arcs, Pairs(near.second[one], near.second[other], shift))
    return closest.approach(closest.widths.argmin())


def _closest(arcs: Arcs, pairs: Pairs) -> _Closest:
    """Zoom in along each first arc, and then again with the pairs swapped."""
    pairs = Pairs(
        np.append(pairs.first, pairs.second),
        np.append(pairs.second, pairs.first),
        np.append(pairs.shift, -pairs.shift),
    )
    columns, best = np.arange(len(pairs)), np.full(len(pairs), 0.5)
    for width in 0.5 / 4.0 ** np.arange(6):
        first = (best + width * np.linspace(-1, 1, 9)[:, None]).clip(0, 1)
        points = arcs.jet(pairs.first, first).point
        second = arcs.nearest(pairs.second, points - pairs.shift)
        others = arcs.jet(pairs.second, second).point + pairs.shift
        least = np.abs(others - points).argmin(axis=0), columns
        best = first[least]
    return _Closest(pairs, (best, second[least]), (points[least], others[least]))


def _way(arcs: Arcs, pairs: Pairs, parameters: tuple[Array, Array]) -> Array:
    """The distance along the chain between two points; infinite if none joins them."""
    chains = arcs.chains_of(pairs)
    starts = np.cumsum(arcs.lengths) - arcs.lengths
    first = starts[pairs.first] + parameters[0] * arcs.lengths[pairs.first]
    second = starts[pairs.second] + parameters[1] * arcs.lengths[pairs.second]
    perimeter, along = arcs.perimeters[chains.first], arcs.displacements[chains.first]
    periods = np.real(pairs.shift / np.where(along == 0, 1, along))
    way = np.abs(second + periods * perimeter - first)
    way = np.where(along == 0, np.minimum(way, perimeter - way), way)
    return np.where(arcs.is_same_line(chains), way, np.inf)
