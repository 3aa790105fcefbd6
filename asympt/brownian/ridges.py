"""Jumps that `distance`, `nx`, `ny` and `nz` may cause, and that no step can cross.

The gradient of a potential or of a mobility is singular at a jump, and a step that
missed that would give a wrong density.
"""

import numpy as np

from ..errors import InputError
from ..formulas.distance import WallDistance
from ..formulas.sampling import sample
from ..formulas.steps import steps_in
from .arrays import Array
from .system import System

#: Ridges are looked for between pairs of points this share of the cell apart.
_SPAN, _HALVINGS = 0.05, 30
#: No simulation shows a jump of this size, in kT or as a share of the mobility.
_HARMLESS = 1e-3


def check_ridges(system: System) -> None:
    """Refuse a potential or a mobility that jumps along a line set by the walls."""
    for key in ("potential", "mobility"):
        for formula in system.scaled.blended.formulas[key]:
            if any(step.has(WallDistance) for step in steps_in(formula)):
                raise InputError(
                    f"{key} cannot be simulated with a step in distance, nx or ny; "
                    "smooth the jump, as with tanh, or use `solve`"
                )
            normals = [part for part in formula.atoms(WallDistance) if part.axes]
            if not normals:
                continue
            one, other = (
                sample(formula, *side) for side in _astride(system, normals[0])
            )
            size = np.abs(one) if key == "mobility" else 1.0
            if np.any(np.abs(one - other) > _HARMLESS * size):
                raise InputError(
                    f"{key} cannot be simulated, since nx or ny makes it jump where "
                    "the nearest wall changes; let that part vanish away from the walls"
                )


def _astride(system: System, part: WallDistance) -> tuple[Array, Array]:
    """Pairs of very close points (4, m) in the fluid, with any ridges between them."""

    def normal(points: Array) -> Array:
        return np.array(
            [part.walls.derivative(a, *points[:3]) for a in part.walls.axes]
        )

    assert system.boundary is not None
    one = system.samples()
    other = one.copy()
    other[:2] += (
        _SPAN * system.size * np.random.default_rng(0).normal(size=one[:2].shape)
    )
    for _ in range(_HALVINGS):
        middle = (one + other) / 2
        there = normal(middle)
        turns = [np.linalg.norm(normal(end) - there, axis=0) for end in (one, other)]
        one, other = np.where(turns[0] > turns[1], [one, middle], [middle, other])
    one[:3], other[:3] = (system.boundary.wrapped(end[:3]) for end in (one, other))
    is_fluid = system.boundary.contains(one[:3])
    return one[:, is_fluid], other[:, is_fluid]
