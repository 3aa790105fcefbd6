"""Switches between the internal states. `reference.switching` states the method."""

import math

from ..arrays import Array
from ..chains import first_link, next_link, uniform_at
from ..forces import SWITCHING
from ..jit import optional
from ..scheme import Scheme
from ..state import HEADING, INTERNAL, STUCK
from .interpreter import STATE_REGISTER, Bytecode, update
from .parts import Part


@optional
def switch(
    part: Part,
    bytecode: Bytecode,
    scheme: Scheme,
    state: Array,
    fine: Array,
    time: float,
    registers: Array,
) -> None:
    """Switch in place, and tell the registers. Their formulas are left out of date."""
    if scheme.switching_varies:
        update(bytecode, state, state[HEADING:], time, registers)
    count, outputs = scheme.states, bytecode.outputs
    for i in range(state.shape[1]):
        if state[STUCK, i] > 0:
            continue
        before = now = int(state[INTERNAL, i])
        for n in range(len(fine)):
            link = first_link(fine[n, scheme.switching_row, i])
            left = scheme.dt / len(fine)
            while True:
                row, total = SWITCHING + count * now, 0.0
                for target in range(count):
                    total += registers[outputs[row + target], i]
                link = next_link(link)
                wait = uniform_at(link)
                # The second condition follows from the first, which is far cheaper.
                if 1 - wait >= total * left or not -math.log(wait) < total * left:
                    break
                left += math.log(wait) / total
                link = next_link(link)
                choice, passed, now = uniform_at(link) * total, 0.0, 0
                for target in range(count - 1):
                    passed += registers[outputs[row + target], i]
                    now += passed < choice
        state[INTERNAL, i] = now
        registers[STATE_REGISTER + before, i] = 0.0
        registers[STATE_REGISTER + now, i] = 1.0
