"""How long a torque that depends on q holds the orientation in one of its wells.

A nematic torque has two, and the rare flips between them set the dispersion.
"""

import numpy as np
from scipy.spatial import ConvexHull
from scipy.special import exprel

from .arrays import Array, Indices
from .forces import RATES, TORQUES
from .probe import Probe
from .system import System

#: The orientations between which q is taken to hop, by dimension.
_NODES = {2: 64, 3: 192}
#: The rate of escape is averaged over this many places and times.
_PLACES = 8


def escape_rate(system: System, probe: Probe) -> float:
    """The slowest relaxation of q at a fixed place, averaged over the cell."""
    nodes, links = _network(system.scaled.dimension)
    gaps = []
    for position, time in zip(probe.position.T[:_PLACES], probe.time, strict=False):
        rates = _hopping(system, position[:, None], time, nodes, links)
        decays = -np.linalg.eigvals(rates - np.diag(rates.sum(axis=1))).real
        gaps.append(np.sort(decays)[1])
    return max(float(np.mean(gaps)), 1e-9 * system.reorientation_rate)


def _network(dimension: int) -> tuple[Array, Indices]:
    """Evenly spread orientations (3, n), and the pairs (2, m) that are neighbours."""
    count = _NODES[dimension]
    index = np.arange(count)
    if dimension == 2:
        angle, height = 2 * np.pi * index / count, np.zeros(count)
    else:  # Fibonacci's spiral
        angle, height = np.pi * (3 - np.sqrt(5)) * index, (2 * index + 1) / count - 1
    ring = np.sqrt(1 - height**2)
    nodes = np.array([ring * np.cos(angle), ring * np.sin(angle), height])
    faces = ConvexHull(nodes[:dimension].T).simplices
    sides = np.array([faces.ravel(), np.roll(faces, 1, axis=1).ravel()])
    return nodes, np.unique(np.hstack([sides, sides[::-1]]), axis=1)


def _hopping(
    system: System, position: Array, time: float, nodes: Array, links: Indices
) -> Array:
    """The rates (n, n) between the nodes, by Scharfetter and Gummel's rule."""

    def formulas(rows: slice, heading: Array) -> Array:
        everywhere = np.broadcast_to(position, heading.shape)
        return system.forces.at(everywhere, time, rows, heading)

    count, (source, target) = nodes.shape[1], links
    hop, middle = nodes[:, target] - nodes[:, source], nodes[:, links].mean(axis=1)
    torques = formulas(TORQUES, middle / np.linalg.norm(middle, axis=0))
    pull = torques[:3] + np.einsum("ijm,jm->im", torques[3:].reshape(3, 3, -1), middle)
    work = np.sum(pull * hop, axis=0)
    tumbling, reversing, diffusing = formulas(RATES, nodes)
    diffusivity = max(float(diffusing[0]), 1e-9)
    squares = np.bincount(source, np.sum(hop**2, axis=0))
    unbiased = 2 * (system.scaled.dimension - 1) * diffusivity / squares[source]

    # Tumbles through an angle count as the uniform ones that lose as much.
    loss = system.forces.tumble_losses[:2].min()
    rates = np.outer(loss * tumbling, np.full(count, 1 / count))
    rates[np.arange(count), (nodes.T @ nodes).argmin(axis=1)] += reversing
    rates[source, target] += unbiased / exprel(-work / diffusivity)
    return rates
