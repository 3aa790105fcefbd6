"""How long passive diffusion takes to spread a particle over its cell."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.sparse.linalg import eigsh

from ..formulas.expressions import X, Y, Z
from .arrays import Array
from .boundary import Boundary
from .system import System
from .tiling import duals_of

_BINS = 48
#: The grid on which a particle hops among the obstacles has about this many nodes.
_NODES = 2**14


def mixing_time(system: System, position: Array) -> float:
    """The slowest relaxation, given positions (3, m) that are even over the fluid.

    That between plates is left to `time_between_plates`.
    """
    across_cell = _along(system, position, (0, 1) if system.depth else (0, 1, 2))
    if system.boundary is None or not system.scaled.domain.obstacles:
        return across_cell
    return max(across_cell, _through_pores(system.boundary))


def time_between_plates(system: System, position: Array) -> float:
    """The same along z, or 0 if nothing varies with the depth."""
    return _along(system, position, (2,)) if system.scaled.varies_with_depth else 0.0


def _along(system: System, position: Array, axes: tuple[int, ...]) -> float:
    """The slowest relaxation along one of the axes, or across an oblique cell's faces.

    The particle is taken to hop between bins, whose weights are their Boltzmann
    factors. That accounts for constrictions and barriers.
    """
    slowest, (low, high) = 0.0, system.box
    energy = system.potential(position)
    weight = np.exp(np.maximum(energy.min() - energy, -25))
    symbols = system.forces.symbols()
    varies = [system.boundary is not None or axis in symbols for axis in (X, Y, Z)]
    if system.depth:
        varies[2] = True
    if system.cell.is_oblique:
        duals = duals_of(system.cell)
        low[:2], high[:2] = 0, 1 / np.linalg.norm(duals, axis=1)
        position = np.vstack([high[:2, None] * (duals @ position[:2]), position[2]])
        varies[:2] = [any(varies[:2])] * 2
    for axis in axes:
        if high[axis] == low[axis] or not varies[axis]:
            continue
        span = (low[axis], high[axis])
        mass, _ = np.histogram(position[axis], _BINS, span, weights=weight)
        mass += weight.min()  # an empty bin must not cut the cell in two
        link = np.sqrt(mass * np.roll(mass, -1)) * (_BINS / (span[1] - span[0])) ** 2
        link[-1] *= axis < system.scaled.directions
        difference = (np.roll(np.eye(_BINS), 1, axis=1) - np.eye(_BINS)) / np.sqrt(mass)
        rate = np.linalg.eigvalsh(difference.T * link @ difference)[1]
        slowest = max(slowest, 1 / max(float(rate), 1e-9))
    return slowest


def _through_pores(boundary: Boundary) -> float:
    """The slowest relaxation of hops between those nodes of a grid that are fluid.

    This sees winding ways and dead ends, which no projection on an axis shows.
    """
    lengths = np.linalg.norm(boundary.edges, axis=1)
    counts = np.ceil(lengths * np.sqrt(_NODES / lengths.prod())).astype(int).clip(4)
    index = np.indices(counts, float).reshape(2, -1)
    number = np.arange(counts.prod()).reshape(counts)

    def is_fluid(nodes: Array) -> NDArray[np.bool_]:
        return boundary.contains(boundary.at((nodes + 0.5) / counts[:, None]))

    hops, fluid = sparse.csr_array((number.size, number.size)), is_fluid(index)
    for axis in range(2):
        following = np.roll(number, -1, axis).ravel()
        linked = fluid & fluid[following] & is_fluid(index + np.eye(2)[:, [axis]] / 2)
        if axis == 1 and not boundary.lattice:
            linked &= index[1] < counts[1] - 1
        rates = np.full(linked.sum(), (counts[axis] / lengths[axis]) ** 2)
        links = (np.flatnonzero(linked), following[linked])
        hops += sparse.csr_array((rates, links), shape=hops.shape)
    # A throat that is narrower than the grid cuts a piece off, and is not counted.
    _, piece = connected_components(hops, directed=False)
    largest = np.flatnonzero(piece == np.bincount(piece).argmax())
    if len(largest) < _BINS:
        return 0.0
    generator = laplacian((hops + hops.T)[largest][:, largest]).tocsc()
    guess = np.random.default_rng(0).random(len(largest))
    shift = -1 / lengths.max() ** 2
    rates = eigsh(generator, 2, sigma=shift, v0=guess, tol=1e-4)[0]
    # Two digits are enough, and keep the plan from depending on the solver's rounding.
    return float(f"{1 / rates.max():.2g}")
