"""Whether the sources of printed equations integrate to zero, as they must.

Some do so only once the fields are resolved, such as those with the derivatives of a
field on a flat wall. So a source is at fault only if refinement leaves its integral as
it is.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from spectral.solvability import unbalanced

# An error of discretisation changes by more than this share when every axis is refined.
_STEADY = 0.02


@dataclass(frozen=True)
class Balance:
    """The `integral` of the source for `unknown`, and the `noise` that it may hold."""

    unknown: str
    integral: float
    noise: float


@dataclass(frozen=True)
class LevelBalances:
    """Those of all equations at one resolution, in the order of solving."""

    resolution: Mapping[str, int]
    balances: Sequence[Balance]

    def is_coarser(self, other: "LevelBalances") -> bool:
        """True if it is so along every axis."""
        sizes, others = self.resolution, other.resolution
        return sizes.keys() == others.keys() and all(
            sizes[axis] < others[axis] for axis in sizes
        )


def check_balances(levels: Sequence[LevelBalances]) -> None:
    """Raise `NoSolution` for the first source whose integral has settled off zero."""
    for fine in reversed(levels):
        if coarser := [level for level in levels if level.is_coarser(fine)]:
            _compare(coarser[-1], fine)
            return


def _compare(coarse: LevelBalances, fine: LevelBalances) -> None:
    for before, after in zip(coarse.balances, fine.balances, strict=True):
        size, change = abs(after.integral), abs(after.integral - before.integral)
        if size > after.noise and change < _STEADY * size:
            raise unbalanced(after.unknown, after.integral)
