"""The swimmer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from ..errors import InputError
from ..formulas.expressions import Formula
from ..formulas.values import Density, as_integer, convert, convert_keys

#: Pairs of keys, of which a particle has one at most: without and with dimensions.
ALTERNATIVES = (("Pe", "speed"), ("gamma", "rotational_diffusivity"))


class Unstated(float):
    """A default that can be told from the same number, given on purpose."""


@dataclass(frozen=True, kw_only=True)
class Particle:
    """An active Brownian particle or, without `Pe` or `speed`, a passive tracer.

    L is the cell's first period. Every number but `dimension` may be a formula in
    the case's parameters.

    Parameters
    ----------
    Pe, speed : float or str, optional
        The swimming speed, as Pe = U_s L / D_T or as U_s itself. Give one at most.
    gamma, rotational_diffusivity : float or str, optional
        Rotational noise, as gamma = √(D_R L² / D_T) or as D_R itself. A swimmer or a
        rod needs one of them, except on a line. It may be zero if the particle tumbles.
    diffusivity : float or str, default 1
        The translational diffusivity D_T, which must be positive.
    dimension : {1, 2, 3}, default 2
        Whether orientations are ±x on a line, or lie on the circle or the sphere.
    activity : float or str, default 1
        Multiplies the speed. It may vary with x, y, z, t and the orientation qx, qy,
        qz. It is nowhere negative, unless it names an internal state.
    tumble_rate : float or str, default 0
        The rate of jumps to a new orientation. It may vary likewise.
    tumble_angle : float, str or dict, optional
        The angle in radians through which a tumble turns, to any side; or
        `{"density": formula}`, with a formula in `angle` from 0 to π that need not be
        normalised. Without it, the new orientation is uniformly random.
    rotational_mobility : float or str, default 1
        Multiplies D_R. It may vary with x, y, z and t, and is nowhere negative.
    reversal_rate : float or str, default 0
        The rate of jumps from q to −q. It may vary with x, y, z and t.
    mobility : float, str or a pair of them, default 1
        Multiplies D_T. A pair gives the factors along and across the orientation.
        It may vary with x, y, z and t, and is positive everywhere.
    shape_factor : float or str, default 0
        Bretherton's B in Jeffery's equation, from −1 (a disc) to 1 (a thin rod).
    diameter : float or str, default 0
        The particle's centre keeps half of it from walls and obstacles. The flow of
        `mean_flow` is that of the true cell, taken at the centre.

    Examples
    --------
    A bacterium in micrometres and seconds, and a dye:

    >>> swimmer = asympt.Particle(speed=20, diffusivity=0.25, rotational_diffusivity=1)
    >>> asympt.Case(asympt.Open(period=100), swimmer).get("Pe")
    8000.0
    >>> asympt.Case(asympt.Open(), asympt.Particle(diffusivity=500)).get("Pe")
    0.0
    """

    Pe: Formula | None = None
    gamma: Formula | None = None
    speed: Formula | None = None
    rotational_diffusivity: Formula | None = None
    diffusivity: Formula = Unstated(1.0)
    dimension: int = 2
    activity: Formula = 1.0
    tumble_rate: Formula = 0.0
    shape_factor: Formula = 0.0
    reversal_rate: Formula = 0.0
    mobility: Formula | Sequence[Formula] = 1.0
    rotational_mobility: Formula = 1.0
    tumble_angle: Formula | Mapping[str, Formula] | Density | None = None
    diameter: Formula = 0.0

    def __post_init__(self) -> None:
        for pair in ALTERNATIVES:
            given = [key for key in pair if getattr(self, key) is not None]
            if len(given) == 2:
                raise InputError(f"the particle takes {' or '.join(pair)}, not both")
        unstated = ["diffusivity"] if isinstance(self.diffusivity, Unstated) else []
        convert_keys(self, "dimension", *unstated)
        convert(self, partial(as_integer, low=1, high=3), "dimension")
