"""What a reader finds in a drawing of any format, and the outlines that it comes to."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ...errors import InputError
from ...geometry.source_shapes import counted
from ...geometry.torus import Mask, Points
from ...limits import MAX_BLOCK_DEPTH, MAX_ENTITIES, MAX_SEGMENTS
from ...messages import quote, unknown
from .joining import join
from .regions import Network, Region, filled, is_within
from .segments import (
    Affine,
    Circle,
    Stroke,
    as_circle,
    as_line,
    mapped,
    points_along,
    round_outline,
    size_of,
    without_stubs,
)

#: A segment below this share of its stroke's size is a vertex given twice.
_STUB = 1e-5
#: So many names are listed in a message.
_LISTED = 20


@dataclass(frozen=True)
class Drawing:
    """What was read from a drawing, in its own units."""

    circles: list[Circle]
    outlines: list[Stroke]
    #: Lines that were drawn, and bound no shape that was read.
    open_lines: list[shapely.LineString]
    notes: list[str]


class Tally:
    """Which layers are wanted, and what a reader has met, taken and left."""

    def __init__(self, layers: Sequence[str] | None) -> None:
        #: By their names in lower case.
        self.wanted = layers and {one.casefold(): one for one in layers}
        self._in_use: dict[str, str] = {}
        self.read: Counter[str] = Counter()
        self.unread: Counter[str] = Counter()
        self.hidden: Counter[str] = Counter()
        self.notes: list[str] = []
        self._segments = 0

    def wants(self, *names: str) -> bool:
        """Whether something on a layer, which may have several names, is to be read."""
        self._in_use |= {name.casefold(): name for name in names}
        return not self.wanted or any(one.casefold() in self.wanted for one in names)

    def note(self, text: str) -> None:
        """Keep a note, once."""
        if text not in self.notes:
            self.notes.append(text)

    def count_segments(self, count: int) -> None:
        """Refuse as soon as there are too many."""
        self._segments += count
        if self._segments > MAX_SEGMENTS:
            raise InputError(
                f"the drawing has more lines and arcs than the limit of "
                f"{MAX_SEGMENTS:,}; it should hold one cell, or `layer` choose fewer"
            )

    def check_layers(self) -> None:
        """Refuse a wanted layer on which nothing lies."""
        for folded, name in (self.wanted or {}).items():
            if folded not in self._in_use:
                names = list(self._in_use.values())[:_LISTED]
                raise unknown("or empty layer", name, names or ["none, all are empty"])

    def all_notes(self) -> list[str]:
        """On what was not read, and where the rest came from."""
        notes = list(self.notes)
        if self.unread:
            notes.append(f"entities that are not read: {_listed(self.unread.items())}")
        if self.hidden:
            hidden = ", ".join(map(quote, list(self.hidden)[:_LISTED]))
            notes.append(f"layers that are off or frozen, and are not read: {hidden}")
        if not self.wanted and len(self.read) > 1:
            layers = _listed((f"on {quote(k)}", n) for k, n in self.read.items())
            notes.append(
                f"the shapes come from several layers ({layers}); `layer` chooses "
                "among them"
            )
        return notes


class Sketch:
    """Shapes in the coordinates of the whole drawing."""

    def __init__(self, tally: Tally) -> None:
        self.tally = tally
        self._circles: list[Circle] = []
        self._regions: list[Region] = []
        self._loose: list[Stroke] = []
        self._open_lines: list[shapely.LineString] = []

    def add_circle(self, circle: Circle, placing: Affine) -> None:
        """A circle, which `placing` may stretch."""
        if not placing.keeps_circles:
            self.add_stroke(round_outline(circle), placing)
        elif circle.radius:
            center, radius = placing(circle.center), circle.radius * placing.along_x
            _check_finite(np.array([center, radius]))
            self._circles.append(Circle(center, abs(radius)))

    def add_stroke(self, stroke: Stroke, placing: Affine) -> None:
        """An outline, or a line that others may close."""
        if placed := self._placed(stroke, placing):
            if placed[0].start == placed[-1].end:
                self._regions += filled([placed])
            else:
                self._loose.append(placed)

    def add_fill(
        self, outlines: Sequence[Stroke], placing: Affine, is_even_odd: bool = True
    ) -> None:
        """What some outlines paint together."""
        if placed := list(
            filter(None, (self._placed(one, placing) for one in outlines))
        ):
            self._regions += filled(placed, is_even_odd)

    def _placed(self, stroke: Stroke, placing: Affine) -> Stroke:
        self.tally.count_segments(len(stroke))
        if not (stroke := mapped(stroke, placing)):
            return ()
        _check_finite(points_along(stroke))
        return without_stubs(stroke, _STUB * size_of(stroke))

    def regions(self) -> list[Region]:
        """All that is enclosed so far."""
        self._join()
        return [Region(round_outline(one)) for one in self._circles] + self._regions

    def add_clipped(
        self, other: "Sketch", window: Sequence[Region], is_inverted: bool = False
    ) -> None:
        """That part of another sketch which lies in a window, or else outside it."""
        edges = [edge for one in window for edge in (one.outer, *one.holes)]
        area = shapely.union_all([as_polygon(one) for one in window])
        shapely.prepare(area)

        def is_shown(points: Points) -> Mask:
            inside = np.any([is_within(one, points) for one in window], axis=0)
            return np.asarray(inside != is_inverted)

        for region in other.regions():
            shape = as_polygon(region)
            if (is_in := area.covers(shape)) or not area.intersects(shape):
                self._regions += [region] if is_in != is_inverted else []
                continue
            network = Network([region.outer, *region.holes, *edges])
            self._regions += network.regions(
                lambda points, one=region: is_within(one, points) & is_shown(points)  # type: ignore[misc]
            )
        cut = shapely.difference if is_inverted else shapely.intersection
        parts = shapely.get_parts(cut(np.array(other._open_lines, object), area))
        self._open_lines += [one for one in parts if one.length]

    def _join(self) -> None:
        if not self._loose:
            return
        joined, self._loose = join(self._loose), []
        self._regions += map(Region, joined.outlines)
        self._open_lines += joined.left_over
        if joined.left_over:
            self.tally.unread["open line or curve"] += len(joined.left_over)
        if joined.gap > _STUB * max(map(size_of, joined.outlines), default=np.inf):
            self.tally.note(f"gaps of up to {joined.gap:.2g} between lines are closed")

    def finish(self, has_holes: bool) -> Drawing:
        """The outlines, with those of the regions' holes if these can matter."""
        self.tally.check_layers()
        self._join()
        holes = [hole for region in self._regions for hole in region.holes]
        edges = [region.outer for region in self._regions] + holes * has_holes
        open_lines = self._open_lines + [as_line(one) for one in holes] * (
            not has_holes
        )
        if holes and not has_holes:
            self.tally.note(f"{counted(len(holes), 'hole')} in solids counted as solid")
        circles, outlines = list(self._circles), []
        for edge in edges:
            outline = without_stubs(edge, _STUB * size_of(edge))
            if circle := as_circle(outline):
                circles.append(circle)
            else:
                outlines.append(outline)
        notes = self.tally.all_notes()
        if not circles and not outlines:
            where = " on that layer" if self.tally.wanted else ""
            problem = f"the drawing has no closed outline{where}"
            raise InputError("; ".join([problem, *notes]))
        return Drawing(circles, outlines, open_lines, notes)


def as_polygon(region: Region) -> shapely.Polygon:
    """The area within a region's chords."""
    return shapely.Polygon(as_line(region.outer), [as_line(h) for h in region.holes])


def check_entities(count: float) -> None:
    """Refuse a drawing by its size, before anything in it is placed."""
    if count > MAX_ENTITIES:
        raise InputError(
            f"the drawing has {count:,.0f} entities, more than the limit of "
            f"{MAX_ENTITIES:,}; it should hold one cell"
        )


def check_depth(depth: int) -> None:
    """Refuse blocks or groups that are nested without end."""
    if depth > MAX_BLOCK_DEPTH:
        raise InputError(
            "the drawing is damaged: a block holds itself, or blocks are nested deeper "
            f"than the limit of {MAX_BLOCK_DEPTH}"
        )


def _check_finite(points: Points) -> None:
    if not np.isfinite(points).all():
        raise InputError("the drawing is damaged: a shape is not at finite x, y")


def _listed(counts: Iterable[tuple[str, int]]) -> str:
    ranked = sorted(counts, key=lambda item: -item[1])
    listed = [f"{count:,} {kind}" for kind, count in ranked[:_LISTED]]
    return ", ".join(listed + ["..."] * (len(ranked) > _LISTED))
