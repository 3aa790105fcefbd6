"""The swimmer."""

from dataclasses import dataclass

from ..errors import InputError
from .formulas.expressions import Formula
from .values import as_formula, as_integer, convert

#: Pairs of keys of which a particle has exactly one: the dimensionless form and the dimensional one.
ALTERNATIVES = (("Pe", "speed"), ("gamma", "rotational_diffusivity"))


@dataclass(frozen=True, kw_only=True)
class Particle:
    """An active Brownian particle. Give `Pe` or `speed`, and `gamma` or `rotational_diffusivity`.

    Pe = U_s L / D_T and gamma² = D_R L² / D_T, with L the cell's first period and D_T `diffusivity`.
    Orientations lie on the circle (`dimension` 2) or the sphere (3). `activity` multiplies the speed and
    may vary in space and time; `shape_factor` is Bretherton's B in Jeffery's equation.
    """

    Pe: Formula | None = None
    gamma: Formula | None = None
    speed: Formula | None = None
    rotational_diffusivity: Formula | None = None
    diffusivity: Formula = 1.0
    dimension: int = 2
    activity: Formula = 1.0
    tumble_rate: Formula = 0.0
    shape_factor: Formula = 0.0

    def __post_init__(self) -> None:
        for pair in ALTERNATIVES:
            given = [key for key in pair if getattr(self, key) is not None]
            if len(given) != 1:
                raise InputError(
                    f"the particle needs {' or '.join(pair)}"
                    + (", not both" if given else "")
                )
            convert(self, as_formula, *given)
        convert(
            self, as_formula, "diffusivity", "activity", "tumble_rate", "shape_factor"
        )
        convert(self, lambda value, key: as_integer(value, key, 2, 3), "dimension")
