"""Harmonics times internal states, with a place for particles that are stuck."""

import numpy as np
from scipy import linalg, sparse

from .harmonics import Harmonics, tidy
from .space import Array

_OPERATORS = ("identity", "mean", "reverse", "x", "y", "z", "R_x", "R_y", "R_z")


class InternalBasis(Harmonics):
    """Each harmonic times each function of the state, orthonormal under the mean.

    The first function of the state is 1, so the first of all is still the constant.

    If particles `stick`, a further entry of degree 0 follows the constant harmonic. It
    holds their density on the walls. The operators on q pass it over, `identity` too,
    and `stuck` turns it into a function that is the same for all q.
    """

    def __init__(self, plain: Harmonics, states: int, stick: bool) -> None:
        self.dimension, self.degree = plain.dimension, plain.degree
        self.plain, self.states = plain, states
        entries = np.append([0] * stick, np.arange(plain.degrees.size)).astype(int)
        holds_stuck = stick & (np.arange(entries.size) == 1)
        #: The number of each function's harmonic among the plain ones.
        self.harmonic = np.repeat(entries, states)
        self.is_stuck = np.repeat(holds_stuck, states)
        self.degrees = plain.degrees[self.harmonic]
        self.orders = plain.orders[self.harmonic]
        #: Rows of unit length: the function that is nonzero only in one state.
        self._one_state = linalg.helmert(states, full=True).T

        chosen = plain.identity[entries]
        free = sparse.diags_array(1.0 - holds_stuck) @ chosen
        same_state = sparse.eye_array(states)
        for name in _OPERATORS:
            if hasattr(plain, name):
                matrix = free @ getattr(plain, name) @ free.T
                setattr(self, name, tidy(sparse.kron(matrix, same_state)))
        self.stuck = tidy(sparse.kron(free @ (chosen - free).T, same_state))

    def transfer(self, source: int, target: int) -> sparse.csr_array:
        """The matrix that takes what is in one state, and puts it in another."""
        move = np.outer(self._one_state[target], self._one_state[source])
        others = sparse.eye_array(self.degrees.size // self.states)
        return tidy(sparse.kron(others, move))

    def in_states(self, used: Array) -> list[sparse.csr_array]:
        """For each state, columns that span its free particles among those in use."""
        free = np.flatnonzero(~self.is_stuck[used[:: self.states]])
        columns = sparse.eye_array(used.size // self.states, format="csc")[:, free]
        return [tidy(sparse.kron(columns, one[:, None])) for one in self._one_state]

    def plain_of(self, used: Array) -> Array:
        """The plain harmonics among the functions in use."""
        return np.unique(self.harmonic[used])

    @property
    def links(self) -> sparse.csr_array:
        """See `Harmonics.links`: the states of one harmonic stay together."""
        others = sparse.eye_array(self.degrees.size // self.states)
        return sparse.kron(others, np.ones((self.states, self.states)), format="csr")
