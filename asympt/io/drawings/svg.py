"""SVG drawings: the shapes on the page, in its user units and with y turned upwards."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree.ElementTree import Element

import shapely
import svgelements

from ...errors import InputError
from ...geometry.source_shapes import counted
from .regions import Region, filled
from .segments import (
    Affine,
    Arc,
    Circle,
    Segment,
    Stroke,
    as_line,
    cubic,
    elliptic,
    mapped,
)
from .sketch import Sketch, Tally, as_polygon, check_depth
from .svg_file import Style, SvgFile

_SHAPES = {
    "path": svgelements.Path,
    "rect": svgelements.Rect,
    "circle": svgelements.Circle,
    "ellipse": svgelements.Ellipse,
    "line": svgelements.SimpleLine,
    "polyline": svgelements.Polyline,
    "polygon": svgelements.Polygon,
}
_GROUPS = ("svg", "g", "a", "switch")
#: Elements that show something other than shapes.
_OTHERS = ("text", "image", "foreignObject", "flowRoot")
_INHERITED = (
    *("fill", "fill-rule", "fill-opacity", "clip-rule", "visibility"),
    *("stroke", "stroke-width", "stroke-opacity"),
)
_PIXELS_PER_INCH = 96
#: As shares of the page: a wider stroke is noted, and one wider still is a wall itself.
_HAIRLINE, _WALL = 0.003, 0.015
#: A shape with less than this share of its area on one side of an edge only touches it.
_TOUCHING = 1e-3


@dataclass(frozen=True)
class _Place:
    """What an element takes from those round it."""

    placing: Affine
    style: Style
    #: The labels and the ids of its groups.
    layers: tuple[str, ...] = ()
    depth: int = 0


def read_svg(path: Path, sketch: Sketch) -> None:
    """Add the shapes that show on the page."""
    _Reader(SvgFile(path), sketch.tally).read_page(sketch)


class _Reader:
    """Walks through groups, uses and clipping paths."""

    def __init__(self, file: SvgFile, tally: Tally) -> None:
        self._file, self._tally = file, tally
        self._corner, self._size = _page(file.root)
        #: What was painted in other colours than white, and what in white.
        self._inked: list[shapely.Geometry] = []
        self._blanks: list[tuple[int, list[Region]]] = []
        self._off_page = 0

    def read_page(self, sketch: Sketch) -> None:
        """Turn the page over about its middle, so that it keeps its range of y."""
        size = self._size
        upright = Affine(1, -1j, 1j * (2 * self._corner.imag + size.imag))
        if size:
            self._tally.note(
                f"lengths are in the drawing's user units, in which its page is "
                f"{size.real:.6g} x {size.imag:.6g}"
            )
        self._read(self._file.root, _Place(upright, {}), sketch)
        self._add_blanks(sketch)
        if self._off_page:
            self._tally.note(
                f"left out {counted(self._off_page, 'shape')} outside the page"
            )

    def _read(self, element: Element, outer: _Place, sketch: Sketch) -> None:
        own = self._file.style(element)
        name = own.get("label") or own.get("id", "")
        layers = outer.layers + (name,) * (element.tag == "g" and name != "")
        is_named = element.tag == "g" and name.casefold() in (self._tally.wanted or ())
        is_hidden = own.get("display") == "none" or _is_zero(own.get("opacity"))
        if is_hidden and not is_named:
            self._tally.note("elements that are hidden are not read")
            return
        check_depth(outer.depth)
        inherited = {
            k: own[k] for k in _INHERITED if own.get(k, "inherit") != "inherit"
        }
        placing = outer.placing.after(_affine(own.get("transform", "")))
        place = _Place(placing, outer.style | inherited, layers, outer.depth + 1)
        if own.get("mask", "none") != "none":
            raise InputError("the drawing has a mask; apply it in the drawing program")
        clip = own.get("clip-path", "none")
        shown = sketch if clip == "none" else Sketch(self._tally)
        for inner, inner_place in self._children(element, place):
            self._read(inner, inner_place, shown)
        is_drawn = element.tag in _SHAPES or element.tag in _OTHERS
        if is_drawn and self._tally.wants(*layers):
            self._take(element.tag, own, place, shown)
        if shown is not sketch and (window := self._window(clip, place)):
            sketch.add_clipped(shown, window)

    def _children(
        self, element: Element, place: _Place
    ) -> Iterator[tuple[Element, _Place]]:
        if element.tag in _GROUPS:
            if element.tag == "svg" and element is not self._file.root:
                place = self._in_viewport(element.attrib, place)
            yield from ((child, place) for child in element)
        elif element.tag == "use":
            target = self._file.target(element.get("href", ""))
            if target.tag == "symbol":
                place = self._in_viewport(target.attrib | element.attrib, place)
                yield from ((child, place) for child in target)
            else:
                corner = {key: element.get(key, "0") for key in "xy"}
                yield target, self._in_viewport(corner, place)

    def _in_viewport(self, style: Style, place: _Place) -> _Place:
        """Within a box at x and y, into which any viewBox is fitted."""
        x, y = (self._length(style.get(key, "0"), key) for key in "xy")
        inner = Affine(origin=complex(x, y))
        if "viewBox" in style:
            box = svgelements.Viewbox(style["viewBox"])
            sides = (self._length(style.get(k, "100%"), k) for k in ("width", "height"))
            fit = svgelements.Viewbox.viewbox_transform(
                x, y, *sides, box.x, box.y, box.width, box.height,
                style.get("preserveAspectRatio"),
            )  # fmt: skip
            inner = _affine(fit)
        return replace(place, placing=place.placing.after(inner))

    def _length(self, text: str, key: str) -> float:
        whole = self._size.imag if key in ("y", "height") else self._size.real
        length = svgelements.Length(text)
        return float(length.value(ppi=_PIXELS_PER_INCH, relative_length=whole))

    def _window(self, link: str, place: _Place) -> list[Region]:
        """The regions of a clipping path."""
        path = self._file.target(link)
        if path.get("clipPathUnits") == "objectBoundingBox":
            raise InputError(
                "the drawing clips to a bounding box; apply that in the drawing program"
            )
        placing = place.placing.after(_affine(path.get("transform", "")))
        window = []
        for element in path:
            own = self._file.style(element)
            inner = _Place(placing.after(_affine(own.get("transform", ""))), {})
            if element.tag == "use":
                element, inner = next(self._children(element, inner))
                own = self._file.style(element)
                placed = inner.placing.after(_affine(own.get("transform", "")))
                inner = replace(inner, placing=placed)
            strokes = self._strokes(element.tag, own) if element.tag in _SHAPES else []
            if outlines := [mapped(_closed(one), inner.placing) for one in strokes]:
                window += filled(outlines, own.get("clip-rule") == "evenodd")
        return window

    def _strokes(self, tag: str, own: Style) -> list[Stroke]:
        """The subpaths of a shape, in its own coordinates."""
        if tag == "path":
            return list(_subpaths(svgelements.Path(own.get("d", ""))))
        geometry = ("x", "y", "width", "height", "cx", "cy", "r", "rx", "ry", "points")
        keys = (*geometry, "x1", "y1", "x2", "y2")
        shape = _SHAPES[tag]({key: own[key] for key in keys if key in own})
        shape.render(
            ppi=_PIXELS_PER_INCH, width=self._size.real, height=self._size.imag
        )
        return list(_subpaths(svgelements.Path(shape.segments(transformed=False))))

    def _take(self, tag: str, own: Style, place: _Place, sketch: Sketch) -> None:
        style = place.style
        if style.get("visibility", "visible") != "visible":
            self._tally.note("elements that are hidden are not read")
            return
        if tag in _OTHERS:
            self._tally.unread[tag] += 1
            return
        fill, pen = _paint(style, "fill", "black"), _paint(style, "stroke", "none")
        if not (fill or pen) or not (strokes := self._strokes(tag, own)):
            return
        lines = shapely.MultiLineString(
            [as_line(mapped(s, place.placing)) for s in strokes]
        )
        if self._size and not lines.envelope.intersects(self._page_box()):
            self._off_page += 1
            return
        areas = [_closed(one) for one in strokes if fill and _has_area(one)]
        others = [one for one in strokes if not (fill and _has_area(one))]
        is_even_odd = style.get("fill-rule") == "evenodd"
        if pen:
            self._check_pen(place, any(one[0].start != one[-1].end for one in others))
        if areas and _is_white(fill) and (not pen or _is_white(pen)):
            regions = filled([mapped(one, place.placing) for one in areas], is_even_odd)
            self._blanks.append((len(self._inked), regions))
            return
        if layer := place.layers[:1]:
            self._tally.read[layer[0]] += 1
        if tag == "circle":  # without the rounding of a way round through its arcs
            x, y = (self._length(own.get(f"c{key}", "0"), key) for key in "xy")
            circle = Circle(complex(x, y), abs(strokes[0][0].start - complex(x, y)))
            sketch.add_circle(circle, place.placing)
        else:
            sketch.add_fill(areas, place.placing, is_even_odd)
            for stroke in others:
                sketch.add_stroke(stroke, place.placing)
        if areas and not _is_white(fill):
            self._inked.append(shapely.build_area(shapely.union_all(
                [as_line(mapped(one, place.placing)) for one in areas]
            )))  # fmt: skip

    def _page_box(self) -> shapely.Polygon:
        low, high = self._corner, self._corner + self._size
        return shapely.box(low.real, low.imag, high.real, high.imag)

    def _check_pen(self, place: _Place, is_open: bool) -> None:
        """A stroke marks an edge, unless it is so wide that it is itself a wall."""
        width = self._length(place.style.get("stroke-width", "1"), "width")
        width *= math.sqrt(abs(place.placing.along_x * place.placing.along_y))
        page = max(self._size.real, self._size.imag) or math.inf
        advice = "to make a stroke solid, convert it to a path in the drawing program"
        if is_open and width > _WALL * page:
            raise InputError(
                f"an open path has a stroke of width {width:.3g}; {advice}"
            )
        if width > _HAIRLINE * page:
            self._tally.note(f"edges run along the middle of each stroke; {advice}")

    def _add_blanks(self, sketch: Sketch) -> None:
        """White shapes show only within others, where they are holes."""
        tree = shapely.STRtree(self._inked)
        for painted_before, regions in self._blanks:
            for region in regions:
                shape = as_polygon(region)
                below = [k for k in tree.query(shape) if k < painted_before]
                ink = shapely.union_all(tree.geometries[below])
                hidden = shape.intersection(ink).area / shape.area
                is_all_hidden = hidden * shape.area > (1 - _TOUCHING) * ink.area
                on_page = shape.intersection(self._page_box()).area / shape.area
                if hidden > _TOUCHING and (
                    hidden < on_page - _TOUCHING or is_all_hidden
                ):
                    raise InputError(
                        "a white shape paints over the edge of another; subtract it "
                        "in the drawing program"
                    )
                if hidden > _TOUCHING or not self._inked:
                    sketch.add_fill([region.outer, *region.holes], Affine())


def _page(root: Element) -> tuple[complex, complex]:
    """The page's corner and its size, in user units. The size is 0 if none is given."""
    if "viewBox" in root.attrib:
        box = svgelements.Viewbox(root.attrib["viewBox"])
        return complex(box.x, box.y), complex(box.width, box.height)
    lengths = (svgelements.Length(root.get(key, "100%")) for key in ("width", "height"))
    width, height = (one.value(_PIXELS_PER_INCH, relative_length=0) for one in lengths)
    return 0j, complex(width, height) if width and height else 0j


