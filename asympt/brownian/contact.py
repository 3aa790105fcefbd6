"""How often a particle sticks to the walls or is absorbed, from rough mean rates."""

import math
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from .arrays import Array
from .boundary import spread_along
from .forces import AT_WALLS
from .probe import Probe, typical
from .system import System
from .walls import PLATE, SIDE


@dataclass(frozen=True)
class Contact:
    """The walls' coefficients in one internal state, and the rates that follow."""

    #: Typical values, which lean towards the largest.
    reactivity: float = 0.0
    adsorption: float = 0.0
    fastest_release: float = 0.0
    longest_rest: float = 0.0
    #: For particles that are spread evenly: the rates at which they stick and are lost,
    #: and the time that they rest for each unit of time in the fluid.
    sticking_rate: float = 0.0
    decay_rate: float = 0.0
    retention: float = 0.0

    @classmethod
    def of(cls, system: System, probe: Probe) -> "Contact":
        """Read the formulas along the walls, at the probe's times and orientations."""
        if not system.touches:
            return cls()
        on_walls, areas = _spread_over_walls(system, probe)
        with np.errstate(all="ignore"):
            values = system.forces.at(on_walls, probe.time, AT_WALLS, probe.heading)
        if not np.isfinite(values).all():
            raise InputError("a key of [walls] is not finite everywhere on the walls")

        reactivity, adsorption, desorption = values
        rests = (adsorption > 0) / desorption.clip(1e-100)
        area_per_volume = areas.sum()
        # Reaction and diffusion to the walls are resistances in series.
        by_reaction = area_per_volume * reactivity.mean()
        by_diffusion = probe.high_mobility * np.sum((np.pi * areas / 2) ** 2)
        return cls(
            reactivity=typical(reactivity[None]),
            adsorption=typical(adsorption[None]),
            fastest_release=float(desorption.max() * adsorption.any()),
            longest_rest=float(rests.max()),
            sticking_rate=float(area_per_volume * adsorption.mean()),
            decay_rate=float(by_reaction * by_diffusion / (by_reaction + by_diffusion)),
            retention=float(area_per_volume * np.mean(adsorption * rests)),
        )


def onto_plates(system: System, position: Array) -> Array:
    """Positions (3, m), each moved to the nearer plate."""
    return np.vstack([position[:2], np.copysign(system.walls.ceiling, position[2])])


def heights(system: System, probe: Probe) -> Array:
    """Values of z at which to read the side walls. A tube is read at z = 0."""
    return probe.position[2] * bool(system.depth)


def _spread_over_walls(system: System, probe: Probe) -> tuple[Array, Array]:
    """Points (3, m) on the walls, and the area per volume of each kind of wall."""
    boundary, count, areas = system.boundary, len(probe.time), np.zeros(2)
    on_walls = np.zeros((3, count))
    if system.depth:
        on_walls, areas[PLATE] = onto_plates(system, probe.position), 2 / system.depth
    if boundary is not None:
        areas[SIDE] = (8 if boundary.tube else 4) / boundary.pore_width
        share = math.ceil(count * areas[SIDE] / areas.sum())
        chains = [spread_along(c, boundary.perimeter / share) for c in boundary.chains]
        points = np.vstack(chains)
        x, y = points[np.linspace(0, len(points) - 1, share).astype(int)].T
        z = heights(system, probe)[:share]
        on_walls[:, :share] = boundary.wrapped(np.array([x, y, z]))
    return on_walls, areas
