"""External fields."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..formulas.expressions import Formula
from ..formulas.values import convert_keys


@dataclass(frozen=True, kw_only=True)
class Fields:
    """What pushes and turns the particle, apart from its own swimming.

    All but `mean_flow` and `time_period` may be formulas in x, y, z and t, periodic
    like the cell. `velocity`, `orienting` and `rotation` may also be polynomials in
    the orientation qx, qy, qz.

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
    flow : list of float or str, optional
        A prescribed fluid velocity. It carries the particle, and turns it by
        Jeffery's equation.
    mean_flow : float, str or a pair of them, default 0
        The mean x velocity, over the fluid, of a Stokes flow that a pressure gradient
        along x drives; x is Cartesian, in an oblique cell too. In a lattice a pair
        gives the mean velocity as a vector. It may be a formula in t, and the flow then
        follows it without inertia.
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
    mean_flow: Formula | Sequence[Formula] = 0.0
    time_period: Formula | None = None
    flow: Sequence[Formula] = ()

    def __post_init__(self) -> None:
        convert_keys(self)
