"""A case's walls as a `Boundary`: curves become chords that enclose the same area."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from spectral.spaces.outline import Curve

from ..errors import InputError
from ..geometry.chains import Chain
from ..geometry.domain import Domain
from ..geometry.walls import PolylineWall, ScaledWall, simplified
from .arrays import Array
from .boundary import Boundary
from .tiling import box_of

#: How far a chord may stray from a curved wall, and from a polyline's vertex that it
#: leaves out, relative to the period or to the cell's height if that is less.
CHORD_TOLERANCE, VERTEX_TOLERANCE = 1.5e-4, 1e-5
#: However small a grain is, its outline turns by at most so many radians per chord.
_CHORD_TURN = 0.1
#: A wall that turns by less than this many radians at once is a curve, not a corner.
GENTLE = 0.35

#: More obstacles than this are a packing, whose narrowest gaps carry little flux.
_FEW_OBSTACLES = 16
#: A sliding step needs segments longer than its sidestep.
_SHORTEST = 1e-8
#: A curve's distance from a chord is read at these fractions of it. With these weights
#: (Boole's rule) the readings give the mean distance.
_QUARTERS, _BOOLE = np.array([0.25, 0.5, 0.75]), np.array([32, 12, 32]) / 90
_MOST_HALVINGS = 20
#: Chords stray by at most this share of the narrowest gap.
_GAP_SHARE = 0.05
#: Chords that cross in a sharp wedge are halved up to this many times.
_MOST_REFINEMENTS = 5


def boundary_of(domain: Domain) -> Boundary | None:
    """The walls of the case, or None for an open cell."""
    if domain.obstacles:
        return _among_obstacles(domain)
    if not domain.walls:
        return None
    size = min(1.0, float(np.ptp(domain.extent("y"))))
    top, *bottom = (_wall_chords(wall, size) for wall in domain.walls)
    low = np.array([0, bottom[0][:, 1].min() if bottom else 0.0])
    high = np.array([1, top[:, 1].max()])
    return Boundary((top[::-1], *bottom), low, high, domain.periodicity, domain.is_tube)


def _among_obstacles(domain: Domain) -> Boundary:
    """From the domain's chains. A step could slide into a solid where chords cross."""
    cell, layout = domain.periodicity.reduced(), domain.layout
    is_few = layout.are_apart and len(domain.obstacles) <= _FEW_OBSTACLES
    is_plain = is_few and not domain.walls and not domain.is_oblique
    sides = np.linalg.norm(domain.sides, axis=1) if domain.walls else cell.lengths
    size = min(1.0, *sides)
    if layout.narrowest_gap is not None:
        size = min(size, _GAP_SHARE * layout.narrowest_gap.width / CHORD_TOLERANCE)

    chains: dict[int, Array] = {}
    unsettled = set(range(len(domain.boundary)))
    for fineness in 0.5 ** np.arange(_MOST_REFINEMENTS + 1):
        for number in sorted(unsettled):
            chain = domain.boundary[number]
            chains[number] = _chain_chords(
                chain,
                advance=np.array(chain.winding) @ domain.sides,
                size=size * fineness**2,
                turn=_CHORD_TURN * fineness,
            )
        if not domain.walls:
            low, high = box_of(cell)
        else:
            heights = np.concatenate(list(chains.values()))[:, 1]
            low, high = np.array([[0, heights.min()], [1, heights.max()]])
        boundary = Boundary(tuple(chains.values()), low, high, cell, plain=is_plain)
        if not (unsettled := boundary.crossed_chains()):
            return boundary
    x, y = chains[min(unsettled)][0] * domain.length
    raise InputError(
        f"the outline through ({x:.4g}, {y:.4g}) comes too close to another, or to "
        "itself, to be simulated: move the obstacles apart, or overlap them more"
    )


