"""The shape of each kind of DXF entity."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from ezdxf.entities.boundary_paths import EdgeType, PolylinePath
from ezdxf.math import Matrix44, arc_angle_span_deg, ellipse_param_span

from .joining import ROUNDING_GAP
from .segments import Affine, Arc, Circle, Segment, Stroke, backwards, elliptic, polygon
from .sketch import Sketch
from .splines import spline_stroke
from .widths import WideArc, widened

#: In a polyline fitted to a spline, this flag marks the spline's control points.
_CONTROL_POINT = 16
#: From the plane of the top view to itself.
_IN_PLACE = Affine()


def seen_from_above(matrix: Matrix44, z: float = 0.0) -> Affine:
    """What a map of space does to the plane at a height z, in the top view."""
    along_x, along_y, along_z, origin = (_point(row) for row in matrix.rows())
    return Affine(along_x, along_y, origin + z * along_z)


def _point(vector: Any) -> complex:
    return complex(vector[0], vector[1])


def _points(vectors: Iterable[Any], matrix: Matrix44) -> list[complex]:
    return list(map(_point, matrix.transform_vertices(vectors)))


def _own_plane(entity: Any, matrix: Matrix44, z: float) -> Affine:
    """An entity has axes of its own: mirrored ones if its extrusion is along −z."""
    axes = entity.ocs()
    if axes.transform:
        matrix = Matrix44.ucs(axes.ux, axes.uy, axes.uz) * matrix
    return seen_from_above(matrix, z)


def _circle(entity: Any, matrix: Matrix44, sketch: Sketch) -> None:
    center = entity.dxf.center
    circle = Circle(_point(center), abs(entity.dxf.radius))
    sketch.add_circle(circle, _own_plane(entity, matrix, center.z))


def _circular(arc: Any) -> Stroke:
    """From the fields of an ARC, or of such an edge of a hatch."""
    radius = abs(arc.radius)
    sweep = arc_angle_span_deg(arc.start_angle, arc.end_angle)
    circle = Affine(radius, 1j * radius, _point(arc.center))
    return elliptic(circle, math.radians(arc.start_angle), math.radians(sweep))


def _arc(entity: Any, matrix: Matrix44, sketch: Sketch) -> None:
    placing = _own_plane(entity, matrix, entity.dxf.center.z)
    sketch.add_stroke(_circular(entity.dxf), placing)


def _line(entity: Any, matrix: Matrix44, sketch: Sketch) -> None:
    start, end = _points([entity.dxf.start, entity.dxf.end], matrix)
    sketch.add_stroke((Arc(start, end),), _IN_PLACE)


def _elliptic(ellipse: Any, matrix: Matrix44) -> Stroke:
    axes = matrix.transform_directions([ellipse.major_axis, ellipse.minor_axis])
    along_major, along_minor = map(_point, axes)
    plane = Affine(along_major, along_minor, _point(matrix.transform(ellipse.center)))
    sweep = ellipse_param_span(ellipse.start_param, ellipse.end_param)
    # A full turn is often written as 6.2832, which leaves a sliver beyond it.
    if abs(abs(ellipse.end_param - ellipse.start_param) - math.tau) < ROUNDING_GAP:
        sweep = math.tau
    return elliptic(plane, ellipse.start_param, sweep)


def _ellipse(entity: Any, matrix: Matrix44, sketch: Sketch) -> None:
    sketch.add_stroke(_elliptic(entity.construction_tool(), matrix), _IN_PLACE)


def _nurbs(spline: Any, matrix: Matrix44) -> Stroke:
    controls = np.array(_points(spline.control_points, matrix))
    weights = np.array(spline.weights() or [1.0] * len(controls))
    return spline_stroke(controls, weights, spline.knots(), spline.degree)


def _spline(entity: Any, matrix: Matrix44, sketch: Sketch) -> None:
    sketch.tally.count_segments(len(entity.control_points) + len(entity.fit_points))
    if not len(entity.control_points):
        sketch.tally.note(
            "a SPLINE has only fit points, so ezdxf chose the curve through them"
        )
        if entity.closed and tuple(entity.fit_points[0]) != tuple(
            entity.fit_points[-1]
        ):
            entity.fit_points.append(entity.fit_points[0])
    sketch.add_stroke(_nurbs(entity.construction_tool(), matrix), _IN_PLACE)


def _light_polyline(entity: Any, matrix: Matrix44, sketch: Sketch) -> None:
    width = entity.dxf.const_width
    rows = [
        (complex(x, y), bulge, first or width, last or width)
        for x, y, bulge, first, last in entity.get_points("xybse")
    ]
    placing = _own_plane(entity, matrix, entity.dxf.elevation)
    _add_polyline(rows, entity.closed, placing, sketch)


def _polyline(entity: Any, matrix: Matrix44, sketch: Sketch) -> None:
    vertices = [
        one.dxf for one in entity.vertices if not one.dxf.flags & _CONTROL_POINT
    ]
    if entity.is_3d_polyline:  # which has no axes of its own
        points = _points((one.location for one in vertices), matrix)
        rows = [(point, 0.0, 0.0, 0.0) for point in points]
        _add_polyline(rows, entity.is_closed, _IN_PLACE, sketch)
        return
    first, last = entity.dxf.default_start_width, entity.dxf.default_end_width
    rows = [
        (
            _point(one.location),
            one.bulge,
            one.get("start_width", first),
            one.get("end_width", last),
        )
        for one in vertices
    ]
    placing = _own_plane(entity, matrix, entity.dxf.elevation.z)
    _add_polyline(rows, entity.is_closed, placing, sketch)


def _add_polyline(
    rows: list[tuple[complex, float, float, float]],
    is_closed: bool,
    placing: Affine,
    sketch: Sketch,
) -> None:
    """Each row has a vertex, and the bulge and the two widths up to the next one."""
    ends = [row[0] for row in rows[1:] + rows[:1] * is_closed]
    arcs = [
        WideArc(Arc(complex(start), complex(end), float(bulge)), abs(first), abs(last))
        for (start, bulge, first, last), end in zip(rows, ends, strict=False)
        if start != end
    ]
    has_width = [bool(one.first_width or one.last_width) for one in arcs]
    if not all(has_width):
        sketch.add_stroke(tuple(one.arc for one in arcs), placing)
    if any(has_width):
        sketch.tally.count_segments(4 * len(arcs))
        is_ring = arcs[0].arc.start == arcs[-1].arc.end
        for region in widened(arcs, is_ring):
            sketch.add_fill([region.outer, *region.holes], placing)


def _quadrilateral(entity: Any, matrix: Matrix44, sketch: Sketch) -> None:
    sketch.add_fill([polygon(_points(entity.wcs_vertices(), matrix))], _IN_PLACE)


def _hatch(entity: Any, matrix: Matrix44, sketch: Sketch) -> None:
    paths = entity.paths.rendering_paths(entity.dxf.get("hatch_style", 0))
    placing = _own_plane(entity, matrix, entity.dxf.elevation.z)
    sketch.add_fill([_boundary(path) for path in paths], placing)


def _boundary(path: Any) -> Stroke:
    """One of a hatch's loops."""
    if isinstance(path, PolylinePath):
        sides = polygon([_point(vertex) for vertex in path.vertices])
        bulges = (vertex[2] for vertex in path.vertices)
        return tuple(
            Arc(side.start, side.end, bulge)
            for side, bulge in zip(sides, bulges, strict=True)
        )
    segments: list[Segment] = []
    for edge in map(_edge, path.edges):
        reached = segments[-1].end if segments else edge[0].start
        is_backwards = abs(edge[-1].end - reached) < abs(edge[0].start - reached) / 2
        segments += backwards(edge) if is_backwards else edge
    outline: list[Segment] = []
    for one, following in zip(segments, segments[1:] + segments[:1], strict=True):
        if abs(following.start - one.end) <= ROUNDING_GAP * abs(one.end - one.start):
            outline.append(one.with_ends(one.start, following.start))
        else:  # a CAD program bridges the gap with a line
            outline += [one, Arc(one.end, following.start)]
    return tuple(outline)


def _edge(edge: Any) -> Stroke:
    if edge.type == EdgeType.LINE:
        return (Arc(_point(edge.start), _point(edge.end)),)
    if edge.type == EdgeType.SPLINE:
        return _nurbs(edge.construction_tool(), Matrix44())
    if edge.type == EdgeType.ARC:
        stroke = _circular(edge)
    else:
        stroke = _elliptic(edge.construction_tool(), Matrix44())
    return stroke if edge.ccw else backwards(stroke)


#: By an entity's type: what adds its shape, given the map to the model space.
SHAPES: dict[str, Callable[[Any, Matrix44, Sketch], None]] = {
    "CIRCLE": _circle,
    "ARC": _arc,
    "LINE": _line,
    "ELLIPSE": _ellipse,
    "SPLINE": _spline,
    "LWPOLYLINE": _light_polyline,
    "POLYLINE": _polyline,
    **dict.fromkeys(("SOLID", "TRACE", "3DFACE"), _quadrilateral),
    **dict.fromkeys(("HATCH", "MPOLYGON"), _hatch),
}
