"""The pieces of the fluid, and the directions in which it goes on, from its edges.

An anticlockwise loop encloses a pocket. Chains that wind are all parallel, and have
bands of fluid and of solid between them in turn. If none winds, and the clockwise loops
outweigh the others, then fluid surrounds them and goes on in every direction.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from ..limits import MIN_GAP
from .arcs import Arcs
from .torus import Mask, as_rows, cross, dot


@dataclass(frozen=True)
class FluidPiece:
    """A connected piece of the fluid."""

    #: With the islands in it.
    area: float
    #: A point in it or on its edge.
    place: complex
    #: Orthonormal vectors that span the directions in which it goes on.
    directions: tuple[complex, ...]


def fluid_area(arcs: Arcs) -> float:
    """The area of the fluid in one cell, by Green's theorem."""
    area = arcs.areas(_direction(arcs)).sum()
    # Another image of a chain that winds adds whole cells.
    return float(area if arcs.torus.is_channel else area % arcs.torus.area)


def pockets(arcs: Arcs) -> Mask:
    """Which chains enclose fluid."""
    return (arcs.displacements == 0) & (arcs.areas() > 0)


def slivers(arcs: Arcs) -> Mask:
    """Which chains enclose a pocket that is too narrow to mesh."""
    return pockets(arcs) & (4 * arcs.areas() < MIN_GAP * arcs.perimeters)


def fluid_pieces(arcs: Arcs) -> list[FluidPiece]:
    """The pieces, from the smallest to the largest."""
    areas, is_loop = arcs.areas(_direction(arcs)), arcs.displacements == 0
    lines = arcs.polylines(MIN_GAP)
    pieces = []
    for chain in np.flatnonzero(is_loop & (areas > 0)):
        outline = np.append(lines[chain], lines[chain][[0, 0]])
        inside = shapely.Polygon(as_rows(outline)).point_on_surface()
        pieces.append(FluidPiece(areas[chain], complex(inside.x, inside.y), ()))
    if is_loop.all() and areas.sum() < 0:
        pieces.append(FluidPiece(arcs.torus.area, 0, (1, 1j)))

    direction = _direction(arcs)
    heading = dot(direction, arcs.displacements)
    lower, upper = np.flatnonzero(heading > 0), np.flatnonzero(heading < 0)
    for chain in lower:
        # The band ends at the first chain above, which gives it the least area.
        bands = areas[chain] + areas[upper]
        bands = bands[bands > 0] if arcs.torus.is_channel else bands % arcs.torus.area
        area = bands.min()
        place = lines[chain][cross(direction, lines[chain]).argmax()]
        pieces.append(FluidPiece(area, place, (direction,)))
    return sorted(pieces, key=lambda piece: piece.area)


def _direction(arcs: Arcs) -> complex:
    """The unit vector along which chains wind, pointing right or else up."""
    along = arcs.displacements[np.abs(arcs.displacements).argmax()]
    unit = along / abs(along) if along else 1 + 0j
    if abs(unit.real) < 1e-12 or abs(unit.imag) < 1e-12:
        return 1j if abs(unit.real) < 1e-12 else 1 + 0j
    return complex(unit * np.sign(unit.real))
