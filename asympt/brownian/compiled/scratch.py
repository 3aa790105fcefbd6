"""The arrays in which the compiled step works."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array
from ..scheme import Scheme
from ..state import INTERNAL, LEVELS, ROUND
from ..system import System
from .diffusing import ROD_ROWS
from .interpreter import STATE_REGISTER
from .mirroring import Mirror
from .parts import Parts
from .plates import Sweep
from .touching import Contacts


class Scratch(NamedTuple):
    """Work space, since kernels cannot allocate. The last axis counts particles."""

    #: For each level, the interpreter's registers at the present position.
    registers: Array
    #: The rows of noise for each step of a round, level after level; and those of the
    #: first level as one matrix.
    noise: Array
    fresh_noise: Array
    first_drift: Array
    drift: Array
    jump: Array
    displacement: Array
    trial: Array
    #: A row for each kind of wall, as for `pushes`.
    excursion: Array
    near: NDArray[np.uint32]
    #: The mobility at the particle, at the nearest wall, and on both sides of the
    #: nearest interface; and the distance from that interface.
    rods: Array
    wall_rods: Array
    sides: Array
    drifted: Array
    #: What a bouncing step takes for a force: at a mirror, the drift without swimming.
    pull: Array
    #: How far the walls pushed each particle.
    pushes: Array
    #: None in a stepper that lacks the part, which then compiles faster.
    contacts: Contacts | None
    mirror: Mirror | None
    sweep: Sweep | None


def scratch_for(system: System, scheme: Scheme, parts: Parts, states: Array) -> Scratch:
    """For the particles of these states, in a stepper that has these parts."""
    count, kinds = states.shape[-1], 1 + scheme.plates
    noise = np.zeros((2 * ROUND - 1, scheme.noise_rows, count))
    rods = np.zeros((ROD_ROWS, count))
    registers = np.tile(system.bytecode.initial[:, None], (LEVELS, 1, count))
    for number in range(scheme.states):
        registers[:, STATE_REGISTER + number] = states[:, INTERNAL] == number
    drift, mirrors = np.zeros((3, count)), scheme.mirrors
    return Scratch(
        registers=registers,
        noise=noise,
        fresh_noise=noise[:ROUND].reshape(-1, count),
        first_drift=np.zeros((3, count)),
        drift=drift,
        jump=np.zeros((3, count)),
        displacement=np.zeros((3, count)),
        trial=np.zeros((3, count)),
        excursion=np.zeros((kinds, count)),
        near=np.zeros(count, np.uint32),
        rods=rods,
        # Those at a mirror stay round, so that it pushes along its normal.
        wall_rods=rods.copy() if scheme.reads_walls or mirrors else rods,
        sides=np.zeros((2, ROD_ROWS, count)),
        drifted=np.zeros(count),
        pull=drift.copy() if mirrors else drift,
        pushes=np.zeros((kinds, count)),
        contacts=Contacts.zeros(count) if parts.touches else None,
        mirror=Mirror(system.facets, np.zeros((2, count))) if parts.mirrors else None,
        sweep=Sweep(np.zeros((3, count)), np.zeros(count)) if parts.plates else None,
    )
