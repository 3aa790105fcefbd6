"""Which points lie in a solid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from ..formulas.sampling import Array
from .arcs import Arcs
from .chains import Chain, ScaledDisc
from .torus import (
    Boxes,
    BoxTree,
    Mask,
    Points,
    Torus,
    as_complex,
    as_rows,
    meeting,
    runs,
)

#: How closely polygons follow the curves.
COVER_ERROR = 1e-7


@dataclass(frozen=True)
class Solid:
    """An obstacle or a wall: its name in messages, and its edges."""

    name: str
    chains: tuple[Chain, ...]
    #: A disc needs no polygon.
    disc: ScaledDisc | None = None
    is_wall: bool = False
    #: Whether its outline is known neither to cross nor to pinch itself.
    is_checked: bool = True


class Cover:
    """Counts the solids, periodic images included, that lie over a point.

    A clockwise loop adds one inside it, and an anticlockwise one, which is a hole,
    takes one away. The chains of a solid that wind bound bands, which add one. A solid
    with more holes than body fills the plane between them, and is counted apart, since
    its holes may overlap.
    """

    def __init__(self, solids: Sequence[Solid], arcs: Arcs) -> None:
        """`arcs` are those of the solids' chains, in order."""
        self._torus = torus = arcs.torus
        owner, _ = runs(np.array([len(solid.chains) for solid in solids]))
        discs = [solids[index].disc for index in owner]
        radii = np.array([disc.radius if disc else 0.0 for disc in discs])
        is_loop = arcs.displacements == 0
        lines = arcs.polylines(np.where(radii > 0, np.inf, COVER_ERROR)[arcs.chain])

        loops, areas = np.flatnonzero(is_loop), arcs.areas()
        self._radii, self._signs = radii[loops], -np.sign(areas[loops])
        self._shapes = np.array(
            [_shape(lines[chain], discs[chain]) for chain in loops], object
        )
        shapely.prepare(self._shapes)
        bounds = Boxes.of_shapes(self._shapes)
        self._centers = bounds.centers
        half_sizes = bounds.half_sizes + (1 + 1j) * self._radii
        self._tree = BoxTree(torus, Boxes(bounds.centers, half_sizes))

        winds = np.bincount(owner, ~is_loop) > 0
        surrounds = ~winds & (np.bincount(owner, areas) > 0)
        #: For each loop: 0, or the number from 1 of its solid, if that surrounds holes.
        self._count_of = (np.cumsum(surrounds) * surrounds)[owner[loops]]
        self._counts = 1 + int(surrounds.sum())
        self.has_holes = bool(surrounds.any())
        self._bands: list[_Bands] = []
        self._walls: list[_Bands] = []
        for solid in np.flatnonzero(winds).tolist():
            chains = np.flatnonzero((owner == solid) & ~is_loop)
            edges = [lines[chain] for chain in chains]
            bands = _Bands(torus, edges, arcs.displacements[chains])
            (self._walls if solids[solid].is_wall else self._bands).append(bands)

    def covers(self, points: Points, with_walls: bool = True) -> Mask:
        """Which points of the plane lie in a solid, or on its edge."""
        flat = points.ravel()
        pairs = self._tree.meeting(Boxes.around(flat, 0.0))
        places, loops = flat[pairs.first] - pairs.shift, pairs.second
        is_inside = np.abs(places - self._centers[loops]) <= self._radii[loops]
        is_polygon = self._radii[loops] == 0
        is_inside[is_polygon] = shapely.intersects_xy(
            self._shapes[loops[is_polygon]], as_rows(places[is_polygon])
        )
        depths = np.zeros((self._counts, len(flat)))
        depths[0], depths[1:] = sum(one.holds(flat) for one in self._bands), 1
        changes = is_inside * self._signs[loops]
        np.add.at(depths, (self._count_of[loops], pairs.first), changes)
        is_covered = (depths.max(axis=0) > 0).reshape(points.shape)
        return is_covered | self.in_walls(points) if with_walls else is_covered

    def in_walls(self, points: Points) -> Mask:
        """Which points of the plane lie in a channel's wall."""
        is_inside = np.zeros(points.shape, bool)
        for wall in self._walls:
            is_inside |= wall.holds(points)
        return is_inside


def _shape(line: Points, disc: ScaledDisc | None) -> shapely.Geometry:
    return shapely.Point(disc.center) if disc else shapely.Polygon(as_rows(line))


def _just_right_of(line: shapely.LineString) -> Array:
    """A point beside the longest segment of a line."""
    points = as_complex(shapely.get_coordinates(line))
    steps = np.diff(points)
    longest = np.abs(steps).argmax()
    aside = -1e-9j * np.sign(steps[longest])
    return as_rows(points[longest] + steps[longest] / 2 + aside)


class _Bands:
    """What lies to the right of some lines that wind, within a box round the cell."""

    def __init__(
        self, torus: Torus, lines: Sequence[Points], displacements: Points
    ) -> None:
        self._torus = torus
        corners = torus.translation(np.array([[0, 0], [0, 1], [1, 0], [1, 1]]))
        if torus.is_channel:
            corners = np.add.outer([0, 1], 1j * np.concatenate(lines).imag).ravel()
        # The margin is odd, so that no line runs along the frame.
        margin = 0.01 * np.pi * np.abs(torus.vectors).min()
        self._low = corners.imag.min() - margin / 2
        self._high = corners.imag.max() + margin / 2
        frame = shapely.box(
            *as_rows(corners).min(axis=0) - margin,
            *as_rows(corners).max(axis=0) + margin,
        )
        images = [
            image
            for line, displacement in zip(lines, displacements, strict=True)
            for image in self._images(line, displacement, frame)
        ]
        strokes = [shapely.LineString(as_rows(image)) for image in images]
        noded = shapely.get_parts(shapely.union_all([*strokes, frame.exterior]))
        faces = shapely.get_parts(shapely.polygonize(noded))
        faces = faces[shapely.contains(frame, shapely.point_on_surface(faces))]
        inner = shapely.get_parts(shapely.intersection(strokes, frame))
        marks = shapely.multipoints(
            [_just_right_of(part) for part in inner if part.length]
        )
        solid = list(faces[shapely.intersects(faces, marks)])
        self._region = shapely.MultiPolygon(solid)
        shapely.prepare(self._region)

    def _images(
        self, line: Points, displacement: complex, frame: shapely.Polygon
    ) -> list[Points]:
        """One period each. The end of one is exactly the start of the next."""
        torus = self._torus
        whole = shapely.LineString(as_rows(np.append(line, line[0] + displacement)))
        pairs = meeting(torus, Boxes.of_shapes([frame]), Boxes.of_shapes([whole]))
        shifts = torus.nearest_translation(pairs.shift)
        ends = line[0] + torus.nearest_translation(pairs.shift + displacement)
        return [
            np.append(line + shift, end)
            for shift, end in zip(shifts, ends, strict=True)
        ]

    def holds(self, points: Points) -> Mask:
        """Which points of the plane lie in a band."""
        cells = np.floor(self._torus.fractions(points))
        wrapped = points - self._torus.translation(cells)
        y = wrapped.imag.clip(self._low, self._high)
        return shapely.intersects_xy(self._region, wrapped.real, y)
