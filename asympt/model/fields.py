"""External fields."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .formulas.expressions import Formula
from .values import as_formula, as_formulas, convert


def _as_vector(value: Any, key: str) -> tuple[Formula, ...]:
    return as_formulas(
        value, key, range(4), "a list of up to three components, such as [1, 0]"
    )


@dataclass(frozen=True, kw_only=True)
class Fields:
    """What pushes and turns the particle, apart from its own swimming.

    `potential` is V / kT and gives the velocity −D_T ∇(V / kT); `velocity` adds to it. The particle turns
    with ω = q × `orienting` + `rotation` ẑ. `mean_flow` is the mean x velocity of a pressure-driven Stokes
    flow, and `time_period` the period of formulas that use t.
    """

    potential: Formula = 0.0
    velocity: Sequence[Formula] = ()
    orienting: Sequence[Formula] = ()
    rotation: Formula = 0.0
    mean_flow: Formula = 0.0
    time_period: Formula | None = None

    def __post_init__(self) -> None:
        convert(self, as_formula, "potential", "rotation", "mean_flow")
        convert(self, _as_vector, "velocity", "orienting")
        if self.time_period is not None:
            convert(self, as_formula, "time_period")
