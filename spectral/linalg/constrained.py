"""Factorisations that keep to the fields which a constraint allows."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from scipy import sparse

from ..spaces.space import Array, Solve
from ..spaces.walls import Walls
from .sparse_lu import sparse_lu


def constrained_lu(
    matrix: sparse.sparray,
    span: sparse.csr_array,
    forbidden: sparse.csr_array,
    pinned: bool,
    pivoting: float,
) -> Solve:
    """Solves for the allowed fields within `span`. `forbidden` projects on the rest."""
    excess = forbidden @ span
    allowed = sparse.csr_array(span - excess)
    allowed.eliminate_zeros()
    # The second term holds at zero what the first one no longer sees.
    solve = sparse_lu(
        allowed.T @ matrix @ allowed + excess.T @ excess, pinned, pivoting
    )
    return lambda source, transposed: allowed @ solve(allowed.T @ source, transposed)


def held_at_zero(walls: Walls, matrices: Sequence[Any]) -> list[Any]:
    """Matrices in space for zero on the walls. The last must be added once."""
    return [*map(walls.inside, matrices), walls.pins(on_walls=True)]


def vanishing_solve(walls: Walls, solve: Solve) -> Solve:
    """The solve with a sum of those, for any source."""
    return partial(_vanishing, walls, solve)


def _vanishing(walls: Walls, solve: Solve, columns: Array, transposed: bool) -> Array:
    return walls.vanishing(solve(walls.vanishing(columns, True), transposed))
