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

    The first four may be formulas in x, y, z and t, periodic like the cell.

    Parameters
    ----------
    potential : float or str, default 0
        V / kT, which gives the velocity −D_T ∇(V / kT).
    velocity : list of float or str, optional
        An external velocity. Missing components are zero.
    orienting : list of float or str, optional
        The vector ω₀Ĥ. It turns the particle with ω = q × ω₀Ĥ.
    rotation : float or str, default 0
        An angular velocity about z.
    mean_flow : float or str, default 0
        The mean x velocity, over the fluid, of a pressure-driven Stokes flow.
    time_period : float or str, optional
        The period of the formulas that use t.

    Examples
    --------
    A rocked washboard:

    >>> fields = asympt.Fields(
    ...     potential="cos(2*pi*x)", velocity=["5*sin(2*pi*t)"], time_period=1
    ... )
    >>> asympt.Case(asympt.Open(), fields=fields).get("time_period")
    1.0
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
