"""The density averaged over the pixels of a camera that looks along z."""

from typing import Any

import numpy as np

from spectral.spaces.elements import ElementSpace
from spectral.spaces.interval import Interval
from spectral.spaces.oblique_space import ObliqueSpace
from spectral.spaces.pixels import Patches, grid_patches, in_pixels, mesh_patches
from spectral.spaces.prisms import PrismSpace
from spectral.spaces.space import Array
from spectral.spaces.spectral_lines import fourier_line

from ..errors import InputError
from ..formulas.sampling import sample
from ..plotting.tiling import shifts_into
from .cell_fields import CellFields

#: The most cells that an image may span. Each takes a few tenths of a second.
_MOST_CELLS = 1000
#: A tube is cut into so many rings for each pixel of its radius, and so many at least.
_RINGS_PER_PIXEL, _LEAST_RINGS = 8, 200
#: Below this share of the fullest pixel's, an integral is rounding, of either sign.
_ROUNDING = 1e-13


def pixel_means(fields: CellFields, x: Array, y: Array, t: float | None) -> Array:
    """The means, indexed (y, x), given the pixels' edges in the case's units."""
    case, time = fields.case, fields.basis.time
    x, y = x / case.length, y / case.length
    # The first harmonic is 1, and the first mode in time is the mean.
    phases = np.eye(time.size)[0]
    if t is not None:
        phases = time.evaluate(np.array([t / case.time_unit]))[0]
    patches = _patches(fields, fields.g[:, : time.size] @ phases)
    if case.domain.is_tube:
        integrals = _in_tube(fields, patches, x, y)
    elif case.domain.axes == "x":  # the patches fill one row of unit height
        row = _in_all_cells(fields, patches, x, np.array([0.0, 1.0]))
        integrals = np.diff(y)[:, None] * row
    else:
        integrals = _in_all_cells(fields, patches, x, y)
    integrals[np.abs(integrals) < _ROUNDING * integrals.max()] = 0
    return integrals / np.outer(np.diff(y), np.diff(x))


def _in_all_cells(fields: CellFields, patches: Patches, x: Array, y: Array) -> Array:
    """The integrals over the pixels, from each cell that they meet."""
    domain, window = fields.case.domain, np.array([x[[0, -1]], y[[0, -1]]])
    points = patches[..., :2].reshape(-1, 2)
    cells = np.ptp(window, axis=1) / np.ptp(points, axis=0)
    if np.maximum(cells, 1)[: domain.directions].prod() > _MOST_CELLS:
        raise InputError(f"the pixels span over {_MOST_CELLS:,} cells")
    sums = np.zeros((len(y) - 1, len(x) - 1))
    for dx, dy in shifts_into(window, points, domain.periodicity):
        sums += in_pixels(patches, x - dx, y - dy)
    return sums


def _in_tube(fields: CellFields, patches: Patches, x: Array, y: Array) -> Array:
    """The integrals over thin rings, seen from the side, over the largest diameter."""
    radius = patches[..., 1].max()
    count = max(_LEAST_RINGS, int(_RINGS_PER_PIXEL * radius / np.diff(y).min()))
    radii = np.linspace(0, radius, count + 1)
    in_rings = 2 * np.pi * _in_all_cells(fields, patches, x, radii)
    # The area of each disc that lies below each edge, less half of the whole.
    heights = np.clip(y[:, None], -radii, radii)
    half_chords = np.sqrt(radii**2 - heights**2)
    areas = heights * half_chords + radii**2 * np.arctan2(heights, half_chords)
    shares = np.diff(np.diff(areas, axis=0), axis=1) / (np.pi * np.diff(radii**2))
    return shares @ in_rings / (2 * radius)


def _patches(fields: CellFields, density: Array) -> Patches:
    """The density in the plane: its mean along z, or in a tube r times itself."""
    space: Any = fields.basis.space
    domain = fields.case.domain
    if domain.depth and domain.true_cell.depth:  # the centres may not reach the plates
        density = density * domain.depth / domain.true_cell.depth
    if isinstance(space, PrismSpace):
        space, density = space.plane, space.depth_mean(density)[:, 0]
    if isinstance(space, ElementSpace):
        return mesh_patches(space, density, domain.is_tube)
    own = {space.axes: space} if isinstance(space, Interval) else space.lines

    def place(x: Array, y: Array) -> tuple[Array, Array, Array]:
        volume = np.ones(())
        if fields.mapped:
            top, bottom = (sample(height, x) for height in domain.heights)
            volume = (top - bottom) / 2
            y = bottom + (1 + y) * volume
        elif isinstance(space, ObliqueSpace):
            x, y = (x * column[0] + y * column[1] for column in space.edges.units.T)
            volume = np.abs(np.linalg.det(space.edges.units))
        elif domain.is_oblique:  # a uniform cell, which stands for that of the lattice
            x, y = (x * column[0] + y * column[1] for column in domain.sides.T)
            volume = np.abs(np.linalg.det(domain.sides))
        return x, y, volume * y if domain.is_tube else volume

    if across := own.get("z"):
        means = across.weights @ across.values / across.weights.sum()
        density = density.reshape(-1, across.size) @ means
    periods = (1.0, 1.0) if domain.is_oblique else np.diag(domain.sides)
    lines = [
        own.get(axis) or fourier_line(0, period)
        for axis, period in zip("xy", periods, strict=True)
    ]
    return grid_patches(lines, density.reshape([line.size for line in lines]), place)
