"""The grains beside the finite differences of PoreSpy, if it and OpenPNM are installed.

PoreSpy holds the concentration fixed on two faces and closes the others, which is the
periodic problem of the picture and its mirror images. Both sides solve along x and y.
"""

from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import shapely
from PIL import Image
from scipy.interpolate import CubicSpline

import asympt
from asympt import Case, Lattice, ObstacleFile, ObstacleImage
from spectral.spaces.space import Array

from .grains import GRAINS, PIXELS, TOLERANCE, grains
from .measure import timed
from .ratios import Row

#: A rounded grain is this many cubics, and is drawn with so many chords to each.
_CUBICS, _CHORDS = 18, 20
#: In pixels. A grain that comes nearer to the picture's edge is left out.
_MARGIN = 2


def _outline(grain: Array) -> tuple[list[list[float]], Array]:
    """A grain as rows for `ObstacleFile`, and as points along exactly that shape."""
    if len(grain) < _CUBICS:
        return [[one.real, one.imag, 0] for one in grain], grain
    nodes = np.append(grain[:: len(grain) // _CUBICS], grain[0])
    spline = CubicSpline(np.arange(_CUBICS + 1), nodes, bc_type="periodic")
    handles = spline(spline.x, 1) / 3
    controls = np.column_stack([nodes, nodes + handles, np.roll(nodes - handles, -1)])
    points = spline(np.arange(_CUBICS * _CHORDS) / _CHORDS)
    return controls[:-1].view(float).tolist(), points


def _exact_and_picture(path: Path) -> Array:
    """Save the mask of the grains that lie inside, and give D of their true shapes."""
    is_fluid, polylines = np.ones((PIXELS, PIXELS), bool), []
    y, x = np.mgrid[:PIXELS, :PIXELS] + 0.5
    for rows, points in map(_outline, grains(GRAINS, PIXELS)):
        pairs = points.view(float).reshape(-1, 2)
        if pairs.min() > _MARGIN and pairs.max() < PIXELS - _MARGIN:
            is_fluid &= ~shapely.contains_xy(shapely.Polygon(pairs), x, y)
            polylines.append(rows)
    Image.fromarray(is_fluid[::-1]).save(path)
    images = [
        ObstacleFile(polylines=polylines, scale=[along_x, along_y])
        for along_x in (1, -1)
        for along_y in (1, -1)
    ]
    return _diagonal(Lattice(images, 2 * PIXELS), TOLERANCE / 10)


def _diagonal(cell: Lattice, tol: float) -> Array:
    return np.diag(asympt.solve(Case(cell), tol=tol, progress=False).dispersion)


def _own(path: Path) -> Array:
    return _diagonal(Lattice(ObstacleImage(path, mirror=True)), TOLERANCE)


def _by_porespy(is_fluid: Array) -> Array:
    from porespy.simulations import tortuosity_fd

    return np.array([1 / tortuosity_fd(is_fluid, axis).tortuosity for axis in (1, 0)])


def rows() -> Iterator[Row]:
    """Times leave out imports. Errors are relative, in the worse direction."""
    if not (find_spec("porespy") and find_spec("openpnm")):
        return
    with TemporaryDirectory() as folder:
        path = Path(folder, "grains.png")
        exact = _exact_and_picture(path)
        is_fluid = np.array(Image.open(path))
        _by_porespy(is_fluid[:64, :64] | True)
        peer_seconds, by_peer = timed(partial(_by_porespy, is_fluid))
        seconds, own = timed(partial(_own, path))
    detail = f"{peer_seconds:.3g} s / {seconds:.3g} s"
    work = "PoreSpy's `tortuosity_fd` / asympt, on a mirrored picture of grains"
    yield Row(f"{work}: time", detail, peer_seconds / seconds, 3, at_least=True)
    peer_error, error = (np.abs(one / exact - 1).max() for one in (by_peer, own))
    detail = f"{peer_error:.1e} / {error:.1e}"
    work = "the same: error against the exact shapes"
    yield Row(work, detail, peer_error / error, 1, at_least=True)
