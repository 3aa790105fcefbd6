"""The smoother's problems in space, one for each direction: sums of a few matrices."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg, sparse

from ..constraints import Constraint
from ..spaces.harmonics import tidy
from ..spaces.space import Array, Space
from ..spaces.walls import Walls
from .constrained import held_at_zero
from .lanes import Elimination
from .sparse_lu import factorise_sums

#: The weights of the two terms that stiffen a mirror wall: see `half_open`. The
#: iterations change little from a third of either to three times as much.
_GRAZING, _BENDING = 1.5, 0.5


@dataclass(frozen=True, eq=False)
class AtWalls:
    """The condition on the walls in a direction's problem, if it is not as given."""

    half_open: Walls | None = None
    #: On these, the values are held at zero.
    zero: Walls | None = None

    @classmethod
    def steps_for(cls, constraint: Constraint | None) -> list["AtWalls"]:
        """Those of the smoothers that follow one another."""
        if constraint is None:
            return [cls()]
        walls = constraint.walls
        if constraint.fixes_all:
            return [cls(zero=walls)]
        # A field may be odd in one family of mirrors and even in another.
        mixed = [cls(walls, zero=family) for family in walls.families()]
        return [cls(half_open=walls), *mixed, cls(zero=walls)]


@dataclass(frozen=True, eq=False)
class Problems:
    """Problem i takes state b to state a by Σ_k weights[i, a, b, k] matrices[k]."""

    space: Space
    matrices: list[Any]
    weights: Array

    def _with(self, matrices: list[Any]) -> "Problems":
        """With one matrix more, which is the same in all problems and states."""
        same = np.broadcast_to(np.eye(self.weights.shape[1]), self.weights.shape[:-1])
        weights = np.concatenate([self.weights, same[..., None]], axis=-1)
        return replace(self, matrices=matrices, weights=weights)

    def zero_on(self, walls: Walls) -> "Problems":
        """With the values on the walls held at zero."""
        return self._with(held_at_zero(walls, self.matrices))

    def half_open(self, walls: Walls, degree: int) -> "Problems":
        """With half of each direction's outflow let through the walls."""
        one = self.space.constant[:, None]
        outflows = np.hstack([m.T @ one - m @ one for m in self.matrices])
        outflows = walls.lifts.T @ outflows
        pairs = zip(self.matrices, outflows.T, strict=True)
        opened = [matrix + walls.at_nodes(outflow / 2) for matrix, outflow in pairs]
        # A direction along the wall would give a huge answer, which no harmonic of this
        # degree can hold. Along a bend an image turns, which costs as a ripple would.
        speeds = np.abs(self.weights @ outflows.T).max(axis=(0, 1, 2))
        stiffness = _GRAZING * speeds / degree + _BENDING * degree * walls.turns()
        return self._with([*opened, walls.at_nodes(stiffness)])

    def flattened(self) -> tuple[Any, list[Any], Array]:
        """A space whose unknowns include the state, with matrices and their weights."""
        count, states = self.weights.shape[:2]
        if states == 1:
            return self.space, self.matrices, self.weights[:, 0, 0]
        matrices, columns = [], []
        for matrix, weights in zip(
            self.matrices, np.moveaxis(self.weights, -1, 0), strict=True
        ):
            # Most act on the states by one matrix, in all problems.
            rows = weights.reshape(count, -1)
            for on_states in linalg.orth(np.vstack([rows.real, rows.imag]).T, 1e-12).T:
                on_nodes = tidy(sparse.csr_array(on_states.reshape(states, states)))
                matrices.append(sparse.kron(matrix.tocsr(), on_nodes, format="csr"))
                columns.append(rows @ on_states)
        return _WithStates(self.space, states), matrices, np.column_stack(columns)


class _WithStates:
    """What the factorisations ask of a space, with all states at each of its nodes."""

    factorise = staticmethod(factorise_sums)

    def __init__(self, space: Space, states: int) -> None:
        self.elimination = None
        if space.elimination is not None:
            links = space.elimination.pattern.copy()
            links.data = np.ones(links.nnz)
            pattern = sparse.kron(links, np.ones((states, states)), format="csr")
            pattern.sort_indices()
            self.elimination = Elimination(pattern)
