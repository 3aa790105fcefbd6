"""What the walls do to a particle that meets them."""

from dataclasses import dataclass

from ..formulas.expressions import Formula
from ..formulas.values import convert_keys


@dataclass(frozen=True, kw_only=True)
class Walls:
    """What walls and obstacles do. By default they only keep the particle out.

    The rates may be formulas in x, y, z, t and the internal state, and all but
    `desorption` polynomials in qx, qy and qz.

    Parameters
    ----------
    reactivity : float or str, default 0
        The velocity k in n·j = kP, with which a wall absorbs. With `math.inf` it
        absorbs every particle that touches it. U and D are those of the survivors.
    adsorption, desorption : float or str, default 0
        A particle sticks with the flux `adsorption` × P and rests, in the state that it
        had. It leaves at the rate `desorption`, with a random orientation.
    reflection : {"none", "mirror"}, default "none"
        With "mirror", a particle leaves a wall with its orientation mirrored in it.

    Examples
    --------
    Between absorbing plates a distance 1 apart, a dye decays at the rate π²:

    >>> walls = asympt.Walls(reactivity=float("inf"))
    >>> case = asympt.Case(asympt.Channel(top=0.5), walls=walls)
    >>> print(f"{asympt.solve(case).decay_rate:.4f}")
    9.8696
    """

    reactivity: Formula = 0.0
    adsorption: Formula = 0.0
    desorption: Formula = 0.0
    reflection: str = "none"

    def __post_init__(self) -> None:
        convert_keys(self)