def _wall_chords(wall: ScaledWall, size: float) -> Array:
    """The vertices (m, 2) of one period of a wall, from left to right."""
    if isinstance(wall, PolylineWall):
        return wall.points(VERTEX_TOLERANCE * size)
    # Shift the chords to lie as much outside the curve as inside it, which cancels
    # their leading error.
    curve = wall.points(CHORD_TOLERANCE * size / 20)
    x, y = simplified(curve, CHORD_TOLERANCE * size).T
    excess = curve[:, 1] - np.interp(curve[:, 0], x, y)
    missed = cumulative_trapezoid(excess, curve[:, 0], initial=0)
    area, width = np.diff(np.interp(x, curve[:, 0], missed)), np.diff(x)
    shift = (area + np.roll(area, 1)) / (width + np.roll(width, 1))
    return np.column_stack([x, y + np.append(shift, shift[0])])


def _chain_chords(chain: Chain, advance: Array, size: float, turn: float) -> Array:
    """The vertices (m, 2) of any chain. The last is the first plus `advance`.

    The tolerances are relative to `size`, and a chord spans about `turn` at most.
    """
    pieces = [_on_curve(curve, CHORD_TOLERANCE * size, turn) for curve in chain.curves]
    starts, areas = (np.concatenate(part) for part in zip(*pieces, strict=True))
    is_long = np.abs(_steps(starts, complex(*advance))) > _SHORTEST
    starts, areas = starts[is_long], areas[is_long]

    # Between corners, move each vertex out by its share of the area that is missed.
    after = _steps(starts, complex(*advance))
    before = np.roll(after, 1)
    shift = (areas + np.roll(areas, 1)) / (np.abs(before) + np.abs(after))
    is_smooth = np.abs(np.angle(after / before)) < GENTLE
    starts += is_smooth * shift * 1j * np.exp(1j * np.angle(before + after))

    vertices = np.column_stack([starts.real, starts.imag])
    vertices = np.vstack([vertices, vertices[0] + advance])
    if not all(curve.straight for curve in chain.curves):
        return vertices
    if not advance.any():
        size = min(size, np.ptp(vertices, axis=0).min())
    return simplified(vertices, VERTEX_TOLERANCE * size, keep=[len(vertices) // 2])


def _steps(starts: Array, advance: complex) -> Array:
    return np.diff(starts, append=starts[0] + advance)


def _on_curve(curve: Curve, tolerance: float, turn: float) -> tuple[Array, Array]:
    """Each chord's start x + iy, and the area by which the curve passes to its left."""

    def at(fractions: Array) -> Array:
        return curve.at(fractions) @ np.array([1, 1j])

    if curve.straight:
        return at(np.zeros(1)), np.zeros(1)
    stops = _stops(curve, tolerance, turn)
    for _ in range(_MOST_HALVINGS):
        vertices = at(stops)
        starts, chords = vertices[:-1], np.diff(vertices)
        inner = stops[:-1, None] + np.diff(stops)[:, None] * _QUARTERS
        offsets = at(inner.ravel()).reshape(inner.shape) - starts[:, None]
        heights = (offsets * np.exp(-1j * np.angle(chords))[:, None]).imag
        strays = np.abs(heights).max(axis=1) > 1.5 * tolerance
        if not strays.any():
            break
        stops = np.union1d(stops, inner[strays, 1])
    return starts, heights @ _BOOLE * np.abs(chords)


def _stops(curve: Curve, tolerance: float, turn: float) -> Array:
    """Fractions that part the curve into arcs that bend about equally much.

    An arc of length s that turns by θ strays from its chord by θ s / 8.
    """
    fractions, points = curve.samples()
    steps = np.diff(points @ np.array([1, 1j]))
    turns = np.pad(np.abs(np.angle(steps[1:] * steps[:-1].conj())), 1, mode="edge")
    turns = (turns[:-1] + turns[1:]) / 2
    needed = np.maximum(turns / turn, np.sqrt(turns * np.abs(steps) / (8 * tolerance)))
    counted = np.append(0, np.cumsum(needed + 1e-9))  # so that it grows along a line
    even = np.linspace(0, counted[-1], 1 + int(np.ceil(counted[-1])))
    return np.interp(even, counted, fractions)
