"""Switches between the internal states.

A step holds the rates at those of its end, and draws each switch, however many there
are. Every level draws them from the noise of the finest steps, so that the levels part
only where their rates differ.
"""

import numpy as np

from ..arrays import Array
from ..chains import first_link, next_link, uniform_at
from ..forces import SWITCHES
from ..scheme import Scheme
from ..state import HEADING, INTERNAL, POSITION, STUCK
from ..system import System


def switch(
    system: System, scheme: Scheme, state: Array, fine: Array, time: float
) -> None:
    """Switch in place, given the noise of the finest steps that this step spans."""
    position, heading = state[POSITION : POSITION + 3], state[HEADING : HEADING + 3]
    rates = system.forces.at(position, time, SWITCHES, heading)
    cumulative = rates.reshape(scheme.states, scheme.states, -1).cumsum(axis=1)
    internal, everyone = state[INTERNAL].astype(int), np.arange(state.shape[1])
    for normal in fine[:, scheme.switching_row]:
        link = first_link(normal)
        left = np.where(state[STUCK] > 0, 0.0, scheme.dt / len(fine))
        while left.any():
            wait, choice = (uniform_at(link := next_link(link)) for _ in range(2))
            onward = cumulative[internal, :, everyone].T
            switches = -np.log(wait) < onward[-1] * left
            left[switches] += np.log(wait[switches]) / onward[-1, switches]
            left[~switches] = 0
            internal[switches] = (onward < choice * onward[-1]).sum(axis=0)[switches]
    state[INTERNAL] = internal