def _affine(transform: str) -> Affine:
    matrix = svgelements.Matrix(transform, ppi=_PIXELS_PER_INCH)
    return Affine(
        complex(matrix.a, matrix.b),
        complex(matrix.c, matrix.d),
        complex(matrix.e, matrix.f),
    )


def _is_zero(opacity: str | None) -> bool:
    return opacity is not None and float(opacity.rstrip("%")) == 0


def _paint(style: Style, key: str, default: str) -> str:
    """The colour of the fill or of the stroke, or "" if nothing is painted."""
    colour = style.get(key, default).lower()
    is_clear = colour in ("none", "transparent") or _is_zero(
        style.get(f"{key}-opacity")
    )
    return "" if is_clear else colour


def _is_white(colour: str) -> bool:
    return bool(svgelements.Color(colour) == "white")


def _has_area(stroke: Stroke) -> bool:
    line = as_line(stroke)
    return bool(line.convex_hull.area > 1e-9 * line.length**2)


def _closed(stroke: Stroke) -> Stroke:
    start, end = stroke[0].start, stroke[-1].end
    return stroke if start == end else (*stroke, Arc(end, start))


def _subpaths(path: svgelements.Path) -> Iterator[Stroke]:
    stroke: list[Segment] = []
    for part in (*path, svgelements.Move(0, 0)):
        if not isinstance(part, svgelements.Move):
            stroke += _segments(part)
        if isinstance(part, svgelements.Move | svgelements.Close) and stroke:
            yield tuple(stroke)
            stroke = []


def _segments(part: svgelements.PathSegment) -> Stroke:
    start, end = complex(part.start), complex(part.end)
    if isinstance(part, svgelements.CubicBezier):
        return (cubic(start, complex(part.control1), complex(part.control2), end),)
    if isinstance(part, svgelements.QuadraticBezier):
        control = complex(part.control)
        return (cubic(start, (start + 2 * control) / 3, (end + 2 * control) / 3, end),)
    if start == end:
        return ()
    if not isinstance(part, svgelements.Arc) or not part.sweep:
        return (Arc(start, end),)
    center = complex(part.center)
    ellipse = Affine(complex(part.prx) - center, complex(part.pry) - center, center)
    first, *others = elliptic(ellipse, part.get_start_t(), part.sweep)
    if not others:
        return (first.with_ends(start, end),)
    return first.with_ends(start, first.end), others[0].with_ends(first.end, end)
